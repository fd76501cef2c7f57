//! The flag that lets a long run resume.

use std::path::PathBuf;

use errprop::Execution;

#[derive(clap::Args)]
pub(super) struct ExecutionFlags {
    /// A folder that keeps the finished parts of the run, so that the same command resumes after a stop
    #[arg(long, value_name = "FOLDER", help_heading = "General")]
    checkpoint: Option<PathBuf>,
}

impl ExecutionFlags {
    pub fn execution(&self) -> Execution {
        let mut execution = Execution::default();
        execution.checkpoint.clone_from(&self.checkpoint);
        execution
    }
}
