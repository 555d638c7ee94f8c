//! The driver's end of the pipes to a bridge, which has tasks run on a cluster.
//!
//! Each message is a line of JSON. The bridge starts a task's process, gives it its [`TaskSpec`] on
//! standard input, and passes on the [`Outcome`] that it prints. It tries a lost task again, and
//! makes up the outcome of one that it gives up.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{BufRead, Write};
use std::ops::ControlFlow;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::messages::{Outcome, TaskSpec};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::tally::unreadable;

/// So many tasks for each slot are under way, or have ended before an earlier one. That bounds the
/// memory of the driver and of the scheduler.
const TASKS_PER_SLOT: usize = 16;

/// What the bridge knows of its cluster, and the user's choices about it.
#[derive(Clone, Deserialize)]
pub struct Cluster {
    /// How many tasks can run at once.
    pub(super) slots: usize,
    /// The bytes of memory that each can have, unless the user says otherwise.
    pub memory: u64,
    pub(super) work_dir: PathBuf,
    /// The bytes of input for each task, if the user has chosen.
    pub(super) task_size: Option<u64>,
}

#[derive(Serialize)]
#[serde(rename_all = "snake_case")]
enum Request<'a> {
    /// Tasks are to run in this time zone.
    Connect {
        zone: Option<&'a str>,
    },
    Run {
        id: u64,
        task: &'a TaskSpec,
    },
    Cancel {
        ids: &'a BTreeSet<u64>,
    },
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Reply {
    Connected(Cluster),
    Ended {
        id: u64,
        outcome: Box<Outcome>,
    },
    /// The cancelled tasks have stopped, and will write nothing more.
    Cancelled,
}

/// Runs tasks through a bridge.
pub struct Bridge {
    requests: Box<dyn Write + Send>,
    replies: Box<dyn BufRead + Send>,
    most_tasks: usize,
    next_id: u64,
    running: BTreeSet<u64>,
    /// Outcomes that wait for those of earlier tasks.
    ended: BTreeMap<u64, Outcome>,
}

impl Bridge {
    /// Has the bridge find its cluster.
    pub fn connect(
        requests: Box<dyn Write + Send>,
        replies: Box<dyn BufRead + Send>,
    ) -> Result<(Bridge, Cluster)> {
        let (running, ended) = Default::default();
        let mut bridge = Bridge { requests, replies, most_tasks: 0, next_id: 0, running, ended };
        bridge.send(&Request::Connect { zone: jiff::tz::TimeZone::system().iana_name() })?;
        loop {
            if let Reply::Connected(cluster) = bridge.receive()? {
                bridge.most_tasks = TASKS_PER_SLOT * cluster.slots.max(1);
                return Ok((bridge, cluster));
            }
        }
    }

    /// Runs `tasks`, and gives `take` their outcomes in order, until it breaks or fails. It must do
    /// so at the first task that has failed, since those after that are cancelled at once. No task
    /// is running when this returns.
    pub(super) fn run(
        &mut self,
        tasks: impl Iterator<Item = TaskSpec>,
        take: impl FnMut(Outcome) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let outcome = self.feed(tasks, take);
        let cancelled = self.cancel_from(0);
        self.ended.clear();
        outcome.and(cancelled)
    }

    fn feed(
        &mut self,
        mut tasks: impl Iterator<Item = TaskSpec>,
        mut take: impl FnMut(Outcome) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let (mut due, mut has_failed) = (self.next_id, false);
        loop {
            while !has_failed
                && self.running.len() + self.ended.len() < self.most_tasks
                && let Some(task) = tasks.next()
            {
                self.send(&Request::Run { id: self.next_id, task: &task })?;
                self.running.insert(self.next_id);
                self.next_id += 1;
            }
            if let Some(outcome) = self.ended.remove(&due) {
                due += 1;
                if take(outcome)?.is_break() {
                    return Ok(());
                }
            } else if self.running.is_empty() {
                return Ok(());
            } else if let Some(failed) = self.receive().map(|reply| self.keep(reply))? {
                has_failed = true;
                self.cancel_from(failed)?;
            }
        }
    }

    /// Keeps the outcome in `reply`, if it has one that is wanted. Returns its id if it is a failure.
    fn keep(&mut self, reply: Reply) -> Option<u64> {
        let Reply::Ended { id, outcome } = reply else { return None };
        let has_failed = outcome.0.is_err();
        self.running.take(&id)?;
        self.ended.insert(id, *outcome);
        has_failed.then_some(id)
    }

    fn cancel_from(&mut self, first: u64) -> Result<()> {
        let ids = self.running.split_off(&first);
        if ids.is_empty() {
            return Ok(());
        }
        self.send(&Request::Cancel { ids: &ids })?;
        loop {
            match self.receive()? {
                Reply::Cancelled => return Ok(()),
                reply => _ = self.keep(reply),
            }
        }
    }

    fn send(&mut self, request: &Request<'_>) -> Result<()> {
        let mut line = to_json(request)?;
        line.push(b'\n');
        self.requests.write_all(&line).and_then(|()| self.requests.flush()).map_err(|_| stopped())
    }

    fn receive(&mut self) -> Result<Reply> {
        let mut line = String::new();
        if self.replies.read_line(&mut line).is_err() || !line.ends_with('\n') {
            return Err(stopped());
        }
        serde_json::from_str(&line).map_err(unreadable)
    }
}

/// Only a path can keep a message from being JSON.
pub(super) fn to_json(message: &impl Serialize) -> Result<Vec<u8>> {
    let refuse = |_| Error::usage("a cluster takes only paths that are UTF-8; choose others");
    serde_json::to_vec(message).map_err(refuse)
}

fn stopped() -> Error {
    Error::new(ErrorKind::Cancelled, "the job was stopped")
}
