//! How often diagnosis finds a random defect, and how well it knows that, as Markdown tables.
//!
//! `cargo run --release --example diagnosis_trials -- ROWS TRIALS NETLIST...`
//!
//! It prints the rows whose names contain ROWS; `,` is in all. A trial has 256 random tests, and its number is its seed.

mod trial;
mod verdict;

use std::error::Error;

use errprop::{Bridge, DiagnoseOptions, Fnrs, Method, Netlist, PredictOptions, Ranking};
use rayon::prelude::*;
use trial::{Defect, Kind, Trial};
use verdict::Verdict;

/// A small fraction of the default, which keeps the experiment short.
const MAX_CANDIDATES: usize = 4000;

#[derive(Clone, Copy)]
enum Way {
    Default,
    By(Ranking),
    Predicted(Method),
    Sampled(u64),
    Estimated,
    /// The CSV of a default `predict`, perhaps with `--per-output`.
    Csv {
        per_output: bool,
    },
}

struct Row {
    name: String,
    defect: Defect,
    kind: Kind,
    way: Way,
}

fn rows() -> Vec<Row> {
    let mut rows = Vec::new();
    let mut add = |name: String, defect, kind, way| rows.push(Row { name, defect, kind, way });
    let stuck = Defect::StuckGates;
    for (name, defect) in [
        ("1 stuck gate", stuck(1)),
        ("2 stuck gates", stuck(2)),
        ("3 stuck gates", stuck(3)),
        ("a stuck input or scan cell", Defect::StuckInput),
        ("a stuck pin", Defect::StuckPin),
        ("a flipped gate", Defect::Flip),
        ("an intermittent", Defect::Intermittent),
        ("another function", Defect::OtherFunction),
        ("an AND bridge", Defect::Bridge(Bridge::And)),
        ("an OR bridge", Defect::Bridge(Bridge::Or)),
        ("a one-way bridge", Defect::Bridge(Bridge::From)),
    ] {
        add(format!("values, {name}"), defect, Kind::Values, Way::Default);
    }
    for (name, kind) in [
        ("values with one bad bit", Kind::OneBadBit),
        ("values with 0.1% bad bits", Kind::Noisy),
        ("pass/fail with inputs", Kind::PassFail),
        ("fail list of 20 bits", Kind::CutFailList),
        ("go/no-go", Kind::GoNoGo),
    ] {
        add(format!("{name}, 1 stuck gate"), stuck(1), kind, Way::Default);
    }
    for (name, kind) in [("pass/fail with inputs", Kind::PassFail), ("go/no-go", Kind::GoNoGo)] {
        add(format!("{name}, 1 stuck gate, `bayes`"), stuck(1), kind, Way::By(Ranking::Bayes));
    }
    let ways = [
        ("`ochiai`", Way::By(Ranking::Ochiai)),
        ("default", Way::Default),
        ("`deterministic`", Way::Predicted(Method::Deterministic)),
        ("`predict`'s CSV", Way::Csv { per_output: false }),
        ("`predict --per-output`'s CSV", Way::Csv { per_output: true }),
        ("`monte-carlo` on 256 vectors", Way::Sampled(256)),
        ("`cop`", Way::Predicted(Method::Cop)),
        ("`truth-table`", Way::Predicted(Method::TruthTable)),
        ("`topological`", Way::Predicted(Method::Topological)),
        ("`estimate`", Way::Estimated),
    ];
    for (faults, ways) in [(1, &ways[..]), (2, &ways[..2]), (3, &ways[..2])] {
        for &(name, way) in ways {
            add(format!("pass/fail, {faults} stuck, {name}"), stuck(faults), Kind::NoInputs, way);
        }
    }
    rows
}

