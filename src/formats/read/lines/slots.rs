//! The values that a format finds in each line, and the columns that they can be.

use std::borrow::Cow;

/// One value of a line. A splitter sets the span that has the same place as its slot.
#[derive(Clone, Debug)]
pub(super) struct Slot {
    pub name: Cow<'static, str>,
    /// Another name that finds it.
    pub alias: Option<Cow<'static, str>>,
    /// Whether it can be of a kind other than text.
    pub typed: bool,
    /// Whether `*` leaves it out.
    pub is_extra: bool,
}

impl Slot {
    pub const fn text(name: &'static str) -> Slot {
        Slot { name: Cow::Borrowed(name), alias: None, typed: false, is_extra: false }
    }

    pub const fn number(name: &'static str) -> Slot {
        Slot { name: Cow::Borrowed(name), alias: None, typed: true, is_extra: false }
    }

    pub const fn extra(name: &'static str) -> Slot {
        Slot { name: Cow::Borrowed(name), alias: None, typed: false, is_extra: true }
    }

    pub const fn aliased(name: &'static str, alias: &'static str) -> Slot {
        Slot {
            name: Cow::Borrowed(name),
            alias: Some(Cow::Borrowed(alias)),
            typed: false,
            is_extra: false,
        }
    }

    pub fn is_called(&self, name: &str) -> bool {
        self.name == name || self.alias.as_deref() == Some(name)
    }
}
