//! Clocks of every kind against Icarus Verilog, cycle by cycle: without a fault, with one, and from its waveform.
//!
//! `ERRPROP_DESIGNS` asks for more designs.

mod design;

use std::fmt::Write;
use std::path::Path;
use std::process::Command;

use design::{Design, INPUTS, Onset, Part, SLOW, Site};
use errprop::{Fault, FaultModel, InjectOptions, Moment, Patterns, PredictOptions, Sampling};
use rand::RngExt;
use rand::seq::IndexedRandom;

const CYCLES: usize = 24;
const BATCH: u64 = 50;

struct Case {
    seed: u64,
    design: Design,
    inputs: Vec<[bool; 4]>,
    site: Site,
    model: FaultModel,
    start: usize,
}

impl Case {
    fn new(seed: u64) -> Case {
        let mut design = Design::new(seed);
        let rng = &mut design.rng;
        let inputs = (0..CYCLES).map(|_| [rng.random(), rng.random(), rng.random(), rng.random_bool(0.15)]).collect();
        let model = *[FaultModel::Flip, FaultModel::StuckAt0, FaultModel::StuckAt1].choose(rng).unwrap();
        let (site, start) = (design.sites.choose(rng).unwrap().clone(), rng.random_range(1..10));
        Case { seed, design, inputs, site, model, start }
    }

    /// What the testbench does to the faulty copy in a cycle.
    fn tampering(&self, cycle: usize) -> String {
        let name = &self.site.name;
        match (&self.site.part, self.model, cycle.checked_sub(self.start)) {
            // An `always` block would not undo an upset while its reset is held, as a cell does.
            (Part::Register { reset, .. }, FaultModel::Flip, Some(0)) => match reset {
                Some((net, _)) if net == "arst" => format!("if (!arst) bad.{name} = !bad.{name};"),
                Some((net, _)) => format!("if (!bad.{net}) bad.{name} = !bad.{name};"),
                None => format!("bad.{name} = !bad.{name};"),
            },
            (Part::Gate { .. }, FaultModel::Flip, Some(0)) => format!("force bad.{name} = inverse;"),
            (Part::Gate { .. }, FaultModel::Flip, Some(1)) => format!("release bad.{name};"),
            (_, model, Some(0)) => format!("force bad.{name} = {};", u8::from(model == FaultModel::StuckAt1)),
            _ => String::new(),
        }
    }

    fn testbench(&self) -> String {
        let (seed, ports, last) =
            (self.seed, format!("clk, slow, {}", INPUTS.join(", ")), self.design.outputs.len() - 1);
        let mut text = format!(
            "module tb{seed};\nreg {ports};\nwire [0:{last}] right, wrong;\nwire healthy;\nwire inverse = !healthy;\n"
        );
        _ = writeln!(text, "d{seed} good ({ports}, right), bad ({ports}, wrong);");
        if let Part::Gate { kind, pins } = &self.site.part {
            _ = writeln!(text, "{kind} (healthy, bad.{});", pins.join(", bad."));
        }
        _ = writeln!(text, "initial begin\n{{{ports}}} = 6'b100000;");
        // Leaving X makes edges, so the registers get their initial values again, clocks before what they clock.
        for Site { name, part, .. } in &self.design.sites {
            let Part::Register { initial, reset } = part else { continue };
            let value = |copy: &str| match reset {
                Some((net, value)) => format!("{copy}.{net} ? {} : {}", u8::from(*value), u8::from(*initial)),
                None => u8::from(*initial).to_string(),
            };
            _ = writeln!(text, "#20 good.{name} = {}; bad.{name} = {};", value("good"), value("bad"));
        }
        for (cycle, inputs) in self.inputs.iter().enumerate() {
            let at = |onset| if onset == self.site.onset { self.tampering(cycle) } else { String::new() };
            let bits = String::from_iter(inputs.map(|bit| if bit { '1' } else { '0' }));
            _ = writeln!(
                text,
                "#20; {} #20 {{{}}} = 4'b{bits}; {}",
                at(Onset::Before),
                INPUTS.join(", "),
                at(Onset::With)
            );
            _ = writeln!(text, "#20; {} #20 clk = 0; slow = 0;", at(Onset::After));
            _ = writeln!(
                text,
                "#20 $display(\"{seed} %b %b\", right, wrong); #1 clk = 1; slow = {};",
                u8::from(cycle % SLOW == 0)
            );
        }
        text + "end\nendmodule\n"
    }

