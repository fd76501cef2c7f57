//! The report: one web page that needs no network.
//!
//! Users' text goes in only as JSON, which the script puts on the page as text and never as markup.

mod schematic;

use std::io::{self, Write};

use serde_json::{Value, json};

use super::{plots, rows, soft_errors, text};
use crate::analysis::{GroupRow, Hardening, Prediction};
use crate::index::{Id, OutputId};
use crate::netlist::{Node, TypeNames};
use crate::solve::{Answer, Method};

/// The heat map has at most this many rows and columns; beyond that a cell stands for several.
const HEAT_MAP: (usize, usize) = (240, 120);
/// The most exposed outputs that are listed for each site.
const OUTPUTS_PER_SITE: usize = 4;

/// The sites that are listed by their soft-error rate.
const WORST_SITES: usize = 50;

pub(crate) struct Page<'a> {
    /// All sites hardened, in the best order, from a prediction per output.
    pub hardening: &'a Hardening<'a>,
    pub models: &'a [(Method, Prediction<'a>)],
    pub groups: &'a [GroupRow<'a>],
    pub summary: String,
    pub command: String,
}

pub(crate) struct Plot {
    pub name: &'static str,
    pub caption: String,
    pub svg: String,
}

/// Four digits keep the page small.
fn short(value: f64) -> Value {
    json!(format!("{value:.3e}").parse::<f64>().unwrap_or(value))
}

