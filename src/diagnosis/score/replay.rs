//! The weight of a set of defects: their prior, times the likelihood of the log when they are simulated on its tests.
//!
//! A defect that acts by chance is taken to have acted in the tests in which that fits better. Its rate, and the rate
//! of the bits that still mismatch, are integrated out.

use super::context::Context;
use super::counter::{Chances, Change, Counter};
use super::prior::{Prior, ln_acting};
use crate::diagnosis::defect::{Defect, Injector};
use crate::error::Result;
use crate::sim::Force;
use crate::simd::Line;

pub(crate) struct Fit {
    /// In logarithms.
    pub weight: f64,
    pub mismatches: usize,
    /// For each defect; none for one that always acts.
    pub chances: Vec<Chances>,
    pub forces: Vec<Force>,
}

pub(crate) struct DefectScorer<'a> {
    healthy: &'a Context<'a>,
    prior: &'a Prior<'a>,
    injector: Injector<'a>,
}

impl<'a> DefectScorer<'a> {
    pub fn new(healthy: &'a Context<'a>, prior: &'a Prior<'a>) -> Self {
        DefectScorer { healthy, prior, injector: Injector::new(&healthy.problem.sites.circuit, &healthy.baseline) }
    }

    /// None if its bridges do not settle.
    pub fn fit(&mut self, defects: &[Defect]) -> Result<Option<Fit>> {
        let (problem, fit) = (self.healthy.problem, self.simulate(defects));
        problem.spend(std::mem::take(&mut self.injector.visited));
        let Some(mut fit) = fit else { return Ok(None) };
        if problem.evidence.unknown_inputs.is_some() {
            // A defect may let an unknown value through, and the bits that it reaches are then coins.
            let context = Context::new(problem, fit.forces.clone())?;
            fit.mismatches = context.mismatches.total();
            fit.weight -= context.hidden as f64 * std::f64::consts::LN_2;
        }
        fit.weight += defects.iter().map(|&defect| self.prior.ln_defect(defect)).sum::<f64>();
        fit.weight += self.prior.ln_noise(fit.mismatches);
        Ok(Some(fit))
    }

    /// The weight is only that of the chances so far.
    fn simulate(&mut self, defects: &[Defect]) -> Option<Fit> {
        let lines = self.healthy.problem.lines;
        let [never, always] = [Line::ZERO, !Line::ZERO].map(|tests| vec![tests; lines]);
        let by_chance: Vec<usize> = (0..defects.len()).filter(|&at| defects[at].mode.is_by_chance()).collect();
        let mut acting = vec![always.clone(); defects.len()];
        by_chance.iter().for_each(|&at| acting[at] = never.clone());
        let (mut chances, mut ln_chances) = (vec![Chances::default(); defects.len()], vec![0.0; defects.len()]);
        // Each is decided beside the others as they stand, so several need a second round.
        for &at in by_chance.iter().cycle().take(by_chance.len() * by_chance.len().min(2)) {
            acting[at] = never.clone();
            let idle = self.mismatches(defects, &acting)?;
            let value = self.injector.propagator.value(&self.healthy.baseline, defects[at].node).to_vec();
            acting[at] = always.clone();
            let change = Change::between(&idle, &self.mismatches(defects, &acting)?);
            chances[at] = change.chances(|_| !Line::ZERO);
            ln_chances[at] = ln_acting(defects[at].mode, &change, &value, |_| !Line::ZERO);
            acting[at] = change.helps;
        }
        let forces = self.injector.run(defects, &acting)?;
        let mismatches = self.healthy.mismatches_after(&self.injector.propagator).total();
        Some(Fit { weight: ln_chances.iter().sum(), mismatches, chances, forces })
    }

    fn mismatches(&mut self, defects: &[Defect], acting: &[Vec<Line>]) -> Option<Counter> {
        self.injector.run(defects, acting)?;
        Some(self.healthy.mismatches_after(&self.injector.propagator))
    }
}
