//! The key of a join, as each side has it.

use crate::error::{Error, Result};
use crate::formats::read::Severity;
use crate::table::expr::{Item, bind_list, split_pairs};
use crate::table::flow::Stream;
use crate::table::job;
use crate::table::runtime::Runtime;

/// The parts of the key on the left and on the right. Only `--asof` can do without any.
pub fn bind_keys(
    left: &mut Stream,
    right: &mut Stream,
    spec: &job::Join,
) -> Result<[Vec<Item>; 2]> {
    if spec.on.is_empty() && spec.asof.is_some() {
        return Ok(Default::default());
    }
    let [left_on, right_on] = match &spec.right_on {
        Some(right_on) => [spec.on.clone(), right_on.clone()],
        None => split_pairs(&spec.on, &left.schema)?.unwrap_or([spec.on.clone(), spec.on.clone()]),
    };
    let left_items = bind_list(&left_on, &mut left.schema).map_err(|e| e.at("the left side"))?;
    let right_items = bind_list(&right_on, &mut right.schema).map_err(|error| {
        let error = error.at("the right side");
        if right_on == spec.on && spec.right_on.is_none() {
            error.advise("name its key with --right-on, or write --on LEFT=RIGHT")
        } else {
            error
        }
    })?;
    if spec.right_on.is_none() && left_items.iter().any(|item| item.expr.compares_columns()) {
        return Err(Error::usage(format!(
            "--on {}: a join matches equal keys, as in --on a=b; put any other condition in a filter after it",
            spec.on
        )));
    }
    if left_items.len() != right_items.len() {
        let (on, right_on) = (left_items.len(), right_items.len());
        let message =
            format!("--on gives {on} columns and --right-on {right_on}; give as many of each");
        return Err(Error::usage(message));
    }
    Ok([left_items, right_items])
}

/// Warns of keys that look alike and differ, when only one side is in Unicode's composed form.
pub fn warn_of_accents(spec: &job::Join, cx: &Runtime) {
    if ![&spec.on].into_iter().chain(&spec.right_on).any(|key| key.contains("nfc(")) {
        (cx.notes)(
            Severity::Warning,
            "one side of the join spells accents or syllables as several characters, so keys that \
             look alike may not match; --on 'nfc(COL)' composes them",
        );
    }
}
