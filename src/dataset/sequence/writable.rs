//! Rust types for Hadoop's `Writable` classes.

use crate::sequence::vint;

/// A type that stands for a Java class in a sequence file.
///
/// | Rust | class in `org.apache.hadoop.io` |
/// |---|---|
/// | `String` | `Text`; invalid UTF-8 becomes U+FFFD, as in Spark |
/// | `Vec<u8>` | `BytesWritable` |
/// | `i8`, `i16`, `i32`, `i64` | `ByteWritable`, `ShortWritable`, `IntWritable`, `LongWritable` |
/// | [`VInt`], [`VLong`] | `VIntWritable`, `VLongWritable` |
/// | `f32`, `f64` | `FloatWritable`, `DoubleWritable` |
/// | `bool` | `BooleanWritable` |
/// | `()` | `NullWritable` |
///
/// For another class, follow its `write` method:
///
/// ```
/// use overspill::Writable;
///
/// #[derive(Debug, PartialEq)]
/// struct Digest([u8; 16]);
///
/// impl Writable for Digest {
///     const CLASS: &str = "org.apache.hadoop.io.MD5Hash";
///
///     fn write(&self, out: &mut Vec<u8>) {
///         out.extend(self.0);
///     }
///
///     fn read(bytes: &[u8]) -> Option<Digest> {
///         bytes.try_into().ok().map(Digest)
///     }
/// }
///
/// # let scratch = tempfile::tempdir().unwrap();
/// # let folder = scratch.path().join("digests");
/// let ctx = overspill::Context::new()?;
/// ctx.range(0..1).map(|_| (Digest([7; 16]), ())).save_as_sequence_file(&folder)?;
/// assert_eq!(ctx.sequence_file(&folder).collect()?, [(Digest([7; 16]), ())]);
/// # Ok::<(), overspill::Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` stands for no class of a sequence file",
    note = "Java has no unsigned numbers: for `u64`, use `i64`; for `&str`, use `String`"
)]
pub trait Writable: Sized + Send + 'static {
    /// The full name of the class.
    const CLASS: &'static str;

    /// Appends the bytes that the class would write.
    fn write(&self, out: &mut Vec<u8>);

    /// The value that all of `bytes` stand for, or `None` if the class would not write them.
    fn read(bytes: &[u8]) -> Option<Self>;
}

/// The Rust type for a class, if the library has one.
pub(super) fn type_for(class: &str) -> Option<&'static str> {
    macro_rules! classes {
        ($($type:ty),*) => { [$((<$type>::CLASS, stringify!($type))),*] };
    }
    let known = classes![String, Vec<u8>, i8, i16, i32, i64, VInt, VLong, f32, f64, bool, ()];
    known.into_iter().find(|known| known.0 == class).map(|known| known.1)
}

macro_rules! fixed_width {
    ($($type:ty = $class:literal),*) => {$(
        impl Writable for $type {
            const CLASS: &'static str = concat!("org.apache.hadoop.io.", $class);

            #[inline]
            fn write(&self, out: &mut Vec<u8>) {
                out.extend_from_slice(&self.to_be_bytes());
            }

            #[inline]
            fn read(bytes: &[u8]) -> Option<$type> {
                bytes.try_into().ok().map(<$type>::from_be_bytes)
            }
        }
    )*};
}

fixed_width!(i8 = "ByteWritable", i16 = "ShortWritable", i32 = "IntWritable", i64 = "LongWritable");
fixed_width!(f32 = "FloatWritable", f64 = "DoubleWritable");

macro_rules! variable_width {
    ($name:ident($type:ty) = $class:literal) => {
        #[doc = concat!("An `", stringify!($type), "` that is stored as a `", $class, "`,")]
        /// in which a small number takes few bytes.
        #[derive(
            Clone,
            Copy,
            Debug,
            Default,
            PartialEq,
            Eq,
            PartialOrd,
            Ord,
            Hash,
            rkyv::Archive,
            rkyv::Serialize,
            rkyv::Deserialize,
        )]
        pub struct $name(pub $type);

        crate::key!($name(number));
        crate::type_tag!($name = stringify!($name));

        impl Writable for $name {
            const CLASS: &'static str = concat!("org.apache.hadoop.io.", $class);

            #[inline]
            fn write(&self, out: &mut Vec<u8>) {
                vint::put(out, self.0.into());
            }

            #[inline]
            fn read(mut bytes: &[u8]) -> Option<$name> {
                let number = vint::take(&mut bytes).filter(|_| bytes.is_empty())?;
                number.try_into().ok().map($name)
            }
        }
    };
}

variable_width!(VInt(i32) = "VIntWritable");
variable_width!(VLong(i64) = "VLongWritable");

impl Writable for String {
    const CLASS: &'static str = "org.apache.hadoop.io.Text";

    #[inline]
    fn write(&self, out: &mut Vec<u8>) {
        vint::put_slice(out, self.as_bytes());
    }

    #[inline]
    fn read(mut bytes: &[u8]) -> Option<String> {
        (vint::take_len(&mut bytes)? == bytes.len()).then(|| match str::from_utf8(bytes) {
            Ok(text) => text.to_owned(),
            Err(_) => String::from_utf8_lossy(bytes).into_owned(),
        })
    }
}

impl Writable for Vec<u8> {
    const CLASS: &'static str = "org.apache.hadoop.io.BytesWritable";

    #[inline]
    fn write(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(&(self.len() as u32).to_be_bytes());
        out.extend_from_slice(self);
    }

    #[inline]
    fn read(bytes: &[u8]) -> Option<Vec<u8>> {
        let (len, rest) = bytes.split_first_chunk()?;
        (u32::from_be_bytes(*len) as usize == rest.len()).then(|| rest.to_vec())
    }
}

impl Writable for bool {
    const CLASS: &'static str = "org.apache.hadoop.io.BooleanWritable";

    #[inline]
    fn write(&self, out: &mut Vec<u8>) {
        out.push(u8::from(*self));
    }

    #[inline]
    fn read(bytes: &[u8]) -> Option<bool> {
        matches!(bytes, [0 | 1]).then(|| bytes == [1])
    }
}

impl Writable for () {
    const CLASS: &'static str = "org.apache.hadoop.io.NullWritable";

    #[inline]
    fn write(&self, _: &mut Vec<u8>) {}

    #[inline]
    fn read(bytes: &[u8]) -> Option<()> {
        bytes.is_empty().then_some(())
    }
}
