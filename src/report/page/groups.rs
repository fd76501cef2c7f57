//! A page's sites by module, bus, word, cell and line, and the source that those lines are of.

use foldhash::HashSet;
use serde_json::{Map, Value, json};

use super::column::{Numbering, packed};
use crate::analysis::{GroupBy, Grouping};
use crate::fault::FaultSite;
use crate::netlist::Netlist;

/// The groups of one kind.
pub(super) struct Groups {
    pub by: GroupBy,
    pub names: Vec<String>,
    /// Modules form a tree, in which each also has the sites of the instances inside it. Other groups have none.
    parents: Vec<Option<usize>>,
    /// The innermost group of each site.
    of: Vec<usize>,
}

impl Groups {
    fn new(netlist: &Netlist, sites: &[FaultSite], by: GroupBy) -> Self {
        let (grouping, mut known) = (Grouping::new(netlist, by), Numbering::default());
        let word = |site| if let (FaultSite::Bit(bit), GroupBy::Word) = (site, by) { Some(bit.word) } else { None };
        let mut names = Vec::new();
        let number = |&site: &FaultSite| {
            let group = known.of((grouping.of(site), word(site)));
            if group == names.len() {
                names.push(match site {
                    FaultSite::Bit(bit) if by == GroupBy::Word => bit.word_name(netlist),
                    _ => grouping.of(site).to_owned(),
                });
            }
            group
        };
        let of = sites.iter().map(number).collect();
        let groups = Groups { by, names, parents: Vec::new(), of };
        if by == GroupBy::Module { groups.into_tree() } else { groups }
    }

    /// Adds a group for each module that holds others. What it has beside those becomes a group within that one.
    fn into_tree(mut self) -> Self {
        let outer = |path: &str| path.rfind(['/', '.']).filter(|&end| end > 0).map(|end| path[..end].to_owned());
        let mut holders = Numbering::default();
        for name in &self.names {
            std::iter::successors(outer(name), |path| outer(path)).for_each(|path| _ = holders.of(path));
        }
        let (first, paths) = (self.names.len(), holders.things.clone());
        let is_holder = HashSet::from_iter(&paths);
        for name in &mut self.names {
            let holder = if is_holder.contains(name) { Some(name.clone()) } else { outer(name) };
            self.parents.push(holder.map(|path| first + holders.of(path)));
            if is_holder.contains(name) {
                name.push_str(" (own sites)");
            }
        }
        self.parents.extend(paths.iter().map(|path| Some(first + holders.of(outer(path)?))));
        self.names.extend(paths.iter().cloned());
        self
    }

    /// The groups that hold the site at that position.
    pub fn holding(&self, site: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(self.of[site]), |&group| *self.parents.get(group)?)
    }
}

/// Every kind of group that tells something of these sites, and the one that was `asked` for.
pub(super) fn all_groups(netlist: &Netlist, sites: &[FaultSite], asked: Option<GroupBy>) -> Vec<Groups> {
    let applies = |&by: &GroupBy| match by {
        _ if asked == Some(by) => true,
        GroupBy::Word => sites.iter().any(|site| matches!(site, FaultSite::Bit(_))),
        GroupBy::Source => sites.iter().any(|site| netlist.source_of(site.net()).is_some()),
        _ => true,
    };
    let kinds = [GroupBy::Module, GroupBy::Bus, GroupBy::Word, GroupBy::Cell, GroupBy::Source];
    kinds.into_iter().filter(applies).map(|by| Groups::new(netlist, sites, by)).collect()
}

/// The members `groups`, `groupBy` and `files` of a page's data.
pub(super) fn groups_data(netlist: &Netlist, all: &[Groups], asked: Option<GroupBy>) -> Map<String, Value> {
    let (count, sites) = (|at: usize| all[at].names.len(), all[0].of.len());
    let has_words = all.iter().any(|groups| groups.by == GroupBy::Word);
    let usual = match count(1) * 2 < sites {
        true if has_words || count(0) <= 1 => GroupBy::Bus,
        _ if count(0) > 1 => GroupBy::Module,
        _ => GroupBy::Cell,
    };
    let (mut kinds, mut files) = (Map::new(), Numbering::default());
    for Groups { by, names, parents, of } in all {
        let mut groups = Value::from_iter([("names", json!(names)), ("parents", json!(parents)), ("of", packed(of))]);
        if *by == GroupBy::Source {
            let line = |label: &String| {
                let (file, line) = label.rsplit_once(':')?;
                Some((files.of((file.to_owned(), netlist.source_text(file)?)), line.parse::<usize>().ok()?))
            };
            groups["lines"] = json!(Vec::from_iter(names.iter().map(line)));
        }
        kinds.insert(by.name().to_owned(), groups);
    }
    let files = files.things.iter().map(|(name, text)| json!({"name": name, "text": text})).collect();
    let members = [("groups", kinds.into()), ("groupBy", asked.unwrap_or(usual).name().into()), ("files", files)];
    members.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
}
