//! Writes top events, each as a formula of its own, in MEF, `.expr` or DOT.
//!
//! Gates other than the tops are numbered. In a name, `_` replaces each character that the format does not allow.

use std::io::{Result, Write};
use std::path::Path;

use foldhash::{HashMap, HashSet};

use super::expr::is_name_character;
use crate::keyword::keywords;

keywords! {
    /// The formats in which [`simplify`](crate::tree::simplify) writes a tree.
    pub enum Syntax("format") {
        /// Open-PSA MEF.
        Mef = "mef",
        /// A formula for each gate.
        Expr = "expr",
        /// A drawing for Graphviz.
        Dot = "dot",
    }
}

impl Syntax {
    /// The one that a file's extension stands for.
    pub fn from_path(path: &Path) -> crate::Result<Syntax> {
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("xml" | "opsa" | "mef") => Ok(Syntax::Mef),
            Some("expr") => Ok(Syntax::Expr),
            Some("dot" | "gv") => Ok(Syntax::Dot),
            _ => Err(crate::Error::options("end the output's name in .xml, .expr or .dot")),
        }
    }
}

/// A gate's connective as MEF spells it, the `min` of an at-least, and its arguments: a node, and whether negated.
pub(crate) struct Statement {
    pub connective: &'static str,
    pub least: u32,
    pub arguments: Vec<(Name, bool)>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Name {
    False,
    Event(usize),
    Gate(usize),
}

/// The events with their probabilities, and the gates with the names of those that are tops.
pub(crate) struct GateList<'a> {
    pub events: Vec<(&'a str, f64)>,
    pub gates: Vec<(Option<&'a str>, Statement)>,
}

fn legal(name: &str, syntax: Syntax) -> String {
    let allowed = |c: char| match syntax {
        Syntax::Mef => {
            c.is_ascii_alphanumeric() || c == '_' || c == '-' && !name.contains("--") && !name.ends_with('-')
        }
        Syntax::Expr => is_name_character(c),
        Syntax::Dot => !c.is_control(),
    };
    let name: String = name.chars().map(|c| if allowed(c) { c } else { '_' }).collect();
    match syntax {
        Syntax::Dot => quoted(&name),
        _ if name.starts_with(char::is_alphabetic) && !super::expr::is_constant(&name) => name,
        _ => format!("_{name}"),
    }
}

/// The inside of a DOT string. Graphviz reads HTML entities there too.
fn quoted(text: &str) -> String {
    text.replace('&', "&amp;").replace('\\', "\\\\").replace('"', "\\\"").replace(char::is_control, " ")
}

impl GateList<'_> {
    fn used_events(&self) -> Vec<usize> {
        let arguments = self.gates.iter().flat_map(|(_, gate)| &gate.arguments);
        let used: HashSet<Name> = arguments.map(|argument| argument.0).collect();
        (0..self.events.len()).filter(|&event| used.contains(&Name::Event(event))).collect()
    }

    fn names(&self, syntax: Syntax) -> HashMap<Name, String> {
        let events = self.used_events().into_iter().map(|event| (Name::Event(event), Some(self.events[event].0)));
        let mut wanted: Vec<_> =
            events.chain((0..).map(Name::Gate).zip(self.gates.iter().map(|gate| gate.0))).collect();
        // Names that are legal as they are come first, so that no changed or numbered name takes their place.
        wanted.sort_by_cached_key(|(_, name)| name.map_or(2, |name| u8::from(legal(name, syntax) != name)));
        let (mut taken, mut number) = (HashSet::default(), 0);
        let unique = |(key, name): (Name, Option<&str>)| {
            let stem = name.map(|name| legal(name, syntax));
            let mut name = stem.clone();
            while name.as_ref().is_none_or(|name| !taken.insert(name.clone())) {
                number += 1;
                name = Some(stem.as_ref().map_or(format!("g{number}"), |stem| format!("{stem}_{number}")));
            }
            (key, name.unwrap_or_default())
        };
        wanted.into_iter().map(unique).chain([(Name::False, "false".to_owned())]).collect()
    }

    pub fn write(&self, syntax: Syntax, out: &mut dyn Write) -> Result<()> {
        let names = self.names(syntax);
        let gates = self.gates.iter().enumerate().rev().map(|(index, (_, gate))| (&names[&Name::Gate(index)], gate));
        let events = self.used_events().into_iter().map(|event| (&names[&Name::Event(event)], self.events[event].1));
        match syntax {
            Syntax::Expr => {
                for (name, Statement { connective, least, arguments }) in gates {
                    let argument =
                        |(name, negated): &(Name, bool)| ["", "!"][usize::from(*negated)].to_owned() + &names[name];
                    let arguments: Vec<String> = arguments.iter().map(argument).collect();
                    match *connective {
                        "atleast" => writeln!(out, "{name} = atleast({least}, {})", arguments.join(", ")),
                        "and" => writeln!(out, "{name} = {}", arguments.join(" & ")),
                        "xor" => writeln!(out, "{name} = {}", arguments.join(" ^ ")),
                        _ => writeln!(out, "{name} = {}", arguments.join(" | ")),
                    }?;
                }
                events.into_iter().try_for_each(|(name, probability)| writeln!(out, "p({name}) = {probability:?}"))
            }
            Syntax::Mef => {
                writeln!(out, "<?xml version=\"1.0\"?>\n<opsa-mef>\n  <define-fault-tree name=\"simplified\">")?;
                for (name, Statement { connective, least, arguments }) in gates {
                    let argument = |&(name, negated): &(Name, bool)| match name {
                        Name::False => format!("<constant value=\"{negated}\"/>"),
                        _ if negated => format!("<not><event name=\"{}\"/></not>", names[&name]),
                        _ => format!("<event name=\"{}\"/>", names[&name]),
                    };
                    let inside: String = arguments.iter().map(argument).collect();
                    let formula = match *connective {
                        "atleast" => format!("<atleast min=\"{least}\">{inside}</atleast>"),
                        _ if arguments.len() == 1 => inside,
                        _ => format!("<{connective}>{inside}</{connective}>"),
                    };
                    writeln!(out, "    <define-gate name=\"{name}\">{formula}</define-gate>")?;
                }
                for (name, value) in events {
                    let value = format!("<float value=\"{value:?}\"/>");
                    writeln!(out, "    <define-basic-event name=\"{name}\">{value}</define-basic-event>")?;
                }
                writeln!(out, "  </define-fault-tree>\n</opsa-mef>")
            }
            Syntax::Dot => {
                writeln!(out, "digraph {{")?;
                for (name, Statement { connective, least, arguments }) in gates {
                    let kind =
                        if *connective == "atleast" { format!("at least {least}") } else { (*connective).into() };
                    writeln!(out, "    \"{name}\" [shape = box, label = \"{name}\\n{kind}\"]")?;
                    for (argument, negated) in arguments {
                        let head = if *negated { "odot" } else { "none" };
                        writeln!(out, "    \"{name}\" -> \"{}\" [arrowhead = {head}]", names[argument])?;
                    }
                }
                for (name, probability) in events {
                    writeln!(out, "    \"{name}\" [label = \"{name}\\n{probability:?}\"]")?;
                }
                writeln!(out, "}}")
            }
        }
    }
}

/// A DOT graph with a path from source to target for each set, in which common beginnings and ends are merged.
pub(crate) fn struts(top: &str, mut sets: Vec<Vec<String>>, out: &mut dyn Write) -> Result<()> {
    sets.sort();
    let mut trie: Vec<Vec<(&str, usize)>> = vec![Vec::new()];
    for set in &sets {
        let mut at = 0;
        for label in set {
            if trie[at].last().is_none_or(|last| last.0 != label) {
                let next = trie.len();
                trie[at].push((label, next));
                trie.push(Vec::new());
            }
            at = trie[at][trie[at].len() - 1].1;
        }
    }
    writeln!(out, "digraph \"{}\" {{\n    rankdir = LR\n    node [shape = point]", quoted(top))?;
    // Vertices with the same outgoing edges are merged. Vertex 0 is the target, which has none.
    let (mut merged, mut by_edges) = (vec![0; trie.len()], HashMap::from_iter([(Vec::new(), 0)]));
    for (at, edges) in trie.iter().enumerate().rev() {
        let (outgoing, new): (Vec<_>, _) =
            (edges.iter().map(|&(label, to)| (label, merged[to])).collect(), by_edges.len());
        merged[at] = *by_edges.entry(outgoing.clone()).or_insert(new);
        for (label, to) in outgoing.into_iter().filter(|_| merged[at] == new) {
            writeln!(out, "    {new} -> {to} [label = \"{}\"]", quoted(label))?;
        }
    }
    let source = if sets.is_empty() { 1 } else { merged[0] };
    let target = if source == 0 { "source = target" } else { "target" };
    writeln!(out, "    {source} [shape = ellipse, label = source]\n    0 [shape = ellipse, label = \"{target}\"]\n}}")
}
