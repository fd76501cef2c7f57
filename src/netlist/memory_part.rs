//! Names of some words and bits of memories, such as `ram[17]`, `ram[17][3]`, `ram[1*]` and `ram[0:15][7:4]`.

use std::collections::BTreeMap;
use std::ops::Range;

use wildmatch::WildMatch;

use super::Netlist;
use crate::error::{Error, Result};
use crate::pattern::matches;

/// A pattern of addresses is tried on each word, so it is only for memories of at most so many.
const MOST_MATCHED_WORDS: u64 = 1 << 24;

/// The same bits of some words of one memory.
pub(crate) struct MemoryPart {
    memory: usize,
    /// Offsets from the first word.
    words: Vec<Range<u64>>,
    /// Counted from the least significant bit.
    positions: Vec<Range<u64>>,
}

/// What stands before the last pair of brackets, and what stands in it.
fn split_index(name: &str) -> Option<(&str, &str)> {
    name.strip_suffix(']')?.rsplit_once('[')
}

/// The offsets from `first` of the indices that `17`, `0:15` or `1*` names. There are none if a range is too wide.
fn offsets(text: &str, first: i64, count: u64) -> Vec<Range<u64>> {
    let offset = |index: &str| {
        u64::try_from(index.trim().parse::<i64>().ok()?.checked_sub(first)?).ok().filter(|&offset| offset < count)
    };
    if !text.contains(['*', '?']) {
        let (left, right) = text.split_once(':').unwrap_or((text, text));
        return Vec::from_iter(offset(left).zip(offset(right)).map(|(one, other)| one.min(other)..one.max(other) + 1));
    } else if text == "*" {
        return Vec::from_iter(Some(0..count));
    }
    let (wild, mut ranges) = (WildMatch::new(text), Vec::<Range<u64>>::new());
    for offset in (0..count).filter(|&offset| wild.matches(&(first + offset as i64).to_string())) {
        match ranges.last_mut().filter(|last| last.end == offset) {
            Some(last) => last.end += 1,
            None => ranges.push(offset..offset + 1),
        }
    }
    ranges
}

impl Netlist {
    /// The words and bits that a name with indices stands for. There are none if it does not start with a memory's name,
    /// or if it is a pattern that fits nets, as `*[3]` does.
    pub(crate) fn words_named(&self, name: &str) -> Result<Vec<MemoryPart>> {
        let Some((before, last)) = split_index(name) else { return Ok(Vec::new()) };
        let readings = [Some((before, last, "*")), split_index(before).map(|(whole, words)| (whole, words, last))];
        let mut parts = Vec::new();
        for (memory, own) in self.memories().iter().enumerate() {
            let Some(&(whole, words, bits)) = readings.iter().flatten().find(|(whole, ..)| matches(whole, &own.name))
            else {
                continue;
            };
            if whole != own.name && !self.sites_matching(name).is_empty() {
                return Ok(Vec::new());
            } else if words != "*" && words.contains(['*', '?']) && own.words > MOST_MATCHED_WORDS {
                let cause =
                    format!("`{}` has too many words to try `{name}` on each; give a range FIRST:LAST", own.name);
                return Err(Error::limit(cause));
            }
            let ((left, right), width) = (own.bit_range, own.width() as u64);
            let mut positions = offsets(bits, left.min(right).into(), width);
            if left < right {
                positions.iter_mut().for_each(|range| *range = width - range.end..width - range.start);
            }
            let words = offsets(words, own.first_address as i64, own.words);
            if words.is_empty() || positions.is_empty() {
                let (whole, first, last) = (&own.name, own.first_address, own.first_address + own.words - 1);
                return Err(Error::input(format!(
                    "`{name}` is not in the memory `{whole}`, which has the words {first} to {last} and the bits {left} to {right}"
                )));
            }
            parts.push(MemoryPart { memory, words, positions });
        }
        Ok(parts)
    }
}

fn size(parts: &[MemoryPart]) -> u64 {
    let count = |ranges: &[Range<u64>]| ranges.iter().map(|range| range.end - range.start).sum::<u64>();
    parts.iter().map(|part| count(&part.words) * count(&part.positions)).sum()
}

/// How many bits a name covers, and its value.
type Given = (u64, f64);

/// Numbers for the bits of some words. Its size goes by the names that were given, and not by the words that they cover.
#[derive(Clone, Debug, Default)]
pub(crate) struct WordValues {
    /// By memory and offset: what holds for each position from that word up to the next entry.
    runs: BTreeMap<(usize, u64), Vec<Option<Given>>>,
}

impl WordValues {
    /// Takes the entries that name words. Where two overlap, that with fewer bits counts. `what` is the kind of value.
    pub fn new<'n>(netlist: &Netlist, named: impl IntoIterator<Item = (&'n str, f64)>, what: &str) -> Result<Self> {
        let (mut entries, mut runs) = (Vec::new(), BTreeMap::new());
        for (name, value) in named.into_iter().filter(|_| !netlist.memories().is_empty()) {
            let parts = netlist.words_named(name)?;
            for MemoryPart { memory, words, .. } in &parts {
                let blank = vec![None; netlist.memories()[*memory].width()];
                runs.extend(words.iter().flat_map(|own| [own.start, own.end]).map(|at| ((*memory, at), blank.clone())));
            }
            entries.push((size(&parts), parts, name, value));
        }
        entries.sort_by_key(|&(size, ..)| size);
        for (size, parts, name, value) in entries {
            for MemoryPart { memory, words, positions } in parts {
                for Range { start, end } in words {
                    for (_, bits) in runs.range_mut((memory, start)..(memory, end)) {
                        for position in positions.iter().cloned().flatten() {
                            let (best, known) = *bits[position as usize].get_or_insert((size, value));
                            if best == size && known != value {
                                return Err(Error::input(format!(
                                    "`{name}` and another name are equally specific, and give a bit two values for its {what}"
                                )));
                            }
                        }
                    }
                }
            }
        }
        Ok(WordValues { runs })
    }

    pub fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }

    pub fn get(&self, memory: usize, word: u64, position: usize) -> Option<f64> {
        let (_, bits) = self.runs.range((memory, 0)..=(memory, word)).next_back()?;
        bits[position].map(|(_, value)| value)
    }

    /// The offsets of the words that may have other values than the word before.
    pub fn changes(&self, memory: usize) -> impl Iterator<Item = u64> {
        self.runs.range((memory, 0)..(memory + 1, 0)).map(|(&(_, word), _)| word)
    }
}
