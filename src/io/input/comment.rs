//! What starts a comment.

/// The few bytes, such as `#` or `//`, that a line starts with if it is a comment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CommentMark {
    bytes: [u8; CommentMark::LONGEST],
    len: u8,
}

impl CommentMark {
    /// The most bytes in a mark.
    pub const LONGEST: usize = 4;

    /// The usual mark.
    pub const HASH: CommentMark = CommentMark { bytes: *b"#\0\0\0", len: 1 };

    /// It is `None` if `text` is empty or too long, or has a line end.
    pub fn new(text: &[u8]) -> Option<CommentMark> {
        let mut bytes = [0; CommentMark::LONGEST];
        bytes.get_mut(..text.len())?.copy_from_slice(text);
        let is_usable = !text.is_empty() && !text.iter().any(|byte| b"\r\n".contains(byte));
        is_usable.then_some(CommentMark { bytes, len: text.len() as u8 })
    }

    /// The mark itself.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..usize::from(self.len)]
    }

    /// Whether `line` is a comment.
    #[inline]
    pub fn starts(self, line: &[u8]) -> bool {
        line.first() == Some(&self.bytes[0]) && line.starts_with(self.bytes())
    }
}
