//! The page of a `campaign`, which is also that of a `report` by outcomes.

use std::ops::Range;

use serde_json::{Value, json};

use super::Page;
use super::column::Numbering;
use super::faults::{Fault, FaultList, SiteSet};
use super::figures::Plot;
use super::metrics::{breakdowns, category, failing, tiles};
use crate::analysis::{
    Campaign, CampaignClass, CampaignMetrics, CampaignOptions, CampaignOutcome, CampaignRow, Candidate, GroupBy,
    Grouping, HardeningGoal, Injections, OutcomeHardening, OutcomeOptions, campaign, harden_outcomes, level, percent,
    percent_ends, sampled,
};
use crate::error::Result;
use crate::fault::{FaultModel, FaultSite, MemoryBit};
use crate::netlist::Netlist;
use crate::report::plots;
use crate::stats::Estimate;
use crate::table::Tabular;
use crate::table::text::counted;

/// A report's campaign has at most so many upsets, as each is kept.
const MOST_UPSETS: usize = 1 << 22;

impl Page {
    /// A campaign's outcomes, metrics and faults, by module, register, word and line of source. `group_by` is what it
    /// shows first. The campaign must have kept its rows.
    pub fn of_campaign(campaign: &Campaign, group_by: Option<GroupBy>) -> Page {
        Page::of_faults(campaign, "campaign", group_by, None)
    }

    pub(super) fn of_outcomes(netlist: &Netlist, options: &OutcomeOptions, group_by: Option<GroupBy>) -> Result<Page> {
        options.campaign.execution.check_is_local("a report is")?;
        let mut options = options.clone();
        options.campaign.group_by = None;
        let (progress, mut asked) = (options.campaign.progress.clone(), options.campaign.clone());
        progress.plan_runs(2);
        options.campaign.progress = progress.next_run();
        let hardening = harden_outcomes(netlist, HardeningGoal::Share(1.0), &options)?;
        let upsets = hardening.all.iter().map(|row| row.faults).sum::<usize>();
        let is_whole = upsets <= MOST_UPSETS && !hardening.noun.starts_with("sampled");
        if asked.fault_model == FaultModel::Flip {
            asked.injections =
                if is_whole { Injections::All } else { Injections::Sample(upsets.min(MOST_UPSETS) as u64) };
        }
        let campaign = campaign(netlist, &CampaignOptions { progress: progress.next_run(), ..asked })?;
        let mut page = Page::of_faults(&campaign, "report", group_by, Some(&hardening));
        if !is_whole {
            let faults = counted(upsets, hardening.noun);
            page.remarks
                .push(format!("What to harden rests on the {faults} of `harden`, and all else on those of `campaign`"));
        }
        Ok(page)
    }

    fn of_faults(
        campaign: &Campaign,
        kind: &str,
        group_by: Option<GroupBy>,
        hardening: Option<&OutcomeHardening>,
    ) -> Page {
        let (netlist, metrics) = (campaign.netlist, campaign.metrics());
        let mut page = Page::new(netlist, kind, &campaign.summary(), campaign.notes.clone(), true);
        let outputs = netlist.primary_outputs().iter().enumerate().filter(|&(at, _)| !netlist.is_memory_pin(at));
        page.set("outputs", Value::from_iter(outputs.map(|(_, own)| json!([own.name, own.node.index()]))));
        page.set("cycles", campaign.cycles.end);
        let tests = campaign.tests.cycles.iter().enumerate();
        let test = |(at, cycles): (usize, &Range<u64>)| {
            json!([campaign.tests.names.get(at).map_or("", String::as_str), cycles.start, cycles.end])
        };
        page.set("tests", Value::from_iter(tests.map(test)));
        page.set("failing", CampaignClass::DangerousUndetected.name());
        page.set("level", level(campaign.asked.confidence));
        page.set("metrics", tiles(campaign, &metrics));
        page.set("breakdowns", breakdowns(campaign, &metrics));

        let faults = || {
            campaign.rated_faults().zip(campaign.cells()).map(|(fault, mut cells)| {
                cells.remove(0);
                cells.push(category(fault.class, fault.is_over).into());
                Fault { sites: (fault.site, fault.further_sites), cells, rate: fault.rate }
            })
        };
        let mut list =
            FaultList::new(&[&campaign.schema().columns[1..], &["category"]].concat(), campaign.rows().len(), faults);
        let units = match hardening {
            Some(hardening) => units_of(hardening, &mut list.sites),
            None if campaign.is_exhaustive() => own_units(campaign, &list.sites.things),
            None => Vec::new(),
        };
        let figures = |own: &CampaignMetrics| group_figures(campaign, &metrics, own);
        let columns = Vec::from_iter(figures(&metrics).into_iter().map(|(title, format, _)| (title, format)));
        page.add_faults(netlist, list, group_by, &columns, |groups, site_of| {
            let all = campaign.metrics_of(groups.names.len(), |fault| groups.holding(site_of[fault] as usize));
            all.map(|own| figures(&own).into_iter().map(|(.., value)| value).collect()).collect()
        });
        page.add_figures(include_str!("assets/sections/curves.html"), latencies(campaign));
        if units.iter().any(|unit| unit.candidate.failures() > 0.0) {
            let (candidates, rows): (Vec<_>, Vec<_>) = units.into_iter().map(Unit::split).unzip();
            page.add_hardening(&candidates, |at| rows[at].clone(), Vec::new());
        }
        page.add_summary();
        page
    }
}

