//! `pivot`. It groups by the key and the value that names a column, and then makes one row of the
//! groups of each key.
//!
//! Its columns come from the data, and later steps must bind their names to them. So the steps up to
//! this one run while the job is planned.

use std::collections::{BTreeMap, HashSet};
use std::sync::{Arc, Mutex};

use overspill_spill::{
    Cursor, Cut, Merge, RecordBuf, Reservation, Shuffle, SortWriter, Worker, lock, varint,
};

use super::group::aggregated;
use super::keyed::{Keyed, shuffle};
use crate::error::{Error, Result};
use crate::formats::tally::{Saved, Tally, loaded, saved};
use crate::formats::{Column, Row, RowBuf, Schema};
use crate::table::aggregate::Aggregates;
use crate::table::emitter::RowEmitter;
use crate::table::expr::{Item, bind_list};
use crate::table::flow::{Consumer, Operator, Position, Stream};
use crate::table::job::{self, Purpose};
use crate::table::key::{GroupStarts, Key};
use crate::table::monitor::StepId;
use crate::table::packed::Packer;
use crate::table::runtime::{Runtime, row_len};
use crate::table::site::Exchange;
use crate::value::Field;

const MOST_COLUMNS: usize = 10_000;
const MOST_NAME_BYTES: usize = 256 << 10;

/// What a map adds to each value that names a column.
const VALUE_MEMORY: usize = 80;

/// The name of the column for an empty value.
const EMPTY: &str = "(empty)";

pub fn pivot(
    mut stream: Stream,
    spec: &job::Pivot,
    (step, purpose): (StepId, Purpose),
    cx: &Runtime,
) -> Result<Stream> {
    let mut items =
        spec.by.as_ref().map_or(Ok(Vec::new()), |by| bind_list(by, &mut stream.schema))?;
    let parts = items.len();
    items.extend(bind_list(&spec.on, &mut stream.schema)?);
    if items.len() != parts + 1 {
        return Err(Error::usage("--on takes one column; join several with concat(a, \"_\", b)"));
    }
    let (aggregates, calls) = Aggregates::bind(&spec.agg, &mut stream.schema)?;
    let blank = |call: Option<usize>| match call.is_some_and(|it| aggregates.is_count(it)) {
        true => Field::json(b"0"),
        false => Field::NULL,
    };
    let blanks: Vec<Field<'static>> = calls.plain_calls().map(blank).collect();
    let mut groups = aggregated(stream, &items, (aggregates, &calls), step, cx)?;
    let all = groups.schema.all();
    let items: Vec<Item> = all.iter().map(|&it| Item::of_column(&groups.schema, it)).collect();
    let mut columns: Vec<Column> = items[..parts].iter().map(|item| item.column.clone()).collect();
    if purpose == Purpose::Explain {
        return Ok(Stream { schema: Schema::open(columns, groups.schema.locale()), ..groups });
    }

    let mut key = Key::of_items(&items[..=parts]).followed();
    key.limit_len(cx.engine.record_limit());
    let packers = [
        Packer::new(all[..parts].to_vec(), Some(&key)),
        Packer::new(all[parts + 1..].to_vec(), None),
    ];
    let mut charge = cx
        .engine
        .reserve(MOST_NAME_BYTES + VALUE_MEMORY * MOST_COLUMNS, "the columns of a pivot")?;
    let (most, on) = (MOST_COLUMNS / blanks.len(), spec.on.clone());
    let names = Arc::new(Names { values: Mutex::default(), most, on });
    let starts = GroupStarts::new(&key, parts);
    let cells =
        Cells { key: key.clone(), starts, packers: &packers, names: &names, packed: Vec::new() };
    let fill = || shuffle(cx, step, groups.operator, &groups.schema, cells);
    let cells = cx.exchange(step, Some(names.clone()), fill)?;
    let Values { longest, bytes } = std::mem::take(&mut *lock(&names.values));
    charge.shrink_to(bytes + VALUE_MEMORY * longest.len());

    let mut taken: HashSet<String> = columns.iter().map(|column| column.name.clone()).collect();
    for value in longest.keys() {
        let mut text = Vec::new();
        key.parts()[parts].codec.decode(&mut &value[..], &mut text);
        let text = if text.is_empty() { EMPTY.into() } else { String::from_utf8_lossy(&text) };
        for Item { column, .. } in &items[parts + 1..] {
            let mut name =
                if blanks.len() > 1 { format!("{text}_{}", column.name) } else { text.to_string() };
            while !taken.insert(name.clone()) {
                name += "_2";
            }
            columns.push(Column { name, ..column.clone() });
        }
    }
    let cells_len = longest.values().sum::<usize>() + 2 * columns.len();
    let values = longest.into_keys().collect();
    let rows = PivotRows { key, parts, packers, values, blanks };
    let pivot = Pivot { cells, rows, cells_len, step, _charge: charge };
    Ok(Stream::new(pivot, groups.schema.derived(columns)))
}

/// The values that name columns.
struct Names {
    values: Mutex<Values>,
    most: usize,
    /// Their column, as it was typed.
    on: String,
}

#[derive(Default)]
struct Values {
    /// Each as a part of a key, with the most bytes that its cells have.
    longest: BTreeMap<Box<[u8]>, usize>,
    bytes: usize,
}

