//! The engine of `simulation` against `inject`, which rewires and evaluates the netlist itself.

use proptest::prelude::*;

use super::scan::{MARGIN, Scan, Scope};
use crate::diagnosis::defect::{Defect, Mode};
use crate::diagnosis::evidence::sites::Sites;
use crate::diagnosis::evidence::{Circuit, Evidence};
use crate::diagnosis::score::context::{Context, Problem};
use crate::diagnosis::score::prior::Prior;
use crate::diagnosis::score::replay::DefectScorer;
use crate::diagnosis::{Behaviour, DiagnoseOptions, Fault, InjectOptions, Log, diagnose, inject};
use crate::error::{Error, ErrorKind};
use crate::fault::{Bridge, Effect, FaultModel, FaultSite, Miswiring, Pin, replacements};
use crate::harness::Harness;
use crate::netlist::{Netlist, generate};
use crate::sim::Spreading;
use crate::testing::seeded;
use crate::workload::log::Column;
use crate::workload::substream;

/// Runs `check` on all that `simulation` makes of a log.
fn with_engine<T>(netlist: &Netlist, log: &Log, check: impl FnOnce(&Context, &Prior) -> T) -> T {
    let (circuit, pins) = (Circuit::new(netlist), Pin::all(netlist));
    let evidence = Evidence::new(&circuit, log, Spreading::ByValue).unwrap();
    let harness = Harness::new(netlist, pins.iter().copied().map(FaultSite::Pin));
    let sites = Sites::new(netlist, &harness, &pins);
    let problem = Problem::new(&evidence, &sites);
    check(&Context::new(&problem, Vec::new()).unwrap(), &Prior::new(&sites, evidence.bits(), &Default::default()))
}

/// Every defect, with or without loops.
fn defects(sites: &Sites) -> Vec<Defect> {
    let mut all = Vec::new();
    for node in sites.circuit.logic.nodes().filter(|&node| sites.at[node].is_some()) {
        let mut modes = vec![Mode::Lasting(Effect::Stuck(false)), Mode::Lasting(Effect::Stuck(true))];
        if sites.site(node).pin.is_none() {
            modes.extend([Mode::Lasting(Effect::Flip), Mode::Random]);
            modes.extend([Effect::Stuck(false), Effect::Stuck(true), Effect::Flip].map(Mode::Intermittent));
            let function = sites.circuit.netlist.function(sites.site(node).owner);
            modes.extend(function.into_iter().flat_map(replacements).map(Mode::As));
            let others = sites.nets.iter().filter(|&&other| other != node);
            modes.extend(others.flat_map(|&other| Bridge::ALL.map(|kind| Mode::Bridge(kind, other))));
        }
        all.extend(modes.into_iter().map(|mode| Defect { node, mode }).filter(|&defect| defect.canonical() == defect));
    }
    all
}

/// One that acts by chance does so in a third of the tests.
fn fault(netlist: &Netlist, sites: &Sites, defect: Defect) -> Fault {
    let name = |node| {
        let site = sites.site(node);
        site.pin.map_or(netlist.name_of(site.owner).to_owned(), |pin| pin.name(netlist))
    };
    let plain = |effect| Fault::new(name(defect.node), Behaviour::with(effect).fault_model());
    match defect.mode {
        Mode::Lasting(effect) => plain(effect),
        Mode::Intermittent(effect) => Fault { rate: 0.3, ..plain(effect) },
        Mode::Random => Fault { rate: 0.3, ..plain(Effect::Flip) },
        Mode::As(kind) => Fault::miswired(name(defect.node), Miswiring::As(kind)),
        Mode::Bridge(kind, other) => Fault::miswired(name(defect.node), Miswiring::Bridge(kind, name(other))),
    }
}

/// Random defects, of which half are bridges, and their faults.
fn draw(netlist: &Netlist, seed: u64, count: u64) -> (Vec<Defect>, Vec<Fault>) {
    with_engine(netlist, &inject(netlist, &Default::default()).unwrap(), |healthy, _| {
        let sites = healthy.problem.sites;
        let (bridges, others): (Vec<_>, _) =
            defects(sites).into_iter().partition(|it| matches!(it.mode, Mode::Bridge(..)));
        let pick = |stream| {
            let kind = if substream(!seed, stream) & 1 == 0 && !bridges.is_empty() { &bridges } else { &others };
            kind[substream(seed, stream) as usize % kind.len()]
        };
        let drawn: Vec<Defect> = (0..count).map(pick).collect();
        let faults = drawn.iter().map(|&defect| fault(netlist, sites, defect)).collect();
        (drawn, faults)
    })
}

/// The log, or `None` if the drawn faults cannot be injected, for one of the only two reasons that are right.
fn injected(netlist: &Netlist, options: &InjectOptions) -> Option<Log> {
    let check = |error: &Error| {
        let is_expected = match error.kind() {
            ErrorKind::Input => error.message().starts_with("a bridge closes a loop"),
            ErrorKind::Options => options.faults.len() > 1 && error.message().ends_with("has two faults"),
            _ => false,
        };
        assert!(is_expected, "{error}");
    };
    inject(netlist, options).inspect_err(check).ok()
}

