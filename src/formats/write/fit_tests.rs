use std::convert::Infallible;

use proptest::collection::vec;
use proptest::prelude::*;
use unicode_width::UnicodeWidthStr;

use super::Finisher;
use super::align::TableAligner;
use crate::formats::OutputFormat;

/// What is written for `cells`, and the length of its largest portion.
fn finished(cells: &str, width: Option<usize>, slice: usize) -> (String, usize) {
    let mut finisher = Finisher::fitted(OutputFormat::Table, width);
    let (mut out, mut largest) = (Vec::new(), 0);
    let mut write = |bytes: &[u8]| {
        largest = largest.max(bytes.len());
        out.extend_from_slice(bytes);
        Ok::<(), Infallible>(())
    };
    cells.as_bytes().chunks(slice).for_each(|bytes| finisher.feed(bytes, &mut write).unwrap());
    finisher.finish(write).unwrap();
    (String::from_utf8(out).unwrap(), largest)
}

/// The table at `width`, which must be the same however `cells` are sliced.
fn fitted(cells: &str, width: usize) -> String {
    let (whole, _) = finished(cells, Some(width), usize::MAX);
    for slice in [1, 1025] {
        assert!(finished(cells, Some(width), slice).0 == whole, "{slice}");
    }
    whole
}

#[test]
fn columns_are_kept_to_the_last_place_and_then_become_records() {
    let cells = "\x01name\tn\tnote\nAda\t7\t\nGrace\t12\tadmiral\n";
    let columns = "name    n  note\n-----  --  -------\nAda     7\nGrace  12  admiral\n";
    assert_eq!(fitted(cells, 18), columns);
    assert_eq!(finished(cells, None, 1).0, columns);
    assert_eq!(
        fitted(cells, 17),
        "name  Ada\nn     7\nnote\n--------\nname  Grace\nn     12\nnote  admiral\n"
    );
}

#[test]
fn a_long_value_goes_on_under_its_start() {
    assert_eq!(
        fitted("\x01k\tv\n1\tabcdefghijklmno\n", 10),
        "k  1\nv  abcdefg\n   hijklmn\n   o\n"
    );
    assert_eq!(
        fitted("\x01名\tv\n元日元日元\te\u{301}bcdefg\u{301}h\n", 11),
        "名  元日元\n    日元\nv   e\u{301}bcdefg\u{301}\n    h\n"
    );
}

#[test]
fn a_long_name_has_a_line_to_itself() {
    assert_eq!(
        fitted("\x01k\ta_very_long_field_name\n1\t2\n", 12),
        "k     1\na_very_long_\nfield_name\n      2\n"
    );
}

#[test]
fn without_a_header_fields_are_numbered() {
    assert_eq!(
        fitted("abcdef\tghijkl\nm\tn\n", 10),
        "1  abcdef\n2  ghijkl\n--------\n1  m\n2  n\n"
    );
    assert_eq!(fitted("abcdef\tghijkl\n", 14), "abcdef  ghijkl\n");
}

#[test]
fn one_column_is_left_for_the_terminal_to_wrap() {
    assert_eq!(fitted("\x01line\nabcdefghij\nk\n", 6), "line\n------\nabcdefghij\nk\n");
}

#[test]
fn a_table_without_rows_shows_its_names() {
    assert_eq!(fitted("\x01first\tsecond\n", 13), "first  second\n-----  ------\n");
    assert_eq!(fitted("\x01first\tsecond\n", 12), "first\nsecond\n");
    assert_eq!(fitted("", 12), "");
}

#[test]
fn a_late_row_widens_the_columns_if_it_can_and_is_a_record_if_not() {
    let start = format!("\x01k\tv\n{}", "a\tb\n".repeat(20_000));
    let shown = fitted(&format!("{start}abc\td\nabcdefg\thi\njklmnopq\tr\ns\tt\n"), 10);
    let end = "a  b\nabc  d\n--------\nk  abcdefg\nv  hi\n--------\nk  jklmnop\n   q\nv  r\n\
               --------\ns    t\n";
    assert_eq!(shown, format!("k  v\n-  -\n{}{end}", "a  b\n".repeat(19_999)));

    let shown = fitted(&format!("{start}c\t{}\nd\te\n", "é".repeat(70_000)), 10);
    let value = vec!["é".repeat(7); 10_000].join("\n   ");
    assert!(shown.ends_with(&format!("a  b\n--------\nk  c\nv  {value}\n--------\nd  e\n")));
}

#[test]
fn a_header_too_long_to_hold_is_written_whole() {
    let cells = format!("\x01{}last\n{}1\n", "name\t".repeat(20_000), "\t".repeat(20_000));
    assert!(fitted(&cells, 80) == finished(&cells, None, usize::MAX).0);
}

#[test]
fn repeated_names_are_written_in_small_portions() {
    let cells = format!("\x01{}\tv\n{}", "k".repeat(800), "\t\n".repeat(10_000));
    let (shown, largest) = finished(&cells, Some(80), usize::MAX);
    assert!(shown.len() > 3 * TableAligner::MEMORY && largest < 32 << 10, "{largest}");
}

proptest! {
    #[test]
    fn no_line_is_too_wide_and_no_value_loses_a_character(
        rows in vec(vec("[a-cé元😀]{0,30}", 3), 0..6),
        width in 4..100usize,
    ) {
        let body: String = rows.iter().map(|row| row.join("\t") + "\n").collect();
        let shown = fitted(&format!("\x01X\tYYYYYYYYY\tZ\n{body}"), width);
        prop_assert!(shown.lines().all(|line| line.width() <= width), "{}", shown);
        prop_assert_eq!(shown.replace(['X', 'Y', 'Z', '-', ' ', '\n'], ""), rows.concat().concat());
    }
}
