//! The table of `harden` by the outcomes of a program.

use serde_json::{Map, Value, json};

use super::harden::{removal, within};
use crate::analysis::{CampaignOutcome, GroupBy, OutcomeHardening};
use crate::stats::Notes;
use crate::table::text::{counted, outwards};
use crate::table::{Cell, Rows, Schema, Tabular, figures};

const FURTHER: &[&str] = &["sites", "faults", "lower", "upper", "method"];
const SITES: &[&str] = &["rank", "gate", "epp", "rate", "cost", "cumulative", "corrupted_share", "hung_share"];
const GROUPS: &[&str] = &["rank", "group", "epp", "rate", "cost", "cumulative", "corrupted_share", "hung_share"];

impl Tabular for OutcomeHardening<'_> {
    fn schema(&self) -> Schema {
        Schema { columns: if self.by == GroupBy::Site { SITES } else { GROUPS }, further: FURTHER }
    }

    fn cells(&self) -> Rows<'_> {
        Box::new(self.rows.iter().zip(1_usize..).map(|(row, rank)| {
            let [corrupted, hung] = [CampaignOutcome::Corrupted, CampaignOutcome::Hung].map(|own| row.share(own));
            let mut cells = vec![rank.into(), row.name.as_str().into()];
            cells.extend([row.fails.value(), row.rate, row.cost, row.cumulative, corrupted, hung].map(Cell::Number));
            cells.extend([Cell::Count(row.sites), row.faults.into()]);
            cells.extend(Cell::provenance(&row.fails));
            cells
        }))
    }

    fn summary(&self) -> String {
        let chosen = counted(self.rows.iter().map(|row| row.sites).sum::<u64>(), "site");
        let (share, cost) =
            (self.rows.last().map_or(0.0, |row| row.cumulative), self.rows.iter().map(|row| row.cost).sum());
        let (faults, (last, timeout)) = (self.all.iter().map(|row| row.faults).sum::<usize>(), self.last_cycles);
        let choice = match self.is_optimal {
            _ if self.is_too_uncertain() => "These intervals are too wide to rank by, so another choice may be better.",
            true => "No choice is better for these shares.",
            false => "The search was cut short: a slightly better choice may exist.",
        };
        let rate = self.failure_rate_interval.filter(|(lower, upper)| lower < upper).map_or(
            String::new(),
            |(lower, upper)| {
                format!(
                    "Within the intervals of `epp`, the failure rate is {} to {}.\n",
                    outwards(lower, -1.0),
                    outwards(upper, 1.0)
                )
            },
        );
        let unread = match self.unread_bits {
            0 => String::new(),
            bits => {
                format!("\nFaults in words that it never reads are masked, and were not run: {}", counted(bits, "bit"))
            }
        };
        format!(
            "{}{}{rate}{choice} Assumed: one fault at a time, and a hardened site does not fail.\n\
             {}: {}; `epp` is the share that corrupts the results or hangs the run\n\
             The fault-free run is done in cycle {last}, and the timeout is cycle {timeout}{unread}",
            removal(&chosen, share, [self.failure_rate, cost, self.full_cost]),
            within("the intervals of `epp`", self.share_interval),
            self.netlist.name(),
            counted(faults, self.noun),
        )
    }

    fn figures(&self) -> Map<String, Value> {
        figures(json!({
            "failure_rate": self.failure_rate,
            "failure_rate_interval": self.failure_rate_interval,
            "full_cost": self.full_cost,
            "optimal": self.is_optimal,
            "share_interval": self.share_interval,
            "last_cycle": self.last_cycles.0,
            "timeout": self.last_cycles.1,
        }))
    }

    fn notes(&self) -> &Notes {
        &self.notes
    }
}
