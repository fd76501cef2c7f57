//! The commands in the `console` blocks of the README and the docs run, and print what is shown.

#[path = "support/trials.rs"]
mod trials;

use std::path::Path;
use std::process::Command;

use libtest_mimic::{Failed, Trial};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Runs a page's blocks in one folder, as a reader would.
fn run_blocks(blocks: &[String]) -> Result<(), Failed> {
    let folder = tempfile::tempdir()?;
    Command::new("cp").arg("-R").arg(Path::new(ROOT).join("circuits")).arg(folder.path()).status()?;
    let binaries = Path::new(env!("CARGO_BIN_EXE_errprop")).parent().expect("the command is in a folder");
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH")?);
    for block in blocks {
        for example in block.split("\n$ ").skip(1) {
            let (command, shown) = example.split_once('\n').unwrap_or((example, ""));
            let output = Command::new("sh").args(["-c", command]).current_dir(&folder).env("PATH", &path).output()?;
            assert!(output.status.success(), "{command}: {}", String::from_utf8_lossy(&output.stderr));
            let printed = String::from_utf8(output.stdout)?;
            // Names and counts after synthesis depend on the version of Yosys, but the columns do not.
            let is_named = block.contains("$ yosys") && !command.contains("--group-by module");
            let lines = shown.lines().position(|line| line == "...").unwrap_or(if is_named { 1 } else { usize::MAX });
            let words = |text: &str| {
                text.trim_end()
                    .lines()
                    .take(lines)
                    .flat_map(str::split_whitespace)
                    .map(String::from)
                    .collect::<Vec<_>>()
            };
            assert!(words(&printed) == words(shown), "{command} prints\n{printed}");
        }
    }
    Ok(())
}

fn main() {
    let pages = Path::new(ROOT).join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let mut groups = Vec::new();
    for page in
        pages.chain([Path::new(ROOT).join("README.md")]).filter(|page| page.extension().is_some_and(|end| end == "md"))
    {
        let text = std::fs::read_to_string(&page).unwrap();
        let blocks = text.split("```console").skip(1).filter_map(|rest| rest.split("```").next()).map(String::from);
        let (synthesis, others): (Vec<String>, Vec<String>) =
            blocks.partition(|block| block.contains("$ yosys") || block.contains("$ iverilog"));
        let name = page.file_name().unwrap().display();
        for (name, blocks, needs) in [
            (name.to_string(), others, &["sh"][..]),
            (format!("{name} with Yosys"), synthesis, &["sh", "yosys", "iverilog"]),
        ] {
            if !blocks.is_empty() {
                groups.push(trials::needing(needs, vec![Trial::test(name, move || run_blocks(&blocks))]));
            }
        }
    }
    trials::run(groups)
}
