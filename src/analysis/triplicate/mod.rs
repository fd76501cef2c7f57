//! Triple modular redundancy for the sites that `harden` chooses.
//!
//! The netlist is changed (`regions`), written, and read back (`twin`). It is that text which is proved equal to the
//! original (`proof`) and injected into (`trial`).

mod gates;
mod proof;
mod refresh;
mod regions;
#[cfg(test)]
mod tests;
mod trial;
mod twin;

use std::path::PathBuf;

use gates::Added;
use regions::{Blueprint, Redundant};
use trial::Trial;
use twin::Twin;

use super::{HardenOptions, Hardening, HardeningGoal, PredictOptions, harden};
use crate::error::{Error, ErrorKind, Result, Warning, listed};
use crate::fault::Site;
use crate::formats::Reader;
use crate::formats::structure::Structure;
use crate::netlist::{ANY_SITE, Netlist, NodeId};
use crate::stats::{Assumed, Estimate, Notes};
use crate::workload::{Point, substream};

/// Halvings of the budget for sites, to leave room for their voters.
const BISECTIONS: usize = 12;
const MEASUREMENT_STREAM: u64 = u64::MAX - 20;

/// The settings of [`triplicate`]. Start from the default and change fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TriplicateOptions {
    /// Which sites to choose.
    pub harden: HardenOptions,
    /// The Liberty files of the netlist. Voters are made of their cells; without any, each is one gate.
    pub liberty: Vec<PathBuf>,
    /// The name of a further output, which is 1 while the copies at any voter disagree.
    pub alarm_output: Option<String>,
    /// The rates of cells that the netlist does not have yet, and that voters may be made of.
    pub voter_rates: Vec<(String, f64)>,
}

/// A sum over sites of the rate times the probability that a fault shows.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct FailureRate {
    /// In the unit of the rates.
    pub value: f64,
    /// The same sums of the sites' lower and upper ends. An analytic model has none.
    pub interval: Option<(f64, f64)>,
}

impl FailureRate {
    fn of(sites: impl Iterator<Item = (f64, Estimate)>) -> FailureRate {
        sites.fold(FailureRate { value: 0.0, interval: Some((0.0, 0.0)) }, |sum, (rate, own)| FailureRate {
            value: sum.value + rate * own.value(),
            interval: sum.interval.zip(own.interval()).map(|(sum, own)| (sum.0 + rate * own.0, sum.1 + rate * own.1)),
        })
    }
}

/// The result of [`triplicate`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Triplication<'a> {
    /// The chosen sites.
    pub hardening: Hardening<'a>,
    /// The hardened netlist, proved equivalent to the original.
    pub verilog: String,
    /// The nets that have a voter.
    pub voters: usize,
    /// The gates beside the copies: those of voters, of the alarm, and those that refresh flip-flops with an enable.
    pub added_gates: usize,
    /// That of the chosen sites and of the added gates.
    pub cost: f64,
    /// That of the original.
    pub before: FailureRate,
    /// That of the sites which were not chosen, in the original, and that of the added gates.
    pub predicted: FailureRate,
    /// From faults at every site of the hardened netlist, on other random vectors.
    pub measured: FailureRate,
}

