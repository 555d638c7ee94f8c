//! Chooses the reader for an input.

use std::path::PathBuf;

use overspill_spill::Engine;

use super::input::Input;
#[cfg(feature = "parquet")]
use super::parquet::{ParquetInput, is_parquet};
use super::{BatchSource, Notes, ReadOptions};
use crate::error::Result;
use crate::formats::InputFormat;
use crate::io::input::Source;

/// Finds the format and the columns of `sources`, which `paths` stand for. Call it between stages.
pub fn open(
    sources: Vec<Source>,
    paths: &[PathBuf],
    options: &ReadOptions,
    engine: &Engine,
    notes: Notes,
) -> Result<Box<dyn BatchSource>> {
    let is_asked = options.format == Some(InputFormat::Parquet);
    sources.iter().try_for_each(|source| source.reserve_client(engine))?;
    #[cfg(feature = "parquet")]
    {
        let first = sources.iter().find(|it| it.size() != Some(0)).or(sources.first());
        if is_asked || options.format.is_none() && first.map_or(Ok(false), is_parquet)? {
            let ReadOptions { regex, log_format, names, skip_lines, .. } = options;
            let flags = [
                ("regex", regex.is_some()),
                ("log-format", log_format.is_some()),
                ("names", names.is_some()),
                ("skip-lines", skip_lines.is_some()),
            ];
            if let Some((flag, _)) =
                flags.iter().find(|(_, is_given)| *is_given && !options.right_side)
            {
                notes(
                    super::Severity::Warning,
                    &format!("--{flag} is for text, and does nothing to Parquet"),
                );
            }
            return Ok(Box::new(ParquetInput::open(sources, paths, options, engine)?));
        }
    }
    if is_asked {
        return Err(crate::formats::lacks_parquet());
    }
    Ok(Box::new(Input::open(sources, options, engine, notes)?))
}
