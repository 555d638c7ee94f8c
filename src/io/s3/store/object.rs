//! Finds objects, and reads ranges of them.

use std::io;
use std::sync::Arc;

use futures_util::{StreamExt, TryStreamExt, stream};
use object_store::list::{PaginatedListOptions, PaginatedListResult, PaginatedListStore};
use object_store::path::Path;
use object_store::{GetOptions, GetRange, ObjectMeta, ObjectStore, ObjectStoreExt};

use crate::io::s3::Location;
use crate::io::s3::client::{Bucket, Fault, key_path};

/// An object as it was when it was found. Reading it fails once another has taken its key.
#[derive(Clone)]
pub struct Object {
    pub(super) bucket: Arc<Bucket>,
    key: Path,
    size: u64,
    e_tag: Option<String>,
}

impl Object {
    /// The object at `location`. As much of `start` as it can fill gets its first bytes.
    pub fn find(location: &Location, start: &mut [u8]) -> io::Result<Object> {
        Object::at(&Bucket::open(&location.bucket)?, &key_path(&location.key)?, start)
    }

    /// The object at `location`, and at most `len` of its last bytes. It must not be empty.
    pub fn find_with_end(location: &Location, len: u64) -> io::Result<(Object, Vec<u8>)> {
        let (bucket, key) = (Bucket::open(&location.bucket)?, key_path(&location.key)?);
        let get = || get_range(&bucket, &key, GetRange::Suffix(len));
        let (meta, bytes) = bucket.runtime.wait(bucket.retries().run(get))?;
        Ok((Object::new(&bucket, meta), bytes))
    }

    /// An object that another process has found. This makes no request.
    pub fn known(location: &Location, size: u64, e_tag: Option<String>) -> io::Result<Object> {
        let (bucket, key) = (Bucket::open(&location.bucket)?, key_path(&location.key)?);
        Ok(Object { bucket, key, size, e_tag })
    }

    /// The objects whose keys start with `prefix` and are `wanted`, in the order of their keys.
    pub fn list(
        location: &Location,
        prefix: &str,
        wanted: impl Fn(&str) -> bool,
    ) -> io::Result<Vec<Object>> {
        let bucket = Bucket::open(&location.bucket)?;
        let (mut objects, mut page_token) = (Vec::new(), None);
        loop {
            let options = PaginatedListOptions { page_token, ..Default::default() };
            let page = list_page(&bucket, prefix, options)?;
            let metas = page.result.objects.into_iter().filter(|it| wanted(it.location.as_ref()));
            objects.extend(metas.map(|meta| Object::new(&bucket, meta)));
            page_token = page.page_token;
            if page_token.is_none() {
                return without_folder_markers(objects);
            }
        }
    }

