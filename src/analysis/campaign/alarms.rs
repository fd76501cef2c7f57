//! What a campaign watches: the observed nets, and the alarms with the levels at which they are raised.

use std::collections::BTreeMap;

use super::CampaignOptions;
use crate::error::{Error, Remedy, Result};
use crate::harness::{Clocked, FaultSites};
use crate::netlist::{Constants, Logic, Netlist};
use crate::stats::Notes;
use crate::workload::{Conditions, Observer, Point, Script, Strobe, Watched};

pub(crate) struct Watch<'a> {
    /// What must not go wrong. An output that is an alarm is not among it.
    pub observer: Observer<'a>,
    /// Its strobe is the condition that ends a run. The observed nets are then the results.
    pub done: Option<Watched<'a>>,
    /// Each with its level, if the user gave that.
    alarms: Vec<(Watched<'a>, Option<bool>)>,
}

impl<'a> Watch<'a> {
    pub fn new(netlist: &'a Netlist, options: &CampaignOptions) -> Result<Self> {
        let mut observer = Observer::new(netlist, &options.conditions, false)?;
        let ending = |strobe: Strobe| Watched { name: "", point: Point::Net(strobe.pins()[0]), strobe: Some(strobe) };
        let done = options.done.as_deref().map(|text| Observer::condition(netlist, text)).transpose()?.map(ending);
        if !options.results.is_empty() {
            let results: Vec<_> = options.results.iter().map(|entry| named(netlist, entry)).collect::<Result<_>>()?;
            observer.watched = results.concat();
        }
        observer.is_plain &= done.is_none();
        let alarms = named_alarms(netlist, &options.alarms)?;
        if alarms.is_empty() {
            return Ok(Watch { observer, done, alarms: Vec::new() });
        }
        if alarms.len() > u16::MAX.into() {
            return Err(Error::limit(format!("a campaign takes fewer than 2^16 alarms, not {}", alarms.len())));
        }
        let constants = Constants::new(netlist);
        for (Watched { name, point, .. }, _) in alarms.values() {
            if let Some(value) = constants.value(point.node(netlist)).map(u8::from) {
                return Err(Error::input(format!(
                    "the alarm `{name}` is tied to {value}, so it can detect nothing; synthesis may have merged the redundant logic"
                )));
            }
        }
        let nodes: foldhash::HashSet<_> = alarms.keys().map(|point| point.node(netlist)).collect();
        // Two outputs on one net are still two pins, of which either may be the alarm.
        let is_alarm = |watched: &Watched| match watched.point {
            Point::Output(_) => {
                alarms.contains_key(&watched.point) || alarms.contains_key(&Point::Net(watched.point.node(netlist)))
            }
            Point::Net(_) => nodes.contains(&watched.point.node(netlist)),
        };
        let is_named = |own: &Watched| !options.conditions.observe.is_empty() && !observer.implied.contains(&own.point);
        if let Some(both) = observer.watched.iter().find(|watched| is_named(watched) && is_alarm(watched)) {
            let cause = format!("`{}` is an alarm, and is also observed", both.name);
            return Err(Error::input(cause).or(Remedy::With("ignore", "leave it out of what is observed")));
        }
        observer.watched.retain(|watched| !is_alarm(watched));
        if observer.watched.is_empty() {
            return Err(Error::input("all outputs are alarms, so nothing is observed")
                .or(Remedy::With("observe", "name a net")));
        }
        Ok(Watch { observer: Observer { is_plain: false, ..observer }, done, alarms: alarms.into_values().collect() })
    }

