//! Expressions: parsed once, bound to columns once, then evaluated for each row.
