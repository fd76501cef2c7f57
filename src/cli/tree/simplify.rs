//! `errprop tree simplify`: `-o` gets the tree, and standard output what each pass removed.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::Model;
use crate::boolean::formula::{Connective, Formula, Literal};
use crate::cli::keyword;
use crate::cli::output::{Listing, Output, write_to};
use crate::error::{Error, Result};
use crate::report::rows::spelled;
use crate::report::text::counted;
use crate::report::{Cell, Row, Schema};
use crate::tree::engines::simplify::{ALL_PASSES, Pass, split};
use crate::tree::formats::write::{self, Name, Outline, Statement, Syntax};
use crate::tree::questions::subject::Subject;
use crate::tree::{CutSetOptions, ask};

const MAX_STRUTS_DRAWN: usize = 10_000;

#[derive(clap::Args)]
#[command(mut_arg("path", |out| out.help("Write the tree to this .xml, .expr or .dot file")))]
pub(in crate::cli) struct Simplify {
    /// The passes to run, in this order [default: all]
    #[arg(long, value_parser = keyword::<Pass>(), value_delimiter = ',', value_name = "LIST")]
    passes: Vec<Pass>,
    /// In the .dot file, draw the prime implicants as paths from a source to a target
    #[arg(long)]
    struts: bool,
    #[command(flatten)]
    model: Model,
    #[command(flatten)]
    output: Output,
}

/// The gates, arguments and events of a formula.
type Size = [usize; 3];

fn size(formula: &Formula) -> Size {
    [formula.gates.len(), formula.edges(), formula.used_events().len()]
}

fn syntax(path: &Path) -> Result<Syntax> {
    match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("xml" | "opsa" | "mef") => Ok(Syntax::Mef),
        Some("expr") => Ok(Syntax::Expr),
        Some("dot" | "gv") => Ok(Syntax::Dot),
        _ => Err(Error::options("end the output's name in .xml, .expr or .dot")),
    }
}

impl Simplify {
    pub fn run(mut self) -> Result<()> {
        self.output.check()?;
        let path: Option<PathBuf> = self.output.take_path();
        let syntax = path.as_deref().map(syntax).transpose()?;
        if self.struts && syntax != Some(Syntax::Dot) {
            return Err(Error::options("--struts needs -o FILE.dot"));
        }
        let (mut tree, passes) = (self.model.read()?, if self.passes.is_empty() { ALL_PASSES } else { &self.passes });
        let simplify = |(top, mut formula): (String, Formula)| {
            let mut sizes = vec![size(&formula)];
            for pass in passes {
                formula = pass.run(formula);
                sizes.push(size(&formula));
            }
            (top, (formula, sizes))
        };
        let formulas = self.model.formulas(&mut tree, syntax.is_some() && !self.struts)?;
        let tops: Vec<_> = formulas.into_iter().map(simplify).collect();
        if self.struts {
            let (graphs, _) = self.model.each(&tree, |top, subject, _| self.struts(top, subject))?;
            write_to(path.as_deref(), |out| {
                graphs.into_iter().try_for_each(|(top, sets)| write::struts(&top, sets, out))
            })?;
        } else if let Some(syntax) = syntax {
            let mut outline = Outline { events: tree.events().collect(), gates: Vec::new() };
            tops.iter().rev().for_each(|(top, (formula, _))| add(&mut outline, top, formula));
            write_to(path.as_deref(), |out| outline.write(syntax, out))?;
        }
        self.output.print(&Simplified { model: &self.model, passes, tops })
    }

    fn struts(&self, top: &str, subject: &Subject) -> Result<Vec<Vec<String>>> {
        let options = CutSetOptions { prime_implicants: true, budget: self.model.budget, ..Default::default() };
        let sets = ask::cut_sets(subject, top, &options, &mut Default::default())?;
        if sets.iter().nth(MAX_STRUTS_DRAWN).is_some() {
            return Err(Error::limit(format!("{top} has more than {MAX_STRUTS_DRAWN} struts, too many to draw")));
        }
        Ok(sets.iter().map(|set| set.literals.iter().map(spelled).collect()).collect())
    }
}

fn add<'a>(outline: &mut Outline<'a>, top: &'a str, formula: &Formula) {
    let offset = outline.gates.len();
    let name = |literal: &Literal| {
        let name = match literal.node() {
            0 => Name::False,
            node if node <= formula.events => Name::Event(node - 1),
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
        outline.gates.push(((formula.top == Literal::of(node)).then_some(top), statement));
    }
    if formula.gates.is_empty() || formula.top.is_negated() {
        outline.gates.push((Some(top), Statement { connective: "or", least: 0, arguments: vec![name(&formula.top)] }));
    }
}

struct Simplified<'a> {
    model: &'a Model,
    passes: &'a [Pass],
    tops: Vec<(String, (Formula, Vec<Size>))>,
}

impl Listing for Simplified<'_> {
    const COMMAND: &'static str = "tree simplify";
    const SCHEMA: Schema =
        Schema { columns: &["top", "pass", "gates", "arguments", "events", "removed"], further: &[] };
    const TOP_ROWS: usize = 100;

    fn settings(&self) -> Value {
        self.model.settings(json!({"passes": self.passes.iter().map(|pass| pass.name()).collect::<Vec<_>>()}))
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.tops.iter().flat_map(|(top, (_, sizes))| {
            self.passes.iter().zip(sizes.windows(2)).map(|(pass, pair)| {
                let changes = ["gate", "argument", "event"].into_iter().zip(pair[0].into_iter().zip(pair[1]));
                let changes = changes.filter(|(_, (before, after))| before != after).map(|(noun, (before, after))| {
                    counted(before.abs_diff(after), noun) + if after > before { " added" } else { "" }
                });
                let removed = changes.collect::<Vec<_>>().join(", ").into();
                [top.as_str().into(), pass.name().into()]
                    .into_iter()
                    .chain(pair[1].map(Cell::from))
                    .chain([removed])
                    .collect()
            })
        })
    }

    fn summary(&self) -> String {
        let line = |(top, (formula, sizes)): &(String, (Formula, Vec<Size>))| {
            let [before, after] = [sizes[0], size(formula)].map(|[gates, arguments, _]| {
                format!("{} with {}", counted(gates, "gate"), counted(arguments, "argument"))
            });
            format!("{}: from {before} to {after}, in {}", top.escape_debug(), counted(split(formula).len(), "module"))
        };
        self.tops.iter().map(line).collect::<Vec<_>>().join("\n")
    }
}
