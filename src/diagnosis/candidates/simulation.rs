//! The method `simulation`, from start to end: it sets up the problem, runs the [search](super::search), and names the
//! result.
//!
//! The search finds *explanations*: sets of defects, each with its mode. A candidate names only the sites. So its
//! weight is the sum over all explanations at those sites, and it is shown with the likeliest modes.

use foldhash::HashMap;

use super::search::{Explanation, Search};
use crate::diagnosis::defect::{Defect, Mode};
use crate::diagnosis::evidence::Evidence;
use crate::diagnosis::evidence::sites::Sites;
use crate::diagnosis::options::{Behaviour, DiagnoseOptions};
use crate::diagnosis::ranked::{Candidate, Found, Misfit, are_tied, ln_sum};
use crate::diagnosis::score::context::{Context, Problem};
use crate::diagnosis::score::counter::Chances;
use crate::diagnosis::score::prior::Prior;
use crate::diagnosis::suggest::{self, Leader};
use crate::diagnosis::{GateId, unexplained};
use crate::error::{Error, Remedy, Result, Warning};
use crate::fault::{FaultSite, Pin};
use crate::harness::Harness;
use crate::index::{Id, LutId};
use crate::netlist::Netlist;

const DEFAULT_MAX_FAULTS: usize = 8;

/// Hands `work` the circuit without defects beside the log, and the prior of all defects.
fn with_healthy<T>(
    evidence: &Evidence,
    options: &DiagnoseOptions,
    work: impl FnOnce(&Context, &Prior) -> Result<T>,
) -> Result<T> {
    let netlist = evidence.circuit.netlist;
    let pins = if options.fault_model.is_none() { Pin::all(netlist) } else { Vec::new() };
    let harness = Harness::new(netlist, pins.iter().copied().map(FaultSite::Pin));
    let sites = Sites::new(netlist, &harness, &pins);
    let problem = Problem::new(evidence, &sites);
    work(&Context::new(&problem, Vec::new())?, &Prior::new(&sites, evidence.bits(), options))
}

/// The logarithm of the prior times the likelihood of the log's best explanation, by one defect or by several.
pub(crate) fn best_weight(evidence: &Evidence, allows_several: bool, options: &DiagnoseOptions) -> Result<f64> {
    let max_faults = if allows_several { DEFAULT_MAX_FAULTS } else { 1 };
    with_healthy(evidence, options, |healthy, prior| Search::new(healthy, prior, max_faults, options).best_weight())
}

/// The candidates name the netlist's nodes.
pub(crate) fn diagnose(evidence: &Evidence, options: &DiagnoseOptions) -> Result<Found> {
    with_healthy(evidence, options, |healthy, prior| candidates(healthy, prior, options))
}

fn candidates(healthy: &Context, prior: &Prior, options: &DiagnoseOptions) -> Result<Found> {
    let (evidence, sites) = (healthy.problem.evidence, healthy.problem.sites);
    let netlist = evidence.circuit.netlist;
    let max_faults = options.max_faults.unwrap_or(DEFAULT_MAX_FAULTS);
    let mut search = Search::new(healthy, prior, max_faults, options);
    let (explanations, failing_bits) = (search.run()?, healthy.mismatches.total());
    let Some(best) = explanations.first() else {
        return Err(Error::input(format!("no modelled defect fits any of the log's {failing_bits} failing bits")));
    };
    if options.max_faults.is_some() && search.needs_more(best)? {
        return Err(unexplained(max_faults).within("no modelled defect fits"));
    }

    let (mut found, tallies) = (Found { is_cut: search.is_cut, ..Found::default() }, tallies(sites, &explanations));
    if found.is_cut {
        found.warnings.push(Warning::new("the search is cut short: the budget ran out").or(Remedy::Raise("budget")));
    }
    for Tally { gates, likeliest, weight, .. } in &tallies {
        let defects: Vec<Defect> = likeliest.iter().map(|end| end.canonical()).collect();
        let fit = if defects.iter().any(|defect| defect.mode.is_by_chance()) { search.fit(&defects)? } else { None };
        let chances = fit.map_or_else(|| vec![Chances::default(); defects.len()], |fit| fit.chances);
        let behaviours = likeliest.iter().map(|&defect| behaviour(sites, defect)).collect::<Option<_>>();
        let mut candidate = Candidate::new(gates.clone(), behaviours.unwrap_or_default(), *weight);
        candidate.terminals =
            likeliest.iter().filter(|end| netlist.function(sites.site(end.node).owner).is_none()).count();
        candidate.modes =
            likeliest.iter().zip(chances).map(|(&end, chances)| spelled(netlist, sites, end, chances)).collect();
        found.candidates.push(candidate);
    }

    let leader = tallies.iter().reduce(|best, next| if next.weight > best.weight { next } else { best });
    let leading: Vec<Defect> = leader.iter().flat_map(|tally| &tally.likeliest).map(|end| end.canonical()).collect();
    let modelled: Vec<Defect> = leading.iter().copied().filter(|defect| defect.mode != Mode::Random).collect();
    let mut mismatches =
        |defects: &[Defect]| search.fit(defects).map(|fit| fit.map_or(failing_bits, |fit| fit.mismatches));
    let unexplained = mismatches(&leading)?;
    let only_random = mismatches(&modelled)?.saturating_sub(unexplained);
    found.misfit = (unexplained + only_random > 0).then_some(Misfit { unexplained, only_random, failing_bits });
    found.is_reproduced = found.misfit.is_none() && matches!(leading[..], [only] if !only.mode.is_by_chance());

    if options.suggest > 0 {
        let leader =
            |one: &Explanation| Leader { defects: one.defects.clone(), score: (one.weight - best.weight).exp() };
        found.suggestions = Some(suggest::vectors(evidence, &sites.circuit, explanations.iter().map(leader), options)?);
    }
    Ok(found)
}

