//! Reads the text of a list, item by item.
//!
//! A header can hold any character, so each item is first tried as a name, up to every place
//! where it could end. Only then is it parsed as an expression.

use std::fmt::Display;

use super::Expr;
use super::item::Item;
use super::lexer::{self, Token};
use super::numeric::Numeric;
use super::pairs::split_outside_brackets;
use super::parser::{KEYWORDS, Parser};
use super::term::Node;
use super::text::Text;
use crate::error::{Error, Result};
use crate::formats::{Column, Schema};
use crate::value::key::Collation;
use crate::value::types::ValueType;

/// A cursor over the text of a list.
pub struct List<'t, 's> {
    text: &'t str,
    at: usize,
    schema: &'s mut Schema,
}

impl<'t, 's> List<'t, 's> {
    /// A cursor at the start of `text`.
    pub fn new(text: &'t str, schema: &'s mut Schema) -> List<'t, 's> {
        List { text, at: 0, schema }
    }

    /// Has `read` take each item, and takes the commas between them.
    pub fn for_each(mut self, mut read: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        loop {
            read(&mut self)?;
            if self.rest().is_empty() {
                return Ok(());
            }
            if !self.take(',') {
                return Err(self.error(self.offset(), "expected a comma, or the end of the list"));
            }
        }
    }

    /// The schema that names are bound to.
    pub fn schema(&self) -> &Schema {
        self.schema
    }

    /// Binds an expression that is not part of the list.
    pub fn bind_other(&mut self, text: &str) -> Result<Item> {
        List::new(text, self.schema).expression()
    }

    /// Goes on from `offset`.
    pub fn go_to(&mut self, offset: usize) {
        self.at = offset;
    }

    /// If an item ends here, takes and gives its `as NAME`, if it has that.
    pub fn end_of_item(&mut self) -> Result<Option<Option<String>>> {
        let alias = self.alias()?;
        let rest = self.rest();
        Ok((alias.is_some() || rest.is_empty() || rest.starts_with(',')).then_some(alias))
    }

    /// Takes `)` or `*)`, if that comes next.
    pub fn no_argument(&mut self) -> bool {
        let before = self.at;
        self.take('*');
        let found = self.take(')');
        if !found {
            self.at = before;
        }
        found
    }

    /// Takes an argument of a call, which ends at one of `stops`. A condition counts as 1 or 0. If
    /// a colon is among them, a suffix such as `:time` may set the column's collation.
    pub fn argument(&mut self, stops: &[char]) -> Result<Item> {
        let mut item = self.item(stops)?;
        if stops.contains(&':') && self.take(':') {
            let (start, named) = (self.offset(), Collation::named(&self.word().to_lowercase()));
            item.column.collation =
                named.ok_or_else(|| self.error(start, "expected text, num, time or ip"))?;
        }
        if let Text::Truth(condition) = item.expr.root {
            item.expr.root = Text::Number(Box::new(Numeric::Count(condition)), Vec::new());
        }
        Ok(item)
    }

    /// Takes an item with its `as NAME`. A number is a constant here, and not a position.
    pub fn new_column(&mut self) -> Result<Item> {
        self.refuse_assignment()?;
        let is_number = self.rest().starts_with(|first: char| first.is_ascii_digit());
        let is_constant = is_number && self.candidates(&[','])[0].parse::<usize>().is_ok();
        let mut item = if is_constant { self.expression() } else { self.item(&[',']) }?;
        (item.column.name, item.column.shadowed) =
            (self.alias()?.unwrap_or(item.column.name), false);
        Ok(item)
    }

    /// Fails if the next item is `name = value`, which other tools write for `value as name`.
    pub fn refuse_assignment(&mut self) -> Result<()> {
        let start = self.offset();
        self.take('$');
        let (name, is_set) = (self.word(), self.take('=') && !self.take('='));
        let value = if is_set { split_outside_brackets(self.rest(), ',')[0].trim() } else { "" };
        self.at = start;
        match is_set && !name.is_empty() && !value.to_lowercase().contains(" as ") {
            true => Err(self.error(start, format!("the name comes last: {value} as {name}"))),
            false => Ok(()),
        }
    }

    /// Takes `symbol`, or fails.
    pub fn expect(&mut self, symbol: char) -> Result<()> {
        let missing = |list: &Self| list.error(list.offset(), format!("expected `{symbol}`"));
        if self.take(symbol) { Ok(()) } else { Err(missing(self)) }
    }

    /// Takes a name, a position or an expression, which ends at one of `stops` or before `as`.
    pub fn item(&mut self, stops: &[char]) -> Result<Item> {
        let (start, candidates) = (self.offset(), self.candidates(stops));
        let shortest = candidates[0];
        let mut names = candidates.into_iter().rev().filter(|name| !name.is_empty());
        let found = names.find_map(|name| Some((name, self.schema.find(name)?)));
        let (name, column) = if let Some(found) = found {
            found
        } else if let Ok(position) = shortest.parse() {
            (shortest, self.schema.position(position)?)
        } else if !is_name(shortest) {
            return self.expression();
        } else {
            // It can still be a path or `a-b`. The trial must leave no columns in an open schema.
            let mut trial = List { schema: &mut self.schema.clone(), ..*self };
            if trial.expression().is_ok()
                && (trial.at >= start + shortest.len() || is_direction(trial.rest()))
            {
                return self.expression();
            }
            (shortest, self.schema.resolve(shortest)?)
        };
        self.at = start + name.len();
        Ok(Item::of_column(self.schema, column))
    }

