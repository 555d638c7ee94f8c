//! Every call that differs between operating systems, each with a portable fallback.
