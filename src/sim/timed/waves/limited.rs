//! Gates that pass pulses shorter than their delay, as SDF's `PATHPULSE` and `PATHPULSEPERCENT` allow.
//!
//! Such a gate may have several changes on their way in one vector. When its function changes back, the latest of them
//! is called off only if the pulse at the output would be shorter than the limit.

use super::{Wave, Waves};
use crate::sim::timed::circuit::StageId;
use crate::sim::timed::words::Word;
use crate::timing::Femtoseconds;

/// A change of the output that is on its way.
struct Pending<W> {
    time: Femtoseconds,
    lanes: W,
    /// The vectors in which it may still be called off.
    open: W,
}

impl<W: Word> Waves<'_, W> {
    /// Goes through the changes of the pins in time. `value` is the gate's function.
    #[inline(always)]
    pub(super) fn simulate_with_limits(&mut self, stage: StageId, mut value: W) -> Option<Wave> {
        let (first, circuit) = (self.times.len(), self.circuit);
        let (mut pending, mut parts) = (Vec::<Pending<W>>::new(), Vec::new());
        loop {
            let now = self.cursors.iter().fold(Femtoseconds::MAX, |earliest, cursor| earliest.min(cursor.time));
            for come in pending.drain(..pending.partition_point(|own| own.time <= now)) {
                self.record(first, come.time, come.lanes);
            }
            if now == Femtoseconds::MAX {
                return self.finish(first, 0);
            }
            self.advance(now);
            let mut changed = self.gate.evaluate() ^ value;
            value = value ^ changed;
            for cursor in self.cursors.iter().filter(|cursor| cursor.has_just_changed) {
                let (pin, wave) = (cursor.pin, cursor.wave);
                let lanes = changed & self.toggles[wave.first as usize - 1] & self.masks[wave.mask as usize];
                self.gate.split(pin, lanes, value, |delay, part| {
                    parts.push((delay, circuit.allowance(stage, pin, delay), part))
                });
            }
            // Of pins that change together, the quickest counts.
            parts.sort_unstable_by_key(|&(delay, allowance, _)| (delay, -allowance));
            for (delay, allowance, part) in parts.drain(..) {
                let mut lanes = part & changed;
                changed = changed ^ lanes;
                for earlier in &mut pending {
                    let ended = earlier.open & lanes;
                    earlier.open = earlier.open ^ ended;
                    if earlier.time - now > allowance {
                        (earlier.lanes, lanes) = (earlier.lanes ^ ended, lanes ^ ended);
                    }
                }
                if lanes.any() {
                    let time = now + delay;
                    pending
                        .insert(pending.partition_point(|own| own.time <= time), Pending { time, lanes, open: lanes });
                }
            }
        }
    }
}
