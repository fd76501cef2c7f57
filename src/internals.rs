//! What the benchmarks need of the inside. This is no part of the public API, and may change.

use std::time::{Duration, Instant};

pub use crate::formats::timing::library_arcs;
pub use crate::netlist::generate;
use crate::netlist::{Logic, NodeId};
use crate::sim::program::floor::Floor;
use crate::sim::{Width, oracle::plain};
use crate::simd::Level;
use crate::workload::Vectors;
use crate::{FaultModel, Netlist};

const RANDOM: Vectors = Vectors::Random { seed: 1, probabilities: &[] };

/// The instruction set in use.
pub fn simd_level() -> &'static str {
    Level::best().name()
}

/// Named kernels that each draw and simulate a number of vectors without faults: one for every
/// block width, on the instruction set in use or on all that the CPU has.
pub fn floors(netlist: &Netlist, all_levels: bool) -> Vec<(String, impl Fn(u64) + use<>)> {
    let parts: std::rc::Rc<[Floor]> = Logic::parts(netlist, false).iter().map(Floor::new).collect();
    let levels = if all_levels { Level::available() } else { vec![Level::best()] };
    let kernel = |(level, width): (Level, Width)| {
        let parts = parts.clone();
        let run = move |vectors| parts.iter().for_each(|floor| floor.run(level, width, &RANDOM, 0..vectors));
        (format!("{}/{}", level.name(), width.vectors()), run)
    };
    levels.into_iter().flat_map(|level| Width::ALL.map(|width| (level, width))).map(kernel).collect()
}

/// The plain injector's time to flip every `stride`-th gate on that many vectors, less its set-up.
pub fn time_plain_injector(netlist: &Netlist, stride: usize, vectors: u64) -> Duration {
    let sets: Vec<Vec<NodeId>> = netlist.gate_nodes().step_by(stride).map(|gate| vec![gate]).collect();
    let injector = plain::Injector::new(netlist, &sets);
    let start = Instant::now();
    std::hint::black_box(injector.count(FaultModel::Flip, RANDOM, 0..vectors));
    start.elapsed()
}
