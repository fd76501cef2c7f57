//! Cut sets as a table, and the limits on its length, since a small diagram can hold more sets than anyone can list.

use num_bigint::BigUint;

use super::{CutSet, CutSets};
use crate::error::{Error, ErrorKind, Remedy, Result};
use crate::table::text::counted;
use crate::table::{Cell, Format, Layout, Row, Rows, Schema, Tabular};
use crate::tree::questions::result::{TopResult, TopResults, TopValue};

/// The most lines that are written.
const MAX_WRITTEN: usize = 1_000_000_000;
/// The most sets, and literals, of a table that is held in memory. More would take gigabytes.
const MAX_HELD: usize = 10_000_000;
const MAX_LITERALS_HELD: usize = 100_000_000;

fn cells<'a>(top: &'a str, set: &CutSet) -> Row<'a> {
    vec![top.into(), set.literals.len().into(), Cell::Number(set.probability), set.spelled().join(" ").into()]
}

impl CutSets<'_> {
    fn total(&self) -> Result<BigUint> {
        Ok(self.numbers()?.iter().map(|(_, count)| count).sum())
    }
}

impl TopValue for CutSets<'_> {
    fn columns(first: Option<&Self>) -> Schema {
        match first.is_some_and(|sets| sets.options.count) {
            true => Schema { columns: &["top", "order", "count"], further: &[] },
            false => Schema { columns: &["top", "order", "probability", "literals"], further: &[] },
        }
    }

    fn cells_of<'a>(&'a self, top: &'a str) -> Rows<'a> {
        if !self.options.count {
            return Box::new(self.iter().map(move |set| cells(top, &set)));
        }
        let numbers = self.numbers().expect("`cut_sets` has counted them");
        Box::new(numbers.iter().map(move |(order, count)| {
            vec![
                top.into(),
                (*order).into(),
                u64::try_from(count).map_or_else(|_| count.to_string().into(), Cell::Count),
            ]
        }))
    }

    fn ranked_cells_of<'a>(&'a self, top: &'a str) -> Rows<'a> {
        if self.options.count { self.cells_of(top) } else { Box::new(self.ranked().map(move |set| cells(top, &set))) }
    }

    fn row_count(&self) -> usize {
        if self.options.count {
            return self.numbers().map_or(0, <[_]>::len);
        }
        let total = self.total().ok().and_then(|total| usize::try_from(total).ok());
        total.unwrap_or(usize::MAX).min(self.options.likeliest.unwrap_or(usize::MAX))
    }

    fn rows_shown(&self) -> Option<usize> {
        self.options.count.then_some(100)
    }

    fn summary_of(values: &[&Self], _: &str) -> String {
        let options = values.first().map(|sets| sets.options.clone()).unwrap_or_default();
        let noun = if options.prime_implicants { "prime implicant" } else { "minimal cut set" };
        let mut line = match values.iter().map(|sets| sets.total()).sum::<Result<BigUint>>() {
            Ok(total) => u64::try_from(&total).map_or(format!("{total} {noun}s"), |all| counted(all, noun)),
            Err(_) => format!("more {noun}s than were counted"),
        };
        line.extend(options.max_order.map(|order| format!(", up to order {order}")));
        line.extend((options.cutoff > 0.0).then(|| format!(", of probability {:?} or more", options.cutoff)));
        line.extend(options.likeliest.map(|most| format!("; the likeliest {most} of each top event are listed")));
        line
    }
}

impl TopResult<CutSets<'_>> {
    /// Refuses a table that is too large to hold in memory: over ten million sets, or a hundred million literals.
    pub fn check_fits_memory(&self) -> Result<()> {
        if self.options.count || self.options.likeliest.is_some_and(|most| most <= MAX_HELD) {
            return Ok(());
        }
        let (top, total) = (self.top(), self.total()?);
        let literals: BigUint = self.numbers()?.iter().map(|(order, count)| count * order).sum();
        let cause = if total > MAX_HELD.into() {
            format!("{top} has {total} sets, and a table takes {MAX_HELD}")
        } else if literals > MAX_LITERALS_HELD.into() {
            format!("the sets of {top} have {literals} literals, and a table takes {MAX_LITERALS_HELD}")
        } else {
            return Ok(());
        };
        let error = Error::limit(cause).or(Remedy::With("count", "count them"));
        Err(fewer_sets(error.or(Remedy::With("likeliest", "list the first"))))
    }
}

impl TopResults<CutSets<'_>> {
    /// Refuses a table that would have more than a billion lines in that layout, or whose sets cannot be counted.
    pub fn check_writable(&self, layout: &Layout) -> Result<()> {
        let mut total = BigUint::ZERO;
        for sets in self.iter() {
            let named = |error: Error| if error.kind() == ErrorKind::Limit { error.within(sets.top()) } else { error };
            total += sets.total().map_err(named)?;
        }
        let ranked = self.ranked();
        let most = match layout.format {
            Format::Table => layout.rows.unwrap_or(ranked.top),
            Format::Markdown | Format::Latex => layout.rows.unwrap_or(usize::MAX),
            Format::Csv | Format::Json => usize::MAX,
        };
        if ranked.len.min(most) <= MAX_WRITTEN {
            return Ok(());
        }
        let error = Error::limit(format!("the listing would have {total} lines"));
        Err(fewer_sets(error.or(Remedy::With("count", "count them"))))
    }
}

fn fewer_sets(error: Error) -> Error {
    error.or(Remedy::Lower("max_order")).or(Remedy::Raise("cutoff"))
}
