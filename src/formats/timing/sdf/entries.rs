//! The delays and timing checks in a cell of an SDF file.

use super::sheet::{Path, Values, WireEnd};
use super::syntax::{Item, joined};
use super::{Corner, Reader, Scope};
use crate::design::record::{Direction, LeafId};
use crate::error::did_you_mean;
use crate::netlist::Node;
use crate::source::Outcome;
use crate::stats::Assumed;
use crate::timing::{Femtoseconds, in_femtoseconds};

/// They say nothing of when data is caught.
const OTHER_CHECKS: [&str; 8] =
    ["RECOVERY", "REMOVAL", "RECREM", "SKEW", "BIDIRECTSKEW", "WIDTH", "PERIOD", "NOCHANGE"];
const PULSE_LIMITS: &str = "limits on pulses are not modelled: a pulse passes a gate if it is as long as its delay";

/// A pin of a leaf instance.
#[derive(Clone, Copy)]
struct Terminal<'n> {
    leaf: LeafId,
    pin: &'n str,
}

impl<'n> Reader<'_, 'n> {
    pub(super) fn section(&mut self, scope: Scope, section: &Item) -> Outcome<()> {
        let (keyword, items) = section.entry();
        match &*keyword {
            "CELLTYPE" | "INSTANCE" | "TIMINGENV" | "CORRELATION" => Ok(()),
            "TIMINGCHECK" => items.iter().try_for_each(|check| self.check(scope, check)),
            "DELAY" => items.iter().try_for_each(|kind| match kind.entry() {
                (mode, entries) if mode == "ABSOLUTE" || mode == "INCREMENT" => {
                    entries.iter().try_for_each(|entry| self.delay(scope, entry, mode == "INCREMENT", None))
                }
                (mode, _) if mode.contains("PATHPULSE") => self.refuse(kind, PULSE_LIMITS),
                _ => self.refuse(kind, "expected ABSOLUTE or INCREMENT"),
            }),
            "LABEL" => self.refuse(section, "LABEL is not read; write the delays as IOPATH"),
            _ => self.refuse(section, "expected DELAY or TIMINGCHECK"),
        }
    }

    fn delay(&mut self, scope: Scope, entry: &Item, is_increment: bool, when: Option<usize>) -> Outcome<()> {
        let (keyword, items) = entry.entry();
        match (&*keyword, items) {
            ("IOPATH", [input, output, rest @ ..]) => {
                // How long an output keeps its value before it turns X.
                let values = Vec::from_iter(rest.iter().skip_while(|item| item.entry().0 == "RETAIN"));
                let (values, (input, edge)) = (self.values(entry, &values, is_increment)?, self.with_edge(input)?);
                if let Some((input, output)) = self.terminal(scope, input)?.zip(self.terminal(scope, output)?) {
                    self.sheet.path(output.leaf, Path { input: input.pin, output: output.pin, edge, when }, values);
                }
            }
            ("COND", [condition @ .., path]) if path.entry().0 == "IOPATH" => {
                let words = condition.iter().filter(|item| !item.text.starts_with('"')).map(|item| item.text);
                let when = self
                    .sheet
                    .condition(&Vec::from_iter(words).join(" "))
                    .or_else(|cause| self.refuse(entry, cause))?;
                self.delay(scope, path, is_increment, Some(when))?;
            }
            ("CONDELSE", [path]) if path.entry().0 == "IOPATH" => self.delay(scope, path, is_increment, None)?,
            ("INTERCONNECT", [driver, end, values @ ..]) if !driver.is_list() && !end.is_list() => {
                let values = self.values(entry, &Vec::from_iter(values), is_increment)?;
                self.wire(scope, Some(driver), end, values)?;
            }
            ("PORT", [end, values @ ..]) if !end.is_list() => {
                let values = self.values(entry, &Vec::from_iter(values), is_increment)?;
                self.wire(scope, None, end, values)?;
            }
            ("DEVICE", _) => self.device(scope, entry, is_increment)?,
            ("NETDELAY", _) => return self.refuse(entry, "NETDELAY is not read; write the delays as INTERCONNECT"),
            _ => return self.refuse(entry, "expected a whole IOPATH, COND, CONDELSE, INTERCONNECT, PORT or DEVICE"),
        }
        Ok(())
    }

    /// From every input to one output, or to all.
    fn device(&mut self, scope: Scope, entry: &Item, is_increment: bool) -> Outcome<()> {
        let (values, named): (Vec<&Item>, Vec<&Item>) = entry.entry().1.iter().partition(|item| item.is_list());
        let values = self.values(entry, &values, is_increment)?;
        let only = named.first().map(|output| self.terminal(scope, output)).transpose()?.flatten();
        let Some(leaf) = only.map(|only| only.leaf).or(scope.leaf) else { return self.unknown(entry, scope.path) };
        let (outputs, inputs): (Vec<_>, Vec<_>) =
            self.annotator.pins(leaf).partition(|pin| pin.direction == Direction::Output);
        for output in outputs.iter().filter(|output| only.is_none_or(|only| only.pin == output.name)) {
            let path = |input| Path { input, output: output.name, edge: None, when: None };
            inputs.iter().for_each(|input| self.sheet.path(leaf, path(input.name), values));
        }
        Ok(())
    }

    fn wire(&mut self, scope: Scope, driver: Option<&Item>, end: &Item, values: Values) -> Outcome<()> {
        let (instance, pin) = self.split(scope, end.text);
        let name =
            if instance.is_empty() { self.name(pin) } else { format!("{}/{}", self.name(&instance), self.name(pin)) };
        if let Some(&output) = self.outputs.get(name.as_str()) {
            self.sheet.wire(WireEnd::Output(output), values);
            return Ok(());
        }
        if instance.is_empty() {
            return self.refuse(end, format!("the netlist has no output `{name}`{}", self.of_another_design()));
        }
        // Such as an antenna diode, which the netlist's reader drops.
        if self.leaf(&instance).is_none() {
            self.warn_once(end, "wire", || format!("wires to pins of no logic cell, such as `{name}`, are left out"));
            return Ok(());
        }
        let Some(own) = self.terminal(scope, end)? else { return Ok(()) };
        let net = |terminal: Terminal| {
            self.annotator.pins(terminal.leaf).find(|pin| pin.name == terminal.pin).map(|pin| pin.node)
        };
        if let Some(driver) = driver.filter(|driver| self.leaf(&self.split(scope, driver.text).0).is_some())
            && self.terminal(scope, driver)?.is_some_and(|driver| net(driver) != net(own))
        {
            let cause = format!("`{}` does not drive `{}` in the netlist", driver.text, end.text);
            return self.refuse(driver, cause + &self.of_another_design());
        }
        self.sheet.wire(WireEnd::Pin(own.leaf, own.pin), values);
        Ok(())
    }

    fn check(&mut self, scope: Scope, check: &Item) -> Outcome<()> {
        let (keyword, items) = check.entry();
        let (mut data, times) = match (&*keyword, items) {
            ("SETUP", [data, _, setup]) => (data, [self.value(setup)?, None]),
            ("HOLD", [data, _, hold]) => (data, [None, self.value(hold)?]),
            ("SETUPHOLD", [data, _, setup, hold, ..]) => (data, [self.value(setup)?, self.value(hold)?]),
            _ if OTHER_CHECKS.contains(&&*keyword) => return Ok(()),
            _ => return self.refuse(check, "expected a whole timing check, such as (SETUP D (posedge CK) (0.1))"),
        };
        // Its pin is the last thing within any condition and edge.
        while let Some(last) = data.items.last() {
            data = last;
        }
        if let Some(Terminal { leaf, pin }) = self.terminal(scope, data)?.filter(|_| times != [None; 2]) {
            self.sheet.check(leaf, pin, times);
        }
        Ok(())
    }

    /// A pin, and what it must change to.
    fn with_edge<'i, 't>(&self, item: &'i Item<'t>) -> Outcome<(&'i Item<'t>, Option<bool>)> {
        let (edge, rest) = item.entry();
        match (&*edge, rest) {
            _ if !item.is_list() => Ok((item, None)),
            ("POSEDGE" | "01" | "Z1" | "0Z", [pin]) => Ok((pin, Some(true))),
            ("NEGEDGE" | "10" | "Z0" | "1Z", [pin]) => Ok((pin, Some(false))),
            _ => self.refuse(item, "expected a pin, perhaps with its edge as in (posedge CK)"),
        }
    }

    /// The instance and the pin of a path within the scope.
    fn split<'p>(&self, scope: Scope, path: &'p str) -> (String, &'p str) {
        match path.rmatch_indices(self.divider).find(|&(at, _)| !path[..at].ends_with('\\')) {
            None => (scope.path.to_owned(), path),
            Some((at, _)) if scope.path.is_empty() => (path[..at].to_owned(), &path[at + 1..]),
            Some((at, _)) => (format!("{}{}{}", scope.path, self.divider, &path[..at]), &path[at + 1..]),
        }
    }

    /// None for a bus of a macro, which has no delays here.
    fn terminal(&self, scope: Scope, item: &Item) -> Outcome<Option<Terminal<'n>>> {
        let (instance, pin) = self.split(scope, item.text);
        let leaf = if instance == scope.path { scope.leaf } else { self.leaf(&instance) };
        let Some((design, leaf)) = self.netlist.design().zip(leaf) else { return self.unknown(item, &instance) };
        let (name, pins) = (self.name(pin), design.cell_pins_of(leaf).iter().map(|(name, _)| name.as_str()));
        let is_cut = || {
            design
                .pins_of(leaf)
                .any(|pin| pin.direction != Direction::Input && self.netlist.node(pin.node) == Node::Input)
        };
        match pins.clone().find(|&own| own == name).or_else(|| pins.clone().find(|own| own.eq_ignore_ascii_case(&name)))
        {
            Some(pin) => Ok(Some(Terminal { leaf, pin })),
            None if is_cut() => Ok(None),
            None => {
                let (cell, hint) = (design.cell_of(leaf), did_you_mean(&name, pins));
                self.refuse(item, format!("instance `{instance}` of `{cell}` has no pin `{name}`{hint}"))
            }
        }
    }

    fn unknown<T>(&self, item: &Item, instance: &str) -> Outcome<T> {
        let name = self.name(instance);
        if self.netlist.design().is_some_and(|design| design.has_scope(&name)) {
            let what = if name.is_empty() { "the top".to_owned() } else { format!("`{name}`") };
            return self
                .refuse(item, format!("{what} is a module of several parts; only a library cell can have this delay"));
        }
        self.refuse(item, format!("{} has no instance `{name}`{}", self.netlist.name(), self.of_another_design()))
    }

    /// The first is that of a rise and the second that of a fall. Further ones are to and from X and Z.
    fn values(&mut self, entry: &Item, items: &[&Item], is_increment: bool) -> Outcome<Values> {
        if !(1..=12).contains(&items.len()) {
            return self.refuse(entry, format!("expected 1 to 12 delays, found {}", items.len()));
        }
        let all = items.iter().map(|item| self.value(item)).collect::<Outcome<Vec<_>>>()?;
        let delays = [*all.get(1).unwrap_or(&all[0]), all[0]];
        if !is_increment && delays.iter().flatten().any(|&delay| delay < 0) {
            self.warn_once(entry, "negative", || "negative delays, such as this one, count as 0".to_owned());
        }
        Ok(Values { delays, is_increment })
    }

    /// `()`, `(1)` or `(1:2:3)`.
    fn value(&mut self, item: &Item) -> Outcome<Option<Femtoseconds>> {
        match &item.items[..] {
            [only] if only.is_list() => return self.value(only),
            [first, ..] if first.is_list() => return self.refuse(item, PULSE_LIMITS),
            _ => {}
        }
        let number =
            |text: &str| match text.parse::<f64>().ok().and_then(|number| in_femtoseconds(number * self.timescale)) {
                None if !text.is_empty() => self.refuse(item, format!("`{text}` is no delay of at most a second")),
                number => Ok(number),
            };
        let is_split = item.items.windows(2).any(|pair| !pair[0].text.ends_with(':') && !pair[1].text.starts_with(':'));
        let numbers = joined(&item.items).split(':').map(number).collect::<Outcome<Vec<_>>>()?;
        let [min, typ, max] = match numbers[..] {
            [only] if item.is_list() && !is_split => return Ok(only),
            [min, typ, max] if !is_split => [min, typ, max],
            _ => return self.refuse(item, "expected a delay such as (0.1) or (0.1:0.2:0.3)"),
        };
        let (wanted, nearest) = match self.corner {
            Corner::Min => (min, typ.or(max)),
            Corner::Typ => (typ, max.or(min)),
            Corner::Max => (max, typ.or(min)),
        };
        if wanted.is_none() && nearest.is_some() {
            let stand_in = if self.corner == Corner::Typ { "max, or else min" } else { "the nearest one that it has" };
            let text = format!("where the SDF has no value for the corner {}, it is {stand_in}", self.corner);
            self.annotator.notes.assumptions.add(Assumed::Timing, text);
        }
        Ok(wanted.or(nearest))
    }
}
