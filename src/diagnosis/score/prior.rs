//! The prior probabilities of the method `simulation`, as natural logarithms.
//!
//! A defect's prior is the odds of its site being broken, times the share of its mode. The rate of an intermittent
//! defect is unknown, and so is the rate at which the tester logs a wrong bit (*noise*). Each is integrated out under a
//! Beta prior, which leaves a probability that depends only on counts.

use super::counter::{Chances, Change};
use crate::diagnosis::defect::{Defect, Mode};
use crate::diagnosis::evidence::sites::Sites;
use crate::diagnosis::options::{Behaviour, DiagnoseOptions};
use crate::fault::replacements;
use crate::simd::Line;

/// The modes' shares of a broken site. Each is spread over its variants.
const STUCK: f64 = 0.5;
const FLIP: f64 = 0.05;
const PIN: f64 = 0.15;
const INTERMITTENT: f64 = 0.09;
const OTHER_FUNCTION: f64 = 0.05;
const BRIDGE: f64 = 0.15;
const RANDOM: f64 = 0.01;

/// The Beta prior of the rate of bad bits. Its mean is 1.5e-4, and most logs have none.
const NOISE: [f64; 2] = [0.15, 1000.0];
/// In larger circuits the prior of a site falls, so that the number of broken ones that is expected stays.
const SITES_AT_FULL_PRIOR: f64 = 100.0;

/// The odds of one of so many sites being broken.
pub(crate) fn ln_site(sites: usize, options: &DiagnoseOptions) -> f64 {
    let odds = options.prior / (1.0 - options.prior);
    (odds * (SITES_AT_FULL_PRIOR / sites as f64).min(1.0)).ln()
}

fn ln_beta(a: f64, b: f64) -> f64 {
    libm::lgamma(a) + libm::lgamma(b) - libm::lgamma(a + b)
}

/// The probability that a defect acts in just these tests and not in those, if its rate is uniform between 0 and 1.
fn ln_chances(Chances { acted, idle }: Chances) -> f64 {
    ln_beta(acted as f64 + 1.0, idle as f64 + 1.0)
}

/// The probability that an intermittent defect acts in just the tests in which that helps. `value` is its node's
/// healthy value, and `shows` gives the tests of a line in which acting has the effect of `change`.
pub(crate) fn ln_acting(mode: Mode, change: &Change, value: &[Line], shows: impl Fn(usize) -> Line) -> f64 {
    match mode {
        Mode::Random => {
            let of_ones = change.chances(|line| shows(line) & value[line]);
            ln_chances(of_ones) + ln_chances(change.chances(|line| shows(line) & !value[line]))
        }
        _ => ln_chances(change.chances(shows)),
    }
}

pub(crate) struct Prior<'a> {
    sites: &'a Sites<'a>,
    pub ln_site: f64,
    /// The only behaviours, under a fault model.
    pub only: Option<&'static [Behaviour]>,
    /// The observed bits.
    bits: usize,
}

impl<'a> Prior<'a> {
    pub fn new(sites: &'a Sites<'a>, bits: usize, options: &DiagnoseOptions) -> Self {
        let only = options.fault_model.map(|model| Behaviour::of(Some(model)));
        Prior { sites, ln_site: ln_site(sites.nets.len(), options), only, bits }
    }

    /// The prior of the defect's site being broken, and in this way.
    pub fn ln_defect(&self, defect: Defect) -> f64 {
        let (sites, site) = (self.sites, self.sites.site(defect.node));
        let share = match (defect.mode, self.only) {
            (_, Some(only)) => 1.0 / only.len() as f64,
            _ if site.pin.is_some() => PIN / f64::from(2 * sites.pins_owned[site.owner.index()]),
            (Mode::Lasting(effect), _) if effect.reads_healthy() => FLIP,
            (Mode::Lasting(_), _) => STUCK / 2.0,
            (Mode::Intermittent(_), _) => INTERMITTENT / 3.0,
            (Mode::Random, _) => RANDOM,
            (Mode::As(_), _) => {
                let others = sites.circuit.netlist.function(site.owner).into_iter().flat_map(replacements);
                OTHER_FUNCTION / others.count() as f64
            }
            (Mode::Bridge(..), _) => return self.ln_bridge(),
        };
        self.ln_site + share.ln()
    }

    pub fn ln_stuck(&self) -> f64 {
        self.ln_site + (STUCK / 2.0).ln()
    }

    pub fn ln_bridge(&self) -> f64 {
        self.ln_site + (BRIDGE / (3 * self.sites.nets.len()) as f64).ln()
    }

    /// The probability that noise makes just these bits of the log wrong, relative to that of none. It keeps falling
    /// with their number, or a log with nearly all bits wrong would seem likely again.
    pub fn ln_noise(&self, mismatches: usize) -> f64 {
        let ([bad, good], bits) = (NOISE, self.bits as f64);
        let plausible = (mismatches as f64).min((bits + good) / 4.0);
        let further = (mismatches as f64 - plausible) * 3.0_f64.ln();
        ln_beta(bad + plausible, good + bits - plausible) - ln_beta(bad, good + bits) - further
    }
}
