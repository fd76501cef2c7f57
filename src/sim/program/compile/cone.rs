//! Turns the steps of a fault's cone into instructions.
//!
//! The steps say which nodes to compute with the fault present, and where to compare them with the fault-free values. A
//! first pass counts the uses of each faulty value, so that one without a use costs nothing, and one with a single use
//! is fused into its reader. In a compiled program, a fault acts in `ConeWriter::compute`, which applies the effect's
//! truth table at each site.

use super::cuts::Cuts;
use super::trace::{ConeStep, Goal};
use crate::fault::Effect;
use crate::index::LutId;
use crate::netlist::lut::{A, B, C, Lut};
use crate::sim::program::assembler::{Assembler, Expression};
use crate::sim::program::good::Good;

/// What a cone's instructions compute.
pub(crate) struct Shown {
    /// The vectors in which some output differs.
    pub detected: Expression,
    /// Each output that may differ, and where it does; only for [`Goal::EachOutput`].
    pub outputs: Vec<(LutId, Expression)>,
    /// The vectors that broke a guard. For them the other two mean nothing.
    pub escaped: Expression,
}

/// The faults of one cone.
#[derive(Clone, Copy)]
pub(crate) struct ConeFaults<'a> {
    pub sites: &'a [LutId],
    pub effect: Effect,
    /// One for each site, if the effect has coins.
    pub coins: &'a [Expression],
}

#[derive(Clone, Copy)]
struct Faulty {
    value: Expression,
    /// Whether later nodes read `value` in place of the good one.
    spreads: bool,
    uses: u32,
}

const UNTOUCHED: Faulty = Faulty { value: Expression::FALSE, spreads: false, uses: 0 };

pub(crate) struct ConeWriter<'a> {
    good: &'a Good<'a>,
    cuts: &'a Cuts,
    faulty: Vec<Faulty>,
}

impl<'a> ConeWriter<'a> {
    pub fn new(good: &'a Good<'a>, cuts: &'a Cuts) -> Self {
        ConeWriter { good, cuts, faulty: vec![UNTOUCHED; good.logic.len()] }
    }

    /// Writes the instructions of `steps`, which include the sites of the faults. `observed` has the observability of
    /// the nodes at which the steps exit.
    pub fn write(
        &mut self,
        assembler: &mut Assembler,
        faults: ConeFaults,
        steps: &[ConeStep],
        goal: Goal,
        observed: &[Expression],
    ) -> Shown {
        let sites = faults.sites;
        self.count_uses(sites, steps);

        let mut shown = Shown { detected: Expression::FALSE, outputs: Vec::new(), escaped: Expression::FALSE };
        let mut guarded = Expression::FALSE;
        for &step in steps {
            match step {
                ConeStep::Spread(node) | ConeStep::Probe(node) => self.compute(assembler, faults, node),
                ConeStep::Guard(node) => {
                    let difference = self.difference(assembler, sites, node);
                    guarded = assembler.apply(A | B, [guarded, difference]);
                }
                ConeStep::GuardRest => guarded = Expression::TRUE,
                ConeStep::Output(node) if goal == Goal::EachOutput => {
                    let difference = self.difference(assembler, sites, node);
                    let difference = assembler.store(difference);
                    shown.outputs.push((node, difference));
                    shown.detected = assembler.apply(A | B, [shown.detected, difference]);
                }
                ConeStep::Output(node) | ConeStep::Exit(node) => {
                    // A detection is only sure if the guards before it hold. So a vector that breaks a guard escapes
                    // unless it was detected before that guard.
                    shown.settle(assembler, std::mem::replace(&mut guarded, Expression::FALSE));
                    let mut difference = self.difference(assembler, sites, node);
                    if let ConeStep::Exit(_) = step {
                        difference = assembler.apply(A & B, [difference, observed[node]]);
                    }
                    shown.detected = assembler.apply(A | B, [shown.detected, difference]);
                }
            }
        }
        match goal {
            Goal::AnyOutput => shown.settle(assembler, guarded),
            Goal::EachOutput => shown.escaped = guarded,
        }
        computed(steps).for_each(|node| self.faulty[node] = UNTOUCHED);
        shown
    }