    /// Takes `as NAME`, if that comes next.
    pub fn alias(&mut self) -> Result<Option<String>> {
        let Some(after) = after_word(self.rest(), "as") else { return Ok(None) };
        self.at = self.text.len() - after.len();
        self.new_name().map(Some)
    }

    /// Takes the name that a column is given, up to the next comma.
    pub fn new_name(&mut self) -> Result<String> {
        if self.rest().starts_with(['`', '"', '\'']) {
            let quoted = lexer::next(self.text, self.at)?;
            if let Token::Name(name) | Token::String(name) = quoted.token {
                self.at = quoted.end;
                return Ok(name);
            }
        }
        match self.take_until(|c| c == ',').trim_end() {
            "" => Err(self.error(self.at, "expected a name after `as` or `=`")),
            name => Ok(name.to_owned()),
        }
    }

    /// Takes a word, which may be empty.
    pub fn word(&mut self) -> &'t str {
        self.take_until(|c| !lexer::is_word_char(c))
    }

    /// Takes `symbol`, if it comes next.
    pub fn take(&mut self, symbol: char) -> bool {
        let found = self.rest().starts_with(symbol);
        if found {
            self.at = self.offset() + symbol.len_utf8();
        }
        found
    }

    /// The offset of what comes next.
    pub fn offset(&self) -> usize {
        self.text.len() - self.rest().len()
    }

    /// A usage error that shows the list at `offset`.
    pub fn error(&self, offset: usize, message: impl Display) -> Error {
        lexer::error_at(self.text, offset, message)
    }

    /// The next item's text up to each place where a name could end, shortest first.
    fn candidates(&self, stops: &[char]) -> Vec<&'t str> {
        let rest = self.rest();
        let names = self.schema.columns().iter().map(|column| &column.name);
        let most_commas = names.map(|name| name.matches(',').count()).max().unwrap_or(0);
        let limit = rest.match_indices(',').nth(most_commas).map_or(rest.len(), |(at, _)| at);
        let is_end = |&(at, c): &(usize, char)| {
            stops.contains(&c) || c.is_whitespace() && after_word(&rest[at..], "as").is_some()
        };
        let ends = rest[..limit].char_indices().filter(is_end).map(|(at, _)| at);
        ends.chain([limit]).map(|end| rest[..end].trim_end()).collect()
    }

    pub(super) fn star(&mut self) -> Option<Vec<Item>> {
        let after = self.rest().strip_prefix('*')?.trim_start();
        (after.is_empty() || after.starts_with([',', ':'])).then(|| {
            self.take('*');
            let all = self.schema.all();
            all.into_iter().map(|index| Item::of_column(self.schema, index)).collect()
        })
    }

    fn expression(&mut self) -> Result<Item> {
        let mut parser = Parser::new(self.text, self.at, self.schema)?;
        let term = parser.expression()?;
        let footprint = parser.footprint;
        self.at = parser.end;
        if let Node::Text(Text::Column(index)) = term.node {
            return Ok(Item::of_column(self.schema, index));
        }
        let is_float = matches!(&term.node, Node::Numeric(it) if it.is_float(self.schema));
        let column = Column::new(&term.name, term.locale.clone())
            .of_value_type(is_float.then_some(ValueType::FLOAT));
        Ok(Item { expr: Expr::new(term.into_text(), &column.name, footprint), column })
    }

    fn take_until(&mut self, stop: impl Fn(char) -> bool) -> &'t str {
        let rest = self.rest();
        let len = rest.find(stop).unwrap_or(rest.len());
        self.at = self.offset() + len;
        &rest[..len]
    }

    /// The text that has not been taken.
    pub fn rest(&self) -> &'t str {
        self.text[self.at..].trim_start()
    }
}

/// What follows `word`, if `text` begins with that.
fn after_word<'t>(text: &'t str, word: &str) -> Option<&'t str> {
    let (first, after) = text.trim_start().split_at_checked(word.len())?;
    (first.eq_ignore_ascii_case(word) && !after.starts_with(lexer::is_word_char)).then_some(after)
}

/// Whether `text` begins as the end of SQL's `ORDER BY bytes DESC` does.
pub(super) fn is_direction(text: &str) -> bool {
    after_word(text, "desc").or(after_word(text, "asc")).is_some()
}

/// Whether `text` looks more like a header name than like an expression.
fn is_name(text: &str) -> bool {
    text.split(' ').all(|word| {
        !KEYWORDS.iter().any(|keyword| word.eq_ignore_ascii_case(keyword))
            && word.split('-').all(|part| !part.is_empty() && part.chars().all(lexer::is_word_char))
    })
}
