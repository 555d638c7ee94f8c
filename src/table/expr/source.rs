//! Where a value comes from, which says how to read it as a number or a time.

use std::sync::Arc;

use super::Input;
use crate::error::Result;
use crate::table::missing::MissingCounter;
use crate::value::{Locale, ParseFailure};

/// A column or an expression, in a place that may need a number or a time.
#[derive(Clone, Debug)]
pub(super) struct Source {
    pub name: String,
    pub locale: Arc<Locale>,
    pub missing: MissingCounter,
}

impl Source {
    /// Deals with a `text` that is not what was needed. If this succeeds, the text is a mark for a
    /// missing value, and the caller takes it for empty.
    #[cold]
    pub fn excuse(
        &mut self,
        failure: ParseFailure,
        text: &[u8],
        input: Input<'_, '_>,
    ) -> Result<()> {
        if !self.locale.takes_for_missing(text) {
            return Err(failure.error(text, &self.name));
        }
        self.missing.count(text, input.row.id());
        Ok(())
    }
}
