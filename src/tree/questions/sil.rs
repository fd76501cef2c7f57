//! The two measures of safety integrity in IEC 61508: the mean unavailability, and the mean frequency of failures.
//!
//! The top event begins when an event fails while it is critical. So its frequency is `Σ birnbaum · w` over the
//! events, where `w` is how often an event fails per hour, repairs aside. That holds where no repair can cause it.

use foldhash::HashMap;

use super::evaluator::{Evaluator, Quantity, Varying, sweeps};
use super::quadrature::{Function, Mission};
use super::result::{TopResult, TopValue};
use super::subject::Subject;
use super::subject::choose::Top;
use super::time::{STEPS, TimeOptions};
use crate::boolean::formula::Literal;
use crate::error::{Error, Remedy, Result, Warning};
use crate::table::text::counted;
use crate::table::{Cell, Rows, Schema};
use crate::tree::FaultTree;
use crate::tree::engines::sweep::Sweep;
use crate::tree::model::{Expressions, Operator, ValueId};

/// An average on the user's grid that is further than this share from the integral shows that the step is too long.
const AGREEMENT: f64 = 0.01;

/// The safety integrity of one top event.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Integrity {
    /// The probability averaged over the mission.
    pub pfd_avg: f64,
    /// The expected failures per hour of the mission. Absent, with a warning, if unknown.
    pub pfh_avg: Option<f64>,
    /// The average of `P(t) / t`, which some tools give as the PFH. It misses the failures that were repaired.
    pub probability_per_hour: f64,
    /// Why a value is absent or in doubt.
    pub warnings: Vec<Warning>,
}

/// From 0, for none, to 4: how many of these limits the value stays below.
fn band(value: f64, limits: [f64; 4]) -> u8 {
    limits.into_iter().filter(|&limit| value < limit).count() as u8
}

impl Integrity {
    /// The band of `pfd_avg`, for low demand: from 1 below 0.1 to 4 below 1e-4, or 0 for none.
    pub fn sil_pfd(&self) -> u8 {
        band(self.pfd_avg, [1e-1, 1e-2, 1e-3, 1e-4])
    }

    /// The band of `pfh_avg`, for high demand: from 1 below 1e-5 to 4 below 1e-8, or 0 for none.
    pub fn sil_pfh(&self) -> Option<u8> {
        self.pfh_avg.map(|value| band(value, [1e-5, 1e-6, 1e-7, 1e-8]))
    }
}

/// The averages over the mission for a top event, with each distribution at its mean.
pub fn sil(tree: &FaultTree, top: impl Into<Top>, options: &TimeOptions) -> Result<TopResult<Integrity>> {
    TopResult::of(tree, top.into(), options.limits(), String::new(), |subject, top, notes| {
        let found = integrity(subject, top, options)?;
        subject.note(notes);
        notes.warnings.extend_from_slice(&found.warnings);
        Ok(found)
    })
}

impl TopValue for Integrity {
    fn columns(_: Option<&Self>) -> Schema {
        Schema { columns: &["top", "pfd_avg", "pfh_avg", "sil_pfd", "sil_pfh"], further: &["probability_per_hour"] }
    }

    fn cells_of<'a>(&'a self, top: &'a str) -> Rows<'a> {
        let [low_demand, high_demand] = [Some(self.sil_pfd()), self.sil_pfh()]
            .map(|band| band.map_or(Cell::Empty, |band| Cell::Count(band.into())));
        let (pfd, pfh) = (Cell::Number(self.pfd_avg), self.pfh_avg.map_or(Cell::Empty, Cell::Number));
        let row = vec![top.into(), pfd, pfh, low_demand, high_demand, Cell::Number(self.probability_per_hour)];
        Box::new(std::iter::once(row))
    }

    fn summary_of(values: &[&Self], _: &str) -> String {
        let tops = counted(values.len(), "top event");
        format!("{tops}: averages over the mission, and their IEC 61508 bands from 0 (none) to 4")
    }
}

