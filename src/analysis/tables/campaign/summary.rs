//! What holds for a whole campaign, as lines for people and as figures for programs.

use serde_json::{Map, Value, json};

use super::groups::{self, outer_ends, sampled};
use crate::analysis::tables::{NO_SITES, level, percent, percent_ends};
use crate::analysis::{AlarmShare, Campaign, CampaignClass, CampaignMetrics, CampaignOutcome, Latency, ProofCounts};
use crate::stats::Estimate;
use crate::table::Cell;
use crate::table::text::{counted, significant};

/// The summary names so many alarms, and JSON all.
const ALARMS_SHOWN: usize = 8;

/// The columns of a group of all faults, the alarms and the latencies.
pub(super) fn figures(campaign: &Campaign) -> Map<String, Value> {
    let metrics = campaign.metrics();
    let value = |cell: Cell| if let Cell::Count(count) = cell { json!(count) } else { json!(cell.number()) };
    let cells = groups::columns(campaign).iter().zip(groups::cells(campaign, "", &metrics));
    let numbers = cells.filter(|(name, _)| !["group", "alarm_shares"].contains(name));
    let mut figures: Map<String, Value> = numbers.map(|(&name, cell)| (name.to_owned(), value(cell))).collect();
    let alarm = |(name, &AlarmShare { faults, share, rate }): (&&str, &AlarmShare)| {
        (name.to_string(), json!({"faults": faults, "share": share.map(|own| own.value()), "rate": rate}))
    };
    figures.insert("alarms".to_owned(), campaign.alarms().iter().zip(&metrics.alarms).map(alarm).collect());
    for (name, latency) in [("error_latency", metrics.error_latency), ("alarm_latency", metrics.alarm_latency)] {
        let spelled = |Latency { median, ninetieth_percentile, max }| json!({"median": median, "ninetieth_percentile": ninetieth_percentile, "max": max});
        figures.insert(name.to_owned(), json!(latency.map(spelled)));
    }
    if let Some(ProofCounts { proved, refuted, undecided }) = campaign.proofs() {
        figures.insert("proofs".to_owned(), json!({"proved": proved, "refuted": refuted, "undecided": undecided}));
    }
    if let Some(timeout) = campaign.timeout {
        figures.insert("last_cycle".to_owned(), json!(campaign.cycles.end - 1));
        figures.insert("timeout".to_owned(), json!(timeout));
    }
    figures
}

pub(super) fn text(campaign: &Campaign) -> String {
    let (metrics, name) = (campaign.metrics(), campaign.netlist.name());
    if metrics.faults() == 0 {
        return format!("{name}: {NO_SITES}");
    }
    let classes = CampaignClass::ALL.into_iter().map(|class| (metrics.count(class), class));
    let classes = classes.filter(|&(count, class)| count > 0 || class != CampaignClass::Waived);
    let mut lines = vec![
        format!("{name}: {}; no timing", subject(campaign, metrics.faults())),
        Vec::from_iter(classes.map(|(count, class)| format!("{count} {class}"))).join(", "),
    ];
    lines.extend(campaign.proofs().map(|ProofCounts { proved, refuted, undecided }| {
        let open = counted(proved + refuted + undecided, "open fault");
        format!("Of {open}, {proved} are proved safe, other inputs may show {refuted}, and the budget did not last for {undecided}")
    }));
    lines.extend(outcomes(campaign, &metrics));
    if metrics.unknown > 0 {
        lines.push(format!("{} of them are unknown, and count as the worst class that was found", metrics.unknown));
    }
    for (event, latency) in [("first error", metrics.error_latency), ("alarm", metrics.alarm_latency)] {
        lines.extend(latency.map(|Latency { median, ninetieth_percentile: most, max }| {
            format!("Cycles from a fault to its {event}: median {median}, 90% within {most}, at most {max}")
        }));
    }
    lines.extend(alarms(campaign, &metrics));
    lines.extend(safety_metrics(campaign, &metrics));
    lines.join("\n")
}

/// Which faults were run on what.
pub(super) fn subject(campaign: &Campaign, faults: usize) -> String {
    let (asked, tests) = (&campaign.asked, &campaign.tests.cycles);
    let mut text = counted(faults, asked.noun);
    for (count, noun) in [(asked.upsets, "upset"), (asked.burst, "neighbouring bit")] {
        text.extend((count > 1).then(|| format!(" of {}", counted(count, noun))));
    }
    let noun = if asked.has_patterns || campaign.timeout.is_some() { "cycle" } else { "random cycle" };
    let cycles = counted(tests.iter().map(|own| own.end - own.start).sum::<u64>(), noun);
    match campaign.cycles.start {
        _ if tests.len() > 1 => format!("{text} on {} tests of {cycles} in all", tests.len()),
        0 => format!("{text} on {cycles}"),
        start => format!("{text} on {cycles} from cycle {start}"),
    }
}

