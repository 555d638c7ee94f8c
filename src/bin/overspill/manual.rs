//! Shell completions and manual pages, made from the command's own grammar.

use std::path::Path;

use clap_complete::Shell;
use overspill::io::output::Output;
use overspill::{Error, ErrorKind, Result};

use crate::args;

pub fn completions(shell: Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut args::documented_command(), "overspill", &mut script);
    Output::stdout().write(&script)
}

/// Writes `overspill.1`, and a page for each verb.
pub fn pages(folder: &Path) -> Result<()> {
    clap_mangen::generate_to(args::documented_command(), folder).map_err(|error| {
        Error::new(
            ErrorKind::Io,
            format!("cannot write manual pages in {}: {error}", folder.display()),
        )
    })
}

/// Prints what expressions can have.
pub fn functions() -> Result<()> {
    Output::stdout().write((overspill::table::expr::reference() + ACROSS_ROWS).as_bytes())
}

const ACROSS_ROWS: &str = "
Aggregates, for group, pivot and window. Expressions over them work too: round(mean(x), 1)
  count  count(x)                    the rows, or the values that are not empty
  count_distinct(x)                  the different values
  sum(x)  mean(x)  stddev(x)         exact sums, and what follows from them
  min(x)  max(x)                     as written; max(x:time) chooses the order
  median(x)  p0(x) to p100(x)        exact percentiles, such as p99.9(x)
  first(x)  last(x)                  in the order that the rows came
  mode(x)                            the most frequent value
  list(x)                            all values, as a JSON array
  arg_min(x, key)  arg_max(x, key)   x in the row that has the least or the greatest key
  corr(x, y)                         Pearson's correlation

Window functions, for window --add
  row_number()                       1, 2, 3 within the group
  rank()  dense_rank()               1, 1, 3 and 1, 1, 2 for rows that tie in --order
  lag(x[, n])  lead(x[, n])          x in the row that is n rows earlier or later
  running_sum(x)                     the sum up to this row
  moving_mean(x, n)                  the mean of the last n rows
  fill_down(x)                       the last value that was not empty
  session(time, gap)                 counts from 1, and goes up after each pause longer than gap
";
