//! Lists of columns and expressions, as `--by` and `select` take them.

use std::collections::HashSet;

use super::cursor::{List, is_direction};
use super::item::{Item, SortKey};
use crate::error::Result;
use crate::formats::Schema;
use crate::value::key::Collation;

/// Binds `a, Country Name, 3, lower(x) as y, *`. A name that is given with `as` is taken from any
/// other item that has it.
pub fn bind_list(text: &str, schema: &mut Schema) -> Result<Vec<Item>> {
    let (mut items, mut renamed) = (Vec::new(), Vec::new());
    List::new(text, schema).for_each(|list| {
        if let Some(all) = list.star() {
            items.extend(all);
            return Ok(());
        }
        let mut item = list.item(&[','])?;
        item.column.shadowed = false;
        if let Some(name) = list.alias()? {
            item.column.name = name;
            renamed.push(items.len());
        }
        items.push(item);
        Ok(())
    })?;
    let taken: HashSet<String> = renamed.iter().map(|&it| items[it].column.name.clone()).collect();
    for (index, Item { column, .. }) in items.iter_mut().enumerate() {
        column.shadowed |= taken.contains(&column.name) && renamed.binary_search(&index).is_err();
    }
    Ok(items)
}

/// Binds keys of the form `COL[:text|:num|:time|:ip][:desc|:asc]`.
pub fn bind_sort_keys(text: &str, schema: &mut Schema) -> Result<Vec<SortKey>> {
    let mut keys = Vec::new();
    List::new(text, schema).for_each(|list| {
        let items =
            list.star().map_or_else(|| list.item(&[',', ':']).map(|item| vec![item]), Ok)?;
        let (mut collation, mut descending) = (None, None);
        while list.take(':') {
            let start = list.offset();
            let repeated = match &*list.word().to_lowercase() {
                word if let Some(named) = Collation::named(word) => {
                    collation.replace(named).is_some()
                }
                "asc" => descending.replace(false).is_some(),
                "desc" => descending.replace(true).is_some(),
                _ => return Err(list.error(start, "expected text, num, time, ip, asc or desc")),
            };
            if repeated {
                return Err(list.error(start, "a key has one order and one direction"));
            }
        }
        if is_direction(list.rest()) {
            return Err(list.error(list.offset(), "put a colon before the direction: bytes:desc"));
        }
        keys.extend(items.into_iter().map(|item| SortKey {
            collation: collation.unwrap_or(item.column.collation),
            descending: descending == Some(true),
            item,
        }));
        Ok(())
    })?;
    Ok(keys)
}

/// Whether a list may have the item `*`. Without the header, a quote cannot be told from an
/// apostrophe in a name, so this also says yes to a string such as `",*,"`.
pub fn has_star(text: &str) -> bool {
    text.split([',', ':']).any(|item| item.trim() == "*")
}