    pub fn key(&self) -> &str {
        self.key.as_ref()
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    /// What tells it from others that have had its key.
    pub fn e_tag(&self) -> Option<&str> {
        self.e_tag.as_deref()
    }

    /// What it holds on the heap.
    pub fn memory(&self) -> usize {
        size_of::<Object>() + self.key().len() + self.e_tag.as_ref().map_or(0, String::len)
    }

    /// Fills `buffer` with the bytes from `offset` on, which must be inside the object.
    pub fn read_exactly(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        self.bucket.runtime.wait(self.fetch(buffer, offset))
    }

    /// After an answer that breaks off, this asks only for the bytes that are missing.
    pub(super) async fn fetch(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        let (mut filled, mut retries) = (0, self.bucket.retries());
        while filled < buffer.len() {
            let before = filled;
            if let Err(fault) = self.fetch_rest(buffer, offset, &mut filled).await {
                if filled > before {
                    retries.reset();
                }
                let is_gone = matches!(fault.status(), Some(404 | 412 | 416));
                retries.pause(if is_gone { Fault::Changed } else { fault }).await?;
            }
        }
        Ok(())
    }

    async fn fetch_rest(
        &self,
        buffer: &mut [u8],
        offset: u64,
        filled: &mut usize,
    ) -> Result<(), Fault> {
        let range = offset + *filled as u64..offset + buffer.len() as u64;
        let (range, if_match) = (Some(range.into()), self.e_tag.clone());
        let options = GetOptions { range, if_match, ..GetOptions::default() };
        let answer = self.bucket.store.get_opts(&self.key, options).await?;
        // Not every server heeds `If-Match`.
        let tags = self.e_tag.as_ref().zip(answer.meta.e_tag.as_ref());
        if answer.meta.size != self.size
            || tags.is_some_and(|(old, new)| old.trim_matches('"') != new.trim_matches('"'))
        {
            return Err(Fault::Changed);
        }
        let wrong_length = || Fault::Malformed("a range has the wrong length".into());
        let mut frames = answer.into_stream();
        while let Some(bytes) = frames.next().await.transpose()? {
            let room = buffer.get_mut(*filled..*filled + bytes.len()).ok_or_else(wrong_length)?;
            room.copy_from_slice(&bytes);
            *filled += bytes.len();
        }
        if *filled == buffer.len() { Ok(()) } else { Err(wrong_length()) }
    }

    fn new(bucket: &Arc<Bucket>, meta: ObjectMeta) -> Object {
        Object { bucket: bucket.clone(), key: meta.location, size: meta.size, e_tag: meta.e_tag }
    }

    /// This is a GET, because the refusal of a HEAD does not say why.
    pub(super) fn at(bucket: &Arc<Bucket>, key: &Path, start: &mut [u8]) -> io::Result<Object> {
        let range = 0..start.len().max(1) as u64;
        let get = || get_range(bucket, key, range.clone().into());
        let meta = match bucket.runtime.wait(bucket.retries().run(get)) {
            Ok((meta, bytes)) => {
                start.iter_mut().zip(bytes).for_each(|(place, byte)| *place = byte);
                meta
            }
            // An empty object has no range.
            Err(fault) if fault.status() == Some(416) => {
                bucket.runtime.wait(bucket.retries().run(|| bucket.store.head(key)))?
            }
            Err(fault) => return Err(fault.into()),
        };
        Ok(Object::new(bucket, meta))
    }
}

async fn get_range(
    bucket: &Bucket,
    key: &Path,
    range: GetRange,
) -> object_store::Result<(ObjectMeta, Vec<u8>)> {
    let options = GetOptions { range: Some(range), ..GetOptions::default() };
    let answer = bucket.store.get_opts(key, options).await?;
    Ok((answer.meta.clone(), answer.bytes().await?.into()))
}

/// Deletes the objects in the folder `location` whose last names are `unwanted`.
pub fn remove_objects(location: &Location, unwanted: &dyn Fn(&str) -> bool) -> io::Result<()> {
    remove_in(&*Bucket::open(&location.bucket)?, &location.as_folder(), unwanted)
}

pub(super) fn remove_in(
    bucket: &Bucket,
    folder: &str,
    unwanted: &dyn Fn(&str) -> bool,
) -> io::Result<()> {
    let mut page_token = None;
    loop {
        let options = PaginatedListOptions { page_token, ..Default::default() };
        let page = list_page(bucket, folder, options)?;
        let keys = page.result.objects.into_iter().map(|meta| meta.location);
        let keys: Vec<Path> = keys.filter(|key| key.filename().is_some_and(unwanted)).collect();
        let delete = || {
            let deleted = bucket.store.delete_stream(stream::iter(keys.clone()).map(Ok).boxed());
            deleted.try_for_each(|_| async { Ok(()) })
        };
        bucket.runtime.wait(bucket.retries().run(delete))?;
        page_token = page.page_token;
        if page_token.is_none() {
            return Ok(());
        }
    }
}

/// Whether any object but the folder's own marker has a key that starts with `folder`.
pub(super) fn holds_objects(bucket: &Bucket, folder: &str) -> io::Result<bool> {
    let options = PaginatedListOptions { max_keys: Some(2), ..Default::default() };
    let objects = list_page(bucket, folder, options)?.result.objects;
    Ok(objects.iter().any(|object| object.location.as_ref().starts_with(folder)))
}

fn list_page(
    bucket: &Bucket,
    prefix: &str,
    options: PaginatedListOptions,
) -> io::Result<PaginatedListResult> {
    let list = || bucket.store.list_paginated(Some(prefix), options.clone());
    Ok(bucket.runtime.wait(bucket.retries().run(list))?)
}

/// Consoles and Hadoop mark a folder with an empty object whose key ends in a slash. A listing
/// shows it without that slash, so only a request can tell it from an empty file. None is needed if
/// the next key is inside the folder.
fn without_folder_markers(objects: Vec<Object>) -> io::Result<Vec<Object>> {
    let mut files = Vec::with_capacity(objects.len());
    let mut objects = objects.into_iter().peekable();
    while let Some(object) = objects.next() {
        if object.size == 0 {
            let is_inside = |next: &Object| next.key.prefix_matches(&object.key);
            if objects.peek().is_some_and(is_inside) {
                continue;
            }
            let Object { bucket, key, .. } = &object;
            match bucket.runtime.wait(bucket.retries().run(|| bucket.store.head(key))) {
                Ok(meta) if meta.size == 0 => {}
                Err(fault) if fault.status() != Some(404) => return Err(fault.into()),
                _ => continue,
            }
        }
        files.push(object);
    }
    Ok(files)
}
