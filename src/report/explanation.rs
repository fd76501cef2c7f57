//! An explanation as sections of small tables, and its cone as a drawing.

use std::io::{self, Write};

use petgraph::dot::{Config, Dot, RankDir};
use petgraph::graph::DiGraph;

use crate::analysis::Propagation;
use crate::boolean::Exposure;
use crate::netlist::{NodeId, TypeNames};
use crate::table::text::{counted, significant};
use crate::table::{Cell, Row};

pub(crate) struct Section<'a> {
    /// What programs call it.
    pub key: &'static str,
    pub title: String,
    pub columns: Vec<&'static str>,
    pub rows: Vec<Row<'a>>,
}

pub(crate) fn sections<'a>(explanation: &'a Propagation) -> Vec<Section<'a>> {
    let Propagation { netlist, site, answers, .. } = explanation;
    let types = TypeNames::new(netlist);
    let named = |node: NodeId| vec![netlist.name_of(node).into(), types.of(node).into()];
    let (count, is_all) = explanation.vectors;
    let measured = format!("{} {}", if is_all { "all" } else { "a sample of" }, counted(count, "vector"));

    let mut outputs = answers[0].1.outputs.to_vec();
    outputs.sort_by(|one, other| other.1.value().total_cmp(&one.1.value()));
    let misleading = explanation.misleading.iter().map(|gate| {
        let cause = if gate.wrong_pins > 1 { "the error reconverges" } else { "its other pins depend on the error" };
        [named(gate.gate), vec![Cell::Number(gate.modelled), Cell::Number(gate.measured), cause.into()]].concat()
    });
    let (verdict, values) = match &explanation.exposure {
        Exposure::By(values) => ("An input that exposes it", &values[..]),
        Exposure::Never => ("No input exposes it: that is proved", &[][..]),
        Exposure::Unknown => ("No input that exposes it was found, nor a proof that there is none", &[][..]),
    };
    let input = |&(position, value): &(usize, bool)| {
        vec![netlist.name_of(netlist.scan_inputs()[position]).into(), Cell::Count(value.into())]
    };
    let (name, kind) = explanation.pin.as_deref().map_or((netlist.name_of(*site), types.of(*site)), |pin| (pin, "pin"));
    vec![
        Section {
            key: "methods",
            title: format!("EPP of {} ({}) at *", name.escape_debug(), kind.escape_debug()),
            columns: vec!["asked", "epp", "lower", "upper", "method"],
            rows: answers.iter().map(|(method, answer)| Cell::estimate(method.name(), &answer.any)).collect(),
        },
        Section {
            key: "outputs",
            title: format!("It has a path to {}", counted(outputs.len(), "output")),
            columns: vec!["output", "epp", "lower", "upper", "method"],
            rows: outputs
                .iter()
                .map(|(output, epp)| Cell::estimate(&netlist.scan_outputs()[*output].name, epp))
                .collect(),
        },
        Section {
            key: "masking",
            title: format!("Where an active fault ends unseen, on {measured}"),
            columns: vec!["gate", "type", "share"],
            rows: explanation
                .masking
                .iter()
                .map(|&(gate, share)| [named(gate), vec![Cell::Number(share)]].concat())
                .collect(),
        },
        Section {
            key: "misleading",
            title: "Where the deterministic model misjudges an active fault, even with the true errors on the pins"
                .to_owned(),
            columns: vec!["gate", "type", "modelled", "measured", "cause"],
            rows: misleading.collect(),
        },
        Section {
            key: "exposure",
            title: verdict.to_owned(),
            columns: vec!["input", "value"],
            rows: values.iter().map(input).collect(),
        },
    ]
}

/// The cone for Graphviz, each gate labelled and coloured with how often an active fault makes it wrong.
pub(crate) fn write_dot(out: &mut dyn Write, explanation: &Propagation) -> io::Result<()> {
    let (netlist, types) = (&*explanation.netlist, TypeNames::new(&explanation.netlist));
    let (mut graph, mut drawn, mut styles) =
        (DiGraph::<String, &str>::new(), vec![None; netlist.node_count()], Vec::new());
    let mut is_output = vec![false; netlist.node_count()];
    netlist.scan_outputs().iter().for_each(|output| is_output[output.node.index()] = true);
    for &(node, wrong) in &explanation.cone {
        let lines = [netlist.name_of(node), types.of(node), &significant(wrong)].map(crate::formats::dot_text);
        let own = graph.add_node(lines.join("\n"));
        graph.extend_with_edges(netlist.pins(node).iter().filter_map(|pin| Some((drawn[pin.index()]?, own))));
        drawn[node.index()] = Some(own);
        let (fill, ink) = (colorous::VIRIDIS.eval_continuous(wrong), if wrong < 0.6 { "white" } else { "black" });
        let outlines = 1 + usize::from(is_output[node.index()]);
        styles.push(format!(
            "shape = box, style = filled, fillcolor = \"#{fill:x}\", fontcolor = {ink}, peripheries = {outlines}"
        ));
    }
    let style = |_, (node, _): (NodeId, _)| styles[node.index()].clone();
    write!(
        out,
        "{}",
        Dot::with_attr_getters(
            &graph,
            &[Config::EdgeNoLabel, Config::RankDir(RankDir::LR)],
            &|_, _| String::new(),
            &style
        )
    )
}
