//! What the page of a campaign leads with: its metrics, and its faults by outcome, class, kind of rate and alarm.

use serde::Serialize;
use serde_json::{Value, json};

use crate::analysis::{
    Campaign, CampaignClass, CampaignMetrics, CampaignOutcome, level, outer_ends, percent, percent_ends, sampled,
};
use crate::stats::Estimate;
use crate::table::text::significant;

const OUTCOMES: [(CampaignOutcome, &str); 5] = [
    (CampaignOutcome::Corrupted, "Done with other results, or with more or fewer"),
    (CampaignOutcome::Hung, "Not done by the timeout"),
    (CampaignOutcome::Detected, "An alarm was raised"),
    (CampaignOutcome::Mistimed, "Done in another cycle, with the same results"),
    (CampaignOutcome::Masked, "Done in the same cycle, with the same results"),
];

/// In the order of [`ClassRates::in_order`](crate::ClassRates), after the total.
const CATEGORIES: [(&str, &str); 5] = [
    ("single-point", "Single-point and residual: dangerous-undetected"),
    ("multi-point detected", "Dangerous-detected and alarm-only"),
    ("multi-point latent", "Mechanism-undetected"),
    ("safe", "Safe and waived"),
    ("open", "Not yet classified: latent and unobserved, but for upsets that a program survived"),
];

/// The kind of rate that a fault counts in. An upset `is_over` if it left a program's results right.
pub(super) fn category(class: CampaignClass, is_over: bool) -> &'static str {
    let position = match class {
        CampaignClass::DangerousUndetected => 0,
        CampaignClass::DangerousDetected | CampaignClass::AlarmOnly => 1,
        _ if is_over => 3,
        CampaignClass::MechanismUndetected => 2,
        CampaignClass::Safe | CampaignClass::Waived => 3,
        CampaignClass::Latent | CampaignClass::Unobserved => 4,
    };
    CATEGORIES[position].0
}

fn meaning(class: CampaignClass, has_outcomes: bool) -> &'static str {
    match class {
        CampaignClass::DangerousUndetected if has_outcomes => "A wrong result or a hung run, and no alarm",
        CampaignClass::DangerousUndetected => "A wrong output, and no alarm in time",
        CampaignClass::DangerousDetected => "A wrong output, and an alarm",
        CampaignClass::AlarmOnly => "An alarm, and no wrong output",
        CampaignClass::Safe => "Proved unable to reach an observed output or an alarm",
        CampaignClass::Latent => "Only the state differs at the end. This is not the latent fault of ISO 26262",
        CampaignClass::Unobserved => "Nothing differs at the end",
        CampaignClass::MechanismUndetected => "It can reach only an alarm, and raised none. It may hide the next fault",
        CampaignClass::Waived => "No wrong output, and a waiver declares it safe",
    }
}

/// A figure in large type.
pub(super) fn tile(name: &str, value: Option<String>, note: &str) -> Value {
    json!([name, value.as_deref().unwrap_or("not defined"), note])
}

/// The faults by the words in one column of theirs.
#[derive(Serialize)]
pub(super) struct Breakdown<'a> {
    title: &'a str,
    column: &'a str,
    hint: String,
    parts: Vec<Part<'a>>,
}

impl<'a> Breakdown<'a> {
    pub fn new(
        title: &'a str,
        column: &'a str,
        hint: impl Into<String>,
        parts: impl IntoIterator<Item = Part<'a>>,
    ) -> Self {
        Breakdown { title, column, hint: hint.into(), parts: parts.into_iter().collect() }
    }
}

/// The page counts its faults.
#[derive(Default, Serialize)]
pub(super) struct Part<'a> {
    name: &'a str,
    meaning: Option<&'a str>,
    share: Option<f64>,
    interval: Option<String>,
    rate: Option<f64>,
}

impl<'a> Part<'a> {
    /// One whose share is of the number of faults.
    pub fn counted(name: &'a str, meaning: &'a str, faults: usize, all: usize) -> Self {
        Part { name, meaning: Some(meaning), share: (all > 0).then(|| faults as f64 / all as f64), ..Part::default() }
    }

    fn rated(name: &'a str, meaning: Option<&'a str>, share: Option<Estimate>, rate: f64) -> Self {
        Part {
            name,
            meaning,
            share: share.map(|own| own.value()),
            interval: sampled(share).map(percent_ends),
            rate: Some(rate),
        }
    }
}

/// The share of some faults that is `dangerous-undetected`, and for a sample its interval.
pub(super) fn failing(metrics: &CampaignMetrics) -> (Option<f64>, Option<String>) {
    let share = Some(metrics.rates.total).filter(|&total| total > 0.0).map(|total| metrics.rates.single_point / total);
    (share, sampled(metrics.spfm_high).map(|(lower, upper)| percent_ends((1.0 - upper, 1.0 - lower))))
}

