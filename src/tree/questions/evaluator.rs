//! A subject's probability for many trials or times: its expressions, and then one diagram per term, in SIMD lanes.

use rayon::prelude::*;

use super::budget;
use super::subject::{Limits, Subject};
use crate::error::{Error, Remedy, Result};
use crate::progress::Progress;
use crate::simd::{Bits, Kernel, Level};
use crate::tree::engines::modular::Modular;
use crate::tree::engines::simplify::prepared;
use crate::tree::engines::sweep::{LANES, Lanes, Sweep};
use crate::tree::engines::vectorized::draw::Draws;
pub(super) use crate::tree::engines::vectorized::program::Varying;
use crate::tree::engines::vectorized::program::{Program, Registers};
use crate::tree::model::{Expressions, ValueId};

/// The trials of one stream of random numbers. Threads take whole batches, so their number changes nothing.
const BATCH: usize = 32 * LANES;

/// The diagram of each term. They share the budget.
pub(super) fn sweeps(subject: &Subject, limits: Limits) -> Result<Vec<Sweep>> {
    if subject.tree.model.text.files.is_empty() {
        return Err(Error::input("this tree holds fixed probabilities and not the laws behind them; read its files"));
    }
    let (mut sweeps, mut left) = (Vec::new(), limits.budget);
    for term in &subject.terms {
        subject.factor(term).and_then(|_| subject.probabilities(term))?;
        let diagram = Modular::new(&prepared(term.formula.clone()), budget(left), limits.progress)?;
        left = left.saturating_sub(diagram.store.len() as u64 - 1);
        sweeps.push(Sweep::new(&diagram));
    }
    Ok(sweeps)
}

/// What an evaluation gives.
pub(super) enum Quantity<'a> {
    Probability,
    /// How fast it rises, given how fast each event of each term's sweep does.
    Slope(&'a [Vec<ValueId>]),
}

/// A term's sweep with the registers that it reads.
struct SweepInputs<'a> {
    sweep: &'a Sweep,
    factor: usize,
    laws: Vec<usize>,
    rates: Option<Vec<usize>>,
}

pub(super) struct Evaluator<'a> {
    subject: &'a Subject<'a>,
    expressions: &'a Expressions,
    program: Program,
    terms: Vec<SweepInputs<'a>>,
    /// What must have a value, with its register and, for a law, its event.
    checked: Vec<(ValueId, usize, Option<usize>)>,
    varying: Varying,
}

/// One thread's memory.
struct Scratch {
    registers: Registers,
    slots: Vec<Lanes>,
    slopes: Vec<Lanes>,
}

/// As a closure this would be called through a shim, which is compiled for no instruction set but the plainest.
struct Block<'a> {
    evaluator: &'a Evaluator<'a>,
    scratch: &'a mut Scratch,
}

impl Kernel for Block<'_> {
    type Output = Lanes;

    #[inline(always)]
    fn run<V: Bits>(self) -> Lanes {
        self.evaluator.evaluate(self.scratch)
    }
}

impl<'a> Evaluator<'a> {
    /// `expressions` are the subject's, with any that `quantity` names.
    pub fn new(
        subject: &'a Subject,
        expressions: &'a Expressions,
        sweeps: &'a [Sweep],
        quantity: Quantity,
        varying: Varying,
    ) -> Self {
        let rates = if let Quantity::Slope(rates) = quantity { rates } else { &[] };
        let mut roots: Vec<(ValueId, Option<usize>)> = Vec::new();
        for (term, sweep) in subject.terms.iter().zip(sweeps) {
            roots
                .extend(sweep.events.iter().map(|&event| (term.laws[event], Some(event))).chain([(term.factor, None)]));
        }
        roots.extend(rates.iter().flatten().map(|&rate| (rate, None)));
        roots.sort_unstable();
        roots.dedup_by_key(|root| root.0);
        let program = Program::new(expressions, &roots.iter().map(|root| root.0).collect::<Vec<_>>(), varying);
        let wire = |(at, sweep): (usize, &'a Sweep)| SweepInputs {
            sweep,
            factor: program.register(subject.terms[at].factor),
            laws: sweep.events.iter().map(|&event| program.register(subject.terms[at].laws[event])).collect(),
            rates: rates.get(at).map(|rates| rates.iter().map(|&rate| program.register(rate)).collect()),
        };
        let terms = sweeps.iter().enumerate().map(wire).collect();
        let checked = roots.into_iter().map(|(id, event)| (id, program.register(id), event)).collect();
        Evaluator { subject, expressions, program, terms, checked, varying }
    }

