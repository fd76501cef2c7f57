//! Expressions over lanes. Only the nodes that change from lane to lane are computed.
//!
//! A node whose arguments are wrong is NaN, and so is all that uses it. Only then is the cause sought.

use foldhash::HashMap;

use super::draw::Draws;
use super::math::{exp, fails, ln};
use crate::tree::engines::sweep::{LANES, Lanes};
use crate::tree::model::{Expression, Expressions, Operator, ValueId};

/// What differs between lanes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::tree) enum Varying {
    /// With `clamp`, a drawn probability outside [0, 1] is moved to the nearer end.
    Draws {
        clamp: bool,
    },
    Time,
}

struct ProgramStep {
    operator: Operator,
    into: usize,
    arguments: Vec<usize>,
}

pub(crate) struct Program {
    varying: Varying,
    register_of: HashMap<ValueId, usize>,
    /// By register.
    initial: Vec<f64>,
    steps: Vec<ProgramStep>,
}

/// What a run reads and writes.
pub(crate) struct Registers {
    pub values: Vec<Lanes>,
    pub draws: Draws,
    pub hours: Lanes,
    /// Above 0 in the lanes in which a probability was clamped.
    pub clamped: Lanes,
}

#[inline(always)]
fn given(holds: bool, value: f64) -> f64 {
    if holds { value } else { f64::NAN }
}

impl Program {
    pub fn new(expressions: &Expressions, roots: &[ValueId], varying: Varying) -> Program {
        let varies =
            |node: &Expression| if varying == Varying::Time { node.depends.on_time } else { node.depends.on_draws };
        let mut program = Program { varying, register_of: HashMap::default(), initial: Vec::new(), steps: Vec::new() };
        let mut constants: HashMap<u64, usize> = HashMap::default();
        for id in expressions.below(roots, varies) {
            let (node, next) = (&expressions[id], program.initial.len());
            let register = match node.operator {
                _ if !varies(node) => *constants.entry(node.value.to_bits()).or_insert(next),
                Operator::Named => program.register(node.arguments[0]),
                operator => {
                    let arguments = node.arguments.iter().map(|&argument| program.register(argument)).collect();
                    program.steps.push(ProgramStep { operator, into: next, arguments });
                    next
                }
            };
            program.initial.extend((register == next).then_some(node.value));
            program.register_of.insert(id, register);
        }
        program
    }

    pub fn register(&self, id: ValueId) -> usize {
        self.register_of[&id]
    }

    /// Also of a node below one that does not vary.
    pub fn value(&self, expressions: &Expressions, registers: &Registers, id: ValueId, lane: usize) -> f64 {
        self.register_of.get(&id).map_or(expressions[id].value, |&register| registers.values[register][lane])
    }

    pub fn registers(&self) -> Registers {
        let values = self.initial.iter().map(|&value| Lanes([value; LANES])).collect();
        Registers { values, draws: Draws::new(0, 0), hours: Lanes::ZERO, clamped: Lanes::ZERO }
    }

    #[inline(always)]
    pub fn run(&self, registers: &mut Registers) {
        registers.clamped = Lanes::ZERO;
        for step in &self.steps {
            registers.values[step.into] = match step.operator {
                Operator::Time => registers.hours,
                Operator::Probability if self.varying == (Varying::Draws { clamp: true }) => {
                    let (drawn, before) = (&registers.values[step.arguments[0]], registers.clamped);
                    let clamped = Lanes::each(
                        #[inline(always)]
                        |lane| drawn[lane].clamp(0.0, 1.0),
                    );
                    registers.clamped = Lanes::each(
                        #[inline(always)]
                        |lane| before[lane] + (drawn[lane] - clamped[lane]).abs(),
                    );
                    clamped
                }
                operator if operator.is_deviate() && self.varying != Varying::Time => {
                    step.drawn(&registers.values, &mut registers.draws)
                }
                _ => step.computed(&registers.values),
            };
        }
    }
}

