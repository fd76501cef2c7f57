//! The Standard Delay Format, versions 2.1 to 4.0 (IEEE 1497): its header, and the instances that its cells name.

mod entries;
mod pins;
mod sheet;
mod syntax;
mod values;

use foldhash::HashMap;
use sheet::Sheet;
use syntax::{Item, Scanner, joined};

use super::Corner;
use crate::design::record::LeafId;
use crate::error::{Location, Warning};
use crate::netlist::Netlist;
use crate::source::{Outcome, Source, refuse};
use crate::timing::{Annotator, Calculation, unit};

const REMARKS: [&str; 8] = ["SDFVERSION", "DATE", "VENDOR", "PROGRAM", "VERSION", "VOLTAGE", "PROCESS", "TEMPERATURE"];

struct Reader<'a, 'n> {
    source: &'a Source,
    netlist: &'n Netlist,
    annotator: &'a mut Annotator<'n>,
    corner: Corner,
    divider: char,
    /// In femtoseconds.
    timescale: f64,
    /// The name of the design, if it is not that of the netlist.
    other_design: Option<String>,
    leaves: HashMap<String, LeafId>,
    /// The library's delays, which stand where an entry adds to them or leaves a value empty.
    calculation: &'a Calculation<'n>,
    sheet: Sheet<'n>,
    /// Each kind of warning is given once.
    warned: Vec<&'static str>,
}

/// What the entries of a cell are about.
#[derive(Clone, Copy)]
struct Scope<'s> {
    /// As the file spells it.
    path: &'s str,
    /// None for the top and for an instance of a module.
    leaf: Option<LeafId>,
}

pub(super) fn parse<'n>(
    source: &Source,
    corner: Corner,
    calculation: &Calculation<'n>,
    annotator: &mut Annotator<'n>,
) -> Outcome<()> {
    let mut scanner = Scanner { source, rest: &source.text };
    if !scanner.eat('(') || !scanner.item(0).is_ok_and(|first| first.text.eq_ignore_ascii_case("DELAYFILE")) {
        return refuse(source.place(source.text.trim_start()), "this is no SDF file, which starts with `(DELAYFILE`");
    }
    let netlist = annotator.netlist;
    let leaves =
        netlist.design().into_iter().flat_map(|design| design.leaves().map(|leaf| (design.path_of(leaf), leaf)));
    let mut reader = Reader {
        source,
        netlist,
        annotator,
        corner,
        divider: '.',
        timescale: 1e6,
        other_design: None,
        leaves: leaves.collect(),
        calculation,
        sheet: Sheet::default(),
        warned: Vec::new(),
    };
    let mut has_cells = false;
    while !scanner.eat(')') {
        let item = scanner.item(1)?;
        match item.entry() {
            (keyword, rest) if keyword == "CELL" => has_cells = reader.cell(&item, rest).map(|()| true)?,
            (keyword, rest) if !has_cells => reader.header(&item, &keyword, &joined(rest))?,
            _ => return reader.refuse(&item, "expected `(CELL`"),
        }
    }
    scanner.skip();
    if !scanner.rest.is_empty() {
        return refuse(source.place(scanner.rest), "this follows the `)` that ends the file's `(DELAYFILE`");
    }
    reader.sheet.annotate(calculation, reader.annotator);
    Ok(())
}

impl Reader<'_, '_> {
    fn refuse<T>(&self, item: &Item, cause: impl Into<String>) -> Outcome<T> {
        refuse(self.source.place(item.text), cause)
    }

    fn warn_once(&mut self, item: &Item, kind: &'static str, message: impl FnOnce() -> String) {
        if !self.warned.contains(&kind) {
            self.warned.push(kind);
            let location =
                Location::in_text(&self.source.name, &self.source.text, self.source.place(item.text).offset as usize);
            self.annotator.notes.warnings.push(Warning { location: Some(location), ..Warning::new(message()) });
        }
    }

