//! Tables of a rate or a cost per gate or cell type. One file may hold both.

use super::meaning::{bracketed, is_quantity, time_unit_in};
use super::{Cell, Table, column};
use crate::error::Result;
use crate::keyword::keywords;
use crate::netlist::{Netlist, TypeNames};
use crate::source::Source;

const SITE_HEADINGS: [&str; 5] = ["gate", "site", "name", "net", "flip-flop"];
const TYPE_HEADINGS: [&str; 5] = ["cell", "type", "cell type", "cell_type", "kind"];

keywords! {
    /// What a table gives for each site.
    pub enum Quantity("quantity") {
        /// A rate of at most 1.
        Probability = "probability",
        /// How often it fails, in any unit.
        Rate = "rate",
        /// What it costs to harden.
        Cost = "cost",
        /// The same, or nothing if the table has no such column.
        CostIfGiven = "cost if given",
        /// In picoseconds.
        Delay = "delay",
    }
}

/// The rows of a table of rates, costs or delays.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SiteValues {
    /// Each name with its value, as the options take them.
    pub named: Vec<(String, f64)>,
    /// The same for the cells that the netlist lacks. A table may be for a whole library.
    pub absent_cells: Vec<(String, f64)>,
    /// What to tell the user.
    pub warnings: Vec<crate::Warning>,
}

impl Quantity {
    fn headings(self) -> &'static [&'static str] {
        match self {
            Quantity::Probability => &["probability", "rate", "rates", "prob", "p"],
            Quantity::Rate => &["rate", "rates", "fit", "probability", "prob", "p"],
            Quantity::Delay => &["delay", "delays"],
            Quantity::Cost | Quantity::CostIfGiven => &["cost", "costs", "area", "areas"],
        }
    }

    fn column(self, header: &[Cell]) -> Option<usize> {
        let is_cost = matches!(self, Quantity::Cost | Quantity::CostIfGiven);
        let others = if is_cost { &["rate", "probability"] } else { &["cost", "area"] };
        self.headings().iter().find_map(|name| header.iter().position(|heading| is_quantity(heading, name, others)))
    }
}

/// A number such as `1,200` that the table's other numbers do not settle. A point is a decimal
/// point unless the column has commas, or `others` do and the column has no other points.
fn ambiguous<'a, 'b>(numbers: &'a [Cell<'b>], others: &[Cell]) -> Option<&'a Cell<'b>> {
    let is_grouped = |cell: &Cell, mark: char| {
        let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        let parts = cell.text.split_once(mark).filter(|(high, low)| is_digits(high) && is_digits(low));
        parts.is_some_and(|(high, low)| (1..=3).contains(&high.len()) && !high.starts_with('0') && low.len() == 3)
    };
    let has_decimal =
        |cells: &[Cell], mark| cells.iter().any(|cell| cell.text.contains(mark) && !is_grouped(cell, mark));
    let has_decimal_commas = has_decimal(numbers, ',') || (has_decimal(others, ',') && !has_decimal(numbers, '.'));
    numbers.iter().find(|cell| is_grouped(cell, if has_decimal_commas { '.' } else { ',' }))
}

