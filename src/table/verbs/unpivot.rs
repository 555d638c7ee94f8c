//! `unpivot`, which makes a row of each field.

use super::columns::columns_of;
use super::expand::{Expander, Expansion, expand};
use crate::error::{Error, Result};
use crate::formats::{Column, Row};
use crate::table::expr::Item;
use crate::table::flow::Stream;
use crate::value::Field;

pub fn unpivot(mut stream: Stream, keep: Option<&str>) -> Result<Stream> {
    let schema = &mut stream.schema;
    let kept = keep.map_or(Ok(Vec::new()), |list| columns_of("--keep", list, schema))?;
    let others = schema.all().into_iter().filter(|column| !kept.contains(column));
    let others: Vec<_> = others.map(|it| (it, schema.columns()[it].name.clone())).collect();

    let mut locales = others.iter().map(|&(column, _)| &schema.columns()[column].locale);
    let first = locales.next().map_or_else(|| schema.locale(), Clone::clone);
    let shared =
        locales.try_fold(first, |all, locale| all.shared_with(locale)).ok_or_else(|| {
            Error::usage(
                "a comma means opposite things in these columns; add 0 to each with put first",
            )
        })?;
    let mut columns: Vec<Column> =
        kept.iter().map(|&it| Item::of_column(schema, it).column).collect();
    for mut new in [Column::new("name", schema.locale()), Column::new("value", shared).typed()] {
        while columns.iter().any(|column| column.name == new.name) {
            new.name += "_2";
        }
        columns.push(new);
    }
    Ok(expand(stream, columns, Unpivot { kept, others }))
}

#[derive(Clone)]
struct Unpivot {
    kept: Vec<usize>,
    others: Vec<(usize, String)>,
}

impl Expander for Unpivot {
    fn expand(&mut self, row: &Row<'_>, out: &mut Expansion<'_>) -> Result<()> {
        for (column, name) in self.others.iter().filter(|it| !row.bytes(it.0).is_empty()) {
            out.copy(row, &self.kept);
            out.fields().push(Field::text(name.as_bytes()));
            out.copy(row, &[*column]);
            out.end_row();
        }
        Ok(())
    }

    fn scratch(&self, _: usize) -> usize {
        self.others.iter().map(|other| size_of_val(other) + other.1.len()).sum()
    }

    fn output_len(&self, row_len: usize) -> usize {
        row_len + self.others.iter().map(|(_, name)| name.len()).max().unwrap_or(0)
    }
}
