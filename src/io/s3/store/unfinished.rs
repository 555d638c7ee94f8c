//! What a job has begun in a bucket, and must take back if it fails or is interrupted.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::{StreamExt, TryStreamExt, stream};
use object_store::multipart::MultipartStore;
use object_store::path::Path;
use object_store::{ObjectStore, ObjectStoreExt};
use overspill_spill::lock;
use tokio::sync::RwLock;
use tokio::time::timeout;

use super::object::remove_in;
use super::part::{Part, PartSpace};
use crate::io::s3::client::{Bucket, Retries, StreamedBody, key_path};

/// A job that has already failed does not wait long for a server.
const ATTEMPTS: u32 = 5;
const PATIENCE: Duration = Duration::from_secs(10);

/// The part of the list of keys that is in memory. It holds many of the longest key.
const KEYS_BUFFER: usize = 32 << 10;

/// Every ledger whose changes have not been taken back. That is done under this lock.
static LIVE: Mutex<Vec<Arc<Ledger>>> = Mutex::new(Vec::new());

/// Each request that makes an object or begins an upload holds this for reading. So an interrupt
/// can wait for those that are under way, whose work would otherwise appear after it was removed.
static CREATING: RwLock<()> = RwLock::const_new(());
static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Uploads that are aborted, and objects that are deleted, when this is dropped.
pub struct Unfinished(Arc<Ledger>);

struct Ledger {
    bucket: Arc<Bucket>,
    /// The key and the id of each upload.
    uploads: Mutex<Vec<(Path, String)>>,
    /// The key of each object, a line each, and the last of them.
    objects: Mutex<Option<(Part, Path)>>,
    /// A folder that other processes write in, and how the last names of their objects start.
    shared: Mutex<Option<(String, &'static str)>>,
}

impl Unfinished {
    pub fn new(bucket: Arc<Bucket>) -> Unfinished {
        let (uploads, objects, shared) = Default::default();
        let ledger = Arc::new(Ledger { bucket, uploads, objects, shared });
        lock(&LIVE).push(ledger.clone());
        Unfinished(ledger)
    }

    pub fn bucket(&self) -> &Arc<Bucket> {
        &self.0.bucket
    }

    /// Runs requests that add to the bucket. After an interrupt, this never returns.
    pub fn create<T>(&self, requests: impl Future<Output = T>) -> T {
        self.bucket().runtime.wait(async {
            let creating = CREATING.read().await;
            if IS_INTERRUPTED.load(SeqCst) {
                drop(creating);
                return std::future::pending().await;
            }
            requests.await
        })
    }

    pub fn add_upload(&self, key: &Path, id: &str) {
        lock(&self.0.uploads).push((key.clone(), id.into()));
    }

    /// Forgets an upload that has been completed.
    pub fn end_upload(&self, id: &str) {
        lock(&self.0.uploads).retain(|upload| upload.1 != id);
    }

    /// Notes an object before it is written.
    pub fn add_object(&self, key: &Path, space: &PartSpace) -> io::Result<()> {
        let mut objects = lock(&self.0.objects);
        let (keys, last) = match &mut *objects {
            Some(objects) => objects,
            none => none.insert((space.part(KEYS_BUFFER)?, Path::default())),
        };
        last.clone_from(key);
        keys.push(format!("{key}\n").as_bytes())
    }

    /// Notes that other processes will write objects in `folder`, whose last names have this `start`.
    pub fn add_folder(&self, folder: &str, start: &'static str) {
        *lock(&self.0.shared) = Some((folder.into(), start));
    }

    /// Lets the objects stay.
    pub fn keep_objects(&self) {
        *lock(&self.0.shared) = None;
        *lock(&self.0.objects) = None;
    }
}

impl Drop for Unfinished {
    fn drop(&mut self) {
        let mut live = lock(&LIVE);
        live.retain(|ledger| !Arc::ptr_eq(ledger, &self.0));
        // The error that ended the job is the one to report.
        let _ = self.0.take_back();
    }
}

/// Takes back all that is unfinished, for a process that is about to end. The lock is never
/// released, so a thread that fails because of this cannot end the process first.
pub fn remove_unfinished() {
    IS_INTERRUPTED.store(true, SeqCst);
    let live = lock(&LIVE);
    if let Some(ledger) = live.first() {
        ledger.bucket.runtime.wait(async { drop(timeout(PATIENCE, CREATING.write()).await) });
    }
    live.iter().for_each(|ledger| drop(ledger.take_back()));
    std::mem::forget(live);
}

impl Ledger {
    fn take_back(&self) -> io::Result<()> {
        let store = &self.bucket.store;
        for (key, id) in std::mem::take(&mut *lock(&self.uploads)) {
            self.request(|| store.abort_multipart(&key, &id))?;
        }
        self.delete_own()?;
        let Some((folder, start)) = lock(&self.shared).take() else { return Ok(()) };
        remove_in(&self.bucket, &folder, &|name| name.starts_with(start))
    }

    fn delete_own(&self) -> io::Result<()> {
        let store = &self.bucket.store;
        let Some((keys, last)) = lock(&self.objects).take() else { return Ok(()) };
        // The last may be `_SUCCESS`, which must not be there while a part is missing.
        self.request(|| store.delete(&last))?;
        let mut offset = 0;
        loop {
            let mut lines = vec![0; (keys.size() - offset).min(KEYS_BUFFER as u64) as usize];
            keys.read_exactly(&mut lines, offset)?;
            let Some(end) = memchr::memrchr(b'\n', &lines) else { return Ok(()) };
            offset += end as u64 + 1;
            let lines = String::from_utf8_lossy(&lines[..end]);
            let batch = lines.lines().map(key_path).collect::<io::Result<Vec<_>>>()?;
            let batch = || stream::iter(batch.clone()).map(Ok).boxed();
            self.request(|| store.delete_stream(batch()).try_for_each(|_| async { Ok(()) }))?;
        }
    }

    /// Fails only if the server does not answer. After a refusal, the next request may still work.
    fn request<F>(&self, attempt: impl FnMut() -> F) -> io::Result<()>
    where
        F: Future<Output = object_store::Result<()>>,
    {
        let attempts = Retries::new(ATTEMPTS, PATIENCE).run(attempt);
        match self.bucket.runtime.wait(async { timeout(PATIENCE, attempts).await })? {
            Err(fault) if fault.status().is_none() => Err(fault.into()),
            _ => Ok(()),
        }
    }
}
