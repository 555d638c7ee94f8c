//! Names of types that stay the same from one compiler to the next.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};

use super::for_tuples;

/// A type with a lasting name, so that a saved dataset is never opened as something else.
///
/// The standard numbers, strings, tuples and collections have one.
/// [`type_tag!`](crate::type_tag) gives one to your own type.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no tag to be saved under",
    note = "give it one with `overspill::type_tag!(Name = \"name/1\")`"
)]
pub trait TypeTag {
    /// The name. Types that are stored differently must have different names.
    fn type_tag() -> String;
}

macro_rules! plain {
    ($($name:ident)*) => {$(crate::type_tag!($name = stringify!($name));)*};
}
plain!(u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize f32 f64 bool char str String);
crate::type_tag!(() = "()");

macro_rules! generic {
    ($($name:ident<$($part:ident),*>)*) => {$(
        impl<$($part: TypeTag),*> TypeTag for $name<$($part),*> {
            fn type_tag() -> String {
                format!("{}<{}>", stringify!($name), [$($part::type_tag()),*].join(","))
            }
        }
    )*};
}
generic!(Option<T> Result<T, E> Vec<T> VecDeque<T> BTreeSet<T> BTreeMap<K, V>);

impl<T: TypeTag, S> TypeTag for HashSet<T, S> {
    fn type_tag() -> String {
        format!("HashSet<{}>", T::type_tag())
    }
}

impl<K: TypeTag, V: TypeTag, S> TypeTag for HashMap<K, V, S> {
    fn type_tag() -> String {
        format!("HashMap<{},{}>", K::type_tag(), V::type_tag())
    }
}

impl<T: TypeTag + ?Sized> TypeTag for Box<T> {
    fn type_tag() -> String {
        format!("Box<{}>", T::type_tag())
    }
}

impl<T: TypeTag> TypeTag for [T] {
    fn type_tag() -> String {
        format!("[{}]", T::type_tag())
    }
}

impl<T: TypeTag, const N: usize> TypeTag for [T; N] {
    fn type_tag() -> String {
        format!("[{};{N}]", T::type_tag())
    }
}

macro_rules! tuple {
    ($($name:ident $index:tt)*) => {
        impl<$($name: TypeTag),*> TypeTag for ($($name,)*) {
            fn type_tag() -> String {
                format!("({})", [$($name::type_tag()),*].join(","))
            }
        }
    };
}
for_tuples!(tuple);
