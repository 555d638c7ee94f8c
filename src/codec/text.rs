//! Items as lines of text.

use std::fmt::Write;

use super::for_tuples;

/// A type that [`save_as_text_file`](crate::Dataset::save_as_text_file) can write.
///
/// Strings and numbers are written as `Display` shows them. The fields of a tuple have tabs
/// between them, however they are nested, and the elements of a `Vec` have commas. `None` is
/// empty. Nothing is quoted: use [`save_as_csv`](crate::Dataset::save_as_csv) for that.
///
/// ```
/// use overspill::ToText;
///
/// let mut line = String::new();
/// ("tea", (2.5, None::<u8>), vec![1, 2]).write_text(&mut line);
/// assert_eq!(line, "tea\t2.5\t\t1,2");
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no form as a line of text",
    note = "`map` it to a `String` or a tuple first"
)]
pub trait ToText {
    /// Appends the text, with no line end.
    fn write_text(&self, line: &mut String);
}

macro_rules! written_by {
    ($($type:ty),* => |$value:ident, $line:ident| $write:expr) => {$(
        impl ToText for $type {
            #[inline]
            fn write_text(&self, $line: &mut String) {
                let $value = self;
                $write;
            }
        }
    )*};
}
written_by!(str, String => |text, line| line.push_str(text));
written_by!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize => |n, line| {
    line.push_str(itoa::Buffer::new().format(*n))
});
// Writing to a `String` cannot fail.
written_by!(f32, f64, bool, char => |value, line| write!(line, "{value}").unwrap_or_default());

impl<T: ToText + ?Sized> ToText for &T {
    fn write_text(&self, line: &mut String) {
        (**self).write_text(line);
    }
}

impl<T: ToText> ToText for Option<T> {
    fn write_text(&self, line: &mut String) {
        self.iter().for_each(|value| value.write_text(line));
    }
}

impl<T: ToText> ToText for Vec<T> {
    fn write_text(&self, line: &mut String) {
        write_list(self, line);
    }
}

pub(crate) fn write_list(values: impl IntoIterator<Item: ToText>, line: &mut String) {
    for (index, value) in values.into_iter().enumerate() {
        if index > 0 {
            line.push(',');
        }
        value.write_text(line);
    }
}

macro_rules! tuple {
    ($($name:ident $index:tt)*) => {
        impl<$($name: ToText),*> ToText for ($($name,)*) {
            #[inline]
            fn write_text(&self, line: &mut String) {
                $(
                    self.$index.write_text(line);
                    line.push('\t');
                )*
                line.pop();
            }
        }
    };
}
for_tuples!(tuple);
