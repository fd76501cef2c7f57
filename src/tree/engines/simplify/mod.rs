//! The simplifier: ten passes, each of which keeps the function and can be run alone.
//!
//! The passes that search stop after a fixed amount of work, so their time is about linear.

mod context;
mod factor;
mod local;
mod modules;

pub(crate) use local::{folded, normalize};
pub(crate) use modules::{Leaf, split};

use crate::boolean::formula::Formula;
use crate::keyword::keywords;

keywords! {
    /// A rewriting that keeps the function.
    pub enum Pass("pass") {
        /// Folds constants, repeated arguments and gates of one argument.
        Constants = "constants",
        /// Rewrites at-least and XOR with AND and OR.
        Normalize = "normalize",
        /// Moves negations down to the events.
        Complements = "complements",
        /// Joins a gate with a child of the same kind.
        Coalesce = "coalesce",
        /// Gives arguments that share nothing with the rest a gate of their own.
        Modules = "modules",
        /// Keeps one of several equal gates.
        Duplicates = "duplicates",
        /// `x & f(x) = x & f(1)`, and its dual.
        Shannon = "shannon",
        /// `x & y | x & z = x & (y | z)`, and its dual.
        Distribute = "distribute",
        /// Gives arguments that gates have in common a gate of their own.
        Merge = "merge",
        /// Hangs a shared node on the ancestor that it decides.
        Optimize = "optimize",
    }
}

use Pass::*;

/// Every pass, in an order in which each prepares the next.
pub(crate) const ALL_PASSES: &[Pass] =
    &[Constants, Normalize, Complements, Duplicates, Coalesce, Shannon, Optimize, Distribute, Coalesce, Merge, Modules];

/// What runs before an analysis. The engines take negations, XOR and at-least as they are.
const PREPARATION: &[Pass] = &[
    Constants, Duplicates, Coalesce, Shannon, Coalesce, Optimize, Coalesce, Distribute, Coalesce, Shannon, Coalesce,
    Duplicates, Merge, Modules,
];

/// The arguments that a searching pass may visit.
const SEARCH_WORK: usize = 1 << 25;

impl Pass {
    pub(crate) fn run(self, formula: Formula) -> Formula {
        match self {
            Constants => local::constants(&formula),
            Normalize => normalize(&formula),
            Complements => local::complements(&formula),
            Coalesce => local::coalesce(formula),
            Modules => modules::group(formula),
            Duplicates => local::duplicates(&formula),
            Shannon => context::shannon(formula),
            Distribute => factor::distribute(formula),
            Merge => factor::merge(formula),
            Optimize => context::optimize(formula),
        }
    }
}

pub(crate) fn prepared(formula: Formula) -> Formula {
    PREPARATION.iter().fold(formula, |formula, pass| pass.run(formula))
}
