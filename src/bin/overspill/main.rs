//! The `overspill` command.

mod generate;

fn main() {}
