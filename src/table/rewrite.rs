//! Rewrites: ways to get a job's result with less work than its steps spell out.
//!
//! Each operator rewrites itself and its inputs, in [`Operator::rewrite`]:
//!
//! - A condition on one side of a join moves below the join.
//! - A join reads its smaller side first.
//! - A join whose order no later step can see becomes a hash join, if that side fits in memory.
//! - A sample before a grouping holds its rows, which then have no file and line.
//!
//! None of these changes the rows of a result. But they can change which bad row is met first, and
//! a moved condition sees rows that the join would have dropped. So a rewritten plan never judges
//! such a row. It [gives up](give_up), and the job runs again as it was written. That is why a job
//! is rewritten only if all its inputs are files and it keeps no rejects.
//!
//! [`Operator::rewrite`]: super::flow::Operator::rewrite

use crate::error::{Error, ErrorKind};

/// Whether the order of an operator's rows can change the result of the job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OrderUse {
    Seen,
    Unseen,
}

/// The rewrites that a plan has had, each in the words of `--explain`.
pub type Rewrites = Vec<String>;

/// Turns the error of a bad row into one that ends the rewritten plan, whatever the policy.
pub fn give_up(error: Error) -> Error {
    match error.kind() {
        ErrorKind::BadRecord => Error::usage(error.for_command()),
        _ => error,
    }
}

/// Whether the plan as written might end otherwise than with `error`, or with other words.
pub fn is_worth_a_rerun(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Usage | ErrorKind::BadRecord | ErrorKind::Memory)
}
