//! The probability that a glitch is latched: on which vectors, with which windows, and with what interval.

use super::{Answer, Answers, Exits, MAX_VECTORS, Method, Question, Span, cycles, exact};
use crate::error::{Error, Remedy, Result};
use crate::fault::{Effect, FaultSite};
use crate::harness::decide_races;
use crate::harness::{Clocked, FaultSites, further_runs, with_data_taps};
use crate::index::{Id, OutputId};
use crate::netlist::{Editor, Logic, NodeId, Output};
use crate::sim::timed::{Circuit, Endpoint, LatchedErrors, Moments, Phases, Strikes};
use crate::sim::{Run, Timeline};
use crate::stats::{Assumed, Basis, Estimate, Intervals, Notes};
use crate::timing::{Delays, Femtoseconds, Window};
use crate::workload::unknown::further_fills;
use crate::workload::{Cut, Point, Script, Vectors, substream};

/// Running all vectors is cheap while vectors times sites times stages stay below this.
const CHEAP: f64 = (1_u64 << 35) as f64;
/// The same for what `exact` takes on, under the default budget.
const AFFORDABLE: f64 = (1_u64 << 44) as f64;
/// Following a strike through a cycle at every time of the edge costs about so many strikes.
const COST_PER_CYCLE: f64 = 4.0;
/// Fewer vectors take the same time.
const BLOCK: u64 = 2048;
const PHASES_STREAM: u64 = u64::MAX - 19;

/// A pulse width, and its share of the strikes.
#[derive(Clone, Copy)]
pub(crate) struct Width {
    pub time: Femtoseconds,
    pub share: f64,
}

pub(crate) struct GlitchSetup<'a> {
    pub delays: &'a Delays,
    pub period: Femtoseconds,
    pub widths: Vec<Width>,
    /// In place of those of the flip-flops.
    pub window: Option<Femtoseconds>,
}

impl GlitchSetup<'_> {
    /// That of an output, and of a flip-flop without one of its own: the mean of the others.
    pub fn usual_window(&self) -> Window {
        let known = self.delays.windows.values();
        let mean = |time: fn(&Window) -> Femtoseconds| {
            (known.clone().map(|window| i128::from(time(window))).sum::<i128>() / known.len().max(1) as i128)
                as Femtoseconds
        };
        let (setup, length) =
            self.window.map_or_else(|| (mean(|own| own.setup), mean(|own| own.length())), |own| (own, own));
        Window { setup, hold: length - setup }
    }
}

struct Plan<'a> {
    vectors: Vectors<'a>,
    count: u64,
    is_exact: bool,
    /// Whether the vectors are all that there are, and their chances make them add up to 1.
    chances: &'a [f64],
}

struct Solver<'a> {
    question: &'a Question<'a>,
    timing: &'a GlitchSetup<'a>,
    sites: Vec<NodeId>,
    circuit: Circuit,
}

/// For faults that are single gates or inputs.
pub(crate) fn latched(question: &Question, timing: &GlitchSetup, notes: &mut Notes) -> Result<Answers> {
    let question = &Question { netlist: &question.workload.with_constants(question.netlist, notes), ..*question };
    match question.span {
        Some(span) => over_cycles(question, timing, span, notes),
        None => cut(question, timing, notes),
    }
}

/// The answers span the choices of the unknown values, and allow for glitches that leave the cut unseen.
fn cut(question: &Question, timing: &GlitchSetup, notes: &mut Notes) -> Result<Answers> {
    let Question { netlist, workload, observer, faults, effort, .. } = *question;
    let given = workload.cut(netlist, notes)?;
    let mut answers = Solver::new(question, timing).cut(&given)?;
    let words = given.stimulus(netlist)?.count().unwrap_or(effort.vectors).div_ceil(64);
    for ones in further_fills(given.open_sources(), netlist, words as f64 * faults.len() as f64) {
        let filled = Question { netlist: &ones.netlist(netlist), ..*question };
        answers.span(&Solver::new(&filled, timing).cut(&given.filled(&ones))?);
    }
    let exits = Exits::new(netlist, observer);
    for (_, answer) in faults.sites().iter().zip(&mut answers.faults).filter(|&(&site, _)| exits.has(site)) {
        answer.any = answer.any.with_unseen(1.0);
    }
    Ok(answers)
}

/// The answers span the choices of the unknown values, and whether an error that enters a macro comes out again.
fn over_cycles(question: &Question, timing: &GlitchSetup, span: Span, notes: &mut Notes) -> Result<Answers> {
    let Question { netlist, workload, observer, faults, .. } = *question;
    let mut script = workload.script(netlist, span.warm_up.into(), notes)?;
    decide_races(netlist, &mut script)?;
    let mut answers = Solver::new(question, timing).over_cycles(&script, span, notes)?;
    let work = answers.vectors.div_ceil(64) as f64 * faults.len() as f64 * f64::from(span.observed);
    for fill in further_runs(netlist, &script, work)? {
        let filled = Question { netlist: &fill.netlist, ..*question };
        answers.span(&Solver::new(&filled, timing).over_cycles(&fill.script, span, &mut Notes::default())?);
    }
    if let Some(observer) = &observer.with_macro_pins(netlist) {
        let widened = Question { observer, ..*question };
        answers.span(&Solver::new(&widened, timing).over_cycles(&script, span, &mut Notes::default())?);
    }
    Ok(answers)
}

