//! A netlist with one model's rule at every gate.
//!
//! For primitive gates all three models fold the pins' errors with the same bilinear step, and
//! differ only in its coefficients.

use super::diagram::Diagram;
use super::signal::Signal;
use super::{Model, Rank, Signals};
use crate::error::{Error, Result};
use crate::index::{Id, OutputId};
use crate::netlist::{Function, Lists, Netlist, NodeId, Operator, Term};

/// Takes the error `e` so far and the pin's error `x` to `kept * e + passed * x + both * e * x`.
#[derive(Clone, Copy)]
pub(super) struct Pin {
    pub driver: Rank,
    pub kept: f64,
    pub passed: f64,
    pub both: f64,
}

impl Pin {
    #[inline(always)]
    pub fn step(&self, error: f64, incoming: f64) -> f64 {
        error * (self.kept + self.both * incoming) + self.passed * incoming
    }
}

enum Form {
    /// One operator over distinct pins. A wire is an AND of one pin.
    Primitive {
        operator: Operator,
        terms: Vec<Term>,
        inverted: bool,
    },
    General(Diagram),
    /// The topological model has no need of the function.
    TooComplex,
}

impl Form {
    fn of(function: &Function) -> Form {
        match function.as_one_operator() {
            Some((operator, terms, inverted)) => Form::Primitive { operator, terms, inverted },
            None => Diagram::new(function).map_or(Form::TooComplex, Form::General),
        }
    }

    /// The output's signal, and the deterministic model's step for each pin of a primitive gate.
    fn propagate(
        &self,
        signals: Signals,
        signal_of: impl Fn(usize) -> Signal,
        mut step: impl FnMut(usize, [f64; 3]),
    ) -> Signal {
        let (operator, terms, inverted) = match self {
            Form::Primitive { operator, terms, inverted } => (*operator, terms, *inverted),
            Form::General(diagram) => return diagram.signal(signal_of),
            Form::TooComplex => return Signal::HALF,
        };
        let mut so_far = signal_of(0).inverted_if(terms[0].is_inverted());
        for (pin, term) in terms.iter().enumerate().skip(1) {
            let signal = signal_of(pin).inverted_if(term.is_inverted());
            let (coefficients, combined) = match operator {
                Operator::And => ([signal.one, so_far.one, 2.0 * so_far.zero * signal.zero - 1.0], so_far.and(signal)),
                Operator::Xor => ([1.0, 1.0, -2.0], so_far.xor(signal)),
            };
            step(pin, coefficients);
            so_far = if signals == Signals::Half { Signal::HALF } else { combined };
        }
        so_far.inverted_if(inverted)
    }
}

/// Nodes are renumbered depth first, so that neighbours have similar cones.
pub(crate) struct Rules {
    pub(super) model: Model,
    place_of: Vec<Rank>,
    forms: Vec<Form>,
    /// The form of each node whose error comes from a diagram.
    diagram_of: Vec<u32>,
    pub(super) signals: Vec<Signal>,
    pub(super) pins: Lists<Pin>,
    /// Once per pin.
    pub(super) readers: Lists<Rank>,
    /// The positions of the outputs that each node drives.
    pub(super) outputs: Lists<OutputId>,
}

