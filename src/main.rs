//! The `errprop` command.

fn main() -> std::process::ExitCode {
    errprop::cli::run(std::env::args_os()).into()
}
