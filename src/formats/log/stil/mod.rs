//! STIL (IEEE 1450) as pattern generators write it for full scan, bound to a netlist.
//!
//! The values that it expects are checked against the netlist. That catches a wrong cell, order or inversion.

mod program;
mod run;
mod syntax;
mod timing;

use foldhash::HashMap;

use super::Ports;
use crate::error::{Error, Result};
use crate::netlist::{Netlist, Node, NodeId};
use crate::source::Source;
use crate::workload::log::{Column, Tests};
use program::Program;
use run::Test;
use syntax::error;

/// If more of the expected values than this differ from the netlist's, the two do not belong together.
const MAX_DISAGREEMENT: f64 = 0.1;

pub(crate) fn is_stil(source: &Source) -> bool {
    let version = syntax::skip_blanks(&source.text).strip_prefix("STIL ");
    version.is_some_and(|version| version.trim_start().starts_with(|c: char| c.is_ascii_digit()))
}

/// Finds flip-flops by the names of scan cells.
struct Cells<'a> {
    netlist: &'a Netlist,
    /// The flip-flop of each module instance, unless it has several.
    in_module: HashMap<&'a str, Option<NodeId>>,
}

impl<'a> Cells<'a> {
    fn of(netlist: &'a Netlist) -> Self {
        let mut in_module = HashMap::default();
        for state in netlist.flip_flops().iter().map(|flip_flop| flip_flop.state) {
            in_module.entry(netlist.module_of(state)).and_modify(|only| *only = None).or_insert(Some(state));
        }
        Cells { netlist, in_module }
    }

    /// Of a name such as `top.u_core.q_reg.SI`, perhaps less the top and the pin. Instances go first, as the net at a
    /// cell's scan pin is that of the cell before.
    fn find(&self, cell: &str) -> Option<NodeId> {
        let netlist = self.netlist;
        let is_state = |node: &NodeId| matches!(netlist.node(*node), Node::FlipFlop(_));
        let parts: Vec<&str> = cell.split(['.', '/']).collect();
        let cuts = [(0, 0), (1, 0), (1, 1), (0, 1)].into_iter();
        let paths = cuts.filter_map(|(top, pin)| parts.get(top..parts.len() - pin).filter(|path| !path.is_empty()));
        let names: Vec<String> =
            paths.flat_map(|path| [path.join("/"), path.join(".")]).filter(|name| !name.is_empty()).collect();
        let by_leaf = |name: &String| netlist.design()?.nodes_of_instance(name).into_iter().find(is_state);
        let by_module = |name: &String| *self.in_module.get(name.as_str())?;
        let by_net = |name: &String| netlist.find(name).filter(is_state);
        // A netlist without instances knows only the net that synthesis named the instance after.
        let by_origin = |name: &String| by_net(&name.strip_prefix("U_").unwrap_or(name).replace("_reg", ""));
        let ways = [&by_leaf as &dyn Fn(&String) -> Option<NodeId>, &by_module, &by_net, &by_origin];
        ways.into_iter().find_map(|way| names.iter().find_map(way))
    }
}

/// Where the program's signals and cells are among the netlist's scan inputs and outputs.
struct Binding {
    inputs: Vec<Option<usize>>,
    outputs: Vec<Option<usize>>,
    /// By chain and cell, the flip-flop's position.
    cells: Vec<Vec<usize>>,
}

impl Binding {
    /// Signals that the netlist lacks are passed over, as it may be one without its scan pins and clock.
    fn new(program: &Program, ports: &Ports) -> Result<Binding> {
        let (netlist, source) = (ports.netlist, program.source);
        let input = |signal: &program::Signal| {
            netlist.input_position(netlist.name_of(netlist.find(&signal.name)?)).ok().filter(|_| signal.is_input)
        };
        let output = |signal: &program::Signal| {
            ports.outputs_named(&signal.name).first().map(|port| port - ports.inputs).filter(|_| signal.is_output)
        };
        let inputs: Vec<Option<usize>> = program.signals.iter().map(input).collect();
        let is_given = |port: usize| port >= netlist.primary_inputs().len() || inputs.contains(&Some(port));
        if let Some(name) = ports.missing(is_given) {
            let place = program.signals.first().map_or("", |signal| signal.declared);
            return Err(error(source, place, format!("the Signals lack the input `{name}` of {}", netlist.name())));
        }
        let (named, mut is_taken) = (Cells::of(netlist), vec![false; netlist.flip_flops().len()]);
        let mut position = |cell: &program::ScanCell| {
            let unknown =
                || error(source, cell.name, format!("{} has no flip-flop `{:.80}`", netlist.name(), cell.name));
            let state = named.find(cell.name).ok_or_else(unknown)?;
            let position = netlist.flip_flop_position(state);
            match std::mem::replace(&mut is_taken[position], true) {
                true => {
                    Err(error(source, cell.name, format!("this is a second cell for `{}`", netlist.name_of(state))))
                }
                false => Ok(position),
            }
        };
        let cells = program.chains.iter().map(|chain| chain.cells.iter().map(&mut position).collect());
        Ok(Binding {
            inputs,
            outputs: program.signals.iter().map(output).collect(),
            cells: cells.collect::<Result<_>>()?,
        })
    }
}

