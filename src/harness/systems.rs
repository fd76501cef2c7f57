//! Single runs of a design with memories, cycle by cycle: to check a waveform, or to follow one fault.
//!
//! The engine of systems records only a fault-free run. So the fault is built into the logic, with an input that says
//! when it acts, and the faulty run is the fault-free run of that.

use std::borrow::Cow;

use foldhash::HashMap;

use super::{Clocked, FaultSites, Pair, Twins, races};
use crate::error::Result;
use crate::fault::{Effect, FaultSite, MemoryBit, SingleFault};
use crate::memory;
use crate::netlist::{Editor, Function, GateKind, Netlist, Node, NodeId, Output};
use crate::progress::Progress;
use crate::sim::systems::{FaultFree, MemoryFill, System};
use crate::simd::Level;
use crate::stats::Notes;
use crate::workload::{Access, Conditions, Drive, Observer, Point, Script, Watched, bits};

/// What the runs of a design share, beside their script.
#[derive(Clone, Copy)]
pub(crate) struct SystemRuns<'a> {
    pub netlist: &'a Netlist,
    pub conditions: &'a Conditions,
    pub seed: u64,
    pub progress: &'a Progress,
}

/// The values of a net in each cycle, and those of its strobe in the same run.
pub(crate) type Strobed = (Vec<u64>, Option<Vec<u64>>);

/// The nets of a fault-free and a faulty run.
pub(crate) struct SystemPair {
    /// For each watched net, in both runs.
    pub watched: [Vec<Strobed>; 2],
    /// The faulty site itself.
    pub site: Twins,
}

impl SystemRuns<'_> {
    /// The watched nets in so many cycles.
    fn columns(self, clocked: &Clocked, cycles: u64) -> Result<Vec<Strobed>> {
        let fill = MemoryFill::new(self.conditions, self.seed);
        let system = System::new(&clocked.netlist, &clocked.schedule, &clocked.accesses, fill);
        let run = FaultFree::run(&system, cycles as u32 - 1, Level::best(), self.progress)?;
        let run = run.expect("a run without a condition ends at its limit");
        let column = |node| run.column(node).to_vec();
        Ok(system.circuit.watched.iter().map(|own| (column(own.node), own.strobe.map(column))).collect())
    }

    /// Compares the fault-free run with the script's waveform, if it has one.
    pub fn check(self, script: &Script, is_binding: bool, notes: &mut Notes) -> Result<()> {
        let Some((trace, recording)) = script.trace.as_ref().and_then(|own| Some((own, own.recording?))) else {
            return Ok(());
        };
        let observer = observer(script.seen_nodes(self.netlist)?.into_iter().map(probe).collect());
        let clocked = Clocked::new(self.netlist, script, &observer, FaultSites::NONE, &[], notes);
        let columns = Vec::from_iter(self.columns(&clocked, trace.cycles)?.into_iter().map(|own| own.0));
        recording.check(&columns, script.checked_from..trace.cycles, is_binding, notes)
    }

    /// Finds the inputs whose new values an edge sees, and tells the script.
    pub fn decide_races(self, script: &mut Script, notes: &mut Notes) -> Result<()> {
        let first_difference = |script: &Script| {
            let mut notes = Notes::default();
            self.check(script, false, &mut notes).map(|()| notes.check.and_then(|check| check.first))
        };
        races::decide_by(self.netlist, script, &first_difference, notes)
    }

    /// So many cycles without the fault and with it. Its effect is a flip or a stuck value.
    pub fn pair(self, script: &Script, watched: &[Watched], fault: SingleFault, cycles: u64) -> Result<SystemPair> {
        memory::check(5 * watched.len() as u64 * cycles.div_ceil(8), || format!("two runs of {cycles} cycles"))?;
        let (site, length) = (fault.site(), script.trace.as_ref().map_or(0, |trace| trace.cycles));
        let sites = Vec::from_iter(Some(site).filter(|site| !matches!(site, FaultSite::Bit(_))));
        let observer = observer([watched, &[probe(site.net())]].concat());
        let fault_sites = FaultSites::with_effect(&sites, fault.effect());
        let mut clocked = Clocked::new(self.netlist, script, &observer, fault_sites, &[], &mut Notes::default());
        let input = build_in(&mut clocked, fault, watched.len());
        let mut run = |acts: &dyn Fn(u64) -> bool| {
            clocked.schedule.drives[input] = Drive::Column(bits::from_fn(length, acts));
            self.columns(&clocked, cycles)
        };
        let mut watched = [run(&|_| false)?, run(&|cycle| fault.timing.cycles().contains(&cycle))?];
        let [good, faulty] = watched.each_mut().map(|own| own.pop().expect("the site is watched last"));
        Ok(SystemPair { site: twins(&good, &faulty), watched })
    }
}

fn observer(watched: Vec<Watched>) -> Observer {
    Observer { watched, is_plain: false, per_output: false, implied: Default::default(), is_cut: false }
}

