//! Circuits of any size, for tests and benchmarks.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Draft, Function, GateKind, NetId, Netlist, Node, Place};

#[derive(Default)]
struct Maker {
    draft: Draft,
    gates: usize,
}

impl Maker {
    fn named(&mut self, name: &str) -> NetId {
        self.draft.net(name, Place::default())
    }

    fn inputs(&mut self, prefix: &str, count: usize) -> Vec<NetId> {
        let nets: Vec<NetId> = (0..count).map(|bit| self.named(&format!("{prefix}{bit}"))).collect();
        nets.iter().for_each(|&net| self.draft.input(net, Place::default()).expect("the name is new"));
        nets
    }

    fn function(&mut self, function: Function, pins: &[NetId]) -> NetId {
        self.gates += 1;
        let (net, gate_type) = (self.named(&format!("g{}", self.gates)), self.draft.function(function));
        self.draft.gate(net, gate_type, pins, Place::default()).expect("the name is new");
        net
    }

    fn gate(&mut self, kind: GateKind, pins: &[NetId]) -> NetId {
        self.function(Function::primitive(kind, pins.len()), pins)
    }

    /// The sum and the carry of two or three bits.
    fn add(&mut self, bits: &[NetId]) -> (NetId, NetId) {
        let (half, both) = (self.gate(GateKind::Xor, &bits[..2]), self.gate(GateKind::And, &bits[..2]));
        let Some(&third) = bits.get(2) else {
            return (half, both);
        };
        let passed = self.gate(GateKind::And, &[half, third]);
        (self.gate(GateKind::Xor, &[half, third]), self.gate(GateKind::Or, &[both, passed]))
    }

    /// Adds up columns of bits, the least significant first.
    fn add_columns(&mut self, columns: Vec<Vec<NetId>>) -> Vec<NetId> {
        let (mut sums, mut carries) = (Vec::new(), Vec::new());
        for mut bits in columns {
            bits.append(&mut carries);
            while bits.len() > 1 {
                let (sum, carry) = self.add(&bits.split_off(bits.len().saturating_sub(3)));
                bits.push(sum);
                carries.push(carry);
            }
            sums.extend(bits);
        }
        sums
    }

    fn finish(mut self, name: &str, outputs: &[NetId]) -> Netlist {
        outputs.iter().for_each(|&net| self.draft.output(net, Place::default()));
        self.draft.finish(name).expect("generated circuits are sound").0
    }
}

/// A ripple-carry adder of `a0..` and `b0..`, least significant bit first.
pub fn adder(bits: usize) -> Netlist {
    let mut maker = Maker::default();
    let (a, b) = (maker.inputs("a", bits), maker.inputs("b", bits));
    let sum = maker.add_columns(a.into_iter().zip(b).map(|(a, b)| vec![a, b]).chain([Vec::new()]).collect());
    maker.finish(&format!("adder{bits}"), &sum)
}

/// An array multiplier of `a0..` and `b0..`, least significant bit first.
pub fn multiplier(bits: usize) -> Netlist {
    let mut maker = Maker::default();
    let (a, b) = (maker.inputs("a", bits), maker.inputs("b", bits));
    let mut columns = vec![Vec::new(); 2 * bits];
    for (i, j) in (0..bits).flat_map(|i| (0..bits).map(move |j| (i, j))) {
        columns[i + j].push(maker.gate(GateKind::And, &[a[i], b[j]]));
    }
    let product = maker.add_columns(columns);
    maker.finish(&format!("multiplier{bits}"), &product)
}

/// A balanced tree of two-input XORs.
pub fn parity(bits: usize) -> Netlist {
    let mut maker = Maker::default();
    let mut level = maker.inputs("a", bits);
    while level.len() > 1 {
        level = level
            .chunks(2)
            .map(|pair| if pair.len() == 2 { maker.gate(GateKind::Xor, pair) } else { pair[0] })
            .collect();
    }
    maker.finish(&format!("parity{bits}"), &level)
}

/// `gates` inverters in a row.
pub fn inverter_chain(gates: usize) -> Netlist {
    let mut maker = Maker::default();
    let first = maker.inputs("a", 1)[0];
    let last = (0..gates).fold(first, |net, _| maker.gate(GateKind::Not, &[net]));
    maker.finish(&format!("chain{gates}"), &[last])
}

/// About `gates` gates in a row of diamonds, each of which splits a net and joins it again.
pub fn diamond_chain(gates: usize) -> Netlist {
    let mut maker = Maker::default();
    let sides = maker.inputs("a", 32);
    let last = (0..gates / 3).fold(sides[0], |net, stage| {
        let side = sides[1 + stage % 31];
        let branches = [maker.gate(GateKind::Nand, &[net, side]), maker.gate(GateKind::Or, &[net, side])];
        maker.gate(GateKind::And, &branches)
    });
    maker.finish(&format!("diamonds{gates}"), &[last])
}

