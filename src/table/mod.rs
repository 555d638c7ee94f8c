//! The command's verbs, and the plan that chains them.

pub mod aggregate;
pub mod expr;