/// Chooses sites as [`harden`] does, triplicates them, and adds voters. A cost limit covers the voters too.
///
/// ```
/// use errprop::{HardeningGoal, TriplicateOptions};
///
/// let text = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nn = NOT(a)\ny = XOR(n, b)";
/// let netlist = errprop::parse("example.bench", text)?;
/// let result = errprop::triplicate(&netlist, HardeningGoal::Share(1.0), &TriplicateOptions::default())?;
///
/// assert_eq!(errprop::parse("hard.v", result.verilog)?.summary().gates, 7);
/// // What is left is the one voter.
/// assert_eq!((result.before.value, result.measured.value), (1.0, 0.5));
/// # Ok::<(), errprop::Error>(())
/// ```
pub fn triplicate<'a>(
    netlist: &'a Netlist,
    goal: HardeningGoal,
    options: &TriplicateOptions,
) -> Result<Triplication<'a>> {
    options.harden.predict.execution.check_is_local("a hardened netlist is")?;
    if let Some(memory) = netlist.memories().first() {
        let cause = format!("the hardened netlist would lack the memory `{}`", memory.name);
        // The top cannot be cut.
        let advice = match memory.name.contains('/') {
            true => "cut the module that holds it",
            false => "move it from the top into a module of its own, and cut that",
        };
        return Err(Error::input(cause).or(crate::error::Remedy::With("black_box", advice)));
    }
    let (asked, reader) = (options.harden.asked()?, options.liberty.iter().fold(Reader::new(), Reader::liberty));
    let reader = reader.with_models_of(netlist);
    let blueprint = blueprint(netlist, &asked, &reader, options)?;
    let mut hardening = harden(netlist, goal, &options.harden)?;
    let redundant = within_cost(&blueprint, &mut hardening, goal, options)?;
    let unrated = redundant.added.iter().filter(|added| blueprint.gates_fail && options.rate_of(added).is_none());
    if let kinds @ [_, ..] =
        &Vec::from_iter(std::collections::BTreeSet::from_iter(unrated.map(|added| &*added.kind)))[..]
    {
        let cause = format!("no rate is given for the voters' gates of type {}", listed(kinds));
        return Err(Error::input(cause)
            .about("rates")
            .or(crate::error::Remedy::With("rates", "give one, or a row `*`,")));
    }
    let verilog = redundant.structure.verilog();
    let twin = Twin::read(netlist, &redundant, &verilog, reader)
        .and_then(|twin| proof::prove(netlist, &twin, &asked.progress).map(|()| twin));
    let twin = twin.map_err(|cause| match cause.kind() {
        ErrorKind::Cancelled => cause,
        _ => cause.within("the hardened netlist fails its equivalence check, and is not written"),
    })?;

    let timed = options.harden.glitches.as_ref().map(|glitches| {
        let known = glitches.delays.read(netlist)?;
        Ok::<_, Error>((glitches, glitches.delays.read_derived(&twin.netlist, &twin.origins(), &known)?))
    });
    let trial = Trial::new(netlist, &twin, &asked, timed.transpose()?)?;
    let nodes = hardening.prediction.faults.sites().iter().map(|site| site.net());
    let sites: Vec<_> = nodes.zip(&hardening.sites).collect();
    let failing = if blueprint.gates_fail { &twin.added[..] } else { &[] };
    let rates = || redundant.added.iter().map(|added| options.rate_of(added).unwrap_or(0.0));
    let mut notes = Notes::default();
    let of_added = if failing.is_empty() { Vec::new() } else { trial.inject(failing, asked.seed, &mut notes)? };
    let left_alone = sites.iter().filter(|(node, _)| twin.sites[node.index()].len() == 1);
    let predicted = FailureRate::of(left_alone.map(|(_, row)| (row.rate, row.shows())).chain(rates().zip(of_added)));

    let copies = sites.iter().flat_map(|(node, row)| twin.sites[node.index()].iter().map(|&copy| (copy, row.rate)));
    let (all, rates): (Vec<NodeId>, Vec<f64>) =
        copies.chain(failing.iter().copied().zip(rates())).filter(|&(_, rate)| rate > 0.0).unzip();
    let measured = FailureRate::of(rates.into_iter().zip(trial.inject(
        &all,
        substream(asked.seed, MEASUREMENT_STREAM),
        &mut notes,
    )?));
    let before = FailureRate::of(hardening.sites.iter().map(|row| (row.rate, row.shows())));

    let (voters, added_gates, cost) = (redundant.voters, redundant.added.len(), cost(&hardening, &redundant, options));
    let mut result = Triplication { hardening, verilog, voters, added_gates, cost, before, predicted, measured };
    result.remark(goal, &blueprint, &redundant, &twin.netlist);
    Ok(result)
}

fn blueprint<'a>(
    netlist: &'a Netlist,
    asked: &PredictOptions,
    reader: &Reader,
    options: &'a TriplicateOptions,
) -> Result<Blueprint<'a>> {
    if asked.sites.contains(&Site::Inputs) {
        return Err(Error::options("gates and flip-flops can be triplicated, but no input"));
    }
    let (library, watched) = (reader.library()?, asked.observer(netlist)?.watched);
    let inner: Vec<NodeId> =
        watched.iter().filter_map(|own| if let Point::Net(node) = own.point { Some(node) } else { None }).collect();
    let strobes = watched.iter().filter_map(|own| own.strobe.as_ref()).flat_map(|strobe| strobe.as_gate().1);
    let structure = Structure::lifted(netlist, &library, &Vec::from_iter(strobes.chain(inner.iter().copied())))?;
    Ok(Blueprint {
        netlist,
        structure,
        kit: (!options.liberty.is_empty()).then(|| library.kit()),
        observed: inner.into_iter().map(Into::into).collect(),
        gates_fail: asked.sites.contains(&Site::Gates),
        alarm: options.alarm_output.as_deref(),
    })
}