pub(super) fn tiles(campaign: &Campaign, metrics: &CampaignMetrics) -> Vec<Value> {
    let within =
        |ends: Option<String>| ends.map(|ends| format!("{}% interval {ends}", level(campaign.asked.confidence)));
    let note = |parts: [Option<String>; 2]| Vec::from_iter(parts.into_iter().flatten()).join("\n");
    let range = |name, low: Option<Estimate>, high: Option<Estimate>, [at_worst, meaning]: [&str; 2]| {
        let ends = low.zip(high).map(|(low, high)| [low, high].map(|share| percent(share.value())));
        let (value, what) = match metrics.rates.open {
            0.0 => (ends.map(|[low, _]| low), meaning.to_owned()),
            _ => (ends.map(|ends| ends.join(" to ")), format!("As the open faults are {at_worst} or safe")),
        };
        tile(name, value, &note([Some(what), within(outer_ends(low, high).map(percent_ends))]))
    };
    let ((share, interval), coverage) = (failing(metrics), metrics.diagnostic_coverage);
    let what = if campaign.timeout.is_some() { "Corrupted or hung" } else { "Dangerous and undetected" };
    let [rate, total] = [metrics.rates.single_point, metrics.rates.total].map(significant);
    let of_coverage = match coverage {
        _ if !campaign.asked.has_alarms => "No alarm is watched, so no fault is detected",
        Some(_) => "The detected share of the dangerous faults",
        None => "No fault with a rate was dangerous",
    };
    let coverage_interval = within(sampled(coverage.filter(|_| campaign.asked.has_alarms)).map(percent_ends));
    vec![
        tile(what, share.map(percent), &note([Some(format!("A rate of {rate} out of {total}")), within(interval)])),
        tile(
            "Diagnostic coverage",
            coverage.map(|own| percent(own.value())),
            &note([Some(of_coverage.to_owned()), coverage_interval]),
        ),
        range(
            "Single-point fault metric",
            metrics.spfm_low,
            metrics.spfm_high,
            ["dangerous", "The share of the rate that is not single-point"],
        ),
        range(
            "Latent-fault metric",
            metrics.lfm_low,
            metrics.lfm_high,
            ["multi-point latent", "Of that, the share that is not multi-point latent"],
        ),
    ]
}

pub(super) fn breakdowns(campaign: &Campaign, metrics: &CampaignMetrics) -> Value {
    let mut all = Vec::new();
    if let Some(timeout) = campaign.timeout {
        let part = |(outcome, meaning): (CampaignOutcome, &'static str)| {
            metrics.outcome(outcome).map(|own| Part::rated(outcome.name(), Some(meaning), own.share, own.rate))
        };
        let hint = format!(
            "The fault-free run is done in cycle {}, and the timeout is cycle {timeout}.",
            campaign.cycles.end - 1
        );
        all.push(Breakdown::new("Outcomes", "outcome", hint, OUTCOMES.into_iter().filter_map(part)));
    }

    let classes = CampaignClass::BY_SEVERITY
        .into_iter()
        .filter(|&class| class != CampaignClass::Waived || metrics.count(class) > 0);
    let part = |class: CampaignClass| {
        Part::counted(class.name(), meaning(class, campaign.timeout.is_some()), metrics.count(class), metrics.faults())
    };
    let unknown = match metrics.unknown {
        0 => String::new(),
        count => format!(" {count} are unknown, and count as the worst class that was found."),
    };
    all.push(Breakdown::new(
        "Classes",
        "class",
        format!("Shares of the number of faults.{unknown}"),
        classes.map(part),
    ));

    let [total, rates @ ..] = metrics.rates.in_order();
    let part = |((name, meaning), rate): ((&'static str, &'static str), f64)| {
        let has_upsets = name == "safe" && campaign.timeout.is_some();
        let meaning = if has_upsets { "Safe and waived, and upsets that left the results right" } else { meaning };
        Part {
            name,
            meaning: Some(meaning),
            share: (total > 0.0).then(|| rate / total),
            interval: None,
            rate: Some(rate),
        }
    };
    let unit =
        if campaign.asked.has_rates { "in the unit of the sites' rates" } else { "where every site has the rate 1" };
    let hint = format!("In the terms of ISO 26262, {unit}. They hold for this workload, and certify nothing.");
    all.push(Breakdown::new("Rates by class", "category", hint, CATEGORIES.into_iter().zip(rates).map(part)));

    if campaign.alarms().len() > 1 {
        let parts = campaign
            .alarms()
            .iter()
            .zip(&metrics.alarms)
            .map(|(name, own)| Part::rated(name, None, own.share, own.rate));
        all.push(Breakdown::new("Alarms", "alarm", "The alarm that a detected fault raised first.", parts));
    }
    json!(all)
}
