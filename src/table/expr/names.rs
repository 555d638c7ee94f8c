//! Binds the names in an expression: columns, paths into JSON, and names with signs in them.

use super::function::is_function;
use super::lexer::{self, Token, is_word_char};
use super::parser::Parser;
use super::path::Path;
use super::term::{Node, Term};
use super::text::Text;
use crate::error::Result;

/// How far a name with signs is looked for. A long calculation would be searched again and again.
const MOST_AFTER_WORD: usize = 128;

impl<'t> Parser<'t, '_> {
    /// The name that starts with the next token, if it has signs as `h.User-Agent`, `app.io/name`
    /// and `cs(Host)` do, or is that of a [call](super::calls). What can be read as a calculation is one.
    pub fn name_with_signs(&mut self) -> Option<&'t str> {
        let Token::Word(word) = self.ahead.token else { return None };
        let rest = &self.text[self.ahead.start..];
        let is_next = |name: &&String| name.ends_with(')') && rest.starts_with(*name);
        if let Some(call) =
            self.schema.extra().map(|it| &self.schema.columns()[it].name).find(is_next)
        {
            return Some(&rest[..call.len()]);
        }
        let rest = &rest[..rest.floor_char_boundary(word.len() + MOST_AFTER_WORD)];
        let run =
            &rest[..rest.find(|c| !is_word_char(c) && !"-/$()".contains(c)).unwrap_or(rest.len())];
        let sign = run[word.len()..].chars().next()?;
        let is_calculation = match sign {
            '(' => is_function(word) && self.starts_value(&run[word.len() + 1..]),
            _ => self.is_value(word) && self.starts_value(&run[word.len() + 1..]),
        };
        let ends = run
            .char_indices()
            .filter(|&(_, c)| !is_word_char(c))
            .map(|(at, _)| at)
            .chain([run.len()]);
        let names: Vec<&str> =
            ends.filter(|&end| end > word.len() + 1).map(|end| &run[..end]).collect();
        let known = names.iter().rev().find(|name| self.schema.knows(name)).copied();
        // A key that the first records lack, or any key after a join, goes up to the next value.
        let is_key = |name: &&&str| {
            let (before, last) = name.rsplit_once(['-', '/']).unwrap_or_default();
            !before.is_empty()
                && !name.contains(['(', ')'])
                && !self.starts_value(&rest[name.len() - last.len()..])
        };
        let key =
            names.iter().take_while(is_key).last().filter(|_| self.json_column(word).is_some());
        match known {
            Some(_) if is_calculation && (sign == '(' || self.schema.knows(word)) => None,
            None if key.is_none()
                && self.schema.is_open()
                && sign != '('
                && let Some(name) = names.last() =>
            {
                self.schema
                    .advise(Some(word), format!("if {name} is one name, write it in backticks"));
                None
            }
            _ => known.or(key.copied()),
        }
    }

    /// Whether `name` is a column, or may be a path into one.
    fn is_value(&self, name: &str) -> bool {
        self.schema.knows(name) || self.json_column(name).is_some()
    }

    fn starts_value(&self, text: &str) -> bool {
        lexer::next(text, 0).is_ok_and(|next| match next.token {
            Token::Word(word) => {
                self.is_value(word) || is_function(word) && text[next.end..].starts_with('(')
            }
            _ => true,
        })
    }

    /// The length of the longest start of `path` that names a column which can hold JSON.
    fn json_column(&self, path: &str) -> Option<usize> {
        let is_typed = |&dot: &usize| {
            self.schema.look_up(&path[..dot]).is_some_and(|it| self.schema.columns()[it].typed)
        };
        path.rmatch_indices('.').map(|(dot, _)| dot).find(is_typed)
    }

    /// The term for the column or the path `name`, which is written at `start`.
    pub fn column(&mut self, start: usize, name: &str) -> Result<Term> {
        let unknown = match self.schema.resolve(name) {
            Ok(column) => return Ok(self.bound(start, column)),
            Err(unknown) => unknown,
        };
        if let Some(dot) = self.json_column(name) {
            let column = self.schema.resolve(&name[..dot])?;
            self.footprint.buffers += Path::BUFFERS;
            let path = Path::new(name, Text::Column(column), &name[dot + 1..], self.schema);
            let node = Node::Text(Text::Path(Box::new(path)));
            return Ok(Term { node, name: name.to_owned(), ..self.bound(start, column) });
        }
        let mut names = self.schema.columns().iter().map(|column| &column.name);
        Err(
            match names.find(|odd| odd.len() > name.len() && self.text[start..].starts_with(*odd)) {
                Some(odd) => self.error(start, format!("write this name in backticks: `{odd}`")),
                None => self.error(start, unknown),
            },
        )
    }
}

/// Whether `text`, a list or an expression, reads a column called `name`.
pub fn reads_column(text: &str, name: &str) -> bool {
    let lexemes = std::iter::successors(lexer::next(text, 0).ok(), |last| {
        lexer::next(text, last.end).ok().filter(|next| next.token != Token::End)
    });
    let mut is_alias = false;
    lexemes.into_iter().any(|lexeme| {
        let word = match &lexeme.token {
            Token::Word(word) => word,
            Token::Name(word) => word.as_str(),
            _ => "",
        };
        !std::mem::replace(&mut is_alias, word.eq_ignore_ascii_case("as"))
            && word.eq_ignore_ascii_case(name)
    })
}
