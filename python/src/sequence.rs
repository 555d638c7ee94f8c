//! Hadoop's sequence files, as pairs of bytes.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use overspill::sequence::{Fault, Header, Limits, Reader, Writer};
use overspill::{ErrorKind, SequenceCodec, SequenceCompression};
use overspill_spill::lock;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::error::Result;
use crate::files;

/// How much is searched for a sync marker at once.
const SEARCH_LEN: usize = 256 << 10;

/// A reader starts with room for records of the first length, and grows up to the second.
const USUAL_RECORD: usize = 256 << 10;
const LONGEST_RECORD: usize = 256 << 20;

type RawPair<'py> = (Bound<'py, PyBytes>, Bound<'py, PyBytes>);

/// The records of a file from the first sync marker at or after `start` to the first at or after
/// `stop`.
#[pyclass]
pub struct SequenceReader {
    #[pyo3(get)]
    key_class: String,
    #[pyo3(get)]
    value_class: String,
    reader: Mutex<Reader>,
}

#[pymethods]
impl SequenceReader {
    #[new]
    fn new(path: PathBuf, start: u64, stop: u64) -> Result<SequenceReader> {
        let reader = open_split(&path, start..stop)?;
        let Header { key_class, value_class, .. } = reader.header().clone();
        Ok(SequenceReader { key_class, value_class, reader: reader.into() })
    }

    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__<'py>(&self, py: Python<'py>) -> Result<Option<RawPair<'py>>> {
        let mut reader = lock(&self.reader);
        Ok(reader
            .next_record()?
            .map(|[key, value]| (PyBytes::new(py, key), PyBytes::new(py, value))))
    }
}

fn open_split(path: &Path, split: Range<u64>) -> Result<Reader> {
    let name = path.to_string_lossy();
    let mut limits = Limits::for_records_of(USUAL_RECORD);
    loop {
        let mut reader =
            Reader::open(name.as_ref().into(), files::open(path)?, limits, SEARCH_LEN)?;
        let start = first_frame(&mut reader, &split).map_err(|it| it.at(&name, split.start))?;
        let Some(start) = start else { return Ok(reader) };
        let survey = reader.survey(start, split.end, || Ok(()))?;
        match survey.fault {
            None => {
                reader.select(survey.frames);
                return Ok(reader);
            }
            Some(Fault::TooLarge(needed))
                if let grown = limits.grown(needed, Limits::for_records_of(LONGEST_RECORD))
                    && grown != limits =>
            {
                limits = grown;
            }
            Some(fault) => return Err(fault.at(&name, survey.frames.end).into()),
        }
    }
}

fn first_frame(reader: &mut Reader, split: &Range<u64>) -> Result<Option<u64>, Fault> {
    if split.start == 0 {
        return Ok(Some(reader.first_frame()));
    }
    let search = |from: u64| reader.find_sync(from..split.end.min(from + SEARCH_LEN as u64));
    split.clone().step_by(SEARCH_LEN).map(search).find_map(Result::transpose).transpose()
}

/// Passes the bytes of a file with `records` to `write`. `codec` is a Java class, and compresses
/// them in blocks.
#[pyfunction]
pub fn write_sequence(
    records: Bound<'_, PyAny>,
    key_class: String,
    value_class: String,
    codec: Option<&str>,
    write: Bound<'_, PyAny>,
) -> Result<()> {
    let unknown = |class| {
        let advice = "use DefaultCodec, GzipCodec, SnappyCodec, Lz4Codec or ZStandardCodec";
        PyValueError::new_err(format!("a sequence file cannot have the codec {class}; {advice}"))
    };
    let codec = codec.map(|class| SequenceCodec::of_class(class).ok_or_else(|| unknown(class)));
    let compression =
        codec.transpose()?.map_or(SequenceCompression::None, SequenceCompression::Block);
    let mut writer = Writer::new(Header { key_class, value_class, compression }, LONGEST_RECORD)?;
    let mut sink = |bytes: &[u8]| match write.call1((PyBytes::new(write.py(), bytes),)) {
        Ok(_) => Ok(()),
        Err(error) => Err(overspill::Error::new(ErrorKind::Io, error.to_string())),
    };
    for record in records.try_iter()? {
        let (key, value): RawPair<'_> = record?.extract()?;
        let record = [key.as_bytes(), value.as_bytes()];
        if record[0].len() + record[1].len() > LONGEST_RECORD {
            let message =
                "a pair of a sequence file takes more than 256 MiB; split it into several";
            return Err(PyValueError::new_err(message).into());
        }
        writer.push(record, &mut sink)?;
    }
    Ok(writer.end_file(&mut sink)?)
}
