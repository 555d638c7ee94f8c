//! Tables as other programs write them: each test writes rows by one program's rules, and reads
//! them back at some chunk length.

use proptest::prelude::*;

use super::*;
use crate::io::input::CommentMark;

/// Rows of three fields. The last is never blank, so no row is.
fn rows(field: &'static str) -> impl Strategy<Value = Vec<[String; 3]>> {
    prop::collection::vec([field, field, "z[a-z]{0,3}"], 1..12)
}

fn table(rows: &[[String; 3]], delimiter: &str, write: impl Fn(&str) -> String) -> String {
    let line = |row: &[String; 3]| row.each_ref().map(|it| write(it)).join(delimiter) + "\n";
    ["a", "b", "c\n"].join(delimiter) + &rows.iter().map(line).collect::<String>()
}

fn in_chunks(chunk_len: usize) -> Job {
    Job::default().with(|options| options.chunk_len = Some(chunk_len))
}

const AWKWARD: &str = "(a|bcdefghijk|é|,|\t|\"|\\\\|\n|N){0,6}";

proptest! {
    #![proptest_config(cases(150))]

    #[test]
    fn backslashes_inside_quotes_read_back(rows in rows(AWKWARD), chunk_len in 1..120usize) {
        let quoted = |field: &str| format!("\"{}\"", field.replace('\\', r"\\").replace('"', "\\\""));
        let job = in_chunks(chunk_len).with(|options| options.escape = Some(b'\\'));
        prop_assert_eq!(job.read("t.csv", table(&rows, ",", quoted)).cells(), rows);
    }

    #[test]
    fn backslashes_without_quotes_read_back(
        rows in rows(AWKWARD),
        has_letters: bool,
        chunk_len in 1..120usize,
    ) {
        let [tab, line_feed] = if has_letters { [r"\t", r"\n"] } else { ["\\\t", "\\\n"] };
        let escaped = |field: &str| match field {
            "" => r"\N".to_owned(),
            _ => field.replace('\\', r"\\").replace('\t', tab).replace('\n', line_feed),
        };
        let job = in_chunks(chunk_len).with(|it| (it.escape, it.no_quote) = (Some(b'\\'), true));
        prop_assert_eq!(job.read("t.tsv", table(&rows, "\t", escaped)).cells(), rows);
    }

    #[test]
    fn quotes_can_be_text(rows in rows("(a|bcdefghijk|\"){0,5}"), chunk_len in 1..120usize) {
        let job = in_chunks(chunk_len).with(|options| options.no_quote = true);
        prop_assert_eq!(job.read("t.csv", table(&rows, ",", str::to_owned)).cells(), rows);
    }

    #[test]
    fn comments_are_skipped_between_rows_and_kept_inside_quotes(
        rows in rows("(a|\n#|,){0,4}"),
        comment in "#(a|\"|,){0,5}",
        chunk_len in 1..120usize,
    ) {
        let quoted = |field: &str| match field.starts_with('z') {
            true => format!("{field}\n{comment}"),
            false => format!("\"{field}\""),
        };
        let job = in_chunks(chunk_len).with(|options| options.comment = Some(CommentMark::HASH));
        let text = format!("{comment}\n{}", table(&rows, ",", quoted));
        prop_assert_eq!(job.read("t.csv", text).cells(), rows);
    }

    #[test]
    fn aligned_columns_read_back(
        rows in rows("[a-z,é]{1,9}( [a-z]{1,3})?"),
        gap in "[ \t]{1,70}",
        chunk_len in 1..200usize,
    ) {
        let padded = |field: &str| match field.contains(' ') {
            true => format!("\"{field}\""),
            false => format!("{field:^8}"),
        };
        let job = in_chunks(chunk_len).with(|it| it.delimiter = Some(Delimiter::Whitespace));
        prop_assert_eq!(job.read("t", table(&rows, &gap, padded)).cells(), rows);
    }

    #[test]
    fn ragged_rows_are_padded_and_lose_their_empty_surplus(
        rows in prop::collection::vec((["x[a-z]{0,9}", "[a-z]?", "[a-z]?"], 0..5usize), 1..40),
        line_end in "\n|\r\n|\r\r\n",
        chunk_len in 1..200usize,
    ) {
        let line = |(row, commas): &([String; 3], usize)| {
            [row.join(",").trim_end_matches(','), &",".repeat(*commas), &line_end].concat()
        };
        let text = format!("a,b,c{line_end}{}", rows.iter().map(line).collect::<String>());
        let job = in_chunks(chunk_len).with(|it| (it.ragged, it.skip_lines) = (true, Some(0)));
        let expected: Vec<_> = rows.into_iter().map(|(row, _)| row).collect();
        prop_assert_eq!(job.read("t.csv", text).cells(), expected);
    }

    #[test]
    fn a_union_has_each_value_under_its_name(
        headers in prop::collection::vec(
            prop::sample::subsequence(vec!["a", "b", "c", "d"], 1..=4).prop_shuffle(),
            1..5,
        ),
        chunk_len in 1..40usize,
    ) {
        let file = |(index, names): (usize, &Vec<&str>)| {
            let row: Vec<_> = names.iter().map(|name| format!("{name}{index}")).collect();
            (format!("{index}.csv"), format!("{}\n{}\n", names.join(","), row.join(",")))
        };
        let files: Vec<_> = headers.iter().enumerate().map(file).collect();
        let files: Vec<_> = files.iter().map(|(name, text)| (&**name, text.as_bytes())).collect();
        let read = in_chunks(chunk_len).with(|it| it.union = true).read_files(&files).unwrap();

        let mut all = headers.concat();
        let mut seen = std::collections::HashSet::new();
        all.retain(|name| seen.insert(*name));
        prop_assert_eq!(&read.header, &all);
        let row = |(index, names): (usize, &Vec<&str>)| {
            let value = |name| if names.contains(name) { format!("{name}{index}") } else { String::new() };
            all.iter().map(value).collect::<Vec<_>>()
        };
        prop_assert_eq!(read.cells(), headers.iter().enumerate().map(row).collect::<Vec<_>>());
    }

    #[test]
    fn each_part_of_a_log_is_read_by_its_own_directive(
        parts in prop::collection::vec((Just(vec!["a", "b", "c"]).prop_shuffle(), 0..9usize), 1..5),
        delimiter in "[ \t]",
        chunk_len in 1..120usize,
    ) {
        let (mut text, mut expected) = (String::new(), Vec::new());
        for (index, (names, count)) in parts.iter().enumerate() {
            text += &format!("#Version: 1.0\n#Fields: {}\n", names.join(" "));
            for _ in 0..count + usize::from(index == 0) {
                let value = |name: &&str| format!("{name}{}", expected.len());
                text += &(names.iter().map(value).collect::<Vec<_>>().join(&delimiter) + "\n");
                expected.push(parts[0].0.iter().map(value).collect::<Vec<_>>());
            }
        }
        prop_assert_eq!(in_chunks(chunk_len).read("x.log", text).cells(), expected);
    }
}

proptest! {
    #![proptest_config(cases(400))]

    #[test]
    fn any_bytes_read_the_same_at_any_chunk_length_in_any_dialect(
        text in "(ab|cdefghijkl|,|,| |\n|\n|\n#|\r|\"|\"\"|\\\\){0,90}",
        [escape, no_quote, comment, ragged, aligned] in any::<[bool; 5]>(),
        chunk_len in 1..80usize,
    ) {
        let read = |chunk_len| {
            let options = ReadOptions {
                delimiter: Some(if aligned { Delimiter::Whitespace } else { Delimiter::Byte(b',') }),
                escape: escape.then_some(b'\\'),
                comment: comment.then_some(CommentMark::HASH),
                no_quote,
                ragged,
                chunk_len,
                ..ReadOptions::default()
            };
            let job = Job { options, keep_rejects: true, ..Job::default().skipping() };
            let text = format!("x, y\n{text}");
            job.read_files(&[("t.csv", text.as_bytes())]).map(|read| (read.rows, read.rejects))
        };
        prop_assert_eq!(read(Some(chunk_len)), read(None));
    }
}