    /// `printed` has the good and the faulty outputs of each cycle.
    fn compare(&self, printed: &[[&str; 2]], waveform: &Path) {
        let text = self.design.verilog("d");
        let context =
            format!("seed {}, {} {} from cycle {}\n{text}", self.seed, self.site.name, self.model, self.start);
        let netlist = errprop::parse("d.v", &*text).expect(&context);
        let mut patterns = Patterns::new(INPUTS);
        self.inputs.iter().for_each(|vector| patterns.push(vector).unwrap());
        let mut options = InjectOptions::default();
        (options.patterns, options.cycles) = (Some(patterns), Some(CYCLES as u64));
        options.conditions.start = Some(Moment::Cycle(self.start as u64));
        let clocks =
            ["clk".to_owned(), format!("slow={SLOW}")].into_iter().take(1 + usize::from(self.design.has_slow_clock));
        options.conditions.clocks = clocks.map(|clock| clock.parse().unwrap()).collect();
        for (copy, faults) in [vec![], vec![Fault::new(&self.site.name, self.model)]].into_iter().enumerate() {
            options.faults = faults;
            let log = errprop::inject(&netlist, &options).expect(&context);
            let digit = |bit: &Option<bool>| if *bit == Some(true) { '1' } else { '0' };
            let ours: Vec<String> = log.rows().map(|row| row[2 + INPUTS.len()..].iter().map(digit).collect()).collect();
            assert_eq!(ours, Vec::from_iter(printed.iter().map(|both| both[copy])), "copy {copy}, {context}");
        }

        // The injector, on the waveform, from that one start.
        let mut sampling = Sampling::default();
        (sampling.scope, sampling.is_trace) = (Some(format!("tb{}.good", self.seed)), true);
        sampling.clocks = options.conditions.clocks.clone();
        let mut asked = PredictOptions::default();
        asked.patterns = Some(sampling.read(waveform, &netlist).expect(&context));
        (asked.fault_sets, asked.fault_model) = (vec![vec![self.site.name.clone()]], self.model);
        (asked.cycles, asked.per_output, asked.conditions) =
            (Some((CYCLES - self.start) as u32), true, options.conditions);
        let prediction = errprop::predict(&netlist, &asked).expect(&context);
        assert!(
            prediction.values_checked() >= Some(((CYCLES - self.start) * self.design.outputs.len()) as u64),
            "{context}"
        );
        for (bit, output) in netlist.outputs().enumerate() {
            let is_wrong = printed.iter().any(|[good, bad]| good.as_bytes()[bit] != bad.as_bytes()[bit]);
            let epp = prediction.rows().find(|row| row.output == Some(output)).map_or(0.0, |row| row.epp.value());
            assert_eq!(epp, f64::from(is_wrong), "at {output}, {context}");
        }
    }
}

pub fn random_designs_agree_with_icarus() {
    let count: u64 = std::env::var("ERRPROP_DESIGNS").map_or(150, |count| count.parse().unwrap());
    let folder = tempfile::tempdir().unwrap();
    let mut shown = 0;
    for first in (0..count).step_by(BATCH as usize) {
        let cases: Vec<Case> = (first..first + BATCH).map(Case::new).collect();
        let mut text: String =
            cases.iter().map(|case| case.design.verilog(&format!("d{}", case.seed)) + &case.testbench()).collect();
        let dumped: String = cases.iter().map(|case| format!("$dumpvars(1, tb{}.good); ", case.seed)).collect();
        _ = writeln!(text, "module dump; initial begin $dumpfile(\"all.vcd\"); {dumped} end endmodule");
        std::fs::write(folder.path().join("all.v"), text).unwrap();
        let output =
            Command::new("sh").args(["-c", "iverilog all.v && vvp a.out"]).current_dir(&folder).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let printed = String::from_utf8(output.stdout).unwrap();
        for case in &cases {
            let own = printed.lines().filter_map(|line| line.strip_prefix(&format!("{} ", case.seed))?.split_once(' '));
            let own: Vec<[&str; 2]> = own.map(Into::into).collect();
            case.compare(&own, &folder.path().join("all.vcd"));
            shown += u64::from(own.iter().any(|[good, bad]| good != bad));
        }
    }
    assert!(shown > count / 2, "only {shown} faults showed");
}
