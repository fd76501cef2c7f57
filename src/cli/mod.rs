//! The command line: a file per command, which parses its flags, calls the library and prints.

mod accuracy;
mod campaign;
mod convert;
mod coverage;
mod destination;
mod diagnose;
mod ending;
mod execution;
mod explain;
mod harden;
mod help;
mod info;
mod inject;
mod input;
mod output;
mod page;
mod predict;
mod reliability;
mod report;
mod ser;
mod settings;
mod tree;
mod watch;
mod workload;

use std::borrow::Borrow;
use std::ffi::OsString;
use std::io::Write;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::parser::ValueSource;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use errprop::Keyword;
use errprop::{Error, ErrorKind, Result, Warning, flag};

const EXIT_STATUS: &str = "Exit status: 0 done, 1 bad input or a limit reached, 2 wrong usage.";

/// If this gate fails, how likely is it that an output goes wrong?
#[derive(Parser)]
#[command(name = "errprop", bin_name = "errprop", version, max_term_width = 100, after_help = EXIT_STATUS)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Seeds all random choices; the same seed gives the same bytes on any machine
    #[arg(long, global = true, default_value_t = 1, value_name = "N", help_heading = "General")]
    seed: u64,
    /// Threads to use [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024), help_heading = "General")]
    threads: Option<u16>,
}

#[derive(Subcommand)]
enum Command {
    /// What is in a netlist
    Info(info::Info),
    /// Each gate's error propagation probability (EPP) and false-negative rate (FNR)
    Predict(predict::Predict),
    /// Which stuck-at faults a set of patterns detects, and which are redundant
    Coverage(coverage::Coverage),
    /// What each fault does to one workload: wrong outputs, alarms, and safety metrics
    Campaign(campaign::Campaign),
    /// How far the analytic models are from fault injection, at each output
    Accuracy(accuracy::Accuracy),
    /// How often the outputs are wrong when every gate may flip
    Reliability(reliability::Reliability),
    /// The soft-error rate: how often a glitch at each gate is latched
    Ser(ser::Ser),
    /// The cheapest sites to protect for a share of the failure rate
    Harden(harden::Harden),
    /// Why one gate is as exposed as it is
    Explain(explain::Explain),
    /// One self-contained web page with a schematic, tables and plots
    Report(report::Report),
    /// The same circuit as .bench, .blif, .v, .aig or .dot
    Convert(convert::Convert),
    /// The test log of a circuit with known faults
    Inject(inject::Inject),
    /// Which gates are broken, from a log of tests
    Diagnose(diagnose::Diagnose),
    /// Fault and event trees: probability, cut sets, importance, uncertainty, safety integrity
    #[command(subcommand)]
    Tree(Box<tree::Tree>),
    /// The script with which a shell completes commands and flags
    Completions(help::Completions),
    /// The manual pages, in roff
    Man(help::Man),
}

impl Arguments {
    fn run(self, typed: &[OsString]) -> Result<()> {
        let threads = rayon::ThreadPoolBuilder::new().num_threads(self.threads.map_or(0, usize::from)).build();
        threads.map_err(|cause| Error::limit(format!("cannot start the threads: {cause}")))?.install(|| {
            match self.command {
                Command::Info(command) => command.run(),
                Command::Completions(command) => command.run(Arguments::command()),
                Command::Man(command) => command.run(Arguments::command()),
                Command::Convert(command) => command.run(),
                Command::Reliability(command) => command.run(self.seed),
                Command::Ser(command) => command.run(self.seed),
                Command::Harden(command) => command.run(self.seed),
                Command::Explain(command) => command.run(self.seed),
                Command::Report(command) => command.run(self.seed, typed),
                Command::Predict(command) => command.run(self.seed),
                Command::Coverage(command) => command.run(self.seed, typed),
                Command::Campaign(command) => command.run(self.seed, typed),
                Command::Inject(command) => command.run(self.seed),
                Command::Diagnose(command) => command.run(self.seed),
                Command::Tree(command) => command.run(self.seed),
                Command::Accuracy(command) => command.run(self.seed),
            }
        })
    }
}

fn commands() -> clap::Command {
    Arguments::command().mut_subcommands(input::file_list_may_name_all)
}

