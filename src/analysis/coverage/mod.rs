//! Which stuck-at faults a set of patterns shows, with the flip-flops cut.

mod generate;
mod result;
mod scan;
#[cfg(test)]
mod tests;
mod top_up;

pub(crate) use result::{Asked, Graded, Status};
pub use result::{Coverage, CoverageClass, CoverageRow};
use scan::Grader;
use top_up::Settler;

use crate::error::{Error, Remedy, Result};
use crate::fault::{FaultSite, Selection, Site, StuckAt, representatives};
use crate::harness::Harness;
use crate::netlist::{Logic, Netlist, NodeId};
use crate::progress::Progress;
use crate::solve::{Effort, Exits, Grading, check_strobes, check_vectors};
use crate::stats::Notes;
use crate::workload::unknown::further_fills;
use crate::workload::{Conditions, Fill, Observer, Patterns, Workload};

/// The settings of [`coverage`]. Start from the default and change fields.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct CoverageOptions {
    /// The patterns to grade. Without any, random ones are. Those from STIL are graded as a tester runs them.
    #[serde(skip)]
    pub patterns: Option<Patterns>,
    /// The number of random patterns; 65,536 by default. With `top_up` it may be 0.
    pub vectors: u64,
    /// The probability of a 1 at the named inputs and flip-flops of random patterns.
    #[serde(skip)]
    pub input_probabilities: Vec<(String, f64)>,
    /// The kinds of site that can be stuck. By default, all.
    pub sites: Vec<Site>,
    /// Whether to list one fault of each structural equivalence class.
    pub collapse: bool,
    /// Whether to generate patterns for the faults that these miss. They keep resets released, and inputs whose
    /// probability is 0 or 1 at that value.
    #[serde(skip)]
    pub top_up: bool,
    /// Whether the top-up starts with the random patterns, so that it is a whole test.
    pub with_random: bool,
    /// Bounds the search for proofs of redundancy: for all faults together, or with `top_up` for each.
    /// It is 4,194,304 by default, and 0 proves only that a site has no path to an output.
    pub budget: u64,
    /// The same seed gives the same results on any CPU and any number of threads.
    pub seed: u64,
    /// What is observed, and which sites can fail.
    #[serde(flatten)]
    pub conditions: Conditions,
    /// Follows and cancels the run.
    #[serde(skip)]
    pub progress: Progress,
}

impl Default for CoverageOptions {
    fn default() -> Self {
        let Effort { vectors, budget, seed, progress, .. } = Effort::default();
        CoverageOptions {
            patterns: None,
            vectors,
            input_probabilities: Vec::new(),
            sites: vec![Site::Inputs, Site::FlipFlops, Site::Gates, Site::Pins],
            collapse: false,
            top_up: false,
            with_random: false,
            budget,
            seed,
            conditions: Conditions::default(),
            progress,
        }
    }
}

