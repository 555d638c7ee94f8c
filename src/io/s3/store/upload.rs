//! Writes one object, which appears whole or not at all.

use std::collections::VecDeque;
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::sync::Arc;

use bytes::Bytes;
use object_store::aws::AmazonS3;
use object_store::multipart::{MultipartStore, PartId};
use object_store::path::Path;
use object_store::{
    Attribute, Attributes, GetOptions, ObjectStore, ObjectStoreExt, PutMultipartOptions, PutPayload,
};
use overspill_spill::Engine;

use super::object::holds_objects;
use super::part::{MOST_PARTS, Part, PartSpace, part_len};
use super::unfinished::Unfinished;
use crate::io::s3::Location;
use crate::io::s3::client::{Bucket, Fault, StreamedBody, Task, key_path, with_body};

/// The metadata by which an upload knows its own object, if the answer to its completion is lost.
const MARK: Attribute = Attribute::Metadata(std::borrow::Cow::Borrowed("overspill-upload"));

/// An object that fits one part is one PUT, at [`commit`](Upload::commit). A longer one is a
/// multipart upload, which is aborted if this is dropped.
pub struct Upload {
    key: Path,
    filling: Option<Part>,
    multipart: Option<Multipart>,
    /// The parts that are being sent, oldest first. They are declared before `unfinished`, so that
    /// they stop before the upload is aborted.
    sending: VecDeque<Task<PartId>>,
    sent: Vec<PartId>,
    space: Arc<PartSpace>,
    unfinished: Arc<Unfinished>,
}

#[derive(Clone)]
struct Multipart {
    id: String,
    mark: String,
}

impl Upload {
    /// Prepares to write `location` with about `memory` bytes. Call it between stages.
    pub fn create(location: &Location, engine: &Engine, memory: usize) -> io::Result<Upload> {
        let bucket = Bucket::open(&location.bucket)?;
        // The listing also finds a wrong bucket, key or address before any work is done. Those who
        // may write need not be allowed to list.
        let is_folder = location.is_folder()
            || match holds_objects(&bucket, &location.as_folder()) {
                Err(error) if error.kind() == io::ErrorKind::PermissionDenied => false,
                listed => listed?,
            };
        if is_folder {
            return Err(io::Error::new(io::ErrorKind::IsADirectory, "it is a folder"));
        }
        let space = PartSpace::reserve(engine, memory, 1)?;
        Ok(Upload::new(key_path(&location.key)?, space.into(), Unfinished::new(bucket).into()))
    }

    pub(super) fn new(key: Path, space: Arc<PartSpace>, unfinished: Arc<Unfinished>) -> Upload {
        let (sending, sent) = Default::default();
        Upload { key, filling: None, multipart: None, sending, sent, space, unfinished }
    }

    pub fn write(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        // A full part is sent only when another byte arrives, so the last part is never empty.
        while !bytes.is_empty() {
            let mut part = self.filling.take().map_or_else(|| self.next_part(), Ok)?;
            let room = part_len(self.part_index()) - part.size();
            if room == 0 {
                self.send(part)?;
                continue;
            }
            let (now, later) = bytes.split_at(room.min(bytes.len() as u64) as usize);
            part.push(now)?;
            (self.filling, bytes) = (Some(part), later);
        }
        Ok(())
    }

    pub fn commit(mut self) -> io::Result<()> {
        let last = self.filling.take().map_or_else(|| self.next_part(), Ok)?;
        let Some(multipart) = self.multipart.clone() else {
            let put = |store, payload| AmazonS3::put(store, &self.key, payload);
            self.unfinished.create(send_part(self.unfinished.bucket(), last, put))?;
            return Ok(());
        };
        self.send(last)?;
        self.wait_until_sending(0)?;
        self.unfinished.create(self.complete(&multipart))?;
        self.unfinished.end_upload(&multipart.id);
        Ok(())
    }

    /// The index of the part that is being filled.
    fn part_index(&self) -> usize {
        self.sent.len() + self.sending.len()
    }

    /// Waits until there is room for another part.
    fn next_part(&mut self) -> io::Result<Part> {
        let index = self.part_index();
        if index == MOST_PARTS {
            return Err(io::Error::other("it is larger than the 4.8 TiB that an upload can hold"));
        }
        let (held, buffer) = self.space.division(part_len(index));
        // Parts of another length divide the memory in another way.
        let is_longer = part_len(index) > part_len(index.saturating_sub(1));
        self.wait_until_sending(if is_longer { 0 } else { held - 1 })?;
        self.space.part(buffer)
    }

    fn wait_until_sending(&mut self, most: usize) -> io::Result<()> {
        while self.sending.len() > most
            && let Some(oldest) = self.sending.pop_front()
        {
            self.sent.push(self.unfinished.bucket().runtime.wait(oldest)?);
        }
        Ok(())
    }

    fn send(&mut self, part: Part) -> io::Result<()> {
        let multipart = self.multipart.take().map_or_else(|| self.begin(), Ok)?;
        let id = self.multipart.insert(multipart).id.clone();
        let (bucket, key, index) =
            (self.unfinished.bucket().clone(), self.key.clone(), self.part_index());
        self.sending.push_back(self.unfinished.bucket().runtime.spawn(async move {
            let (key, id) = (&key, &id);
            let put = |store, payload| AmazonS3::put_part(store, key, id, index, payload);
            Ok(send_part(&bucket, part, put).await?)
        }));
        Ok(())
    }

    fn begin(&self) -> io::Result<Multipart> {
        let bucket = self.unfinished.bucket();
        let mark = format!("{:016x}", RandomState::new().hash_one(std::process::id()));
        let options = PutMultipartOptions::from(Attributes::from_iter([(MARK, mark.clone())]));
        self.unfinished.create(async {
            let begin = || bucket.store.create_multipart_opts(&self.key, options.clone());
            let id = bucket.retries().run(begin).await?;
            self.unfinished.add_upload(&self.key, &id);
            Ok(Multipart { id, mark })
        })
    }

    async fn complete(&self, Multipart { id, mark }: &Multipart) -> Result<(), Fault> {
        let (bucket, key) = (self.unfinished.bucket(), &self.key);
        let complete = || async {
            let Err(error) = bucket.store.complete_multipart(key, id, self.sent.clone()).await
            else {
                return Ok(());
            };
            // The server may have done the work, and then no longer knows the upload.
            let head = GetOptions { head: true, ..GetOptions::default() };
            match bucket.store.get_opts(key, head).await {
                Ok(found) if found.attributes.get(&MARK).is_some_and(|it| **it == **mark) => Ok(()),
                _ => Err(error),
            }
        };
        bucket.retries().run(complete).await
    }
}

/// Has `put` send `part`, as often as it takes.
async fn send_part<'a, T, F>(
    bucket: &'a Bucket,
    part: Part,
    put: impl Fn(&'a AmazonS3, PutPayload) -> F,
) -> Result<T, Fault>
where
    F: Future<Output = object_store::Result<T>>,
{
    if part.is_in_memory() {
        let payload = PutPayload::from(Bytes::from_owner(part));
        return bucket.retries().run(|| put(&bucket.store, payload.clone())).await;
    }
    let attempts = bucket.retries().run(|| put(&bucket.store_for_streams, PutPayload::new()));
    with_body(Arc::new(part), attempts).await
}
