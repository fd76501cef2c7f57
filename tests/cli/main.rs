//! The command line as users meet it.

mod bad_input;
mod decisions;
mod files;
mod help;
mod output;
mod predict;
#[cfg(unix)]
mod rtl;
#[path = "../support/mod.rs"]
mod support;
