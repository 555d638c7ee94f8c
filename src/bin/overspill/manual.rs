//! Shell completions and manual pages, made from the command's own grammar.

use std::path::Path;

use clap_complete::Shell;
use overspill::io::output::Output;
use overspill::{Error, ErrorKind, Result};

use crate::args;

pub fn completions(shell: Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut args::documented_command(), "overspill", &mut script);
    Output::stdout().write(&script)
}

/// Writes `overspill.1`, and a page for each verb.
pub fn pages(folder: &Path) -> Result<()> {
    clap_mangen::generate_to(args::documented_command(), folder).map_err(|error| {
        Error::new(
            ErrorKind::Io,
            format!("cannot write manual pages in {}: {error}", folder.display()),
        )
    })
}
