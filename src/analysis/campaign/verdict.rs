//! What a campaign keeps of each fault.

use super::CampaignClass;
use crate::fault::Timing;
use crate::keyword::keywords;
use crate::solve::experiment::proofs::Proof;

keywords! {
    /// What became of a faulty run that ends when it is [done](super::CampaignOptions::done).
    pub enum CampaignOutcome("outcome") {
        /// It was done in the same cycle as the fault-free run, with the same results.
        Masked = "masked",
        /// It was done in another cycle, with the same results.
        Mistimed = "mistimed",
        /// It was done with other results, or with more or fewer.
        Corrupted = "corrupted",
        /// It was not done by the timeout.
        Hung = "hung",
        /// It raised an alarm.
        Detected = "detected",
    }
}

impl CampaignOutcome {
    pub(crate) const ALL: [CampaignOutcome; 5] =
        [Self::Masked, Self::Mistimed, Self::Corrupted, Self::Hung, Self::Detected];

    /// Of those that share a class, from the worst to the best.
    const BY_SEVERITY: [CampaignOutcome; 5] =
        [Self::Corrupted, Self::Hung, Self::Detected, Self::Mistimed, Self::Masked];
}

/// A campaign keeps one for each row, so it is small.
#[derive(Clone, Copy, Debug)]
pub(super) struct Verdict {
    pub class: CampaignClass,
    pub is_unknown: bool,
    outcome: Option<CampaignOutcome>,
    /// The cycles of the first error and the first alarm, or `NEVER`. With an outcome, the second is the run's last
    /// cycle, which is that of the alarm if there was one.
    cycles: [u32; 2],
    /// The position of the first alarm among all, if one was raised.
    alarm: u16,
    /// The position of the test that it is from.
    test: u16,
    /// If one was attempted.
    pub proof: Option<Proof>,
}

impl Verdict {
    const NEVER: u32 = u32::MAX;

    /// An alarm is its cycle, and its position among all.
    pub fn new(class: CampaignClass, first_error: Option<u32>, first_alarm: Option<(u32, u16)>) -> Self {
        let (first_alarm, alarm) = first_alarm.unzip();
        let cycles = [first_error, first_alarm].map(|own| own.unwrap_or(Self::NEVER));
        Verdict { class, is_unknown: false, outcome: None, cycles, alarm: alarm.unwrap_or(0), test: 0, proof: None }
    }

    /// The same, for a run that ended in that way and in that cycle.
    pub fn ended(self, outcome: CampaignOutcome, last_cycle: u32) -> Self {
        let class = if outcome == CampaignOutcome::Hung { CampaignClass::DangerousUndetected } else { self.class };
        Verdict { class, outcome: Some(outcome), cycles: [self.cycles[0], last_cycle], ..self }
    }

    /// The cycles of the first error and the first alarm.
    pub fn firsts(self) -> [Option<u64>; 2] {
        let [error, alarm] = self.cycles.map(|cycle| (cycle != Self::NEVER).then_some(cycle.into()));
        [error, alarm.filter(|_| self.outcome.is_none_or(|outcome| outcome == CampaignOutcome::Detected))]
    }

    /// The position of the alarm that was raised first.
    pub fn alarm(self) -> Option<usize> {
        self.firsts()[1].map(|_| self.alarm.into())
    }

    /// The outcome and the last cycle.
    pub fn ending(self) -> Option<(CampaignOutcome, u64)> {
        self.outcome.map(|outcome| (outcome, self.cycles[1].into()))
    }

    /// Whether it is that of an upset which did no harm until the program was done. Such a one counts as safe.
    pub fn is_over(self, timing: Timing) -> bool {
        timing.is_transient() && matches!(self.outcome, Some(CampaignOutcome::Masked | CampaignOutcome::Mistimed))
    }

    /// Whether no test has classified the fault.
    pub fn is_open(self, timing: Timing) -> bool {
        matches!(self.class, CampaignClass::Latent | CampaignClass::Unobserved) && !self.is_over(timing)
    }

    /// A proof holds for all unknown values.
    pub fn after(self, proof: Proof) -> Self {
        let closed = Verdict { class: CampaignClass::Safe, is_unknown: false, ..self };
        Verdict { proof: Some(proof), ..if proof.holds() { closed } else { self } }
    }

    pub fn in_test(self, test: usize) -> Self {
        Verdict { test: test as u16, ..self }
    }

    pub fn test(self) -> usize {
        self.test.into()
    }

    /// Whether its test did anything to the fault that another might not have.
    pub fn is_of_a_test(self) -> bool {
        self.class.is_dangerous() || matches!(self.class, CampaignClass::AlarmOnly | CampaignClass::Latent)
    }

    /// Whether a further test could give a worse one.
    pub fn can_worsen(self) -> bool {
        self.rank_among_tests() > (0, 0, false)
    }

    /// The worse of this and that of a later test. Of equals it is this.
    pub fn worse_of_tests(self, later: Verdict) -> Self {
        std::cmp::min_by_key(self, later, |own| own.rank_among_tests())
    }

    /// One test that raises an alarm detects a fault, however many others never show it.
    fn rank_among_tests(self) -> (usize, usize, bool) {
        use CampaignClass::*;
        let shown = [DangerousUndetected, DangerousDetected, AlarmOnly].into_iter();
        let class = shown.chain(CampaignClass::BY_SEVERITY).position(|class| class == self.class);
        let outcome = CampaignOutcome::BY_SEVERITY.iter().position(|&outcome| Some(outcome) == self.outcome);
        (class.unwrap_or(0), outcome.unwrap_or(0), self.is_unknown)
    }

    /// Takes in the verdict under another choice of the unknown values.
    pub fn take_worse(&mut self, other: Verdict) {
        if (other.class, other.outcome) != (self.class, self.outcome) {
            let rank = |own: &Verdict| {
                let class = CampaignClass::BY_SEVERITY.iter().position(|&class| class == own.class);
                // A late run is worse than a masked one, whatever is left in their states.
                let is_masked = own.outcome == Some(CampaignOutcome::Masked);
                (
                    is_masked,
                    class,
                    CampaignOutcome::BY_SEVERITY.iter().position(|&outcome| Some(outcome) == own.outcome),
                )
            };
            *self = Verdict { is_unknown: true, ..std::cmp::min_by_key(*self, other, rank) };
        }
    }
}
