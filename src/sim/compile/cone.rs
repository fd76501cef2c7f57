//! Turns the steps of a fault's cone into instructions.

use super::cuts::Cuts;
use super::trace::{Goal, Step};
use crate::netlist::lut::{A, B, C, Lut};
use crate::sim::machine::assembler::Assembler;
use crate::sim::machine::good::Good;

/// What a cone's instructions compute.
pub(crate) struct Effect {
    /// The vectors in which some output differs.
    pub detected: Lut,
    /// Each output that may differ, and where it does; only for [`Goal::EachOutput`].
    pub outputs: Vec<(u32, Lut)>,
    /// The vectors that broke a guard. For them the other two mean nothing.
    pub escaped: Lut,
}

/// What becomes of a site's value.
#[derive(Clone, Copy)]
pub(crate) enum Fault {
    Flip,
    Force(Lut),
}

#[derive(Clone, Copy)]
struct Faulty {
    value: Lut,
    /// Whether later nodes read `value` in place of the good one.
    spreads: bool,
    uses: u32,
}

const UNTOUCHED: Faulty = Faulty { value: Lut::FALSE, spreads: false, uses: 0 };

pub(crate) struct ConeWriter<'a> {
    good: &'a Good<'a>,
    cuts: &'a Cuts,
    faulty: Vec<Faulty>,
}

impl<'a> ConeWriter<'a> {
    pub fn new(good: &'a Good<'a>, cuts: &'a Cuts) -> Self {
        ConeWriter { good, cuts, faulty: vec![UNTOUCHED; good.logic.len()] }
    }

    /// Writes `steps`, which include the `sites`, each with its fault. `observed` serves the exits.
    pub fn write(
        &mut self,
        assembler: &mut Assembler,
        (sites, faults): (&[u32], &[Fault]),
        steps: &[Step],
        goal: Goal,
        observed: &[Lut],
    ) -> Effect {
        self.count_uses(sites, steps);

        let mut effect = Effect { detected: Lut::FALSE, outputs: Vec::new(), escaped: Lut::FALSE };
        let mut guarded = Lut::FALSE;
        for &step in steps {
            match step {
                Step::Spread(node) | Step::Probe(node) => self.compute(assembler, (sites, faults), node),
                Step::Guard(node) => {
                    let difference = self.difference(assembler, sites, node);
                    guarded = assembler.apply(A | B, [guarded, difference]);
                }
                Step::GuardRest => guarded = Lut::TRUE,
                Step::Output(node) if goal == Goal::EachOutput => {
                    let difference = self.difference(assembler, sites, node);
                    let difference = assembler.store(difference);
                    effect.outputs.push((node, difference));
                    effect.detected = assembler.apply(A | B, [effect.detected, difference]);
                }
                Step::Output(node) | Step::Exit(node) => {
                    // A detection may rest on a guard, so only earlier ones can excuse that guard.
                    effect.settle(assembler, std::mem::replace(&mut guarded, Lut::FALSE));
                    let mut difference = self.difference(assembler, sites, node);
                    if let Step::Exit(_) = step {
                        difference = assembler.apply(A & B, [difference, observed[node as usize]]);
                    }
                    effect.detected = assembler.apply(A | B, [effect.detected, difference]);
                }
            }
        }
        match goal {
            Goal::AnyOutput => effect.settle(assembler, guarded),
            Goal::EachOutput => effect.escaped = guarded,
        }
        computed(steps).for_each(|node| self.faulty[node as usize] = UNTOUCHED);
        effect
    }

    fn count_uses(&mut self, sites: &[u32], steps: &[Step]) {
        for step in steps {
            if let Step::Spread(node) = *step {
                self.faulty[node as usize].spreads = true;
            }
        }
        for &step in steps.iter().rev() {
            match step {
                Step::Output(node) | Step::Exit(node) | Step::Guard(node) => self.faulty[node as usize].uses += 1,
                Step::Spread(node) | Step::Probe(node) if self.faulty[node as usize].uses > 0 => {
                    for &leaf in self.cuts.avoiding(self.good.logic, node, sites).signals() {
                        let leaf = &mut self.faulty[leaf as usize];
                        leaf.uses += u32::from(leaf.spreads);
                    }
                }
                _ => {}
            }
        }
    }

    fn compute(&mut self, assembler: &mut Assembler, (sites, faults): (&[u32], &[Fault]), node: u32) {
        let uses = self.faulty[node as usize].uses;
        if uses == 0 {
            return;
        }
        let cut = self.cuts.avoiding(self.good.logic, node, sites);
        let mut computed = || {
            assembler.substitute(cut, |leaf| {
                let faulty = &self.faulty[leaf as usize];
                if faulty.spreads { faulty.value } else { self.good.value(leaf).into() }
            })
        };
        let value = match sites.iter().position(|&site| site == node).map(|fault| faults[fault]) {
            None => self.simplified(computed(), node, cut),
            Some(Fault::Force(value)) => value,
            Some(Fault::Flip) if cut.signals().iter().any(|&leaf| self.faulty[leaf as usize].spreads) => !computed(),
            Some(Fault::Flip) => !Lut::from(self.good.value(node)),
        };
        self.faulty[node as usize].value = if uses > 1 { assembler.store(value) } else { value };
    }

    /// Recognises a value that is the good one or its inverse, as behind an XOR.
    fn simplified(&self, faulty: Lut, node: u32, cut: &Lut) -> Lut {
        match Assembler::reads_only_kept(&faulty).then(|| self.difference_from_cut(faulty, cut)).flatten() {
            Some(difference) if difference.arity() == 0 => {
                Lut::from(self.good.value(node)).inverted_if(difference == Lut::TRUE)
            }
            _ => faulty,
        }
    }

    /// Close to a fault both values are functions of the same few others, and much of them cancels.
    fn difference_from_cut(&self, faulty: Lut, cut: &Lut) -> Option<Lut> {
        let mut leaves = [Lut::FALSE; 3];
        leaves.iter_mut().zip(cut.signals()).for_each(|(value, &leaf)| *value = self.good.value(leaf).into());
        Some(Lut::merge(A ^ B, &[faulty, Lut::merge(cut.table, &leaves)?])?.trimmed())
    }

    fn difference(&self, assembler: &mut Assembler, sites: &[u32], node: u32) -> Lut {
        let faulty = self.faulty[node as usize].value;
        if faulty.arity() > 1
            && let Some(difference) = self.difference_from_cut(faulty, self.cuts.avoiding(self.good.logic, node, sites))
        {
            return difference;
        }
        assembler.apply(A ^ B, [faulty, self.good.value(node).into()])
    }
}

impl Effect {
    /// Lets the vectors in `guarded` escape, unless they are detected already.
    fn settle(&mut self, assembler: &mut Assembler, guarded: Lut) {
        if guarded != Lut::FALSE {
            self.detected = assembler.store(self.detected);
            self.escaped = assembler.apply(A | (B & !C), [self.escaped, guarded, self.detected]);
        }
    }
}

fn computed(steps: &[Step]) -> impl Iterator<Item = u32> {
    steps.iter().filter_map(|step| match *step {
        Step::Spread(node) | Step::Probe(node) => Some(node),
        _ => None,
    })
}
