//! `.edges`: a network, whose top event is "a path of working edges leads from the source to the target".
//!
//! The other vertices are eliminated one by one, those with few neighbours first: a way through `w`
//! becomes a link of its own. That gives a formula without negations, and lists no path.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;

use super::builder::{TreeBuilder, number};
use crate::error::did_you_mean;
use crate::netlist::{GateKind, NetId, Place};
use crate::source::{Outcome, Source, refuse, refuse_second};

#[derive(Default)]
struct Network {
    is_directed: bool,
    /// The event "one can get from here to there".
    links: BTreeMap<(usize, usize), NetId>,
    neighbours: Vec<BTreeSet<usize>>,
}

impl Network {
    fn key(&self, from: usize, to: usize) -> (usize, usize) {
        if self.is_directed || from < to { (from, to) } else { (to, from) }
    }

    fn link(&mut self, (from, to): (usize, usize), way: NetId, builder: &mut TreeBuilder, place: Place) -> Outcome<()> {
        let key = self.key(from, to);
        let either =
            self.links.get(&key).map_or(Ok(way), |&known| builder.connect(GateKind::Or, &[known, way], place))?;
        self.links.insert(key, either);
        self.neighbours[from].insert(to);
        self.neighbours[to].insert(from);
        Ok(())
    }

    fn eliminate(&mut self, vertex: usize, builder: &mut TreeBuilder, place: Place) -> Outcome<()> {
        let around = std::mem::take(&mut self.neighbours[vertex]);
        builder.budget.spend(around.len().pow(2) as u64, place)?;
        for &from in &around {
            self.neighbours[from].remove(&vertex);
            for &to in &around {
                let [first, second] = [(from, vertex), (vertex, to)].map(|(a, b)| self.links.get(&self.key(a, b)));
                if let (Some(&first), Some(&second), true) = (first, second, from < to || self.is_directed && from > to)
                {
                    let way = builder.connect(GateKind::And, &[first, second], place)?;
                    self.link((from, to), way, builder, place)?;
                }
            }
        }
        Ok(())
    }
}

pub(super) fn parse(source: &Source, builder: &mut TreeBuilder) -> Outcome<()> {
    let (mut network, mut ends, mut edges) = (Network::default(), [None; 2], Vec::new());
    let mut vertices: HashMap<&str, usize> = HashMap::default();
    for line in source.text.lines() {
        let words: Vec<&str> = line.split('#').next().unwrap_or(line).split_whitespace().collect();
        let Some(first) = words.first() else { continue };
        let place = source.place(first);
        match (&first.to_ascii_lowercase()[..], &words[1..]) {
            ("directed", []) => network.is_directed = true,
            (keyword @ ("source" | "target"), &[vertex]) => {
                if let Some(earlier) = ends[usize::from(keyword == "target")].replace(vertex) {
                    return refuse_second(place, source.place(earlier), format!("the {keyword} is given twice"));
                }
            }
            (_, &[to, probability]) => {
                let (name, at) = (format!("e{}", edges.len() + 1), source.place(probability));
                let [from, to] = [first, to].map(|vertex| {
                    let next = vertices.len();
                    *vertices.entry(vertex).or_insert(next)
                });
                edges.push(((from, to), builder.event(&name, number(probability, at)?, at)?));
            }
            _ => return refuse(place, "expected `source NAME`, `target NAME`, `directed` or `FROM TO PROBABILITY`"),
        }
    }
    let place = source.end();
    let end = |keyword: &str, name: Option<&str>| match name.map(|name| (name, vertices.get(name))) {
        Some((_, Some(&vertex))) => Ok(vertex),
        Some((name, None)) => {
            let hint = did_you_mean(name, vertices.keys().copied().collect::<BTreeSet<_>>());
            refuse(source.place(name), format!("no edge touches the {keyword} `{name}`{hint}"))
        }
        None => refuse(place, format!("there is no `{keyword}` statement")),
    };
    let (start, goal) = (end("source", ends[0])?, end("target", ends[1])?);
    network.neighbours.resize(vertices.len(), BTreeSet::new());
    for (pair, event) in edges.into_iter().filter(|((from, to), _)| from != to) {
        network.link(pair, event, builder, place)?;
    }
    let inner = (0..vertices.len()).filter(|&vertex| vertex != start && vertex != goal);
    let mut waiting: BTreeSet<_> = inner.map(|vertex| (network.neighbours[vertex].len(), vertex)).collect();
    while let Some((_, vertex)) = waiting.pop_first() {
        let mut around: Vec<usize> = network.neighbours[vertex].iter().copied().collect();
        around.retain(|&other| waiting.remove(&(network.neighbours[other].len(), other)));
        network.eliminate(vertex, builder, place)?;
        waiting.extend(around.into_iter().map(|other| (network.neighbours[other].len(), other)));
    }
    let way = network.links.get(&network.key(start, goal));
    let way = way.map_or_else(|| builder.constant(start == goal, place), |&way| Ok(way))?;
    builder.gate("connected", way, place).map(drop)
}