/// Whether a chain unloads its cells' next states: its clocks pulse, and no set or reset does.
fn captures(program: &Program, chain: &program::Chain, test: &Test) -> bool {
    let is_clock = |signal: &usize| program.chains.iter().any(|chain| chain.clocks.contains(signal));
    match chain.clocks.is_empty() {
        true => !test.pulsed.is_empty(),
        false => chain.clocks.iter().all(|clock| test.pulsed.contains(clock)) && test.pulsed.iter().all(is_clock),
    }
}

pub(crate) fn read(source: &Source, netlist: &Netlist) -> Result<Tests> {
    let (blocks, ports) = (syntax::parse(source)?, Ports::of(netlist));
    let program = Program::new(source, &blocks)?;
    let (binding, tests) = (Binding::new(&program, &ports)?, run::tests(&program)?);
    if tests.is_empty() {
        return Err(source.error_at(source.end().offset as usize, "the file has no patterns"));
    }
    let mut inputs: Vec<Column> = ports.names.iter().map(|name| Column::unknown(name, tests.len())).collect();
    let mut compared = inputs.split_off(ports.inputs);
    let (first_state, first_next) = (netlist.primary_inputs().len(), netlist.primary_outputs().len());
    for (number, test) in tests.iter().enumerate() {
        for (signal, (&driven, &expected)) in test.driven.iter().zip(&test.expected).enumerate() {
            binding.inputs[signal].into_iter().for_each(|input| inputs[input].set(number, driven));
            binding.outputs[signal].into_iter().for_each(|output| compared[output].set(number, expected));
        }
        for (at, (chain, cells)) in program.chains.iter().zip(&binding.cells).enumerate() {
            let loaded = cells.iter().zip(test.loaded.get(at).into_iter().flatten());
            loaded.for_each(|(cell, &bit)| inputs[first_state + cell].set(number, bit));
            let unloaded = test.unloaded.get(at).filter(|_| captures(&program, chain, test));
            let unloaded = cells.iter().zip(unloaded.into_iter().flatten());
            unloaded.for_each(|(cell, &bit)| compared[first_next + cell].set(number, bit));
        }
    }

    let cells = program.chains.iter().flat_map(|chain| &chain.cells).zip(binding.cells.iter().flatten());
    let aliases: HashMap<String, usize> = cells.map(|(cell, at)| (cell.name.to_owned(), first_next + at)).collect();
    let mut tests = Tests {
        file: source.name.clone(),
        count: tests.len(),
        numbers: None,
        inputs,
        compared,
        aliases,
        warnings: Vec::new(),
    };
    // Some generators expect a constant at the scan pins while they capture.
    let scan_pins: Vec<usize> = program.chains.iter().filter_map(|chain| binding.outputs[chain.output?]).collect();
    check_expected(&mut tests, netlist, &scan_pins)?;
    Ok(tests)
}

/// Leaves uncompared the bits whose expected values are not the netlist's. Those of `excused` outputs go untold.
fn check_expected(tests: &mut Tests, netlist: &Netlist, excused: &[usize]) -> Result<()> {
    let (mut bits, mut differing, mut first) = (0, 0, None);
    for word in 0..tests.count.div_ceil(64) {
        let values =
            netlist.evaluate(&Vec::from_iter(tests.inputs.iter().map(|input| input.ones[word])), |_, value| value);
        for (at, (column, output)) in tests.compared.iter_mut().zip(netlist.scan_outputs()).enumerate() {
            let differs = (column.ones[word] ^ values[output.node.index()]) & column.known[word];
            bits += u64::from(column.known[word].count_ones());
            column.known[word] &= !differs;
            if differs != 0 && !excused.contains(&at) {
                differing += u64::from(differs.count_ones());
                first.get_or_insert((&output.name, 64 * word + differs.trailing_zeros() as usize));
            }
        }
    }
    let (file, name) = (&tests.file, netlist.name());
    if bits == 0 {
        return Err(Error::input(format!("{file}: the patterns compare no output of {name}")));
    }
    let Some((output, pattern)) = first else { return Ok(()) };
    let fact = format!(
        "{file}: {differing} of {bits} expected values are not those of {name}, as at `{output}` in pattern {pattern}"
    );
    if differing as f64 > MAX_DISAGREEMENT * bits as f64 {
        return Err(Error::input(format!("{fact}; are the patterns for this netlist?")));
    }
    tests.warnings.push(format!("{fact}; they are left out"));
    Ok(())
}
