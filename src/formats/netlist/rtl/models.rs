//! The behavioural models of the memories in a netlist. Only they go through Yosys, so every cell stays as it is.

use foldhash::{HashMap, HashSet};

use super::prepare::edited;
use super::scan::{after_brackets, is_rtl, modules, offset_in, words};
use super::{Elaborated, Rtl};
use crate::error::Error;
use crate::source::Source;

/// The module that has one instance of each model, for each set of its parameters.
const HOLDER: &str = "errprop_models";

/// A quick test, which spares a library of plain cells the closer look.
fn may_declare_array(text: &str) -> bool {
    text.match_indices("reg")
        .any(|(at, _)| text[at..].split([';', '\n', '=']).next().unwrap_or_default().matches('[').count() > 1)
}

fn declares_array(body: &[&str]) -> bool {
    let is_array = |declared: &[&str]| after_brackets(declared).get(1) == Some(&"[");
    (0..body.len()).any(|at| body[at] == "reg" && is_array(&body[at + 1..]))
}

impl Rtl<'_> {
    /// Elaborates the modules of the further files that hold a memory and that the first file uses, unless `is_cut`.
    ///
    /// Returns them, and the text of the first file with its instances bound to them. Returns nothing if there are none, if
    /// the first file is no netlist, or if Yosys fails: the design is then read as any other is.
    pub fn elaborate_models(&self, is_cut: impl Fn(&str) -> bool) -> Option<(Elaborated, String)> {
        let (netlist, further) = self.sources.split_first()?;
        if !further.iter().any(|source| may_declare_array(&source.text)) || is_rtl(&netlist.text) {
            return None;
        }
        let texts: Vec<Vec<&str>> = further.iter().map(|source| words(&source.text).collect()).collect();
        let mut others: Vec<_> =
            texts.iter().enumerate().flat_map(|(file, all)| modules(all).map(move |own| (file, own))).collect();
        let (mut models, mut files) = (HashSet::default(), HashSet::default());
        // A module that uses a model is one too.
        while let Some(at) = others.iter().position(|(_, (name, body))| {
            !is_cut(name) && (declares_array(body) || body.iter().any(|word| models.contains(word)))
        }) {
            let (file, (name, _)) = others.swap_remove(at);
            models.insert(name);
            files.insert(file);
        }

        let (text, all) = (&netlist.text, Vec::from_iter(words(&netlist.text)));
        let (mut kinds, mut uses) = (HashMap::default(), Vec::new());
        let mut holder = format!("module {HOLDER};\n");
        for at in (1..all.len()).filter(|&at| models.contains(all[at]) && !matches!(all[at - 1], "module" | ".")) {
            let rest = &all[at + 1..];
            let instance = rest.strip_prefix(&["#"]).map_or(rest, after_brackets).first()?;
            let range = offset_in(text, all[at])..offset_in(text, instance);
            let (count, kind) = (kinds.len(), text[range.clone()].trim_end());
            let number = *kinds.entry(kind).or_insert_with(|| {
                holder += &format!("(* keep *) {kind}\n u{count} ();\n");
                count
            });
            uses.push((range, number));
        }
        if uses.is_empty() || all.contains(&"always") {
            return None;
        }
        let holder = Source { name: HOLDER.to_owned(), text: holder + "endmodule\n", index: 0 };
        let defining = further.iter().enumerate().filter(|(file, _)| files.contains(file)).map(|(_, &source)| source);
        let sources: Vec<&Source> = defining.chain([&holder]).collect();
        let mut elaborated = Rtl { sources: &sources, top: Some(HOLDER), ..*self }.elaborate(Error::input("")).ok()?;

        // The reader of netlists also sees the models' own text, under their plain names.
        let document = &mut elaborated.document;
        let plain = document.modules.iter().map(|(name, _)| name).filter(|name| !name.contains('~'));
        document.rename_modules(&plain.map(|name| (name.to_owned(), format!("{name}~1"))).collect());
        let position = document.modules.iter().position(|(name, _)| name.starts_with(HOLDER))?;
        let (_, holder) = document.modules.0.remove(position);
        let variants: HashMap<&str, &str> =
            holder.cells.iter().map(|(name, cell)| (name, cell.kind.as_str())).collect();
        let bound = |(range, number)| Some((range, format!("\\{} ", variants.get(format!("u{number}").as_str())?)));
        Some((elaborated, edited(text, uses.into_iter().map(bound).collect::<Option<_>>()?)))
    }
}
