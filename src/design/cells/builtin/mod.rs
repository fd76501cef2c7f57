//! The cells that need no library: Yosys's gates, and the primitives of Xilinx and iCE40 FPGAs.

mod ice40;
mod xilinx;
pub(super) mod yosys;

use super::table::sum_of_products;
use super::{CellSpec, PinSpec, StorageSpec};
use crate::design::Direction;
use crate::design::expression::Digit;
use crate::netlist::Place;
use crate::source::{Outcome, refuse};

/// The FPGA primitives that are not built in.
const MACROS: &str = "RAMB?_S* RAMB16_S* RAMB16BWE* RAMB8BWER RAMB18 RAMB36 RAMB18?? RAMB36?? RAMB18SDP RAMB36SDP \
    RAM??X1S RAM???X1S RAM??X1D RAM???X1D RAM??X1?_1 RAM??X2S RAM??M RAM32M16 RAM64M8 RAMD32 RAMS32 RAMD64E RAMS64E \
    ROM??X1 ROM???X1 URAM288* FIFO18?? FIFO36?? CFGLUT5 DSP48* MULT18X18* IDDR IDDR_2CLK IDDRE1 IDDR2 ODDR ODDRE1 ODDR2 \
    IDELAY* ODELAY* IODELAY* ISERDES* OSERDES* MMCME?_* MMCM_ADV MMCM_BASE PLLE?_* PLL_ADV PLL_BASE DCM_SP DCM_ADV \
    DCM_BASE CLKDLL BUFGCTRL BUFGMUX* BUFGCE_* BUFG_GT* BUFHCE BUFR BUFMR* IBUFDS_* IOBUFDS* IOBUF_* IOBUFE3 OBUFTDS* \
    GT?E?_CHANNEL GT?E?_COMMON PCIE_?_? XADC SYSMON* PS7 PS8 STARTUPE? BSCANE2 ICAPE? DNA_PORT* EFUSE_USR \
    USR_ACCESSE2 FRAME_ECCE? CAPTUREE2 SB_IO* SB_GB_IO SB_RAM* SB_SPRAM* SB_PLL* SB_MAC16 SB_?FOSC SB_RGB* SB_LED* \
    SB_I2C SB_SPI SB_WARMBOOT SB_FILTER_50NS";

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

fn primitive(name: &str, parameters: &mut dyn Parameters) -> Outcome<Option<CellSpec>> {
    match name.strip_prefix("SB_") {
        Some(name) => ice40::cell(name, parameters),
        None => xilinx::cell(name, parameters),
    }
}

/// Whether an instance with these pins is one of an FPGA primitive. Libraries of chips have an `INV` too.
pub(crate) fn has<'p>(name: &str, mut pins: impl Iterator<Item = &'p str>, is_also_defined: bool) -> bool {
    let Ok(Some(cell)) = primitive(name, &mut Defaults) else { return false };
    let is_common_name = is_also_defined || matches!(name, "INV" | "BUF");
    !is_common_name
        || pins
            .all(|pin| cell.order.iter().any(|known| known == pin) || cell.pins.iter().any(|known| known.name == pin))
}

/// The FPGA primitive of a name that [`has`] knows.
pub(crate) fn cell(name: &str, parameters: &mut dyn Parameters) -> Outcome<CellSpec> {
    Ok(primitive(name, parameters)?.expect("the name is that of a primitive"))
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