impl ProgramStep {
    #[inline(always)]
    fn computed(&self, values: &[Lanes]) -> Lanes {
        let argument = |at: usize| &values[self.arguments[at]];
        match self.operator {
            Operator::Probability => {
                let value = argument(0);
                Lanes::each(
                    #[inline(always)]
                    |lane| given((value[lane] >= 0.0) & (value[lane] <= 1.0), value[lane]),
                )
            }
            Operator::Factor => {
                let value = argument(0);
                Lanes::each(
                    #[inline(always)]
                    |lane| given(value[lane] >= 0.0, value[lane]),
                )
            }
            Operator::Add => self.folded(
                values,
                #[inline(always)]
                |x, y| x + y,
            ),
            Operator::Sub => self.folded(
                values,
                #[inline(always)]
                |x, y| x - y,
            ),
            Operator::Mul => self.folded(
                values,
                #[inline(always)]
                |x, y| x * y,
            ),
            Operator::Div => self.folded(
                values,
                #[inline(always)]
                |x, y| x / y,
            ),
            Operator::Exponential => {
                let (rate, hours) = (argument(0), argument(1));
                Lanes::each(
                    #[inline(always)]
                    |lane| given((rate[lane] >= 0.0) & (hours[lane] >= 0.0), fails(rate[lane] * hours[lane])),
                )
            }
            Operator::Glm => {
                let (on_demand, rate, repair, hours) = (argument(0), argument(1), argument(2), argument(3));
                Lanes::each(
                    #[inline(always)]
                    |lane| {
                        let (on_demand, rate, repair, hours) = (on_demand[lane], rate[lane], repair[lane], hours[lane]);
                        let share = if rate > 0.0 { rate / (rate + repair) } else { 0.0 };
                        let value = share * fails((rate + repair) * hours) + on_demand * exp(-(rate + repair) * hours);
                        let is_valid = (0.0..=1.0).contains(&on_demand) & (rate >= 0.0) & (repair >= 0.0);
                        given(is_valid & (hours >= 0.0), value.min(1.0))
                    },
                )
            }
            Operator::Weibull => {
                let (scale, shape, shift, hours) = (argument(0), argument(1), argument(2), argument(3));
                Lanes::each(
                    #[inline(always)]
                    |lane| {
                        let (scale, shape, shift, hours) = (scale[lane], shape[lane], shift[lane], hours[lane]);
                        let wear = exp(shape * ln((hours - shift) / scale));
                        let is_valid = (scale > 0.0) & (shape > 0.0) & (shift >= 0.0) & (hours >= 0.0);
                        given(is_valid, fails(if hours > shift { wear } else { 0.0 }))
                    },
                )
            }
            _ => self.lane_by_lane(values),
        }
    }

    #[inline(always)]
    fn folded(&self, values: &[Lanes], join: impl Fn(f64, f64) -> f64) -> Lanes {
        let mut all = values[self.arguments[0]];
        for &next in &self.arguments[1..] {
            let next = &values[next];
            all = Lanes::each(
                #[inline(always)]
                |lane| join(all[lane], next[lane]),
            );
        }
        Lanes::each(
            #[inline(always)]
            |lane| given(all[lane].is_finite(), all[lane]),
        )
    }

    fn lane_by_lane(&self, values: &[Lanes]) -> Lanes {
        let mut arguments = Vec::with_capacity(self.arguments.len());
        Lanes::each(|lane| {
            arguments.clear();
            arguments.extend(self.arguments.iter().map(|&register| values[register][lane]));
            self.operator.value(&arguments)
        })
    }

    #[inline(always)]
    fn drawn(&self, values: &[Lanes], draws: &mut Draws) -> Lanes {
        let (first, second) = (&values[self.arguments[0]], &values[self.arguments[1]]);
        match self.operator {
            Operator::Uniform => {
                let unit = draws.uniform();
                Lanes::each(
                    #[inline(always)]
                    |lane| given(first[lane] <= second[lane], first[lane] + (second[lane] - first[lane]) * unit[lane]),
                )
            }
            Operator::Normal => {
                let normal = draws.normal();
                Lanes::each(
                    #[inline(always)]
                    |lane| given(second[lane] >= 0.0, first[lane] + second[lane] * normal[lane]),
                )
            }
            Operator::Lognormal => {
                let (normal, sigma) = (draws.normal(), &values[self.arguments[2]]);
                Lanes::each(
                    #[inline(always)]
                    |lane| given(!first[lane].is_nan(), exp(second[lane] + sigma[lane] * normal[lane])),
                )
            }
            Operator::Gamma => {
                let gamma = draws.gamma(first);
                Lanes::each(
                    #[inline(always)]
                    |lane| given(second[lane] > 0.0, gamma[lane] * second[lane]),
                )
            }
            Operator::Beta => {
                let (one, other) = (draws.gamma(first), draws.gamma(second));
                Lanes::each(
                    #[inline(always)]
                    |lane| one[lane] / (one[lane] + other[lane]),
                )
            }
            _ => self.histogram(values, &draws.uniform()),
        }
    }

    /// Inverts the distribution function, which is linear within each bin.
    #[inline(always)]
    fn histogram(&self, values: &[Lanes], unit: &Lanes) -> Lanes {
        let (bins, mut total) = (self.arguments[1..].as_chunks::<2>().0, Lanes::ZERO);
        for &[_, weight] in bins {
            let weight = &values[weight];
            total = Lanes::each(
                #[inline(always)]
                |lane| given(weight[lane] >= 0.0, total[lane] + weight[lane]),
            );
        }
        let mut left = Lanes::each(
            #[inline(always)]
            |lane| unit[lane] * total[lane],
        );
        let mut from = &values[self.arguments[0]];
        let mut drawn = Lanes::each(
            #[inline(always)]
            |lane| given(total[lane] > 0.0, from[lane]),
        );
        for &[to, weight] in bins {
            let (to, weight) = (&values[to], &values[weight]);
            drawn = Lanes::each(
                #[inline(always)]
                |lane| {
                    let share = if left[lane] > 0.0 { (left[lane] / weight[lane]).min(1.0) } else { 0.0 };
                    given(to[lane] > from[lane], drawn[lane] + share * (to[lane] - from[lane]))
                },
            );
            (from, left) = (
                to,
                Lanes::each(
                    #[inline(always)]
                    |lane| left[lane] - weight[lane],
                ),
            );
        }
        drawn
    }
}
