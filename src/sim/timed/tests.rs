use proptest::prelude::*;

use super::*;
use crate::index::ids;
use crate::netlist::{Function, GateKind, Netlist, NodeId, generate};
use crate::progress::Progress;
use crate::sim::Run;
use crate::sim::oracle::timed::{caught, exposure, random_delays};
use crate::simd::Level;
use crate::testing::seeded;
use crate::timing::Window;
use crate::workload::{Vectors, substream};

/// The scan outputs, with windows of all kinds and some with a strobe.
fn endpoints(netlist: &Netlist, seed: u64) -> Vec<Endpoint> {
    let endpoint = |output: crate::index::OutputId| {
        let draw = |stream, below: u64| substream(substream(seed, stream), output.0.into()) % below;
        let (setup, length) = if seed.is_multiple_of(2) { (0, 0) } else { (draw(0, 6) as i64, draw(1, 6) as i64) };
        let pins = [2, 3].map(|stream| NodeId::new(draw(stream, netlist.node_count() as u64) as usize));
        Endpoint {
            node: netlist.scan_outputs()[output].node,
            output: Some(output),
            window: Window { setup, hold: length - setup },
            strobe: (draw(4, 5) == 0).then(|| (Function::primitive(GateKind::Or, 2), pins.to_vec())),
        }
    };
    ids(netlist.scan_outputs().len()).map(endpoint).collect()
}

proptest! {
    #![proptest_config(seeded(80))]

    #[test]
    fn equals_the_plain_simulator(seed: u64, gates in 1..32_usize, short in 1..9_i64, long in 9..30_i64, period in 10..90_i64) {
        let netlist = generate::random(seed, 3, 1, gates);
        let (delays, endpoints) = (random_delays(&netlist, seed), endpoints(&netlist, seed));
        let (sites, widths) = (Vec::from_iter(netlist.gate_nodes()), [long, short]);
        // Two blocks, the second of them partial.
        let (vectors, count) = (Vectors::Random { seed, probabilities: &[] }, 2048 + 70);
        let mut times_drawn = [0; 16];
        for vector in 0..count {
            let bit = |input| (vectors.column_word(input, vector / 64) >> (vector % 64) & 1) << input;
            times_drawn[(0..4).map(bit).sum::<u64>() as usize] += 1;
        }
        let mut expected = Vec::new();
        for strike in sites.iter().flat_map(|&site| widths.map(|width| (site, width))) {
            let mut moments = Moments::default();
            for (vector, times) in times_drawn.into_iter().enumerate() {
                let inputs = [0, 1, 2, 3].map(|input| vector >> input & 1 == 1);
                let length = caught(&exposure(&netlist, &delays, &endpoints, &inputs, strike)).values().sum::<i64>().min(period);
                moments.add(Moments { sum: (times * length) as f64, squares: (times * length * length) as f64 });
            }
            expected.push(moments);
        }

        let (circuit, progress, levels) = (Circuit::new(&netlist, &delays, &endpoints), Progress::new(), Level::available());
        let mut run = Run::new(vectors, 0..count, &progress);
        run.tuning.level = levels[seed as usize % levels.len()];
        for most_shared_changes in [usize::MAX, 4] {
            let strikes = Strikes { most_shared_changes, ..Strikes::new(&circuit, &sites, &widths, period) };
            prop_assert_eq!(&strikes.count(&run).unwrap(), &expected);
        }
    }
}
