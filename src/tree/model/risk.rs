//! What a risk model holds beside its gates: laws of probability, event trees, phases and substitutions.
//!
//! A part that could not be read keeps its error, which only a question that needs the part raises.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::expression::{Expressions, ValueId};
use crate::error::{Error, Location, Result};
use crate::index::index_type;
use crate::netlist::{NetId, Place};

index_type! {
    /// The name of an initiating event, a functional event or a state.
    Word
}

index_type! {
    /// A [`Routine`] of the model.
    RoutineId
}

#[derive(Clone, Debug)]
pub(crate) struct Model {
    /// The files that the tree was read from. There are none if it was made of a netlist.
    pub text: Arc<Text>,
    pub expressions: Arc<Expressions>,
    /// The expression for the probability of each basic event.
    pub laws: Arc<Vec<ValueId>>,
    /// For each event that was given no probability, the message of the error if a question needs it.
    pub no_probability: BTreeMap<usize, String>,
    /// The probabilities that a caller put in the place of laws.
    pub changes: BTreeMap<usize, f64>,
    pub routines: Vec<Routine>,
    pub initiators: Result<Vec<Initiator>>,
    pub alignments: Vec<Alignment>,
    pub substitutions: Vec<Substitution>,
}

/// All that the model was read from.
#[derive(Debug, Default)]
pub(crate) struct Text {
    pub files: Vec<File>,
    /// How many of the files were named by the user. The others are included.
    pub given: usize,
    /// The included file, by the file and offset of the element that names it.
    pub includes: BTreeMap<(u32, u32), u32>,
}

#[derive(Debug)]
pub(crate) struct File {
    pub name: String,
    pub contents: String,
}

impl Model {
    pub fn new(hours: f64) -> Model {
        Model {
            text: Arc::default(),
            expressions: Arc::new(Expressions::new(hours)),
            laws: Arc::default(),
            no_probability: BTreeMap::new(),
            changes: BTreeMap::new(),
            routines: Vec::new(),
            initiators: Ok(Vec::new()),
            alignments: Vec::new(),
            substitutions: Vec::new(),
        }
    }

    pub fn expressions_mut(&mut self) -> &mut Expressions {
        Arc::make_mut(&mut self.expressions)
    }

    pub fn locate(&self, error: Error, place: Place) -> Error {
        match self.text.files.get(place.file as usize) {
            Some(file) => error.at(Location::in_text(&file.name, &file.contents, place.offset as usize)),
            None => error,
        }
    }

    pub fn error(&self, place: Place, cause: impl Into<String>) -> Error {
        self.locate(Error::input(cause), place)
    }
}

/// A named list of instructions: an event tree's initial state, a branch, a sequence, a rule or a phase.
#[derive(Clone, Debug)]
pub(crate) struct Routine {
    pub name: String,
    /// The event tree of a branch or sequence.
    pub owner: String,
    pub body: Result<Vec<Instruction>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Instruction {
    pub action: Action,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub(crate) enum Action {
    CollectFormula(NetId),
    CollectValue(ValueId),
    /// Replaces a gate or house event by the formula, on the rest of the path.
    SetGate {
        gate: NetId,
        formula: NetId,
    },
    /// Replaces a parameter, or the law of a basic event, by the value, on the rest of the path.
    SetValue {
        target: ValueId,
        value: ValueId,
    },
    If {
        condition: ValueId,
        then: Vec<Instruction>,
        otherwise: Vec<Instruction>,
    },
    /// Runs a rule or a branch.
    Call(RoutineId),
    /// Goes on in an event tree once the sequence's instructions are done.
    Link(RoutineId),
    /// Runs a sequence, in which the path ends unless it links.
    End(RoutineId),
    Fork {
        event: Word,
        paths: Vec<(Word, Vec<Instruction>)>,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct Initiator {
    pub name: String,
    /// Its own name, and those of the groups that it is in.
    pub words: Vec<Word>,
    /// Collects its frequency, if it has one, and runs its event tree.
    pub start: RoutineId,
}

#[derive(Clone, Debug)]
pub(crate) struct Alignment {
    pub name: String,
    pub phases: Vec<Phase>,
    pub fault: Option<Error>,
}

#[derive(Clone, Debug)]
pub(crate) struct Phase {
    pub name: String,
    /// The share of the mission time that it lasts.
    pub share: f64,
    pub settings: RoutineId,
}

#[derive(Clone, Debug)]
pub(crate) struct Substitution {
    /// The events that it names, which tell whether a question needs it.
    pub events: Vec<NetId>,
    pub rule: Result<Rule>,
}

#[derive(Clone, Debug)]
pub(crate) enum Rule {
    /// A formula that must hold along with the top event.
    Constraint(NetId),
    /// A cut set that meets the hypothesis loses the sources and gains the targets. With `None` it is dropped.
    Rewrite { hypothesis: NetId, sources: Vec<NetId>, targets: Option<Vec<NetId>> },
}
