//! When a failed request is tried again.

use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, Instant};

use super::Fault;

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(4);

/// The failures of one request.
pub struct Retries {
    attempts: u32,
    /// No attempt starts later than this after the first failure.
    patience: Duration,
    failures: u32,
    first_failure: Option<Instant>,
}

impl Retries {
    pub fn new(attempts: u32, patience: Duration) -> Retries {
        Retries { attempts, patience, failures: 0, first_failure: None }
    }

    /// Calls `attempt` until it succeeds, or is not worth calling again.
    pub async fn run<T, F>(mut self, mut attempt: impl FnMut() -> F) -> Result<T, Fault>
    where
        F: Future<Output = object_store::Result<T>>,
    {
        loop {
            match attempt().await {
                Ok(done) => return Ok(done),
                Err(error) => self.pause(error.into()).await?,
            }
        }
    }

    /// Waits for the next attempt, or gives `fault` back if there is to be none.
    pub async fn pause(&mut self, fault: Fault) -> Result<(), Fault> {
        self.failures += 1;
        let waited = self.first_failure.get_or_insert_with(Instant::now).elapsed();
        if !fault.is_transient() || self.failures >= self.attempts || waited > self.patience {
            return Err(fault);
        }
        let pause = LONGEST_PAUSE.min(FIRST_PAUSE * (1 << (self.failures - 1).min(16)));
        // Requests that failed together should not come back together.
        let percent = 50 + RandomState::new().hash_one(self.failures) % 50;
        tokio::time::sleep(pause * percent as u32 / 100).await;
        Ok(())
    }

    /// Forgets the failures so far, because the last attempt got some of the work done.
    pub fn reset(&mut self) {
        (self.failures, self.first_failure) = (0, None);
    }
}
