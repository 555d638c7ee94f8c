//! The types of the columns that are written: chosen by the user, kept from the input, or found.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use overspill_spill::lock;

use crate::error::{Error, Result};
use crate::formats::tally::{Saved, Tally, loaded, saved};
use crate::formats::write::parquet::{Layout, OutputColumn, Rows};
use crate::formats::write::unique_names;
use crate::formats::{BATCH_ROWS, Batch, Column, ColumnReader, RowError, Schema, extent_of};
use crate::table::flow::{Sink, Stream};
use crate::table::verbs::transform::{Transform, in_place};
use crate::value::types::{DataType, Evidence, ValueType, plain_date};
use crate::value::{Kind, SmallDecimal};

/// The columns to write.
pub struct ColumnTypes {
    /// One whose type is not known has text for now.
    columns: Vec<OutputColumn>,
    /// The places among those of the ones whose types are not known.
    unknown: Vec<usize>,
}

/// What the rows have shown of their types.
pub struct Findings {
    /// For each column whose type is not known.
    evidence: Mutex<Vec<Evidence>>,
    /// The flag of each column whose type the user has [chosen](OutputColumn::chosen).
    are_utc: Vec<Arc<AtomicBool>>,
}

impl Tally for Findings {
    fn save(&self) -> Saved {
        saved((&self.evidence, self.are_utc.iter().map(|it| &**it).collect::<Vec<_>>()))
    }

    fn add(&self, saved: &Saved) -> Result<()> {
        let (evidence, are_utc): (Vec<Evidence>, Vec<bool>) = loaded(saved)?;
        lock(&self.evidence).iter_mut().zip(&evidence).for_each(|(all, other)| all.merge(other));
        self.are_utc.iter().zip(are_utc).for_each(|(own, other)| _ = own.fetch_or(other, Relaxed));
        Ok(())
    }
}

impl ColumnTypes {
    /// For these `columns` of `schema`. `chosen` is the list of `--types`. An input that `has_strings`
    /// tells a text from a number and from a null.
    pub fn new(
        schema: &Schema,
        columns: &[usize],
        chosen: &[(String, ValueType)],
        has_strings: bool,
    ) -> Result<ColumnTypes> {
        let mut types = vec![None; columns.len()];
        for (name, value_type) in chosen {
            let index = schema.look_up(name).ok_or_else(|| schema.unknown(name).at("--types"))?;
            let place = columns.iter().position(|&it| it == index);
            types[place.ok_or_else(|| {
                Error::usage(format!(
                    "--types: the column {name} is not written into the file; leave it out"
                ))
            })?] = Some(*value_type);
        }
        let unknown = (0..columns.len())
            .filter(|&it| types[it].is_none() && schema.columns()[columns[it]].data_type.is_none())
            .collect();
        let column = |((&index, name), chosen): ((&usize, String), Option<ValueType>)| {
            let Column { locale, data_type, .. } = &schema.columns()[index];
            let own = match chosen {
                Some(ValueType::Timestamp { unit, .. }) => {
                    Some(ValueType::Timestamp { unit, is_utc: locale.zone.is_some() })
                }
                other => other,
            };
            OutputColumn {
                name,
                index,
                has_empty_texts: has_strings || data_type.is_some(),
                data_type: data_type
                    .clone()
                    .filter(|_| own.is_none())
                    .unwrap_or_else(|| DataType::Value(own.unwrap_or(ValueType::Text)).into()),
                locale: locale.clone(),
                chosen: chosen.map(|_| Arc::default()),
            }
        };
        Ok(ColumnTypes {
            columns: columns
                .iter()
                .zip(unique_names(schema, columns))
                .zip(types)
                .map(column)
                .collect(),
            unknown,
        })
    }

    /// The names of the columns whose types are not known.
    pub fn unknown_names(&self) -> Vec<&str> {
        self.unknown.iter().map(|&place| &*self.columns[place].name).collect()
    }

    /// Whether the user has made any column a timestamp.
    pub(super) fn has_chosen_times(&self) -> bool {
        let is_time = |it: &DataType| matches!(it, DataType::Value(ValueType::Timestamp { .. }));
        self.columns.iter().any(|column| column.chosen.is_some() && is_time(&column.data_type))
    }

    /// The file's columns, if all types are known.
    pub(super) fn known_layout(&self) -> Option<Layout> {
        self.unknown.is_empty().then(|| Layout::new(self.columns.clone()))
    }

    /// The indexes of the columns in `schema`, and a schema of just those.
    pub(super) fn written(&self, schema: &Schema) -> (Vec<usize>, Schema) {
        let indexes: Vec<usize> = self.columns.iter().map(|column| column.index).collect();
        let columns = indexes
            .iter()
            .map(|&it| Column { used: true, ..schema.columns()[it].clone() })
            .collect();
        (indexes, schema.derived(columns))
    }

