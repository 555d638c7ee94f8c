//! Where a format puts a row: in one buffer, or through a small one part by part.

/// The most bytes of a field that [`Parts`] escapes at once.
pub const PART: usize = 8 << 10;

pub trait Out {
    /// The buffer, for the few bytes around a field.
    fn bytes(&mut self) -> &mut Vec<u8>;

    /// Appends what `escape` makes of `text`. It may be given the text in several slices, which
    /// never divide a character.
    fn text(&mut self, text: &[u8], escape: impl Fn(&[u8], &mut Vec<u8>));
}

impl Out for Vec<u8> {
    #[inline(always)]
    fn bytes(&mut self) -> &mut Vec<u8> {
        self
    }

    #[inline(always)]
    fn text(&mut self, text: &[u8], escape: impl Fn(&[u8], &mut Vec<u8>)) {
        escape(text, self);
    }
}

/// Passes bytes on as they are made, so that a long row is never held whole.
pub struct Parts<F, E> {
    buffer: Vec<u8>,
    take: F,
    /// After a failure, the rest of the row is dropped.
    outcome: Result<(), E>,
}

impl<F: FnMut(&[u8]) -> Result<(), E>, E> Parts<F, E> {
    pub fn new(take: F) -> Self {
        Parts { buffer: Vec::with_capacity(2 * PART), take, outcome: Ok(()) }
    }

    pub fn finish(mut self) -> Result<(), E> {
        self.pass_on();
        self.outcome
    }

    fn pass_on(&mut self) {
        if self.outcome.is_ok() {
            self.outcome = (self.take)(&self.buffer);
        }
        self.buffer.clear();
    }
}

impl<F: FnMut(&[u8]) -> Result<(), E>, E> Out for Parts<F, E> {
    fn bytes(&mut self) -> &mut Vec<u8> {
        if self.buffer.len() >= PART {
            self.pass_on();
        }
        &mut self.buffer
    }

    fn text(&mut self, mut text: &[u8], escape: impl Fn(&[u8], &mut Vec<u8>)) {
        while text.len() > PART {
            // A character has at most three bytes after its first.
            let start = (PART - 3..=PART).rfind(|&at| text[at] & 0xc0 != 0x80);
            let (part, rest) = text.split_at(start.unwrap_or(PART));
            escape(part, self.bytes());
            text = rest;
        }
        escape(text, self.bytes());
    }
}

/// The escape that changes nothing.
#[inline(always)]
pub fn verbatim(text: &[u8], out: &mut Vec<u8>) {
    out.extend_from_slice(text);
}
