//! The observabilities of Brglez's COP, in passes from the outputs back.

use rayon::prelude::*;

use super::{Errors, Rank, Rules};
use crate::error::Result;
use crate::fault::Effect;
use crate::index::{Id, OutputId, ids};
use crate::netlist::{Lists, NodeId, Queue};
use crate::progress::Progress;
use crate::stats::either;

impl Rules {
    /// As `errors`. The faults of a set are taken to show independently.
    pub(super) fn by_observability(
        &self,
        sets: &Lists<NodeId>,
        effect: Effect,
        per_output: bool,
        progress: &Progress,
    ) -> Result<Vec<Errors>> {
        let (mut observability, mut scratch) = (vec![0.0; self.len()], Vec::new());
        for place in (0..self.len()).rev() {
            let own = if self.outputs[place].is_empty() { observability[place] } else { 1.0 };
            observability[place] = own;
            for (driver, gain) in self.pin_gains(Rank::new(place), &mut scratch) {
                observability[driver] = either(observability[driver], gain * own);
            }
        }
        let at_outputs = per_output.then(|| self.at_each_output(sets.items(), progress)).transpose()?;
        let errors_of = |set: &[NodeId]| {
            let mut errors = Errors::default();
            for &site in set {
                let (place, activity) = (self.place(site), self.activity(site, effect));
                errors.any = either(errors.any, activity * observability[place]).min(1.0);
                let reached = at_outputs.as_ref().map_or(&[][..], |lists| &lists[place]);
                errors.outputs.extend(reached.iter().map(|&(output, own)| (output, (activity * own).min(1.0))));
            }
            if set.len() > 1 {
                errors.outputs.sort_by_key(|&(output, _)| output);
                let joined = |same: &[(OutputId, f64)]| (same[0].0, same.iter().map(|own| own.1).fold(0.0, either));
                errors.outputs = errors.outputs.chunk_by(|one, next| one.0 == next.0).map(joined).collect();
            }
            errors
        };
        progress.advance(sets.len() as u64)?;
        Ok(sets.iter().map(errors_of).collect())
    }

    /// For the place of each site: its observability at each output that it has a path to, were only that one observed.
    fn at_each_output(&self, sites: &[NodeId], progress: &Progress) -> Result<Lists<(OutputId, f64)>> {
        let mut is_site = vec![false; self.len()];
        sites.iter().for_each(|&site| is_site[self.place(site)] = true);
        // The passes keep to the sites' cones, so that a few sites of a large circuit cost little.
        let (mut is_in_cone, mut pins, mut scratch) = (is_site.clone(), Lists::default(), Vec::new());
        for place in ids::<Rank>(self.len()) {
            let is_reached = self.pins[place].iter().any(|pin| is_in_cone[pin.driver]);
            let gains = is_reached.then(|| self.pin_gains(place, &mut scratch)).into_iter().flatten();
            pins.push(gains.filter(|&(driver, _)| is_in_cone[driver]));
            is_in_cone[place] |= is_reached;
        }
        let driven = |place: Rank| self.outputs[place].iter().map(move |&output| (output, place));
        let mut outputs = Vec::from_iter(ids(self.len()).filter(|&place: &Rank| is_in_cone[place]).flat_map(driven));
        outputs.sort_unstable();

        // The queue gives the lowest number first, and a pass needs the highest.
        let mirrored = |place: Rank| Rank::new(self.len() - 1 - place.index());
        let pass = |(queue, observability): &mut (Queue<Rank>, Vec<f64>), &(output, root): &(OutputId, Rank)| {
            let mut found = Vec::new();
            observability[root] = 1.0;
            queue.push(mirrored(root));
            while let Some(place) = queue.pop().map(mirrored) {
                let own = std::mem::take(&mut observability[place]);
                found.extend(is_site[place].then_some((place, own)));
                for &(driver, gain) in &pins[place] {
                    observability[driver] = either(observability[driver], gain * own);
                    queue.push(mirrored(driver));
                }
            }
            progress.check().map(|()| (output, found))
        };
        let start = || (Queue::new(self.len()), vec![0.0; self.len()]);
        let passes: Vec<_> = outputs.par_iter().map_init(start, pass).collect::<Result<_>>()?;
        let pairs =
            passes.iter().flat_map(|(output, found)| found.iter().map(|&(place, own)| (place.index(), (*output, own))));
        Ok(Lists::grouped(self.len(), pairs))
    }
}
