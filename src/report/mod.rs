//! What is shown as more than one table: explanations, web pages and their plots.

mod explain;
mod explanation;
mod fmeda;
mod outcome;
mod page;
mod plots;
mod upset;

pub use explain::{ExplainOptions, Explanation, explain};
pub use fmeda::Fmeda;
pub use page::{Page, Replay, ReportOptions, report};