fn integrity(subject: &Subject, top: &str, options: &TimeOptions) -> Result<Integrity> {
    let (sweeps, hours) = (sweeps(subject, options.limits())?, subject.expressions.hours());
    if hours == 0.0 {
        return Err(Error::options("a mission of no length has no average").or(Remedy::Raise("mission_time")));
    }
    let mut expressions = Expressions::clone(&subject.expressions);
    let rates = rates(subject, &sweeps, &mut expressions);
    let function = |quantity| {
        let evaluator = Evaluator::new(subject, &expressions, &sweeps, quantity, Varying::Time);
        move |times: &mut [f64]| evaluator.run(times, 0, &options.progress).map(drop)
    };
    let probability = function(Quantity::Probability);
    let frequency = rates.as_ref().ok().map(|rates| function(Quantity::Slope(rates)));

    let times = options.times(hours, (hours / STEPS).min(1.0))?;
    let mut at_ends = times.clone();
    probability(&mut at_ends)?;
    let per_hour = |at: usize| if at > 0 { at_ends[at] / times[at] } else { 0.0 };
    let probability_per_hour = on_grid(&times, |at| per_hour(at).midpoint(per_hour(at + 1)));

    let integrated = Mission::new(subject, options.budget).and_then(|mission| {
        let of_frequency =
            |frequency: Function| Result::Ok(mission.average(frequency)? + mission.rise_in_gaps(&probability)? / hours);
        Ok((mission.average(&probability)?, frequency.as_ref().map(|own| of_frequency(own)).transpose()?))
    });
    let mut warnings = Vec::new();
    let (pfd_avg, pfh_avg) = if options.step.is_none() {
        integrated?
    } else {
        let mut middles: Vec<f64> = times.windows(2).map(|ends| ends[0].midpoint(ends[1])).collect();
        let pfh_avg = frequency.as_ref().map(|own| own(&mut middles).map(|()| on_grid(&times, |at| middles[at])));
        let (pfd_avg, pfh_avg) = (on_grid(&times, |at| at_ends[at].midpoint(at_ends[at + 1])), pfh_avg.transpose()?);
        let (pfd, pfh) = integrated?;
        for (name, values) in [("pfd_avg", Some((pfd_avg, pfd))), ("pfh_avg", pfh_avg.zip(pfh))] {
            if let Some((_, right)) = values.filter(|&(found, right)| (found - right).abs() > AGREEMENT * right) {
                let cause = format!("{top}: the step is too long, as the integral gives a {name} of {right:.3e}");
                warnings.push(Warning::new(cause).or(Remedy::Lower("step")).or(Remedy::LeaveOut("step")));
            }
        }
        (pfd_avg, pfh_avg)
    };
    if subject.has_factors() {
        let cause = "its value includes collected expressions; if one is a frequency, this is no PFD and has no SIL";
        warnings.push(Warning::new(format!("{top}: {cause}")));
    }
    warnings.extend(rates.as_ref().err().map(|cause| Warning::new(format!("{top}: pfh_avg is left out, as {cause}"))));
    Ok(Integrity { pfd_avg, pfh_avg, probability_per_hour, warnings })
}

/// The average of a value for each step between `times`.
fn on_grid(times: &[f64], of_step: impl Fn(usize) -> f64) -> f64 {
    // Summing the distances from the first step makes a constant its own average, also at the edge of a band.
    let distances = times.windows(2).enumerate().map(|(at, ends)| (ends[1] - ends[0]) * (of_step(at) - of_step(0)));
    of_step(0) + distances.sum::<f64>() / times[times.len() - 1]
}