    fn header(&mut self, item: &Item, keyword: &str, value: &str) -> Outcome<()> {
        match (keyword, value) {
            ("DIVIDER", "/" | ".") => self.divider = if value == "/" { '/' } else { '.' },
            ("DIVIDER", _) => return self.refuse(item, "the divider must be `/` or `.`"),
            ("TIMESCALE", _) => {
                let (amount, name) = value.split_at(value.trim_end_matches(char::is_alphabetic).len());
                let amount = amount.parse::<f64>().ok().filter(|amount| amount.is_finite() && *amount > 0.0);
                let Some((amount, unit)) = amount.zip(unit(name)) else {
                    return self.refuse(item, format!("`{value}` is no unit of time such as 1ns or 100ps"));
                };
                self.timescale = amount * unit;
            }
            ("DESIGN", _) => {
                let own = self.netlist.design().map_or(self.netlist.name(), |design| design.top_module());
                if !value.replace('\\', "").eq_ignore_ascii_case(own) {
                    self.warn_once(item, "design", || {
                        format!("this is the SDF of `{value}`, and the netlist is `{own}`")
                    });
                    self.other_design = Some(value.to_owned());
                }
            }
            _ if REMARKS.contains(&keyword) => {}
            _ => return self.refuse(item, "expected an entry of the header, or `(CELL`"),
        }
        Ok(())
    }

    fn cell(&mut self, cell: &Item, items: &[Item]) -> Outcome<()> {
        let named = |wanted: &'static str| items.iter().filter(move |item| item.entry().0 == wanted);
        let (Some(kind), Some(instance)) = (named("CELLTYPE").next(), named("INSTANCE").next_back()) else {
            return self.refuse(cell, "a cell needs a CELLTYPE and an INSTANCE");
        };
        let kind = joined(kind.entry().1).replace('\\', "");
        // Version 2.1 may give a path as several instances.
        let parts = named("INSTANCE").map(|part| joined(part.entry().1)).filter(|part| !part.is_empty());
        let path = Vec::from_iter(parts).join(self.divider.encode_utf8(&mut [0; 1]));
        let design = self.netlist.design();
        let cell_of = |leaf| design.map_or("", |design| design.cell_of(leaf));
        let leaves: Vec<Option<LeafId>> = match self.leaf(&path) {
            _ if path == "*" => {
                let all = design.into_iter().flat_map(|design| design.leaves());
                all.filter(|&leaf| cell_of(leaf).eq_ignore_ascii_case(&kind)).map(Some).collect()
            }
            Some(leaf) if !cell_of(leaf).eq_ignore_ascii_case(&kind) => {
                let cause = format!("instance `{path}` is a `{kind}` here, but a `{}` in the netlist", cell_of(leaf));
                return self.refuse(instance, cause + &self.of_another_design());
            }
            leaf => vec![leaf],
        };
        for leaf in leaves {
            let path =
                design.zip(leaf).filter(|_| path == "*").map_or(path.clone(), |(design, leaf)| design.path_of(leaf));
            items.iter().try_for_each(|item| self.section(Scope { path: &path, leaf }, item))?;
        }
        Ok(())
    }

    fn of_another_design(&self) -> String {
        match &self.other_design {
            Some(name) => format!("; this is the SDF of another design, `{name}`"),
            None => "; is this the SDF of another design or version?".to_owned(),
        }
    }

    /// A path as the netlist spells it.
    fn name(&self, path: &str) -> String {
        let (mut name, mut letters) = (String::with_capacity(path.len()), path.chars());
        while let Some(letter) = letters.next() {
            name.extend(if letter == '\\' {
                letters.next()
            } else {
                Some(if letter == self.divider { '/' } else { letter })
            });
        }
        name
    }

    /// Some writers do not escape the dividers in the names of a flattened netlist.
    fn leaf(&self, path: &str) -> Option<LeafId> {
        self.leaves.get(&self.name(path)).or_else(|| self.leaves.get(&path.replace('\\', ""))).copied()
    }
}
