//! The faulty runs that are followed, each once for all the faults that it stands for.

use foldhash::HashMap;

use super::Cycles;
use crate::fault::{Effect, Equivalents};
use crate::index::{Id, LutId, OutputId};
use crate::netlist::{Lists, Logic};
use crate::sim::combinational::per_output::Regions;
use crate::sim::program::block::{Stored, VALID_SLOT};
use crate::sim::program::instructions::Program;
use crate::sim::sequential::circuit::Role;
use crate::sim::{Detections, Polarities};

/// Faulty nodes to follow, and where their counts go. The *members* are the faults that it stands for, each given as
/// the vectors in which it does: for a root, those in which a site flips it. There is a counter for each member, for any
/// output and then for each of `outputs`.
pub(super) struct Target<'a> {
    pub sites: Vec<LutId>,
    /// By site. Only a random polarity is still a coin, which is that of its owner.
    pub effects: Vec<Effect>,
    pub owners: &'a [u32],
    pub members: &'a [Stored],
    pub outputs: Vec<OutputId>,
    pub first_counter: usize,
}

pub(super) struct Targets<'a> {
    pub list: Vec<Target<'a>>,
    /// By set: the target and the member of each choice of polarities.
    places: Lists<(usize, usize)>,
    pub counters: usize,
}

impl<'a> Targets<'a> {
    /// For single upsets.
    pub fn roots(logic: &Logic, regions: &Regions, program: &'a Program, cycles: Cycles) -> Self {
        let list = regions.roots.iter().map(|&(root, list)| Target {
            members: program.list(list as usize),
            ..Target::new(vec![root], vec![Effect::Flip], &[0])
        });
        let places = Lists::grouped(regions.places.len(), regions.places.iter().copied().enumerate());
        Targets::new(logic, list.collect(), places, cycles)
    }

    /// One for each choice of polarities of each set. Single faults that are equivalent share one.
    pub fn classes(logic: &Logic, sets: &[Vec<LutId>], cycles: Cycles<'a>) -> Self {
        let equivalents = Equivalents::new(logic, logic.outputs().iter().map(|&(_, node)| node));
        let (mut list, mut places, mut of_classes) = (Vec::new(), Lists::default(), HashMap::default());
        for (set, owners) in sets.iter().zip(cycles.owners) {
            places.push((0..cycles.polarities.trials()).map(|trial| {
                let effect = |&owner: &u32| match cycles.polarities {
                    Polarities::All(_) => cycles.effect_in(trial, owner, 0),
                    Polarities::Random { .. } => cycles.effect,
                };
                let mut target = Target::new(set.clone(), owners.iter().map(effect).collect(), owners);
                let mut position = list.len();
                if let ([site], [effect @ (Effect::Flip | Effect::Stuck(_))]) =
                    (&mut target.sites[..], &mut target.effects[..])
                {
                    (*site, *effect) = equivalents.of((*site, *effect));
                    position = *of_classes.entry((*site, *effect)).or_insert(position);
                }
                list.extend((position == list.len()).then_some(target));
                (position, 0)
            }));
        }
        Targets::new(logic, list, places, cycles)
    }

    fn new(logic: &Logic, mut list: Vec<Target<'a>>, places: Lists<(usize, usize)>, cycles: Cycles) -> Self {
        if cycles.per_output {
            list_outputs(logic, cycles, &mut list);
        }
        let mut counters = 0;
        for target in &mut list {
            target.first_counter = counters;
            counters += (1 + target.outputs.len()) * target.members.len();
        }
        Targets { list, places, counters }
    }

    /// Those of each set, summed over its polarities.
    pub fn detections(&self, counts: &[u64]) -> Vec<Detections> {
        let of_place = |&(target, member): &(usize, usize)| {
            let Target { members, outputs, first_counter, .. } = &self.list[target];
            let count = |column: usize| counts[first_counter + column * members.len() + member];
            Detections { any: count(0), outputs: outputs.iter().zip(1..).map(|(&own, at)| (own, count(at))).collect() }
        };
        let sum = |places: &[(usize, usize)]| {
            let mut sum = of_place(&places[0]);
            places[1..].iter().for_each(|place| sum.add(&of_place(place)));
            sum
        };
        self.places.iter().map(sum).collect()
    }
}

impl<'a> Target<'a> {
    fn new(sites: Vec<LutId>, effects: Vec<Effect>, owners: &'a [u32]) -> Self {
        let members = &[Stored { slot: VALID_SLOT, inverted: false }];
        Target { sites, effects, owners, members, outputs: Vec::new(), first_counter: 0 }
    }

    pub fn parts(&self) -> impl Iterator<Item = (LutId, Effect)> {
        self.sites.iter().copied().zip(self.effects.iter().copied())
    }
}

/// Gives each target the primary outputs that it has a path to in time, and then the state.
fn list_outputs(logic: &Logic, cycles: Cycles, targets: &mut [Target]) {
    let sites = targets
        .iter()
        .enumerate()
        .flat_map(|(index, target)| target.sites.iter().map(move |&site| (site.index(), index)));
    let targets_at = Lists::grouped(logic.len(), sites);
    let mut next_of = vec![None; logic.len()];
    let mut primary = Vec::new();
    for &(position, node) in logic.outputs() {
        match cycles.timeline.circuit.role(position) {
            Role::Watched(_) => primary.push((position, node)),
            Role::NextState(register) => register.state.into_iter().for_each(|state| next_of[state] = Some(node)),
            Role::Auxiliary => {}
        }
    }
    primary.sort_unstable();
    let mut seen_by = vec![OutputId::STATE; logic.len()];
    for (position, node) in primary {
        let (mut stack, mut cycle_before, mut cycles_left) = (vec![node], Vec::new(), cycles.count);
        while let Some(node) = stack.pop() {
            if std::mem::replace(&mut seen_by[node], position) != position {
                for &target in &targets_at[node] {
                    if targets[target].outputs.last() != Some(&position) {
                        targets[target].outputs.push(position);
                    }
                }
                stack.extend(logic.lut(node).signals());
                cycle_before.extend(next_of[node]);
            }
            if stack.is_empty() && cycles_left > 1 {
                (stack, cycles_left) = (std::mem::take(&mut cycle_before), cycles_left - 1);
            }
        }
    }
    targets.iter_mut().for_each(|target| target.outputs.push(OutputId::STATE));
}
