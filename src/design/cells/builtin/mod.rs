//! The cells that need no library: Yosys's gates, and the primitives of Xilinx, iCE40, ECP5 and Gowin FPGAs.

mod ecp5;
mod gowin;
mod ice40;
pub(crate) mod rams;
mod xilinx;
pub(super) mod yosys;

use super::table::sum_of_products;
use super::{CellSpec, PinSpec, StorageSpec};
use crate::design::Direction;
use crate::design::expression::Digit;
use crate::netlist::Place;
use crate::source::{Outcome, refuse};

/// The FPGA primitives that are cut at their pins, unless they are among the `rams`.
const MACROS: &str = "RAMB?_S* RAMB16_S* RAMB16BWE* RAMB8BWER RAMB18 RAMB36 RAMB18?? RAMB36?? RAMB18SDP RAMB36SDP \
    RAM??X1S RAM???X1S RAM??X1D RAM???X1D RAM??X1?_1 RAM??X2S RAM??M RAM32M16 RAM64M8 RAMD32 RAMS32 RAMD64E RAMS64E \
    ROM??X1 ROM???X1 URAM288* FIFO18?? FIFO36?? CFGLUT5 DSP48* MULT18X18* IDDR IDDR_2CLK IDDRE1 IDDR2 ODDR ODDRE1 ODDR2 \
    IDELAY* ODELAY* IODELAY* ISERDES* OSERDES* MMCME?_* MMCM_ADV MMCM_BASE PLLE?_* PLL_ADV PLL_BASE DCM_SP DCM_ADV \
    DCM_BASE CLKDLL BUFGCTRL BUFGMUX* BUFGCE_* BUFG_GT* BUFHCE BUFR BUFMR* IBUFDS_* IOBUFDS* IOBUF_* IOBUFE3 OBUFTDS* \
    GT?E?_CHANNEL GT?E?_COMMON PCIE_?_? XADC SYSMON* PS7 PS8 STARTUPE? BSCANE2 ICAPE? DNA_PORT* EFUSE_USR \
    USR_ACCESSE2 FRAME_ECCE? CAPTUREE2 SB_IO* SB_GB_IO SB_RAM* SB_SPRAM* SB_PLL* SB_MAC16 SB_?FOSC SB_RGB* SB_LED* \
    SB_I2C SB_SPI SB_WARMBOOT SB_FILTER_50NS TRELLIS_DPR16X4 TRELLIS_RAM16X2 DPR16X4C DP16KD PDPW16KD ALU54B EHXPLLL \
    IDDRX* ODDRX* DELAYF DELAYG DCCA DCSC CLKDIVF OSCG JTAGG USRMCLK DCUA RAM16S? RAM16SDP? SPX9 SDPX9 DPX9 SDPB SDPX9B \
    DPX9B rPLL ODDRC";

/// Parameters without a bearing on the logic.
const ELECTRICAL: &str = "LOC IOSTANDARD DRIVE SLEW CAPACITANCE IBUF_LOW_PWR IBUF_DELAY_VALUE IFD_DELAY_VALUE DIFF_TERM \
    DQS_BIAS CCIO_EN MSGON XON SIM_DEVICE STARTUP_SYNC";

/// The parameters that an instance sets.
pub(crate) trait Parameters {
    /// The value, the lowest bit first, if it is set.
    fn bits(&mut self, name: &str, width: usize) -> Outcome<Option<Vec<Digit>>>;

    fn place(&self, name: &str) -> Place;
}

impl dyn Parameters + '_ {
    /// Without X or Z. It is 0 unless it is set.
    fn table(&mut self, name: &str, width: usize) -> Outcome<Vec<bool>> {
        let digits = self.bits(name, width)?.unwrap_or(vec![Digit::Zero; width]);
        if digits.iter().any(|digit| matches!(digit, Digit::Unknown | Digit::Floating)) {
            return refuse(self.place(name), format!("`{name}` has an X or Z, which is not modelled"));
        }
        Ok(digits.into_iter().map(|digit| digit == Digit::One).collect())
    }

    /// Which of `words` a string is. It is the first unless it is set.
    fn word(&mut self, name: &str, words: &[&str]) -> Outcome<usize> {
        let Some(digits) = self.bits(name, 128)? else { return Ok(0) };
        let value = digits.iter().rev().fold(0_u128, |value, &digit| value << 1 | u128::from(digit == Digit::One));
        let spelled = |word: &&str| word.bytes().fold(0, |value, byte| value << 8 | u128::from(byte)) == value;
        let unknown = || refuse(self.place(name), format!("`{name}` must be one of {}", words.join(", ")));
        words.iter().position(spelled).map_or_else(unknown, Ok)
    }
}