/// The first pattern that shows each stuck-at fault, or else, where the budget allows, the proof that none can.
///
/// It runs on the current [rayon](https://docs.rs/rayon) thread pool.
///
/// ```
/// use errprop::{CoverageClass, CoverageOptions};
///
/// let netlist = errprop::parse("a.bench", "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nn = AND(a, b)\ny = OR(a, n)")?;
/// let coverage = errprop::coverage(&netlist, &CoverageOptions::default())?;
/// assert_eq!((coverage.count(CoverageClass::Redundant), coverage.test_coverage()), (4, Some(1.0)));
/// # Ok::<(), errprop::Error>(())
/// ```
pub fn coverage<'a>(netlist: &'a Netlist, options: &CoverageOptions) -> Result<Coverage<'a>> {
    let CoverageOptions { ref conditions, ref progress, seed, .. } = *options;
    let (mut notes, given) = (Notes::assuming(netlist.assumptions()), options.patterns.as_ref());
    let recording = given.and_then(|patterns| patterns.recording.as_deref());
    if let Some(waveform) = recording.filter(|own| own.scan.is_none() && !netlist.flip_flops().is_empty()) {
        return Err(Error::input(format!(
            "{} is a functional run, which neither loads nor unloads the flip-flops of {}; \
             `campaign` grades such a run, and `coverage` grades scan patterns",
            waveform.file,
            netlist.name()
        )));
    }
    if options.with_random && (given.is_some() || !options.top_up) {
        return Err(
            Error::options("only a top-up of random patterns can start with them").or(Remedy::LeaveOut("with_random"))
        );
    }
    let is_from_nothing = options.top_up && given.map_or(options.vectors == 0, Patterns::is_empty);
    let given = given.filter(|_| !is_from_nothing);
    if !is_from_nothing {
        check_vectors(options.vectors)?;
    }
    // Beside the user's patterns, a reset binds only the top-up.
    let resets = if options.top_up && given.is_some() { Vec::new() } else { conditions.resets.clone() };
    let conditions = &Conditions { resets, find_resets: false, ..conditions.clone() };
    let workload = Workload { probabilities: &options.input_probabilities, patterns: given, conditions, seed };
    let uncut = |error: Error| error.instead_of("cycles", "a campaign runs a trace");
    let cut = workload.cut(netlist, &mut notes).map_err(uncut)?;
    let stimulus = cut.stimulus(netlist).map_err(uncut)?;
    let patterns = match given {
        Some(patterns) => patterns.window(conditions.start, conditions.stop)?,
        None => 0..if is_from_nothing { 0 } else { options.vectors },
    };

    let start =
        top_up::random_patterns(netlist, stimulus.vectors(seed), if options.with_random { patterns.end } else { 0 })?;

    Site::refuse_memories(&options.sites)?;
    let selection = Selection::new(netlist, &conditions.only, &conditions.exclude)?;
    let sites: Vec<FaultSite> = FaultSite::all(netlist, &options.sites).filter(|&site| selection.has(site)).collect();
    let observer = Observer::new(netlist, conditions, true)?;
    observer.note_macros(netlist, &mut notes);
    let (filled, open_constants) = (workload.with_constants(netlist, &mut notes), workload.open_constants(netlist));
    // A top-up makes patterns of its own, and STIL says itself when outputs are compared.
    if given.is_none_or(|given| !options.top_up && given.scan().is_none()) {
        check_strobes(&filled, &stimulus, &observer, seed)?;
    }
    let harness = Harness::observed(&filled, &sites, &observer);
    let (mut faults, stuck) = list(&harness, &sites, options.collapse);
    let logic = Logic::whole(&harness.netlist);
    let firsts = match given.zip(given.and_then(Patterns::scan)) {
        Some((given, test)) => {
            if let Some(setting) =
                [("initial", conditions.initial), ("unknown", conditions.unknown)].iter().find(|it| it.1 != Fill::Open)
            {
                let cause = format!("a fault counts only if it shows whatever {} leaves open", test.file);
                return Err(Error::options(cause).or(Remedy::LeaveOut(setting.0)));
            }
            let (tapped, columns) = (Harness::new(netlist, sites.iter().copied()), given.columns_for(netlist)?);
            let stuck = Vec::from_iter(faults.iter().map(|fault| (tapped.node(fault.site), fault.value)));
            // A budget that is set low to skip proofs must not lose detections.
            let budget = options.budget.max(CoverageOptions::default().budget);
            let grader = Grader::new(&tapped.netlist, (test, &columns), patterns.clone(), &observer, progress)?;
            grader.first_detections(&stuck, budget, &mut notes)?
        }
        None => {
            let grading = Grading { vectors: stimulus.vectors(seed), count: patterns.end - patterns.start, progress };
            let mut firsts = grading.first_vectors(&harness.netlist, &logic, &stuck)?;
            // A fault must also show with other values for the constants at X.
            for ones in further_fills(open_constants.clone(), netlist, grading.count.div_ceil(64) as f64) {
                let other = ones.netlist(&harness.netlist);
                let others = grading.first_vectors(&other, &Logic::whole(&other), &stuck)?;
                firsts.iter_mut().zip(others).for_each(|(own, other)| *own = own.zip(other).map(|(a, b)| a.max(b)));
            }
            firsts.into_iter().map(|first| Some(patterns.start + first?)).collect()
        }
    };
    let (exits, mut missed) = (Exits::new(netlist, &observer), Vec::new());
    let meets_unknown = meeting(&harness.netlist, &open_constants);
    for (index, (fault, first)) in faults.iter_mut().zip(firsts).enumerate() {
        // A proof under the cut says nothing of what a fault does to a clock, to state that is not observed, or with
        // other values for the constants at X.
        let is_unseen = exits.has(fault.site) || meets_unknown[stuck[index].0.index()];
        let untestable = if is_unseen { Status::Unseen } else { Status::Redundant };
        fault.status = first.map_or(untestable, Status::Detected);
        missed.extend(first.is_none().then_some((index, stuck[index])));
    }
    let top_up =
        Settler { harness: &harness.netlist, logic: &logic, options }.settle(netlist, start, missed, &mut faults)?;
    let numbers = options.patterns.as_ref().and_then(Patterns::distinct_numbers).map(Vec::from);
    let mut coverage = Coverage { netlist, faults, patterns, numbers, top_up, notes, asked: Asked::of(options) };
    coverage.warn_of_open_proofs(options);
    Ok(coverage)
}

/// Both faults of each site, or one of each class, and where they are in the harness.
fn list(harness: &Harness, sites: &[FaultSite], collapse: bool) -> (Vec<Graded>, Vec<StuckAt>) {
    let faults = sites.iter().flat_map(|&site| [false, true].map(|value| Graded { site, value, status: Status::Open }));
    let stuck: Vec<StuckAt> =
        sites.iter().map(|&site| harness.node(site)).flat_map(|node| [(node, false), (node, true)]).collect();
    let is_listed = if collapse { representatives(&harness.netlist, &stuck) } else { vec![true; stuck.len()] };
    faults.zip(stuck).zip(is_listed).filter_map(|(fault, is_listed)| is_listed.then_some(fault)).unzip()
}

/// For each node, whether it has a path to an output that one of the sources has a path to.
fn meeting(netlist: &Netlist, sources: &[NodeId]) -> Vec<bool> {
    let mut is_reached = vec![false; netlist.node_count()];
    sources.iter().for_each(|source| is_reached[source.index()] = true);
    for &node in netlist.order() {
        is_reached[node.index()] |= netlist.pins(node).iter().any(|pin| is_reached[pin.index()]);
    }
    netlist.fan_in(netlist.scan_outputs().iter().map(|output| output.node).filter(|node| is_reached[node.index()]))
}