/// Independent copies of a circuit, with its flip-flops cut.
pub fn copies(netlist: &Netlist, count: usize) -> Netlist {
    let mut maker = Maker::default();
    let mut outputs = Vec::new();
    for copy in 0..count {
        let nets: Vec<NetId> =
            netlist.nodes().map(|node| maker.named(&format!("u{copy}/{}", netlist.name_of(node)))).collect();
        for node in netlist.nodes() {
            let pins: Vec<NetId> = netlist.pins(node).iter().map(|pin| nets[pin.index()]).collect();
            let kind = netlist
                .function(node)
                .map_or(Node::Input, |function| Node::Gate(maker.draft.function(function.clone())));
            maker.draft.node(nets[node.index()], kind, &pins, Place::default()).expect("the name is new");
        }
        outputs.extend(netlist.scan_outputs().iter().map(|output| nets[output.node.index()]));
    }
    maker.finish(&format!("{}x{count}", netlist.name()), &outputs)
}

/// Random logic with all that makes an engine stumble: reconvergence, wide gates, cells, constants,
/// a net on two pins, dead gates, and outputs that are inputs or that feed gates.
pub fn random(seed: u64, inputs: usize, flip_flops: usize, gates: usize) -> Netlist {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut maker = Maker::default();
    let mut nets = maker.inputs("a", inputs);
    let states: Vec<NetId> = (0..flip_flops).map(|index| maker.named(&format!("q{index}"))).collect();
    nets.extend(&states);
    let mut is_read = vec![false; nets.len() + gates];
    let window = rng.random_range(4..40);
    for _ in 0..gates {
        let kind = GateKind::ALL[rng.random_range(0..GateKind::ALL.len())];
        let function = match (rng.random_range(0..16), kind) {
            (0 | 1, _) => random_function(&mut rng),
            (_, GateKind::Not | GateKind::Buf) => Function::primitive(kind, 1),
            (2 | 3, _) => Function::primitive(kind, rng.random_range(1..10)),
            _ => Function::primitive(kind, rng.random_range(2..4)),
        };
        let mut pick = |_| {
            let earliest = if rng.random_range(0..4) == 0 { 0 } else { nets.len().saturating_sub(window) };
            let index = rng.random_range(earliest..nets.len());
            is_read[index] = true;
            nets[index]
        };
        let pins: Vec<NetId> = (0..function.pin_count()).map(&mut pick).collect();
        nets.push(maker.function(function, &pins));
    }
    for state in states {
        let next = nets[rng.random_range(0..nets.len())];
        maker.draft.flip_flop(state, next, Some(rng.random()), None, Place::default()).expect("the name is new");
    }
    let is_output =
        |&index: &usize| index == nets.len() - 1 || rng.random_bool(if is_read[index] { 0.03 } else { 0.7 });
    let outputs: Vec<NetId> = (0..nets.len()).filter(is_output).map(|index| nets[index]).collect();
    maker.finish(&format!("random{gates}"), &outputs)
}

/// A function that reads each of its up to six pins, unless it is a constant.
pub(crate) fn random_function(rng: &mut Xoshiro256PlusPlus) -> Function {
    let pins = rng.random_range(0..7);
    let mut function = Function::new(pins);
    let mut result = super::Term::FALSE.inverted_if(rng.random());
    let mut terms: Vec<_> = (0..pins).map(Function::pin).collect();
    for pin in 0..pins {
        let other = terms[rng.random_range(0..terms.len())];
        let pair = [terms[pin].inverted_if(rng.random()), other.inverted_if(rng.random())];
        let product = function.and(pair);
        result =
            if pin == 0 || rng.random() { function.xor([result, product]) } else { function.or([result, product]) };
        terms.push(result);
    }
    function.returning(result)
}

/// A tree of random primitive gates in which no net is read twice.
pub fn fan_out_free(seed: u64, inputs: usize) -> Netlist {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut maker = Maker::default();
    let mut unread = maker.inputs("a", inputs);
    while unread.len() > 1 {
        let kind = GateKind::ALL[rng.random_range(0..GateKind::ALL.len())];
        let count = if kind.check_pins(2).is_ok() { rng.random_range(2..=unread.len().min(4)) } else { 1 };
        let pins: Vec<NetId> = (0..count).map(|_| unread.swap_remove(rng.random_range(0..unread.len()))).collect();
        unread.push(maker.gate(kind, &pins));
    }
    maker.finish("tree", &unread)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn apply(netlist: &Netlist, input: u64) -> u64 {
        let inputs: Vec<u64> = (0..netlist.scan_inputs().len()).map(|bit| input >> bit & 1).collect();
        let values = netlist.evaluate(&inputs, |_, value| value);
        netlist.scan_outputs().iter().enumerate().map(|(bit, output)| (values[output.node.index()] & 1) << bit).sum()
    }

    #[test]
    fn circuits_compute_what_their_names_say() {
        let (adder, multiplier, parity, twice) = (adder(5), multiplier(5), parity(10), copies(&parity(5), 2));
        for input in 0..1024_u64 {
            let (a, b) = (input % 32, input / 32);
            assert_eq!(apply(&adder, input), a + b);
            assert_eq!(apply(&multiplier, input), a * b);
            assert_eq!(apply(&parity, input), u64::from(input.count_ones() % 2));
            assert_eq!(apply(&twice, input), u64::from(a.count_ones() % 2 + 2 * (b.count_ones() % 2)));
        }
    }
}