/// Sorts the groups. A value is the packed key after its length, and then the packed results.
#[derive(Clone)]
struct Cells<'p> {
    key: Key,
    starts: GroupStarts<'p>,
    packers: &'p [Packer; 2],
    names: &'p Names,
    packed: Vec<u8>,
}

impl Keyed for Cells<'_> {
    type Table<'a> = SortWriter<'a>;

    fn table<'a>(&self, shuffle: &'a Shuffle, worker: &'a Worker<'a>) -> Result<SortWriter<'a>> {
        Ok(SortWriter::new(shuffle, worker)?)
    }

    fn scratch(&self, row_len: usize) -> usize {
        self.key.scratch(row_len) + 2 * row_len
    }

    fn push(
        &mut self,
        row: &Row<'_>,
        _: Position,
        records: &mut RecordBuf,
        _: &SortWriter<'_>,
    ) -> Result<()> {
        self.key.encode(row, records.start_key(), |_, _, _| Ok(()))?;
        let cells_len = self.packers[1].columns().iter().map(|&it| row.bytes(it).len()).sum();
        let value = &records.key()[self.starts.len_in(records.key())..];
        self.names.note(value, cells_len)?;
        self.packed.clear();
        self.packers[0].pack(row, &mut self.packed);
        let out = records.start_value();
        varint::put_slice(out, &self.packed);
        self.packers[1].pack(row, out);
        records.end_record();
        Ok(())
    }
}

impl Tally for Names {
    fn save(&self) -> Saved {
        saved(lock(&self.values).longest.iter().collect::<Vec<_>>())
    }

    fn add(&self, saved: &Saved) -> Result<()> {
        let values: Vec<(Vec<u8>, usize)> = loaded(saved)?;
        values.iter().try_for_each(|(value, cells_len)| self.note(value, *cells_len))
    }
}

impl Names {
    fn note(&self, value: &[u8], cells_len: usize) -> Result<()> {
        let values = &mut *lock(&self.values);
        if let Some(longest) = values.longest.get_mut(value) {
            *longest = cells_len.max(*longest);
        } else if values.longest.len() < self.most && values.bytes + value.len() <= MOST_NAME_BYTES
        {
            values.bytes += value.len();
            values.longest.insert(value.into(), cells_len);
        } else {
            return Err(Error::usage(format!(
                "--on {0} has too many values: a pivot makes at most {MOST_COLUMNS} columns, with {1} KiB \
                 of names; filter the rows first, or keep them long with group --by KEY,{0}",
                self.on,
                MOST_NAME_BYTES >> 10
            )));
        }
        Ok(())
    }
}

struct Pivot {
    cells: Exchange,
    rows: PivotRows,
    /// The most bytes that the cells add to a row.
    cells_len: usize,
    step: StepId,
    _charge: Reservation,
}

struct PivotRows {
    key: Key,
    /// How many parts of the key tell rows apart. The last names the column.
    parts: usize,
    packers: [Packer; 2],
    values: Vec<Box<[u8]>>,
    /// The results for a key and a value that no row had.
    blanks: Vec<Field<'static>>,
}

impl Operator for Pivot {
    fn run(self: Box<Self>, _: &Schema, cx: &Runtime, consumer: &dyn Consumer) -> Result<()> {
        let Pivot { cells, rows, cells_len, step, _charge } = *self;
        let group_len = |bytes: &[u8]| rows.key.prefix_len(rows.parts, bytes);
        let cut = Cut::BetweenPrefixes(&group_len);
        let [sorted] = cx.receive(step, [cells], cut)?;
        let emitters = cx.emitters(step, consumer, row_len(&sorted) + cells_len, RowBuf::default());
        let keys = 2 * sorted.longest_key();
        cx.merge(step, &[&sorted], cut, keys + emitters.need(&cx.engine), |worker, pieces| {
            let _charge = worker.budget().reserve(keys, "a key")?;
            let mut emitter = emitters.open(worker)?;
            while let Some([merge]) = pieces.take()? {
                rows.send_all(merge, &mut emitter)?;
                emitter.end_piece()?;
            }
            emitter.finish()
        })
    }

    fn input(&mut self) -> Option<&mut dyn Operator> {
        None
    }
}

impl PivotRows {
    /// The groups of a key come in the order of their columns.
    fn send_all(&self, merge: &mut Merge, emitter: &mut RowEmitter<'_>) -> Result<()> {
        let mut starts = GroupStarts::new(&self.key, self.parts);
        let mut has_group = merge.advance()?;
        while has_group {
            starts.enter(merge.key());
            let own = varint::take_slice(&mut merge.value()).unwrap_or_default();
            self.packers[0].unpack(merge.key(), own, &mut emitter.rows);
            for value in &self.values {
                if has_group && merge.key().strip_prefix(starts.group()) == Some(value) {
                    let mut cells = merge.value();
                    varint::take_slice(&mut cells);
                    self.packers[1].unpack(&[], cells, &mut emitter.rows);
                    has_group = merge.advance()?;
                } else {
                    self.blanks.iter().for_each(|&blank| emitter.rows.push(blank));
                }
            }
            emitter.send_row(false)?;
        }
        Ok(())
    }
}
