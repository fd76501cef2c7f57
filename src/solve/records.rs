//! What checkpoints store of jobs and campaigns, as records of their own.
//!
//! The bytes are postcard's encoding of these records, in which fields and variants go by their order. So the records
//! are the format. They consist of plain numbers, and the engines' types may change freely as long as the conversions
//! here give the same records. A change to a record needs a new version of the checkpoint.
//!
//! One kind of name also rests on how a design is lowered, since it holds the logic: see [`job_over_cycles`].

use serde::{Deserialize, Serialize};

use crate::fault::{Bridge, Effect};
use crate::index::{LutId, OutputId, ids};
use crate::netlist::Logic;
use crate::sim::parallel_faults::{Load, Outcome, Trials};
use crate::sim::systems::Fate;
use crate::sim::{Cycles, Detections, Initial, Polarities, Role, Runs, Timeline};
use crate::workload::{Pulse, Vectors};

pub(super) fn bytes_of(value: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).expect("all lengths are known")
}

/// The counts of one fault in a shard.
#[derive(Serialize, Deserialize)]
pub(super) struct CountsRecord {
    any: u64,
    outputs: Vec<(u32, u64)>,
}

impl From<Detections> for CountsRecord {
    fn from(Detections { any, outputs }: Detections) -> Self {
        CountsRecord { any, outputs: outputs.into_iter().map(|(output, count)| (output.0, count)).collect() }
    }
}

impl From<CountsRecord> for Detections {
    fn from(CountsRecord { any, outputs }: CountsRecord) -> Self {
        Detections { any, outputs: outputs.into_iter().map(|(output, count)| (OutputId(output), count)).collect() }
    }
}

/// The outcome of one trial in a shard. Which alarm it raised is in a list after all records.
#[derive(Serialize, Deserialize)]
pub(super) struct OutcomeRecord {
    first_error: Option<u32>,
    first_alarm: Option<u32>,
    is_latent: bool,
}

impl From<Outcome> for OutcomeRecord {
    fn from(Outcome { first_error, first_alarm, is_latent, alarm: _ }: Outcome) -> Self {
        OutcomeRecord { first_error, first_alarm, is_latent }
    }
}

impl From<OutcomeRecord> for Outcome {
    fn from(OutcomeRecord { first_error, first_alarm, is_latent }: OutcomeRecord) -> Self {
        Outcome { first_error, first_alarm, is_latent, alarm: 0 }
    }
}

/// The fate of one trial of a system in a shard.
#[derive(Serialize, Deserialize)]
pub(super) struct FateRecord {
    outcome: OutcomeRecord,
    done: Option<u32>,
}

impl From<Fate> for FateRecord {
    fn from(Fate { outcome, done }: Fate) -> Self {
        FateRecord { outcome: outcome.into(), done }
    }
}

impl From<FateRecord> for Fate {
    fn from(FateRecord { outcome, done }: FateRecord) -> Self {
        Fate { outcome: outcome.into(), done }
    }
}

#[derive(Serialize)]
enum EffectRecord {
    Flip,
    Stuck(bool),
    StuckAtCoin,
    /// 0 is a wired AND, 1 a wired OR, and 2 a bridge in which the other net wins.
    Bridged(u32),
}

impl From<Effect> for EffectRecord {
    fn from(effect: Effect) -> Self {
        match effect {
            Effect::Flip => EffectRecord::Flip,
            Effect::Stuck(value) => EffectRecord::Stuck(value),
            Effect::StuckAtCoin => EffectRecord::StuckAtCoin,
            Effect::Bridged(Bridge::And) => EffectRecord::Bridged(0),
            Effect::Bridged(Bridge::Or) => EffectRecord::Bridged(1),
            Effect::Bridged(Bridge::From) => EffectRecord::Bridged(2),
        }
    }
}

/// The name of a campaign's trials: the first part and the window of each, the inputs, and the loads.
///
/// How long a fault acts is not in it. That follows from the fault model, which the checkpoint's settings have.
pub(super) fn campaign(logic: &Logic, trials: &Trials, columns: &[Vec<u64>], loads: &[Load]) -> Vec<u8> {
    let trials = Vec::from_iter(trials.iter().map(|(parts, window)| {
        let in_netlist = |&(node, effect)| Some((logic.origin(node)?.index(), EffectRecord::from(effect)));
        (parts.first().and_then(in_netlist), window.start, window.stop)
    }));
    let loads = Vec::from_iter(loads.iter().map(|load| (load.cycle, &load.values)));
    bytes_of(&("campaign", trials, columns, loads))
}

/// The name of a job over cycles of which the checkpoint's settings do not tell everything, as with clocks or with
/// dumped states. It is the whole job, and so changes if the harness or the lowering builds other logic.
pub(super) fn job_over_cycles(logic: &Logic, sets: &[Vec<LutId>], cycles: Cycles, vectors: Vectors) -> Vec<u8> {
    let Cycles { timeline, owners, count, effect, polarities, per_output, timing: _ } = cycles;
    bytes_of(&JobRecord {
        kind: 0,
        logic: LogicRecord::of(logic),
        kind_of_faults: 4,
        sets: sets.iter().map(|set| set.iter().map(|node| node.0).collect()).collect(),
        owners,
        polarities: match polarities {
            Polarities::All(gates) => PolaritiesRecord::All(gates),
            Polarities::Random { seed } => PolaritiesRecord::Random { seed },
        },
        timeline: TimelineRecord::of(timeline),
        cycles: count,
        is_plain: false,
        effect: effect.into(),
        per_output,
        vectors: match vectors {
            Vectors::Random { seed, probabilities } => VectorsRecord::Random { seed, probabilities },
            Vectors::All => VectorsRecord::All,
            Vectors::Given(columns) => VectorsRecord::Given(columns),
        },
    })
}

