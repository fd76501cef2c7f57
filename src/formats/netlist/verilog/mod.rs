//! Structural Verilog, as synthesisers and people write it.
//!
//! Each module is parsed in one pass into a [`Module`]. A module that cannot be read keeps its error
//! until it is used, since cell models and test benches often share a file with a netlist. A module
//! whose parameters are set is parsed again from where it starts.

mod declaration;
mod directive;
mod expression;
mod gate;
mod header;
mod include;
mod instance;
mod lexer;
mod lower;
mod number;
mod operand;
mod parameter;
mod process;
mod table;
mod timing;

use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use declaration::{Declared, attribute, starts_declaration};
use directive::Macros;
use expression::{Expression, Pending};
use gate::Primitive;
pub(crate) use include::Files;
use lexer::{Lexer, Token, TokenKind};
use parameter::Parameter;

use crate::design::expression::{Lowering, Piece};
use crate::design::{Bit, Hierarchy, Module, ModuleId, Override, Rereading};
use crate::netlist::Place;
use crate::source::limits::{check_memory, check_nesting};
use crate::source::{Outcome, Refusal, Source, refuse};

/// In units of the budget, for reading a module again: once, and for each of its bytes.
const REREADING_COST: [u64; 2] = [256, 2];

/// What is still to be allocated for each entry of a list, such as a term of an expression, until it is logic.
const BYTES_PER_ENTRY: u64 = 200;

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

struct Parser<'a, 'd> {
    lexer: Lexer<'a>,
    macros: &'d mut Macros<'a>,
    token: Token<'a>,
    design: &'d mut Hierarchy<'a>,
    depth: usize,
    /// The length of a list at which the memory that is left is next looked at.
    next_check: usize,
    is_out_of_memory: bool,
    overrides: &'d [Override<'a>],

    module: Module<'a>,
    wires: HashMap<&'a str, Declared>,
    parameters: HashMap<&'a str, Parameter>,
    /// The parameters that are not local, in their order.
    overridable: Vec<&'a str>,
    /// The module's bits for 0 and 1.
    constants: [Option<Bit>; 2],
    /// The variables with an initial value.
    initialised: Vec<(Bit, Place)>,
    /// The bits that timing checks drive.
    delayed: HashSet<Bit>,
    /// Its first `trireg`.
    charge: Option<Place>,
    /// For a primitive: whether its output is a variable.
    is_sequential: bool,

    // These hold one statement's expressions, and are reused.
    pieces: Vec<Piece>,
    operands: Vec<Expression>,
    pending: Vec<Pending<'a>>,
    lowering: Lowering,
    terminals: Vec<Bit>,
}

/// Where a module starts, and how long it is.
struct Extent<'a> {
    lexer: Lexer<'a>,
    token: Token<'a>,
    bytes: usize,
}

/// Reads the Verilog files of one design.
pub(crate) struct Verilog<'a> {
    files: Rc<Files<'a>>,
    macros: Macros<'a>,
    extents: HashMap<ModuleId, Extent<'a>>,
}

impl<'a> Verilog<'a> {
    pub fn new(files: Files<'a>) -> Self {
        Verilog { files: Rc::new(files), macros: Macros::default(), extents: HashMap::default() }
    }

    /// Of all files so far, the included ones too.
    pub fn bytes(&self) -> usize {
        self.files.bytes()
    }

    /// Passes over a file that another has included.
    pub fn parse(&mut self, source: &'a Source, design: &mut Hierarchy<'a>) -> Outcome<()> {
        if self.files.was_included(source) {
            return Ok(());
        }
        let mut lexer = Lexer::new(source, self.files.clone(), &self.macros);
        let mut token = lexer.next(&mut self.macros)?;
        while token.kind != TokenKind::End {
            let mut extent = Extent { lexer: lexer.clone(), token, bytes: 0 };
            let mut parser = Parser::new(lexer, token, &mut self.macros, design, &[]);
            if !parser.eat(";")? {
                let module = parser.module(false)?;
                extent.bytes = parser.lexer.bytes_since(&extent.lexer);
                // A file that is included twice repeats its modules.
                if !parser.design.has_read(&module) {
                    self.extents.insert(parser.design.add(module)?, extent);
                }
                parser.advance()?;
                if parser.eat(":")? {
                    parser.name("the module's name")?;
                }
            }
            (lexer, token) = (parser.lexer, parser.token);
        }
        Ok(())
    }

    pub fn reread(&mut self, design: &mut Hierarchy<'a>, request: Rereading<'_, 'a>) -> Outcome<Module<'a>> {
        let (name, place) = (design[request.module].name, design[request.module].place);
        let Some(Extent { lexer, token, bytes }) = self.extents.get(&request.module) else {
            return refuse(place, format!("the model `{name}` has no parameters"));
        };
        design.budget.spend(REREADING_COST[0] + REREADING_COST[1] * *bytes as u64, place)?;
        let mut parser = Parser::new(lexer.clone(), *token, &mut self.macros, design, request.overrides);
        parser.module(request.only_ports)
    }
}

impl<'a, 'd> Parser<'a, 'd> {
    fn new(
        lexer: Lexer<'a>,
        token: Token<'a>,
        macros: &'d mut Macros<'a>,
        design: &'d mut Hierarchy<'a>,
        overrides: &'d [Override<'a>],
    ) -> Self {
        Parser {
            lexer,
            macros,
            token,
            design,
            depth: 0,
            next_check: 1 << 18,
            is_out_of_memory: false,
            overrides,
            module: Module::default(),
            wires: HashMap::default(),
            parameters: HashMap::default(),
            overridable: Vec::new(),
            constants: [None; 2],
            initialised: Vec::new(),
            delayed: HashSet::default(),
            charge: None,
            is_sequential: false,
            pieces: Vec::new(),
            operands: Vec::new(),
            pending: Vec::new(),
            lowering: Lowering::default(),
            terminals: Vec::new(),
        }
    }

