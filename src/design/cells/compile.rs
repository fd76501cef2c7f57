//! From the formulas of a cell to functions of its terminals: its pins, then the state of each of its storages.

use foldhash::HashMap;

use super::{CellSpec, Conflict, Inner, PinSpec, StorageSpec, formula};
use crate::design::cover::{is_never_true, simplified};
use crate::design::{BitValue, Direction, ExpressionGraph};
use crate::netlist::Function;

/// Of pins whose functions read each other.
const MAX_PIN_CHAIN: usize = 32;

#[derive(Clone)]
pub(crate) struct Formula {
    pub function: Function,
    pub terminals: Vec<u32>,
}

impl Formula {
    /// The terminal that it copies or inverts, if that is all it does.
    pub fn as_terminal(&self) -> Option<(usize, bool)> {
        let only = self.terminals.first().filter(|_| self.function.steps().is_empty());
        only.map(|&terminal| (terminal as usize, self.function.result().is_inverted()))
    }
}

pub(crate) struct CompiledOutput {
    pub pin: usize,
    /// None if the library gives no function.
    pub formula: Option<Formula>,
    /// When it floats.
    pub three_state: Option<Formula>,
    /// Whether it is a fault site, and not the inside of a flip-flop.
    pub is_gate: bool,
}

pub(crate) struct CompiledStorage {
    pub next: Formula,
    pub clock: Option<Formula>,
    pub clear: Option<Formula>,
    pub preset: Option<Formula>,
}

pub(crate) struct Compiled {
    pub outputs: Vec<CompiledOutput>,
    pub storages: Vec<CompiledStorage>,
}

struct Compiler<'c> {
    spec: &'c CellSpec,
    logic: ExpressionGraph,
    /// Pins, and by their lane the variables of storages.
    names: HashMap<(&'c str, Option<usize>), BitValue>,
    terms: Vec<BitValue>,
}

impl CellSpec {
    pub(in crate::design) fn compile(&self) -> Result<Compiled, String> {
        self.refusal.clone().map_or(Ok(()), Err)?;
        let is_read = |pin: &PinSpec| matches!(pin.direction, Some(Direction::Input | Direction::Inout));
        let numbered = self.pins.iter().enumerate().filter(|(_, pin)| is_read(pin) || pin.inner.is_some());
        let names = numbered.map(|(at, pin)| ((pin.name.as_str(), None), BitValue::leaf(at as u32))).collect();
        let mut compiler = Compiler { spec: self, logic: ExpressionGraph::default(), names, terms: Vec::new() };
        compiler.name_states()?;
        for text in &self.terms {
            let term = compiler.build(text, None)?;
            compiler.terms.push(term);
        }
        let functions = compiler.pin_functions()?;
        let storages = self.storages.iter().enumerate().map(|(at, storage)| compiler.storage(at, storage));
        let storages = storages.collect::<Result<Vec<_>, _>>()?;

        let mut outputs = Vec::new();
        for (at, (pin, function)) in self.pins.iter().zip(functions).enumerate() {
            if pin.direction != Some(Direction::Output) && !(is_read(pin) && function.is_some()) {
                continue;
            }
            let formula = function.map(|root| compiler.extract(root));
            let three_state = compiler.optional(&pin.three_state, pin.lane)?.map(|root| compiler.extract(root));
            let three_state = three_state.filter(|floats| !is_never_true(&floats.function));
            let read = formula.as_ref().map_or(&[][..], |formula| &formula.terminals);
            let mut clocks = storages.iter().flat_map(|storage| &storage.clock).flat_map(|clock| &clock.terminals);
            let gates_a_clock = clocks.any(|clock| read.contains(clock));
            let is_signal = |&at: &u32| self.pins.get(at as usize).is_none_or(|pin| pin.inner != Some(Inner::Unknown));
            let is_gate = read.iter().any(is_signal) && (storages.is_empty() || pin.is_gate || gates_a_clock);
            outputs.push(CompiledOutput { pin: at, formula, three_state, is_gate });
        }
        Ok(Compiled { outputs, storages })
    }
}

impl<'c> Compiler<'c> {
    fn state(&self, storage: usize) -> BitValue {
        BitValue::leaf((self.spec.pins.len() + storage) as u32)
    }

