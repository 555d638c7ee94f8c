//! The command, tested as its users run it. `shell` has what the topics share.

#![allow(clippy::unwrap_used, reason = "helpers of tests may panic")]

mod bad_rows;
mod batches;
mod cluster;
mod corpus;
mod etl;
mod help;
mod input;
mod join;
mod oracle;
mod output;
mod properties;
mod reports;
mod rewrites;
mod seeded;
mod shell;
#[cfg(unix)]
mod terminal;
mod traps;
mod usage;
mod verbs;
