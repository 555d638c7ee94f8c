//! The separators that each instruction set finds, against those of the scalar parser.

#![no_main]

use overspill::io::input::{Dialect, Kernel, Simd, Tracker, Vectors};

/// Where each field is followed by the next, and whether it ends its record.
type Ends = Vec<(usize, bool)>;

/// Finds the fields of the regularly quoted records at the start of some bytes.
struct Track<'a>(Dialect, &'a [u8]);

impl Kernel for Track<'_> {
    type Output = Ends;

    #[inline(always)]
    fn run(self, simd: impl Simd) -> Ends {
        let (mut tracker, mut ends) = (Tracker::new(self.0), Ends::new());
        for at in (0..self.1.len()).step_by(64) {
            let marks = tracker.advance(simd, &self.1[at..]);
            let separators = (0..64).filter(|bit| marks.separators >> bit & 1 == 1);
            ends.extend(separators.map(|bit| (at + bit + 1, marks.record_ends >> bit & 1 == 1)));
            if marks.irregular {
                break;
            }
        }
        ends.truncate(ends.iter().rposition(|end| end.1).map_or(0, |last| last + 1));
        ends
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [choice, text @ ..] = data else { return };
    let dialect = Dialect::new(b",\t;|"[usize::from(choice % 4)]);
    let best = Vectors::best().run(Track(dialect, text));
    for vectors in Vectors::available() {
        assert_eq!(vectors.run(Track(dialect, text)), best, "{vectors:?}");
    }
    let mut start = 0;
    for end in best {
        let field = dialect.field(text, start, true).unwrap();
        assert_eq!((field.next, field.last), end);
        start = field.next;
    }
});
