//! Any Python object as bytes: a tag, and then its content.
//!
//! The built-in types, dates, named tuples and plain instances are written here. All else is pickled by
//! `overspill._objects.pickles`, which also keeps the list of classes that a file refers to.

mod decode;
mod encode;
mod group;

pub use decode::Decoder;
pub use encode::Encoder;
pub use group::ResultIterable;

const PICKLES: &str = "overspill._objects.pickles";

const NONE: u8 = 0;
const FALSE: u8 = 1;
const TRUE: u8 = 2;
/// A zigzag varint.
const INT: u8 = 3;
const FLOAT: u8 = 4;
/// These three have a length and that many bytes.
const STR: u8 = 5;
const BYTES: u8 = 6;
const PICKLE: u8 = 7;
/// These three have a count, and that many items or pairs.
const TUPLE: u8 = 8;
const LIST: u8 = 9;
const DICT: u8 = 10;
/// The number of a class, the items of a tuple or the arguments of a call, and its attributes.
const INSTANCE: u8 = 11;
/// A [`ResultIterable`], as its `data`.
const GROUP: u8 = 12;
