//! Expressions: parsed once, bound to columns once, then evaluated.
//!
//! The parser builds a tree with three sorts of node, for text, numbers and conditions. It puts in
//! a conversion wherever one sort meets another, so evaluation never asks what type a value has. A
//! node that makes new text owns a buffer for it, and all others lend what their operands give
//! them.
//!
//! The tree is evaluated for one row at a time, exactly, and defines every result and error. The
//! common forms also compile to a [`Program`], which gives the same values for a whole batch.

mod advice;
mod arithmetic;
mod calls;
mod compare;
mod condition;
mod cursor;
mod extreme;
mod footprint;
mod function;
mod item;
mod lexer;
mod list;
mod names;
mod network;
mod numeric;
mod pairs;
mod parser;
mod path;
mod range;
mod source;
mod strings;
mod substitution;
mod temporal;
mod term;
mod text;
mod url;
mod vector;
mod visit;

pub use self::advice::result_name;
pub use self::calls::{CallList, CallReader};
use self::condition::Condition;
pub use self::cursor::List;
use self::footprint::{Copies, Footprint};
pub use self::function::{REGEX_MEMORY, compile_regex, reference};
pub use self::item::{Item, SortKey};
pub use self::list::{bind_list, bind_sort_keys, has_star};
pub use self::names::reads_column;
pub use self::pairs::split_pairs;
use self::parser::Parser;
pub use self::range::Conditions;
use self::text::Text;
pub use self::vector::{NodeId, Program, rows_at_once};
use self::visit::Reference;
use crate::error::Result;
use crate::formats::{Row, Schema};
use crate::table::missing::MissingCounter;
use crate::value::Field;

/// What a node of an expression takes on the heap.
const NODE_MEMORY: usize = 128;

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

    /// The column with this index and `name`, as it is.
    pub fn of_column(index: usize, name: &str) -> Expr {
        Expr::new(Text::Column(index), name, Footprint::default())
    }

    /// The value of a column that a row does not have.
    pub fn missing() -> Expr {
        Expr::new(Text::Literal(Vec::new(), crate::value::Kind::Missing), "", Footprint::default())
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

    /// The bytes of its tree, which each clone has too. No node is shorter than a character.
    pub fn tree_memory(&self) -> usize {
        if self.column().is_some() { self.name.len() } else { NODE_MEMORY * self.name.len() }
    }

    /// The column, if the expression is nothing more.
    pub fn column(&self) -> Option<usize> {
        if let Text::Column(column) = self.root { Some(column) } else { None }
    }

    /// Whether it is a condition that compares one column with another.
    pub fn compares_columns(&self) -> bool {
        matches!(&self.root, Text::Truth(condition) if condition.compares_columns())
    }

    /// The conditions that `and` joins at the top of this one, in the order of their evaluation.
    pub fn into_conjuncts(self) -> Vec<Expr> {
        let Text::Truth(condition) = self.root else { return vec![self] };
        let (mut rest, mut conjuncts) = (vec![*condition], Vec::new());
        while let Some(condition) = rest.pop() {
            if let Condition::All(all) = condition {
                rest.extend(all.into_iter().rev());
                continue;
            }
            let mut root = Text::Truth(Box::new(condition));
            let mut footprint = Footprint { growth: self.footprint.growth, ..Footprint::default() };
            root.visit(&mut |found| match found {
                Reference::Regex => footprint.regexes += 1,
                Reference::Buffers(count) => footprint.buffers += count,
                _ => {}
            });
            conjuncts.push(Expr { root, name: self.name.clone(), footprint, limit: self.limit });
        }
        conjuncts
    }

    /// Whether its value can be an error for some row. If not, leaving a row out is never noticed.
    pub fn can_fail(&self) -> bool {
        self.has(|found| matches!(found, Reference::Fallible | Reference::Path))
    }

    /// Whether it has a path into JSON, whose warning depends on just which rows it sees.
    pub fn watches_paths(&self) -> bool {
        self.has(|found| matches!(found, Reference::Path))
    }

    fn has(&self, wanted: impl Fn(Reference<'_>) -> bool) -> bool {
        let mut has = false;
        self.root.clone().visit(&mut |found| has |= wanted(found));
        has
    }

    /// The same, for its use as a condition. Only a comparison is sure to be true or false.
    pub fn test_can_fail(&self) -> bool {
        !matches!(self.root, Text::Truth(_)) || self.can_fail()
    }

    /// The columns that it reads, in ascending order.
    pub fn columns(&self) -> Vec<usize> {
        let mut columns = Vec::new();
        self.with_columns(|column| {
            columns.push(column);
            Some(column)
        });
        columns.sort_unstable();
        columns.dedup();
        columns
    }

    /// The same expression on other columns, if `map` has one for each that it reads.
    pub fn with_columns(&self, mut map: impl FnMut(usize) -> Option<usize>) -> Option<Expr> {
        let (mut mapped, mut is_whole) = (self.clone(), true);
        mapped.root.visit(&mut |found| {
            if let Reference::Column(column) = found {
                is_whole &= map(*column).map(|other| *column = other).is_some();
            }
        });
        is_whole.then_some(mapped)
    }

    /// Stops it counting marks for missing values, for when another copy sees the same rows.
    pub fn stop_counting(&mut self) {
        self.root.visit(&mut |found| {
            if let Reference::Source(source) = found {
                source.missing = MissingCounter::of(Default::default());
            }
        });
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
