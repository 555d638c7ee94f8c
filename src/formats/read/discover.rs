//! An extra pass that lists every field of a JSON or logfmt input, whose records may each have
//! different fields.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use overspill_spill::{Engine, Reservation, Worker, lock};

use super::lines::{KeyFinder, LineFormat};
use super::options::Settings;
use super::record_format::{FileInfo, RecordFormat};
use super::{COLUMN_MEMORY, MAX_COLUMNS, too_many_columns};
use crate::error::{Error, Result};
use crate::io::input::{ChunkOptions, Chunks, Source};

const ADVICE: &str = "name the fields to keep with select, or write JSON Lines";

/// For each name, the first piece that has it, and its rank among the names of that piece.
type FirstSeen = HashMap<Vec<u8>, (u64, usize)>;

/// The names of all top-level fields, in the order in which they first appear. Bad lines are left
/// for the scan to report.
pub(super) fn field_names(
    sources: Vec<Source>,
    format: &Arc<LineFormat>,
    settings: &Arc<Settings>,
    engine: &Engine,
) -> Result<Vec<Vec<u8>>> {
    let options = ChunkOptions { chunk_len: settings.options.chunk_len, ..ChunkOptions::default() };
    let mut chunks = RecordFormat::Lines(format.clone()).chunks(
        sources,
        Arc::default(),
        settings,
        engine,
        options,
    )?;
    // The names are held twice, by a worker and here, so this is as much as they can take.
    let room = engine.config().memory / 4;
    engine.make_room(room)?;
    let _charge = engine.budget().reserve(room, "the list of columns")?;
    let all = Mutex::new(FirstSeen::new());
    loop {
        engine.stage(
            chunks.need() + format.joining_memory(chunks.record_len()) + room / 4,
            |worker| {
                let (own, _charge) = find(&chunks, format, worker)?;
                let mut all = lock(&all);
                for (name, place) in own {
                    let first = all.entry(name).or_insert(place);
                    *first = place.min(*first);
                }
                check_size(all.len(), all.keys().map(|name| cost(name)).sum(), room)
            },
        )?;
        if !chunks.next_round()? {
            break;
        }
    }
    let mut names: Vec<_> = lock(&all).drain().collect();
    names.sort_unstable_by_key(|(_, place)| *place);
    Ok(names.into_iter().map(|(name, _)| name).collect())
}

fn find(
    chunks: &Chunks<FileInfo>,
    format: &LineFormat,
    worker: &Worker<'_>,
) -> Result<(FirstSeen, Reservation)> {
    let mut reader = chunks.reader(worker)?;
    let _joined =
        worker.budget().reserve(format.joining_memory(chunks.record_len()), "an entry")?;
    let mut charge = worker.budget().reserve(0, "the list of columns")?;
    let (mut finder, mut first_seen) = (KeyFinder::new(&format.syntax), FirstSeen::new());
    while let Some(chunk) = reader.next_chunk()? {
        let mut add = |name: &[u8]| {
            let memory = charge.bytes() + cost(name);
            check_size(first_seen.len() + 1, memory, charge.bytes() + worker.budget().left())?;
            charge.grow_to(memory, "the list of columns")?;
            first_seen.insert(name.to_vec(), (worker.piece(), first_seen.len()));
            Ok(())
        };
        let found = format.for_each_record(chunk.bytes, chunk.info.is_document, |record| {
            finder.search(record, &mut add)
        });
        found.map_err(|error| error.at(chunk.name))?;
    }
    Ok((first_seen, charge))
}

fn cost(name: &[u8]) -> usize {
    COLUMN_MEMORY + 3 * name.len()
}

fn check_size(columns: usize, needed: usize, left: usize) -> Result<()> {
    if columns > MAX_COLUMNS {
        return Err(too_many_columns().advise(ADVICE));
    }
    if needed > left {
        let what = "the list of columns";
        return Err(
            Error::from(overspill_spill::Error::OutOfMemory { what, needed, left }).advise(ADVICE)
        );
    }
    Ok(())
}
