//! `errprop completions` and `errprop man`, which are made from the same definitions as `--help`.

use std::path::PathBuf;

use clap::Command;

use super::output::write_to;
use errprop::{Error, Result};

#[derive(clap::Args)]
pub(super) struct Completions {
    /// The shell that is to read the script
    shell: clap_complete::Shell,
}

impl Completions {
    pub fn run(self, mut command: Command) -> Result<()> {
        // The generator would panic at a closed pipe.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "errprop", &mut script);
        write_to(None, |out| out.write_all(&script))
    }
}

#[derive(clap::Args)]
pub(super) struct Man {
    /// The command whose page to print, such as `tree probability` [default: the overview]
    #[arg(value_name = "COMMAND")]
    words: Vec<String>,
    /// Instead, write all pages into this folder
    #[arg(long, value_name = "FOLDER", conflicts_with = "words")]
    dir: Option<PathBuf>,
}

impl Man {
    pub fn run(self, command: Command) -> Result<()> {
        let mut command = command.disable_help_subcommand(true);
        command.build();
        if let Some(folder) = &self.dir {
            std::fs::create_dir_all(folder).map_err(|cause| Error::io(folder, &cause))?;
            let mut commands = vec![&command];
            while let Some(command) = commands.pop() {
                let page = page(command);
                write_to(Some(&folder.join(page.get_filename())), |out| page.render(out))?;
                commands.extend(command.get_subcommands());
            }
            return Ok(());
        }
        let chosen = self.words.iter().try_fold(&command, |outer, word| {
            outer.find_subcommand(word).ok_or_else(|| {
                let known = Vec::from_iter(outer.get_subcommands().map(Command::get_name)).join(", ");
                Error::options(format!("{} has no command `{word}`; it has {known}", outer.get_name()))
            })
        })?;
        write_to(None, |out| page(chosen).render(out))
    }
}

fn page(command: &Command) -> clap_mangen::Man {
    clap_mangen::Man::new(command.clone()).source(concat!("errprop ", env!("CARGO_PKG_VERSION")))
}
