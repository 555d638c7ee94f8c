//! The user's files, on a disk or in S3.

use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use flate2::bufread::{MultiGzDecoder, ZlibDecoder};
use overspill::io::input::{RandomAccess, Source};
use overspill::io::output::{self, Output};
use overspill_spill::{Config, Engine, Folder, lock};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::error::Result;

/// The name and size of each file that a path, a folder or a glob stands for.
#[pyfunction]
pub fn list_files(py: Python<'_>, path: PathBuf) -> Result<Vec<(std::ffi::OsString, u64)>> {
    let sources = py.detach(|| Source::list(&[path]))?;
    let describe = |source: &Source| match source.size() {
        Some(size) => Ok((source.path().as_os_str().to_owned(), size)),
        None => {
            let name = source.name();
            let message =
                format!("cannot read {name} in parts, as it is a pipe; copy it to a file");
            Err(PyValueError::new_err(message).into())
        }
    };
    sources.iter().map(describe).collect()
}

/// The length of a file or an object.
#[pyfunction]
pub fn file_size(py: Python<'_>, path: PathBuf) -> Result<u64> {
    py.detach(|| Ok(open(&path)?.size()))
}

/// Removes all files or objects inside `folder`.
#[pyfunction]
pub fn remove_files(py: Python<'_>, folder: PathBuf) -> Result<()> {
    Ok(py.detach(|| output::remove_files(&folder, &|_| true))?)
}

/// Opens a file that [`list_files`] has named.
pub fn open(path: &Path) -> Result<RandomAccess> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    Ok(RandomAccess::open_in(path.parent().unwrap_or(path), &name)?)
}

struct StoredBytes {
    file: RandomAccess,
    offset: u64,
}

impl Read for StoredBytes {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.file.size().saturating_sub(self.offset).min(buffer.len() as u64);
        self.file.read_exactly(&mut buffer[..len as usize], self.offset)?;
        self.offset += len;
        Ok(len as usize)
    }
}

/// The bytes of a file from an offset on, decompressed as `gz`, `zst` or `deflate` if it is asked.
#[pyclass]
pub struct FileReader {
    path: PathBuf,
    bytes: Mutex<Box<dyn Read + Send>>,
}

#[pymethods]
impl FileReader {
    #[new]
    fn new(path: PathBuf, offset: u64, codec: &str) -> Result<FileReader> {
        let file = open(&path)?;
        let stored = BufReader::with_capacity(8 * file.least_read(), StoredBytes { file, offset });
        let bytes: Box<dyn Read + Send> = match codec {
            "gz" => Box::new(MultiGzDecoder::new(stored)),
            "deflate" => Box::new(ZlibDecoder::new(stored)),
            "zst" => Box::new(zstd::Decoder::with_buffer(stored).map_err(PyErr::from)?),
            _ => Box::new(stored),
        };
        Ok(FileReader { path, bytes: bytes.into() })
    }

    /// The next `size` bytes, or fewer at the end.
    fn read<'py>(&self, py: Python<'py>, size: u64) -> PyResult<Bound<'py, PyBytes>> {
        let mut bytes = Vec::with_capacity(size.min(1 << 20) as usize);
        lock(&self.bytes).by_ref().take(size).read_to_end(&mut bytes).map_err(|cause| {
            io::Error::new(cause.kind(), format!("cannot read {}: {cause}", self.path.display()))
        })?;
        Ok(PyBytes::new(py, &bytes))
    }
}

/// A file or an object that appears at `commit`, compressed if its name ends in `.gz` or `.zst`.
#[pyclass]
pub struct FileWriter(Mutex<Option<Output>>);

#[pymethods]
impl FileWriter {
    #[new]
    fn new(path: PathBuf, memory: usize, tmp_dir: PathBuf) -> Result<FileWriter> {
        let engine = Engine::new(Config::new(memory, Arc::new(Folder(tmp_dir))));
        Ok(FileWriter(Some(Output::create(path, &engine)?).into()))
    }

    fn write(&self, bytes: &[u8]) -> Result<()> {
        Ok(lock(&self.0).as_mut().ok_or_else(has_ended)?.write(bytes)?)
    }

    fn commit(&self) -> Result<()> {
        Ok(lock(&self.0).take().ok_or_else(has_ended)?.commit()?)
    }
}

/// A new folder whose files the workers write. It appears at `commit`, and `discard` removes it.
#[pyclass]
pub struct StagedFolder(Mutex<Option<output::StagedFolder>>);

#[pymethods]
impl StagedFolder {
    #[new]
    fn new(path: PathBuf) -> Result<StagedFolder> {
        Ok(StagedFolder(Some(output::StagedFolder::create(path)?).into()))
    }

    /// Where the file `name` is to be written.
    fn delegate(&self, name: &str) -> Result<std::ffi::OsString> {
        Ok(lock(&self.0).as_ref().ok_or_else(has_ended)?.delegate(name)?.into())
    }

    /// Where any files may be written.
    fn share(&self) -> Result<std::ffi::OsString> {
        Ok(lock(&self.0).as_ref().ok_or_else(has_ended)?.share("").into())
    }

    fn commit(&self) -> Result<()> {
        Ok(lock(&self.0).take().ok_or_else(has_ended)?.commit()?)
    }

    fn discard(&self) {
        *lock(&self.0) = None;
    }
}

fn has_ended() -> PyErr {
    PyValueError::new_err("this output has been committed or discarded")
}
