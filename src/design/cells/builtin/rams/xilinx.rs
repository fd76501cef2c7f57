//! The RAMs of Xilinx's 7 series and UltraScale.

use super::block::{self, BlockPort, Read, Reset, Stage, WhileWriting, Write, interleaved};
use super::builder::{Builder, Register};
use crate::design::Bit;
use crate::source::Outcome;

/// The clock, enable, reset, register enable, register reset, address and write enables of ports A and B.
const CONTROLS: [[&str; 7]; 2] = [
    ["CLKARDCLK", "ENARDEN", "RSTRAMARSTRAM", "REGCEAREGCE", "RSTREGARSTREG", "ADDRARDADDR", "WEA"],
    ["CLKBWRCLK", "ENBWREN", "RSTRAMB", "REGCEB", "RSTREGB", "ADDRBWRADDR", "WEBWE"],
];
/// The data and parity inputs and outputs of both ports, in the 7 series and in UltraScale.
const DATA: [[[&str; 4]; 2]; 2] = [
    [["DIADI", "DIPADIP", "DOADO", "DOPADOP"], ["DIBDI", "DIPBDIP", "DOBDO", "DOPBDOP"]],
    [["DINADIN", "DINPADINP", "DOUTADOUT", "DOUTPADOUTP"], ["DINBDIN", "DINPBDINP", "DOUTBDOUT", "DOUTPBDOUTP"]],
];
const STAGES: [[&str; 2]; 2] = [["latch_a", "register_a"], ["latch_b", "register_b"]];

fn is_inverted(ram: &mut Builder, pin: &str) -> Outcome<bool> {
    Ok(ram.number(&format!("IS_{pin}_INVERTED"), &[0, 1])? == 1)
}

/// Whether a pin is at its active level. An open one is not.
fn active(ram: &mut Builder, pin: &str) -> Outcome<Bit> {
    let inverted = is_inverted(ram, pin)?;
    let level = ram.input(pin, inverted);
    Ok(ram.all([(level, !inverted)]))
}

/// The value of `INIT_A` or the like for a port of that width. Its parity bits stand above all its data bits.
fn output_value(ram: &mut Builder, name: &str, width: usize) -> Outcome<Vec<Option<bool>>> {
    let bits = ram.bits(name, 36)?;
    Ok(interleaved(width, &bits, &bits[width / 9 * 8..]))
}

