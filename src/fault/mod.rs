//! The ways in which a gate can fail.

use crate::keyword::keywords;

keywords! {
    /// What a faulty gate puts out.
    #[derive(Default)]
    pub enum FaultModel("fault model") {
        /// Stuck at 0 or at 1, equally likely, independently for each gate.
        #[default]
        Stuck = "stuck",
        /// The inverse of what it should.
        Flip = "flip",
        /// Always 0.
        StuckAt0 = "sa0",
        /// Always 1.
        StuckAt1 = "sa1",
    }
}
