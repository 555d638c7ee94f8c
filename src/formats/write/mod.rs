//! From rows to bytes.
