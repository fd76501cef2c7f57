//! The RAMs of Lattice's ECP5 and iCE40.

use super::block::{self, BlockPort, Read, Reset, Stage, WhileWriting, Write, enables_in_address};
use super::builder::{Builder, Register};
use crate::source::Outcome;
use crate::stats::Assumed;

/// A parameter of so many bits, which may also be a text such as `"0x00ff"` with a digit for each four of them.
fn hexadecimal(ram: &mut Builder, name: &str, width: usize) -> Outcome<Vec<Option<bool>>> {
    let mut bits = ram.bits(name, 2 * width + 16)?;
    let letter =
        |bits: &[Option<bool>]| bits.iter().rev().fold(0, |byte, &bit| byte << 1 | u8::from(bit == Some(true)));
    if !bits[width..].contains(&Some(true)) {
        bits.truncate(width);
        return Ok(bits);
    }
    let text = Vec::from_iter(bits.chunks(8).map(letter));
    let digits = text
        .strip_suffix(b"x0")
        .and_then(|digits| Option::<Vec<_>>::from_iter(digits.iter().map(|&own| char::from(own).to_digit(16))));
    match digits {
        Some(digits) => {
            Ok(digits.into_iter().flat_map(|digit| (0..4).map(move |at| Some(digit >> at & 1 == 1))).collect())
        }
        None => ram.unsupported(name, &format!("a value of `{name}` that has not {width} bits")),
    }
}

/// With 36 bits, port A only writes and port B only reads. Each then takes the data pins of both.
pub(super) fn ecp5_block(ram: &mut Builder, _: &str) -> Outcome<()> {
    ram.only("REGMODE_A REGMODE_B", "NOREG")?;
    ram.only("CSDECODE_A CSDECODE_B", "0b000")?;
    ram.only("INIT_DATA", "STATIC")?;
    ram.ignore("GSR ASYNC_RESET_RELEASE", "OCEA OCEB")?;
    let mut contents = Vec::new();
    for row in 0..64 {
        // Each 18 bits take five digits.
        contents.extend(hexadecimal(ram, &format!("INITVAL_{row:02X}"), 320)?.chunks(20).flat_map(|own| &own[..18]));
    }
    let is_at_once = ram.parameters.word("RESETMODE", &["SYNC", "ASYNC"])? == 1;
    let widths =
        [ram.number("DATA_WIDTH_A", &[18, 1, 2, 4, 9, 36])?, ram.number("DATA_WIDTH_B", &[18, 1, 2, 4, 9, 36])?];
    let (inputs, mut ports) = ([ram.inputs("DIA", 18), ram.inputs("DIB", 18)].concat(), Vec::new());
    for (at, letter) in ["A", "B"].into_iter().enumerate() {
        let (width, clock) = (widths[at], format!("CLK{letter}"));
        let inverted = ram.parameters.word(&format!("{clock}MUX"), &[&clock, "INV"])? == 1;
        let mode =
            ram.parameters.word(&format!("WRITEMODE_{letter}"), &["NORMAL", "WRITETHROUGH", "READBEFOREWRITE"])?;
        let [enable, writes, reset] =
            [("CE", true), ("WE", false), ("RST", false)].map(|(pin, open)| ram.input(&format!("{pin}{letter}"), open));
        let (selects, address) =
            (ram.inputs_or(&format!("CS{letter}"), 3, Some(false)), ram.inputs(&format!("AD{letter}"), 14));
        let enable = ram.decoded(enable, &selects, 0);
        // A reset that waits for the edge also holds off a write.
        let writes =
            ram.all([(enable, true), (writes, true)].into_iter().chain((!is_at_once).then_some((reset, false))));
        let write = (at == 0 || !widths.contains(&36)).then(|| Write {
            data: inputs[18 * at..][..width].to_vec(),
            enables: enables_in_address(ram, writes, &address, width),
        });
        let reset = if is_at_once { Reset::AtOnce(reset) } else { Reset::AtEdge(reset) };
        let read = (at == 1 || !widths.contains(&36)).then(|| Read {
            mode: [WhileWriting::Unchanged, WhileWriting::New, WhileWriting::Old][mode],
            stages: vec![Stage { name: ["latch_a", "latch_b"][at], enable, reset }],
            initial: vec![Some(false); width],
            reset_to: vec![Some(false); width],
        });
        ports.push(BlockPort { clock: ram.clock(&clock, inverted), address, write, read });
    }
    let mut outputs = block::build(ram, &contents, &ports);
    if widths[1] == 36 {
        outputs[0] = outputs[1].drain(..18).collect();
    }
    ram.output("DOA", 18, &outputs[0]);
    ram.output("DOB", 18, &outputs[1]);
    Ok(())
}