    fn build(&mut self, text: &str, lane: Option<usize>) -> Result<BitValue, String> {
        let Compiler { spec, logic, names, terms } = self;
        let member = |name: &str| spec.bundles.get(name)?.get(lane?).map(String::as_str);
        let by_position = |name: &str| spec.pins.get(name.strip_prefix('$')?.parse::<usize>().ok()?);
        let lookup = |name: &str| {
            let known = |name, lane| names.get(&(name, lane)).copied();
            let pin = member(name).or_else(|| Some(&by_position(name)?.name)).unwrap_or(name);
            let term = || terms.get(name.strip_prefix("$term")?.parse::<usize>().ok()?).copied();
            known(name, lane).or_else(|| known(pin, None)).or_else(term)
        };
        formula::parse(text, logic, &lookup)
    }

    fn optional(&mut self, text: &Option<String>, lane: Option<usize>) -> Result<Option<BitValue>, String> {
        text.as_ref().map(|text| self.build(text, lane)).transpose()
    }

    fn extract(&self, root: BitValue) -> Formula {
        let (function, terminals) = self.logic.extract(root);
        Formula { function: simplified(function), terminals }
    }

    fn name_states(&mut self) -> Result<(), String> {
        for (at, storage) in self.spec.storages.iter().enumerate() {
            let alike = self.optional(&storage.both_alike, storage.lane)?.unwrap_or(BitValue::FALSE);
            let second = !self.logic.xor([self.state(at), alike]);
            self.names.insert((&storage.variables[0], storage.lane), self.state(at));
            self.names.insert((&storage.variables[1], storage.lane), second);
        }
        Ok(())
    }

    /// A function may read internal pins and other outputs, in any order.
    fn pin_functions(&mut self) -> Result<Vec<Option<BitValue>>, String> {
        let pins = &self.spec.pins;
        let (mut functions, mut failure) = (vec![None; pins.len()], None);
        for _ in 0..MAX_PIN_CHAIN {
            let mut has_advanced = false;
            failure = None;
            for (pin, function) in pins.iter().zip(&mut functions).filter(|(_, function)| function.is_none()) {
                match self.optional(&pin.function, pin.lane) {
                    Ok(None) => {}
                    Ok(Some(root)) => {
                        (*function, has_advanced) = (Some(root), true);
                        self.names.entry((&pin.name, None)).or_insert(root);
                    }
                    // An internal pin that nothing reads may be anything.
                    Err(cause) => failure = failure.or(pin.direction.map(|_| cause)),
                }
            }
            if !has_advanced {
                break;
            }
        }
        failure.map_or(Ok(functions), Err)
    }

    fn storage(&mut self, at: usize, spec: &StorageSpec) -> Result<CompiledStorage, String> {
        let (next, clock) = (self.optional(&spec.next, spec.lane)?, self.optional(&spec.clock, spec.lane)?);
        let (mut clear, mut preset) = (self.optional(&spec.clear, spec.lane)?, self.optional(&spec.preset, spec.lane)?);
        let state = self.state(at);
        let mut next = match (spec.is_latch, next, clock) {
            (false, Some(next), _) => next,
            (false, None, _) => return Err("its ff group has no next_state".into()),
            (true, Some(next), _) if spec.next_holds => next,
            (true, Some(data), Some(enable)) => self.logic.choose(enable, data, state),
            (true, None, None) => state,
            (true, ..) => return Err("its latch group needs both enable and data_in, or neither".into()),
        };
        if let (Some(clears), Some(sets)) = (clear, preset) {
            if spec.conflict != Conflict::Clears {
                clear = Some(self.logic.and([clears, !sets]));
            }
            if spec.conflict == Conflict::Holds {
                let both = self.logic.and([clears, sets]);
                (preset, next) = (Some(self.logic.and([sets, !clears])), self.logic.choose(both, state, next));
            }
        }
        // A latch that is only set and cleared is never open.
        let clock = clock.or(spec.is_latch.then_some(BitValue::FALSE));
        let [clock, clear, preset] = [clock, clear, preset].map(|root| root.map(|root| self.extract(root)));
        Ok(CompiledStorage { next: self.extract(next), clock, clear, preset })
    }
}