impl<'a> Solver<'a> {
    fn new(question: &'a Question<'a>, timing: &'a GlitchSetup<'a>) -> Self {
        let Question { netlist, observer, span, .. } = *question;
        let usual = timing.usual_window();
        let at = |point: Point, strobe| {
            let output = if let Point::Output(output) = point { Some(output) } else { None };
            let own = output.and_then(|output| timing.delays.window_at(netlist, output));
            let window = own.filter(|_| timing.window.is_none()).unwrap_or(usual);
            Endpoint { node: point.node(netlist), output, window, strobe }
        };
        let watched =
            observer.watched.iter().map(|own| at(own.point, own.strobe.as_ref().map(|strobe| strobe.as_gate())));
        let flip_flops = (netlist.primary_outputs().len()..netlist.scan_outputs().len()).filter(|_| span.is_some());
        let endpoints: Vec<Endpoint> =
            watched.chain(flip_flops.map(|own| at(Point::Output(OutputId::new(own)), None))).collect();
        let sites = question.faults.sites().iter().map(|site| site.net()).collect();
        Solver { question, timing, sites, circuit: Circuit::new(netlist, timing.delays, &endpoints) }
    }

    fn cut(&self, given: &Cut) -> Result<Answers> {
        let Question { netlist, effort, .. } = *self.question;
        let stimulus = given.stimulus(netlist)?;
        let vectors = stimulus.vectors(effort.seed);
        let plan = match stimulus.count() {
            Some(count) => Plan { vectors, count, is_exact: true, chances: &[] },
            None => self.plan(vectors, stimulus.probabilities(), self.circuit.inputs().len(), 1.0)?,
        };
        self.run(&plan, None)
    }

    /// Whether so many vectors, each of that cost, are to be run in full.
    fn takes_on(&self, vectors: f64, cost: f64) -> bool {
        let effort = self.question.effort;
        let work = vectors.max(BLOCK as f64) * cost * self.sites.len() as f64 * self.circuit.len() as f64;
        match effort.method {
            Method::Exact => work <= CHEAP.max(AFFORDABLE * effort.budget as f64 / exact::DEFAULT_BUDGET as f64),
            Method::Auto => work <= CHEAP || (cost == 1.0 && vectors <= effort.vectors as f64),
            _ => false,
        }
    }

    fn plan<'p>(&self, random: Vectors<'p>, chances: &'p [f64], coins: usize, cost: f64) -> Result<Plan<'p>> {
        let (effort, all) = (self.question.effort, 2_f64.powi(coins.min(1000) as i32));
        if all <= MAX_VECTORS as f64 && self.takes_on(all, cost) {
            return Ok(Plan { vectors: Vectors::All, count: all as u64, is_exact: true, chances });
        }
        if effort.method == Method::Exact {
            let error = Error::limit(format!("2^{coins} vectors are too many to run in time"));
            return Err(error.or(Remedy::Use("method", "auto")).or(Remedy::Raise("budget")));
        }
        Ok(Plan {
            vectors: random,
            count: effort.tolerance.map_or(effort.vectors, |_| BLOCK),
            is_exact: false,
            chances: &[],
        })
    }

    fn over_cycles(&self, script: &Script, span: Span, notes: &mut Notes) -> Result<Answers> {
        let Question { netlist, observer, effort, .. } = *self.question;
        let starts = cycles::starts(script, span, effort)?;
        let (tapped, taps) = with_data_taps(netlist);
        let taps: Vec<FaultSite> = taps.into_iter().map(FaultSite::Net).collect();
        let inputs: Vec<NodeId> = self.circuit.inputs().map(|input| netlist.scan_inputs()[input]).collect();
        let clocked =
            Clocked::new(&tapped, script, observer, FaultSites::with_effect(&taps, Effect::Flip), &inputs, notes);

        // As further outputs, the probes are sure to be simulated.
        let mut editor = Editor::new(&clocked.netlist);
        editor.outputs.extend(clocked.probes.iter().map(|&node| Output { name: String::new(), node }));
        let probed = editor.finish();
        let logic = Logic::whole(&probed);
        let node_of = logic.node_map(probed.node_count());
        let lowered = |nodes: &[NodeId]| Vec::from_iter(nodes.iter().filter_map(|node| node_of[node.index()]));
        let of_outputs = observer.watched.iter().map(|_| None);
        let taps = of_outputs.chain(taps.iter().map(|&tap| Some(lowered(clocked.nodes(tap))))).collect();

        let mut timeline = Timeline::new(&probed, &logic, &clocked.schedule, script.start);
        let (columns, cost) = (clocked.schedule.columns(), COST_PER_CYCLE * f64::from(span.observed));
        let plan = match starts {
            Some((starts, are_all)) => {
                let count = starts.len();
                timeline = timeline.recorded(starts, clocked.replay(&logic, script, false, notes)?.states);
                let is_exact = are_all && (effort.method == Method::Exact || self.takes_on(count as f64, cost));
                Plan { vectors: Vectors::Given(&columns), count, is_exact, chances: &[] }
            }
            None => {
                let is_fair = script.stimulus.probabilities().is_empty();
                let coins = if is_fair { timeline.coins(script.start + u64::from(span.observed)) } else { usize::MAX };
                self.plan(script.stimulus.vectors(effort.seed), &[], coins, cost)?
            }
        };
        let mut latched_errors = LatchedErrors::new(&logic, &timeline, span.observed, lowered(&clocked.probes), taps);
        if !plan.is_exact {
            latched_errors.phases = Phases::Random { seed: substream(effort.seed, PHASES_STREAM) };
        }
        if !netlist.flip_flops().is_empty() {
            let text =
                "a flip-flop that catches a glitch loads the wrong value; an upset of its own lasts the whole cycle";
            notes.assumptions.add(Assumed::Timing, text);
        }
        self.run(&plan, Some(&latched_errors))
    }

