//! The same top events after the simplifier's passes, and what each pass removed.

use super::DEFAULT_BUDGET;
use super::cut_sets::{self, CutSetOptions};
use super::formulas::Formulas;
use super::subject::Limits;
use super::subject::choose::{Selection, Top};
use crate::boolean::formula::{Connective, Formula, Literal};
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::stats::Notes;
use crate::table::text::counted;
use crate::table::{Cell, Ranked, Rows, Schema, Tabular};
use crate::tree::FaultTree;
use crate::tree::engines::simplify::{ALL_PASSES, Pass, split};
use crate::tree::formats::write::{self, GateList, Name, Statement, Syntax};

const MAX_STRUTS_DRAWN: usize = 10_000;

/// The settings of [`simplify`]. Start from the default and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SimplifyOptions {
    /// The passes to run, in this order; by default all.
    pub passes: Vec<Pass>,
    /// If set, the result has the simplified tree as [text](Simplified::text) in this format.
    pub syntax: Option<Syntax>,
    /// Whether a DOT drawing shows the prime implicants (struts) as paths from a source to a target, and not the gates.
    pub struts: bool,
    /// The nodes that a diagram may have. It limits other work in proportion.
    pub budget: u64,
    /// Cancels the run.
    pub progress: Progress,
}

impl Default for SimplifyOptions {
    fn default() -> Self {
        let (passes, progress) = (ALL_PASSES.to_vec(), Progress::new());
        SimplifyOptions { passes, syntax: None, struts: false, budget: DEFAULT_BUDGET, progress }
    }
}

/// The result of [`simplify`]. Its table has the size of each top event after each pass.
#[derive(Clone, Debug)]
pub struct Simplified {
    passes: Vec<Pass>,
    tops: Vec<SimplifiedTop>,
    text: Option<String>,
    notes: Notes,
}

#[derive(Clone, Debug)]
struct SimplifiedTop {
    top: Top,
    formula: Formula,
    /// The positions in the tree of the formula's events.
    events: Vec<usize>,
    /// Before the first pass, and after each.
    sizes: Vec<Size>,
}

/// The gates, arguments and events of a formula.
type Size = [usize; 3];

fn size(formula: &Formula) -> Size {
    [formula.gates.len(), formula.edges(), formula.used_events().len()]
}

impl Simplified {
    /// The simplified tree, if a syntax was chosen.
    pub fn text(&self) -> Option<&str> {
        self.text.as_deref()
    }
}

/// Rewrites the selected top events into smaller formulas of the same function.
pub fn simplify(tree: &FaultTree, selection: &Selection, options: &SimplifyOptions) -> Result<Simplified> {
    let &SimplifyOptions { ref passes, syntax, struts, budget, ref progress } = options;
    if struts && syntax != Some(Syntax::Dot) {
        return Err(Error::options("struts are a drawing, so they need an output whose name ends in .dot"));
    }
    let limits = Limits { budget, progress };
    let Formulas { tops, events, notes } = Formulas::of(tree, selection, limits, syntax.is_some() && !struts)?;
    let simplified = |(top, mut formula, events): (Top, Formula, Vec<usize>)| {
        let mut sizes = vec![size(&formula)];
        for pass in passes {
            progress.check()?;
            formula = pass.run(formula);
            sizes.push(size(&formula));
        }
        Ok(SimplifiedTop { top, formula, events, sizes })
    };
    let tops = tops.into_iter().map(simplified).collect::<Result<Vec<_>>>()?;
    let mut bytes = Vec::new();
    if struts {
        for SimplifiedTop { top, .. } in &tops {
            write::struts(top.label(), prime_implicants(tree, top, limits)?, &mut bytes).expect("it writes to memory");
        }
    } else if let Some(syntax) = syntax {
        let mut list = GateList { events, gates: Vec::new() };
        tops.iter().rev().for_each(|own| add(&mut list, own.top.label(), &own.formula, &own.events));
        list.write(syntax, &mut bytes).expect("it writes to memory");
    }
    let text = syntax.map(|_| String::from_utf8(bytes).expect("it was written as text"));
    Ok(Simplified { passes: passes.clone(), tops, text, notes })
}