/// A candidate's explanations, summed.
struct Tally {
    gates: Vec<GateId>,
    /// The best variant of the likeliest modes, gate by gate, and the weight of all variants of those modes.
    likeliest: Vec<Defect>,
    of_likeliest: f64,
    weight: f64,
}

/// The ways to name each defect by one of its ends, in the order of the netlist.
fn namings(sites: &Sites, defects: &[Defect]) -> Vec<Vec<Defect>> {
    let mut namings = vec![Vec::new()];
    for defect in defects {
        namings = defect.ends().flat_map(|end| namings.iter().map(move |ends| [ends, &[end][..]].concat())).collect();
    }
    namings.iter_mut().for_each(|ends| ends.sort_by_key(|end| sites.site(end.node).owner));
    namings
}

/// `explanations` come best first.
fn tallies(sites: &Sites, explanations: &[Explanation]) -> Vec<Tally> {
    let without_partner = |&end: &Defect| match end.mode {
        Mode::Bridge(kind, _) => Defect { mode: Mode::Bridge(kind, LutId::NONE), ..end },
        _ => end,
    };
    let (mut by_modes, mut position_of) = (Vec::<Explanation>::new(), HashMap::default());
    for explanation in explanations {
        for ends in namings(sites, &explanation.defects) {
            let key: Vec<Defect> = ends.iter().map(without_partner).collect();
            let position = *position_of.entry(key).or_insert(by_modes.len());
            match by_modes.get_mut(position) {
                Some(known) => known.weight = ln_sum(known.weight, explanation.weight),
                None => by_modes.push(Explanation { defects: ends, weight: explanation.weight }),
            }
        }
    }
    by_modes.sort_by(|one, other| other.weight.total_cmp(&one.weight));

    let (mut tallies, mut position_of) = (Vec::<Tally>::new(), HashMap::default());
    for Explanation { defects, weight } in by_modes {
        let gates: Vec<GateId> = defects.iter().map(|end| GateId::new(sites.site(end.node).owner.index())).collect();
        let position = *position_of.entry(gates.clone()).or_insert(tallies.len());
        match tallies.get_mut(position) {
            Some(known) => known.weight = ln_sum(known.weight, weight),
            None => tallies.push(Tally { gates, likeliest: defects, of_likeliest: weight, weight }),
        }
    }
    // Equivalent faults would else be ordered by how many lesser modes their sites happen to have.
    for tied in tallies.chunk_by_mut(|one, next| are_tied(one.of_likeliest, next.of_likeliest)) {
        let sum = tied.iter().map(|tally| tally.weight).fold(f64::NEG_INFINITY, ln_sum);
        let mean = sum - (tied.len() as f64).ln();
        tied.iter_mut().for_each(|tally| tally.weight = mean);
    }
    tallies
}

fn behaviour(sites: &Sites, defect: Defect) -> Option<Behaviour> {
    match defect.mode {
        Mode::Lasting(effect) if sites.site(defect.node).pin.is_none() => Some(Behaviour::with(effect)),
        Mode::Random => Some(Behaviour::Random),
        _ => None,
    }
}

fn spelled(netlist: &Netlist, sites: &Sites, defect: Defect, Chances { acted, idle }: Chances) -> String {
    match (defect.mode, sites.site(defect.node).pin) {
        (Mode::Lasting(effect), Some(pin)) => format!("{} {}", pin.name(netlist), Behaviour::with(effect)),
        (Mode::Lasting(effect), None) => Behaviour::with(effect).to_string(),
        (Mode::Intermittent(effect), _) => {
            let rate = (acted + 1) as f64 / (acted + idle + 2) as f64;
            // Two digits of the rate, or the first one of what it lacks of 1.
            let decimals = f64::max(1.0 - rate.log10().floor(), -(1.0 - rate).log10().floor()) as usize;
            format!("{}@{}", Behaviour::with(effect), format!("{rate:.decimals$}").trim_end_matches('0'))
        }
        (Mode::Random, _) => Behaviour::Random.to_string(),
        (Mode::As(kind), _) => format!("as {}", kind.name()),
        (Mode::Bridge(kind, other), _) => format!("bridge {kind} {}", netlist.name_of(sites.site(other).owner)),
    }
}
