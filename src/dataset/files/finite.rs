//! Finds infinities and NaNs in a value. JSON has none, and `serde_json` writes `null` for them.

use serde::ser::{self, Error as _, Serialize, Serializer};
use serde_json::Error;

/// Fails if `value` has a float that is not finite.
pub(super) fn check(value: &(impl Serialize + ?Sized)) -> Result<(), Error> {
    value.serialize(FloatCheck)
}

/// Visits every part of a value, and writes nothing.
struct FloatCheck;

/// Methods with these parameters, which ignore them and return `$result`.
macro_rules! ignoring {
    ($result:expr, $output:ty: $($method:ident($($parameter:ty),*))*) => {
        $(fn $method(self, $(_: $parameter),*) -> Result<$output, Error> { Ok($result) })*
    };
}

/// Methods that check the value which follows these parameters.
macro_rules! checking {
    ($receiver:ty: $($method:ident($($parameter:ty),*))*) => {
        $(fn $method<T: Serialize + ?Sized>(self: $receiver, $(_: $parameter,)* value: &T) -> Result<(), Error> {
            check(value)
        })*
    };
}

/// The traits for values with parts, and their methods that take one.
macro_rules! compound {
    ($($name:ident: $($method:ident($($parameter:ty),*))*;)*) => {
        $(impl ser::$name for FloatCheck {
            type Ok = ();
            type Error = Error;
            checking!(&mut Self: $($method($($parameter),*))*);
            ignoring!((), (): end());
        })*
    };
}

type Name = &'static str;

impl Serializer for FloatCheck {
    type Ok = ();
    type Error = Error;
    type SerializeSeq = Self;
    type SerializeTuple = Self;
    type SerializeTupleStruct = Self;
    type SerializeTupleVariant = Self;
    type SerializeMap = Self;
    type SerializeStruct = Self;
    type SerializeStructVariant = Self;

    fn serialize_f32(self, float: f32) -> Result<(), Error> {
        self.serialize_f64(float.into())
    }

    fn serialize_f64(self, float: f64) -> Result<(), Error> {
        let refusal = || format!("JSON has no number {float}; replace it with None first");
        if float.is_finite() { Ok(()) } else { Err(Error::custom(refusal())) }
    }

    ignoring! { (), ():
        serialize_bool(bool) serialize_char(char) serialize_str(&str) serialize_bytes(&[u8])
        serialize_i8(i8) serialize_i16(i16) serialize_i32(i32) serialize_i64(i64) serialize_i128(i128)
        serialize_u8(u8) serialize_u16(u16) serialize_u32(u32) serialize_u64(u64) serialize_u128(u128)
        serialize_none() serialize_unit() serialize_unit_struct(Name)
        serialize_unit_variant(Name, u32, Name)
    }

    ignoring! { FloatCheck, Self:
        serialize_seq(Option<usize>) serialize_tuple(usize) serialize_tuple_struct(Name, usize)
        serialize_tuple_variant(Name, u32, Name, usize) serialize_map(Option<usize>)
        serialize_struct(Name, usize) serialize_struct_variant(Name, u32, Name, usize)
    }

    checking! { Self:
        serialize_some() serialize_newtype_struct(Name) serialize_newtype_variant(Name, u32, Name)
    }
}

compound! {
    SerializeSeq: serialize_element();
    SerializeTuple: serialize_element();
    SerializeTupleStruct: serialize_field();
    SerializeTupleVariant: serialize_field();
    SerializeMap: serialize_key() serialize_value();
    SerializeStruct: serialize_field(Name);
    SerializeStructVariant: serialize_field(Name);
}
