//! The units of parameters and of the mission time.

use super::*;
use crate::assert_close;

const TIME: &str = "<system-mission-time/>";
const YEARS: &str = "<system-mission-time unit='years'/>";

fn parameter(name: &str, unit: &str, value: &str) -> String {
    format!("<define-parameter name='{name}' unit='{unit}'>{value}</define-parameter>")
}

fn uses(name: &str) -> String {
    named("parameter", name, "")
}

/// `f` is 2e-6 per hour, `y` is 1e-5 per hour, and `half` is 4,380 hours.
fn with_law(more: &str, arguments: &str) -> String {
    let known = [("f", "fit", 2000.0), ("y", "years-1", 0.0876), ("half", "years", 0.5)];
    let known = String::from_iter(known.map(|(name, unit, value)| parameter(name, unit, &floats(&[value]))));
    model(&[&gate("top", "or", "e"), &known, more, &named("define-basic-event", "e", tag("exponential", arguments))])
}

pub fn units_are_converted() {
    let own = uses("p") + TIME;
    for (more, arguments, wear) in [
        (String::new(), uses("f") + TIME, 2e-6 * 8760.0),
        (String::new(), uses("y") + &uses("half"), 0.0438),
        (String::new(), uses("y") + YEARS, 0.0876),
        (String::new(), floats(&[0.3]) + YEARS, 0.3),
        (String::new(), uses("f") + &floats(&[100.0]), 2e-4),
        (String::new(), format!("<parameter name='f' unit='hours-1'/>{TIME}"), 2e-6 * 8760.0),
        (parameter("p", "fit", &tag("mul", floats(&[3.0]) + &uses("f"))), own.clone(), 6e-6 * 8760.0),
        (parameter("p", "fit", &tag("add", floats(&[500.0]) + &uses("y"))), own.clone(), 1.05e-5 * 8760.0),
        (parameter("p", "years-1", &tag("div", floats(&[1.0]) + &uses("half"))), own.clone(), 2.0),
        (parameter("p", "FIT", &tag("uniform-deviate", floats(&[100.0, 300.0]))), own.clone(), 2e-7 * 8760.0),
    ] {
        let text = with_law(&more, &arguments);
        assert_close(probability(&parsed(&text), "top"), -f64::exp_m1(-wear), 1e-12, &text);
    }
    let setting = named("set-parameter", "f", floats(&[50.0])) + &collect(events("e")) + &end("S");
    let text = with_law(&event_tree("", &setting), &(uses("f") + TIME));
    assert_close(probability(&parsed(&text), "I/S"), -f64::exp_m1(-5e-8 * 8760.0), 1e-12, "a setting");
}

pub fn doubtful_units_are_refused() {
    let derived = named("define-parameter", "q", uses("f")) + &parameter("p", "fit", &uses("q"));
    for (more, arguments, cause) in [
        (parameter("p", "days", &floats(&[1.0])), uses("f") + TIME, "unknown unit `days`"),
        (String::new(), tag("mul", uses("f") + &floats(&[1e-9])) + TIME, "seems to convert a unit"),
        (String::new(), uses("y") + &floats(&[1.0]), "a time without a unit"),
        (String::new(), format!("<parameter name='f' unit='hours'/>{TIME}"), "used in hours but defined in fit"),
        (derived, uses("p") + TIME, "needs a unit of its own"),
    ] {
        ask("probability", &with_law(&more, &arguments)).assert_fails(1, cause);
    }
}