    /// Replaces each time by its result, or fills in a trial for each value. Returns the trials that were clamped.
    pub fn run(&self, values: &mut [f64], seed: u64, progress: &Progress) -> Result<u64> {
        progress.plan(values.len() as u64);
        let slots = self.terms.iter().map(|term| term.sweep.slots()).max().unwrap_or(0);
        let slopes = if self.terms.iter().any(|term| term.rates.is_some()) { slots } else { 0 };
        let batches = values.len().div_ceil(BATCH);
        let share = BATCH * batches.div_ceil(rayon::current_num_threads()).max(1);
        let shares = values.par_chunks_mut(share).enumerate().map(|(part, values)| {
            let (slots, slopes) = (vec![Lanes::ZERO; slots], vec![Lanes::ZERO; slopes]);
            let (mut scratch, mut clamped) = (Scratch { registers: self.program.registers(), slots, slopes }, 0);
            for (first, block) in (part * share..).step_by(LANES).zip(values.chunks_mut(LANES)) {
                if first % BATCH == 0 {
                    scratch.registers.draws = Draws::new(seed, (first / BATCH) as u64);
                }
                self.block(block, first, &mut scratch)?;
                clamped += scratch.registers.clamped.0[..block.len()].iter().filter(|&&by| by > 0.0).count() as u64;
                progress.advance(block.len() as u64)?;
            }
            Ok(clamped)
        });
        // Collected first, so that the error is always that of the earliest trial.
        shares.collect::<Vec<Result<u64>>>().into_iter().sum()
    }

    fn block(&self, block: &mut [f64], first: usize, scratch: &mut Scratch) -> Result<()> {
        scratch.registers.hours.0[..block.len()].copy_from_slice(block);
        let results = Level::best().run(Block { evaluator: self, scratch });
        block.copy_from_slice(&results.0[..block.len()]);
        match block.iter().position(|result| result.is_nan()) {
            Some(lane) => Err(self.fault(&scratch.registers, first, lane)),
            None => Ok(()),
        }
    }

    /// NaN in the lanes in which something that is checked has no value.
    #[inline(always)]
    fn evaluate(&self, Scratch { registers, slots, slopes }: &mut Scratch) -> Lanes {
        self.program.run(registers);
        let (values, mut sum) = (&registers.values, Lanes::ZERO);
        for &(_, register, _) in &self.checked {
            let value = &values[register];
            sum = Lanes::each(
                #[inline(always)]
                |lane| sum[lane] + 0.0 * value[lane],
            );
        }
        for SweepInputs { sweep, factor, laws, rates } in &self.terms {
            let (law, factor) = (|at: usize| &values[laws[at]], &values[*factor]);
            let term = match rates {
                Some(rates) => sweep.slope([slots, slopes], law, |at| &values[rates[at]]),
                None => sweep.probability(slots, law),
            };
            sum = Lanes::each(
                #[inline(always)]
                |lane| sum[lane] + factor[lane] * term[lane],
            );
        }
        sum
    }

    fn fault(&self, registers: &Registers, first: usize, lane: usize) -> Error {
        let value = |id| self.program.value(self.expressions, registers, id, lane);
        let Some(&(root, _, event)) = self.checked.iter().find(|checked| !value(checked.0).is_finite()) else {
            return Error::input("the result is too large to be a number");
        };
        let what = event.map_or("the value".into(), |event| self.subject.law_name(event));
        let (place, cause) = self.expressions.fault(root, &what, value);
        let may_clamp = self.varying != Varying::Time && cause.ends_with("outside [0, 1]");
        let error = match self.varying {
            Varying::Time => {
                self.subject.tree.model.error(place, format!("at {} hours, {cause}", registers.hours[lane]))
            }
            Varying::Draws { .. } => {
                self.subject.tree.model.error(place, format!("in trial {}, {cause}", first + lane + 1))
            }
        };
        if may_clamp { error.or(Remedy::With("clamp", "move such draws to the nearer end")) } else { error }
    }
}
