//! The delays and timing checks in a cell of an SDF file.

use super::pins::{Terminal, bits};
use super::sheet::{Applies, Check, Path, Values, WireEnd};
use super::syntax::{Item, joined};
use super::{Reader, Scope};
use crate::design::record::{Direction, LeafId};
use crate::source::Outcome;
use crate::timing::{CellArc, PulseLimit};

/// They say nothing of when data is caught.
const OTHER_CHECKS: [&str; 5] = ["SKEW", "BIDIRECTSKEW", "WIDTH", "PERIOD", "NOCHANGE"];
/// Of one entry between two buses.
const MAX_PATHS: usize = 1 << 20;

impl<'n> Reader<'_, 'n> {
    pub(super) fn section(&mut self, scope: Scope, section: &Item) -> Outcome<()> {
        let (keyword, items) = section.entry();
        match &*keyword {
            "CELLTYPE" | "INSTANCE" | "TIMINGENV" | "CORRELATION" => Ok(()),
            "TIMINGCHECK" => items.iter().try_for_each(|check| self.check(scope, check)),
            "DELAY" => items.iter().try_for_each(|kind| match kind.entry() {
                (mode, entries) if mode == "ABSOLUTE" || mode == "INCREMENT" => {
                    entries.iter().try_for_each(|entry| self.delay(scope, entry, mode == "INCREMENT", Applies::Always))
                }
                (mode, _) if mode == "PATHPULSE" => self.pulse_limit(scope, kind, false),
                // The second is the name that version 2.1 has for it.
                (mode, _) if mode == "PATHPULSEPERCENT" || mode == "GLOBALPATHPULSE" => {
                    self.pulse_limit(scope, kind, true)
                }
                _ => self.refuse(kind, "expected ABSOLUTE or INCREMENT"),
            }),
            "LABEL" => self.refuse(section, "LABEL is not read; write the delays as IOPATH"),
            _ => self.refuse(section, "expected DELAY or TIMINGCHECK"),
        }
    }

    fn delay(&mut self, scope: Scope, entry: &Item, is_increment: bool, when: Applies) -> Outcome<()> {
        let (keyword, items) = entry.entry();
        match (&*keyword, items) {
            ("IOPATH", [input, output, rest @ ..]) => {
                // How long an output keeps its value before it turns X.
                let values = Vec::from_iter(rest.iter().skip_while(|item| item.entry().0 == "RETAIN"));
                let (values, (input, edge)) = (self.values(entry, &values, is_increment)?, self.with_edge(input)?);
                for (input, output) in self.pairs(scope, input, output)? {
                    self.path(entry, output.leaf, Path { input: input.pin, output: output.pin, edge, when }, values)?;
                }
            }
            ("COND", [condition @ .., path]) if path.entry().0 == "IOPATH" => {
                let words = condition.iter().filter(|item| !item.text.starts_with('"')).map(|item| item.text);
                let when = self
                    .sheet
                    .condition(&Vec::from_iter(words).join(" "))
                    .or_else(|cause| self.refuse(entry, cause))?;
                self.delay(scope, path, is_increment, Applies::If(when))?;
            }
            ("CONDELSE", [path]) if path.entry().0 == "IOPATH" => {
                self.delay(scope, path, is_increment, Applies::Otherwise)?
            }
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

    /// Each bit of the input with each bit of the output.
    fn pairs(&self, scope: Scope, input: &Item, output: &Item) -> Outcome<Vec<(Terminal<'n>, Terminal<'n>)>> {
        let (inputs, outputs) = (self.terminals(scope, input)?, self.terminals(scope, output)?);
        if inputs.len() * outputs.len() > MAX_PATHS {
            return self.refuse(input, format!("these buses have more paths than the limit of {MAX_PATHS}"));
        }
        Ok(inputs.iter().flat_map(|&input| outputs.iter().map(move |&output| (input, output))).collect())
    }

    fn path(&mut self, entry: &Item, leaf: LeafId, path: Path<'n>, values: Values) -> Outcome<()> {
        let known = if values.is_increment { self.sheet.has_delays(leaf, path) } else { [true; 2] };
        if known != [true; 2] {
            let arcs = self.calculation.arcs_of(leaf).unwrap_or_default().into_iter();
            let is_lacking =
                |arc: &CellArc| (arc.input, arc.output) == (path.input, path.output) && !known[usize::from(arc.to)];
            self.sheet.fill_from(leaf, arcs.filter(is_lacking));
            if self.sheet.has_delays(leaf, path) == [false; 2] {
                let cause =
                    "this INCREMENT has no delay to add to, neither earlier in the file nor in a library's tables";
                return self.refuse(entry, cause);
            }
        }
        self.sheet.path(leaf, path, values);
        Ok(())
    }

    /// From every input to one output, or to all.
    fn device(&mut self, scope: Scope, entry: &Item, is_increment: bool) -> Outcome<()> {
        let (values, named): (Vec<&Item>, Vec<&Item>) = entry.entry().1.iter().partition(|item| item.is_list());
        let values = self.values(entry, &values, is_increment)?;
        let only = named.first().map(|output| self.terminals(scope, output)).transpose()?.unwrap_or_default();
        let Some(leaf) = only.first().map(|only| only.leaf).or(scope.leaf) else {
            return self.unknown(entry, scope.path);
        };
        let (outputs, inputs): (Vec<_>, Vec<_>) =
            self.annotator.pins(leaf).partition(|pin| pin.direction == Direction::Output);
        for output in
            outputs.iter().filter(|output| named.is_empty() || only.iter().any(|only| only.pin == output.name))
        {
            let path = |input| Path { input, output: output.name, edge: None, when: Applies::Always };
            inputs.iter().try_for_each(|input| self.path(entry, leaf, path(input.name), values))?;
        }
        Ok(())
    }

    /// The first value is the shortest pulse that passes. Up to the second it passes as X, which is wrong all the same.
    fn pulse_limit(&mut self, scope: Scope, entry: &Item, is_percent: bool) -> Outcome<()> {
        let (values, named): (Vec<&Item>, Vec<&Item>) = entry.entry().1.iter().partition(|item| item.is_list());
        let limit = match values[..] {
            [reject] | [reject, _] if is_percent => {
                self.number(reject)?.map(|percent| PulseLimit::Share(percent / 100.0))
            }
            [reject] | [reject, _] => self.value(reject)?.map(PulseLimit::Time),
            _ => return self.refuse(entry, "expected one or two limits on pulses"),
        };
        let limit = match limit {
            Some(PulseLimit::Share(share)) if !(0.0..=1.0).contains(&share) => {
                return self.refuse(entry, "this limit on pulses is not between 0 and 100 percent");
            }
            Some(PulseLimit::Time(..0)) => return self.refuse(entry, "this limit on pulses is negative"),
            Some(limit) => limit,
            None => return Ok(()),
        };
        match (&named[..], scope.leaf) {
            ([], Some(leaf)) => self.annotator.limit_pulses(leaf, None, limit),
            ([], None) => return self.unknown(entry, scope.path),
            ([input, output], _) => {
                for (input, output) in self.pairs(scope, input, output)? {
                    self.annotator.limit_pulses(output.leaf, Some((input.pin, output.pin)), limit);
                }
            }
            _ => return self.refuse(entry, "expected an input and an output before the limits, or no pin"),
        }
        Ok(())
    }

    fn wire(&mut self, scope: Scope, driver: Option<&Item>, end: &Item, values: Values) -> Outcome<()> {
        let (instance, pin) = self.split(scope, end.text);
        let name =
            if instance.is_empty() { self.name(pin) } else { format!("{}/{}", self.name(&instance), self.name(pin)) };
        // The inputs of a macro are outputs too, and its own pins name the bits of its buses.
        let pins = self.leaf(&instance).into_iter().flat_map(|leaf| self.annotator.pins(leaf));
        let prefix = &name[..name.len() - self.name(pin).len()];
        let find = |bit: &str| self.annotator.outputs.get(format!("{prefix}{bit}").as_str()).copied();
        let known = pins.map(|pin| pin.name).chain(self.netlist.outputs().take(if instance.is_empty() {
            usize::MAX
        } else {
            0
        }));
        if let Some(outputs) = bits(&name[prefix.len()..], find, known) {
            outputs.into_iter().for_each(|output| self.sheet.wire(WireEnd::Output(output), values));
            return Ok(());
        }
        if instance.is_empty() {
            return self.refuse(end, format!("the netlist has no output `{name}`{}", self.of_another_design()));
        }
        if self.leaf(&instance).is_none()
            && self.netlist.design().is_some_and(|design| design.has_scope(&self.name(&instance)))
        {
            return self.unknown(end, &instance);
        }
        // Such as an antenna diode without a capacitance, which the netlist's reader drops.
        if self.leaf(&instance).is_none() {
            self.warn_once(end, "wire", || format!("wires to pins of no logic cell, such as `{name}`, are left out"));
            return Ok(());
        }
        let ends = self.terminals(scope, end)?;
        let net = |terminal: &Terminal| {
            self.annotator.pins(terminal.leaf).find(|pin| pin.name == terminal.pin).map(|pin| pin.node)
        };
        if let Some(driver) = driver.filter(|driver| self.leaf(&self.split(scope, driver.text).0).is_some()) {
            let nets = Vec::from_iter(self.terminals(scope, driver)?.iter().map(net));
            if !nets.is_empty() && !ends.iter().all(|end| nets.contains(&net(end))) {
                let cause = format!("`{}` does not drive `{}` in the netlist", driver.text, end.text);
                return self.refuse(driver, cause + &self.of_another_design());
            }
        }
        ends.into_iter().for_each(|end| self.sheet.wire(WireEnd::Pin(end.leaf, end.pin), values));
        Ok(())
    }

    fn check(&mut self, scope: Scope, check: &Item) -> Outcome<()> {
        let (keyword, items) = check.entry();
        let (data, clock, times, conditions) = match (&*keyword, items) {
            ("SETUP", [data, clock, setup]) => (data, clock, [self.value(setup)?, None], &[][..]),
            ("HOLD", [data, clock, hold]) => (data, clock, [None, self.value(hold)?], &[][..]),
            ("SETUPHOLD", [data, clock, setup, hold, conditions @ ..]) => {
                (data, clock, [self.value(setup)?, self.value(hold)?], conditions)
            }
            ("RECOVERY" | "REMOVAL" | "RECREM", [forcing, ..]) => {
                for Terminal { leaf, pin } in self.terminals(scope, innermost(forcing))? {
                    self.sheet.mark_asynchronous(leaf, pin);
                }
                return Ok(());
            }
            _ if OTHER_CHECKS.contains(&&*keyword) => return Ok(()),
            _ => return self.refuse(check, "expected a whole timing check, such as (SETUP D (posedge CK) (0.1))"),
        };
        let ((data, of_data), (clock, of_clock)) = (unconditional(data), unconditional(clock));
        let (edge, mut condition) = (self.with_edge(data)?.1, [of_data, of_clock, joined(conditions)].concat());
        condition.retain(|letter| !letter.is_whitespace());
        let clock = (self.name(innermost(clock).text), self.with_edge(clock)?.1);
        for Terminal { leaf, pin } in self.terminals(scope, innermost(data))? {
            for edge in [false, true].into_iter().filter(|&own| edge.is_none_or(|edge| edge == own)) {
                self.sheet.check(leaf, pin, Check { edge, clock: clock.clone(), condition: condition.clone(), times });
            }
        }
        Ok(())
    }
}

/// The pin of a timing check, within any condition and edge.
fn innermost<'i, 't>(item: &'i Item<'t>) -> &'i Item<'t> {
    item.items.last().map_or(item, innermost)
}

/// The pin of a timing check with its edge, and the text of its condition.
fn unconditional<'i, 't>(item: &'i Item<'t>) -> (&'i Item<'t>, String) {
    match item.entry() {
        (keyword, [condition @ .., pin]) if keyword == "COND" => (pin, joined(condition)),
        _ => (item, String::new()),
    }
}