/// The title, the format and the value of each column of a group. Those of `all` faults decide which there are.
fn group_figures(
    campaign: &Campaign,
    all: &CampaignMetrics,
    own: &CampaignMetrics,
) -> Vec<(String, &'static str, Value)> {
    let share =
        |title: &str, share: Option<Estimate>| (title.to_owned(), "percent", json!(share.map(|own| own.value())));
    let (fails, interval) = failing(own);
    let mut figures =
        vec![("faults".to_owned(), "count", json!(own.faults())), ("failing".to_owned(), "percent", json!(fails))];
    if sampled(all.spfm_high).is_some() {
        figures.push((format!("{}% interval", level(campaign.asked.confidence)), "text", json!(interval)));
    }
    if campaign.asked.has_rates {
        figures.push(("failure rate".to_owned(), "number", json!(own.rates.single_point)));
    }
    if campaign.timeout.is_some() {
        figures.extend(
            CampaignOutcome::ALL.map(|outcome| share(outcome.name(), own.outcome(outcome).and_then(|own| own.share))),
        );
        return figures;
    }
    let classes = CampaignClass::BY_SEVERITY.into_iter().filter(|&class| all.count(class) > 0);
    figures.extend(classes.map(|class| (class.name().to_owned(), "count", json!(own.count(class)))));
    figures.extend(campaign.asked.has_alarms.then(|| share("diagnostic coverage", own.diagnostic_coverage)));
    let metrics = [("SPFM", own.spfm_low, own.spfm_high), ("LFM", own.lfm_low, own.lfm_high)];
    for (name, low, high) in metrics.into_iter().take(1 + usize::from(campaign.asked.has_alarms)) {
        match all.rates.open {
            0.0 => figures.push(share(name, low)),
            _ => figures.extend([share(&format!("{name} low"), low), share(&format!("{name} high"), high)]),
        }
    }
    figures
}

/// What is hardened as one: a net, or a whole memory.
struct Unit {
    /// One of its sites, by the page's numbers.
    site: usize,
    sites: u64,
    candidate: Candidate,
}

impl Unit {
    fn split(self) -> (Candidate, (usize, Vec<Value>)) {
        let Candidate { shows, rate, .. } = self.candidate;
        let figures =
            vec![self.sites.into(), shows.value().into(), sampled(Some(shows)).map(percent_ends).into(), rate.into()];
        (self.candidate, (self.site, figures))
    }
}

/// It adds to the sites those that the campaign's sample has missed.
fn units_of(hardening: &OutcomeHardening, sites: &mut Numbering<SiteSet>) -> Vec<Unit> {
    let netlist = hardening.netlist;
    let unit = |row: &crate::OutcomeRow| {
        let bit =
            MemoryBit::of_first_words(netlist).find(|bit| netlist.memories()[usize::from(bit.memory)].name == row.name);
        let site = bit.map(FaultSite::Bit).or_else(|| netlist.find(&row.name).map(FaultSite::Net))?;
        Some(Unit {
            site: sites.of((site, Vec::new())),
            sites: row.sites,
            candidate: Candidate { shows: row.fails, rate: row.rate, cost: row.cost },
        })
    };
    hardening.all.iter().filter_map(unit).collect()
}

/// Those of a campaign that ran every fault of its sites, at the usual costs. A net's pins go with it.
fn own_units(campaign: &Campaign, sites: &[SiteSet]) -> Vec<Unit> {
    let netlist = campaign.netlist;
    let members = Grouping::new(netlist, GroupBy::Site).split(sites.iter().map(|own| own.0).zip(0..));
    let unit = |((_, members), (_, metrics)): ((_, Vec<usize>), (_, CampaignMetrics))| {
        let count = members.iter().filter(|&&site| matches!(sites[site].0, FaultSite::Bit(_))).count().max(1);
        let (shows, cost) = (
            Estimate::exact(failing(&metrics).0.unwrap_or(0.0)),
            netlist.area(sites[members[0]].0.net()).unwrap_or(1.0),
        );
        let candidate = Candidate { shows, rate: metrics.rates.total, cost: count as f64 * cost };
        Unit { site: members[0], sites: count as u64, candidate }
    };
    members.into_iter().zip(campaign.groups(GroupBy::Site)).map(unit).collect()
}

/// How soon faults show. Stuck faults all start at once, so their curve also tells whether the workload is long enough.
fn latencies(campaign: &Campaign) -> Vec<Plot> {
    let start = campaign.cycles.start;
    let is_lasting = campaign.rows().all(|row| row.fault != FaultModel::Flip && row.cycle <= start);
    let plot = |name, first: fn(&CampaignRow) -> Option<u64>, event: &str, events: &str| {
        let cycles = Vec::from_iter(campaign.rows().filter_map(|row| Some(first(&row)? - row.cycle)));
        let longest = *cycles.iter().max()?;
        let (all, end, labels, caption) = match is_lasting {
            true => (
                campaign.rows().len(),
                longest.max(campaign.cycles.end - 1 - start),
                ["cycles from the start".to_owned(), format!("faults that {event}, %")],
                format!("The share of all faults that {event} by then. While it rises, a longer workload finds more."),
            ),
            false => (
                cycles.len(),
                longest,
                ["latency in cycles".to_owned(), format!("{events}, %")],
                format!(
                    "Latency: how soon after their start the {} that {event} did so.",
                    counted(cycles.len(), "fault")
                ),
            ),
        };
        let reading = |cycles: u64, faults: usize| {
            format!(
                "Within {}: {}, which is {}",
                counted(cycles, "cycle"),
                percent(faults as f64 / all as f64),
                counted(faults, "fault")
            )
        };
        Some(Plot::new(
            name,
            caption,
            plots::cumulative(labels.each_ref().map(String::as_str), cycles, (all, end), reading),
        ))
    };
    let errors = plot("errors", |row| row.first_error, "made an error", "first errors");
    errors.into_iter().chain(plot("alarms", |row| row.first_alarm, "raised an alarm", "alarms")).collect()
}
