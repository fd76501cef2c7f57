//! Spectra as GZoltar writes them.

use foldhash::HashSet;

use crate::error::Result;
use crate::formats::table::columns::Columns;
use crate::formats::table::{Cell, Table};
use crate::source::Source;
use crate::workload::log::Spectrum;

fn verdict(cell: &Cell) -> Option<bool> {
    let is = |words: &[&str; 3]| words.iter().any(|word| word.eq_ignore_ascii_case(&cell.text));
    [["+", "pass", "passed"], ["-", "fail", "failed"]].iter().position(is).map(|fails| fails == 1)
}

/// Reads a matrix with a row per test: 0 or 1 for each component, then `+` if it passed or `-` if it failed.
///
/// `names` is a file's name and contents, with a line per component. Without it, a header of the matrix
/// names the components, or else they are numbered from 1. The files' names appear in errors.
pub fn read_spectrum(file_name: &str, contents: impl Into<Vec<u8>>, names: Option<(&str, &[u8])>) -> Result<Spectrum> {
    let source = Source::decode(file_name, contents.into())?;
    // A first row with a mistake in it is still a test, and not a title.
    let is_test = |row: &[Cell]| {
        let fitting = row.iter().filter(|cell| cell.as_bit().is_some()).count();
        let (starts, ends) = (row[0].as_bit().is_some(), row.last().and_then(verdict).is_some());
        row.len() > 1 && (ends && fitting > 0 || 2 * fitting + usize::from(starts) > row.len())
    };
    let Some(mut table) = Table::find(&source, |row| usize::from(is_test(row)))? else {
        return Err(source.error_at(0, "expected rows of 0 and 1 that end in + or -"));
    };
    let width = table.clone().header().len() - 1;
    let mut above = table.clone();
    above.rest = &source.text[..source.text.len() - table.rest.len()];
    // A title may have as many words by chance, but they are not split by the matrix's commas.
    let mut rows_above = std::iter::repeat_with(|| above.header()).take_while(|row| !row.is_empty());
    let header = rows_above.find(|row| row.len() == width + 1 && table.separator != ' ');

    let (mut columns, mut cells, mut row) = (Columns::new(width + 1), vec![0; width + 1], Vec::new());
    let endings = ['+', '-'].map(|verdict| format!("{}{verdict}\n", table.separator));
    loop {
        if let Some(rest) = Columns::plain_row(table.rest, table.separator, &mut cells[..width])
            && let Some(fails) = endings.iter().position(|ending| rest.starts_with(ending))
        {
            (table.rest, cells[width]) = (&rest[3..], fails as u8);
        } else if table.next_row(&mut row)? {
            let last = &row[row.len() - 1];
            let fails =
                verdict(last).ok_or_else(|| last.expected("+ for a pass or - for a failure at the row's end"))?;
            if row.len() != width + 1 {
                return Err(last.error(format!("this row has {} components, and the first {width}", row.len() - 1)));
            }
            for (cell, code) in row.iter().zip(&mut cells[..width]) {
                *code = u8::from(cell.bit()?);
            }
            cells[width] = u8::from(fails);
        } else {
            break;
        }
        columns.push(&cells);
    }

    let names = match (names, header) {
        (Some((name, contents)), _) => read_names(&Source::decode(name, contents.to_vec())?, width)?,
        (None, Some(header)) => {
            header[..width].iter().try_for_each(|cell| check_name(&source, &cell.text))?;
            header[..width].iter().map(|cell| cell.text.to_string()).collect()
        }
        (None, None) => (1..=width).map(|number| number.to_string()).collect(),
    };
    let (tests, mut components) = (columns.rows(), columns.finish());
    let failed = components.pop().map(|verdicts| verdicts.ones).unwrap_or_default();
    components.iter_mut().zip(names).for_each(|(component, name)| component.name = name);
    Ok(Spectrum { name: file_name.to_owned(), tests, components, failed })
}

fn check_name(source: &Source, name: &str) -> Result<()> {
    source.check_name(name).map_err(|refusal| refusal.located(std::slice::from_ref(source)))
}

/// A name per line. GZoltar's have commas and brackets in them, and the line `name` above.
fn read_names(source: &Source, count: usize) -> Result<Vec<String>> {
    let unquoted = |line| str::strip_prefix(line, '"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(line);
    let mut names: Vec<&str> = source
        .text
        .lines()
        .map(|line| line.trim().trim_end_matches([',', ';']))
        .map(unquoted)
        .filter(|name| !name.is_empty())
        .collect();
    let is_heading = |line: &str| ["name", "component", "gate"].iter().any(|word| word.eq_ignore_ascii_case(line));
    if names.len() != count && names.first().is_some_and(|first| is_heading(first)) {
        names.remove(0);
    }
    let error = |at: &str, message: String| source.error_at(source.place(at).offset as usize, message);
    if names.len() != count || names.first() == Some(&"name") {
        let found = names.iter().filter(|&&name| name != "name").count();
        let at = names.get(count).or(names.last()).copied().unwrap_or(&source.text);
        return Err(error(at, format!("there are {found} names for the spectrum's {count} components")));
    }
    names.iter().try_for_each(|name| check_name(source, name))?;
    let mut seen = HashSet::default();
    match names.iter().find(|&&name| !seen.insert(name)) {
        Some(again) => Err(error(again, format!("`{again}` names two components"))),
        None => Ok(names.into_iter().map(String::from).collect()),
    }
}
