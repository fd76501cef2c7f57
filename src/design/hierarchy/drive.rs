//! Drivers that may share a net: tri-state gates, switches, pulls and supplies.

use crate::netlist::Signal;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Strength {
    HighImpedance,
    Weak,
    Pull,
    Strong,
    Supply,
}

/// With which a driver drives 0, and 1.
pub(crate) type Strengths = [Strength; 2];

pub(crate) const STRONG: Strengths = [Strength::Strong; 2];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Level<Net> {
    Constant(bool),
    Net(Signal<Net>),
}

impl<Net> Level<Net> {
    pub fn of(net: Net, inverted: bool) -> Self {
        Level::Net(Signal { net, inverted })
    }

    pub fn net(self) -> Option<Net> {
        if let Level::Net(signal) = self { Some(signal.net) } else { None }
    }

    pub fn inverted_if(self, invert: bool) -> Self {
        match self {
            Level::Constant(value) => Level::Constant(value ^ invert),
            Level::Net(signal) => Level::of(signal.net, signal.inverted ^ invert),
        }
    }

    fn map<Other>(self, convert: impl FnOnce(Net) -> Other) -> Level<Other> {
        match self {
            Level::Constant(value) => Level::Constant(value),
            Level::Net(signal) => Level::Net(signal.map(convert)),
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Drive<Net> {
    pub net: Net,
    pub data: Level<Net>,
    pub enable: Level<Net>,
    pub strengths: Strengths,
    /// A switch or an `assign` lets go of `net` while `data` floats. A gate does not.
    pub passes_floating: bool,
}

impl<Net> Drive<Net> {
    /// A gate that is always on.
    pub fn steady(net: Net, data: Level<Net>, strengths: Strengths) -> Self {
        Drive { net, data, enable: Level::Constant(true), strengths, passes_floating: false }
    }

    pub fn map<Other>(self, mut convert: impl FnMut(Net) -> Other) -> Drive<Other> {
        let Drive { strengths, passes_floating, .. } = self;
        let (net, data, enable) = (convert(self.net), self.data.map(&mut convert), self.enable.map(&mut convert));
        Drive { net, data, enable, strengths, passes_floating }
    }
}

/// What a `wand` or `wor` makes of drivers that disagree.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wiring {
    And,
    Or,
}