pub(super) fn block(ram: &mut Builder, name: &str) -> Outcome<()> {
    // A port has so many bytes, unless it also takes the pins of the other.
    let (bytes, is_ultra) = (if name.starts_with("RAMB36") { 4 } else { 2 }, name.ends_with('2'));
    let (pins, address_bits) = (DATA[usize::from(is_ultra)], 13 + bytes / 2);
    ram.only("EN_ECC_READ EN_ECC_WRITE EN_ECC_PIPE ENADDRENA ENADDRENB", "FALSE")?;
    ram.only("INIT_FILE CASCADE_ORDER_A CASCADE_ORDER_B", "NONE")?;
    ram.ignore(
        "RDADDR_COLLISION_HWCONFIG SIM_COLLISION_CHECK CLOCK_DOMAINS RDADDRCHANGEA RDADDRCHANGEB SLEEP_ASYNC",
        "INJECT?BITERR CASDI* CASDOMUX* CASIN?BITERR CASOREGIMUX* ADDREN? ECCPIPECE",
    )?;
    ram.idle_outputs("?BITERR ECCPARITY RDADDRECC CASDOUT* CASOUT?BITERR");
    let (mut data, mut parity) = (Vec::new(), Vec::new());
    for row in 0..32 * bytes {
        data.extend(ram.bits(&format!("INIT_{row:02X}"), 256)?);
        parity.extend(if row < 4 * bytes { ram.bits(&format!("INITP_{row:02X}"), 256)? } else { Vec::new() });
    }
    let contents = interleaved(data.len() + parity.len(), &data, &parity);

    let is_simple = ram.parameters.word("RAM_MODE", &["TDP", "SDP"])? == 1 || is_ultra;
    let widths = |is_double: bool| {
        Vec::from_iter([0, 1, 2, 4, 9, 18, 36, 72].into_iter().filter(|&own| own <= (9 * bytes) << u8::from(is_double)))
    };
    let inputs = pins.map(|[data, parity, ..]| [ram.inputs(data, 8 * bytes), ram.inputs(parity, bytes)]);
    let (mut ports, mut cascades) = (Vec::new(), Vec::new());
    for (at, letter) in ["A", "B"].into_iter().enumerate() {
        let [clock, enable, reset, register_enable, register_reset, address, write_enables] = CONTROLS[at];
        let reads = ram.number(&format!("READ_WIDTH_{letter}"), &widths(is_simple && at == 0))?;
        let writes = ram.number(&format!("WRITE_WIDTH_{letter}"), &widths(is_simple && at == 1))?;
        let mode = ram.parameters.word(&format!("WRITE_MODE_{letter}"), &["WRITE_FIRST", "READ_FIRST", "NO_CHANGE"])?;
        let mode = [WhileWriting::New, WhileWriting::Old, WhileWriting::Unchanged][mode];
        let extension = ram.parameters.word(&format!("RAM_EXTENSION_{letter}"), &["NONE", "LOWER", "UPPER"])?;
        let has_register = ram.number(&format!("DO{letter}_REG"), if is_ultra { &[1, 0] } else { &[0, 1] })? == 1;
        if extension > 0 && (has_register || mode == WhileWriting::Unchanged || reads.max(writes) > 1 || bytes < 4) {
            let what = "a cascade of more than one bit, with an output register or with NO_CHANGE";
            return ram.unsupported(&format!("RAM_EXTENSION_{letter}"), what);
        }
        let (inverted, enable, sleeps) = (is_inverted(ram, clock)?, active(ram, enable)?, ram.input("SLEEP", false));
        let (clock, enable) = (ram.clock(clock, inverted), ram.all([(enable, true), (sleeps, false)]));
        let mut address = ram.inputs(address, address_bits + usize::from(bytes == 4 && !is_ultra));
        let half = address.split_off(address_bits);

        let is_addressed = if extension > 0 { ram.decoded(enable, &half, extension - 1) } else { enable };
        let enables = ram.inputs_or(write_enables, bytes << at, Some(false));
        let enables =
            enables[..(writes / 9).max(1)].iter().map(|&own| ram.all([(is_addressed, true), (own, true)])).collect();
        let [data, parity] = [0, 1].map(|kind| {
            if writes > 9 * bytes {
                [&inputs[0][kind][..], &inputs[1][kind]].concat()
            } else {
                inputs[at][kind].clone()
            }
        });
        let write = (writes > 0).then(|| Write { data: interleaved(writes, &data, &parity), enables });

        let needs_enable = ram.parameters.word(&format!("RSTREG_PRIORITY_{letter}"), &["RSTREG", "REGCE"])? == 1;
        let second = if needs_enable { Reset::Enabled } else { Reset::AtEdge }(active(ram, register_reset)?);
        let mut stages = vec![
            Stage { name: STAGES[at][0], enable, reset: Reset::Enabled(active(ram, reset)?) },
            Stage { name: STAGES[at][1], enable: ram.input(register_enable, false), reset: second },
        ];
        stages.truncate(1 + usize::from(has_register));
        let mut value = |kind: &str| {
            let upper = output_value(ram, &format!("{kind}_B"), reads.saturating_sub(9 * bytes))?;
            output_value(ram, &format!("{kind}_{letter}"), reads.min(9 * bytes)).map(|lower| [lower, upper].concat())
        };
        let (initial, reset_to) = (value("INIT")?, value("SRVAL")?);
        cascades.push(clock.filter(|_| extension == 2).map(|clock| (clock, enable, half)));
        ports.push(BlockPort {
            clock,
            address,
            write,
            read: (reads > 0).then_some(Read { mode, stages, initial, reset_to }),
        });
    }
    // A port of twice the width leaves the other none of its pins.
    if ports[0].read.as_ref().is_some_and(|read| read.initial.len() > 9 * bytes) {
        ports[1].read = None;
    }
    if ports[1].write.as_ref().is_some_and(|write| write.data.len() > 9 * bytes) {
        ports[0].write = None;
    }

    let mut outputs = block::build(ram, &contents, &ports);
    if outputs[0].len() > 9 * bytes {
        outputs[1] = outputs[0].split_off(9 * bytes);
    }
    for (at, (mut values, letter)) in outputs.into_iter().zip(["A", "B"]).enumerate() {
        ram.output(&format!("CASCADEOUT{letter}"), 1, &values);
        let lower = ram.inputs(&format!("CASCADEIN{letter}"), 1)[0];
        if let Some(((clock, enable, half), own)) = cascades[at].take().zip(values.first_mut()) {
            let name = ["is_upper_a", "is_upper_b"][at];
            let is_upper =
                ram.register(Register { name, clock, enable, data: &half, initial: &[Some(true)], clear: None });
            *own = ram.choose(&is_upper, &[lower, *own]);
        }
        let part = |is_parity: bool| {
            Vec::from_iter((0..values.len()).filter(|at| (at % 9 == 8) == is_parity).map(|at| values[at]))
        };
        ram.output(pins[at][2], 8 * bytes, &part(false));
        ram.output(pins[at][3], bytes, &part(true));
    }
    Ok(())
}

