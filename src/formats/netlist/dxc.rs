//! The system descriptions of the DX Competition: XML with components and connections.
//!
//! A gate is named by its component, and has the terminals `name.o` and `name.i1`, `name.i2`...
//! Whatever is connected is one net. A port on a net that a gate drives is an output.

use foldhash::HashMap;
use petgraph::unionfind::UnionFind;
use roxmltree::{Document, Node};

use crate::error::Remedy;
use crate::error::did_you_mean;
use crate::netlist::{Draft, GateKind, NetId, Place};
use crate::source::limits::check_nesting;
use crate::source::{Outcome, Source, is_undecoded, refuse, refuse_second, undecoded};

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Port,
    Wire,
    Gate(GateKind, usize),
}

struct Component<'a> {
    name: &'a str,
    role: Role,
    net: NetId,
    place: Place,
}

fn place(node: Node) -> Place {
    Place { file: 0, offset: node.range().start as u32 }
}

fn elements<'a, 'i>(parent: Node<'a, 'i>, tag: &str) -> impl Iterator<Item = Node<'a, 'i>> {
    parent.descendants().filter(move |node| node.has_tag_name(tag))
}

fn field<'a>(parent: Node<'a, '_>, tag: &str) -> Outcome<(&'a str, Place)> {
    let child = parent.children().find(|node| node.has_tag_name(tag));
    let texts = child.iter().flat_map(Node::children).filter(Node::is_text).filter_map(|text| text.text());
    match (child, texts.map(str::trim).find(|text| !text.is_empty())) {
        (Some(child), Some(text)) if is_undecoded(text) => Err(undecoded(text, place(child))),
        (Some(child), Some(text)) => Ok((text, place(child))),
        _ => refuse(place(parent), format!("<{}> has no <{tag}>", parent.tag_name().name())),
    }
}

fn role(name: &str, place: Place) -> Outcome<Role> {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let kind = GateKind::ALL.into_iter().find(|kind| kind.name().eq_ignore_ascii_case(stem));
    match (name, kind, name[stem.len()..].parse()) {
        ("port", ..) => Ok(Role::Port),
        ("wire" | "probe", ..) => Ok(Role::Wire),
        ("inverter", ..) => Ok(Role::Gate(GateKind::Not, 1)),
        ("buffer", ..) => Ok(Role::Gate(GateKind::Buf, 1)),
        (_, Some(kind), Ok(pins)) => Ok(Role::Gate(kind, pins)),
        _ => refuse(place, format!("component type `{name}` is not a logic gate, port, probe or wire")),
    }
}

/// The XML parser recurses on elements, so their depth is bounded before it runs.
fn check_depth(source: &Source) -> Outcome<()> {
    let (mut rest, mut depth) = (source.text.as_str(), 0_usize);
    while let Some((_, tag)) = rest.split_once('<') {
        let skipped = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>")];
        if let Some((inside, end)) = skipped.iter().find_map(|(start, end)| Some((tag.strip_prefix(start)?, end))) {
            rest = inside.split_once(end).map_or("", |(_, after)| after);
            continue;
        }
        let mut quote = None;
        let closes = |c: char| {
            quote = if quote == Some(c) { None } else { quote.or(matches!(c, '"' | '\'').then_some(c)) };
            quote.is_none() && c == '>'
        };
        let (inside, after) = tag.split_once(closes).unwrap_or((tag, ""));
        depth =
            if inside.starts_with('/') { depth.saturating_sub(1) } else { depth + usize::from(!inside.ends_with('/')) };
        check_nesting(depth, "elements are", source.place(tag))?;
        rest = after;
    }
    Ok(())
}

/// XML allows no blanks before its declaration. They go behind it, so that the lines keep their numbers.
pub(crate) fn declaration_first(mut source: Source) -> Source {
    let start = source.text.len() - source.text.trim_start().len();
    if let Some(end) = source.text.find("?>").filter(|_| source.text[start..].starts_with("<?xml")) {
        let swapped = [&source.text[start..end + 2], &source.text[..start]].concat();
        source.text.replace_range(..end + 2, &swapped);
    }
    source
}

