use proptest::prelude::*;
use serde_json::Value;

use super::*;

#[test]
fn values_keep_their_kind_and_spelling() {
    let line = r#"{ "s":"a\"\u00e9\ud83d\ude00\ud800", "n" : 1.50e3, "t":true, "z":null, "o":{"a": [1, {}]}, "k\u0021":NaN }"#;
    let read = Job::default().read("x", format!("{line}\n\n{{}}\n"));
    assert_eq!(
        read.table(),
        "s|n|t|z|o|k! / a\"é😀\u{fffd}|1.50e3|true||{\"a\": [1, {}]}|NaN / |||||"
    );
    assert_eq!(
        read.kinds(0),
        [Kind::Text, Kind::Json, Kind::Json, Kind::Null, Kind::Json, Kind::Text]
    );
    assert_eq!(read.kinds(1), [Kind::Missing; 6]);
}

#[test]
fn paths_reach_into_objects_and_arrays() {
    let text = r#"{"a":{"b":{"c":1},"l":[5,{"x":"y"}]}}
        {"a":{"b.c":2,"b":{"c":0}},"a.l":[6]}
        {"a":"{flat}"}"#;
    let read = Job::of(&["a.b.c", "a.l.0", "a.l.1.x", "a.b"]).read("x.jsonl", text);
    assert_eq!(read.lines(), [r#"1|5|y|{"c":1}"#, r#"2|6||{"c":0}"#, "|||"]);
}

#[test]
fn a_late_field_is_seen_and_an_absent_one_is_an_error() {
    let text = "{\"id\":1}\n".repeat(30_000) + "{\"late\":2,\"id\":3}\n{\"later\":4}\n";
    assert_eq!(Job::of(&["late"]).read("x.jsonl", &text).lines()[30_000], "2");
    let small = Job::default().with(|options| options.chunk_len = Some(4096));
    assert_eq!(small.read("x.jsonl", &text).header, ["id", "late", "later"]);
    assert!(
        Job::of(&["idd"])
            .error("x.jsonl", &text)
            .starts_with("there is no column \"idd\" (did you mean \"id\"?)")
    );
}

#[test]
fn a_bad_line_is_placed_and_adds_no_column() {
    let text = "{\"a\":1}\n{\"b\":2,}\n[1]\n";
    assert_eq!(
        Job::default().error("x.jsonl", text),
        "x.jsonl:2: not valid JSON: expected a quoted key at byte 8 of the line; --on-error skip leaves such rows out"
    );
    assert_eq!(Job::default().skipping().read("x.jsonl", text).table(), "a / 1");
}

#[test]
fn deep_nesting_is_refused() {
    let nested = |depth| format!("{{\"a\":{}{}}}", "[".repeat(depth), "]".repeat(depth));
    assert_eq!(Job::default().read("x.jsonl", nested(512)).stats.rows, 1);
    assert!(Job::default().error("x.jsonl", nested(100_000)).contains("nested more than 512 deep"));
}

#[test]
fn too_many_fields_are_refused_with_advice() {
    let text: String = (0..60_000).map(|id| format!("{{\"user{id}\":1}}\n")).collect();
    assert!(Job::default().error("x.jsonl", text).contains("name the fields to keep with select"));
}

fn json() -> impl Strategy<Value = String> {
    let scalar = r#"null|true|false|-?(0|[1-9][0-9]{0,11})(\.[0-9]{1,9})?([eE][+-]?[0-9])?|"([a-z é]{0,20}|\\[nt"\\/]|\\u00e9){0,4}""#;
    scalar.prop_recursive(3, 12, 4, |inner| {
        let items = prop::collection::vec(inner, 0..4);
        (items, any::<bool>(), " ?").prop_map(|(items, object, space)| {
            let members: Vec<_> =
                items.iter().map(|item| format!("\"k\"{space}:{space}{item}")).collect();
            let comma = format!("{space},{space}");
            if object {
                format!("{{{}}}", members.join(&comma))
            } else {
                format!("[{space}{}]", items.join(&comma))
            }
        })
    })
}

proptest! {
    #![proptest_config(cases(100))]

    /// The first line of a file is never read through a template.
    #[test]
    fn a_line_reads_the_same_after_others_of_its_shape(
        values in prop::collection::vec((json(), json(), "[kv]"), 1..8),
        path in prop::sample::select(&["v", "v.k", "v.0", "k.k.k", "k.k.0.k"][..]),
    ) {
        let lines = values.iter().map(|(a, b, key)| format!("{{\"v\":{a}, \"{key}\":{{\"k\":{b}}}}}\n"));
        let (lines, job): (Vec<String>, _) = (lines.collect(), Job::of(&[path, "v"]));
        let has_all = r#"{"v.k":0,"v.0":0,"k.k.k":0,"k.k.0.k":0}"#;
        let alone = lines.iter().map(|line| job.read("x.jsonl", format!("{line}{has_all}")).rows.remove(0));
        let alone: Vec<_> = alone.collect();
        let together = job.read("x.jsonl", lines.concat().repeat(40) + has_all);
        for (number, row) in together.rows.iter().take(40 * lines.len()).enumerate() {
            prop_assert_eq!(row, &alone[number % lines.len()]);
        }
    }

    #[test]
    fn objects_read_the_same_in_any_layout(
        values in prop::collection::vec((json(), r#"([{}\[\],: a]|\\["\\]){0,90}"#), 1..12),
        (open, between, close) in prop::sample::select(&[("[", ",", "]"), ("[\r\n", " ,\n", "\n]\n"), ("", "", ""), ("", "\n", "")][..]),
        is_pretty: bool,
        chunk_len in 1..200usize,
    ) {
        let object = |(value, text): &(String, String)| format!("{{\"v\":{value},\"t\":\"{text}\"}}");
        let objects: Vec<Value> = values.iter().map(|it| serde_json::from_str(&object(it)).unwrap()).collect();
        let lines: String = objects.iter().map(|it| format!("{it}\n")).collect();
        let laid_out: Vec<_> = objects.iter().map(|it| if is_pretty { format!("{it:#}") } else { it.to_string() }).collect();
        let job = Job::of(&["v", "t", "$line"]).with(|options| options.chunk_len = Some(chunk_len));
        let document = [open, &laid_out.join(between), close].concat();
        prop_assert_eq!(job.read("x", document).rows, job.read("x", lines).rows);
    }

    #[test]
    fn a_damaged_document_reads_the_same_at_any_chunk_length(
        text in r#"(\{"a":1\}|\{"a":\{"b":"\}"\}\}|\{"a":[2]\}|,|,|\n|\n|[{}\[\]"\\x]){0,30}"#,
        chunk_len in 1..60usize,
    ) {
        let read = |chunk_len| {
            let job = Job::of(&["a"]).skipping().with(|it| it.chunk_len = chunk_len);
            let text = format!("[{{\"a\":0}},{text}");
            job.read_files(&[("x.json", text.as_bytes())]).map(|read| read.rows).ok()
        };
        prop_assert_eq!(read(Some(chunk_len)), read(None));
    }

    #[test]
    fn lines_are_good_or_bad_as_serde_json_says(value in json(), stray in r#"[]\[{},:"\\0.-]"#) {
        let line = format!("{{\"v\":{value}}}");
        let mut lines = vec![line.clone()];
        for (at, character) in line.char_indices() {
            lines.push([&line[..at], &line[at + character.len_utf8()..]].concat());
            lines.push([&line[..at], &stray, &line[at..]].concat());
        }
        lines.retain(|line| !serde_json::from_str::<Value>(line).is_err_and(|e| e.to_string().contains("out of range")));
        let good = lines.iter().filter_map(|line| Some((line, serde_json::from_str::<Value>(line).ok()?)));
        let read = Job::of(&["$line", "v"]).skipping().read("x.jsonl", lines.join("\n"));
        prop_assert_eq!(read.rows.len(), good.clone().count());
        for (row, (line, object)) in read.rows.iter().zip(good) {
            prop_assert_eq!(&row[0].0, line.as_bytes());
            let value = match &row[1] {
                (text, Kind::Text) => Value::from(str::from_utf8(text).unwrap()),
                (text, Kind::Json) => serde_json::from_slice(text).unwrap(),
                _ => Value::Null,
            };
            prop_assert_eq!(&value, &object["v"]);
        }
    }
}