/// It starts with a blank, unless it is empty.
fn spelled(campaign: &Campaign, interval: Option<(f64, f64)>) -> String {
    let level = level(campaign.asked.confidence);
    interval.map_or(String::new(), |ends| format!(" ({level}% interval {})", percent_ends(ends)))
}

fn outcomes(campaign: &Campaign, metrics: &CampaignMetrics) -> Vec<String> {
    let Some(timeout) = campaign.timeout else { return Vec::new() };
    let line = |outcome: CampaignOutcome| {
        let own = metrics.outcome(outcome)?;
        let share = own.share.map_or(String::new(), |share| format!(", {}", percent(share.value())));
        let rate =
            if campaign.asked.has_rates { format!(", at a rate of {}", significant(own.rate)) } else { String::new() };
        Some(format!("  {outcome}: {}{share}{}{rate}", own.faults, spelled(campaign, sampled(own.share))))
    };
    let run = if campaign.tests.cycles.len() > 1 { "longest fault-free run" } else { "fault-free run" };
    let head = format!("The {run} is done in cycle {}, and the timeout is cycle {timeout}", campaign.cycles.end - 1);
    [head].into_iter().chain(CampaignOutcome::ALL.into_iter().filter_map(line)).collect()
}

/// A lone alarm has all of the share, which needs no line.
fn alarms(campaign: &Campaign, metrics: &CampaignMetrics) -> Option<String> {
    let shares = campaign.alarms().iter().zip(&metrics.alarms).map(|(name, own)| Some((name, own.share?.value())));
    let mut shares = shares.collect::<Option<Vec<_>>>().filter(|shares| shares.len() > 1)?;
    shares.sort_by(|one, other| other.1.total_cmp(&one.1));
    let others = shares.split_off(shares.len().min(ALARMS_SHOWN));
    let mut parts = Vec::from_iter(shares.iter().map(|(name, share)| format!("{name} {}", percent(*share))));
    if !others.is_empty() {
        parts.push(format!("{} {}", counted(others.len(), "other"), percent(others.iter().map(|own| own.1).sum())));
    }
    Some(format!("The first alarm of a detected fault: {}", parts.join(", ")))
}

fn safety_metrics(campaign: &Campaign, metrics: &CampaignMetrics) -> Vec<String> {
    let [total, single_point, detected, latent, safe, open] = metrics.rates.in_order().map(significant);
    let has_upsets = campaign.timeout.is_some() && campaign.is_transient().unwrap_or(true);
    // These are more than the class `safe`, whose count stands a few lines above.
    let harmless = if has_upsets { "with the right results (masked or mistimed)" } else { "safe" };
    let mut lines = vec![format!(
        "Failure rate {total}: {single_point} single-point, {detected} multi-point detected, {latent} multi-point latent, {safe} {harmless}, {open} open"
    )];
    lines.push(match metrics.diagnostic_coverage {
        _ if !campaign.asked.has_alarms => "No alarm is watched, so no fault is detected; --alarm names one".to_owned(),
        Some(share) => {
            format!("Diagnostic coverage {}{}", percent(share.value()), spelled(campaign, sampled(Some(share))))
        }
        None => "Diagnostic coverage is not defined: no fault with a rate was dangerous".to_owned(),
    });
    let range = |low: Option<Estimate>, high: Option<Estimate>, at_worst: &str| {
        let interval = spelled(campaign, outer_ends(low, high));
        let [low, high] = [low?, high?].map(|share| percent(share.value()));
        Some(match metrics.rates.open {
            0.0 => format!("{low}{interval}"),
            _ => format!("{low} to {high}{interval}, as the open faults are {at_worst} or safe"),
        })
    };
    let of_upsets = if has_upsets { "; an upset that leaves the results right is safe" } else { "" };
    let spfm = range(metrics.spfm_low, metrics.spfm_high, "dangerous");
    lines.extend(spfm.map(|range| format!("Single-point fault metric {range}{of_upsets}")));
    let lfm = range(metrics.lfm_low, metrics.lfm_high, "multi-point latent");
    lines.extend(lfm.map(|range| format!("Latent-fault metric {range}")));
    let weights =
        if campaign.asked.has_rates { "faults are weighted by their rates" } else { "every site has the rate 1" };
    lines.push(format!("The metrics hold for this workload, {weights}, and they certify nothing"));
    lines
}