    /// The rows of `stream`, and what they will have shown. A row that does not have the chosen types
    /// is found bad here, where its place in the input is still known.
    pub(super) fn watch(&self, stream: Stream) -> (Stream, Arc<Findings>) {
        let findings = Arc::new(Findings {
            evidence: vec![Evidence::default(); self.unknown.len()].into(),
            are_utc: self.columns.iter().filter_map(|it| it.chosen.clone()).collect(),
        });
        let reader = |&place: &usize| {
            (
                self.columns[place].clone(),
                ColumnReader::new(&self.columns[place].locale),
                Evidence::default(),
            )
        };
        let chosen =
            Layout::new(self.columns.iter().filter(|it| it.chosen.is_some()).cloned().collect());
        let finder = TypeFinder {
            columns: self.unknown.iter().map(reader).collect(),
            rows: Rows::new(&chosen),
            chosen,
            numbers: Vec::new(),
            findings: findings.clone(),
        };
        (in_place(stream, finder), findings)
    }

    /// Takes the types that were found. The same job may have found them in an earlier plan.
    pub fn settle(&mut self, findings: &Findings) {
        for (place, evidence) in
            std::mem::take(&mut self.unknown).into_iter().zip(&*lock(&findings.evidence))
        {
            self.columns[place].data_type = DataType::Value(evidence.conclusion()).into();
        }
    }

    /// The file's columns, for rows of the [`written`](ColumnTypes::written) schema.
    pub(super) fn written_layout(&self) -> Layout {
        Layout::new(
            self.columns
                .iter()
                .zip(0..)
                .map(|(it, index)| OutputColumn { index, ..it.clone() })
                .collect(),
        )
    }
}

#[derive(Clone)]
struct TypeFinder {
    columns: Vec<(OutputColumn, ColumnReader, Evidence)>,
    chosen: Layout,
    /// Where values are tried in their chosen types.
    rows: Rows,
    numbers: Vec<SmallDecimal>,
    findings: Arc<Findings>,
}

impl Transform for TypeFinder {
    fn apply(&mut self, batch: &Batch<'_>, next: &mut dyn Sink) -> Result<(), RowError> {
        let checked = batch.rows().chunks(Rows::rows_at_once(&self.chosen)).try_for_each(|part| {
            self.rows.clear();
            self.rows.push(&batch.with_rows(part))
        });
        let before = |outcome: &Result<(), RowError>| {
            batch.with_rows(
                &batch.rows()[..batch.count_reached(outcome) - usize::from(outcome.is_err())],
            )
        };
        let fitting = before(&checked);
        let outcome =
            if fitting.rows().is_empty() { checked } else { next.push(&fitting).and(checked) };
        // A row that is left out has no say.
        self.see(&before(&outcome));
        outcome
    }

    fn scratch(&self, row_len: usize) -> usize {
        let own = self.columns.iter().map(|it| size_of_val(it) + it.0.name.len()).sum::<usize>();
        let checked =
            if self.chosen.is_empty() { 0 } else { Rows::push_memory(&self.chosen, row_len) };
        own + checked + BATCH_ROWS * size_of::<SmallDecimal>()
    }
}

impl TypeFinder {
    fn see(&mut self, batch: &Batch<'_>) {
        for (column, reader, evidence) in &mut self.columns {
            let (fields, has_strings) = (batch.column(column.index), column.has_empty_texts);
            if evidence.may_be_numbers() {
                self.numbers.resize(batch.rows().len(), SmallDecimal::EMPTY);
                reader.read(fields, batch.rows(), &mut self.numbers);
                let is_string = |&row: &u16| fields.kind(row) == Kind::Text;
                if !(has_strings && batch.rows().iter().any(is_string))
                    && evidence.see_numbers(&self.numbers, extent_of(&self.numbers))
                {
                    continue;
                }
            } else if evidence.is_text() && fields.are_ascii(batch.rows())
                || evidence.is_of_dates()
                    && batch.rows().iter().all(|&row| plain_date(fields.get(row).bytes).is_some())
            {
                continue;
            }
            let values = batch.rows().iter().map(|&row| fields.get(row));
            for field in
                values.filter(|it| !it.bytes.is_empty() || has_strings && it.kind == Kind::Text)
            {
                evidence.see(field, has_strings, &column.locale);
            }
        }
        lock(&self.findings.evidence)
            .iter_mut()
            .zip(&self.columns)
            .for_each(|(all, (.., own))| all.merge(own));
    }
}
