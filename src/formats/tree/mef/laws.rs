//! The built-in failure laws, and the means of the random deviates.

/// From and to the states: working, failed unnoticed, in repair.
type Transitions = [[f64; 3]; 3];

fn fails(rate: f64, hours: f64) -> f64 {
    -(-rate * hours).exp_m1()
}

/// The value, or what is wrong with the arguments; `None` if there is no such law.
pub(super) fn mean(tag: &str, arguments: &[f64]) -> Option<Result<f64, &'static str>> {
    const POSITIVE: &str = "needs a shape and a scale above 0";
    let given = |holds: bool, cause, value: f64| if holds { Ok(value) } else { Err(cause) };
    let is_law = matches!(tag, "exponential" | "GLM" | "Weibull" | "periodic-test");
    Some(match (tag, arguments) {
        _ if is_law && arguments.iter().any(|&value| value < 0.0) => Err("cannot have a negative argument"),
        ("exponential", &[rate, hours]) => Ok(fails(rate, hours)),
        ("GLM", &[on_demand, rate, repair, hours]) => {
            let settled = if rate > 0.0 { rate / (rate + repair) * fails(rate + repair, hours) } else { 0.0 };
            let value = (settled + on_demand * (-(rate + repair) * hours).exp()).min(1.0);
            given(on_demand <= 1.0, "needs a probability as its first argument", value)
        }
        ("Weibull", &[scale, shape, shift, hours]) => {
            given(scale > 0.0 && shape > 0.0, POSITIVE, fails(((hours - shift).max(0.0) / scale).powf(shape), 1.0))
        }
        ("periodic-test", &[rate, period, first, hours]) => {
            // At the very time of a test, it has not yet been made.
            let since = if hours <= first { hours } else { (hours - first) % period };
            let since = if since == 0.0 && hours > first { period } else { since };
            given(period > 0.0, "needs a period above 0", fails(rate, since))
        }
        ("periodic-test", &[rate, repair, period, first, hours]) => {
            periodic_test([rate, 0.0, repair, period, first, 0.0, 0.0, 1.0, 1.0, 0.0, hours])
        }
        ("periodic-test", _) => periodic_test(arguments.try_into().ok()?),
        ("uniform-deviate", &[from, to]) => given(from <= to, "needs its lower bound first", (from + to) / 2.0),
        ("normal-deviate", &[mean, deviation]) => given(deviation >= 0.0, "has a negative deviation", mean),
        ("lognormal-deviate", &[mean, factor, level]) => {
            let is_valid = mean > 0.0 && factor >= 1.0 && 0.0 < level && level < 1.0;
            given(is_valid, "needs a mean above 0, an error factor from 1 up and a level between 0 and 1", mean)
        }
        ("lognormal-deviate", &[mu, sigma]) => {
            given(sigma >= 0.0, "has a negative deviation", (mu + sigma * sigma / 2.0).exp())
        }
        ("gamma-deviate", &[shape, scale]) => given(shape > 0.0 && scale > 0.0, POSITIVE, shape * scale),
        ("beta-deviate", &[a, b]) => given(a > 0.0 && b > 0.0, "needs two shapes above 0", a / (a + b)),
        _ => return None,
    })
}

fn then(first: Transitions, second: Transitions) -> Transitions {
    first.map(|row| std::array::from_fn(|to| (0..3).map(|via| row[via] * second[via][to]).sum()))
}

/// The Markov chain of a tested component. A test passes over what is in repair when it starts.
fn periodic_test(arguments: [f64; 11]) -> Result<f64, &'static str> {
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