struct Defaults;

impl Parameters for Defaults {
    fn bits(&mut self, _: &str, _: usize) -> Outcome<Option<Vec<Digit>>> {
        Ok(None)
    }

    fn place(&self, _: &str) -> Place {
        Place::default()
    }
}

/// Several have a `LUT4`, each with pins of its own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Family {
    Xilinx,
    Ice40,
    Ecp5,
    Gowin,
}

impl Family {
    /// The family with a primitive of that name and these pins, which are empty where they go by position.
    pub fn of<'p>(name: &str, pins: impl Iterator<Item = &'p str> + Clone, is_also_defined: bool) -> Option<Family> {
        let families = [Family::Xilinx, Family::Ice40, Family::Ecp5, Family::Gowin].into_iter();
        let mut cells = families.filter_map(|family| Some((family, family.primitive(name, &mut Defaults).ok()??)));
        // The libraries of chips use these names too, and no user's model gives way to a guess.
        let is_generic = matches!(name, "INV" | "BUF" | "MUX2" | "TBUF" | "ALU") || name.starts_with("DFF");
        let fits = |(family, cell): &(Family, CellSpec)| {
            let has = |pin: &str| cell.bundles.contains_key(pin) || cell.pins.iter().any(|known| known.name == pin);
            let is_users = is_also_defined && is_generic && *family != Family::Xilinx && name != "ALU";
            !is_users && pins.clone().all(has)
        };
        let first = cells.clone().next().filter(|_| !is_also_defined && !is_generic);
        cells.find(fits).or(first).map(|(family, _)| family)
    }

    fn primitive(self, name: &str, parameters: &mut dyn Parameters) -> Outcome<Option<CellSpec>> {
        match self {
            Family::Xilinx => xilinx::cell(name, parameters),
            Family::Ice40 => name.strip_prefix("SB_").map_or(Ok(None), |name| ice40::cell(name, parameters)),
            Family::Ecp5 => ecp5::cell(name, parameters),
            Family::Gowin => gowin::cell(name, parameters),
        }
    }

    /// Its primitive of a name for which [`Family::of`] chose it.
    pub fn cell(self, name: &str, parameters: &mut dyn Parameters) -> Outcome<CellSpec> {
        Ok(self.primitive(name, parameters)?.expect("the name is that of a primitive"))
    }
}

/// Whether Yosys always gives the primitive parameters, without which it would do something else.
pub(crate) fn needs_parameters(name: &str) -> bool {
    name.starts_with("LUT") || matches!(name, "SB_LUT4" | "CCU2C" | "TRELLIS_FF" | "ALU")
}

pub(crate) fn is_macro(name: &str) -> bool {
    MACROS.split(' ').any(|pattern| crate::pattern::matches(pattern, name))
}

pub(crate) fn is_electrical(parameter: &str) -> bool {
    ELECTRICAL.split(' ').any(|known| known == parameter)
}

/// A cell with these outputs and then these inputs, in that order.
fn with_ports(outputs: impl IntoIterator<Item = PinSpec>, inputs: &str) -> CellSpec {
    let mut cell = CellSpec::default();
    let inputs = inputs.split_whitespace().map(|name| PinSpec::new(name, Direction::Input));
    outputs.into_iter().chain(inputs).for_each(|pin| cell.add_port(pin, [None].into_iter()));
    cell
}

impl CellSpec {
    /// Lets these inputs be left open.
    fn with_defaults(mut self, names: &str, value: bool) -> CellSpec {
        let listed = self.pins.iter_mut().filter(|pin| names.split(' ').any(|name| name == pin.name));
        listed.for_each(|pin| pin.default = Some(value));
        self
    }
}

/// The output of a table over `I0`, `I1` and so on.
fn look_up(output: &str, table: &[bool]) -> PinSpec {
    let names: Vec<String> = (0..table.len().ilog2()).map(|pin| format!("I{pin}")).collect();
    PinSpec::output(output, sum_of_products(table, &names))
}

fn choice(select: &str, high: &str, low: &str) -> String {
    format!("(!{select} {low} + {select} {high})")
}

/// A flip-flop whose state is `q`.
fn flip_flop(clock: String, next: String, initial: Option<bool>) -> StorageSpec {
    let variables = ["q".into(), "qn".into()];
    StorageSpec { variables, next: Some(next), clock: Some(clock), initial, ..StorageSpec::default() }
}