/// `RAM`, the number of words, `X1`, and `S` for one port or `D` for a second that reads. `_1` has the falling edge.
pub(super) fn one_bit(ram: &mut Builder, name: &str) -> Outcome<()> {
    let (words, kind) = name["RAM".len()..].split_once("X1").expect("the names have that form");
    let words: usize = words.parse().expect("the names have that form");
    let (inverted, initial) = (is_inverted(ram, "WCLK")? != kind.ends_with("_1"), ram.bits("INIT", words)?);
    let (clock, address) = (ram.clock("WCLK", inverted), ram.inputs("A", words.ilog2() as usize));
    let (data, enable) = (ram.inputs("D", 1), ram.input("WE", false));
    ram.memory("mem", words, 1, initial);
    ram.write(clock, &address, &data, &[enable]);
    let word = ram.read(&address);
    ram.output(if kind.starts_with('D') { "SPO" } else { "O" }, 1, &word);
    if kind.starts_with('D') {
        let address = ram.inputs("DPRA", address.len());
        let word = ram.read(&address);
        ram.output("DPO", 1, &word);
    }
    Ok(())
}

/// Four or eight memories, each read at an address of its own. All are written at that of the last.
pub(super) fn banked(ram: &mut Builder, name: &str) -> Outcome<()> {
    let (letters, width) =
        (if name.ends_with('M') { "ABCD" } else { "ABCDEFGH" }, if name.starts_with("RAM32") { 2 } else { 1 });
    let (inverted, address_bits) = (is_inverted(ram, "WCLK")?, 7 - width);
    let (clock, enable) = (ram.clock("WCLK", inverted), ram.input("WE", false));
    let written = ram.inputs(&format!("ADDR{}", &letters[letters.len() - 1..]), address_bits);
    for letter in letters.chars() {
        let initial = ram.bits(&format!("INIT_{letter}"), 64)?;
        let (address, data) =
            (ram.inputs(&format!("ADDR{letter}"), address_bits), ram.inputs(&format!("DI{letter}"), width));
        ram.memory(&format!("mem_{}", letter.to_ascii_lowercase()), 64 / width, width, initial);
        ram.write(clock, &written, &data, &[enable]);
        let word = ram.read(&address);
        ram.output(&format!("DO{letter}"), width, &word);
    }
    Ok(())
}
