//! Gathers what was assumed, so that a thousand nets of one kind make one sentence.

use foldhash::HashMap;

use crate::netlist::Draft;
use crate::stats::Assumed;

struct Note {
    kind: Assumed,
    text: String,
    first: String,
    more: usize,
}

#[derive(Default)]
pub(super) struct Notes {
    notes: Vec<Note>,
    by_text: HashMap<String, usize>,
    noted: foldhash::HashSet<(usize, String)>,
}

impl Notes {
    /// `text` goes on after the name of its subject.
    pub fn add(&mut self, kind: Assumed, subject: &str, text: &str) {
        let at = *self.by_text.entry(text.to_owned()).or_insert_with(|| {
            self.notes.push(Note { kind, text: text.to_owned(), first: subject.to_owned(), more: 0 });
            self.notes.len() - 1
        });
        if self.noted.insert((at, subject.to_owned())) && subject != self.notes[at].first {
            self.notes[at].more += 1;
        }
    }

    /// Takes over those of `other` that are `wanted`.
    pub fn absorb(&mut self, other: Notes, wanted: impl Fn(Assumed) -> bool) {
        let mut noted = Vec::from_iter(other.noted);
        noted.sort_by_key(|(at, subject)| (*at, *subject != other.notes[*at].first));
        for (note, subject) in noted.iter().map(|(at, subject)| (&other.notes[*at], subject)) {
            if wanted(note.kind) {
                self.add(note.kind, subject, &note.text);
            }
        }
    }

    pub fn state(&self, draft: &mut Draft) {
        for Note { kind, text, first, more } in &self.notes {
            let others = if *more > 0 { format!(" (and {more} more)") } else { String::new() };
            draft.assume(*kind, format!("`{first}`{others} {text}"));
        }
    }
}
