//! Where a STIL file's signals and scan cells are in a netlist.

use foldhash::HashMap;

use super::program::{self, Program};
use super::syntax::error;
use crate::error::Result;
use crate::formats::log::Ports;
use crate::netlist::{Netlist, Node, NodeId};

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
pub(super) struct Binding {
    pub inputs: Vec<Option<usize>>,
    pub outputs: Vec<Option<usize>>,
    /// By chain and cell, the flip-flop's position.
    pub cells: Vec<Vec<usize>>,
}

impl Binding {
    /// Signals that the netlist lacks are passed over, as it may be one without its scan pins and clock.
    pub fn new(program: &Program, ports: &Ports) -> Result<Binding> {
        let (netlist, source) = (ports.netlist, program.source);
        let input = |signal: &program::Signal| {
            let position = netlist.input_position(netlist.name_of(netlist.find(&signal.name)?)).ok()?;
            (signal.is_input && position < netlist.primary_inputs().len()).then_some(position)
        };
        let output = |signal: &program::Signal| {
            let position = ports.outputs_named(&signal.name).first()? - ports.inputs;
            (signal.is_output && position < netlist.primary_outputs().len()).then_some(position)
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
