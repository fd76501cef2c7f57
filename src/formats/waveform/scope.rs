//! Which scope of a waveform is the design: the one with most of its inputs, and then most of its other names.

use super::header::{Header, ScopeId};
use super::names::{Binding, Targets, folded};
use super::{Request, listed};
use crate::error::{Remedy, Result, did_you_mean};

/// The scopes that match best, of which there is at least one. `is_needed` is by input.
pub(super) fn best<'h>(
    header: &'h Header,
    targets: &Targets,
    is_needed: &[bool],
    request: &Request,
) -> Result<Vec<Binding<'h>>> {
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
    Ok(bindings)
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
    request.refuse(format!("the waveform has no scope `{name}`{hint}"))
}
