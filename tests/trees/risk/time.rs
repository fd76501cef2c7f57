//! Curves and averages over the mission, against closed forms.

use errprop::tree::{Integrity, ReadOptions, TimeOptions};

use super::*;
use crate::assert_close;
use crate::support::{number, run};

fn with_laws(connective: &str, laws: &[String]) -> String {
    let names: Vec<String> = (0..laws.len()).map(|at| format!("e{at}")).collect();
    let data: String = names.iter().zip(laws).map(|(name, law)| named("define-basic-event", name, law)).collect();
    model(&[&gate("top", connective, &names.join(" ")), &data])
}

fn rated(text: &str) -> Integrity {
    tree::sil(&parsed(text), "top", &Default::default()).unwrap().into_inner()
}

pub fn a_curve_is_the_probability_at_each_mission_time() {
    let laws = [
        law("exponential", &[1e-4]),
        law("GLM", &[0.01, 1e-4, 2e-3]),
        law("Weibull", &[9000.0, 1.7, 1000.0]),
        law("periodic-test", &[1e-4, 700.0, 100.0]),
        law("periodic-test", &[1e-4, 1e-2, 720.0, 100.0]),
        law("periodic-test", &[1e-4, 1e-3, 1e-2, 720.0, 100.0, 0.02, 10.0, 0.0, 0.9, 0.05]),
        tag("exponential", tag("gamma-deviate", floats(&[2.0, 1e-5])) + "<system-mission-time/>"),
        tag("min", floats(&[0.5]) + &tag("div", "<system-mission-time/>".to_owned() + &floats(&[9000.0]))),
    ];
    let models = laws.iter().map(|law| with_laws("or", std::slice::from_ref(law)));
    for text in models.chain([with_laws("xor", &laws), "toplevel top; top and a b; a lambda=1e-4; b prob=0.5;".into()])
    {
        let mut options = TimeOptions::default();
        options.step = Some(200.0);
        let curve = tree::over_time(&parsed(&text), "top", &options).unwrap();
        assert_eq!((curve.times.len(), curve.times[43], curve.times[44]), (45, 8600.0, 8760.0));
        for (&time, &found) in curve.times.iter().zip(&curve.probabilities) {
            let mut until = ReadOptions::default();
            until.mission_time = time;
            assert_close(found, probability(&tree::parse("m", &*text, &until).unwrap(), "top"), 1e-12, &text);
        }
    }
    let text = with_laws("or", &laws[..1]);
    assert_eq!(
        column(&rows("over-time --step 0.1 --mission-time 0.4", &text), "time"),
        ["0.0", "0.1", "0.2", "0.3", "0.4"]
    );
    assert_eq!(rows("over-time --mission-time 0", &text).len(), 1);
    ask("over-time --step 0", &text).assert_fails(2, "above 0");
    ask("over-time --step 1e-12", &text).assert_fails(1, "raise --step");
    let falling = tag("sub", floats(&[8760.0]) + "<system-mission-time/>");
    ask("over-time", &with_laws("or", &[falling])).assert_fails(1, "at 0 hours, the probability of `e0` is 8760");
}

pub fn a_plot_keeps_names_as_text() {
    let folder = tempfile::tempdir().unwrap();
    let (model, plot) = (folder.path().join("m.dft"), folder.path().join("curve.svg"));
    std::fs::write(&model, "toplevel \"<b>&\"; \"<b>&\" or a; a lambda=1e-12;").unwrap();
    for flag in ["--plot", "-o"] {
        run(&["tree", "over-time", model.to_str().unwrap(), flag, plot.to_str().unwrap()]).success();
        let svg = std::fs::read_to_string(&plot).unwrap();
        let document = roxmltree::Document::parse(&svg).unwrap();
        assert!(document.descendants().any(|node| node.text().is_some_and(|text| text.trim() == "<b>&")));
        std::fs::remove_file(&plot).unwrap();
    }
}

