//! The soft-error rate: how often a particle's glitch gets past logic, past slow gates, and into a flip-flop.

mod glitches;
#[cfg(test)]
mod tests;

pub use glitches::{Glitches, Pulse};

use super::groups::{Grouping, Rated, summed};
use super::rates::{self, Rates};
use super::{GroupBy, GroupRow, PredictOptions, Prediction, predict};
use crate::error::{Error, Remedy, Result, Warning};
use crate::fault::{FaultModel, Site};
use crate::netlist::Netlist;
use crate::solve::timed::{self, GlitchSetup};
use crate::solve::{Answers, Question};
use crate::stats::{Assumed, Assumption, Estimate, Notes};
use crate::timing::Time;

/// The settings of [`ser`]. Start from the default and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SerOptions {
    /// The vectors, the cycles and what is observed. The fault model is always a flip.
    ///
    /// Here the default has no `sites`, which means the gates, and with `cycles` the flip-flops too.
    pub predict: PredictOptions,
    /// How often sites are struck, in FIT: by the name of a site, of a type, or `*`. Without any, every site has the
    /// rate 1; with some, each needs one.
    pub rates: Vec<(String, f64)>,
}

impl Default for SerOptions {
    fn default() -> Self {
        SerOptions { predict: PredictOptions { sites: Vec::new(), ..PredictOptions::default() }, rates: Vec::new() }
    }
}

/// One site's soft errors.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SerRow<'a> {
    /// The site.
    pub gate: &'a str,
    /// The probability that logic alone lets a flip through. It is no bound on `latched`.
    pub epp: Estimate,
    /// The probability that a strike is latched; over cycles, that it makes an output wrong.
    pub latched: Estimate,
    /// How often the site is struck.
    pub rate: f64,
}

impl SerRow<'_> {
    /// Its soft-error rate, in the unit of `rate`.
    pub fn ser(&self) -> f64 {
        self.rate * self.latched.value()
    }
}

/// The result of [`ser`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SoftErrors<'a> {
    /// In the order of the netlist.
    pub rows: Vec<SerRow<'a>>,
    /// The longest way from an input or a clock edge to an output or a flip-flop, its setup time included.
    pub critical_path: Time,
    /// The setup plus hold time; if flip-flops have their own, the mean.
    pub window: Time,
    /// The most vectors that any site was struck on.
    pub vectors: u64,
    pub(crate) logical: Prediction<'a>,
    pub(crate) glitches: Glitches,
}

impl<'a> SoftErrors<'a> {
    /// The soft-error rate of all sites together.
    pub fn total(&self) -> f64 {
        self.rows.iter().fold(0.0, |sum, row| sum + row.ser())
    }

    /// A row for each group of sites, with `latched` in place of the EPP.
    pub fn groups(&self, by: GroupBy) -> Vec<GroupRow<'a>> {
        let rated = self.rows.iter().map(|row| Rated { epp: row.latched, rate: row.rate });
        let sites = self.logical.faults.sites().iter().copied().zip(rated);
        summed(&Grouping::new(self.logical.netlist, by), sites, self.total())
    }

    /// What the values rest on, beside the netlist, the delays and the vectors.
    pub fn assumptions(&self) -> &[Assumption] {
        self.logical.assumptions()
    }

    /// What the run had to remark, such as a period below the critical path.
    pub fn warnings(&self) -> &[Warning] {
        self.logical.warnings()
    }
}

