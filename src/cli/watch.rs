//! A progress bar for runs that take a while, on a terminal only.

use std::io::IsTerminal;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use errprop::Progress;

const TICK: Duration = Duration::from_millis(150);
const STEPS: u64 = 1000;

pub(super) fn watch<T>(label: &str, progress: &Progress, work: impl FnOnce() -> T) -> T {
    if !std::io::stderr().is_terminal() {
        return work();
    }
    std::thread::scope(|scope| {
        let (_hung_up_when_done, running) = channel::<()>();
        scope.spawn(move || {
            let style = ProgressStyle::with_template("{msg} [{bar:30}] {percent}% after {elapsed}, about {eta} left")
                .expect("the template is valid");
            let bar = ProgressBar::new(STEPS)
                .with_style(style.progress_chars("=> "))
                .with_message(label.escape_debug().to_string());
            while running.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                bar.set_position((progress.fraction() * STEPS as f64) as u64);
            }
            bar.finish_and_clear();
        });
        work()
    })
}
