//! A shard: one thread's share of the pending faults, taken through one block of 512 cycles.
//!
//! It builds a network with just the sites of these faults, and finds the cycles in which each sleeping fault would
//! reach a register or a watched node. Before each 32 cycles it packs the faults that are awake, or wake then, into
//! groups. The other faults cost nothing in those cycles.

use super::group::{Epoch, Group, PendingFault};
use super::kernel::{DifferenceEvaluator, STRETCH};
use super::region::Region;
use super::{Circuit, Trials};
use crate::error::Result;
use crate::netlist::Logic;
use crate::progress::Progress;
use crate::sim::propagate::network::Network;
use crate::sim::propagate::observability::Observability;
use crate::simd::{Bits, Kernel, Level, Line};

const FULL_ENOUGH: usize = Line::LANES * 3 / 4;

pub(super) struct Shard<'a> {
    pub logic: &'a Logic,
    pub circuit: &'a Circuit,
    pub trials: &'a Trials,
    /// The block's first cycle.
    pub first: u32,
    /// The fault-free values of the logic's inputs.
    pub inputs: &'a [Line],
    pub faults: &'a mut [PendingFault],
    pub progress: &'a Progress,
    pub level: Level,
}

impl Kernel for Shard<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run<V: Bits>(self) -> Result<()> {
        let network = self.network();
        let mut observability = Observability::new(&network, self.circuit.ends().map(|end| network.id_of(end)));
        observability.simulate::<V>(self.inputs);
        let wakes = self.wakes::<V>(&network, &mut observability);

        let Shard { circuit, trials, first, faults, progress, level, .. } = self;
        let (mut region, mut groups) = (Region::new(circuit, &network), Vec::new());
        let mut evaluator = DifferenceEvaluator::new(&network);
        for lane in (0..Line::LANES).step_by(STRETCH) {
            let cycles = first + lane as u32..first.saturating_add((lane + STRETCH) as u32);
            let stretch = Line::between(lane, lane + STRETCH).0[lane / 64];
            regroup(&mut groups, faults, cycles.start, |fault| wakes[fault].0[lane / 64] & stretch != 0);
            if !groups.is_empty() {
                evaluator.prepare(observability.good(), lane);
            }
            let epoch = Epoch { circuit, trials, network: &network, evaluator: &evaluator, cycles, level };
            for group in &mut groups {
                group.run::<V>(&epoch, &mut region, faults);
                progress.check()?;
            }
        }
        groups.into_iter().for_each(|group| group.dissolve(faults));
        faults.iter_mut().for_each(|fault| fault.settle(first.saturating_add(Line::BITS as u32)));
        Ok(())
    }
}

impl Shard<'_> {
    fn network(&self) -> Network {
        let sites = self.faults.iter().flat_map(|fault| &self.trials.parts[fault.trial as usize]);
        let strobes = self.circuit.watched.iter().filter_map(|watched| watched.strobe);
        Network::new(self.logic, sites.map(|&(node, _)| node).chain(strobes), self.circuit.ends())
    }

    /// For each fault, the cycles in which it may reach a register or a watched node if its state is fault-free until
    /// then. A cycle too many only costs time.
    #[inline(always)]
    fn wakes<V: Bits>(&self, network: &Network, observability: &mut Observability) -> Vec<Line> {
        let mut wakes = Vec::with_capacity(self.faults.len());
        for fault in self.faults.iter() {
            let lane = |cycle: u32| cycle.saturating_sub(self.first).min(Line::BITS as u32) as usize;
            let acting = V::load(&Line::between(lane(fault.window.start), lane(fault.acts_until())));
            let (parts, mut activating) = (&self.trials.parts[fault.trial as usize], V::splat(0));
            for &(node, effect) in parts {
                activating = activating | (observability.activating::<V>(network.id_of(node), effect) & acting);
            }
            if let (&[(node, _)], true) = (parts, fault.state.is_empty()) {
                observability.ask(network.id_of(node), activating);
            }
            wakes.push(activating.line());
        }
        observability.answer::<V>();
        for (fault, wakes) in self.faults.iter().zip(&mut wakes) {
            if let &[(node, _)] = &self.trials.parts[fault.trial as usize] {
                *wakes = (V::load(wakes) & observability.may_show::<V>(network.id_of(node))).line();
            }
        }
        wakes
    }
}

/// Gives a lane to exactly the faults that are awake in `cycle`, or for which `wakes` holds.
///
/// Moving a fault costs as much as its state differs, so a group that is full enough stays together.
fn regroup(groups: &mut Vec<Group>, faults: &mut [PendingFault], cycle: u32, wakes: impl Fn(usize) -> bool) {
    groups.iter_mut().for_each(|group| group.release(faults, &wakes));
    groups.retain(|group| group.len() > 0);
    let mut pool = Vec::new();
    for (index, fault) in faults.iter_mut().enumerate().filter(|(_, fault)| !fault.has_lane) {
        fault.settle(cycle);
        if !fault.is_done && (!fault.state.is_empty() || wakes(index)) {
            pool.push(index as u32);
        }
    }

    let mut sparse: Vec<Group> = groups.extract_if(.., |group| group.len() < FULL_ENOUGH).collect();
    if let [only] = &mut sparse[..]
        && only.len() + pool.len() <= Line::LANES
    {
        only.admit(faults, &pool);
        return groups.append(&mut sparse);
    }
    for group in sparse {
        pool.extend(group.members());
        group.dissolve(faults);
    }
    pool.sort_unstable();
    for members in pool.chunks(Line::LANES) {
        let mut group = Group::new();
        group.admit(faults, members);
        groups.push(group);
    }
}
