//! Net names, each stored once in one buffer: a million of them cost no million allocations.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

/// A named net, whether or not anything drives it yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct NetId(u32);

impl NetId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Names {
    text: String,
    ends: Vec<usize>,
    /// Each net with its hash, so that growing the table does not visit the text.
    table: HashTable<(NetId, u32)>,
    hasher: RandomState,
}

fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Names {
    pub fn get(&self, net: NetId) -> &str {
        let start = net.index().checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.text[start..self.ends[net.index()]]
    }

    pub fn find(&self, name: &str) -> Option<NetId> {
        self.find_hashed(name, self.hasher.hash_one(name) as u32)
    }

    fn find_hashed(&self, name: &str, hash: u32) -> Option<NetId> {
        let found = self.table.find(widen(hash), |&(net, known)| known == hash && self.get(net) == name);
        found.map(|&(net, _)| net)
    }

    pub fn intern(&mut self, name: &str) -> NetId {
        let hash = self.hasher.hash_one(name) as u32;
        self.find_hashed(name, hash).unwrap_or_else(|| {
            let net = self.unlisted(name);
            self.table.insert_unique(widen(hash), (net, hash), |&(_, hash)| widen(hash));
            net
        })
    }

    /// A new net that `find` does not know, so that its name cannot clash with another.
    pub fn unlisted(&mut self, name: &str) -> NetId {
        self.text.push_str(name);
        self.ends.push(self.text.len());
        NetId(self.ends.len() as u32 - 1)
    }

    pub fn nets(&self) -> impl Iterator<Item = NetId> + use<> {
        (0..self.ends.len() as u32).map(NetId)
    }
}