fn predicted_csv(netlist: &Netlist, per_output: bool) -> errprop::Result<Fnrs> {
    let mut options = PredictOptions::default();
    options.per_output = per_output;
    let mut text = String::from("gate,output,fnr,lower,upper,method\n");
    for row in errprop::predict(netlist, &options)?.rows() {
        let (output, (lower, upper)) = (row.output.unwrap_or("*"), row.epp.interval().unwrap_or_default());
        text += &format!("{},{output},{},{lower},{upper},{}\n", row.gate, row.fnr(), row.epp.basis());
    }
    Ok(Fnrs::Table(errprop::read_fnrs("fnrs", text)?.into()))
}

fn verdicts(netlist: &Netlist, row: &Row, trials: u64) -> errprop::Result<Vec<Verdict>> {
    let mut options = DiagnoseOptions::default();
    options.max_candidates = MAX_CANDIDATES;
    match row.way {
        Way::Default => {}
        Way::By(method) => options.method = Some(method),
        Way::Predicted(method) => options.fnrs = Fnrs::Predicted(method),
        Way::Sampled(vectors) => options.vectors = vectors,
        Way::Estimated => options.fnrs = Fnrs::Estimate,
        Way::Csv { per_output } => options.fnrs = predicted_csv(netlist, per_output)?,
    }
    let verdict = |number| {
        let trial = Trial::new(netlist, row.defect, number);
        let log = trial.log_of(&trial.faults, row.kind).expect("the trial's faults can be injected");
        // A diagnosis that fails lists nothing.
        let ranked = errprop::diagnose(netlist, &log, &options).map_or(Vec::new(), |found| found.rows().collect());
        Verdict::new(netlist, &ranked, &trial, row.kind)
    };
    Ok((0..trials).into_par_iter().map(verdict).collect())
}

fn share(hits: impl Iterator<Item = bool>) -> String {
    let (hits, all) = hits.fold((0, 0), |(hits, all), hit| (hits + u32::from(hit), all + 1));
    if all == 0 { "none".into() } else { format!("{:.1}%", f64::from(100 * hits) / f64::from(all)) }
}

/// The sum of the circuits' mean efforts, with its 95% interval.
fn summed_effort(by_circuit: &[Vec<Verdict>]) -> String {
    let (mut sum, mut variance) = (0.0, 0.0);
    for verdicts in by_circuit {
        let count = verdicts.len() as f64;
        let mean = verdicts.iter().map(|verdict| verdict.effort).sum::<f64>() / count;
        sum += mean;
        variance += verdicts.iter().map(|verdict| (verdict.effort - mean).powi(2)).sum::<f64>() / (count - 1.0) / count;
    }
    format!("{sum:.0} ± {:.0}", 1.96 * variance.sqrt())
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [wanted, trials, files @ ..] = &arguments[..] else {
        return Err("usage: diagnosis_trials ROWS TRIALS NETLIST...".into());
    };
    let (trials, netlists) = (trials.parse()?, files.iter().map(errprop::read).collect::<Result<Vec<_>, _>>()?);
    println!("| log, defect, method | first | credible | sure | of those right |  wasted effort |");
    println!("|---|--:|--:|--:|--:|--:|");
    for row in rows().iter().filter(|row| row.name.contains(wanted)) {
        let by_circuit =
            netlists.iter().map(|netlist| verdicts(netlist, row, trials)).collect::<Result<Vec<_>, _>>()?;
        let all = by_circuit.concat();
        let first = share(all.iter().map(|verdict| verdict.is_first));
        // One of several faults is often silent, so that no score can be asked to name them all.
        let is_single = !matches!(row.defect, Defect::StuckGates(2..));
        let sure = Vec::from_iter(all.iter().filter_map(|verdict| verdict.sure_is_right));
        let (credible, count) = (share(all.iter().map(|verdict| verdict.is_credible)), sure.len());
        let calibration = match is_single && !matches!(row.way, Way::By(Ranking::Ochiai)) {
            true => format!("{credible} | {count} | {}", share(sure.into_iter())),
            false => " | | ".to_owned(),
        };
        let effort = summed_effort(&by_circuit);
        println!("| {} | {first} | {calibration} | {effort} |", row.name);
    }
    Ok(())
}
