//! Structural Verilog, as synthesisers and people write it.
//!
//! Each module is parsed in one pass into a [`Module`]. A module that cannot be read keeps its error
//! until it is used, since cell models and test benches often share a file with a netlist.

mod declaration;
mod expression;
mod instance;
mod lexer;
mod lower;
mod number;
mod process;

use foldhash::{HashMap, HashSet};

use declaration::{Declared, attribute, starts_declaration};
use expression::Expression;
pub(crate) use lexer::Macros;
use lexer::{Lexer, Token, TokenKind};
use number::Digit;

use crate::design::{Bit, BitValue, Hierarchy, Module, Scratchpad};
use crate::netlist::{GateKind, Place};
use crate::source::{Outcome, Source, refuse};

const TIMING: &str = "delays and timing checks are ignored: timing is not modelled";

fn is_behavioural(word: &str) -> bool {
    matches!(
        word,
        "always_comb"
            | "case"
            | "casex"
            | "casez"
            | "for"
            | "forever"
            | "repeat"
            | "while"
            | "if"
            | "function"
            | "task"
            | "generate"
            | "genvar"
            | "integer"
            | "real"
            | "time"
            | "event"
            | "typedef"
            | "fork"
            | "wait"
            | "force"
    ) || word.starts_with('$')
}

fn is_tri_state(word: &str) -> bool {
    matches!(
        word,
        "bufif0"
            | "bufif1"
            | "notif0"
            | "notif1"
            | "nmos"
            | "pmos"
            | "cmos"
            | "rnmos"
            | "rpmos"
            | "rcmos"
            | "tran"
            | "tranif0"
            | "tranif1"
            | "rtran"
            | "pullup"
            | "pulldown"
            | "tri0"
            | "tri1"
            | "trireg"
            | "wand"
            | "wor"
            | "triand"
            | "trior"
    )
}

struct Parser<'a, 'd> {
    source: &'a Source,
    lexer: Lexer<'a>,
    macros: &'d mut Macros<'a>,
    token: Token<'a>,
    design: &'d mut Hierarchy<'a>,
    depth: usize,

    module: Module<'a>,
    wires: HashMap<&'a str, Declared>,
    parameters: HashMap<&'a str, Expression>,
    /// The width and sign that the current list of parameters declares.
    parameter_type: (Option<usize>, Option<bool>),
    /// The module's bits for 0 and 1.
    constants: [Option<Bit>; 2],

    // These hold one statement's expressions, and are reused.
    stack: Vec<Expression>,
    operands: Vec<Expression>,
    digits: Vec<Digit>,
    logic: Scratchpad,
    values: Vec<BitValue>,
    scratch: Vec<Bit>,
    /// Counts the Z bits met.
    floating: usize,
}

pub(crate) fn parse<'a>(source: &'a Source, macros: &mut Macros<'a>, design: &mut Hierarchy<'a>) -> Outcome<()> {
    let mut parser = Parser {
        source,
        lexer: Lexer::new(source),
        macros,
        token: Token::default(),
        design,
        depth: 0,
        module: Module::default(),
        wires: HashMap::default(),
        parameters: HashMap::default(),
        parameter_type: (None, None),
        constants: [None; 2],
        stack: Vec::new(),
        operands: Vec::new(),
        digits: Vec::new(),
        logic: Scratchpad::default(),
        values: Vec::new(),
        scratch: Vec::new(),
        floating: 0,
    };
    parser.advance()?;
    while parser.token.kind != TokenKind::End {
        if !parser.eat(";")? {
            parser.module()?;
        }
    }
    Ok(())
}

