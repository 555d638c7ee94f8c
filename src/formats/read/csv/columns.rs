//! Matches the header of each file with the columns of the job.

use std::collections::{HashMap, VecDeque};

use super::header::Header;
use super::header_line::HeaderLine;
use crate::error::{Error, Result};
use crate::formats::read::options::Settings;
use crate::formats::{Schema, UNUSED};
use crate::io::input::Dialect;

/// How the fields of one file become the columns of a row.
pub(in crate::formats::read) struct FileColumns {
    pub(super) dialect: Dialect,
    /// The number of fields in a record.
    pub(super) width: usize,
    /// The field that fills each used column, in the order of those.
    pub(super) used: Vec<usize>,
    /// The field that fills each column, or [`UNUSED`].
    pub(super) places: Vec<u32>,
    /// Whether the fields are the columns, in their order.
    pub(super) in_order: bool,
    pub(super) header: Option<HeaderLine>,
    /// What a record of the wrong width is measured against, for the error.
    pub(super) standard: &'static str,
    /// The flags that may cure such a record.
    pub(super) flags: String,
}

impl FileColumns {
    /// Finds the used columns of `bound`, which come from the `first` header, in `header`.
    pub fn new(
        header: &Header,
        first: &Header,
        bound: &Schema,
        settings: &Settings,
    ) -> Result<FileColumns> {
        let no_header = settings.options.no_header;
        let by_position = no_header || header.names == first.names || header.names.is_empty();
        let fields = match by_position {
            true => (0..first.names.len()).map(Some).collect(),
            false => match_names(&first.names, &header.names),
        };
        let (mut used, mut places) = (Vec::new(), vec![UNUSED; bound.columns().len()]);
        for (column, field) in fields.iter().enumerate().filter(|(at, _)| bound.columns()[*at].used)
        {
            let name = &first.names[column];
            let field = field.ok_or_else(|| {
                let advice = match header.line.is_some() && first.line.is_some() {
                    true => {
                        "use only the columns that all files have, or read them in separate jobs"
                            .into()
                    }
                    false => {
                        format!("if the files have no headers, use {}", settings.flag("no-header"))
                    }
                };
                let other = &first.file;
                Error::bad_record(format!(
                    "the header has no column {name:?}, as that of {other} has; {advice}"
                ))
            })?;
            check_spelling(header, field, first, column, settings)?;
            used.push(field);
            places[column] = field as u32;
        }

        if !by_position && fields.iter().all(Option::is_none) {
            let warning = format!(
                "its header has no name in common with that of {}, but its rows were read too",
                first.file
            );
            settings.warn(&header.file, warning);
        }
        let width = if by_position { first.names.len() } else { header.names.len() };
        let mut unused = vec![true; width];
        used.iter().for_each(|&field| unused[field] = false);
        let mut names = header.names.iter().zip(unused);
        let extra = names.find(|(name, unused)| *unused && !name.trim().is_empty());
        if let Some((name, _)) = extra.filter(|_| used.len() == first.names.len()) {
            return Err(Error::bad_record(format!(
                "the header has a column {name:?}, which {} lacks; name the columns to keep with \
                 select, or read this file first",
                first.file
            )));
        }
        Ok(FileColumns {
            dialect: header.dialect,
            width,
            used,
            places,
            in_order: by_position && width == bound.columns().len(),
            header: header.line.clone(),
            standard: if no_header { "the first row" } else { "the header" },
            flags: format!("{} and {}", settings.flag("delimiter"), settings.flag("skip-lines")),
        })
    }
}

/// For each of `wanted`, its place among `names`: by its exact name, or else ignoring case and
/// outer spaces. Equal names match in turn.
fn match_names(wanted: &[String], names: &[String]) -> Vec<Option<usize>> {
    let mut fields = vec![None; wanted.len()];
    let mut taken = vec![false; names.len()];
    for fold in [str::to_owned, |name: &str| name.trim().to_lowercase()] {
        let mut free: HashMap<String, VecDeque<usize>> = HashMap::new();
        for (field, name) in names.iter().enumerate().filter(|(field, _)| !taken[*field]) {
            free.entry(fold(name)).or_default().push_back(field);
        }
        for (field, name) in fields.iter_mut().zip(wanted).filter(|(field, _)| field.is_none()) {
            *field = free.get_mut(&fold(name)).and_then(VecDeque::pop_front);
            field.inspect(|&field| taken[field] = true);
        }
    }
    fields
}

/// Fails if the spelling of numbers that was guessed from the first file would misread this one.
fn check_spelling(
    header: &Header,
    field: usize,
    first: &Header,
    column: usize,
    settings: &Settings,
) -> Result<()> {
    let own = header.spellings.get(field).copied().flatten();
    let spellings = first.guessed_spelling(column, settings).zip(own);
    if spellings.is_some_and(|(guessed, own)| guessed.misreads(own)) {
        let (name, other) = (&first.names[column], &first.file);
        return Err(Error::bad_record(format!(
            "commas and points in column {name} mean the opposite of those in {other}; read the \
             files in separate jobs"
        )));
    }
    Ok(())
}