    /// The alarms as nets to watch. A difference from the fault-free run raises one only while that run is quiet, so
    /// each has the quiet level as its strobe. A level that was not given is taken from the fault-free run.
    pub fn alarms(&self, netlist: &'a Netlist, script: &Script) -> Result<Vec<Watched<'a>>> {
        let strobed = |(alarm, level): (&Watched<'a>, bool)| {
            let net = Strobe::Net(alarm.point.node(netlist));
            let quiet = if level { Strobe::Not(Box::new(net)) } else { net };
            let strobe = Some(Strobe::All(alarm.strobe.iter().cloned().chain([quiet]).collect()));
            Watched { strobe, ..alarm.clone() }
        };
        Ok(self.alarm_nets().zip(self.levels_in(netlist, script)?).map(strobed).collect())
    }

    /// The level that raises each alarm on that trace.
    pub fn levels_in(&self, netlist: &'a Netlist, script: &Script) -> Result<Vec<bool>> {
        if self.alarms.is_empty() {
            return Ok(Vec::new());
        }
        let watched = self.alarm_nets().cloned().collect();
        let observer = Observer { watched, ..self.observer.clone() };
        let clocked = Clocked::new(netlist, script, &observer, FaultSites::NONE, &[], &mut Notes::default());
        // For each alarm, the first cycle with a 0 and that with a 1.
        let mut firsts = vec![[None; 2]; self.alarms.len()];
        clocked.watch_outputs(&Logic::whole(&clocked.netlist), script.start, |cycle, value_of| {
            let mut is_decided = true;
            for (at, (firsts, (_, level))) in firsts.iter_mut().zip(&self.alarms).enumerate() {
                firsts[usize::from(value_of(at))].get_or_insert(cycle);
                is_decided &= level.map_or(!firsts.contains(&None), |level| firsts[usize::from(!level)].is_some());
            }
            !is_decided
        });
        self.levels(&firsts)
    }

    /// Refuses two tests, of these names, whose fault-free runs hold an alarm at different levels.
    pub fn check_levels(&self, levels: [&[bool]; 2], tests: [&str; 2]) -> Result<()> {
        let Some(at) = levels[0].iter().zip(levels[1]).position(|(one, other)| one != other) else { return Ok(()) };
        let ([one, other], name) = (tests, self.alarms[at].0.name);
        let cause = format!(
            "without a fault, the alarm `{name}` has one level throughout {one}, and the other throughout {other}"
        );
        Err(Error::input(cause))
    }

    pub fn alarm_nets(&self) -> impl Iterator<Item = &Watched<'a>> {
        self.alarms.iter().map(|(alarm, _)| alarm)
    }

    /// The level that raises each alarm, given the first cycles in which the fault-free run has it at 0 and at 1.
    pub fn levels(&self, firsts: &[[Option<u64>; 2]]) -> Result<Vec<bool>> {
        let level = |(&(Watched { name, .. }, level), &firsts): (&(Watched, Option<bool>), &[Option<u64>; 2])| match (
            level, firsts,
        ) {
            (Some(level), _) if firsts[usize::from(!level)].is_none() => {
                let cause = format!(
                    "the alarm `{name}` is {} throughout the fault-free run, so no fault can raise it",
                    u8::from(level)
                );
                Err(Error::input(cause))
            }
            (Some(level), _) => Ok(level),
            (None, [Some(low), Some(high)]) => {
                let cause = format!(
                    "the alarm `{name}` changes in cycle {} of the fault-free run, so its level is not evident",
                    low.max(high)
                );
                Err(Error::input(cause).or(Remedy::With("alarm", "say NAME=1 or NAME=0")))
            }
            (None, [low, _]) => Ok(low.is_some()),
        };
        self.alarms.iter().zip(firsts).map(level).collect()
    }
}

/// The nets that an entry names, without the outputs that only its condition does.
fn named<'a>(netlist: &'a Netlist, entry: &str) -> Result<Vec<Watched<'a>>> {
    let conditions = Conditions { observe: vec![entry.to_owned()], ..Conditions::default() };
    let Observer { watched, implied, .. } = Observer::new(netlist, &conditions, false)?;
    Ok(watched.into_iter().filter(|watched| !implied.contains(&watched.point)).collect())
}

/// Reads entries such as `err`, `err=1` and `ok*=0`.
fn named_alarms<'a>(netlist: &'a Netlist, entries: &[String]) -> Result<BTreeMap<Point, (Watched<'a>, Option<bool>)>> {
    let mut alarms = BTreeMap::new();
    for entry in entries {
        let (pattern, level) = match entry.rsplit_once('=').filter(|_| netlist.find(entry).is_none()) {
            None => (entry.as_str(), None),
            Some((pattern, level)) if matches!(level.trim(), "0" | "1") => (pattern.trim(), Some(level.trim() == "1")),
            Some(_) => return Err(Error::options(format!("`{entry}` is no alarm; write NAME, NAME=1 or NAME=0"))),
        };
        for alarm in named(netlist, pattern)? {
            let (Watched { name, .. }, known) = alarms.entry(alarm.point).or_insert((alarm, level));
            if known.zip(level).is_some_and(|(one, other)| one != other) {
                return Err(Error::options(format!("the alarm `{name}` is given with both levels")));
            }
            *known = known.or(level);
        }
    }
    Ok(alarms)
}