/// How often each event of each sweep fails per hour, or why the top's frequency is not known.
fn rates(
    subject: &Subject,
    sweeps: &[Sweep],
    expressions: &mut Expressions,
) -> std::result::Result<Vec<Vec<ValueId>>, String> {
    let roots: Vec<ValueId> = subject.values().filter(|&id| expressions[id].depends.on_time).collect();
    if roots.is_empty() {
        return Err("no event has a failure rate".into());
    }
    let mut known = HashMap::default();
    for id in expressions.below(&roots, |node| node.depends.on_time) {
        known.insert(id, rate(id, &known, expressions));
    }
    let mut rates = Vec::new();
    for (term, sweep) in subject.terms.iter().zip(sweeps) {
        if expressions[term.factor].depends.on_time {
            return Err("a collected expression changes with time".into());
        }
        let senses = term.formula.senses();
        let of_event = |&event: &usize| {
            let (law, name) = (term.laws[event], subject.event_name(event));
            match expressions[law].depends.on_time {
                false => Ok(ValueId::ZERO),
                true if senses[(!Literal::event(event)).index()] => Err(format!("`{name}` occurs negated")),
                true => known[&law].ok_or_else(|| format!("the law of `{name}` has no known failure rate")),
            }
        };
        rates.push(sweep.events.iter().map(of_event).collect::<std::result::Result<_, _>>()?);
    }
    Ok(rates)
}

/// How fast failures raise a node, given that of its arguments.
fn rate(id: ValueId, known: &HashMap<ValueId, Option<ValueId>>, expressions: &mut Expressions) -> Option<ValueId> {
    let node = expressions[id].clone();
    let (arguments, origin) = (&node.arguments[..], node.origin);
    let changing: Vec<usize> = (0..arguments.len()).filter(|&at| expressions[arguments[at]].depends.on_time).collect();
    let rates = || arguments.iter().map(|argument| known[argument]).collect::<Option<Vec<ValueId>>>();
    let is_law_of_time = changing == [arguments.len().wrapping_sub(1)] && is_clock(arguments[changing[0]], expressions);
    let value = |at: usize| expressions[arguments[at]].value;
    let hazard = match node.operator {
        _ if !node.depends.on_time => return Some(ValueId::ZERO),
        Operator::Named | Operator::Probability => return known[&arguments[0]],
        Operator::Add => return Some(expressions.add(Operator::Add, &rates()?, origin)),
        Operator::Mul if changing.len() == 1 => {
            let mut factors = arguments.to_vec();
            factors[changing[0]] = known[&arguments[changing[0]]]?;
            return Some(expressions.add(Operator::Mul, &factors, origin));
        }
        Operator::Choice if changing[0] > 0 => return known[&arguments[if value(0) != 0.0 { 1 } else { 2 }]],
        _ if !is_law_of_time => return None,
        Operator::Exponential => arguments[0],
        Operator::Glm => arguments[1],
        Operator::Weibull => expressions.add(Operator::Hazard, arguments, origin),
        Operator::PeriodicTest if arguments.len() == 5 => arguments[0],
        // Only if a test neither breaks the component, nor takes it out, nor changes its rate.
        Operator::PeriodicTest if value(5) == 0.0 && (value(6) == 0.0 || value(7) != 0.0 && value(0) == value(1)) => {
            arguments[0]
        }
        _ => return None,
    };
    let works = expressions.add(Operator::Sub, &[ValueId::ONE, id], origin);
    Some(expressions.add(Operator::Mul, &[hazard, works], origin))
}

/// Whether a node gains an hour per hour, apart from being reset by tests.
fn is_clock(mut id: ValueId, expressions: &Expressions) -> bool {
    let is_fixed = |id: ValueId| !expressions[id].depends.on_time;
    loop {
        id = match (expressions[id].operator, &expressions[id].arguments[..]) {
            (Operator::Time, _) => return true,
            (Operator::Named, &[inner]) => inner,
            (Operator::SinceTest, &[period, first, inner]) if is_fixed(period) && is_fixed(first) => inner,
            _ => return false,
        };
    }
}
