//! How typed items become bytes: keys in their own order, values through rkyv.

mod key;
mod macros;
mod tag;
#[cfg(test)]
mod tests;
mod text;
mod value;

pub use key::{Key, KeyReader, KeyWriter};
pub(crate) use key::{decode_key, encode_key};
pub use tag::TypeTag;
pub use text::ToText;
pub(crate) use text::write_list;
pub use value::Value;
pub(crate) use value::{Encoder, Measure, decode_value};

/// Invokes a macro with the type names and positions of every tuple up to twelve.
macro_rules! for_tuples {
    ($each:ident) => {
        for_tuples!($each [] A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8 J 9 K 10 L 11);
    };
    ($each:ident [$($done:tt)*]) => {};
    ($each:ident [$($done:tt)*] $name:ident $index:tt $($rest:tt)*) => {
        $each!($($done)* $name $index);
        for_tuples!($each [$($done)* $name $index] $($rest)*);
    };
}
use for_tuples;
