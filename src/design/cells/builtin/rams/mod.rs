//! The block and distributed RAMs of the FPGA families. An instance becomes a module with a memory, named `mem`.
//!
//! The bits of that memory and the registers of its read ports are fault sites. The logic around them is glue.

mod block;
mod builder;
mod gowin;
mod lattice;
mod xilinx;

pub(crate) use builder::Builder;

use crate::source::Outcome;

pub(crate) type Model = fn(&mut Builder, &str) -> Outcome<()>;

/// Each model, with the primitives that it is for.
const MODELS: [(Model, &str); 9] = [
    (xilinx::block, "RAMB18E1 RAMB36E1 RAMB18E2 RAMB36E2"),
    (
        xilinx::one_bit,
        "RAM16X1S RAM32X1S RAM64X1S RAM128X1S RAM256X1S RAM512X1S RAM16X1D RAM32X1D RAM64X1D RAM128X1D RAM256X1D \
         RAM16X1S_1 RAM32X1S_1 RAM64X1S_1 RAM128X1S_1 RAM16X1D_1 RAM32X1D_1 RAM64X1D_1",
    ),
    (xilinx::banked, "RAM32M RAM64M RAM32M16 RAM64M8"),
    (lattice::ecp5_block, "DP16KD"),
    (lattice::ecp5_distributed, "TRELLIS_DPR16X4"),
    (lattice::ice40_block, "SB_RAM40_4K SB_RAM40_4KNR SB_RAM40_4KNW SB_RAM40_4KNRNW"),
    (lattice::ice40_single_port, "SB_SPRAM256KA"),
    (gowin::block, "SP SPX9 SDP SDPX9 SDPB SDPX9B DP DPX9 DPB DPX9B"),
    (gowin::distributed, "RAM16S1 RAM16S2 RAM16S4 RAM16SDP1 RAM16SDP2 RAM16SDP4"),
];

/// The model of the primitive of that name, if it is a RAM. `pins` are those that its instances connect.
pub(crate) fn model<'p>(name: &str, mut pins: impl Iterator<Item = &'p str>) -> Option<Model> {
    // Users have modules of such short names too.
    let is_vendors = name.len() > 3 || pins.any(|pin| pin.starts_with("BLKSEL"));
    MODELS.iter().find(|(_, names)| is_vendors && names.split_whitespace().any(|own| own == name)).map(|own| own.0)
}
