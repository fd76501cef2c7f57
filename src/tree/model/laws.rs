//! The built-in failure laws.

/// A transition matrix over the states working, failed unnoticed, and in repair. Rows are the states left.
type Transitions = [[f64; 3]; 3];

pub(super) fn fails(rate: f64, hours: f64) -> f64 {
    -(-rate * hours).exp_m1()
}

/// The unavailability of a component that is repaired as soon as it fails.
pub(super) fn repairable(on_demand: f64, rate: f64, repair: f64, hours: f64) -> f64 {
    let settled = if rate > 0.0 { rate / (rate + repair) * fails(rate + repair, hours) } else { 0.0 };
    (settled + on_demand * (-(rate + repair) * hours).exp()).min(1.0)
}

/// At the very time of a test, it has not yet been made.
pub(super) fn since_test(period: f64, first: f64, hours: f64) -> f64 {
    let since = if hours <= first { hours } else { (hours - first) % period };
    if since == 0.0 && hours > first { period } else { since }
}

/// `bins` has an upper bound and a weight for each.
pub(super) fn histogram_mean(start: f64, bins: &[f64]) -> Result<f64, &'static str> {
    let (mut from, mut total, mut weighted) = (start, 0.0, 0.0);
    for &[to, weight] in bins.as_chunks().0 {
        if to <= from || weight < 0.0 {
            return Err("needs rising bounds and weights from 0 up");
        }
        (from, total, weighted) = (to, total + weight, weighted + weight * (from + to) / 2.0);
    }
    if total > 0.0 { Ok(weighted / total) } else { Err("needs a weight above 0") }
}

fn then(first: Transitions, second: Transitions) -> Transitions {
    first.map(|row| std::array::from_fn(|to| (0..3).map(|via| row[via] * second[via][to]).sum()))
}

/// The Markov chain of a tested component. A component that is in repair when a test starts is not tested.
pub(super) fn periodic_test(arguments: [f64; 11]) -> Result<f64, &'static str> {
    let [rate, tested_rate, repair, period, first, harm, duration, is_available, coverage, botched, hours] = arguments;
    if period <= 0.0 || duration > period || harm.max(coverage).max(botched) > 1.0 {
        return Err("needs a period above 0 that is no shorter than the test, and probabilities within [0, 1]");
    }
    if hours <= first {
        return Ok(fails(rate, hours));
    }
    let running = |hours: f64| -> Transitions {
        let gap = (repair - rate).abs();
        let spread = if gap > 0.0 { fails(gap, hours) / gap } else { hours };
        let restored = (1.0 - botched) * repair * (-rate.min(repair) * hours).exp() * spread;
        let repairing = [restored, (fails(repair, hours) - restored).max(0.0), (-repair * hours).exp()];
        [[(-rate * hours).exp(), fails(rate, hours), 0.0], [0.0, 1.0, 0.0], repairing]
    };
    let testing = |hours: f64| -> Transitions {
        let broken = harm + (1.0 - harm) * fails(tested_rate, hours);
        let found = [1.0 - broken, broken * (1.0 - coverage), broken * coverage];
        [found, [0.0, 1.0 - coverage, coverage], running(hours)[2]]
    };
    let since = (hours - first) % period;
    let (mut state, mut cycle) = (running(first), then(testing(duration), running(period - duration)));
    let mut cycles = ((hours - first - since) / period).round() as u64;
    while cycles > 0 {
        state = if cycles % 2 == 1 { then(state, cycle) } else { state };
        (cycle, cycles) = (then(cycle, cycle), cycles / 2);
    }
    let mut last = then(testing(since.min(duration)), running((since - duration).max(0.0)));
    if since <= duration && is_available == 0.0 {
        last[0] = [0.0, 1.0, 0.0];
    }
    let [_, failed, in_repair] = then(state, last)[0];
    Ok((failed + in_repair).min(1.0))
}
