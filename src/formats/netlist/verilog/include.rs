//! The files of one design, and those that their `` `include `` lines add while they are read.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};
use typed_arena::Arena;

use crate::error::{Error, Remedy};
use crate::files::load;
use crate::netlist::{Place, Problem};
use crate::source::{Outcome, Refusal, Source};

pub(crate) struct Files<'a> {
    /// Tokens are slices of the files, which so must stay where they are while more are added.
    arena: &'a Arena<Source>,
    folders: &'a [PathBuf],
    /// By the address of their text.
    by_address: RefCell<BTreeMap<usize, &'a Source>>,
    by_real_path: RefCell<HashMap<PathBuf, &'a Source>>,
    /// Those that the user named.
    named: Vec<&'a Source>,
    included: RefCell<HashSet<u32>>,
    bytes: Cell<usize>,
}

impl<'a> Files<'a> {
    /// `named` are the design's files, which the arena holds already. `folders` are searched for further ones.
    pub fn new(arena: &'a Arena<Source>, named: Vec<&'a Source>, folders: &'a [PathBuf]) -> Self {
        let (by_address, by_real_path, included, bytes) = Default::default();
        let files = Files { arena, folders, by_address, by_real_path, named, included, bytes };
        files.named.iter().for_each(|source| files.register(source));
        files
    }

    fn register(&self, source: &'a Source) {
        self.by_address.borrow_mut().insert(source.text.as_ptr() as usize, source);
        if let Ok(real) = Path::new(&source.name).canonicalize() {
            self.by_real_path.borrow_mut().entry(real).or_insert(source);
        }
        self.bytes.set(self.bytes.get() + source.text.len());
    }

    /// Of all files so far.
    pub fn bytes(&self) -> usize {
        self.bytes.get()
    }

    pub fn was_included(&self, source: &Source) -> bool {
        self.included.borrow().contains(&source.index)
    }

    /// The file that `part` is a slice of.
    pub(super) fn holding(&self, part: &str) -> Option<&'a Source> {
        let by_address = self.by_address.borrow();
        by_address.range(..=part.as_ptr() as usize).next_back().map(|(_, &source)| source).filter(|own| own.holds(part))
    }

    /// Looks beside the including file, in the folders, in the working folder, and among the named files.
    pub(super) fn include(&self, name: &str, from: &Source, place: Place) -> Outcome<&'a Source> {
        let beside = Path::new(&from.name).parent().into_iter();
        let folders = beside.chain(self.folders.iter().map(PathBuf::as_path)).chain([Path::new("")]);
        let named = self.named.iter().map(|source| PathBuf::from(&source.name)).filter(|path| path.ends_with(name));
        let Some(path) = folders.map(|folder| folder.join(name)).chain(named).find(|path| path.is_file()) else {
            let problem = Problem::new(place, format!("the included file `{name}` is not found"));
            return Err(problem.or(Remedy::With("include_dir", "name its folder")).into());
        };
        let known = path.canonicalize().ok().and_then(|real| self.by_real_path.borrow().get(&real).copied());
        let source = known.map_or_else(|| self.add(&path), Ok).map_err(|cause| Refusal::caused_by(&cause, place))?;
        self.included.borrow_mut().insert(source.index);
        Ok(source)
    }

    fn add(&self, path: &Path) -> Result<&'a Source, Error> {
        let source = Source::decode_even_if_empty(&path.to_string_lossy(), load(path)?)?;
        let source = self.arena.alloc(Source { index: self.arena.len() as u32, ..source });
        self.register(source);
        Ok(source)
    }
}
