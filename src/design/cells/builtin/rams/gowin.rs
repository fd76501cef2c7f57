//! Gowin's RAMs.

use super::block::{self, BlockPort, Read, Reset, Stage, WhileWriting, Write, enables_in_address, interleaved};
use super::builder::Builder;
use crate::source::Outcome;

/// `SP` has one port, `DP` two, and `SDP` one that writes and one that reads. With `X9` each byte has a ninth bit.
/// With a last `B` each port is selected by itself, and a port of `SDP` has no write enable.
pub(super) fn block(ram: &mut Builder, name: &str) -> Outcome<()> {
    let (has_parity, is_newer) = (name.contains("X9"), name.ends_with('B'));
    let (is_single, is_dual) = (name.starts_with("SP"), name.starts_with("DP"));
    let row_bits = if has_parity { 288 } else { 256 };
    let mut contents =
        (0..64).map(|row| ram.bits(&format!("INIT_RAM_{row:02X}"), row_bits)).collect::<Outcome<Vec<_>>>()?.concat();
    if !has_parity {
        contents = interleaved(64 * 288, &contents, &[None; 64 * 32]);
    }
    let widths = &(if has_parity { &[36, 18, 9][..] } else { &[32, 16, 8, 4, 2, 1] })[usize::from(is_dual)..];
    let is_at_once = ram.parameters.word("RESET_MODE", &["SYNC", "ASYNC"])? == 1;

    let (mut ports, mut output_pins) = (Vec::new(), Vec::new());
    for (at, letter) in if is_single { &[""][..] } else { &["A", "B"] }.iter().enumerate() {
        let (can_write, can_read) = (is_dual || at == 0, is_single || is_dual || at == 1);
        let own_if = |is_own: bool, name: &str, end: &str| format!("{name}{}", if is_own { end } else { "" });
        let (number, underscored) = (at.to_string(), format!("_{at}"));
        let width = ram.number(&own_if(!is_single, "BIT_WIDTH", &underscored), widths)?;
        let mode = ram.number(&own_if(is_dual, "WRITE_MODE", &number), &[0, 1, 2])?;
        let is_pipelined = ram.number(&own_if(is_dual, "READ_MODE", &number), &[0, 1])? == 1;
        let selected_by = ram.number(&own_if(is_newer, "BLK_SEL", &underscored), &[0, 1, 2, 3, 4, 5, 6, 7])?;
        let selects = ram.inputs_or(&own_if(is_newer, "BLKSEL", letter), 3, Some(false));
        let [enable, writes, reset] = [("CE", true), ("WRE", !can_read), ("RESET", false)]
            .map(|(pin, open)| ram.input(&format!("{pin}{letter}"), open));
        let (enable, address) = (ram.decoded(enable, &selects, selected_by), ram.inputs(&format!("AD{letter}"), 14));

        let stores = ram.all([(enable, true), (writes, true)]);
        let write = can_write.then(|| Write {
            data: ram.inputs(&own_if(is_dual, "DI", letter), widths[0])[..width].to_vec(),
            enables: enables_in_address(ram, stores, &address, width),
        });
        let reset = if is_at_once { Reset::AtOnce(reset) } else { Reset::AtEdge(reset) };
        let enable = if mode == 0 { ram.all([(enable, true), (writes, false)]) } else { enable };
        let mut stages = vec![
            Stage { name: ["latch_a", "latch_b"][at], enable, reset },
            Stage {
                name: ["register_a", "register_b"][at],
                enable: ram.input(&own_if(is_dual, "OCE", letter), true),
                reset,
            },
        ];
        stages.truncate(1 + usize::from(is_pipelined));
        let (mode, zeros) =
            ([WhileWriting::Unchanged, WhileWriting::New, WhileWriting::Old][mode], vec![Some(false); width]);
        let read = can_read.then(|| Read { mode, stages, initial: zeros.clone(), reset_to: zeros });
        ports.push(BlockPort { clock: ram.clock(&format!("CLK{letter}"), false), address, write, read });
        output_pins.push(can_read.then(|| own_if(is_dual, "DO", letter)));
    }
    for (values, pin) in block::build(ram, &contents, &ports).iter().zip(output_pins) {
        pin.inspect(|pin| ram.output(pin, widths[0], values));
    }
    Ok(())
}

/// Sixteen words of as many bits as the name ends in. `SDP` reads at an address of its own.
pub(super) fn distributed(ram: &mut Builder, name: &str) -> Outcome<()> {
    let width: usize = name[name.len() - 1..].parse().expect("the names end in a digit");
    let columns = (0..width).map(|bit| ram.bits(&format!("INIT_{bit}"), 16)).collect::<Outcome<Vec<_>>>()?;
    let [written, read] = if name.contains("SDP") { ["WAD", "RAD"] } else { ["AD"; 2] }.map(|pin| ram.inputs(pin, 4));
    let (clock, data, enable) = (ram.clock("CLK", false), ram.inputs("DI", width), ram.input("WRE", false));
    ram.memory("mem", 16, width, (0..16 * width).map(|at| columns[at % width][at / width]));
    ram.write(clock, &written, &data, &[enable]);
    let word = ram.read(&read);
    ram.output("DO", width, &word);
    Ok(())
}
