//! What `harden` chooses for each target, as data for `hardening.js`.

use serde_json::{Value, json};

use super::Page;
use super::figures::Plot;
use crate::analysis::{Candidate, HardeningGoal, choose, percent};
use crate::report::plots;

/// The steps of the target in percent: where the best choice is the first few sites, and where it needs a search.
const FINE_STEP: usize = 1;
const COARSE_STEP: usize = 5;

impl Page {
    /// Adds the section, with its curve and the `further` plots. `described` gives a candidate's position among the
    /// page's sites, and the figures of its row, of which the first is the number of sites that it stands for.
    pub(super) fn add_hardening(
        &mut self,
        candidates: &[Candidate],
        described: impl Fn(usize) -> (usize, Vec<Value>),
        further: Vec<Plot>,
    ) {
        let ranked = choose(candidates, HardeningGoal::Share(1.0)).ranked;
        let full_cost: f64 = candidates.iter().map(|own| own.cost).sum();
        let row = |&(at, _): &(usize, f64)| -> Value {
            let ((site, figures), own) = (described(at), &candidates[at]);
            [site.into(), own.cost.into(), own.failures().into()].into_iter().chain(figures).collect()
        };
        let is_even = ranked.iter().all(|&(at, _)| candidates[at].cost == candidates[ranked[0].0].cost);
        let step = if is_even { FINE_STEP } else { COARSE_STEP };
        let mut rank_of = vec![0; candidates.len()];
        ranked.iter().enumerate().for_each(|(rank, &(at, _))| rank_of[at] = rank);
        // How many of the first candidates it takes, and the ranks of the others.
        let choice = |percent: usize| {
            let share = percent as f64 / 100.0;
            if is_even {
                let short_of_it = ranked.partition_point(|&(_, cumulative)| cumulative < share * (1.0 - 1e-12));
                return json!([ranked.len().min(short_of_it + usize::from(percent > 0)), []]);
            }
            let chosen = choose(candidates, HardeningGoal::Share(share)).ranked;
            let ranks = Vec::from_iter(chosen.iter().map(|&(at, _)| rank_of[at]));
            let first = ranks.iter().zip(0..).take_while(|&(&rank, position)| rank == position).count();
            json!([first, ranks[first..]])
        };
        let data = [
            ("rows", ranked.iter().map(row).collect()),
            ("failureRate", json!(candidates.iter().map(Candidate::failures).sum::<f64>())),
            ("fullCost", json!(full_cost)),
            ("step", json!(step)),
            ("choices", (0..=100).step_by(step).map(choice).collect()),
        ];
        self.set("hardening", Value::from_iter(data));

        let shares = ranked.iter().scan(0.0, |spent, &(at, cumulative)| {
            *spent += candidates[at].cost;
            Some(((*spent / full_cost.max(f64::MIN_POSITIVE)).min(1.0), cumulative))
        });
        let caption = "Hardening the best sites first. One fault at a time; a hardened site does not fail.";
        let reading =
            |cost, removed| format!("{} of the cost removes {} of the failure rate", percent(cost), percent(removed));
        let curve = Plot::new("hardening", caption, plots::hardening(shares, reading));
        self.add_figures(include_str!("assets/sections/hardening.html"), [curve].into_iter().chain(further).collect());
    }
}
