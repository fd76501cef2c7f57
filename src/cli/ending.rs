//! The flags with which `harden`, `explain` and `report` judge a fault by the outcome of a program.

use super::count;
use errprop::CampaignOptions;

#[derive(clap::Args)]
#[command(next_help_heading = "Outcomes")]
pub(super) struct EndingFlags {
    /// Judge faults by a program's outcome: each run ends in the first cycle in which COND holds in that run
    ///
    /// Faults are then upsets unless --fault-model says otherwise, and --cycles is only a limit.
    #[arg(long, value_name = "COND")]
    pub done: Option<String>,
    /// With --done: what the program puts out, as 'GLOB when COND', or GLOB for the values at the end; may be repeated
    #[arg(long, value_name = "GLOB")]
    result: Vec<String>,
    /// With --done: the last cycle of a faulty run [default: twice the fault-free run's last]
    #[arg(long, value_parser = count, value_name = "N")]
    timeout: Option<u64>,
    /// With --done: the outputs or nets that detect a fault, as GLOB, GLOB=1 or GLOB=0; may be repeated
    #[arg(long, value_name = "GLOB")]
    alarm: Vec<String>,
}

impl EndingFlags {
    pub fn apply(&self, options: &mut CampaignOptions) {
        (options.done, options.results) = (self.done.clone(), self.result.clone());
        (options.timeout, options.alarms) = (self.timeout, self.alarm.clone());
    }
}