impl<'a> Parser<'a, '_> {
    fn advance(&mut self) -> Outcome<()> {
        self.lexer.next(self.macros).map(|token| self.token = token)
    }

    fn place(&self) -> Place {
        self.source.place(self.token.text)
    }

    #[inline]
    fn eat(&mut self, text: &str) -> Outcome<bool> {
        if self.token.text == text { self.advance().map(|()| true) } else { Ok(false) }
    }

    #[inline]
    fn expect(&mut self, text: &str) -> Outcome<()> {
        if self.eat(text)? { Ok(()) } else { self.expected(&format!("`{text}`")) }
    }

    fn expected<T>(&self, what: &str) -> Outcome<T> {
        match self.token.kind {
            TokenKind::End => {
                refuse(self.place(), format!("expected {what}, found the end of the file; is it truncated?"))
            }
            _ => refuse(self.place(), format!("expected {what}, found `{:.60}`", self.token.text)),
        }
    }

    fn name(&mut self, what: &str) -> Outcome<&'a str> {
        let Token { kind: TokenKind::Name, text } = self.token else { return self.expected(what) };
        self.advance().map(|()| text.strip_prefix('\\').unwrap_or(text))
    }

    /// Entries with commas between them, and `end` after them.
    fn list(&mut self, end: &str, mut entry: impl FnMut(&mut Self) -> Outcome<()>) -> Outcome<()> {
        loop {
            entry(self)?;
            if self.eat(end)? {
                return Ok(());
            } else if !self.eat(",")? {
                return self.expected(&format!("`,` or `{end}`"));
            }
        }
    }

    fn behavioural<T>(&self, place: Place, what: &str) -> Outcome<T> {
        let script =
            format!("read_verilog -sv {}; synth -flatten -auto-top; write_verilog -noattr netlist.v", self.source.name);
        refuse(place, format!("{what} is behavioural code; make a netlist of it first: yosys -p '{script}'"))
    }

    fn delay(&mut self) -> Outcome<()> {
        let place = self.place();
        if self.eat("#")? {
            self.module.warn_once(place, TIMING);
            self.skip_value()?;
        }
        Ok(())
    }

    fn module(&mut self) -> Outcome<()> {
        let end = match self.token.text {
            "module" | "macromodule" => "endmodule",
            "primitive" => "endprimitive",
            _ => return self.expected("`module`"),
        };
        let is_marked_top = attribute(&self.lexer.attributes, "top").is_some_and(|value| !value.ends_with('0'));
        self.advance()?;
        let (place, name) = (self.place(), self.name("the module's name")?);
        self.module = Module { name, place, is_marked_top, ..Module::default() };
        (self.wires, self.parameters, self.constants) = Default::default();
        let outcome =
            if end == "endmodule" { self.body() } else { self.behavioural(place, "a user-defined primitive") };
        if let Err(refusal) = outcome {
            while self.token.text != end {
                if self.token.kind == TokenKind::End || self.token.text == "module" {
                    return Err(refusal);
                }
                // What else is wrong in this module no longer matters.
                _ = self.advance();
            }
            self.module.refusal = Some(refusal);
        }
        self.design.add(std::mem::take(&mut self.module))?;
        self.advance()?;
        if self.eat(":")? {
            self.name("the module's name")?;
        }
        Ok(())
    }

    fn body(&mut self) -> Outcome<()> {
        let (listed, mut overridden) = (self.header()?, HashSet::default());
        while self.token.text != "endmodule" {
            self.stack.clear();
            self.operands.clear();
            self.digits.clear();
            self.logic.clear();
            self.values.clear();
            self.item(&mut overridden)?;
        }
        if !overridden.is_empty() {
            self.module
                .instances
                .iter_mut()
                .for_each(|instance| instance.sets_parameters |= overridden.contains(instance.name));
        }
        self.add_ports(listed)
    }

    /// `overridden` collects the instances that a `defparam` names.
    fn item(&mut self, overridden: &mut HashSet<&'a str>) -> Outcome<()> {
        let (word, place) = (self.token.text, self.place());
        match word {
            "and" => self.primitives(GateKind::And),
            "nand" => self.primitives(GateKind::Nand),
            "or" => self.primitives(GateKind::Or),
            "nor" => self.primitives(GateKind::Nor),
            "xor" => self.primitives(GateKind::Xor),
            "xnor" => self.primitives(GateKind::Xnor),
            "not" => self.primitives(GateKind::Not),
            "buf" => self.primitives(GateKind::Buf),
            "assign" => self.advance().and_then(|()| self.assign()),
            "always" | "always_ff" | "always_latch" => self.advance().and_then(|()| self.always(place)),
            "initial" => self.advance().and_then(|()| self.initial()),
            "parameter" | "localparam" => self.list(";", Self::parameter),
            "defparam" => {
                self.advance()?;
                self.list(";", |parser| {
                    overridden.insert(parser.name("an instance's name")?);
                    parser.skip_until(&[";", ","])
                })
            }
            "specify" | "specparam" => {
                self.module.warn_once(place, TIMING);
                self.skip_until(&[if word == "specify" { "endspecify" } else { ";" }]).and_then(|()| self.advance())
            }
            ";" => self.advance(),
            "module" => self.expected("`endmodule`"),
            _ if starts_declaration(word) => self.declaration(),
            _ if is_behavioural(word) => self.behavioural(place, &format!("`{word}`")),
            _ if is_tri_state(word) => {
                self.advance()?;
                let name = if self.token.kind == TokenKind::Name { self.token.text } else { self.module.name };
                refuse(place, format!("`{word}` at `{name}`: tri-state and wired buses are not modelled"))
            }
            _ => self.instances(),
        }
    }
}
