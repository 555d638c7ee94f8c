//! From a format string to its fields and their slots.

use super::tokens::{Token, tokens};
use super::variables::{self, access_name, alias};
use super::{Field, LogFormat, Shape, Start, presets};
use crate::error::{Error, Result};
use crate::formats::read::lines::http::REQUEST;
use crate::formats::read::lines::slots::Slot;

/// A variable, and the fixed text after it.
struct Piece {
    name: String,
    shape: Shape,
    /// The variable for the port, if this is an endpoint.
    port: String,
    after: String,
}

impl LogFormat {
    /// Compiles what `--log-format` was given.
    pub(in crate::formats::read::lines) fn new(text: &str) -> Result<LogFormat> {
        LogFormat::compile(presets::named(text).unwrap_or(text), variables::shape)
    }

    pub(super) fn compile(text: &str, shape_of: fn(&str) -> Shape) -> Result<LogFormat> {
        let (tokens, escapes) = tokens(text)?;
        let (mut lead, mut pieces) = pieces(tokens, shape_of);
        if pieces.is_empty() {
            return Err(Error::usage(
                "it has no variable such as $status or %h; put it in single quotes, so that the shell keeps them",
            ));
        }
        let has_body_size = pieces.iter().any(|piece| piece.name == "body_bytes_sent");
        let (mut fields, mut slots) = (Vec::<Field>::new(), Slots::default());
        for index in 0..pieces.len() {
            let (earlier, later) = pieces.split_at_mut(index);
            let before = earlier.last_mut().map_or(&mut lead, |piece| &mut piece.after);
            let piece = &mut later[0];
            let is_quoted = before.ends_with('"') && piece.after.starts_with('"');
            if is_quoted {
                before.pop();
                piece.after.remove(0);
            }
            let (name, shape, slot) = (piece.name.clone(), piece.shape, slots.0.len());
            slots.add_for(piece, has_body_size);
            let (until, stop, next) = Default::default();
            fields.push(Field { name, shape, slot, is_quoted, until, stop, next });
        }
        for index in (0..fields.len()).rev() {
            let (field, next) = fields[index..].split_at_mut(1);
            let field = &mut field[0];
            field.until = pieces[index].after.clone().into_bytes();
            let Some(next) = next.first().filter(|it| !field.is_quoted && !it.is_quoted) else {
                continue;
            };
            if field.until.is_empty() {
                field.stop = Some(first_byte(field, next)?);
                (field.until, field.next) = (next.until.clone(), next.next);
            } else if matches!(field.shape, Shape::Text | Shape::Url | Shape::Query) {
                field.next = start(next);
            }
        }
        slots.add_part("extra");
        slots.0.last_mut().into_iter().for_each(|slot| slot.is_extra = true);
        Ok(LogFormat {
            lead: lead.into_bytes(),
            required: fields.len(),
            fields,
            escapes,
            slots: slots.0,
        })
    }
}

/// The fixed text before the first variable, and the variables. Those that only make sense together
/// become one.
fn pieces(tokens: Vec<Token>, shape_of: fn(&str) -> Shape) -> (String, Vec<Piece>) {
    let (mut lead, mut pieces) = (String::new(), Vec::<Piece>::new());
    for token in tokens {
        let (name, shape) = match token {
            Token::Fixed(text) => {
                *pieces.last_mut().map_or(&mut lead, |piece| &mut piece.after) += &text;
                continue;
            }
            Token::Time { spaces } => ("time".to_owned(), Shape::Spaced(spaces)),
            Token::Variable(name) => (name.clone(), shape_of(&name)),
        };
        let is_address = |name: &str| name.ends_with("_addr") || name.ends_with("_ip");
        match &mut pieces[..] {
            [.., last]
                if last.after == ":"
                    && last.shape == Shape::Word
                    && is_address(&last.name)
                    && name.ends_with("_port") =>
            {
                (last.shape, last.port, last.after) = (Shape::Endpoint, name, String::new());
            }
            [earlier @ .., last]
                if last.shape == Shape::Query
                    && last.after.is_empty()
                    && access_name(&name) == Some("query") =>
            {
                last.name = name;
                if let Some(path) = earlier.last_mut().filter(|it| it.after.is_empty()) {
                    path.shape = Shape::PathOrDash;
                }
            }
            _ => pieces.push(Piece { name, shape, port: String::new(), after: String::new() }),
        }
    }
    (lead, pieces)
}

/// The byte that `next` starts with, which is all that parts it from `field`.
fn first_byte(field: &Field, next: &Field) -> Result<u8> {
    match access_name(&next.name) {
        _ if next.shape == Shape::Query => Ok(b'?'),
        Some("url" | "path") => Ok(b'/'),
        _ => Err(Error::usage(format!(
            "nothing stands between ${} and ${}, so they cannot be told apart; write one variable for both",
            field.name, next.name
        ))),
    }
}

fn start(field: &Field) -> Option<Start> {
    match access_name(&field.name) {
        _ if field.shape == Shape::LogTime => Some(Start::LogTime),
        Some("protocol") => Some(Start::Protocol),
        _ => None,
    }
}

/// The slots so far. No two have a name in common.
#[derive(Default)]
struct Slots(Vec<Slot>);

impl Slots {
    fn add_for(&mut self, piece: &Piece, has_body_size: bool) {
        let is_whole_size = piece.name == "bytes_sent" && has_body_size;
        let name = access_name(&piece.name).filter(|_| !is_whole_size);
        self.add(&piece.name, name, matches!(piece.shape, Shape::Number | Shape::List));
        match piece.shape {
            Shape::Request => {
                self.0.last_mut().into_iter().for_each(|slot| slot.is_extra = true);
                REQUEST.into_iter().for_each(|part| self.add_part(part));
            }
            Shape::Url => ["path", "query"].into_iter().for_each(|part| self.add_part(part)),
            Shape::Endpoint => self.add(&piece.port, None, true),
            _ => {}
        }
    }

    /// Adds the slot of `variable`, under the name that `access` has for it if that is free.
    fn add(&mut self, variable: &str, access_name: Option<&'static str>, typed: bool) {
        let own = self.free_name(variable);
        let (name, alias) = match access_name.filter(|name| self.is_free(name)) {
            Some(name) => (name.into(), Some(own.into())),
            None => (own.into(), alias(variable).filter(|it| self.is_free(it)).map(Into::into)),
        };
        // A column's own name goes before the alias of an earlier one.
        self.0.iter_mut().for_each(|slot| _ = slot.alias.take_if(|alias| *alias == name));
        self.0.push(Slot { name, alias, typed, is_extra: false });
    }

    /// Adds a slot for a part of the last variable. It is left out if another has its name.
    fn add_part(&mut self, name: &str) {
        let is_extra = !self.is_free(name);
        self.0.push(Slot { name: self.free_name(name).into(), is_extra, ..Slot::text("") });
    }

    fn is_free(&self, name: &str) -> bool {
        !self.0.iter().any(|slot| slot.name == name)
    }

    fn free_name(&self, name: &str) -> String {
        let mut names =
            [name.to_owned()].into_iter().chain((2..).map(|count| format!("{name}_{count}")));
        names.find(|name| self.is_free(name)).unwrap_or_default()
    }
}
