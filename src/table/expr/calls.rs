//! Lists of calls that need many rows, such as aggregates, and of expressions over such calls.
//!
//! The step works out each call as a column that is named by the call's own text. An expression
//! such as `round(mean(x), 1)` is then an ordinary one on those columns.

use super::cursor::List;
use super::item::Item;
use super::lexer::{self, Token};
use super::list::bind_list;
use crate::error::{Error, Result};
use crate::formats::{Column, Origin, Schema};

/// Knows one kind of call, and keeps what it needs to work them out.
pub trait CallReader {
    /// Takes the call that comes next in `list`, if one does, and gives the column of its results.
    fn read_call(&mut self, list: &mut List<'_, '_>) -> Result<Option<Column>>;

    /// The error for the item that comes next in `list`, which has no call, unless that is allowed.
    fn without_call(&self, list: &mut List<'_, '_>) -> Option<Error>;
}

/// A list that has been searched for its calls.
pub struct CallList {
    /// The text of each call, and its column.
    calls: Vec<(String, Column)>,
    items: Vec<ListItem>,
}

enum ListItem {
    /// The call with this index, and nothing more.
    Call(usize),
    Expression(String),
}

impl CallList {
    /// Gives `reader` each call in `text`, whose arguments are bound to `schema`.
    pub fn read(text: &str, schema: &mut Schema, reader: &mut impl CallReader) -> Result<CallList> {
        let mut found = CallList { calls: Vec::new(), items: Vec::new() };
        List::new(text, schema).for_each(|list| {
            let start = list.offset();
            list.refuse_assignment()?;
            let mut has_call = found.read_call(list, reader)?;
            if has_call && let Some(alias) = list.end_of_item()? {
                let index = found.calls.len() - 1;
                alias.into_iter().for_each(|alias| found.calls[index].1.name = alias);
                found.items.push(ListItem::Call(index));
                return Ok(());
            }
            let mut depth = 0;
            while depth > 0 && !list.rest().is_empty() || list.end_of_item()?.is_none() {
                if found.skip_known_call(list) || found.read_call(list, reader)? {
                    has_call = true;
                    continue;
                }
                let next = lexer::next(text, list.offset())?;
                depth += i32::from(next.token == Token::Symbol("("));
                depth -= i32::from(next.token == Token::Symbol(")"));
                list.go_to(next.end);
            }
            let end = list.offset();
            list.go_to(start);
            if !has_call && let Some(error) = reader.without_call(list) {
                return Err(error);
            }
            list.go_to(end);
            found.items.push(ListItem::Expression(text[start..end].to_owned()));
            Ok(())
        })?;
        Ok(found)
    }

    /// Whether each item is just a call, so that [`columns`](CallList::columns) are the result.
    pub fn is_plain(&self) -> bool {
        self.items.iter().all(|item| matches!(item, ListItem::Call(_)))
    }

    /// For each item, the index of the call that it is, if it is nothing more.
    pub fn plain_calls(&self) -> impl Iterator<Item = Option<usize>> {
        self.items
            .iter()
            .map(|item| if let ListItem::Call(call) = *item { Some(call) } else { None })
    }

    /// A column for each call.
    pub fn columns(&self) -> Vec<Column> {
        self.calls.iter().map(|(_, column)| column.clone()).collect()
    }

    /// The same columns as expressions find them: by their texts, and outside `*`.
    pub fn extra_columns(&self) -> Vec<Column> {
        let extra = |(text, column): &(String, Column)| Column {
            name: text.clone(),
            origin: Origin::Extra,
            ..column.clone()
        };
        self.calls.iter().map(extra).collect()
    }

    /// Binds the items to `schema`, which ends with the [extra columns](CallList::extra_columns).
    pub fn bind(&self, schema: &mut Schema) -> Result<Vec<Item>> {
        let (first, mut items) = (schema.columns().len() - self.calls.len(), Vec::new());
        for item in &self.items {
            match *item {
                ListItem::Call(call) => {
                    schema.mark_used(first + call);
                    let column = self.calls[call].1.clone();
                    items.push(Item { column, ..Item::of_column(schema, first + call) });
                }
                ListItem::Expression(ref text) => items.extend(bind_list(text, schema)?),
            }
        }
        Ok(items)
    }

    fn read_call(&mut self, list: &mut List<'_, '_>, reader: &mut impl CallReader) -> Result<bool> {
        let rest = list.rest();
        let Some(column) = reader.read_call(list)? else { return Ok(false) };
        self.calls.push((rest[..rest.len() - list.rest().len()].trim_end().to_owned(), column));
        Ok(true)
    }

    fn skip_known_call(&self, list: &mut List<'_, '_>) -> bool {
        let mut texts = self.calls.iter().map(|(text, _)| text);
        let known = texts.find(|text| text.ends_with(')') && list.rest().starts_with(*text));
        known.map(|text| list.go_to(list.offset() + text.len())).is_some()
    }
}