pub(crate) fn document(source: &Source) -> Outcome<Document<'_>> {
    check_depth(source)?;
    Document::parse(&source.text).or_else(|cause| {
        let line = source.text.split('\n').nth(cause.pos().row as usize - 1).unwrap_or_default();
        let column = line.char_indices().nth(cause.pos().col as usize - 1).map_or(line.len(), |(at, _)| at);
        refuse(source.place(&line[column..]), format!("this is not valid XML: {cause}"))
    })
}

pub(crate) fn parse(source: &Source, wanted: Option<&str>) -> Outcome<Draft> {
    let document = document(source)?;
    let system = choose_system(document.root_element(), wanted)?;
    let mut draft = Draft::default();
    let mut components: Vec<Component> = Vec::new();
    let mut by_name = HashMap::default();
    for element in elements(system, "component") {
        let ((name, place), (kind, at_kind)) = (field(element, "name")?, field(element, "componentType")?);
        if let Some(first) = by_name.insert(name, components.len()) {
            return refuse_second(place, components[first].place, format!("component `{name}` is defined twice"));
        }
        components.push(Component { name, role: role(kind, at_kind)?, net: draft.net(name, place), place });
    }
    let find = |(name, place): (&str, Place)| match by_name.get(name) {
        Some(&index) => Ok(index),
        None => {
            let hint = did_you_mean(name, components.iter().map(|component| component.name));
            refuse(place, format!("there is no component `{name}`{hint}"))
        }
    };
    let mut nets = UnionFind::<usize>::new(components.len());
    for connection in elements(system, "connection") {
        let ends = [find(field(connection, "c1")?)?, find(field(connection, "c2")?)?];
        // A gate is tied to its terminals by their names.
        if ends.iter().all(|&end| !matches!(components[end].role, Role::Gate(..))) {
            nets.union(ends[0], ends[1]);
        }
    }

    let mut drivers: Vec<Option<&Component>> = vec![None; components.len()];
    for (index, gate) in components.iter().enumerate().filter(|(_, gate)| matches!(gate.role, Role::Gate(..))) {
        nets.union(index, find((&format!("{}.o", gate.name), gate.place))?);
    }
    for (index, gate) in components.iter().enumerate().filter(|(_, gate)| matches!(gate.role, Role::Gate(..))) {
        if let Some(first) = drivers[nets.find_mut(index)].replace(gate) {
            return refuse_second(
                gate.place,
                first.place,
                format!("`{}` and `{}` drive one net", gate.name, first.name),
            );
        }
    }
    for (index, port) in components.iter().enumerate().filter(|(_, port)| port.role == Role::Port) {
        match &mut drivers[nets.find_mut(index)] {
            Some(_) => draft.output(port.net, port.place),
            driver => draft.input(driver.insert(port).net, port.place)?,
        }
    }
    for (index, component) in components.iter().enumerate() {
        let &Component { name, net, place, .. } = component;
        if let Role::Gate(kind, count) = component.role {
            let terminal = |pin| find((&format!("{name}.i{pin}"), place)).map(|at| components[at].net);
            let pins = (1..=count).map(terminal).collect::<Outcome<Vec<_>>>()?;
            let gate_type = draft.primitive(kind, count, place)?;
            draft.gate(net, gate_type, &pins, place)?;
        } else if let Some(driver) = drivers[nets.find_mut(index)].filter(|driver| driver.net != net) {
            draft.alias(net, driver.net, place)?;
        }
    }
    if !draft.has_outputs() {
        return refuse(place(system), "the system has no outputs: no gate drives a port");
    }
    Ok(draft)
}

fn choose_system<'a, 'i>(root: Node<'a, 'i>, wanted: Option<&str>) -> Outcome<Node<'a, 'i>> {
    let name = |system: Node<'a, 'i>| field(system, "systemName").map_or("", |(name, _)| name);
    let systems: Vec<_> = elements(root, "system").collect();
    match (wanted, &systems[..]) {
        (_, []) => refuse(place(root), "this XML is no DX Competition system: it has no <system>"),
        (None, [only]) => Ok(*only),
        (None, [_, second, ..]) => refuse(place(*second), "there are several systems")
            .map_err(|cause| cause.or(Remedy::With("module", "choose one"))),
        (Some(wanted), _) => systems.iter().copied().find(|&system| name(system) == wanted).map_or_else(
            || {
                refuse(
                    place(root),
                    format!("there is no system `{wanted}`{}", did_you_mean(wanted, systems.iter().copied().map(name))),
                )
            },
            Ok,
        ),
    }
}