/// The literals of each.
fn prime_implicants(tree: &FaultTree, top: &Top, limits: Limits) -> Result<Vec<Vec<String>>> {
    let (budget, progress) = (limits.budget, limits.progress.clone());
    let options = CutSetOptions { prime_implicants: true, budget, progress, ..Default::default() };
    let sets = top.solve(tree, limits, |subject| cut_sets::found(tree, subject, &options))?;
    if sets.iter().nth(MAX_STRUTS_DRAWN).is_some() {
        return Err(Error::limit(format!("{} has more than {MAX_STRUTS_DRAWN} struts, too many to draw", top.label())));
    }
    Ok(sets.iter().map(|set| set.spelled()).collect())
}

/// Adds the gates of a top event's formula to the file.
fn add<'a>(list: &mut GateList<'a>, top: &'a str, formula: &Formula, events: &[usize]) {
    let offset = list.gates.len();
    let name = |literal: &Literal| {
        let name = match literal.node() {
            0 => Name::False,
            node if node <= formula.events => Name::Event(events[node - 1]),
            node => Name::Gate(offset + node - formula.first_gate()),
        };
        (name, literal.is_negated())
    };
    for (node, gate) in formula.numbered() {
        let (connective, least) = match gate.connective {
            Connective::And => ("and", 0),
            Connective::Or => ("or", 0),
            Connective::Xor => ("xor", 0),
            Connective::AtLeast(least) => ("atleast", least),
        };
        let statement = Statement { connective, least, arguments: gate.arguments.iter().map(name).collect() };
        list.gates.push(((formula.top == Literal::of(node)).then_some(top), statement));
    }
    if formula.gates.is_empty() || formula.top.is_negated() {
        list.gates.push((Some(top), Statement { connective: "or", least: 0, arguments: vec![name(&formula.top)] }));
    }
}

impl Tabular for Simplified {
    fn schema(&self) -> Schema {
        Schema { columns: &["top", "pass", "gates", "arguments", "events", "removed"], further: &[] }
    }

    fn ranked(&self) -> Ranked<'_> {
        Ranked { top: 100, ..Ranked::new(self.schema(), self.tops.len() * self.passes.len(), self.cells()) }
    }

    fn notes(&self) -> &Notes {
        &self.notes
    }

    fn cells(&self) -> Rows<'_> {
        Box::new(self.tops.iter().flat_map(|SimplifiedTop { top, sizes, .. }| {
            self.passes.iter().zip(sizes.windows(2)).map(|(pass, pair)| {
                let changes = ["gate", "argument", "event"].into_iter().zip(pair[0].into_iter().zip(pair[1]));
                let changes = changes.filter(|(_, (before, after))| before != after).map(|(noun, (before, after))| {
                    counted(before.abs_diff(after), noun) + if after > before { " added" } else { "" }
                });
                let removed = changes.collect::<Vec<_>>().join(", ").into();
                [top.label().into(), pass.name().into()]
                    .into_iter()
                    .chain(pair[1].map(Cell::from))
                    .chain([removed])
                    .collect()
            })
        }))
    }

    fn summary(&self) -> String {
        let line = |SimplifiedTop { top, formula, sizes, .. }: &SimplifiedTop| {
            let [before, after] = [sizes[0], size(formula)].map(|[gates, arguments, _]| {
                format!("{} with {}", counted(gates, "gate"), counted(arguments, "argument"))
            });
            format!(
                "{}: from {before} to {after}, in {}",
                top.label().escape_debug(),
                counted(split(formula).len(), "module")
            )
        };
        self.tops.iter().map(line).collect::<Vec<_>>().join("\n")
    }
}
