//! The verbs that read a second table: `join` and `diff`.

use std::path::PathBuf;

use clap::Args;
use overspill::table::{Join, JoinKind, Source, Step};

use super::{ParseError, list, usage};

/// Makes the right side of its files.
pub type RightSide<'a> = &'a dyn Fn(Vec<PathBuf>) -> Result<Source, ParseError>;

#[derive(Args)]
pub struct JoinArgs {
    /// The left side. Without --with: LEFT RIGHT, or after `then` just RIGHT
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The right side: a file, folder or glob. May be repeated
    #[arg(long, value_name = "RIGHT")]
    with: Vec<PathBuf>,
    /// The key: columns or expressions. LEFT=RIGHT names one for each side
    #[arg(long, value_name = "LIST", required_unless_present = "asof")]
    on: Vec<String>,
    /// The right side's key, if it is named differently
    #[arg(long, value_name = "LIST")]
    right_on: Vec<String>,
    /// Take only the last right row of the key whose COL, a time or a number, is not greater
    #[arg(long, value_name = "COL")]
    asof: Option<String>,
    /// Also keep left rows that have no match
    #[arg(long, group = "kind")]
    left: bool,
    /// Also keep right rows that have no match
    #[arg(long, group = "kind")]
    right: bool,
    /// Also keep the rows of both sides that have no match
    #[arg(long, group = "kind")]
    full: bool,
    /// Give only the left rows that have a match
    #[arg(long, group = "kind")]
    semi: bool,
    /// Give only the left rows that have no match
    #[arg(long, group = "kind")]
    anti: bool,
    /// Give rows in left input order, not in key order
    #[arg(long)]
    keep_order: bool,
    /// Let empty keys match each other
    #[arg(long)]
    match_empty: bool,
}

#[derive(Args)]
pub struct DiffArgs {
    /// The old table and the new one, or after `then` just the new. The --right- flags are for the new
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The key that tells rows apart. Without it, a row that has changed is removed and added
    #[arg(long, value_name = "LIST")]
    on: Vec<String>,
}

impl JoinArgs {
    /// The step, and the files of its left side.
    pub fn into_step(
        mut self,
        is_first: bool,
        right_side: RightSide<'_>,
    ) -> Result<(Step, Vec<PathBuf>), ParseError> {
        if self.with.is_empty() {
            let right = last_file(&mut self.files, is_first, ["join", "LEFT", "RIGHT"]);
            self.with = right.map_err(|it| usage(it + ", or name the right side with --with"))?;
        }
        let kinds = [
            (self.left, JoinKind::Left),
            (self.right, JoinKind::Right),
            (self.full, JoinKind::Full),
            (self.semi, JoinKind::Semi),
            (self.anti, JoinKind::Anti),
        ];
        let join = Join {
            with: right_side(self.with)?,
            on: self.on.join(","),
            right_on: list(self.right_on),
            kind: kinds.iter().find(|(given, _)| *given).map_or(JoinKind::Inner, |(_, kind)| *kind),
            keep_order: self.keep_order,
            match_empty: self.match_empty,
            asof: self.asof,
        };
        Ok((Step::Join(Box::new(join)), self.files))
    }
}

impl DiffArgs {
    /// The step, and the files of its old side.
    pub fn into_step(
        mut self,
        is_first: bool,
        right_side: RightSide<'_>,
    ) -> Result<(Step, Vec<PathBuf>), ParseError> {
        let new = last_file(&mut self.files, is_first, ["diff", "OLD", "NEW"]).map_err(usage)?;
        Ok((Step::Diff { new: right_side(new)?.into(), on: list(self.on) }, self.files))
    }
}

/// Takes the right side off `files`, unless it is unclear which that is.
fn last_file(
    files: &mut Vec<PathBuf>,
    is_first: bool,
    [verb, left, right]: [&str; 3],
) -> Result<Vec<PathBuf>, String> {
    if files.len() == 1 + usize::from(is_first) {
        return Ok(files.split_off(files.len() - 1));
    }
    let form = match is_first {
        true => format!("`{verb} {left} {right}` (`-` is standard input)"),
        false => format!("`then {verb} {right}`"),
    };
    Err(format!("cannot tell which side is which; write {form}"))
}