    fn advance(&mut self) -> Outcome<()> {
        self.lexer.next(self.macros).map(|token| self.token = token)
    }

    fn place(&self) -> Place {
        self.lexer.place(self.token.text)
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
        let mut count = 0;
        loop {
            entry(self)?;
            count += 1;
            self.check_growth(count, "entries in one list")?;
            if self.eat(end)? {
                return Ok(());
            } else if !self.eat(",")? {
                return self.expected(&format!("`,` or `{end}`"));
            }
        }
    }

    /// Refuses a list that grows beyond the memory that is left.
    #[inline]
    fn check_growth(&mut self, count: usize, what: &str) -> Outcome<()> {
        if count < self.next_check {
            return Ok(());
        }
        // Each operator, bracket or comma in the rest of the statement adds one, so a refusal need not wait for them.
        let ahead = self.lexer.rest.split(';').next().unwrap_or_default().bytes();
        let count = count
            + ahead.filter(|byte| matches!(byte, b'~' | b'!' | b'&' | b'|' | b'^' | b'(' | b'*'..=b'-' | b'{')).count();
        self.next_check = count + count / 4;
        let outcome = check_memory(count as u64, what, count as u64 * BYTES_PER_ENTRY, self.place());
        self.is_out_of_memory = outcome.is_err();
        outcome.map_err(|refusal| refusal.advising("split it up, or allow the process more memory"))
    }

    fn behavioural<T>(&self, place: Place, what: &str) -> Outcome<T> {
        Err(Refusal::behavioural(place, what))
    }

    /// Runs `parse` one level deeper.
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        self.depth += 1;
        let outcome = check_nesting(self.depth, "the code is", self.place()).and_then(|()| parse(self));
        self.depth -= 1;
        outcome
    }

    fn forget_expressions(&mut self) {
        self.pieces.clear();
        self.operands.clear();
        self.pending.clear();
        self.lowering.logic.clear();
    }

    /// Stops at the module's last word.
    fn module(&mut self, only_ports: bool) -> Outcome<Module<'a>> {
        let end = match self.token.text {
            "module" | "macromodule" => "endmodule",
            "primitive" => "endprimitive",
            _ => return self.expected("`module`"),
        };
        let is_marked_top = attribute(&self.lexer.attributes, "top").is_some_and(|value| !value.ends_with('0'));
        let is_cell = self.lexer.in_cell || end == "endprimitive";
        self.advance()?;
        let (place, name) = (self.place(), self.name("the module's name")?);
        self.module = Module { name, place, is_marked_top, is_cell, is_verilog: true, ..Module::default() };
        if let Err(refusal) = if end == "endmodule" { self.body(only_ports) } else { self.primitive_body() } {
            while self.token.text != end {
                if self.token.kind == TokenKind::End || self.token.text == "module" || self.is_out_of_memory {
                    return Err(refusal);
                }
                // What else is wrong in this module no longer matters.
                _ = self.advance();
            }
            self.module.refusal = Some(refusal);
        }
        Ok(std::mem::take(&mut self.module))
    }

    fn body(&mut self, only_ports: bool) -> Outcome<()> {
        let listed = self.header()?;
        if only_ports {
            return self.only_ports().and_then(|()| self.add_ports(listed));
        }
        while self.token.text != "endmodule" {
            let place = self.place();
            self.forget_expressions();
            self.design.budget.allow_for_bytes(self.lexer.files.bytes());
            self.item(place)?;
            self.check_growth(
                self.module.items.len() + self.module.connections.len(),
                "gates and connections in one module",
            )?;
        }
        self.check_overrides()?;
        self.add_ports(listed)?;
        self.keep_idle_variables();
        self.replace_charge()
    }

    fn item(&mut self, place: Place) -> Outcome<()> {
        let word = self.token.text;
        if let Some(primitive) = Primitive::named(word) {
            return self.primitives(primitive);
        }
        match word {
            "assign" => self.advance().and_then(|()| self.assign()),
            "always" | "always_ff" | "always_latch" => self.advance().and_then(|()| self.always(place)),
            "initial" => self.advance().and_then(|()| self.initial()),
            "parameter" | "localparam" => self.parameters(";"),
            "defparam" => self.advance().and_then(|()| self.defparam()),
            "specify" | "specparam" => self.specify(),
            ";" => self.advance(),
            "module" => self.expected("`endmodule`"),
            "tran" | "tranif0" | "tranif1" | "rtran" | "rtranif0" | "rtranif1" => {
                refuse(place, format!("`{word}` conducts both ways, which is not modelled"))
            }
            _ if starts_declaration(word) => self.declaration(),
            _ if is_behavioural(word) => self.behavioural(place, &format!("`{word}`")),
            _ => self.instances(),
        }
    }
}