    fn count_uses(&mut self, sites: &[LutId], steps: &[ConeStep]) {
        for step in steps {
            if let ConeStep::Spread(node) = *step {
                self.faulty[node].spreads = true;
            }
        }
        for &step in steps.iter().rev() {
            match step {
                ConeStep::Output(node) | ConeStep::Exit(node) | ConeStep::Guard(node) => self.faulty[node].uses += 1,
                ConeStep::Spread(node) | ConeStep::Probe(node) if self.faulty[node].uses > 0 => {
                    for &leaf in self.cuts.avoiding(self.good.logic, node, sites).signals() {
                        let leaf = &mut self.faulty[leaf];
                        leaf.uses += u32::from(leaf.spreads);
                    }
                }
                _ => {}
            }
        }
    }

    fn compute(&mut self, assembler: &mut Assembler, ConeFaults { sites, effect, coins }: ConeFaults, node: LutId) {
        let uses = self.faulty[node].uses;
        if uses == 0 {
            return;
        }
        let cut = self.cuts.avoiding(self.good.logic, node, sites);
        let mut computed = || {
            assembler.substitute(cut, |leaf| {
                let faulty = &self.faulty[leaf];
                if faulty.spreads { faulty.value } else { self.good.value(leaf).into() }
            })
        };
        let value = match sites.iter().position(|&site| site == node) {
            None => self.simplified(computed(), node, cut),
            Some(fault) => {
                let is_reached = || cut.signals().iter().any(|&leaf| self.faulty[leaf].spreads);
                let healthy = match effect.reads_healthy() {
                    false => Expression::FALSE,
                    true if is_reached() => computed(),
                    true => self.good.value(node).into(),
                };
                assembler.apply(effect.table(), [healthy, coins.get(fault).copied().unwrap_or(Expression::FALSE)])
            }
        };
        self.faulty[node].value = if uses > 1 { assembler.store(value) } else { value };
    }

    /// Recognises a value that is the good one or its inverse, as behind an XOR.
    fn simplified(&self, faulty: Expression, node: LutId, cut: &Lut) -> Expression {
        match Assembler::reads_only_kept(&faulty).then(|| self.difference_from_cut(faulty, cut)).flatten() {
            Some(difference) if difference.arity() == 0 => {
                Expression::from(self.good.value(node)).inverted_if(difference == Expression::TRUE)
            }
            _ => faulty,
        }
    }

    /// Close to a fault both values are functions of the same few others, and much of them cancels.
    fn difference_from_cut(&self, faulty: Expression, cut: &Lut) -> Option<Expression> {
        let mut leaves = [Expression::FALSE; 3];
        leaves.iter_mut().zip(cut.signals()).for_each(|(value, &leaf)| *value = self.good.value(leaf).into());
        Some(Expression::merge(A ^ B, &[faulty, Expression::merge(cut.table, &leaves)?])?.trimmed())
    }

    fn difference(&self, assembler: &mut Assembler, sites: &[LutId], node: LutId) -> Expression {
        let faulty = self.faulty[node].value;
        if faulty.arity() > 1
            && let Some(difference) = self.difference_from_cut(faulty, self.cuts.avoiding(self.good.logic, node, sites))
        {
            return difference;
        }
        assembler.apply(A ^ B, [faulty, self.good.value(node).into()])
    }
}

impl Shown {
    /// Lets the vectors in `guarded` escape, unless they are detected already.
    fn settle(&mut self, assembler: &mut Assembler, guarded: Expression) {
        if guarded != Expression::FALSE {
            self.detected = assembler.store(self.detected);
            self.escaped = assembler.apply(A | (B & !C), [self.escaped, guarded, self.detected]);
        }
    }
}

fn computed(steps: &[ConeStep]) -> impl Iterator<Item = LutId> {
    steps.iter().filter_map(|step| match *step {
        ConeStep::Spread(node) | ConeStep::Probe(node) => Some(node),
        _ => None,
    })
}
