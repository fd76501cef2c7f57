//! The kernels on generated circuits: `cargo bench --bench kernels --features internals`.

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use errprop::internals::{floors, generate};
use errprop::{Method, PredictOptions, predict};

const VECTORS: u64 = 1 << 18;

fn fault_free(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("fault-free");
    group.throughput(Throughput::Elements(VECTORS));
    for (name, floor) in floors(&generate::multiplier(16), true) {
        group.bench_function(name, |bencher| bencher.iter(|| floor(VECTORS)));
    }
}

fn analyses(criterion: &mut Criterion) {
    for netlist in
        [generate::multiplier(16), generate::adder(64), generate::parity(1024), generate::random(1, 100, 0, 3000)]
    {
        let mut group = criterion.benchmark_group(netlist.name());
        let pair: Vec<String> = netlist.gates().step_by(50).take(2).map(String::from).collect();
        for (name, method, per_output, fault_sets) in [
            ("any-output", Method::MonteCarlo, false, vec![]),
            ("per-output", Method::MonteCarlo, true, vec![]),
            ("fault-pair", Method::MonteCarlo, true, vec![pair]),
            ("model", Method::Deterministic, false, vec![]),
        ] {
            let mut options = PredictOptions::default();
            (options.method, options.per_output, options.fault_sets, options.vectors) =
                (method, per_output, fault_sets, VECTORS);
            group.bench_function(name, |bencher| bencher.iter(|| predict(&netlist, &options).unwrap()));
        }
    }
}

criterion_group!(benches, fault_free, analyses);
criterion_main!(benches);