pub(crate) fn probe<'a>(node: NodeId) -> Watched<'a> {
    Watched { name: "", point: Point::Net(node), strobe: None }
}

fn twins((good, strobe): &Strobed, (faulty, _): &Strobed) -> Twins {
    let wrong = |word: usize| (good[word] ^ faulty[word]) & strobe.as_ref().map_or(!0, |strobe| strobe[word]);
    Twins { good: good.clone(), faulty: faulty.clone(), wrong: (0..good.len()).map(wrong).collect() }
}

impl SystemPair {
    /// Cycle beside cycle. The first so many nets are the watched ones, and the rest are probes.
    pub fn side_by_side(&self, observed: usize) -> Pair {
        let mut watched =
            Vec::from_iter(self.watched[0].iter().zip(&self.watched[1]).map(|(good, own)| twins(good, own)));
        Pair { probed: watched.split_off(observed), watched }
    }
}

fn glue(editor: &mut Editor, function: Function, pins: &[NodeId]) -> NodeId {
    let kind = Node::Glue(editor.type_of(function));
    editor.add(kind, pins, NodeId::new(0))
}

/// What a site puts out if it should be `healthy`, and its fault `acts` or not.
fn faulty(editor: &mut Editor, effect: Effect, healthy: NodeId, acts: NodeId) -> NodeId {
    let (kind, acts) = match effect {
        Effect::Stuck(true) => (GateKind::Or, acts),
        Effect::Stuck(false) => (GateKind::And, glue(editor, Function::primitive(GateKind::Not, 1), &[acts])),
        _ => (GateKind::Xor, acts),
    };
    glue(editor, Function::primitive(kind, 2), &[healthy, acts])
}

/// Returns the position of the input that says when the fault acts. A bit of a memory is shown at the output `shown`.
fn build_in(clocked: &mut Clocked, fault: SingleFault, shown: usize) -> usize {
    let (mut editor, drives) = (Editor::new(&clocked.netlist), &mut clocked.schedule.drives);
    let (acts, position) = (editor.add(Node::Input, &[], NodeId::new(0)), editor.inputs.len());
    editor.inputs.push(acts);
    drives.resize(position + 1, Drive::Column(Vec::new()));
    if let FaultSite::Bit(bit) = fault.site() {
        editor.outputs[shown].node = in_word(clocked, &mut editor, bit, fault.effect(), acts);
    } else {
        let nodes = clocked.nodes(fault.site()).iter();
        let new: HashMap<_, _> = nodes.map(|&node| (node, faulty(&mut editor, fault.effect(), node, acts))).collect();
        let seen = |node: NodeId| new.get(&node).copied().unwrap_or(node);
        for reader in
            clocked.netlist.nodes().filter(|&own| clocked.netlist.pins(own).iter().any(|pin| new.contains_key(pin)))
        {
            editor.rewire(reader, clocked.netlist.pins(reader).iter().copied().map(seen).collect());
        }
        editor.outputs.iter_mut().for_each(|output| output.node = seen(output.node));
        editor.flip_flops.iter_mut().for_each(|flip_flop| flip_flop.next = seen(flip_flop.next));
        for Access { address, data, enable, .. } in &mut clocked.accesses {
            let written = enable.as_mut().map(|enable| enable.iter_mut().chain(data)).into_iter().flatten();
            address.iter_mut().chain(written).for_each(|node| *node = seen(*node));
        }
    }
    clocked.netlist = Cow::Owned(editor.finish());
    position
}

/// Each cycle first reads the bit and writes it back as the fault has it. A stuck bit is written again after each write.
/// Returns the node that has its value as a cycle begins.
fn in_word(clocked: &mut Clocked, editor: &mut Editor, bit: MemoryBit, effect: Effect, acts: NodeId) -> NodeId {
    let (memory, position) = (usize::from(bit.memory), usize::from(bit.position));
    let (own, levels) =
        (&clocked.netlist.memories()[memory], [false, true].map(|own| glue(editor, Function::constant(own), &[])));
    let number = own.first_address + u64::from(bit.word);
    let address = Vec::from_iter((0..u32::BITS).map(|at| levels[(number >> at & 1) as usize]));
    let data = Vec::from_iter((0..own.width()).map(|_| editor.add(Node::Input, &[], NodeId::new(0))));
    let value = faulty(editor, effect, data[position], acts);
    editor.inputs.extend(&data);
    editor.outputs.extend([levels[0], levels[1], acts, value].map(|node| Output { name: String::new(), node }));
    let only = |node| Vec::from_iter((0..own.width()).map(|at| if at == position { node } else { levels[0] }));
    let write = Access { memory, address: address.clone(), data: only(value), enable: Some(only(acts)) };
    let mut accesses = vec![Access { memory, address, data, enable: None }, write.clone()];
    for access in std::mem::take(&mut clocked.accesses) {
        let is_undone = access.memory == memory && access.enable.is_some() && effect != Effect::Flip;
        accesses.extend([access].into_iter().chain(is_undone.then(|| write.clone())));
    }
    clocked.accesses = accesses;
    value
}
