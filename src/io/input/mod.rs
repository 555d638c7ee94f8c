//! Inputs, cut into chunks of whole records that workers take in turn.
