//! The client of one bucket.

use std::io;
use std::sync::{Arc, Mutex};

use object_store::RetryConfig;
use object_store::aws::{AmazonS3, AmazonS3Builder};
use object_store::path::Path;
use overspill_spill::lock;

use super::Retries;
use super::runtime::Runtime;
use super::settings::Settings;
use super::transport::Transport;
use crate::io::s3::location::key_fault;

/// The buckets that were used last, oldest first, so that their connections are used again.
static OPEN: Mutex<Vec<Arc<Bucket>>> = Mutex::new(Vec::new());
const MOST_OPEN: usize = 4;

pub struct Bucket {
    name: String,
    settings: Settings,
    pub runtime: Runtime,
    pub store: AmazonS3,
    /// The same, for requests whose signature does not cover their body.
    pub store_for_streams: AmazonS3,
}

impl Bucket {
    /// Makes no request. The settings are read each time, so a long-lived program gets new keys.
    pub fn open(name: &str) -> io::Result<Arc<Bucket>> {
        let settings = Settings::of_process()?;
        let mut open = lock(&OPEN);
        if let Some(bucket) = open.iter().find(|it| it.name == name && it.settings == settings) {
            return Ok(bucket.clone());
        }
        let bucket = Arc::new(Bucket::new(name, settings)?);
        if open.len() == MOST_OPEN {
            open.remove(0);
        }
        open.push(bucket.clone());
        Ok(bucket)
    }

    /// The policy for one request.
    pub fn retries(&self) -> Retries {
        Retries::new(self.settings.attempts, self.settings.timeout)
    }

    fn new(name: &str, settings: Settings) -> io::Result<Bucket> {
        let options = settings.options.iter();
        let builder = options
            .fold(AmazonS3Builder::new(), |builder, (key, value)| builder.with_config(*key, value))
            .with_bucket_name(name)
            .with_http_connector(Transport::new(&settings)?)
            .with_retry(RetryConfig { max_retries: 0, ..RetryConfig::default() });
        let invalid = |error| io::Error::other(format!("an AWS_* variable is not valid ({error})"));
        let store = builder.clone().build().map_err(invalid)?;
        let builder = builder.with_credentials(store.credentials().clone());
        let store_for_streams = builder.with_unsigned_payload(true).build().map_err(invalid)?;
        Ok(Bucket {
            name: name.into(),
            settings,
            runtime: Runtime::get()?,
            store,
            store_for_streams,
        })
    }
}

/// `key` exactly as it is, with nothing escaped.
pub fn key_path(key: &str) -> io::Result<Path> {
    match key_fault(key) {
        Some(fault) => Err(io::Error::other(fault)),
        None => Path::parse(key).map_err(io::Error::other),
    }
}
