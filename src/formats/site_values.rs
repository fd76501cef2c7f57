//! Tables of a rate or a cost per gate or cell type. One file may hold both.

use super::source::Source;
use super::table::{Cell, Table};
use crate::error::Result;
use crate::netlist::{ANY_SITE, Netlist, TypeNames};

const SITE_HEADINGS: [&str; 5] = ["gate", "site", "name", "net", "flip-flop"];
const TYPE_HEADINGS: [&str; 5] = ["cell", "type", "cell type", "cell_type", "kind"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Quantity {
    /// A rate of at most 1.
    Probability,
    Rate,
    Cost,
    /// Costs, if the table has that column.
    CostIfGiven,
}

impl Quantity {
    fn headings(self) -> &'static [&'static str] {
        match self {
            Quantity::Probability => &["probability", "rate", "prob", "p"],
            Quantity::Rate => &["rate", "fit", "probability", "prob", "p"],
            Quantity::Cost | Quantity::CostIfGiven => &["cost", "area"],
        }
    }
}

/// The names and values of a table. Under the heading `cell`, types that the netlist lacks are passed over.
pub(crate) fn read_site_values(
    file_name: &str,
    contents: Vec<u8>,
    netlist: &Netlist,
    quantity: Quantity,
) -> Result<Vec<(String, f64)>> {
    let source = Source::decode(file_name, contents)?;
    let column = |row: &[Cell], names: &[&str]| {
        names.iter().find_map(|name| row.iter().position(|cell| cell.is_one_of(&[name])))
    };
    let columns = |row: &[Cell]| {
        column(row, &SITE_HEADINGS).or(column(row, &TYPE_HEADINGS)).zip(column(row, quantity.headings()))
    };
    let missing = || {
        source.error_at(
            0,
            format!("expected a header with the columns `gate` or `cell`, and `{}`", quantity.headings()[0]),
        )
    };
    let Some(mut table) = Table::find(&source, |row| usize::from(columns(row).is_some())) else {
        return if quantity == Quantity::CostIfGiven { Ok(Vec::new()) } else { Err(missing()) };
    };
    let header = table.header();
    let (name, value) = columns(&header).ok_or_else(missing)?;
    let type_column = column(&header, &TYPE_HEADINGS);

    let types = TypeNames::new(netlist);
    let (mut values, mut seen, mut row) = (Vec::new(), foldhash::HashSet::default(), Vec::new());
    while table.next_row(&mut row)? {
        let name = type_column.filter(|_| row[name].text.is_empty()).unwrap_or(name);
        let (cell, text) = (&row[name], row[name].text.to_string());
        if row[value].text.is_empty() {
            continue;
        }
        let number = row[value].number(Some(&header[value]))?;
        match quantity {
            Quantity::Probability if !(0.0..=1.0).contains(&number) => {
                return Err(row[value].expected("a probability from 0 to 1"));
            }
            _ if !(0.0..=f64::MAX).contains(&number) => {
                return Err(row[value].expected("a number that is not negative"));
            }
            _ => {}
        }
        if text != ANY_SITE && types.find(&text).is_none() {
            if Some(name) == type_column && netlist.find(&text).is_none() && !text.is_empty() {
                continue;
            }
            netlist.site(&text).map_err(|unknown| cell.error(unknown.message()))?;
        }
        if !seen.insert(text.clone()) {
            return Err(cell.error(format!("`{text}` is given twice")));
        }
        values.push((text, number));
    }
    if values.is_empty() && quantity != Quantity::CostIfGiven {
        return Err(
            source.error_at(0, format!("no row names a gate of {}, a type such as NAND, or `*`", netlist.name()))
        );
    }
    Ok(values)
}