pub(super) fn ecp5_distributed(ram: &mut Builder, _: &str) -> Outcome<()> {
    let (inverted, initial) = (ram.parameters.word("WCKMUX", &["WCK", "INV"])? == 1, hexadecimal(ram, "INITVAL", 64)?);
    let (pin, clock) = (ram.input("WRE", false), ram.clock("WCK", inverted));
    let enable = match ram.parameters.word("WREMUX", &["WRE", "INV", "0", "1"])? {
        choice @ 0..2 => ram.all([(pin, choice == 0)]),
        choice => ram.constant(Some(choice == 3)),
    };
    let [written, data, read] = ["WAD", "DI", "RAD"].map(|name| ram.inputs(name, 4));
    ram.memory("mem", 16, 4, initial);
    ram.write(clock, &written, &data, &[enable]);
    let word = ram.read(&read);
    ram.output("DO", 4, &word);
    Ok(())
}

/// It always has 256 words of 16 bits. In mode `m` the high bits of an address pick one of each `2^m` adjacent bits.
pub(super) fn ice40_block(ram: &mut Builder, name: &str) -> Outcome<()> {
    /// By mode: which of those adjacent pins carries the bit.
    const PIN: [usize; 4] = [0, 0, 1, 3];
    ram.only("INIT_FILE", "")?;
    let rows = (0..16).map(|row| ram.bits(&format!("INIT_{row:X}"), 256)).collect::<Outcome<Vec<_>>>()?;
    ram.memory("mem", 256, 16, rows.concat());
    let mut port = |letter: char, mode: &str| {
        let inverted = name["SB_RAM40_4K".len()..].contains(letter);
        let clock = ram.clock(&format!("{letter}CLK{}", if inverted { "N" } else { "" }), inverted);
        let pins = [(ram.input(&format!("{letter}CLKE"), true), true), (ram.input(&format!("{letter}E"), false), true)];
        ram.number(mode, &[0, 1, 2, 3])
            .map(|mode| (clock, ram.all(pins), ram.inputs(&format!("{letter}ADDR"), 11), mode))
    };
    let (writing, reading) = (port('W', "WRITE_MODE")?, port('R', "READ_MODE")?);

    let ((clock, enable, address, mode), pins, mask) =
        (writing, ram.inputs("WDATA", 16), ram.inputs_or("MASK", 16, Some(false)));
    let data = Vec::from_iter((0..16).map(|bit| pins[(bit >> mode << mode) + PIN[mode]]));
    let of_bit = |bit: usize| {
        if mode == 0 {
            ram.decoded(enable, &mask[bit..=bit], 0)
        } else {
            ram.decoded(enable, &address[8..8 + mode], bit)
        }
    };
    let enables = Vec::from_iter((0..16).map(of_bit));
    ram.write(clock, &address[..8], &data, &enables);

    let (clock, enable, address, mode) = reading;
    let word = ram.read(&address[..8]);
    let data = Vec::from_iter(word.chunks(1 << mode).map(|adjacent| ram.choose(&address[8..8 + mode], adjacent)));
    let mut outputs = vec![ram.constant(Some(false)); 16];
    let latch = clock
        .map(|clock| ram.register(Register { name: "latch", clock, enable, data: &data, initial: &[], clear: None }));
    latch.into_iter().flatten().enumerate().for_each(|(at, bit)| outputs[(at << mode) + PIN[mode]] = bit);
    ram.output("RDATA", 16, &outputs);
    ram.module.assume(Assumed::Storage, "gives the old word where it reads what it writes");
    Ok(())
}

/// Its output is unknown after a write and in standby. `POWEROFF` is active at 0.
pub(super) fn ice40_single_port(ram: &mut Builder, _: &str) -> Outcome<()> {
    let [writes, selects, stands_by, sleeps] =
        ["WREN", "CHIPSELECT", "STANDBY", "SLEEP"].map(|pin| ram.input(pin, false));
    let (clock, has_power) = (ram.clock("CLOCK", false), ram.input("POWEROFF", true));
    let (address, data, mask) = (ram.inputs("ADDRESS", 14), ram.inputs("DATAIN", 16), ram.inputs("MASKWREN", 4));
    let is_on = ram.all([(sleeps, false), (has_power, true)]);
    let stores = ram.all([(is_on, true), (stands_by, false), (selects, true), (writes, true)]);
    let nibbles = Vec::from_iter(mask.iter().map(|&own| ram.all([(stores, true), (own, true)])));
    ram.memory("mem", 1 << 14, 16, []);
    ram.write(clock, &address, &data, &Vec::from_iter((0..16).map(|bit| nibbles[bit / 4])));
    let (word, is_lost, unknown) = (ram.read(&address), ram.or([writes, stands_by]), ram.constant(None));
    let data = Vec::from_iter(word.iter().map(|&bit| ram.choose(&[is_lost], &[bit, unknown])));
    let (enable, clear) = (ram.or([selects, stands_by]), Some(ram.all([(is_on, false)])));
    let latch =
        clock.map(|clock| ram.register(Register { name: "latch", clock, enable, data: &data, initial: &[], clear }));
    ram.output("DATAOUT", 16, &latch.unwrap_or_default());
    ram.module.assume(Assumed::Storage, "keeps its words while its power is off");
    Ok(())
}
