//! Sizes as flags spell them, and as messages show and suggest them.

#![no_main]

use overspill_spill::Size;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(size) = text.parse::<Size>() else { return };
    let (shown, suggested) = (size.to_string(), size.rounded_up());
    // Near 2⁶⁴, rounding up passes what a size can be.
    if size.0 < 1 << 63 {
        assert!(shown.parse::<Size>().unwrap().0.abs_diff(size.0) <= size.0 / 16);
        assert!(suggested.parse::<Size>().unwrap() >= size);
    }
});
