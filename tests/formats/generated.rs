//! Random designs against Icarus Verilog, without a fault and with one.
//!
//! `ERRPROP_DESIGNS=5000 cargo test --test formats random_` runs more of them than the default.

use errprop::{ElementKind, Netlist};
use libtest_mimic::Trial;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::oracle::random_words;
use crate::tools::Folder;

const INPUTS: usize = 16;
const OUTPUTS: usize = 24;
const VECTORS: usize = 16;
const BATCH: u64 = 50;

pub fn all() -> Vec<Trial> {
    crate::trials![random_expressions_agree_with_icarus, random_drivers_agree_with_icarus]
}

struct Generator(Xoshiro256PlusPlus);

/// What an expression may be made of.
#[derive(Clone, Copy)]
struct Stock<'a> {
    nets: &'a str,
    /// Parameters whose declarations give a range that includes bits 1 and 0.
    ranged: &'a str,
    /// The other parameters, which like numbers without a size cannot stand in a concatenation.
    untyped: Option<&'a str>,
}

impl Generator {
    fn below(&mut self, bound: u64) -> u64 {
        self.0.next_u64() % bound
    }

    fn pick<'a>(&mut self, options: &'a str) -> &'a str {
        let options: Vec<&str> = options.split(' ').collect();
        options[self.below(options.len() as u64) as usize]
    }

    fn sized_number(&mut self) -> String {
        let (width, sign) = (1 + self.below(7), self.pick("s  "));
        let value = self.below(1 << width);
        [format!("{width}'{sign}b{value:b}"), format!("{width}'{sign}d{value}"), format!("{width}'{sign}h{value:x}")]
            [self.below(3) as usize]
            .clone()
    }

    fn vector(&mut self) -> String {
        let (high, sign) = (1 + self.below(7), self.pick("signed "));
        if self.below(4) == 0 { format!("{sign} [0:{high}]") } else { format!("{sign} [{high}:0]") }
    }

    fn leaf(&mut self, stock: Stock) -> String {
        match (self.below(10), stock.untyped) {
            (0..=4, _) if !stock.nets.is_empty() => {
                format!("{}{}", self.pick(stock.nets), self.pick("    [1] [0+:2] [1-:2]"))
            }
            (0 | 1 | 5 | 6, _) if !stock.ranged.is_empty() => {
                format!("{}{}", self.pick(stock.ranged), self.pick("   [1] [0+:2]"))
            }
            (2 | 7, Some(names)) if !names.is_empty() => self.pick(names).into(),
            (3 | 8, Some(_)) => format!("{}{}", self.pick("  'd 'sd"), self.below(20)),
            _ => self.sized_number(),
        }
    }

    fn expression(&mut self, stock: Stock, depth: u32) -> String {
        if depth == 0 {
            return self.leaf(stock);
        }
        let (sized, constant) = (Stock { untyped: None, ..stock }, Stock { nets: "", ..stock });
        let shape = self.pick(
            "leaf unary unary chain chain chain chain shift shift choice list repeat cast product quotient power",
        );
        let own = match shape {
            "list" | "repeat" | "product" => sized,
            "quotient" | "power" => constant,
            _ => stock,
        };
        let [x, y, z] = [(); 3].map(|()| {
            let depth = self.below(depth.into()) as u32;
            self.expression(own, depth)
        });
        const BINARY: &str = "& | ^ ~^ + - + - && || == != === < <= > >=";
        match shape {
            "leaf" => self.leaf(stock),
            "unary" => format!("({}({x}))", self.pick("~ ~ - - + ! & | ^ ~& ~| ~^")),
            "chain" if self.below(3) == 0 => format!("{x} {} {y} {} {z}", self.pick(BINARY), self.pick(BINARY)),
            "chain" => format!("({x} {} {y})", self.pick(BINARY)),
            "shift" => format!("({x} {} {})", self.pick("<< >> >>> >>> <<<"), self.leaf(stock)),
            "choice" => format!("({x} ? {y} : {z})"),
            "list" => format!("{{{x}, {y}}}"),
            "repeat" => format!("{{{}{{{x}}}}}", 1 + self.below(2)),
            "cast" => format!("{}({x})", self.pick("$signed $unsigned")),
            "product" => format!("({} * {})", self.leaf(sized), self.leaf(sized)),
            // An odd number is not 0.
            "quotient" => format!("(({x}) {} (({y}) | 2'sd1))", self.pick("/ % *")),
            _ => format!("(({x}) ** {})", self.pick("2'd0 2'd1 2'd2 2'd3 3'sd2")),
        }
    }

    /// Three levels, whose parameters are set in each way there is, and whose ports have other widths than their nets.
    fn hierarchy(&mut self, name: &str) -> String {
        let constants = |ranged, untyped| Stock { nets: "", ranged, untyped: Some(untyped) };
        let [p, u] = [(); 2].map(|()| self.expression(constants("", ""), 2));
        let [q, local] = [(); 2].map(|()| self.expression(constants("P", "U"), 3));
        let inner = self.expression(Stock { nets: "a b", ranged: "P Q L", untyped: Some("U") }, 3);
        let [first, second, third, fourth] = [(); 4].map(|()| self.vector());
        let (kind, sign) = (self.pick("integer signed "), self.pick("signed "));
        let leaf = format!(
            "module {name}_leaf #(parameter {first} P = {p}, parameter {kind} U = {u}, parameter {second} Q = {q}, parameter W = 4)
               (input {sign} [W-1:0] a, input {third} b, output {fourth} y);
             localparam {} L = {local}; assign y = {inner}; endmodule\n",
            self.vector()
        );

        let [one, two, three] = [(); 3].map(|()| self.expression(constants("M", ""), 2));
        let overrides = match self.below(4) {
            0 => String::new(),
            1 => format!("#({one}, {two})"),
            _ => format!("#(.Q({one}), .W({}), .U({two}))", 2 + self.below(6)),
        };
        // On a port, Icarus 11 extends a cast or a select by the sign of its net, against the standard.
        let [a, b] = [(); 2].map(|()| {
            let [x, y] = [(); 2].map(|()| self.leaf(Stock { nets: "i j", ranged: "M", untyped: None }));
            self.pick("i j 2'sb10 ~X -X X+Y X-Y X&Y X>Y (X+Y)>>1 {X,Y}").replace('X', &x).replace('Y', &y)
        });
        let [first, second, third] = [(); 3].map(|()| self.vector());
        let middle = format!(
            "module {name}_middle (i, j, o); parameter {first} M = {}; input {second} i; input {third} j; output [7:0] o;
             {name}_leaf {overrides} u (.a({a}), .b({b}), .y(o)); endmodule\n",
            self.sized_number()
        );

        let stock = Stock { nets: "r s t", ranged: "M", untyped: Some("") };
        let [left, right] = [(); 2].map(|()| self.expression(stock, 3));
        let [r, s, t] = [(); 3].map(|()| self.vector());
        let path = self.pick("v.M v.u.P v.u.U w.u.Q");
        format!(
            "`define BOTH(one, other) {{(one), other}}\n{leaf}{middle}module {name} (input [15:0] x, output [23:0] y);
             localparam [5:0] M = {}; xor (g, x[0], x[15]);
             wire {r} r = `BOTH(x[6:1], g); wire {s} s = x[14:7]; wire {t} t;
             {name}_middle v (r, s, t); {name}_middle #(M) w (.j(r), .i(t), .o(y[23:16])); defparam {path} = {three};
             assign y[15:8] = {left}, y[7:0] = {right}; endmodule\n",
            self.sized_number()
        )
    }

    fn driver(&mut self, net: &str) -> String {
        let [a, b] = [(); 2].map(|()| if self.below(5) == 0 { "g".into() } else { format!("x[{}]", self.below(16)) });
        let strengths = self.pick("  (weak0,weak1) (pull1,strong0) (supply0,weak1)");
        let open = self.pick("(strong0,highz1) (highz0,strong1) (weak1,highz0) (pull0,highz1)");
        match self.below(5) {
            0 | 1 => format!("{} {strengths} ({net}, {a}, {b});", self.pick("bufif0 bufif1 notif0 notif1")),
            2 => format!("{} {open} ({net}, {a}, {b});", self.pick("and nand xor")),
            3 => format!("{} ({net}, {a}, {b});", self.pick("nmos pmos rnmos")),
            _ => format!("assign {strengths} {net} = {a} ? {}{b} : 1'bz;", self.pick("~ ")),
        }
    }

    /// Nets with several drivers, some of them in a module or behind an `assign`.
    fn buses(&mut self, name: &str) -> String {
        let mut body = String::new();
        for bit in 0..OUTPUTS {
            let net = format!("n{bit}");
            body += &format!("{} {net}; assign y[{bit}] = {net};", self.pick("wire tri tri0 tri1"));
            for _ in 0..=self.below(3) {
                body += &self.driver(&net);
            }
            body += &match self.below(4) {
                0 => format!("{name}_pad u{bit} (x[{}], x[{}], {net});\n", self.below(16), self.below(16)),
                _ => "\n".into(),
            };
        }
        format!(
            "module {name}_pad (input d, e, output p); wire inner; bufif1 (inner, d, e); assign p = inner; endmodule
             module {name} (input [15:0] x, output [23:0] y); xor (g, x[0], x[15]);\n{body}endmodule\n"
        )
    }
}

/// The outputs from the left, with `g` flipped or not.
fn simulate(netlist: &Netlist, vector: u64, is_faulty: bool) -> String {
    let mut values = vec![false; netlist.elements().count()];
    for element in netlist.elements() {
        let pins: Vec<bool> = element.fan_ins().map(|pin| values[pin.index()]).collect();
        values[element.index()] = match element.kind() {
            ElementKind::Input => vector >> element.name()[2..].trim_end_matches(']').parse::<u32>().unwrap() & 1 == 1,
            _ => element.evaluate(&pins).unwrap() ^ (is_faulty && element.name() == "g"),
        };
    }
    netlist.outputs().map(|name| if values[netlist.element(name).unwrap().index()] { '1' } else { '0' }).collect()
}

/// `agree` compares one of Icarus's four values with ours.
fn compare(default: u64, generate: fn(&mut Generator, &str) -> String, agree: fn(char, char) -> bool) {
    let count = std::env::var("ERRPROP_DESIGNS").map_or(default, |count| count.parse().unwrap());
    let (folder, mut shown) = (Folder::new(), 0);
    for first in (0..count).step_by(BATCH as usize) {
        let seeds = first..count.min(first + BATCH);
        let design = |seed| generate(&mut Generator(Xoshiro256PlusPlus::seed_from_u64(seed)), &format!("d{seed}"));
        let designs: Vec<String> = seeds.clone().map(design).collect();
        let each = |text: &str| seeds.clone().map(|seed| text.replace('#', &seed.to_string())).collect::<String>();
        let (instances, show) = (each("wire [23:0] y#; d# u# (x, y#);\n"), each("$display(\"> %b\", y#);"));
        let (force, release) = (each("force u#.g = wrong;"), each("release u#.g;"));
        let vectors: Vec<u64> = random_words(first).map(|word| word % (1 << INPUTS)).take(VECTORS).collect();
        let steps: String = vectors.iter().map(|vector| format!("x = {vector}; step;")).collect();
        let bench = format!(
            "module bench; reg [15:0] x; reg wrong; {instances}
             task step; begin wrong = x[0] == x[15]; #1 {show} {force} #1 {show} {release} end endtask
             initial begin #1 {steps} end endmodule"
        );
        folder.put("designs.v", designs.concat());
        let lines = folder.icarus(&bench, "designs.v");
        assert_eq!(lines.len(), 2 * VECTORS * designs.len());
        for (position, design) in designs.iter().enumerate() {
            let netlist =
                errprop::parse("random.v", design.as_str()).unwrap_or_else(|error| panic!("{error}\n{design}"));
            let expected: Vec<&String> = lines[position..].iter().step_by(designs.len()).collect();
            for (step, expected) in expected.iter().enumerate() {
                let (vector, is_faulty) = (vectors[step / 2], step % 2 == 1);
                let found = simulate(&netlist, vector, is_faulty);
                let agrees = found.len() == OUTPUTS
                    && expected.chars().zip(found.chars()).all(|(theirs, ours)| agree(theirs, ours));
                assert!(agrees, "{design}x = {vector:016b}, fault: {is_faulty}\nIcarus  {expected}\nerrprop {found}");
            }
            shown += u64::from(expected.chunks(2).any(|pair| pair[0] != pair[1]));
        }
    }
    assert!(4 * shown > count, "the fault shows in {shown} designs only");
}

fn random_expressions_agree_with_icarus() {
    compare(200, Generator::hierarchy, |theirs, ours| theirs == ours);
}

/// A floating net is 0, and one whose drivers fight is 1.
fn random_drivers_agree_with_icarus() {
    compare(50, Generator::buses, |theirs, ours| ours == if matches!(theirs, '0' | 'z') { '0' } else { '1' });
}
