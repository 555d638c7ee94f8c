//! `put`, `drop` and `rename`: ways to write a `select` that keeps most columns as they are.

use super::select::project;
use crate::error::{Error, Result};
use crate::formats::{Column, Origin, Schema};
use crate::table::expr::{Expr, Item, List, bind_list};
use crate::table::flow::Stream;
use crate::table::runtime::Runtime;

/// An item sees the columns as they came. Only if it cannot be bound so, it sees the earlier items.
pub fn put(mut stream: Stream, list: &str, cx: &Runtime) -> Result<Stream> {
    let mut at = 0;
    loop {
        let (mut cursor, mut new) = (List::new(list, &mut stream.schema), Vec::new());
        cursor.go_to(at);
        let outcome = cursor.for_each(|cursor| {
            at = cursor.offset();
            cursor.new_column().map(|item| new.push(item))
        });
        let is_done = if new.is_empty() { outcome.map(|()| true)? } else { outcome.is_ok() };
        new.iter().try_for_each(|item| refuse_path("put", &item.column.name, &stream.schema))?;
        let items = with_items(carried(&stream.schema), new);
        stream = project(stream, items, cx);
        if is_done {
            return Ok(stream);
        }
    }
}

/// Puts each of `new` in the place of the one of `items` that has its name, or else at the end.
pub fn with_items(mut items: Vec<Item>, new: Vec<Item>) -> Vec<Item> {
    for item in new {
        items.retain(|it| it.column.origin != Origin::Extra || it.column.name != item.column.name);
        let is_replaced =
            |it: &&mut Item| it.column.name == item.column.name && !it.column.shadowed;
        match items.iter_mut().find(is_replaced) {
            Some(old) => *old = item,
            None => items.push(item),
        }
    }
    items
}

pub fn drop(mut stream: Stream, list: &str, cx: &Runtime) -> Result<Stream> {
    let dropped = stream.schema.without_reading(|schema| columns_of("drop", list, schema))?;
    let mut items = carried(&stream.schema);
    items.retain(|item| !item.expr.column().is_some_and(|it| dropped.contains(&it)));
    if !stream.schema.is_open() && items.iter().all(|it| it.column.origin == Origin::Extra) {
        return Err(Error::usage("drop would leave no column; keep at least one"));
    }
    Ok(project(stream, items, cx))
}

pub fn rename(mut stream: Stream, pairs: &str, cx: &Runtime) -> Result<Stream> {
    let mut names = Vec::new();
    for (old, _) in pairs.split(',').filter_map(|pair| pair.split_once('=')) {
        refuse_path("rename", old.trim(), &stream.schema)?;
    }
    let read_pair = |list: &mut List<'_, '_>| {
        let start = list.offset();
        let old = list.rest().contains('=').then(|| list.item(&['='])).transpose()?;
        let old = old.and_then(|old| old.expr.column()).filter(|_| list.take('='));
        let old =
            old.ok_or_else(|| list.error(start, "expected OLD=NEW, where OLD is a column"))?;
        list.new_name().map(|new| names.push((old, new)))
    };
    stream.schema.without_reading(|schema| List::new(pairs, schema).for_each(read_pair))?;
    let mut items = carried(&stream.schema);
    for (old, new) in &names {
        if let Some(Item { column, .. }) =
            items.iter_mut().find(|it| it.expr.column() == Some(*old))
        {
            (column.name, column.origin, column.shadowed) = (new.clone(), Origin::Named, false);
        }
    }
    for (_, new) in &names {
        let has_it = |it: &&Item| it.column.name == *new && it.column.origin == Origin::Named;
        if items.iter().filter(has_it).count() > 1 {
            return Err(Error::usage(format!(
                "two columns would be called {new:?}; drop the other first, or choose another name"
            )));
        }
    }
    Ok(project(stream, items, cx))
}

/// The columns of `schema` that `list` names for `verb`, which takes no expressions.
pub fn columns_of(verb: &str, list: &str, schema: &mut Schema) -> Result<Vec<usize>> {
    let items = bind_list(list, schema)?;
    let column = |item: Item| {
        let name = &item.column.name;
        refuse_path(verb, name, schema)?;
        item.expr.column().ok_or_else(|| {
            Error::usage(format!(
                "{verb} takes whole columns, and {name} is none; make it one with put"
            ))
        })
    };
    items.into_iter().map(column).collect()
}

/// Fails if `name` is a path into the JSON of a column, where `verb` would leave the old value.
fn refuse_path(verb: &str, name: &str, schema: &Schema) -> Result<()> {
    let is_named = |name: &str| {
        schema.look_up(name).map(|it| &schema.columns()[it]).filter(|it| it.origin == Origin::Named)
    };
    let mut starts = name.match_indices('.').map(|(dot, _)| &name[..dot]);
    match starts.find(|start| is_named(start).is_some_and(|it| it.typed)) {
        Some(outer) if is_named(name).is_none() => Err(Error::usage(format!(
            "{verb} takes whole columns, and {name} is inside the column {outer}; put the parts \
             that you want into columns with names of their own, and then drop {outer}"
        ))),
        _ => Ok(()),
    }
}

/// An item for each column that a step passes on.
pub fn carried(schema: &Schema) -> Vec<Item> {
    let item = |(index, column): (usize, Column)| Item {
        expr: Expr::of_column(index, &column.name),
        column,
    };
    schema.carried().into_iter().map(item).collect()
}
