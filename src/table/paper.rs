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

fn markdown_text(c: char) -> String {
    if "\\`*_[]<>|~&$!#".contains(c) { format!("\\{c}") } else { c.to_string() }
}

pub(crate) fn write_markdown(out: &mut dyn Write, columns: &[&str], rows: &[Row]) -> io::Result<()> {
    let rules: Vec<&str> =
        numeric_columns(columns.len(), rows).into_iter().map(|right| if right { "---:" } else { "---" }).collect();
    writeln!(out, "| {} |\n| {} |", columns.join(" | "), rules.join(" | "))?;
    rows.iter().try_for_each(|row| writeln!(out, "| {} |", joined(row, " | ", markdown_text)))
}

fn latex_text(c: char) -> String {
    match c {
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
    }
}

/// A `tabular` that needs no package.
pub(crate) fn write_latex(out: &mut dyn Write, columns: &[&str], rows: &[Row]) -> io::Result<()> {
    let alignment: String =
        numeric_columns(columns.len(), rows).into_iter().map(|right| if right { 'r' } else { 'l' }).collect();
    writeln!(out, "\\begin{{tabular}}{{{alignment}}}\n\\hline\n{} \\\\\n\\hline", latex_row(&headings(columns)))?;
    rows.iter().try_for_each(|row| writeln!(out, "{} \\\\", latex_row(row)))?;
    writeln!(out, "\\hline\n\\end{{tabular}}")
}

fn headings<'a>(columns: &[&'a str]) -> Row<'a> {
    columns.iter().map(|&name| name.into()).collect()
}

fn latex_row(row: &[Cell]) -> String {
    joined(row, " & ", latex_text)
}

/// A table with a caption, whose rows have the `keys` and then the same `figures` for each group.
pub(crate) struct Wide<'a> {
    pub caption: String,
    pub keys: &'a [&'a str],
    pub groups: Vec<&'a str>,
    pub figures: &'a [&'a str],
    pub rows: Vec<Row<'a>>,
}

impl Wide<'_> {
    /// Markdown has no cells that span columns, so each heading names its group.
    pub fn write_markdown(&self, out: &mut dyn Write) -> io::Result<()> {
        let of_groups =
            self.groups.iter().flat_map(|group| self.figures.iter().map(move |figure| format!("{group} {figure}")));
        let columns: Vec<String> = self.keys.iter().map(|&key| key.to_owned()).chain(of_groups).collect();
        writeln!(out, "{}\n", String::from_iter(self.caption.chars().map(markdown_text)))?;
        write_markdown(out, &Vec::from_iter(columns.iter().map(String::as_str)), &self.rows)
    }

    /// Floats that need no package. A long table goes on in further ones, as a float cannot break.
    pub fn write_latex(&self, out: &mut dyn Write) -> io::Result<()> {
        const ROWS_ON_A_PAGE: usize = 50;
        let (keys, figures) = (self.keys.len(), self.figures.len());
        let alignment = "l".repeat(keys) + &format!("|{}", "r".repeat(figures)).repeat(self.groups.len());
        let spanning = |&group: &&str| format!(" & \\multicolumn{{{figures}}}{{|c}}{{{}}}", latex_row(&[group.into()]));
        let above = " &".repeat(keys - 1) + &String::from_iter(self.groups.iter().map(spanning));
        let below = latex_row(&headings(&[self.keys, &self.figures.repeat(self.groups.len())].concat()));
        for (page, rows) in self.rows.chunks(ROWS_ON_A_PAGE).enumerate() {
            let caption =
                if page == 0 { self.caption.chars().map(latex_text).collect() } else { "Continued.".to_owned() };
            writeln!(
                out,
                "\\begin{{table*}}[tp]\n\\centering\n\\caption{{{caption}}}\n\\scriptsize\\setlength{{\\tabcolsep}}{{2pt}}"
            )?;
            writeln!(out, "\\begin{{tabular}}{{{alignment}}}\n\\hline\n{above} \\\\\n{below} \\\\\n\\hline")?;
            rows.iter().try_for_each(|row| writeln!(out, "{} \\\\", latex_row(row)))?;
            writeln!(out, "\\hline\n\\end{{tabular}}\n\\end{{table*}}")?;
        }
        Ok(())
    }
}