impl Page<'_> {
    fn answers(&self) -> &[Answer] {
        &self.hardening.prediction.answers.faults
    }

    fn epps(prediction: &Prediction) -> impl Iterator<Item = f64> + Clone {
        prediction.answers.faults.iter().map(|answer| answer.any.value())
    }

    /// The end of every EPP scale.
    fn top(&self) -> f64 {
        let mut all =
            self.models.iter().map(|(_, model)| model).chain([&self.hardening.prediction]).flat_map(Self::epps);
        if all.all(|epp| epp <= 0.5) { 0.5 } else { 1.0 }
    }

    pub fn plots(&self) -> Vec<Plot> {
        let (reference, top) = (Self::epps(&self.hardening.prediction), self.top());
        let curve = self.hardening.rows.iter().scan(0.0, |spent, row| {
            *spent += row.cost;
            Some((*spent / self.hardening.full_cost.max(f64::MIN_POSITIVE), row.cumulative))
        });
        let assumption = "Hardening the best sites first. One fault at a time; a hardened site does not fail.";
        let mut all = vec![
            Plot {
                name: "distribution",
                caption: "How many sites have each EPP.".to_owned(),
                svg: plots::distribution(reference.clone(), top),
            },
            Plot { name: "hardening", caption: assumption.to_owned(), svg: plots::hardening(curve) },
        ];
        for (method, model) in self.models {
            let pairs = reference.clone().zip(Self::epps(model));
            let error = pairs.clone().map(|(truth, modelled)| (truth - modelled).abs()).sum::<f64>()
                / self.answers().len().max(1) as f64;
            let caption = format!("The {method} model is off by {error:.3} on average.");
            all.push(Plot { name: method.name(), caption, svg: plots::scatter(method.name(), pairs, top) });
        }
        all
    }

    pub fn write(&self, out: &mut dyn Write, plots: &[Plot]) -> io::Result<()> {
        let figures = |plots: &[Plot]| -> String {
            plots
                .iter()
                .map(|plot| format!("<figure>{}<figcaption>{}</figcaption></figure>", plot.svg, plot.caption))
                .collect()
        };
        let page = include_str!("page.html")
            .replace("{{style}}", include_str!("style.css"))
            .replace(
                "{{script}}",
                concat!(include_str!("common.js"), include_str!("schematic.js"), include_str!("views.js")),
            )
            .replace("{{overview}}", &figures(&plots[..2]))
            .replace("{{models}}", &figures(&plots[2..]));
        // Without a `<`, no name can end the script element.
        out.write_all(page.replace("{{data}}", &self.data().to_string().replace('<', "\\u003c")).as_bytes())
    }

    fn data(&self) -> Value {
        let prediction = &self.hardening.prediction;
        let (netlist, types) = (prediction.netlist, TypeNames::new(prediction.netlist));
        let node = |node| {
            let pins: Vec<usize> = netlist.pins(node).iter().map(|pin| pin.index()).collect();
            let name =
                if matches!(netlist.node(node), Node::Glue(_)) && pins.is_empty() { "" } else { netlist.name_of(node) };
            json!([name, types.of(node), pins])
        };
        let site = |(index, answer): (usize, &Answer)| {
            let (lower, upper) = answer.any.interval().unwrap_or((f64::NAN, f64::NAN));
            let models: Vec<Value> =
                self.models.iter().map(|(_, model)| short(model.answers.faults[index].any.value())).collect();
            let mut outputs: Vec<(usize, f64)> =
                answer.outputs.iter().map(|&(output, epp)| (self.column(output), epp.value())).collect();
            outputs.sort_by(|one, other| other.1.total_cmp(&one.1));
            let worst: Vec<Value> =
                outputs.iter().take(OUTPUTS_PER_SITE).map(|&(column, epp)| json!([column, short(epp)])).collect();
            let node = prediction.faults.sites()[index].net().index();
            json!([
                node,
                short(answer.any.value()),
                short(lower),
                short(upper),
                answer.any.basis().name(),
                models,
                outputs.len(),
                worst
            ])
        };
        let outputs =
            prediction.watched.iter().map(|watched| json!([watched.name, watched.point.node(netlist).index()]));
        let group = |row| Vec::from_iter(rows::group(row).iter().map(|cell| cell.rounded().into_owned()));
        let mut groups: Vec<&GroupRow> = self.groups.iter().collect();
        groups.sort_by(|one, other| other.rate.total_cmp(&one.rate));
        let colours = (0..=32).map(|step| format!("#{:x}", colorous::VIRIDIS.eval_rational(step, 33)));
        let summary = netlist.summary();
        json!({
            "name": netlist.name(),
            "version": env!("CARGO_PKG_VERSION"),
            "summary": self.summary,
            "command": self.command,
            "notes": text::noted(&prediction.notes),
            "groupColumns": ([rows::GROUPS.columns, rows::GROUPS.further].concat()),
            "groups": groups.into_iter().map(group).collect::<Vec<_>>(),
            "serColumns": soft_errors::SER.columns,
            "ser": soft_errors::worst(self.hardening, WORST_SITES).iter().map(|row| Vec::from_iter(row.iter().map(|cell| cell.rounded()))).collect::<Vec<_>>(),
            "counts": {
                "gates": summary.gates, "inputs": summary.inputs, "outputs": summary.outputs,
                "flip-flops": summary.flip_flops, "depth": summary.depth,
            },
            "top": self.top(),
            "colours": colours.collect::<Vec<_>>(),
            "models": self.models.iter().map(|(method, _)| method.name()).collect::<Vec<_>>(),
            "nodes": netlist.nodes().map(node).collect::<Vec<_>>(),
            "outputs": outputs.chain([json!(["(state)", null])]).collect::<Vec<_>>(),
            "sites": self.answers().iter().enumerate().map(site).collect::<Vec<_>>(),
            "heat": self.heat_map(),
            "layout": schematic::columns(netlist),
        })
    }

    /// An output's place in the page's list, which ends with the state.
    fn column(&self, output: OutputId) -> usize {
        output.index().min(self.hardening.prediction.watched.len())
    }

    /// Each cell's row and column, and the site and output with the highest EPP among those in it.
    fn heat_map(&self) -> Value {
        let pairs = || {
            self.answers()
                .iter()
                .enumerate()
                .flat_map(|(site, answer)| answer.outputs.iter().map(move |pair| (site, pair)))
        };
        let mut place_of = vec![None; self.column(OutputId::STATE) + 1];
        pairs().for_each(|(_, &(output, _))| place_of[self.column(output)] = Some(0));
        let outputs = place_of.iter_mut().flatten().zip(0..).map(|(place, rank)| *place = rank).count();
        let sites = self.answers().len();
        let (rows, columns) = (sites.min(HEAT_MAP.0), outputs.min(HEAT_MAP.1));
        let mut cells: Vec<Option<(usize, usize, f64)>> = vec![None; rows * columns];
        for (site, &(output, epp)) in pairs() {
            let place = place_of[self.column(output)].unwrap_or(0);
            let cell = &mut cells[site * rows / sites * columns + place * columns / outputs];
            if cell.is_none_or(|(.., highest)| epp.value() > highest) {
                *cell = Some((site, self.column(output), epp.value()));
            }
        }
        let cells: Vec<Value> = cells
            .into_iter()
            .map(|cell| cell.map_or(json!(0), |(site, output, epp)| json!([site, output, short(epp)])))
            .collect();
        json!({ "rows": rows, "columns": columns, "grouped": rows < sites || columns < outputs, "cells": cells })
    }
}
