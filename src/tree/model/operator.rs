//! What each node of a numeric expression computes. A random deviate stands for its mean here.

use statrs::distribution::{ContinuousCDF, Normal as Gaussian};

use super::laws;
use super::risk::Word;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Operator {
    Number(f64),
    /// The hours since the mission began.
    Time,
    /// The probability of an event that was given none.
    Unknown,
    /// A parameter: its one argument, unless an instruction sets it.
    Named,
    /// Its one argument, which must lie in [0, 1].
    Probability,
    /// Its one argument, which must not be negative.
    Factor,
    /// Whether the walk began at this initiating event.
    Initiated(Word),
    /// Whether this functional event is in this state.
    InState(Word, Word),
    /// The second argument if the first is not 0, else the third.
    Choice,
    Add,
    Sub,
    Mul,
    Div,
    Min,
    Max,
    Mean,
    And,
    Or,
    /// By position in [`UNARY`].
    Unary(usize),
    /// By position in [`BINARY`].
    Binary(usize),
    Exponential,
    Glm,
    Weibull,
    /// The failure rate of a Weibull law with the same arguments.
    Hazard,
    /// The hours since the last test, from the period, the time of the first test and the time.
    SinceTest,
    /// A tested component that takes time to repair, with 5 or 11 arguments.
    PeriodicTest,
    Uniform,
    Normal,
    /// From its mean, and the mean and deviation of its logarithm.
    Lognormal,
    /// The deviation of a lognormal's logarithm, from an error factor and its level.
    LogDeviation,
    /// The mean of a lognormal's logarithm, from its own mean and that deviation.
    LogMean,
    /// A lognormal's mean, from the mean and deviation of its logarithm.
    LognormalMean,
    Gamma,
    Beta,
    /// From a lower bound, and then each bin's upper bound and weight.
    Histogram,
}

