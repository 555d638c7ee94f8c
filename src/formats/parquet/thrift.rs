//! Thrift's compact protocol, as far as the headers of pages and the footers need it.

use overspill_spill::varint;

use super::Malformed;
use super::bits::put_signed;

// The types of fields.
const TRUE: u8 = 1;
const FALSE: u8 = 2;
const BYTE: u8 = 3;
const I16: u8 = 4;
const I32: u8 = 5;
const I64: u8 = 6;
const DOUBLE: u8 = 7;
const BINARY: u8 = 8;
const LIST: u8 = 9;
const STRUCT: u8 = 12;

/// The format nests no struct more deeply.
const MOST_DEPTH: usize = 8;

/// Bytes that are read in order.
pub trait Bytes {
    /// Why a read fails.
    type Error: From<Malformed>;

    /// The next byte.
    fn byte(&mut self) -> Result<u8, Self::Error>;

    /// Passes over `len` bytes.
    fn skip(&mut self, len: u64);

    /// Says that the last byte began a field that holds a list. `path` has the numbers of the fields
    /// that lead there.
    fn begin_list(&mut self, _path: &[i64]) {}
}

/// Reads a struct, and shows `see` each integer and truth value in it, with the numbers of the
/// fields that lead there. It passes over everything else.
pub fn read_integers<B: Bytes>(
    bytes: &mut B,
    see: &mut dyn FnMut(&[i64], i64),
) -> Result<(), B::Error> {
    read_value(bytes, STRUCT, &mut Vec::new(), see)
}

fn read_value<B: Bytes>(
    bytes: &mut B,
    kind: u8,
    path: &mut Vec<i64>,
    see: &mut dyn FnMut(&[i64], i64),
) -> Result<(), B::Error> {
    match kind {
        TRUE | FALSE => see(path, (kind == TRUE).into()),
        I16 | I32 | I64 => see(path, varint::unzigzag(read_varint(bytes)?)),
        BYTE => bytes.skip(1),
        DOUBLE => bytes.skip(8),
        BINARY => read_varint(bytes).map(|len| bytes.skip(len))?,
        LIST => {
            let header = bytes.byte()?;
            let len = if header >> 4 == 15 { read_varint(bytes)? } else { (header >> 4).into() };
            // Each item is read, so that a wrong length soon meets the end of the bytes.
            for _ in 0..len {
                match header & 15 {
                    TRUE | FALSE | BYTE => bytes.byte().map(drop)?,
                    LIST | DOUBLE => return Err(Malformed.into()),
                    kind => read_value(bytes, kind, path, see)?,
                }
            }
        }
        STRUCT if path.len() < MOST_DEPTH => {
            let mut id = 0i64;
            while let header @ 1.. = bytes.byte()? {
                id = if header < 16 {
                    varint::unzigzag(read_varint(bytes)?)
                } else {
                    id.wrapping_add((header >> 4).into())
                };
                path.push(id);
                if header & 15 == LIST {
                    bytes.begin_list(path);
                }
                read_value(bytes, header & 15, path, see)?;
                path.pop();
            }
        }
        _ => return Err(Malformed.into()),
    }
    Ok(())
}

fn read_varint<B: Bytes>(bytes: &mut B) -> Result<u64, B::Error> {
    let mut value = 0;
    for shift in (0..64).step_by(7) {
        let byte = bytes.byte()?;
        value |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Ok(value);
        }
    }
    Err(Malformed.into())
}

/// Appends the fields of a struct, whose numbers must ascend in steps of at most 15.
pub struct StructWriter<'o> {
    out: &'o mut Vec<u8>,
    last: u8,
}

/// Appends a struct that has the fields which `fill` writes.
pub fn write_struct(out: &mut Vec<u8>, fill: impl FnOnce(&mut StructWriter<'_>)) {
    fill(&mut StructWriter { out, last: 0 });
    out.push(0);
}

#[allow(
    missing_docs,
    reason = "each method writes the field `id`, of the type that it is named for"
)]
impl StructWriter<'_> {
    pub fn bool(&mut self, id: u8, value: bool) {
        self.start(id, if value { TRUE } else { FALSE });
    }

    pub fn byte(&mut self, id: u8, value: u8) {
        self.start(id, BYTE).push(value);
    }

    pub fn i32(&mut self, id: u8, value: i64) {
        put_signed(value, self.start(id, I32));
    }

    pub fn i64(&mut self, id: u8, value: u64) {
        put_signed(value as i64, self.start(id, I64));
    }

    pub fn binary(&mut self, id: u8, value: &[u8]) {
        varint::put_slice(self.start(id, BINARY), value);
    }

    pub fn structure(&mut self, id: u8, fill: impl FnOnce(&mut StructWriter<'_>)) {
        write_struct(self.start(id, STRUCT), fill);
    }

    pub fn i32_list(&mut self, id: u8, values: &[i64]) {
        let out = self.start_list(id, I32, values.len());
        values.iter().for_each(|&value| put_signed(value, out));
    }

    pub fn text_list(&mut self, id: u8, values: &[String]) {
        let out = self.start_list(id, BINARY, values.len());
        values.iter().for_each(|value| varint::put_slice(out, value.as_bytes()));
    }

    /// Starts a list of `len` structs, and lends the buffer that the caller appends them to.
    pub fn struct_list(&mut self, id: u8, len: usize) -> &mut Vec<u8> {
        self.start_list(id, STRUCT, len)
    }

    fn start_list(&mut self, id: u8, kind: u8, len: usize) -> &mut Vec<u8> {
        let out = self.start(id, LIST);
        out.push((len.min(15) as u8) << 4 | kind);
        if len >= 15 {
            varint::put(out, len as u64);
        }
        out
    }

    fn start(&mut self, id: u8, kind: u8) -> &mut Vec<u8> {
        let step = id - std::mem::replace(&mut self.last, id);
        self.out.push(step << 4 | kind);
        self.out
    }
}
