//! How good a diagnosis is, given the truth.

use std::collections::{BTreeSet, HashMap};

use errprop::{DiagnosisRow, Fault, FaultModel, Miswiring, Netlist};

use crate::trial::{Kind, PRIMITIVES, Trial};

/// How many of the first rank are simulated to see if the log can tell them from the truth.
const SIMULATED: usize = 6;

#[derive(Clone, Copy)]
pub struct Verdict {
    /// The first rank has the truth, or a candidate that the log cannot tell from it.
    pub is_first: bool,
    /// The truth itself is in the 95% credible set.
    pub is_credible: bool,
    /// If a candidate scored 0.9 or more, whether it is the truth itself.
    pub sure_is_right: Option<bool>,
    /// The healthy gates above the first broken one. A tie counts half, and unlisted gates come last.
    pub effort: f64,
}

/// A pin goes by its gate.
fn owner(site: &str) -> &str {
    site.rsplit("->").next().unwrap_or(site)
}

/// Whether a candidate names just the broken sites. A wired bridge goes by either net.
fn names(candidate: &[&str], faults: &[Fault]) -> bool {
    let is_named = |fault: &Fault| {
        let other = match &fault.miswiring {
            Some(Miswiring::Bridge(kind, other)) if kind.name() != "from" => other,
            _ => &fault.site,
        };
        [&fault.site, other].iter().any(|site| candidate.contains(&owner(site)))
    };
    candidate.len() == faults.len() && faults.iter().all(is_named)
}

/// The fault of a mode, acting in every test.
fn fault(site: &str, mode: &str) -> Option<Fault> {
    let model = |word: &str| word.split('@').next()?.parse::<FaultModel>().ok();
    Some(match mode.split(' ').collect::<Vec<_>>()[..] {
        ["as", name] => {
            let kind = PRIMITIVES.into_iter().find(|kind| format!("{kind:?}").eq_ignore_ascii_case(name))?;
            Fault::miswired(site, Miswiring::As(kind))
        }
        ["bridge", kind, other] => Fault::miswired(site, Miswiring::Bridge(kind.parse().ok()?, other.into())),
        [pin, word] => Fault::new(pin, model(word)?),
        _ => Fault::new(site, model(mode)?),
    })
}

/// Whether the candidate in its modes gives the same log, when all act in every test and no bit is bad.
fn is_equivalent(row: &DiagnosisRow, trial: &Trial, kind: Kind) -> bool {
    let kind = if matches!(kind, Kind::OneBadBit | Kind::Noisy) { Kind::Values } else { kind };
    let mut truth = trial.faults.clone();
    truth.iter_mut().for_each(|fault| fault.rate = 1.0);
    let faults: Option<Vec<Fault>> =
        row.candidate.iter().zip(&row.modes).map(|(site, mode)| fault(site, mode)).collect();
    faults.is_some_and(|faults| trial.log_of(&faults, kind) == trial.log_of(&truth, kind))
}

fn effort(netlist: &Netlist, rows: &[DiagnosisRow], faults: &[Fault]) -> f64 {
    let mut rank_of = HashMap::new();
    for row in rows {
        row.candidate.iter().for_each(|&gate| _ = rank_of.entry(gate).or_insert(row.rank));
    }
    let rank = |gate: &str| rank_of.get(gate).copied().unwrap_or(usize::MAX);
    let broken: BTreeSet<&str> = faults.iter().map(|fault| owner(&fault.site)).collect();
    let first = broken.iter().map(|gate| rank(gate)).min().unwrap_or(0);
    let healthy = netlist.gates().filter(|gate| !broken.contains(gate)).map(rank);
    healthy.map(|rank| if rank == first { 0.5 } else { f64::from(rank < first) }).sum()
}

impl Verdict {
    pub fn new(netlist: &Netlist, rows: &[DiagnosisRow], trial: &Trial, kind: Kind) -> Verdict {
        let truth = rows.iter().find(|row| names(&row.candidate, &trial.faults));
        let score_above = |rank: usize| rows[..rank - 1].iter().map(|row| row.score).sum::<f64>();
        let mut first_rank = rows.iter().take_while(|row| row.rank == 1).take(SIMULATED);
        Verdict {
            is_first: truth.is_some_and(|row| row.rank == 1) || first_rank.any(|row| is_equivalent(row, trial, kind)),
            is_credible: truth.is_some_and(|row| score_above(row.rank) < 0.95),
            sure_is_right: rows.first().filter(|row| row.score >= 0.9).map(|row| names(&row.candidate, &trial.faults)),
            effort: effort(netlist, rows, &trial.faults),
        }
    }
}