fn as_go_no_go(mut log: Log) -> Log {
    let mut fails = vec![0; log.tests.div_ceil(64)];
    for column in &mut log.outputs {
        fails.iter_mut().zip(&mut column.ones).for_each(|(any, word)| *any |= std::mem::take(word));
    }
    Log { verdicts: Some(Column::full("result", fails, log.tests)), ..log }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn a_replay_of_the_true_defects_gives_the_log(seed: u64, count in 1..4_u64, vectors in 1..700_u64) {
        let netlist = generate::random(seed, 5, 2, 14);
        let (truth, faults) = draw(&netlist, seed, count);
        let log = injected(&netlist, &InjectOptions { faults, vectors, seed, ..Default::default() });
        if let (Some(log), 0..=1) = (log, truth.iter().filter(|defect| defect.mode.is_by_chance()).count()) {
            let fit = with_engine(&netlist, &log, |healthy, prior| DefectScorer::new(healthy, prior).fit(&truth));
            assert_eq!(fit.unwrap().unwrap().mismatches, 0);
        }
    }

    #[test]
    fn a_scan_proposes_just_the_defects_that_weigh_most(
        seed: u64,
        count in 1..3_u64,
        vectors in prop::sample::select(vec![3, 40, 600]),
        is_go_no_go: bool,
        has_context: bool,
    ) {
        let netlist = generate::random(seed, 4, 1, 9);
        let tests = InjectOptions { vectors, seed, pass_fail: true, noise: 0.002, ..Default::default() };
        let Some(log) = injected(&netlist, &InjectOptions { faults: draw(&netlist, seed, count).1, ..tests }) else { return Ok(()) };
        with_engine(&netlist, &if is_go_no_go { as_go_no_go(log) } else { log }, |healthy, prior| {
            let (sites, mut replay) = (healthy.problem.sites, DefectScorer::new(healthy, prior));
            let node = sites.nets[seed as usize % sites.nets.len()];
            let taken = Vec::from_iter(has_context.then_some(Defect { node, mode: Mode::Lasting(Effect::Stuck(true)) }));
            let before = replay.fit(&taken).unwrap().unwrap();
            let context = Context::new(healthy.problem, before.forces).unwrap();
            let proposals = Scan::new(&context, &taken, prior, Scope::Any).run(&Default::default()).unwrap();
            let best = proposals.first().map_or(f64::MIN, |best| best.weight).max(if has_context { 0.0 } else { f64::MIN });

            let owner = |defect: Defect| sites.site(defect.node).owner.index();
            for defect in defects(sites).into_iter().filter(|it| it.ends().all(|end| taken.iter().all(|&own| owner(own) != owner(end)))) {
                let Some(fit) = replay.fit(&[&taken[..], &[defect]].concat()).unwrap() else { continue };
                let weight = fit.weight - before.weight;
                if let Some(proposal) = proposals.iter().find(|proposal| proposal.defect == defect) {
                    assert!( (proposal.weight - weight).abs() < 1e-6, "{defect:?}");
                } else if weight > best - MARGIN + 1e-6 && fit.mismatches < before.mismatches {
                    let is_lasting = defect.mode.is_by_chance() && fit.chances[taken.len()].idle == 0;
                    let faults = vec![fault(&netlist, sites, defect)];
                    let is_loop = injected(&netlist, &InjectOptions { faults, ..Default::default() }).is_none();

                    assert!(is_lasting || is_loop , "{defect:?} is missed");
                }
            }
        });
    }

    #[test]
    fn whatever_an_x_input_was_the_true_fault_fits(seed: u64, site in 0..20_usize) {
        let netlist = generate::random(seed, 6, 1, 20);
        let gate = netlist.gate_nodes().nth(site % netlist.gates().count()).unwrap();
        let faults = vec![Fault::new(netlist.name_of(gate), FaultModel::StuckAt0)];
        let mut log = inject(&netlist, &InjectOptions { faults, seed, ..Default::default() }).unwrap();
        for (column, stream) in log.inputs.iter_mut().flatten().zip(0..) {
            let open = (0..log.tests).filter(|&test| substream(substream(seed, stream), test as u64).is_multiple_of(6));
            open.for_each(|test| column.set(test, None));
        }
        with_engine(&netlist, &log, |healthy, prior| {
            let node = healthy.problem.sites.circuit.lowered(gate);
            let truth = Vec::from_iter(node.map(|node| Defect { node, mode: Mode::Lasting(Effect::Stuck(false)) }));
            assert_eq!(DefectScorer::new(healthy, prior).fit(&truth).unwrap().unwrap().mismatches, 0);
        });
        let options = DiagnoseOptions { method: Some(crate::Ranking::Consistency), ..Default::default() };
        let group = diagnose(&netlist, &log, &options).unwrap();
        assert!(group.failures == 0 || group.rows().any(|row| row.candidate == [netlist.name_of(gate)]));
    }
}
