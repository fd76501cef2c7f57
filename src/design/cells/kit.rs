//! The cheapest way to build each function of three signals from a library's cells, as a tree.

use super::{CellSpec, Library, builtin};
use crate::design::Direction;
use crate::netlist::lut::{VARIABLES, compose};

/// A cell of one to three inputs and one output, and nothing else.
#[derive(Clone, Debug)]
pub(crate) struct SimpleCell {
    pub name: String,
    pub area: Option<f64>,
    pub inputs: Vec<String>,
    pub output: String,
    table: u8,
}

/// A cell, and the truth table of what is on each of its inputs.
#[derive(Clone, Copy)]
struct Recipe {
    cell: usize,
    arguments: [u8; 3],
}

pub(crate) struct Kit {
    cells: Vec<SimpleCell>,
    /// By truth table. The three signals themselves need none.
    recipes: [Option<Recipe>; 256],
    costs: [f64; 256],
}

impl SimpleCell {
    fn new(name: &str, spec: &CellSpec) -> Option<SimpleCell> {
        let count = |direction| spec.pins.iter().filter(|pin| pin.direction == Some(direction)).count();
        let (inputs, is_plain) = (count(Direction::Input), spec.storages.is_empty() && spec.bundles.is_empty());
        if spec.is_avoided || spec.is_macro || !is_plain || inputs > VARIABLES.len() || count(Direction::Inout) > 0 {
            return None;
        }
        let compiled = spec.compile().ok()?;
        let [output] = &compiled.outputs[..] else { return None };
        let pin = &spec.pins[output.pin];
        let always_drives = output.three_state.is_none() && pin.never_drives.is_none();
        let formula = output
            .formula
            .as_ref()
            .filter(|formula| always_drives && inputs > 0 && formula.terminals.len() == inputs)?;
        Some(SimpleCell {
            name: name.to_owned(),
            area: spec.area,
            inputs: formula.terminals.iter().map(|&pin| spec.pins[pin as usize].name.clone()).collect(),
            output: pin.name.clone(),
            table: formula.function.evaluate(VARIABLES[..inputs].iter().map(|&pin| u64::from(pin)), &mut Vec::new())
                as u8,
        })
    }

    /// Of two trees of one area, that of fewer cells is cheaper.
    fn cost(&self) -> f64 {
        self.area.unwrap_or(1.0) + 1e-9
    }
}

impl Library {
    /// Whether an instance of that cell can be read without a definition in Verilog.
    pub fn defines<'p>(&self, cell: &str, pins: impl Iterator<Item = &'p str> + Clone) -> bool {
        self.has(cell) || builtin::Family::of(cell, pins, false).is_some()
    }

    pub fn kit(&self) -> Kit {
        let mut cells: Vec<SimpleCell> =
            self.cells.iter().filter_map(|(name, spec)| SimpleCell::new(name, spec)).collect();
        let key = |cell: &SimpleCell| (cell.inputs.len(), cell.table);
        cells.sort_by(|one, other| {
            key(one).cmp(&key(other)).then(one.cost().total_cmp(&other.cost())).then(one.name.cmp(&other.name))
        });
        cells.dedup_by_key(|cell| key(cell));
        let mut kit = Kit { cells, recipes: [None; 256], costs: [f64::INFINITY; 256] };
        VARIABLES.iter().for_each(|&signal| kit.costs[usize::from(signal)] = 0.0);

        // Dijkstra's search. Each table, once its cost is sure, is offered to every cell beside the earlier ones.
        let (mut open, mut settled) = (Vec::from_iter(0..=u8::MAX), Vec::new());
        while let Some(at) =
            (0..open.len()).min_by(|&one, &other| kit.cost(open[one]).total_cmp(&kit.cost(open[other])))
        {
            let newest = open.remove(at);
            if kit.cost(newest).is_infinite() {
                break;
            }
            settled.push(newest);
            (0..kit.cells.len()).for_each(|cell| kit.offer(cell, newest, &settled));
        }
        kit
    }
}

impl Kit {
    /// Infinite if the cells cannot build it.
    pub fn cost(&self, table: u8) -> f64 {
        self.costs[usize::from(table)]
    }

    /// The last cell of a function's tree, and the functions on its inputs. None for one of the three signals.
    pub fn recipe(&self, table: u8) -> Option<(&SimpleCell, &[u8])> {
        let Recipe { cell, arguments } = self.recipes[usize::from(table)].as_ref()?;
        Some((&self.cells[*cell], &arguments[..self.cells[*cell].inputs.len()]))
    }

    /// A cell of three inputs gets two of the signals themselves, which keeps the search small.
    fn offer(&mut self, cell: usize, newest: u8, settled: &[u8]) {
        let unused = VARIABLES[0];
        let choices: Vec<[u8; 3]> = match self.cells[cell].inputs.len() {
            1 => vec![[newest, unused, unused]],
            2 => settled.iter().flat_map(|&other| [[newest, other, unused], [other, newest, unused]]).collect(),
            _ => {
                let pairs = VARIABLES.into_iter().flat_map(|one| VARIABLES.map(|other| (one, other)));
                pairs
                    .flat_map(|(one, other)| [[newest, one, other], [one, newest, other], [one, other, newest]])
                    .collect()
            }
        };
        for arguments in choices {
            let table = usize::from(compose(self.cells[cell].table, arguments));
            let cost = self.cells[cell].cost() + arguments.iter().map(|&argument| self.cost(argument)).sum::<f64>();
            if cost < self.costs[table] {
                (self.costs[table], self.recipes[table]) = (cost, Some(Recipe { cell, arguments }));
            }
        }
    }
}