/// For each site, the probability that a glitch there is latched.
///
/// ```
/// use errprop::{DelaySources, Glitches, SerOptions};
///
/// let text = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nn = NOT(a)\ny = AND(n, b)";
/// let netlist = errprop::parse("example.bench", text)?;
/// let mut delays = DelaySources::default();
/// delays.gates.push(("*".to_owned(), 30.0));
/// let glitches = Glitches::new("1ns".parse()?, "100ps".parse()?, delays);
///
/// let result = errprop::ser(&netlist, &glitches, &SerOptions::default())?;
/// assert_eq!((result.rows[0].gate, result.rows[0].latched.value()), ("n", 0.05));
/// # Ok::<(), errprop::Error>(())
/// ```
pub fn ser<'a>(netlist: &'a Netlist, glitches: &Glitches, options: &SerOptions) -> Result<SoftErrors<'a>> {
    glitches.check()?;
    let asked = options.predict.for_glitches()?;
    let rates = Rates::new(netlist, &options.rates, asked.faults(netlist)?.sites())?;
    let delays = glitches.delays.read(netlist)?;
    delays.unread_windows.clone().filter(|_| glitches.window.is_none()).map_or(Ok(()), Err)?;
    let (timing, mut logical) = (glitches.timing(&delays), predict(netlist, &asked)?);

    let (effort, span, observer) = (asked.effort()?, asked.span()?, asked.observer(netlist)?);
    let question = Question {
        netlist,
        workload: asked.workload(),
        observer: &observer,
        span,
        faults: &logical.faults,
        effort: &effort,
    };
    let mut notes = Notes::default();
    let latched = latched(&question, &timing, &logical.answers, &mut notes)?;
    let critical_path = delays.critical_path(netlist);
    logical.notes.warnings.extend(delays.notes.warnings.iter().cloned());
    if glitches.period < critical_path {
        let message = format!("the period of {} is below the critical path of {critical_path}", glitches.period);
        logical.notes.warnings.push(Warning::new(message + ", so the logic would not have settled"));
    }
    notes.warnings.iter().for_each(|warning| logical.notes.warn(warning.clone()));
    for Assumption { kind, text } in delays.notes.assumptions.iter().chain(notes.assumptions.iter()) {
        logical.notes.assumptions.add(*kind, text);
    }

    rates::unused(netlist, &options.rates, &asked.sites).into_iter().for_each(|warning| logical.notes.warn(warning));

    let answers = logical.faults.sites().iter().zip(&logical.answers.faults).zip(&latched.faults);
    let rows = answers.map(|((site, logical), timed)| SerRow {
        gate: netlist.name_of(site.net()),
        epp: logical.any,
        latched: timed.any,
        rate: rates.of(site.net()),
    });
    let (rows, window) = (rows.collect(), Time(timing.usual_window().length()));
    Ok(SoftErrors { rows, critical_path, window, vectors: latched.vectors, logical, glitches: glitches.clone() })
}

impl PredictOptions {
    /// The options as glitches have them: with flips, and with the default sites of [`ser`] if there are none.
    pub fn for_glitches(&self) -> Result<PredictOptions> {
        if let Some(model) = self.method.model() {
            return Err(Error::options(format!("the {model} model knows no delays")).or(Remedy::Use("method", "auto")));
        }
        if matches!(self.fault_model, FaultModel::StuckAt0 | FaultModel::StuckAt1) {
            return Err(Error::options("a glitch is a flip").or(Remedy::LeaveOut("fault_model")));
        }
        self.execution.check_is_local("glitches are")?;
        if !self.fault_sets.is_empty() || self.sites.contains(&Site::Pins) {
            return Err(Error::options("a particle strikes one gate, input or flip-flop: no pin, and no set of them"));
        }
        let usual = [Site::Gates].into_iter().chain(self.cycles.map(|_| Site::FlipFlops));
        let sites = if self.sites.is_empty() { usual.collect() } else { self.sites.clone() };
        Ok(PredictOptions { fault_model: FaultModel::Flip, sites, ..self.clone() })
    }
}

/// A flip-flop holds its upset, so its answer is the `logical` one. The other sites are struck in time.
pub(crate) fn latched(
    question: &Question,
    timing: &GlitchSetup,
    logical: &Answers,
    notes: &mut Notes,
) -> Result<Answers> {
    let (netlist, sites) = (question.netlist, question.faults.sites());
    let struck: Vec<usize> =
        (0..sites.len()).filter(|&at| Site::of(netlist, sites[at].net()) != Some(Site::FlipFlops)).collect();
    let mut answers = logical.clone();
    if !struck.is_empty() {
        let faults = question.faults.with_sets(struck.iter().map(|&at| [sites[at]]));
        let question = &Question { faults: &faults, ..*question };
        let mut timed = timed::latched(question, timing, notes)?;
        allow_for_controls(question, &mut timed, notes);
        struck.into_iter().zip(timed.faults).for_each(|(at, answer)| answers.faults[at] = answer);
        answers.vectors = timed.vectors;
    }
    Ok(answers)
}

/// A glitch on a clock, set or clear acts at any time, which the model leaves out. Its sites have no exact value.
fn allow_for_controls(question: &Question, answers: &mut Answers, notes: &mut Notes) {
    let netlist = question.netlist;
    let controls = (0..netlist.flip_flops().len()).map(|position| netlist.control(position));
    let pins = controls.flat_map(|control| [control.clock, control.clear, control.preset]).flatten();
    let reaches_one = netlist.fan_in(pins.map(|pin| pin.net));
    let (mut first, mut count) = (None, 0);
    for (site, answer) in question.faults.sites().iter().zip(&mut answers.faults) {
        if reaches_one[site.net().index()] {
            answer.any = answer.any.with_unseen(1.0);
            (first, count) = (first.or(Some(netlist.name_of(site.net()))), count + 1);
        }
    }
    if let Some(name) = first {
        let text = format!(
            "a glitch neither clocks, sets nor clears a flip-flop by itself, so `latched` is only a lower end for \
             the sites that reach such pins: {count}, such as `{name}`"
        );
        notes.assumptions.add(Assumed::Timing, text);
    }
}