/// Runs a command line and returns its exit status: 0 done, 1 bad input or a limit, 2 wrong usage.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let typed: Vec<OsString> = arguments.into_iter().collect();
    let parsed = commands()
        .try_get_matches_from(&typed)
        .and_then(|matches| Ok((Arguments::from_arg_matches(&matches)?, matches)));
    let run = |(arguments, matches): (Arguments, clap::ArgMatches)| {
        let outcome =
            check_flags(&matches).and_then(|()| output::spare_inputs(&matches)).and_then(|()| arguments.run(&typed));
        let file_of = |setting: &str| {
            let path = matches.subcommand()?.1.try_get_one::<std::path::PathBuf>(setting).ok()??;
            Some(path.display().to_string())
        };
        outcome.map_err(|error| error.in_file(file_of))
    };
    match parsed.map(run) {
        Ok(Ok(())) => 0,
        Ok(Err(error)) => {
            tell("error", &error.advised(flag));
            if error.kind() == ErrorKind::Options { 2 } else { 1 }
        }
        Err(usage) => {
            _ = usage.print();
            usage.exit_code() as u8
        }
    }
}

/// Has the library refuse flags that do not go together.
fn check_flags(matches: &clap::ArgMatches) -> Result<()> {
    let Some((command, flags)) = matches.subcommand() else { return Ok(()) };
    let is_typed =
        |id: &str| flags.ids().any(|own| own == id) && flags.value_source(id) == Some(ValueSource::CommandLine);
    // `harden -o FILE.v` stands for `--write`.
    let is_netlist = |path: &std::path::PathBuf| errprop::Format::from_path(path).is_some();
    let writes_netlist = || flags.try_get_one("path").ok().flatten().is_some_and(is_netlist);
    let is_given = |setting: &str| is_typed(setting) || (setting == "write" && writes_netlist());
    errprop::check_settings(command, is_given, if command == "predict" { flag_of_predict } else { flag })
}

/// `predict` takes its sets of faults one at a time.
fn flag_of_predict(setting: &str, value: Option<&str>) -> String {
    flag(if setting == "faults" { "fault" } else { setting }, value)
}

/// Writes to standard error, which may be closed.
fn tell(severity: &str, message: &dyn std::fmt::Display) {
    _ = writeln!(destination::Printable::new(&mut std::io::stderr()), "{severity}: {message}");
}

fn warn(warnings: impl IntoIterator<Item = impl Borrow<Warning>>) {
    warnings.into_iter().for_each(|warning| tell("warning", &warning.borrow().advised(flag)));
}

/// Parses a flag's value into one of the library's enums, and lists them in the help.
fn keyword<K: Keyword + std::str::FromStr<Err = Error> + Clone + Send + Sync + 'static>()
-> impl TypedValueParser<Value = K> {
    PossibleValuesParser::new(K::WORDS).try_map(|word| word.parse::<K>())
}

/// Parses one of the methods that are no analytic model.
fn reference_method() -> impl TypedValueParser<Value = errprop::Method> {
    PossibleValuesParser::new(["auto", "exact", "monte-carlo"]).try_map(|word| word.parse::<errprop::Method>())
}

/// Parses `0.9` or `90%`.
fn share(text: &str) -> std::result::Result<f64, std::num::ParseFloatError> {
    text.strip_suffix('%').map_or_else(|| text.parse(), |percent| format!("{percent}e-2").parse())
}

/// Parses a count as people write large ones: `1000000`, `1_000_000`, `1e6` or `2^20`.
fn count(text: &str) -> std::result::Result<u64, String> {
    let plain = text.replace('_', "");
    let power = plain.strip_prefix("2^").and_then(|exponent| 1_u64.checked_shl(exponent.parse().ok()?));
    let whole = |value: &f64| value.fract() == 0.0 && (0.0..9e15).contains(value);
    let scientific = plain.parse().ok().filter(|value| plain.contains(['e', 'E']) && whole(value));
    let parsed = plain.parse().ok().or(power).or(scientific.map(|value| value as u64));
    parsed.ok_or_else(|| "expected a whole number such as 65536, 1e6 or 2^20".to_owned())
}

/// The same, below 2^32.
fn short_count(text: &str) -> std::result::Result<u32, String> {
    u32::try_from(count(text)?).map_err(|_| "expected a number below 2^32".to_owned())
}