type Tagged<F> = (&'static str, F);

type Unary = fn(f64) -> f64;

const UNARY: [Tagged<Unary>; 18] = [
    ("not", |x| (x == 0.0).into()),
    ("neg", |x| -x),
    ("abs", f64::abs),
    ("acos", f64::acos),
    ("asin", f64::asin),
    ("atan", f64::atan),
    ("cos", f64::cos),
    ("cosh", f64::cosh),
    ("sin", f64::sin),
    ("sinh", f64::sinh),
    ("tan", f64::tan),
    ("tanh", f64::tanh),
    ("exp", f64::exp),
    ("log", f64::ln),
    ("log10", f64::log10),
    ("sqrt", f64::sqrt),
    ("ceil", f64::ceil),
    ("floor", f64::floor),
];

type Join = fn(f64, f64) -> f64;

const BINARY: [Tagged<Join>; 8] = [
    ("mod", |x, y| x % y),
    ("pow", f64::powf),
    ("eq", |x, y| (x == y).into()),
    ("df", |x, y| (x != y).into()),
    ("lt", |x, y| (x < y).into()),
    ("gt", |x, y| (x > y).into()),
    ("leq", |x, y| (x <= y).into()),
    ("geq", |x, y| (x >= y).into()),
];

/// With the numbers of arguments that each takes. None stands for any from 1 up.
const OTHERS: [(&str, Operator, &[usize]); 18] = [
    ("ite", Operator::Choice, &[3]),
    ("add", Operator::Add, &[]),
    ("sub", Operator::Sub, &[]),
    ("mul", Operator::Mul, &[]),
    ("div", Operator::Div, &[]),
    ("min", Operator::Min, &[]),
    ("max", Operator::Max, &[]),
    ("mean", Operator::Mean, &[]),
    ("and", Operator::And, &[]),
    ("or", Operator::Or, &[]),
    ("exponential", Operator::Exponential, &[2]),
    ("GLM", Operator::Glm, &[4]),
    ("Weibull", Operator::Weibull, &[4]),
    ("periodic-test", Operator::PeriodicTest, &[5, 11]),
    ("uniform-deviate", Operator::Uniform, &[2]),
    ("normal-deviate", Operator::Normal, &[2]),
    ("gamma-deviate", Operator::Gamma, &[2]),
    ("beta-deviate", Operator::Beta, &[2]),
];

impl Operator {
    /// The operator that is one MEF element with that many arguments, and the element's tag.
    pub fn of(tag: &str, count: usize) -> Option<Tagged<Operator>> {
        let unary = UNARY.iter().position(|known| count == 1 && known.0 == tag);
        let binary = BINARY.iter().position(|known| count == 2 && known.0 == tag);
        let takes = |counts: &[usize]| counts.contains(&count) || counts.is_empty() && count > 0;
        let other = OTHERS.into_iter().find(|&(known, _, counts)| known == tag && takes(counts));
        let unary = unary.map(|at| (UNARY[at].0, Operator::Unary(at)));
        let binary = binary.map(|at| (BINARY[at].0, Operator::Binary(at)));
        unary.or(binary).or(other.map(|(tag, operator, _)| (tag, operator)))
    }

    pub fn is_deviate(self) -> bool {
        use Operator::*;
        matches!(self, Uniform | Normal | Lognormal | Gamma | Beta | Histogram)
    }

    /// The value, or NaN if there is none. A choice ignores a NaN in the branch that it does not take.
    pub fn value(self, arguments: &[f64]) -> f64 {
        let needed = if self == Operator::Choice { &arguments[..1] } else { arguments };
        if needed.iter().any(|value| value.is_nan()) {
            return f64::NAN;
        }
        self.apply(arguments).ok().filter(|value| value.is_finite()).unwrap_or(f64::NAN)
    }

    /// The value, or what is wrong with the arguments.
    pub fn apply(self, arguments: &[f64]) -> Result<f64, &'static str> {
        use Operator::*;
        const POSITIVE: &str = "needs a shape and a scale above 0";
        const DEVIATION: &str = "has a negative deviation";
        const LOGNORMAL: &str = "needs a mean above 0, an error factor from 1 up and a level between 0 and 1";
        let given = |holds: bool, cause, value: f64| if holds { Ok(value) } else { Err(cause) };
        let all = arguments.iter().copied();
        let folded = |join: Join| Ok(all.clone().reduce(join).unwrap_or(f64::NAN));
        match (self, arguments) {
            (Exponential | Glm | Weibull | SinceTest | PeriodicTest, _) if all.clone().any(|value| value < 0.0) => {
                Err("cannot have a negative argument")
            }
            (Number(value), _) => Ok(value),
            (Initiated(_) | InState(..), _) => Ok(0.0),
            (Named, &[value]) => Ok(value),
            (Probability, &[value]) => given((0.0..=1.0).contains(&value), "is outside [0, 1]", value.abs()),
            (Factor, &[value]) => given(value >= 0.0, "cannot be negative", value),
            (Choice, &[condition, then, otherwise]) => Ok(if condition != 0.0 { then } else { otherwise }),
            (Add, _) => folded(|x, y| x + y),
            (Sub, _) => folded(|x, y| x - y),
            (Mul, _) => folded(|x, y| x * y),
            (Div, _) => folded(|x, y| x / y),
            (Min, _) => folded(f64::min),
            (Max, _) => folded(f64::max),
            (Mean, _) => Ok(all.sum::<f64>() / arguments.len() as f64),
            (And, _) => Ok(arguments.iter().all(|&value| value != 0.0).into()),
            (Or, _) => Ok(arguments.iter().any(|&value| value != 0.0).into()),
            (Unary(at), &[x]) => Ok(UNARY[at].1(x)),
            (Binary(at), &[x, y]) => Ok(BINARY[at].1(x, y)),
            (Exponential, &[rate, hours]) => Ok(laws::fails(rate, hours)),
            (Glm, &[on_demand, rate, repair, hours]) => {
                let value = laws::repairable(on_demand, rate, repair, hours);
                given(on_demand <= 1.0, "needs a probability as its first argument", value)
            }
            (Weibull, &[scale, shape, shift, hours]) => {
                let wear = ((hours - shift).max(0.0) / scale).powf(shape);
                given(scale > 0.0 && shape > 0.0, POSITIVE, laws::fails(wear, 1.0))
            }
            (Hazard, &[_, _, shift, hours]) if hours <= shift => Ok(0.0),
            (Hazard, &[scale, shape, shift, hours]) => Ok(shape / scale * ((hours - shift) / scale).powf(shape - 1.0)),
            (SinceTest, &[period, first, hours]) => {
                given(period > 0.0, "needs a period above 0", laws::since_test(period, first, hours))
            }
            (PeriodicTest, &[rate, repair, period, first, hours]) => {
                laws::periodic_test([rate, 0.0, repair, period, first, 0.0, 0.0, 1.0, 1.0, 0.0, hours])
            }
            (PeriodicTest, _) => laws::periodic_test(arguments.try_into().or(Err("needs 4, 5 or 11 arguments"))?),
            (Uniform, &[from, to]) => given(from <= to, "needs its lower bound first", (from + to) / 2.0),
            (Normal, &[mean, deviation]) => given(deviation >= 0.0, DEVIATION, mean),
            (Lognormal, &[mean, _, _]) => Ok(mean),
            (LogDeviation, &[factor, level]) if factor >= 1.0 && 0.0 < level && level < 1.0 => {
                Ok(factor.ln() / Gaussian::standard().inverse_cdf(level).abs())
            }
            (LogDeviation, _) => Err(LOGNORMAL),
            (LogMean, &[mean, sigma]) => given(mean > 0.0, LOGNORMAL, mean.ln() - sigma * sigma / 2.0),
            (LognormalMean, &[mu, sigma]) => given(sigma >= 0.0, DEVIATION, (mu + sigma * sigma / 2.0).exp()),
            (Gamma, &[shape, scale]) => given(shape > 0.0 && scale > 0.0, POSITIVE, shape * scale),
            (Beta, &[a, b]) => given(a > 0.0 && b > 0.0, "needs two shapes above 0", a / (a + b)),
            (Histogram, [start, bins @ ..]) => laws::histogram_mean(*start, bins),
            _ => Err("has no value"),
        }
    }
}
