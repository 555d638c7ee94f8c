//! JSON Lines.

use std::collections::{HashMap, HashSet};

use super::out::{Out, verbatim};
use crate::formats::{Row, Schema};
use crate::value::{Field, Kind};

pub struct Objects {
    /// Each column, with its `"name":`.
    members: Vec<(usize, Vec<u8>)>,
}

impl Objects {
    pub fn new(schema: &Schema, columns: &[usize]) -> Objects {
        let members = columns.iter().zip(unique_names(schema, columns)).map(|(&column, name)| {
            let mut key = Vec::new();
            write_string(name.as_bytes(), &mut key);
            key.push(b':');
            (column, key)
        });
        Objects { members: members.collect() }
    }

    /// The bytes that the names take in a row.
    pub fn names_len(&self) -> usize {
        self.members.iter().map(|(_, key)| key.len()).sum()
    }

    pub fn write(&self, row: &Row<'_>, out: &mut impl Out) {
        out.bytes().push(b'{');
        let mut is_first = true;
        for (column, key) in &self.members {
            let field = row.field(*column);
            if field.kind == Kind::Missing {
                continue;
            }
            if !std::mem::take(&mut is_first) {
                out.bytes().push(b',');
            }
            out.text(key, verbatim);
            write_value(field, out);
        }
        out.bytes().push(b'}');
    }
}

/// The names of `columns`. Most readers keep only the last of a name, so a second `x` becomes `x_2`.
pub fn unique_names(schema: &Schema, columns: &[usize]) -> Vec<String> {
    let name_of = |column: usize| schema.columns()[column].name.as_str();
    let own: HashSet<&str> = columns.iter().map(|&column| name_of(column)).collect();
    let mut copies = HashMap::new();
    let unique = |&column: &usize| {
        let mut name = name_of(column).to_owned();
        let copy = copies.entry(name_of(column)).and_modify(|copy| *copy += 1).or_insert(1);
        while *copy > 1 {
            name = format!("{}_{copy}", name_of(column));
            if !own.contains(&*name) {
                break;
            }
            *copy += 1;
        }
        name
    };
    columns.iter().map(unique).collect()
}

/// Like [`write_json`], but bytes that are not UTF-8 stay as they are, until the JSON is written out.
pub fn write_json_losslessly(field: Field<'_>, out: &mut Vec<u8>) {
    if field.kind != Kind::Text || str::from_utf8(field.bytes).is_ok() {
        return write_value(field, out);
    }
    out.push(b'"');
    field.bytes.iter().for_each(|&byte| write_escaped(byte, out));
    out.push(b'"');
}

/// Appends `field` as a value of JSON.
pub fn write_json(field: Field<'_>, out: &mut Vec<u8>) {
    write_value(field, out);
}

#[inline(always)]
fn write_value(field: Field<'_>, out: &mut impl Out) {
    match (field.kind, field.bytes) {
        (Kind::Text, text) => write_string(text, out),
        (_, []) => out.text(b"null", verbatim),
        (_, json @ ([.., b'0'..=b'9'] | b"true" | b"false" | b"null")) => {
            out.text(json, verbatim);
        }
        (_, json @ [b'{' | b'[', ..]) => write_nested(json, out),
        // JSON has no spelling for a computed infinity or NaN.
        (_, other) => write_string(other, out),
    }
}

/// Copies an object or an array, and mends what the reader lets pass: invalid UTF-8, control
/// characters in strings, line breaks, and `NaN` and `Infinity`, which become strings as they do at the top.
fn write_nested(mut json: &[u8], out: &mut impl Out) {
    let lossy = |text: &[u8], out: &mut Vec<u8>| {
        out.extend_from_slice(String::from_utf8_lossy(text).as_bytes())
    };
    let (mut at, mut in_string) = (0, false);
    // Most values have no byte that could start a fault.
    if !json.iter().fold(false, |found, &it| found | (it < b' ') | (it == b'N') | (it == b'I')) {
        at = json.len();
    }
    while let Some(&byte) = json.get(at) {
        let word = ["NaN", "Infinity", "-Infinity"]
            .iter()
            .find(|it| !in_string && json[at..].starts_with(it.as_bytes()));
        if let Some(word) = word {
            out.text(&json[..at], lossy);
            write_string(word.as_bytes(), out);
            (json, at) = (&json[at + word.len()..], 0);
        } else if in_string && byte < b' ' || byte == b'\n' {
            out.text(&json[..at], lossy);
            if in_string {
                write_escaped(byte, out.bytes());
            }
            (json, at) = (&json[at + 1..], 0);
        } else {
            in_string ^= byte == b'"';
            at += 1 + usize::from(byte == b'\\');
        }
    }
    out.text(json, lossy);
}

/// Writes `text` in quotes. Invalid UTF-8 becomes U+FFFD.
#[inline]
fn write_string(text: &[u8], out: &mut impl Out) {
    let is_plain = |byte: u8| (b' '..0x80).contains(&byte) & (byte != b'"') & (byte != b'\\');
    out.bytes().push(b'"');
    out.text(text, |text, out| {
        if text.iter().fold(true, |plain, &byte| plain & is_plain(byte)) {
            return out.extend_from_slice(text);
        }
        for chunk in text.utf8_chunks() {
            chunk.valid().bytes().for_each(|byte| write_escaped(byte, out));
            if !chunk.invalid().is_empty() {
                out.extend_from_slice("\u{fffd}".as_bytes());
            }
        }
    });
    out.bytes().push(b'"');
}

#[inline]
fn write_escaped(byte: u8, out: &mut Vec<u8>) {
    let hex = |digit: u8| b"0123456789abcdef"[usize::from(digit)];
    match byte {
        b'"' | b'\\' => out.extend_from_slice(&[b'\\', byte]),
        b'\n' => out.extend_from_slice(b"\\n"),
        b'\r' => out.extend_from_slice(b"\\r"),
        b'\t' => out.extend_from_slice(b"\\t"),
        ..b' ' => out.extend_from_slice(&[b'\\', b'u', b'0', b'0', hex(byte >> 4), hex(byte & 15)]),
        _ => out.push(byte),
    }
}