impl Rules {
    /// `probabilities` are those of the scan inputs; any beyond its end are fair. Signals matter
    /// only to the deterministic model, to COP and to gates stuck at one value, which `uses_signals` tells.
    pub fn new(
        netlist: &Netlist,
        model: Model,
        signals: Signals,
        probabilities: &[f64],
        uses_signals: bool,
    ) -> Result<Rules> {
        let order = netlist.depth_first_order();
        let mut place_of = vec![Rank(0); order.len()];
        order.iter().zip(0..).for_each(|(node, place)| place_of[node.index()] = Rank(place));
        let forms: Vec<Form> = netlist.types().iter().map(|gate_type| Form::of(&gate_type.function)).collect();
        let scales: Vec<f64> =
            forms.iter().zip(netlist.types()).map(|(form, t)| scale(model, form, t.function.pin_count())).collect();

        let knows_functions = matches!(model, Model::Deterministic | Model::Cop);
        // The paper's wide gate is a chain of small ones with nets between them. That of COP is one gate.
        let inside_gates = if model == Model::Cop { Signals::Propagated } else { signals };
        let mut node_signals = vec![Signal::HALF; order.len()];
        if signals == Signals::Propagated {
            for (input, &probability) in netlist.scan_inputs().iter().zip(probabilities) {
                node_signals[place_of[input.index()]] = Signal::new(probability);
            }
        }
        let (mut pins, mut own, mut diagram_of) = (Lists::default(), Vec::<Pin>::new(), vec![u32::MAX; order.len()]);
        for (place, &node) in order.iter().enumerate() {
            let drivers = netlist.pins(node);
            own.extend(drivers.iter().map(|pin| Pin {
                driver: place_of[pin.index()],
                kept: 1.0,
                passed: 1.0,
                both: -1.0,
            }));
            if let Some(id) = netlist.type_of(node) {
                let form = &forms[id.index()];
                match form {
                    Form::TooComplex if uses_signals || model != Model::Topological => {
                        return Err(too_complex(netlist, node, model));
                    }
                    Form::General(_) if knows_functions => diagram_of[place] = id.index() as u32,
                    _ => {}
                }
                let signal_of = |pin: usize| node_signals[place_of[drivers[pin].index()]];
                let signal = form.propagate(inside_gates, signal_of, |pin, [kept, passed, both]| {
                    if knows_functions {
                        own[pin] = Pin { kept, passed, both, ..own[pin] };
                    }
                });
                if signals == Signals::Propagated {
                    node_signals[place] = signal;
                }
                if let Some(Pin { kept, passed, both, .. }) = own.last_mut() {
                    [kept, passed, both].into_iter().for_each(|coefficient| *coefficient *= scales[id.index()]);
                }
            }
            pins.push(own.drain(..));
        }

        let reads = |reader: usize| pins[reader].iter().map(move |pin: &Pin| (pin.driver.index(), Rank::new(reader)));
        let driven = netlist
            .scan_outputs()
            .iter()
            .zip(0..)
            .map(|(output, at)| (place_of[output.node.index()].index(), OutputId(at)));
        let readers = Lists::grouped(order.len(), (0..order.len()).flat_map(reads));
        let outputs = Lists::grouped(order.len(), driven);
        Ok(Rules { model, place_of, forms, diagram_of, signals: node_signals, pins, readers, outputs })
    }

    pub(super) fn len(&self) -> usize {
        self.place_of.len()
    }

    pub(super) fn place(&self, node: NodeId) -> Rank {
        self.place_of[node.index()]
    }

    #[inline(always)]
    pub(super) fn diagram(&self, place: Rank) -> Option<&Diagram> {
        match self.forms.get(self.diagram_of[place] as usize) {
            Some(Form::General(diagram)) => Some(diagram),
            _ => None,
        }
    }
}

/// What a probabilistic model multiplies the probability of some wrong pin by.
fn scale(model: Model, form: &Form, pins: usize) -> f64 {
    let one_row = (0..pins).fold(1.0, |share, _| share / 2.0);
    match model {
        Model::Deterministic | Model::Cop => 1.0,
        Model::Topological => 2.0 * one_row,
        Model::TruthTable => {
            let share = form.propagate(Signals::Propagated, |_| Signal::HALF, |_, _| {});
            2.0 * share.one * share.zero / (1.0 - one_row)
        }
    }
}

fn too_complex(netlist: &Netlist, node: NodeId, model: Model) -> Error {
    let name = netlist.name_of(node);
    Error::limit(format!("the function of gate `{name}` is too complex for the {model} model; inject faults instead"))
}