/// Reads a CSV such as `gate,rate` or `cell,cost`. `file_name` appears in errors.
pub fn read_site_values(
    file_name: &str,
    contents: Vec<u8>,
    netlist: &Netlist,
    quantity: Quantity,
) -> Result<SiteValues> {
    let mut absent = Vec::new();
    let source = Source::decode(file_name, contents)?;
    let columns = |row: &[Cell]| column(row, &SITE_HEADINGS).or(column(row, &TYPE_HEADINGS)).zip(quantity.column(row));
    let missing = || {
        source.error_at(
            0,
            format!("expected a header with the columns `gate` or `cell`, and `{}`", quantity.headings()[0]),
        )
    };
    // Blanks must not cut `toggle rate` in two.
    let is_split = |row: &[Cell]| row.iter().any(|cell| cell.is_one_of(&["toggle", "switching"]));
    let Some(mut table) = Table::find(&source, |row| usize::from(columns(row).is_some() && !is_split(row)))? else {
        return if quantity == Quantity::CostIfGiven { Ok(SiteValues::default()) } else { Err(missing()) };
    };
    let title = &source.text[..source.text.len() - table.rest.len()];
    let header: Vec<Cell> = table.header().iter().map(bracketed).collect();
    let (name, value) = columns(&header).ok_or_else(missing)?;
    if let Some(unit) = column(&header, &["unit", "units"]).filter(|_| quantity == Quantity::Delay) {
        return Err(header[unit].error("a unit stands beside its delay, or in the heading as in `delay (ns)`"));
    }
    let lacks_unit = quantity == Quantity::Delay && !header[value].text.contains(['(', '[']);
    let unit_of_title = time_unit_in(title).filter(|unit| lacks_unit && unit != "ps" && unit != "picoseconds");
    let type_column = column(&header, &TYPE_HEADINGS);

    let types = TypeNames::new(netlist);
    let (mut values, mut seen, mut row) = (Vec::new(), foldhash::HashSet::default(), Vec::new());
    let (mut numbers, mut with_commas) = (Vec::new(), Vec::new());
    while table.next_row(&mut row)? {
        with_commas.extend(row.iter().filter(|cell| cell.text.contains(',') && cell.as_number().is_some()).cloned());
        let name = type_column.filter(|_| row[name].text.is_empty()).unwrap_or(name);
        let (cell, text) = (&row[name], row[name].text.to_string());
        if row[value].text.is_empty() {
            continue;
        }
        if let Some(unit) = unit_of_title.as_ref().filter(|_| row[value].as_number().is_some()) {
            let cause = format!(
                "the title speaks of {unit}, and a bare delay is in ps; head the column `delay (ns)`, or as it is meant"
            );
            return Err(row[value].error(cause));
        }
        numbers.push(row[value].clone());
        let number = match quantity {
            Quantity::Delay => crate::formats::timing::picoseconds(&row[value], &header[value])?,
            _ => row[value].number(Some(&header[value]))?,
        };
        match quantity {
            Quantity::Probability if !(0.0..=1.0).contains(&number) => {
                return Err(row[value].expected("a probability from 0 to 1"));
            }
            _ if !(0.0..=f64::MAX).contains(&number) => {
                return Err(row[value].expected("a number that is not negative"));
            }
            _ => {}
        }
        // A table for a whole library has hundreds of cells that the netlist lacks.
        let is_cell = Some(name) == type_column && !text.is_empty() && netlist.find(&text).is_none();
        if is_cell && types.find(&text).is_none() && (!text.contains(['*', '?']) || types.target(&text).is_err()) {
            absent.push((text, number));
            continue;
        }
        types.target(&text).map_err(|unknown| cell.error(unknown.message()))?;
        if !seen.insert(text.clone()) {
            return Err(cell.error(format!("`{text}` is given twice")));
        }
        values.push((text, number));
    }
    if let Some(cell) = ambiguous(&numbers, &with_commas) {
        return Err(cell.error(format!("`{}` may have a thousands separator or a decimal mark; write it without, or with another number of decimals", cell.text)));
    }
    if values.is_empty() && quantity != Quantity::CostIfGiven {
        return Err(
            source.error_at(0, format!("no row names a gate of {}, a type such as NAND, or `*`", netlist.name()))
        );
    }
    // Beside a row `*`, a misspelt cell leaves no site without a value, so nothing else would show it.
    let is_unused =
        !absent.is_empty() && matches!(&values[..], [(only, _)] if only == "*") && quantity != Quantity::CostIfGiven;
    let warnings = Vec::from_iter(is_unused.then(|| {
        let cells = crate::error::listed(absent.iter().map(|(name, _)| name));
        crate::Warning::new(format!(
            "{file_name}: {} has no cell {cells}, so all its sites have the value of `*`",
            netlist.name()
        ))
    }));
    Ok(SiteValues { named: values, absent_cells: absent, warnings })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str, quantity: Quantity) -> std::result::Result<f64, String> {
        let netlist = crate::formats::parse("n.bench", "INPUT(a)\nOUTPUT(g)\ng = NOT(a)").unwrap();
        let values = read_site_values("t", text.into(), &netlist, quantity);
        values.map(|values| values.named[0].1).map_err(|error| error.message().to_owned())
    }

    #[test]
    fn a_column_is_read_only_as_what_its_heading_says() {
        let both = "gate\tupset rate (1/h)\thardening cost\ng\t2\t7\n";
        assert_eq!((read(both, Quantity::Rate), read(both, Quantity::Cost)), (Ok(2.0), Ok(7.0)));
        for text in [
            "gate upset rate hardening cost\ng 2 7\n",
            "gate\ttoggle rate\thardening cost\ng\t2\t7\n",
            "gate\ttoggle rate\tcost\tnote\ng\t2\t7\tsee the data sheet\n",
            "gate,hardening cost\ng,7\n",
            "gate,rate (toggles)\ng,7\n",
            "gate,P(0)\ng,0.5\n",
        ] {
            assert!(read(text, Quantity::Rate).is_err(), "{text}");
        }
    }

    #[test]
    fn a_heading_may_name_its_unit_without_brackets() {
        for heading in ["delay_ns", "Delay/ns", "delay in ns", "Gate delay NS", "delay (in ns)"] {
            assert_eq!(read(&format!("Gate delays in ns\ngate,{heading}\n*,0.05\n"), Quantity::Delay), Ok(50.0));
        }
        assert!(read("Delays in ns\ngate,delay\n*,0.05\n", Quantity::Delay).unwrap_err().contains("title"));
        assert!(read("gate,delay_cycle\n*,0.05\n", Quantity::Delay).is_err());
        for heading in ["rate_fit", "rate_per_hour", "upset FIT", "fit_rate"] {
            assert_eq!(read(&format!("gate,{heading}\ng,3\n"), Quantity::Rate), Ok(3.0));
        }
        assert_eq!(read("gate,area_um2\ng,3\n", Quantity::Cost), Ok(3.0));
        assert_eq!(read("gate,probability_pct\ng,0.5\n", Quantity::Probability), Ok(0.005));
        assert_eq!(read("gate,probability (ppm)\ng,0.5\n", Quantity::Probability), Ok(5e-7));
    }

    #[test]
    fn a_column_of_units_is_not_passed_over() {
        assert!(read("gate,delay,unit\n*,0.05,ns\n", Quantity::Delay).unwrap_err().contains("`delay (ns)`"));
    }

    #[test]
    fn a_point_among_decimal_commas_may_group_thousands() {
        assert!(read("gate;rate;cost\ng;0,5;1.200\n", Quantity::Cost).unwrap_err().contains("thousands"));
        assert_eq!(read("gate;rate;cost\ng;0.5;1.200\n", Quantity::Cost), Ok(1.2));
    }
}
