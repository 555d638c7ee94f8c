//! The threads that drive requests, and the way in which other threads wait for them.

use std::io;
use std::pin::{Pin, pin};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};

use overspill_spill::lock;
use tokio::runtime::{Builder, Handle};
use tokio::task::JoinHandle;

/// The threads only copy, hash and encrypt, so a few of them fill a fast network.
const MOST_THREADS: usize = 4;

/// The process's one runtime.
#[derive(Clone)]
pub struct Runtime(Handle);

/// Work that goes on in the background until it is done, or until this is dropped.
pub struct Task<T>(JoinHandle<io::Result<T>>);

struct Unpark(Thread);

impl Runtime {
    /// Starts the threads, unless they are running.
    pub fn get() -> io::Result<Runtime> {
        static SHARED: Mutex<Option<tokio::runtime::Runtime>> = Mutex::new(None);
        let mut shared = lock(&SHARED);
        let runtime = match &mut *shared {
            Some(runtime) => runtime,
            none => none.insert(
                Builder::new_multi_thread()
                    .worker_threads(
                        thread::available_parallelism().map_or(1, usize::from).min(MOST_THREADS),
                    )
                    // These look up host names.
                    .max_blocking_threads(2)
                    .thread_name("overspill-s3")
                    .enable_all()
                    .build()?,
            ),
        };
        Ok(Runtime(runtime.handle().clone()))
    }

    /// Runs `work` on this thread. Tokio's own `block_on` would panic if the library's caller is
    /// itself inside a runtime.
    pub fn wait<T>(&self, work: impl Future<Output = T>) -> T {
        let _entered = self.0.enter();
        let waker = Waker::from(Arc::new(Unpark(thread::current())));
        let mut work = pin!(tokio::task::coop::unconstrained(work));
        loop {
            match work.as_mut().poll(&mut Context::from_waker(&waker)) {
                Poll::Ready(result) => return result,
                Poll::Pending => thread::park(),
            }
        }
    }

    pub fn spawn<T: Send + 'static>(
        &self,
        work: impl Future<Output = io::Result<T>> + Send + 'static,
    ) -> Task<T> {
        Task(self.0.spawn(work))
    }
}

impl<T> Future for Task<T> {
    type Output = io::Result<T>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<T>> {
        let lost = |_| Err(io::Error::other("a request to S3 has stopped"));
        Pin::new(&mut self.0).poll(cx).map(|joined| joined.unwrap_or_else(lost))
    }
}

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        self.0.abort();
    }
}

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}
