//! Matches the header of each file with the columns of the job.

use std::collections::HashSet;
use std::sync::Arc;

use super::directives::field_names;
use super::header::{Header, match_names};
use super::header_line::HeaderLine;
use super::widths::Widths;
use crate::error::{Error, Result};
use crate::formats::read::options::Settings;
use crate::formats::{Column, UNUSED};
use crate::io::input::Dialect;

/// Stands for the field of a column that a file lacks.
pub(super) const ABSENT: usize = usize::MAX;

/// How the fields of one file become the columns of a row.
#[derive(Clone)]
pub(in crate::formats::read) struct FileColumns {
    pub(super) dialect: Dialect,
    /// The number of fields that the header names.
    pub(super) width: usize,
    pub(super) widths: Widths,
    /// The field that fills each used column, in the order of those. It may be [`ABSENT`].
    pub(super) used: Vec<usize>,
    /// The field that fills each column, or [`UNUSED`].
    pub(super) places: Vec<u32>,
    /// Whether the fields of a usual row are the columns, in their order.
    pub(super) in_order: bool,
    pub(super) header: Option<HeaderLine>,
    /// If the file is a log whose directives can change its fields, what matches those again.
    log: Option<Arc<LogColumns>>,
    pub(super) has_good_rows: bool,
    pub(super) settings: Arc<Settings>,
}

struct LogColumns {
    file: String,
    /// The names of the input's columns, and the numbers of the used ones.
    names: Vec<String>,
    used: Vec<usize>,
}

impl FileColumns {
    /// Finds the used columns of `bound`, which start with those of the `first` header, in `header`.
    pub fn new(
        header: &Header,
        first: &Header,
        bound: &[Column],
        settings: &Arc<Settings>,
    ) -> Result<FileColumns> {
        let options = &settings.options;
        let by_position = !options.has_header_row() && !options.union
            || header.names == first.names
            || header.names.is_empty();
        let fields = match by_position {
            true => (0..first.names.len()).map(Some).collect(),
            false => match_names(&first.names, &header.names),
        };
        let (mut used, mut places) = (Vec::new(), vec![UNUSED; bound.len()]);
        for (column, field) in fields.iter().enumerate().filter(|(at, _)| bound[*at].used) {
            match *field {
                Some(field) => {
                    check_spelling(header, field, first, column, settings)?;
                    places[column] = field as u32;
                }
                None if options.union => {}
                None => return Err(lacks(header, first, column, settings)),
            }
            used.push(field.unwrap_or(ABSENT));
        }

        if !by_position && !options.union && fields.iter().all(Option::is_none) {
            let warning = format!(
                "its header has no name in common with that of {}, but its rows were read too",
                first.file
            );
            settings.warn(&header.file, warning);
        }
        let taken: HashSet<&usize> = used.iter().collect();
        let is_extra =
            |(field, name): &(usize, &String)| !name.trim().is_empty() && !taken.contains(field);
        if !by_position
            && used.len() == first.names.len()
            && let Some((_, name)) = header.names.iter().enumerate().find(is_extra)
        {
            return Err(Error::bad_record(format!(
                "the header has a column {name:?}, which {} lacks; {} keeps the columns of all \
                 files, and select those that it names",
                first.file,
                settings.flag("union")
            )));
        }
        let width = if by_position { first.names.len() } else { header.names.len() };
        let log = || {
            let used = (0..first.names.len()).filter(|&column| bound[column].used).collect();
            Arc::new(LogColumns { file: header.file.clone(), names: first.names.clone(), used })
        };
        Ok(FileColumns {
            dialect: header.dialect,
            width,
            widths: header.widths,
            used,
            places,
            in_order: by_position && width == bound.len() && header.widths.usual_surplus == 0,
            header: header.line.clone(),
            log: header.is_log().then(log),
            has_good_rows: header.has_good_rows,
            settings: settings.clone(),
        })
    }

    /// How the rows after `line` are read, if that names the fields of a log anew.
    pub(super) fn after_directive(&self, line: &[u8]) -> Option<FileColumns> {
        let (log, (format, names)) = (self.log.as_ref()?, field_names(line)?);
        let fields = match_names(&log.names, &names);
        let mut section = FileColumns { width: names.len(), in_order: false, ..self.clone() };
        for (field, &column) in section.used.iter_mut().zip(&log.used) {
            *field = fields[column].unwrap_or(ABSENT);
            section.places[column] = fields[column].map_or(UNUSED, |field| field as u32);
            if *field == ABSENT && !self.settings.options.union {
                let warning = format!(
                    "part of the log has no field {}, which is empty there",
                    log.names[column]
                );
                self.settings.warn(&log.file, warning);
            }
        }
        let new = names.iter().enumerate().find(|(field, _)| !fields.contains(&Some(*field)));
        if let Some((_, name)) = new.filter(|_| log.used.len() == log.names.len()) {
            let [from, names] = ["from", "names"].map(|name| self.settings.flag(name));
            let format = format.name();
            let warning = format!(
                "left out the field {name}, which only a later part of the log has; {from} {format} {names} LIST chooses the fields"
            );
            self.settings.warn(&log.file, warning);
        }
        Some(section)
    }

    /// The number of fields in a usual row.
    #[inline(always)]
    pub(super) fn stride(&self) -> usize {
        self.width + self.widths.usual_surplus
    }
}

/// The error for a `header` that lacks a `column` of the `first`.
fn lacks(header: &Header, first: &Header, column: usize, settings: &Settings) -> Error {
    let advice = match header.is_log() || header.line.is_some() && first.line.is_some() {
        true => format!("{} leaves it empty there", settings.flag("union")),
        false => format!("if the files have no headers, use {}", settings.flag("no-header")),
    };
    let (name, other) = (&first.names[column], &first.file);
    Error::bad_record(format!(
        "the header has no column {name:?}, as that of {other} has; {advice}"
    ))
}

/// Fails if the spelling of numbers that was guessed from the first file would misread this one.
fn check_spelling(
    header: &Header,
    field: usize,
    first: &Header,
    column: usize,
    settings: &Settings,
) -> Result<()> {
    let guessed = first.guessed_spelling(column, settings);
    let Some((guessed, clues)) = guessed.zip(header.numbers.get(field)) else { return Ok(()) };
    let (name, other) = (&first.names[column], &first.file);
    let advice = "read the files in separate jobs";
    match clues.shown {
        Some(own) if guessed.misreads(own) => {
            return Err(Error::bad_record(format!(
                "commas and points in column {name} mean the opposite of those in {other}; {advice}"
            )));
        }
        None if clues.has_two_readings && header.dialect.delimiter != first.dialect.delimiter => {
            let warning = format!(
                "read the numbers in column {name} as {other} spells them, though its delimiter differs; if that is wrong, {advice}"
            );
            settings.warn(&header.file, warning);
        }
        _ => {}
    }
    Ok(())
}