/// Triplicates the chosen sites. If their voters break a limit on the cost, it chooses fewer.
fn within_cost(
    blueprint: &Blueprint,
    hardening: &mut Hardening,
    goal: HardeningGoal,
    options: &TriplicateOptions,
) -> Result<Redundant> {
    let build = |hardening: &Hardening| {
        let chosen: Result<Vec<NodeId>> = hardening.rows.iter().map(|row| blueprint.netlist.site(row.gate)).collect();
        blueprint.triplicated(&chosen?)
    };
    let redundant = build(hardening)?;
    let HardeningGoal::MaxCost(most) = goal else { return Ok(redundant) };
    if cost(hardening, &redundant, options) <= most {
        return Ok(redundant);
    }
    let (mut enough, mut too_much, mut best) = (0.0, most.min(hardening.full_cost), Vec::new());
    for _ in 0..BISECTIONS {
        let budget = (enough + too_much) / 2.0;
        hardening.choose(HardeningGoal::MaxCost(budget));
        match cost(hardening, &build(hardening)?, options) <= most {
            true => (enough, best) = (budget, hardening.rows.clone()),
            false => too_much = budget,
        }
    }
    (hardening.rows, hardening.is_optimal) = (best, false);
    build(hardening)
}

fn cost(hardening: &Hardening, redundant: &Redundant, options: &TriplicateOptions) -> f64 {
    let added = redundant.added.iter().map(|added| of_kind(&options.harden.costs, added).or(added.area).unwrap_or(1.0));
    hardening.rows.iter().map(|row| row.cost).chain(added).fold(0.0, |sum, cost| sum + cost)
}

/// The value of the gate's type, else that of `*`.
fn of_kind<'a>(named: impl IntoIterator<Item = &'a (String, f64), IntoIter: Clone>, added: &Added) -> Option<f64> {
    let named = named.into_iter();
    [&added.kind, ANY_SITE]
        .into_iter()
        .find_map(|wanted| named.clone().find(|(name, _)| name.eq_ignore_ascii_case(wanted)))
        .map(|&(_, value)| value)
}

impl TriplicateOptions {
    fn rate_of(&self, added: &Added) -> Option<f64> {
        of_kind(self.harden.rates.iter().chain(&self.voter_rates), added).or(self
            .harden
            .rates
            .is_empty()
            .then_some(1.0))
    }
}

impl Triplication<'_> {
    /// Adds to the notes what a user must know before trusting the netlist.
    fn remark(&mut self, goal: HardeningGoal, blueprint: &Blueprint, redundant: &Redundant, hardened: &Netlist) {
        let (netlist, notes) = (blueprint.netlist, &mut self.hardening.prediction.notes);
        if !blueprint.gates_fail && !redundant.added.is_empty() {
            notes.assumptions.add(Assumed::Voters, "voters do not fail, as no gate does");
        }
        let is_gated = |state: &NodeId| {
            let clock = netlist.control(netlist.flip_flop_position(*state)).clock.map(|clock| clock.net);
            let source =
                std::iter::successors(clock, |&net| if let [only] = netlist.pins(net) { Some(*only) } else { None })
                    .last();
            source.is_some_and(|source| netlist.pins(source).len() > 1)
        };
        let copied = netlist
            .flip_flops()
            .iter()
            .map(|own| own.state)
            .filter(|&state| redundant.copies.contains_key(&state.into()));
        let mut slow: Vec<NodeId> = copied.filter(is_gated).chain(redundant.holding.iter().copied()).collect();
        slow.sort_unstable();
        slow.dedup();
        if !slow.is_empty() {
            let names = listed(slow.iter().map(|&state| netlist.name_of(state)));
            notes.warnings.push(Warning::new(format!(
                "an upset copy is outvoted, but heals only when it loads again, in {names}"
            )));
        }
        let is_lost = |kind| !hardened.assumptions().iter().any(|own| own.kind == kind);
        let built_in = netlist.assumptions().iter().filter(|own| is_lost(own.kind));
        notes
            .warnings
            .extend(built_in.map(|own| Warning::new(format!("the hardened netlist has this built in: {own}"))));
        let ports = netlist.outputs().zip(&redundant.structure.outputs);
        let renamed = ports.filter_map(|(name, link)| link.as_ref().filter(|(own, _)| own != name).map(|(own, _)| own));
        let renamed: Vec<&String> = renamed.collect();
        if !renamed.is_empty() {
            let text = format!("outputs whose names Verilog does not allow there are now {}", listed(renamed));
            notes.warnings.push(Warning::new(text));
        }
        let (share, outcome) = match goal {
            HardeningGoal::Share(share) => (share, "the target is missed"),
            HardeningGoal::MaxCost(_) => {
                (self.hardening.rows.last().map_or(0.0, |row| row.cumulative) / 2.0, "most of the gain is lost")
            }
        };
        if self.predicted.value > self.before.value * (1.0 - share + 1e-9) {
            let left = (1000.0 * self.predicted.value / self.before.value).round() / 10.0;
            let text = format!("{outcome} because voters fail too: {left}% of the failure rate is left");
            notes.warnings.push(Warning::new(text));
        }
    }
}
