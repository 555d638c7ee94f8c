//! Which rows are taken though they have more or fewer fields than their header.

use super::record::SampledRecord;
use crate::formats::read::options::Settings;
use crate::io::input::{Dialect, Spacing};

/// The numbers of fields that the rows of one file may have.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Widths {
    /// A row may lack this many fields at its end, which are then empty.
    pub most_absent: usize,
    /// Whether fields beyond the header's are dropped if they are empty.
    pub drops_empty_surplus: bool,
    /// How many of those most rows have.
    pub usual_surplus: usize,
    /// Whether the last column takes the rest of its line.
    pub last_takes_rest: bool,
}

impl Widths {
    /// The widths for a `file` with these `names`, whose first rows are `rows`.
    pub fn judge(
        names: &[String],
        rows: &[SampledRecord<'_>],
        dialect: Dialect,
        (file, settings): (&str, &Settings),
    ) -> Widths {
        let options = &settings.options;
        if options.judges_bad_rows && !options.ragged {
            return Widths::default();
        }
        let nameless = names.iter().rev().take_while(|name| name.trim().is_empty()).count();
        let is_short = |row: &SampledRecord<'_>| row.cells.len() < names.len() - nameless;
        let short = rows.iter().filter(|row| is_short(row)).count();
        // A last row that is short has more likely been cut off.
        let is_only_last = short == 1 && rows.last().is_some_and(is_short);
        let is_habit = short > 0 && 2 * short >= rows.len() && !is_only_last;
        if is_habit && !options.ragged {
            let flag = settings.flag("ragged");
            let note = format!(
                "many rows have fewer than {} fields, and were padded with empty ones; {flag} does so without this note",
                names.len() - nameless
            );
            settings.note(file, note);
        }
        let surplus = |row: &SampledRecord<'_>| row.cells.len().saturating_sub(names.len());
        let usual_surplus = rows.first().map_or(0, surplus);
        let alike =
            rows.iter().filter(|row| surplus(row) == usual_surplus && row.extent() <= names.len());
        Widths {
            most_absent: if is_habit || options.ragged { usize::MAX } else { nameless },
            drops_empty_surplus: true,
            usual_surplus: if 2 * alike.count() > rows.len() { usual_surplus } else { 0 },
            last_takes_rest: options.ragged && dialect.spacing == Spacing::Aligned,
        }
    }

    /// Whether a row of `count` fields will do for `width` columns, if all fields from `extent` on
    /// are empty.
    #[inline]
    pub fn allow(self, width: usize, (count, extent): (usize, usize)) -> bool {
        match width.checked_sub(count) {
            Some(absent) => absent <= self.most_absent,
            None => self.last_takes_rest || self.drops_empty_surplus && extent <= width,
        }
    }
}
