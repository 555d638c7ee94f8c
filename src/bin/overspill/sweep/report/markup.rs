//! HTML and SVG in which data cannot become markup.

use std::fmt::{self, Display};

/// Markup that is safe to put in a page. [`markup!`] makes it.
#[derive(Clone, Default)]
pub struct Markup(String);

/// Like `format!`, with named arguments only, each of which is escaped unless it is [`Markup`].
macro_rules! markup {
    ($template:literal $(, $name:ident $(= $value:expr)?)* $(,)?) => {
        // A template that comes out of `concat!` cannot capture a variable, so none goes unescaped.
        $crate::sweep::report::markup::Markup::trusted(format!(
            concat!($template),
            $($name = $crate::sweep::report::markup::Embed::embed(
                &markup!(@value $name $($value)?)
            )),*
        ))
    };
    (@value $name:ident) => { $name };
    (@value $name:ident $value:expr) => { $value };
}
pub(super) use markup;

/// What [`markup!`] accepts.
pub trait Embed {
    fn embed(&self) -> String;
}

/// A coordinate, to a tenth of a pixel.
#[derive(Clone, Copy)]
pub struct Px(pub f64);

impl Markup {
    /// Takes `markup` as it is. It must come from this program, never from its input.
    pub fn trusted(markup: impl Into<String>) -> Markup {
        Markup(markup.into())
    }

    pub fn into_string(self) -> String {
        self.0
    }
}

impl FromIterator<Markup> for Markup {
    fn from_iter<I: IntoIterator<Item = Markup>>(parts: I) -> Markup {
        Markup(parts.into_iter().map(Markup::into_string).collect())
    }
}

impl Embed for Markup {
    fn embed(&self) -> String {
        self.0.clone()
    }
}

impl<T: Display> Embed for T {
    fn embed(&self) -> String {
        let mut escaped = String::new();
        for c in self.to_string().chars() {
            match c {
                '&' => escaped.push_str("&amp;"),
                '<' => escaped.push_str("&lt;"),
                '>' => escaped.push_str("&gt;"),
                '"' => escaped.push_str("&quot;"),
                '\'' => escaped.push_str("&#39;"),
                // XML has no way to hold most of these.
                _ if c.is_control() => escaped.extend(c.escape_default()),
                _ => escaped.push(c),
            }
        }
        escaped
    }
}

impl Display for Px {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.1}", self.0)
    }
}
