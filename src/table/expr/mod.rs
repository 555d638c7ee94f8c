//! Expressions: parsed once, bound to columns once, then evaluated for each row.
//!
//! The parser builds a tree with three sorts of node, for text,
//! numbers and conditions. It puts in a conversion
//! wherever one sort meets another, so evaluation never asks what type a value has. A node that
//! makes new text owns a buffer for it, and all others lend what their operands give them.

mod condition;
mod footprint;
mod function;
mod lexer;
mod list;
mod numeric;
mod parser;
mod path;
mod strings;
mod term;
mod text;

use self::footprint::{Copies, Footprint};
pub use self::function::{REGEX_MEMORY, compile_regex};
pub(super) use self::list::List;
pub use self::list::{Item, SortKey, bind_list, bind_sort_keys, has_star};
use self::parser::Parser;
use self::text::Text;
use crate::error::Result;
use crate::formats::{Row, Schema};
use crate::value::Field;

/// A compiled expression. Each worker evaluates a clone, which has buffers of its own.
#[derive(Clone, Debug)]
pub struct Expr {
    root: Text,
    /// The expression as it was typed, or the name of its column.
    name: String,
    footprint: Footprint,
    limit: usize,
}

/// What an evaluation works on.
#[derive(Clone, Copy)]
struct Input<'r, 'a> {
    row: &'r Row<'a>,
    /// The most bytes of a computed value.
    limit: usize,
}

impl Expr {
    /// Compiles `text`, and marks the columns that it reads as used.
    pub fn bind(text: &str, schema: &mut Schema) -> Result<Expr> {
        let mut parser = Parser::new(text, 0, schema)?;
        let term = parser.expression()?;
        parser.expect_end()?;
        Ok(Expr::new(term.into_text(), text.trim(), parser.footprint))
    }

    fn new(root: Text, name: &str, footprint: Footprint) -> Expr {
        Expr { root, name: name.to_owned(), footprint, limit: u32::MAX as usize }
    }

    /// Whether `row` meets the expression as a condition.
    #[inline]
    pub fn test(&mut self, row: &Row<'_>) -> Result<bool> {
        let input = Input { row, limit: self.limit };
        match &mut self.root {
            Text::Truth(condition) => condition.test(input),
            other => condition::truth(other.eval(input)?, &self.name),
        }
    }

    /// The value for `row`. Computed numbers and truth values are JSON.
    #[inline]
    pub fn eval<'a>(&'a mut self, row: &Row<'a>) -> Result<Field<'a>> {
        self.root.eval(Input { row, limit: self.limit })
    }

    /// The column, if the expression is nothing more.
    pub fn column(&self) -> Option<usize> {
        if let Text::Column(column) = self.root { Some(column) } else { None }
    }

    /// Makes a computed value of more than `bytes` an error, before it takes the memory.
    pub fn limit_len(&mut self, bytes: usize) {
        self.limit = bytes;
    }

    /// The longest value that it can give or hold, for rows of up to `row_len` bytes.
    pub fn longest(&self, row_len: usize) -> usize {
        row_len.saturating_mul(self.footprint.growth).min(self.limit).max(row_len)
    }

    /// The bytes of its buffers and caches, for rows of up to `row_len` bytes.
    pub fn scratch(&self, row_len: usize) -> usize {
        self.footprint.memory(self.longest(row_len))
    }

    /// The most bytes that the values of `exprs` can take together, for one row of up to `row_len`.
    pub fn total_len(exprs: &[Expr], row_len: usize) -> usize {
        let mut copies = Copies::default();
        exprs.iter().for_each(|expr| copies.add(&expr.root, 1));
        let one_by_one = exprs.iter().map(|it| it.longest(row_len)).fold(0, usize::saturating_add);
        row_len.saturating_mul(copies.growth()).min(one_by_one).max(row_len)
    }
}

#[cfg(test)]
mod tests;