pub fn averages_have_their_closed_forms() {
    let fails = |wear: f64| -(-wear).exp_m1();
    // Twelve periods, in each of which the pair fails at most once.
    let (tested, once) = (law("periodic-test", &[2e-6, 730.0, 730.0]), fails(2e-6 * 730.0));
    let single = rated(&with_laws("or", std::slice::from_ref(&tested)));
    assert_close(single.pfd_avg, 1.0 - once / (2e-6 * 730.0), 1e-8, "one channel");
    assert_close(single.pfh_avg.unwrap(), once / 730.0, 1e-9, "one channel");
    assert_eq!((single.sil_pfd(), single.sil_pfh(), single.warnings.len()), (3, Some(1), 0));
    let pair = rated(&with_laws("and", &[tested.clone(), tested.clone()]));
    assert_close(pair.pfd_avg, once * once / 3.0, 3e-3, "two channels");
    assert_close(pair.pfh_avg.unwrap(), once * once / 730.0, 1e-6, "two channels");
    assert_eq!((pair.sil_pfd(), pair.sil_pfh()), (4, Some(4)));

    // Without repair the top event fails at most once, so its frequency is its final probability over the time.
    let lasting = with_laws("and", &[law("Weibull", &[9e4, 2.5, 100.0]), law("exponential", &[1e-5]), floats(&[0.1])]);
    assert_close(rated(&lasting).pfh_avg.unwrap(), probability(&parsed(&lasting), "top") / 8760.0, 1e-6, "no repair");
    // A component that is repaired at once fails at its rate, however rarely it is found down.
    let repaired = rated(&with_laws("or", &[law("GLM", &[0.0, 2e-5, 1.0])]));
    assert_close(repaired.pfh_avg.unwrap(), 2e-5, 1e-4, "repair");
    assert_eq!((repaired.sil_pfd(), repaired.sil_pfh()), (4, Some(0)));

    let by_hand = tag("div", "<system-mission-time/>".to_owned() + &floats(&[1e6]));
    for (text, cause) in [
        (with_laws("or", &[floats(&[0.01])]), "no event has a failure rate"),
        (with_laws("xor", &[tested.clone(), tested.clone()]), "occurs negated"),
        (with_laws("or", &[by_hand]), "the law of `e0` has no known failure rate"),
    ] {
        assert!(ask("sil", &text).stderr.contains(cause), "{cause}");
        let row = &rows("sil", &text)[0];
        assert!(number(row, "pfd_avg") > 0.0 && row["pfh_avg"].is_empty() && row["sil_pfh"].is_empty());
    }
    assert_eq!(rows("sil", &with_laws("or", &[floats(&[0.01])]))[0]["sil_pfd"], "1");
    assert!(ask("sil --step 730", &with_laws("or", &[tested])).stderr.contains("lower --step"));
}

pub fn averages_hold_for_early_failures_and_short_periods() {
    // Without repair the top event fails at most once, however early or suddenly.
    let shapes = [(0.02, 0.0), (0.3, 0.0), (0.1, 1234.5), (0.9, 10.0)].map(|(shape, shift)| [1e12, shape, shift]);
    let laws = shapes.into_iter().chain([[4321.0, 300.0, 0.0]]).map(|weibull| law("Weibull", &weibull));
    for first in laws.chain([law("exponential", &[500.0])]) {
        let text = with_laws("or", &[first, law("exponential", &[1e-7])]);
        assert_close(rated(&text).pfh_avg.unwrap(), probability(&parsed(&text), "top") / 8760.0, 1e-5, &text);
    }
    for period in [0.25, 1.0, 1.5, 24.0] {
        let once = -(-1e-3_f64 * period).exp_m1();
        let found = rated(&with_laws("or", &[law("periodic-test", &[1e-3, period, period])]));
        assert_close(found.pfd_avg, 1.0 - once / (1e-3 * period), 1e-7, "a short period");
        assert_close(found.pfh_avg.unwrap(), once / period, 1e-7, "a short period");
    }
    // The slope by `e` is a difference of 1e-12 between two probabilities near one half, and so has few digits.
    let gates =
        gate("top", "or", "g h k") + &gate("g", "and", "e a") + &gate("h", "and", "a b") + &gate("k", "and", "b c");
    let aging = named("define-basic-event", "e", law("exponential", &[1e-4]));
    let text = model(&[&gates, &aging, &basic("a", 1e-11), &basic("b", 0.7), &basic("c", 0.7)]);
    assert_close(rated(&text).pfh_avg.unwrap(), 0.3e-11 * -f64::exp_m1(-0.876) / 8760.0, 1e-3, "rounding");
    // A component that never fails is out of service for the six minutes of each daily test.
    let tested = law("periodic-test", &[0.0, 0.0, 1.0, 24.0, 12.3, 0.0, 0.1, 0.0, 1.0, 0.0]);
    assert_close(rated(&with_laws("or", &[tested])).pfd_avg, 0.1 / 24.0, 1e-6, "short tests");
    ask("sil", &with_laws("or", &[law("periodic-test", &[1e-3, 1e-6, 0.0])])).assert_fails(1, "raise --budget");
}
