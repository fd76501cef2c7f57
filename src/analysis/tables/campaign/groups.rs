//! The table of a campaign's groups.

use std::sync::LazyLock;

use serde_json::{Map, Value};

use crate::analysis::{Campaign, CampaignClass, CampaignMetrics, CampaignOutcome, ClassRates, GroupBy};
use crate::stats::{Estimate, Notes};
use crate::table::text::significant;
use crate::table::{Cell, Ranked, Row, Rows, Schema, Tabular};

const COUNTS: &str = "group faults dangerous_undetected dangerous_detected alarm_only safe latent unobserved \
    diagnostic_coverage spfm_low spfm_high diagnostic_coverage_lower diagnostic_coverage_upper spfm_lower spfm_upper \
    mechanism_undetected unknown_faults";
const OUTCOMES: &str = "masked masked_share masked_lower masked_upper masked_rate \
    mistimed mistimed_share mistimed_lower mistimed_upper mistimed_rate \
    corrupted corrupted_share corrupted_lower corrupted_upper corrupted_rate \
    hung hung_share hung_lower hung_upper hung_rate \
    detected detected_share detected_lower detected_upper detected_rate";
/// They come after the rates.
const LAST: &str = "lfm_low lfm_high lfm_lower lfm_upper waived alarm_shares";

/// Those of faults without outcomes, and those of faults with them.
static COLUMNS: LazyLock<[Vec<&str>; 2]> = LazyLock::new(|| {
    ["", OUTCOMES].map(|outcomes| {
        let first = COUNTS.split(' ').chain(outcomes.split_whitespace());
        first.chain(ClassRates::NAMES).chain(LAST.split(' ')).collect()
    })
});

/// What people see of groups: the shares of outcomes if there are any, or else rates if the user gave some, or counts.
const SHARES: &[&str] =
    &["group", "faults", "masked_share", "mistimed_share", "corrupted_share", "hung_share", "detected_share"];
static RATES: LazyLock<Vec<&str>> = LazyLock::new(|| {
    let metrics = ["diagnostic_coverage", "spfm_low", "spfm_high", "lfm_low", "lfm_high"];
    ["group", "faults"].into_iter().chain(ClassRates::NAMES).chain(metrics).collect()
});
static CLASSES: LazyLock<Vec<&str>> =
    LazyLock::new(|| COUNTS.split(' ').chain(["waived", "lfm_low", "lfm_high"]).collect());

pub(super) fn columns(campaign: &Campaign) -> &'static [&'static str] {
    &COLUMNS[usize::from(campaign.timeout.is_some())]
}

fn share_cell(share: Option<Estimate>) -> Cell<'static> {
    share.map_or(Cell::Empty, |share| Cell::Number(share.value()))
}

/// The interval of a sample's share.
pub(crate) fn sampled(share: Option<Estimate>) -> Option<(f64, f64)> {
    share?.interval().filter(|(lower, upper)| lower < upper)
}

/// For a sample: the outer ends of the intervals of a metric's low and high end.
pub(crate) fn outer_ends(low: Option<Estimate>, high: Option<Estimate>) -> Option<(f64, f64)> {
    sampled(low).zip(sampled(high)).map(|(low, high)| (low.0, high.1))
}

fn ends(interval: Option<(f64, f64)>) -> [Cell<'static>; 2] {
    interval.map_or([Cell::Empty, Cell::Empty], Cell::ends)
}

/// A cell for each of the `columns`.
pub(super) fn cells<'a>(campaign: &Campaign, name: &'a str, metrics: &CampaignMetrics) -> Row<'a> {
    let mut cells = vec![name.into(), metrics.faults().into()];
    let [classes @ .., in_mechanism, waived] = CampaignClass::ALL.map(|class| Cell::from(metrics.count(class)));
    cells.extend(classes);
    cells.extend([metrics.diagnostic_coverage, metrics.spfm_low, metrics.spfm_high].map(share_cell));
    cells.extend(ends(sampled(metrics.diagnostic_coverage)));
    cells.extend(ends(outer_ends(metrics.spfm_low, metrics.spfm_high)));
    cells.extend([in_mechanism, metrics.unknown.into()]);
    for own in CampaignOutcome::ALL.into_iter().filter_map(|outcome| metrics.outcome(outcome)) {
        let [lower, upper] = ends(sampled(own.share));
        cells.extend([own.faults.into(), share_cell(own.share), lower, upper, Cell::Number(own.rate)]);
    }
    cells.extend(metrics.rates.in_order().map(Cell::Number));
    cells.extend([metrics.lfm_low, metrics.lfm_high].map(share_cell));
    cells.extend(ends(outer_ends(metrics.lfm_low, metrics.lfm_high)));
    cells.extend([waived, alarm_shares(campaign, metrics)]);
    cells
}

/// As in `parity=0.7500 timeout=0.2500`, of the alarms that were raised.
pub(super) fn alarm_shares(campaign: &Campaign, metrics: &CampaignMetrics) -> Cell<'static> {
    let raised = campaign.alarms().iter().zip(&metrics.alarms).filter(|(_, own)| own.faults > 0);
    let shares = raised.filter_map(|(name, own)| Some(format!("{name}={}", significant(own.share?.value()))));
    Some(Vec::from_iter(shares).join(" ")).filter(|text| !text.is_empty()).map_or(Cell::Empty, Cell::from)
}

/// The table of a campaign, with a row of counts, rates and metrics for each group.
pub struct CampaignGroups<'a> {
    campaign: &'a Campaign<'a>,
    groups: Vec<(&'a str, CampaignMetrics)>,
}

impl<'a> CampaignGroups<'a> {
    /// The rows are those of [`Campaign::groups`].
    pub fn new(campaign: &'a Campaign<'a>, by: GroupBy) -> Self {
        CampaignGroups { campaign, groups: campaign.groups(by) }
    }
}

impl Tabular for CampaignGroups<'_> {
    fn schema(&self) -> Schema {
        Schema { columns: columns(self.campaign), further: &[] }
    }

    fn cells(&self) -> Rows<'_> {
        Box::new(self.groups.iter().map(|(name, metrics)| cells(self.campaign, name, metrics)))
    }

    fn ranked(&self) -> Ranked<'_> {
        let (campaign, mut ranked) = (self.campaign, Vec::from_iter(&self.groups));
        ranked.sort_by(|(_, one), (_, other)| other.rates.single_point.total_cmp(&one.rates.single_point));
        let shown: &[&str] = match campaign.timeout {
            Some(_) => SHARES,
            None if campaign.asked.has_rates => &RATES,
            None => &CLASSES,
        };
        let positions = shown.iter().filter_map(|name| columns(campaign).iter().position(|own| own == name));
        let positions = Vec::from_iter(positions);
        let row = move |(name, metrics): &(&'_ str, CampaignMetrics)| -> Row {
            let all = cells(campaign, "", metrics);
            [Cell::from(name.to_string())].into_iter().chain(positions[1..].iter().map(|&at| all[at].clone())).collect()
        };
        Ranked::new(Schema { columns: shown, further: &[] }, ranked.len(), ranked.into_iter().map(row))
    }

    fn summary(&self) -> String {
        self.campaign.summary()
    }

    fn figures(&self) -> Map<String, Value> {
        self.campaign.figures()
    }

    fn notes(&self) -> &Notes {
        self.campaign.notes()
    }
}
