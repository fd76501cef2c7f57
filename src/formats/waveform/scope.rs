//! Which scope of a waveform is the design: the one with most of its inputs, and then most of its other names.

use foldhash::HashSet;

use super::Request;
use super::header::{Header, ScopeId};
use super::names::{Binding, Targets};
use crate::error::{Error, Remedy, Result, did_you_mean};
use crate::formats::listed;
use crate::formats::table::inputs::folded;

/// The scope that matches best, and those that match as well. `is_needed` is by input.
pub(super) fn best<'h>(
    header: &'h Header,
    targets: &Targets,
    is_needed: &[bool],
    request: &Request,
) -> Result<(Binding<'h>, Vec<Binding<'h>>)> {
    let mut scopes = match request.scope {
        Some(name) => vec![named(header, name, request)?],
        None => header.scopes().collect(),
    };
    // Matching all that lies below a scope costs more, and is left to those that have the inputs.
    let depth = targets.depth_of_inputs();
    let needed = |binding: &Binding| binding.bits.keys().filter(|&&at| is_needed.get(at) == Some(&true)).count();
    keep_best(&mut scopes, |&scope| needed(&targets.bind(header, scope, depth)));
    let mut bindings: Vec<Binding> = scopes.into_iter().map(|scope| targets.bind(header, scope, usize::MAX)).collect();
    keep_best(&mut bindings, |binding| binding.known_names);
    // Of equals the last, which lies inside its test bench.
    let chosen = bindings.pop().ok_or_else(|| request.error("the file has no scope"))?;
    Ok((chosen, bindings))
}

/// Says which inputs the best scope lacks, and what it has instead.
pub(super) fn lack(header: &Header, binding: &Binding, missing: &[&str], request: &Request) -> Error {
    let path = header.path(binding.scope);
    let is_foreign = binding.bits.keys().all(|&position| position >= request.netlist.primary_inputs().len());
    let is_whole = path.is_empty() || (is_foreign && request.scope.is_none());
    let place = if is_whole { "the file".into() } else { format!("scope `{path}`") };
    if is_foreign {
        let offered = header.all_variables().filter(|variable| is_whole || variable.scope == binding.scope);
        let found = listed(offered.map(|variable| header.full_name(variable, None)));
        let found = if found.is_empty() { "no signals" } else { &found };
        let (design, wanted) = (request.netlist.name(), listed(missing));
        return request.error(format!("{place} has no input of {design}: wanted {wanted}, found {found}"));
    }
    let used: HashSet<&str> = binding.bits.values().map(|bit| bit.variable.name.as_str()).collect();
    let offered = header.variables(binding.scope).iter().map(|variable| variable.name.as_str());
    let hint = did_you_mean(missing[0], offered.filter(|name| !used.contains(name)));
    let plural = if missing.len() == 1 { "" } else { "s" };
    request.error(format!("{place} has no signal for input{plural} {}{hint}", listed(missing)))
}

fn keep_best<T>(candidates: &mut Vec<T>, score: impl Fn(&T) -> usize) {
    let scores: Vec<usize> = candidates.iter().map(score).collect();
    let (best, mut scores) = (scores.iter().max(), scores.iter());
    candidates.retain(|_| scores.next() == best);
}

/// The scope with that path, or the only one whose path ends so.
fn named(header: &Header, name: &str, request: &Request) -> Result<ScopeId> {
    let paths: Vec<(ScopeId, String)> = header.scopes().map(|scope| (scope, header.path(scope))).collect();
    let whole = folded(name.trim_start_matches(['/', '.']));
    let ending = format!(".{whole}");
    let tests: [&dyn Fn(&str) -> bool; 3] =
        [&|path| path == name, &|path| folded(path) == whole, &|path| folded(path).ends_with(&ending)];
    for test in tests {
        match &paths.iter().filter(|(_, path)| test(path)).collect::<Vec<_>>()[..] {
            [] => {}
            [(scope, _)] => return Ok(*scope),
            several => {
                let cause = format!("`{name}` could be any of {}", listed(several.iter().map(|(_, path)| path)));
                return Err(request.error(cause).or(Remedy::With("scope", "give the whole path")));
            }
        }
    }
    let hint = did_you_mean(name, paths.iter().skip(1).map(|(_, path)| path.as_str()));
    request.refuse(format!("the file has no scope `{name}`{hint}"))
}
