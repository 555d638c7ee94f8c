//! One value of a row.

/// What a field was in its source. Only JSON output and number parsing look at it: keys compare
/// by their text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[repr(u8)]
pub enum Kind {
    /// Text as it was typed, without quotes or escapes. It need not be valid UTF-8.
    #[default]
    Text,
    /// JSON text that is not a string: a number, `true`, `false`, an array or an object. Computed
    /// numbers have this kind too, and no [`Locale`](super::Locale) applies to it.
    Json,
    /// JSON's `null`, or a computed value that is empty. It has no bytes.
    Null,
    /// A field that its JSON object does not have. It has no bytes.
    Missing,
}

impl Kind {
    /// The inverse of `kind as u8`.
    pub fn from_byte(byte: u8) -> Kind {
        match byte {
            0 => Kind::Text,
            1 => Kind::Json,
            2 => Kind::Null,
            _ => Kind::Missing,
        }
    }
}

/// A borrowed value. It is *empty* if it has no bytes, whatever its kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field<'a> {
    /// The value's text.
    pub bytes: &'a [u8],
    /// What the text was in its source.
    pub kind: Kind,
}

impl<'a> Field<'a> {
    /// The empty value that computations give.
    pub const NULL: Field<'static> = Field { bytes: b"", kind: Kind::Null };

    /// A field of plain text.
    #[inline]
    pub fn text(bytes: &'a [u8]) -> Field<'a> {
        Field { bytes, kind: Kind::Text }
    }

    /// A field of JSON text, such as a number.
    #[inline]
    pub fn json(bytes: &'a [u8]) -> Field<'a> {
        Field { bytes, kind: Kind::Json }
    }

    /// The truth value that it spells, if any. An empty field is false.
    pub fn truth(self) -> Option<bool> {
        let text = self.bytes.trim_ascii();
        let is =
            |words: &[&str]| words.iter().any(|word| text.eq_ignore_ascii_case(word.as_bytes()));
        let is_true = is(&["true", "yes", "1"]);
        (is_true || is(&["false", "no", "0", ""])).then_some(is_true)
    }
}
