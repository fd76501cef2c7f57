//! A netlist's graph as plain arrays, for models that users build.

use super::{ElementKind, Function, GateKind, Netlist, Node, Operator};

/// A netlist's inputs, flip-flops and gates, with an entry in each array. A gate comes after all that it reads.
///
/// ```
/// let netlist = errprop::parse("a.bench", "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nn = NOT(a)\ny = NAND(n, b)")?;
/// let graph = netlist.arrays();
/// let y = graph.names.iter().position(|&name| name == "y").unwrap();
/// assert_eq!((graph.types[y], graph.levels[y], graph.is_output[y]), ("NAND", 2, true));
/// assert!(graph.edges.iter().filter(|edge| edge[1] == y).map(|edge| graph.names[edge[0]]).eq(["n", "b"]));
/// # Ok::<(), errprop::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct GraphArrays<'a> {
    /// The net that each drives. The name of one that is no site is a mere label, which another may have too.
    pub names: Vec<&'a str>,
    /// `INPUT`, `DFF`, `CONST0`, `CONST1`, a primitive such as `NAND`, or `COMPLEX` for any other function.
    pub types: Vec<&'static str>,
    /// The library cell, or nothing.
    pub cells: Vec<&'a str>,
    /// The most gates on a path from an input or flip-flop, which have level 0.
    pub levels: Vec<u32>,
    /// Whether it can fail. Constants, the inverted edges of AIGER and the insides of flip-flops cannot.
    pub is_site: Vec<bool>,
    /// Whether it drives a primary output.
    pub is_output: Vec<bool>,
    /// The positions of a driver and its reader, in the order of the readers and their pins. A flip-flop reads its next state.
    pub edges: Vec<[usize; 2]>,
    /// By edge: whether the reader inverts that pin, as an `AND` of AIGER may.
    pub is_inverted: Vec<bool>,
}

impl Netlist {
    /// Its graph as arrays.
    pub fn arrays(&self) -> GraphArrays<'_> {
        let (mut graph, mut position) = (GraphArrays::default(), vec![0; self.node_count()]);
        self.order().iter().enumerate().for_each(|(at, node)| position[node.index()] = at);
        for (at, (&node, element)) in self.order().iter().zip(self.elements()).enumerate() {
            let with_inversions = self.function(node).filter(|own| own.kind().is_none()).and_then(as_and);
            graph.names.push(element.name());
            graph.types.push(match (self.function(node), element.evaluate(&[])) {
                (None, _) if element.kind() == ElementKind::Input => "INPUT",
                (None, _) => "DFF",
                (_, Some(value)) => ["CONST0", "CONST1"][usize::from(value)],
                (Some(function), None) => {
                    function.kind().or(with_inversions.as_ref().map(|own| own.0)).map_or("COMPLEX", GateKind::name)
                }
            });
            graph.cells.push(element.cell().unwrap_or_default());
            let below = self.pins(node).iter().map(|pin| graph.levels[position[pin.index()]]).max().unwrap_or(0);
            graph.levels.push(below + u32::from(matches!(self.node(node), Node::Gate(_))));
            graph.is_site.push(element.kind() != ElementKind::Glue);
            graph.edges.extend(element.fan_ins().map(|pin| [position[pin.index()], at]));
            graph.is_inverted.extend(with_inversions.into_iter().flat_map(|own| own.1));
            graph.is_inverted.resize(graph.edges.len(), false);
        }
        graph.is_output = vec![false; self.node_count()];
        self.primary_outputs().iter().for_each(|output| graph.is_output[position[output.node.index()]] = true);
        graph
    }
}

/// The function as an AND or NAND of all its pins, and which of those it inverts.
fn as_and(function: &Function) -> Option<(GateKind, Vec<bool>)> {
    let (Operator::And, terms, inverted) = function.as_one_operator()? else { return None };
    let kind = if inverted { GateKind::Nand } else { GateKind::And };
    Some((kind, terms.iter().map(|term| term.is_inverted()).collect()))
}
