//! What this machine offers: memory, cores and a place for spill files.
