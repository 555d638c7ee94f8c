//! Aggregates, as states that combine to the same bytes in any order.