/// `kind`, `kind_of_faults` and `is_plain` are constants of the format.
#[derive(Serialize)]
struct JobRecord<'a> {
    kind: u32,
    logic: LogicRecord,
    kind_of_faults: u32,
    sets: Vec<Vec<u32>>,
    owners: &'a [Vec<u32>],
    polarities: PolaritiesRecord,
    timeline: TimelineRecord<'a>,
    cycles: u32,
    is_plain: bool,
    effect: EffectRecord,
    per_output: bool,
    vectors: VectorsRecord<'a>,
}

#[derive(Serialize)]
enum PolaritiesRecord {
    All(usize),
    Random { seed: u64 },
}

#[derive(Serialize)]
enum VectorsRecord<'a> {
    Random { seed: u64, probabilities: &'a [f64] },
    All,
    Given(&'a [Option<&'a [u64]>]),
}

#[derive(Serialize)]
struct LogicRecord {
    /// By node: its fan-ins padded with 0, their number, and its truth table.
    luts: Vec<([u32; 3], u8, u8)>,
    /// By node: the netlist's node, or `u32::MAX` inside a gate.
    origins: Vec<u32>,
    /// Where each node's list starts in `readers`, and where the last one ends.
    reader_starts: Vec<usize>,
    readers: Vec<u32>,
    is_output: Vec<bool>,
    /// Each is a position and a node.
    inputs: Vec<(u32, u32)>,
    outputs: Vec<(u32, u32)>,
}

impl LogicRecord {
    fn of(logic: &Logic) -> Self {
        let lut = |node| {
            let lut = logic.lut(node);
            ([0, 1, 2].map(|at| lut.signals().get(at).map_or(0, |signal| signal.0)), lut.arity() as u8, lut.table)
        };
        let (mut reader_starts, mut readers) = (vec![0], Vec::new());
        for node in logic.nodes() {
            readers.extend(logic.readers(node).iter().map(|reader| reader.0));
            reader_starts.push(readers.len());
        }
        LogicRecord {
            luts: logic.nodes().map(lut).collect(),
            origins: logic.nodes().map(|node| logic.origin(node).map_or(u32::MAX, |own| own.index() as u32)).collect(),
            reader_starts,
            readers,
            is_output: logic.nodes().map(|node| logic.is_output(node)).collect(),
            inputs: logic.inputs().iter().map(|&(input, node)| (input.0, node.0)).collect(),
            outputs: logic.outputs().iter().map(|&(output, node)| (output.0, node.0)).collect(),
        }
    }
}

#[derive(Serialize)]
struct TimelineRecord<'a> {
    pulses: Vec<Option<PulseRecord>>,
    /// For each register that is read: its position, the nodes of its state and its next state, and how it starts.
    registers: Vec<(usize, u32, u32, InitialRecord)>,
    /// By output of the logic.
    roles: Vec<RoleRecord>,
    initial_coins: usize,
    runs: RunsRecord<'a>,
}

#[derive(Serialize)]
enum PulseRecord {
    Reset { active: bool, cycles: u64 },
    Tick { active: bool, first: u64, every: u64 },
}

#[derive(Serialize)]
enum InitialRecord {
    Value(bool),
    /// With the number of such registers before it.
    Random(usize),
    ClockLevel(u32),
}

#[derive(Serialize)]
enum RoleRecord {
    Watched { strobe: Option<u32> },
    Auxiliary,
    NextState { state: Option<u32>, is_users: bool },
}

#[derive(Serialize)]
enum RunsRecord<'a> {
    Fresh {
        warm_up: u64,
    },
    /// A stretch of starts is the number of its first vector, its first cycle and the cycle after its last.
    Recorded {
        starts: Vec<(u64, u64, u64)>,
        states: &'a [Vec<u64>],
    },
}

impl<'a> TimelineRecord<'a> {
    fn of(Timeline { circuit, pulses, runs }: &'a Timeline) -> Self {
        let pulse = |pulse: Pulse| match pulse {
            Pulse::Reset { active, cycles } => PulseRecord::Reset { active, cycles },
            Pulse::Tick { active, first, every } => PulseRecord::Tick { active, first, every },
        };
        let (mut registers, mut initial_coins) = (Vec::new(), 0);
        for (position, state, register) in circuit.read_registers() {
            let initial = match register.initial {
                Initial::Value(value) => InitialRecord::Value(value),
                Initial::Random => InitialRecord::Random(initial_coins),
                Initial::ClockLevel(Some(node)) => InitialRecord::ClockLevel(node.0),
                Initial::ClockLevel(None) => InitialRecord::Value(false),
            };
            initial_coins += usize::from(register.initial == Initial::Random);
            registers.push((position, state.0, register.next.0, initial));
        }
        let role = |output| match circuit.role(output) {
            Role::Watched(watched) => RoleRecord::Watched { strobe: watched.strobe.map(|node| node.0) },
            Role::Auxiliary => RoleRecord::Auxiliary,
            Role::NextState(own) => {
                RoleRecord::NextState { state: own.state.map(|node| node.0), is_users: own.is_users() }
            }
        };
        TimelineRecord {
            pulses: pulses.iter().map(|own| own.map(pulse)).collect(),
            registers,
            roles: ids(circuit.primary_outputs + circuit.registers.len()).map(role).collect(),
            initial_coins,
            runs: match runs {
                Runs::Fresh { warm_up } => RunsRecord::Fresh { warm_up: *warm_up },
                Runs::Recorded { starts, states } => {
                    let starts = starts.stretches().iter().map(|(first, cycles)| (*first, cycles.start, cycles.end));
                    RunsRecord::Recorded { starts: starts.collect(), states }
                }
            },
        }
    }
}
