//! The scopes and variables that a waveform declares, in whichever format.

use foldhash::HashMap;

use crate::formats::table::inputs::split_range;
use crate::source::limits::MAX_NESTING;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct ScopeId(usize);

/// A stream of changes. Several variables may share one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct SignalId(pub usize);

/// What lies outside all scopes.
pub(super) const ROOT: ScopeId = ScopeId(0);

#[derive(Default)]
struct Scope {
    name: String,
    parent: Option<ScopeId>,
    children: Vec<ScopeId>,
    variables: Vec<Variable>,
}

pub(super) struct Variable {
    /// Without backslashes and range. The index of an array's element is part of it.
    pub name: String,
    pub is_escaped: bool,
    /// The indices of its left and right bit.
    pub range: Option<(i64, i64)>,
    pub width: u32,
    pub signal: SignalId,
    pub scope: ScopeId,
}

impl Variable {
    pub fn width_disagrees(&self) -> bool {
        self.range.is_some_and(|(left, right)| left.abs_diff(right) + 1 != u64::from(self.width))
    }
}

pub(super) struct Header {
    scopes: Vec<Scope>,
    /// Simulators open a scope again for each `$dumpvars`.
    by_name: HashMap<(ScopeId, String), ScopeId>,
    open: Vec<ScopeId>,
    /// The femtoseconds in a tick.
    pub timescale: Option<u64>,
    /// What the file says of the program that wrote it.
    pub version: String,
}

impl Header {
    pub fn new() -> Self {
        Header {
            scopes: vec![Scope::default()],
            by_name: HashMap::default(),
            open: Vec::new(),
            timescale: None,
            version: String::new(),
        }
    }

    fn current(&self) -> ScopeId {
        self.open.last().copied().unwrap_or(ROOT)
    }

    /// Fails with its cause.
    pub fn enter(&mut self, name: &str) -> Result<(), String> {
        if self.open.len() == MAX_NESTING {
            return Err(format!("scopes are nested deeper than the limit of {MAX_NESTING}"));
        }
        let (parent, name) = (self.current(), name.trim().trim_matches('\\'));
        let scope = *self.by_name.entry((parent, name.to_owned())).or_insert_with(|| {
            let scope = ScopeId(self.scopes.len());
            self.scopes[parent.0].children.push(scope);
            self.scopes.push(Scope { name: name.to_owned(), parent: Some(parent), ..Scope::default() });
            scope
        });
        self.open.push(scope);
        Ok(())
    }

    pub fn leave(&mut self) {
        self.open.pop();
    }

    /// `reference` is a name, perhaps with an index or range.
    pub fn declare(&mut self, reference: &str, width: u32, signal: SignalId) {
        let reference = reference.trim();
        let is_escaped = reference.starts_with('\\');
        let (name, select) = match reference.strip_prefix('\\') {
            Some(escaped) => {
                let (name, select) = escaped.split_once([' ', '\\']).unwrap_or((escaped, ""));
                (name, select.replace(' ', ""))
            }
            None => ("", reference.replace(' ', "")),
        };
        let whole = format!("{name}{select}");
        let (name, range) = match split_range(&whole) {
            (base, Some(range)) if whole[base.len()..].contains(':') && (width > 1 || !select.is_empty()) => {
                (base, Some(range))
            }
            (base, Some(range)) if width == 1 && !select.is_empty() => (base, Some(range)),
            _ => (whole.as_str(), None),
        };
        let scope = self.current();
        if width > 0 {
            let variable = Variable { name: name.to_owned(), is_escaped, range, width, signal, scope };
            self.scopes[scope.0].variables.push(variable);
        }
    }

    pub fn scopes(&self) -> impl Iterator<Item = ScopeId> + use<> {
        (0..self.scopes.len()).map(ScopeId)
    }

    pub fn variables(&self, scope: ScopeId) -> &[Variable] {
        &self.scopes[scope.0].variables
    }

    pub fn all_variables(&self) -> impl Iterator<Item = &Variable> {
        self.scopes.iter().flat_map(|scope| &scope.variables)
    }

    /// `scope` and those at most `depth` below it, the nearest first, each with the names on the way down.
    pub fn below(&self, scope: ScopeId, depth: usize) -> Vec<(ScopeId, Vec<&str>)> {
        let (mut found, mut next) = (vec![(scope, Vec::new())], 0);
        while let Some((outer, path)) = found.get(next).filter(|(_, path)| path.len() < depth).cloned() {
            let inner = |&child: &ScopeId| (child, [&path[..], &[self.scopes[child.0].name.as_str()]].concat());
            found.extend(self.scopes[outer.0].children.iter().map(inner));
            next += 1;
        }
        found
    }

    /// As in `tb.dut`.
    pub fn path(&self, scope: ScopeId) -> String {
        let upwards = std::iter::successors(Some(scope), |scope| self.scopes[scope.0].parent);
        let mut names: Vec<&str> = upwards.map(|scope| self.scopes[scope.0].name.as_str()).collect();
        names.retain(|name| !name.is_empty());
        names.reverse();
        names.join(".")
    }

    pub fn full_name(&self, variable: &Variable, index: Option<i64>) -> String {
        let path = self.path(variable.scope);
        let dot = if path.is_empty() { "" } else { "." };
        format!("{path}{dot}{}{}", variable.name, index.map(|index| format!("[{index}]")).unwrap_or_default())
    }
}