    /// On the plan's vectors, and on more until the tolerance is met.
    fn run(&self, plan: &Plan, latched_errors: Option<&LatchedErrors>) -> Result<Answers> {
        let (effort, timing) = (self.question.effort, self.timing);
        let widths: Vec<Femtoseconds> = timing.widths.iter().map(|width| width.time).collect();
        let strikes = Strikes {
            chances: plan.chances,
            latched_errors,
            ..Strikes::new(&self.circuit, &self.sites, &widths, timing.period)
        };
        let count = |range| strikes.count(&Run::new(plan.vectors, range, &effort.progress));
        let (mut vectors, mut totals) = (plan.count, count(0..plan.count)?);
        let (intervals, window) = (Intervals::new(effort.confidence), timing.usual_window().length());
        loop {
            let sample = Sample { intervals: &intervals, timing, window, vectors: vectors as f64 };
            let estimate = |(&site, moments): (&NodeId, &[Moments])| match self.circuit.hears(site) {
                true if plan.is_exact => Estimate::exact(sample.mean(moments, !plan.chances.is_empty())),
                true => sample.estimate(moments),
                false => Estimate::exact(0.0),
            };
            let estimates: Vec<Estimate> = self.sites.iter().zip(totals.chunks(widths.len())).map(estimate).collect();
            let widest =
                estimates.iter().filter_map(Estimate::interval).map(|(lower, upper)| upper - lower).fold(0.0, f64::max);
            let tolerance = effort.tolerance.filter(|_| matches!(plan.vectors, Vectors::Random { .. }));
            let excess = tolerance.map_or(0.0, |tolerance| widest / 2.0 / tolerance);
            if excess <= 1.0 {
                return Ok(Answers { faults: estimates.into_iter().map(Answer::any).collect(), vectors });
            }
            if vectors as f64 * excess > MAX_VECTORS as f64 {
                return Err(Error::limit("that tolerance needs more than 2^46 vectors"));
            }
            let end = ((vectors as f64 * (excess * excess).min(64.0)) as u64 + 1).next_multiple_of(BLOCK);
            totals.iter_mut().zip(count(vectors..end)?).for_each(|(total, more)| total.add(more));
            vectors = end;
        }
    }
}

/// Turns the moments of a site, one for each width, into a probability.
struct Sample<'a> {
    intervals: &'a Intervals,
    timing: &'a GlitchSetup<'a>,
    window: Femtoseconds,
    vectors: f64,
}

impl Sample<'_> {
    fn mean(&self, moments: &[Moments], is_weighted: bool) -> f64 {
        let sum: f64 = moments.iter().zip(&self.timing.widths).map(|(own, width)| width.share * own.sum).sum();
        (sum / if is_weighted { 1.0 } else { self.vectors } / self.timing.period as f64).min(1.0)
    }

    /// A width's times count as hits of one size, which gives them their mean and variance. The upper end also allows
    /// for a few whole pulses that the sample missed. Ends add up over the widths, however their errors correlate.
    fn estimate(&self, moments: &[Moments]) -> Estimate {
        let (period, (mut lower, mut upper)) = (self.timing.period as f64, (0.0, 0.0));
        let unseen = self.intervals.around(0.0, self.vectors).1;
        for (&Moments { sum, squares }, width) in moments.iter().zip(&self.timing.widths) {
            let size = if sum > 0.0 { squares / sum } else { 0.0 };
            let (low, high) =
                self.intervals.around(if sum > 0.0 { (sum / size).min(self.vectors) } else { 0.0 }, self.vectors);
            let whole = ((width.time + self.window) as f64).max(size).min(period);
            lower += width.share * low * size / period;
            upper += width.share * (high * size).max(sum / self.vectors + unseen * whole) / period;
        }
        Estimate::between(self.mean(moments, false), (lower, upper.min(1.0)), Basis::MonteCarlo)
    }
}
