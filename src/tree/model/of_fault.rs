//! A circuit's fault as a top event.

use foldhash::HashMap;

use crate::error::{Error, Remedy, Result, did_you_mean};
use crate::netlist::{Draft, Function, GateKind, NetId, Netlist, NodeId, Place, Problem};
use crate::stats::Notes;
use crate::tree::FaultTree;
use crate::workload::{Conditions, Stimulus, Workload};

impl FaultTree {
    /// The tree of one top event: flipping `gate` shows at `output`, or else at any output.
    ///
    /// Its basic events are the inputs and flip-flops being 1, with probability one half unless listed. A reset
    /// that is not listed is released, as in [`predict`](crate::predict).
    pub fn of_fault(
        netlist: &Netlist,
        gate: &str,
        output: Option<&str>,
        input_probabilities: &[(String, f64)],
    ) -> Result<FaultTree> {
        let site = netlist.site(gate)?;
        let outputs = netlist.scan_outputs().iter();
        let watched = outputs.clone().filter(|known| output.is_none_or(|name| name == known.name));
        let watched: Vec<NodeId> = watched.map(|output| output.node).collect();
        if let (Some(name), []) = (output, &watched[..]) {
            let hint = did_you_mean(name, outputs.map(|output| output.name.as_str()));
            return Err(Error::input(format!("{} has no output `{name}`{hint}", netlist.name())));
        }
        if let Some((name, value)) = input_probabilities.iter().find(|(_, value)| !(0.0..=1.0).contains(value)) {
            return Err(Error::options(format!("the probability of `{name}` is {value}, outside [0, 1]")));
        }
        let controls = (0..netlist.flip_flops().len()).map(|position| netlist.control(position));
        let clocks = controls.filter(|control| !control.is_latch).filter_map(|control| Some(control.clock?.net));
        if output.is_none() && netlist.fan_in(clocks)[site.index()] {
            let cause =
                format!("`{gate}` reaches a clock pin, and what it does there shows only over cycles, as in predict");
            return Err(Error::input(cause).or(Remedy::With("output", "watch one output")));
        }
        let (conditions, mut notes) = (&Conditions::default(), Notes::assuming(netlist.assumptions()));
        let cut = Workload { probabilities: input_probabilities, patterns: None, conditions, seed: 0 }
            .cut(netlist, &mut notes)?;
        let Stimulus::Coins(mut probabilities) = cut.stimulus(netlist)? else { unreachable!("there are no patterns") };
        probabilities.resize(netlist.scan_inputs().len(), 0.5);
        let top = format!("{gate}@{}", output.unwrap_or("*"));
        let miter = miter(netlist, site, &watched, &top, &notes).and_then(|draft| draft.finish(netlist.name()));
        let miter = miter.map_err(|problem| Error::input(problem.message))?.0;
        Ok(FaultTree::fixed(miter, probabilities, HashMap::default()))
    }
}

/// The circuit, a copy of the flipped site's cone, and a comparison of the two.
fn miter(
    netlist: &Netlist,
    site: NodeId,
    watched: &[NodeId],
    top: &str,
    notes: &Notes,
) -> std::result::Result<Draft, Problem> {
    let (mut draft, place) = (Draft::default(), Place::default());
    let add = |draft: &mut Draft, label: &str, function: Function, pins: &[NetId]| {
        let (net, gate_type) = (draft.hidden_net(label, place), draft.function(function));
        draft.glue(net, gate_type, pins, place).map(|()| net)
    };
    notes.assumptions.iter().for_each(|assumption| draft.assume(assumption.kind, &assumption.text));
    let mut good = vec![None; netlist.node_count()];
    for &input in netlist.scan_inputs() {
        let net = draft.hidden_net(netlist.name_of(input), place);
        draft.input(net, place)?;
        good[input.index()] = Some(net);
    }
    let mut faulty: Vec<Option<NetId>> = vec![None; netlist.node_count()];
    for &node in netlist.order() {
        let pins = netlist.pins(node).iter().map(|pin| pin.index());
        if let Some(function) = netlist.function(node) {
            let nets: Vec<NetId> = pins.clone().filter_map(|pin| good[pin]).collect();
            good[node.index()] = Some(add(&mut draft, "", function.clone(), &nets)?);
            if pins.clone().any(|pin| faulty[pin].is_some()) {
                let nets: Vec<NetId> = pins.filter_map(|pin| faulty[pin].or(good[pin])).collect();
                faulty[node.index()] = Some(add(&mut draft, "", function.clone(), &nets)?);
            }
        }
        if node == site {
            let inverter = Function::primitive(GateKind::Not, 1);
            faulty[node.index()] = Some(add(&mut draft, "", inverter, good[node.index()].as_slice())?);
        }
    }
    let pairs = watched.iter().filter_map(|node| good[node.index()].zip(faulty[node.index()]));
    let differences = pairs.map(|(good, bad)| add(&mut draft, "", Function::primitive(GateKind::Xor, 2), &[good, bad]));
    let differences = differences.collect::<std::result::Result<Vec<_>, _>>()?;
    let any = add(&mut draft, top, Function::primitive(GateKind::Or, differences.len()), &differences)?;
    draft.output(any, place);
    Ok(draft)
}
