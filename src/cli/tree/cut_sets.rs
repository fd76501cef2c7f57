//! `errprop tree cut-sets`.

use num_bigint::BigUint;
use serde_json::{Value, json};

use super::Model;
use crate::cli::keyword;
use crate::cli::output::{Listing, Output};
use crate::error::{Error, Result};
use crate::report::text::counted;
use crate::report::{Row, Schema, rows};
use crate::stats::Notes;
use crate::tree;
use crate::tree::{CutSetMethod, CutSetOptions, ask};

/// A complete listing of more sets is refused.
const MAX_LISTED: usize = 1_000_000_000;

#[derive(clap::Args)]
pub(in crate::cli) struct CutSets {
    /// How to find them
    #[arg(long, value_parser = keyword::<CutSetMethod>(), default_value = "zbdd")]
    method: CutSetMethod,
    /// Keep the events that must not occur, as `!b`
    #[arg(long)]
    prime_implicants: bool,
    /// Only sets of at most this many literals
    #[arg(long, value_name = "K")]
    max_order: Option<usize>,
    /// Only sets of at least this probability
    #[arg(long, default_value_t = 0.0, value_name = "P")]
    cutoff: f64,
    /// Count the sets of each order instead of listing them
    #[arg(long)]
    count: bool,
    #[command(flatten)]
    model: Model,
    #[command(flatten)]
    output: Output,
}

type Counts = Vec<(usize, BigUint)>;

impl CutSets {
    pub fn run(self) -> Result<()> {
        self.output.check()?;
        let &CutSets { method, prime_implicants, max_order, cutoff, .. } = &self;
        let budget = self.model.budget;
        let options = CutSetOptions { method, prime_implicants, max_order, cutoff, budget, ..Default::default() };
        let tree = self.model.read()?;
        let (tops, notes) = self.model.each(&tree, |top, subject, notes| {
            let sets = ask::cut_sets(subject, top, &options, notes)?;
            Ok((sets.numbers()?, sets))
        })?;
        let total = tops.iter().flat_map(|(_, (counts, _))| counts).map(|(_, count)| count).sum();
        let found = Found { command: &self, tops, notes, total };
        if self.count {
            return self.output.print(&Counted(found));
        }
        if found.ranked_len().min(self.output.most_printed::<Found>()) > MAX_LISTED {
            let cause = format!("the listing would have {} lines", found.total);
            return Err(Error::limit(format!("{cause}; use --count, or choose sets with --max-order or --cutoff")));
        }
        self.output.print(&found)
    }
}

struct Found<'a> {
    command: &'a CutSets,
    tops: Vec<(String, (Counts, tree::CutSets<'a>))>,
    notes: Notes,
    total: BigUint,
}

impl Listing for Found<'_> {
    const COMMAND: &'static str = "tree cut-sets";
    const SCHEMA: Schema = rows::CUT_SETS;

    fn notes(&self) -> Option<&Notes> {
        Some(&self.notes)
    }

    fn settings(&self) -> Value {
        let CutSets { method, prime_implicants, max_order, cutoff, count, model, .. } = self.command;
        model.settings(json!({
            "method": method.name(),
            "prime_implicants": prime_implicants,
            "max_order": max_order,
            "cutoff": cutoff,
            "count": count,
        }))
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.tops.iter().flat_map(|(top, (_, sets))| sets.iter().map(|set| rows::cut_set(top, &set)))
    }

    fn ranked(&self) -> impl Iterator<Item = Row<'_>> {
        self.tops.iter().flat_map(|(top, (_, sets))| sets.ranked().map(|set| rows::cut_set(top, &set)))
    }

    fn ranked_len(&self) -> usize {
        usize::try_from(&self.total).unwrap_or(usize::MAX)
    }

    fn summary(&self) -> String {
        let noun = if self.command.prime_implicants { "prime implicant" } else { "minimal cut set" };
        let mut line = u64::try_from(&self.total).map_or(format!("{} {noun}s", self.total), |all| counted(all, noun));
        line.extend(self.command.max_order.map(|order| format!(", up to order {order}")));
        line.extend((self.command.cutoff > 0.0).then(|| format!(", of probability {:?} or more", self.command.cutoff)));
        line
    }
}

struct Counted<'a>(Found<'a>);

impl Listing for Counted<'_> {
    const COMMAND: &'static str = Found::COMMAND;
    const SCHEMA: Schema = rows::CUT_SET_COUNTS;
    const TOP_ROWS: usize = 100;

    fn notes(&self) -> Option<&Notes> {
        Some(&self.0.notes)
    }

    fn settings(&self) -> Value {
        self.0.settings()
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.0.tops.iter().flat_map(|(top, (counts, _))| counts.iter().map(|count| rows::cut_set_count(top, count)))
    }

    fn summary(&self) -> String {
        self.0.summary()
    }
}
