//! Tables to paste into a document: Markdown and LaTeX.

use std::io::{self, Write};

use super::{Cell, Row, numeric_columns};

fn joined(row: &[Cell], separator: &str, escape: fn(char) -> String) -> String {
    let escaped = |cell: &Cell| match cell {
        Cell::Text(_) => cell.rounded().chars().map(escape).collect(),
        _ => cell.rounded().into_owned(),
    };
    row.iter().map(escaped).collect::<Vec<String>>().join(separator)
}

pub(crate) fn write_markdown(out: &mut dyn Write, columns: &[&str], rows: &[Row]) -> io::Result<()> {
    let escape = |c: char| if "\\`*_[]<>|~&$!#".contains(c) { format!("\\{c}") } else { c.to_string() };
    let rules: Vec<&str> =
        numeric_columns(columns.len(), rows).into_iter().map(|right| if right { "---:" } else { "---" }).collect();
    writeln!(out, "| {} |\n| {} |", columns.join(" | "), rules.join(" | "))?;
    rows.iter().try_for_each(|row| writeln!(out, "| {} |", joined(row, " | ", escape)))
}

/// A `tabular` that needs no package.
pub(crate) fn write_latex(out: &mut dyn Write, columns: &[&str], rows: &[Row]) -> io::Result<()> {
    let escape = |c: char| match c {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{c}"),
        '\\' => "\\textbackslash{}".to_owned(),
        '~' => "\\textasciitilde{}".to_owned(),
        '^' => "\\textasciicircum{}".to_owned(),
        '<' => "\\textless{}".to_owned(),
        '>' => "\\textgreater{}".to_owned(),
        '|' => "\\textbar{}".to_owned(),
        // At the start of a row these would be read as arguments of the `\\` before.
        '[' | '*' => format!("{{{c}}}"),
        _ => c.to_string(),
    };
    let alignment: String =
        numeric_columns(columns.len(), rows).into_iter().map(|right| if right { 'r' } else { 'l' }).collect();
    writeln!(out, "\\begin{{tabular}}{{{alignment}}}\n\\hline\n{} \\\\\n\\hline", columns.join(" & "))?;
    rows.iter().try_for_each(|row| writeln!(out, "{} \\\\", joined(row, " & ", escape)))?;
    writeln!(out, "\\hline\n\\end{{tabular}}")
}
