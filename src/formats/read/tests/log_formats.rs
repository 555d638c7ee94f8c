//! Logs that a format string describes, and the prefixes and further lines that an entry can have.

use proptest::prelude::*;

use super::*;

fn by_format(format: &str, names: &[&'static str]) -> Job {
    Job::of(names).with(|options| options.log_format = Some(format.into()))
}

#[test]
fn the_directives_of_both_servers_give_the_columns_of_access() {
    let line =
        r#"::1 - a\"b [c] [02/Mar/2026:10:00:00 +0100] "GET /a?b HTTP/2.0" 200 - "-" "say \"hi\"""#;
    let names = ["ip", "user", "time", "path", "query", "status", "bytes", "referer", "agent"];
    let expected = Job::of(&names).read("x.log", line).rows;
    assert_eq!(expected[0][1].0, b"a\"b [c]");
    for format in [
        "combined",
        r#"LogFormat "%h %l %u %t \"%r\" %>s %b \"%{Referer}i\" \"%{User-Agent}i\"" combined"#,
        r#"log_format main '$remote_addr - $remote_user [$time_local] "$request" '
                           '$status $body_bytes_sent "$http_referer" "$http_user_agent"';"#,
    ] {
        assert_eq!(by_format(format, &names).read("x.log", line).rows, expected, "{format}");
    }
}

#[test]
fn a_value_may_hold_the_text_that_follows_it() {
    for (format, line, table) in [
        (
            "%m %U%q %H %s",
            "GET /a b?c d HTTP/1.1 200",
            "method|path|query|protocol|status / GET|/a b|c d|HTTP/1.1|200",
        ),
        ("%U %H %s", "- - 400", "path|protocol|status / ||400"),
        ("$host:$server_port", "[::1]:80", "host|server_port / [::1]|80"),
        ("$remote_addr:$remote_port", "::1:36750", "ip|remote_port / ::1|36750"),
        ("$uri$is_args$args $status", "/a- 200", "path|query|status / /a||200"),
        ("$upstream_status $pipe", "502, 502 : 200 .", "upstream_status|pipe / 502, 502 : 200|."),
        (
            "%{%Y-%m-%d %T}t %D",
            "2026-03-02 10:00:00 15",
            "time|request_time_us / 2026-03-02 10:00:00|15",
        ),
        (r#"escape=none "$a" "$b""#, r#""x" y" "\""#, r#"a|b / x" y|\"#),
        (r#"{"a":"$a","s":$status}"#, r#"{"a":"\u00e9\"","s":200}"#, "a|status / é\"|200"),
    ] {
        assert_eq!(by_format(format, &[]).read("x.log", line).table(), table);
    }
}

#[test]
fn a_format_that_cannot_be_read_says_why() {
    for (format, reason) in [
        ("  - []", "single quotes"),
        ("$a$b", "nothing stands between $a and $b"),
        ("%h %Y", "%Y is not one of Apache's directives"),
        ("$a $ b", "not followed by the name"),
    ] {
        let error = by_format(format, &[]).error("x.log", "");
        assert!(error.starts_with("--log-format: ") && error.contains(reason), "{error}");
    }
}

/// A variable, with a value as nginx writes it and as it is read.
fn variable() -> impl Strategy<Value = (String, String, String)> {
    let same = |name: &'static str, pattern: &'static str| {
        pattern.prop_map(move |value| (name.to_owned(), value.clone(), value))
    };
    let quoted = "([a-z]|bcdefghijklmnopqrs| |\"|\\\\|é|\\[|\\|){0,6}".prop_map(|value| {
        let escaped = value.replace('\\', r"\x5C").replace('"', r"\x22").replace('é', r"\xC3\xA9");
        let written = if value.is_empty() { "-".to_owned() } else { escaped };
        ("\"$http_referer\"".to_owned(), format!("\"{written}\""), value)
    });
    let time = (10..29, 10..24).prop_map(|(day, hour)| {
        let written = format!("[{day}/Feb/2026:{hour}:00:59 -0530]");
        ("[$time_local]".to_owned(), written, format!("2026-02-{day}T{hour}:00:59-05:30"))
    });
    prop_oneof![
        same("$remote_addr", r"10\.0\.[0-9]\.[0-9]{1,2}|2001:db8::[0-9a-f]"),
        same("$status", "[1-5]0[0-4]"),
        same("$request_time", r"[0-9]\.[0-9]{3}"),
        same("$upstream_status", "502(, 504| : 200){0,2}"),
        same("$cookie_id", "[a-zA-Z0-9_]{1,70}"),
        quoted,
        time,
    ]
}

/// The lines of one entry. Only the first has a time.
fn entry() -> impl Strategy<Value = Vec<String>> {
    let first = "2026-03-02 10:00:0[0-9] (INFO|ERROR) [a-z ]{0,40}";
    let further = prop::collection::vec("\tat [a-z.]{1,30}|Caused by: x|java.lang.Error", 0..4);
    (first, further).prop_map(|(first, further)| [vec![first], further].concat())
}

proptest! {
    #![proptest_config(cases(150))]

    #[test]
    fn any_format_reads_the_values_that_it_wrote(
        fields in prop::collection::vec((variable(), r" |\t|\|| - | [a-z]{1,3}="), 1..8),
        chunk_len in 1..300usize,
    ) {
        let (mut format, mut line, mut values) = (String::new(), String::new(), Vec::new());
        for ((variable, written, value), after) in fields {
            format += &(variable + &after);
            line += &(written + &after);
            values.push(value);
        }
        let job = by_format(&(format + "end"), &[]).with(|it| it.chunk_len = Some(chunk_len));
        prop_assert_eq!(job.read("x.log", (line + "end\n").repeat(9)).cells(), vec![values; 9]);
    }

    #[test]
    fn entries_keep_their_lines_at_any_chunk_length(
        entries in prop::collection::vec(entry(), 1..12),
        has_pattern: bool,
        chunk_len in 1..200usize,
    ) {
        let entries: Vec<_> = entries.iter().map(|lines| lines.join("\n")).collect();
        let job = Job::default().with(|options| {
            (options.multiline, options.chunk_len) = (true, Some(chunk_len));
            options.regex = has_pattern.then(|| r"^(?<all>\d.*)".to_owned());
        });
        prop_assert_eq!(job.read("x.log", entries.join("\n")).lines(), entries);
    }

    #[test]
    fn a_container_s_lines_are_put_together_again(
        entries in prop::collection::vec(entry(), 1..12),
        piece_len in 25..60usize,
        multiline: bool,
        chunk_len in 1..300usize,
    ) {
        let mut text = String::new();
        for line in entries.concat() {
            let mut pieces = line.as_bytes().chunks(piece_len).peekable();
            while let Some(piece) = pieces.next() {
                let (tag, piece) = (if pieces.peek().is_some() { 'P' } else { 'F' }, String::from_utf8_lossy(piece));
                text += &format!("2026-03-02T10:00:00.1Z stdout {tag} {piece}\n");
            }
        }
        let job = Job::of(&["message"]).with(|it| (it.multiline, it.chunk_len) = (multiline, Some(chunk_len)));
        let expected = if multiline { entries.iter().map(|it| it.join("\n")).collect() } else { entries.concat() };
        prop_assert_eq!(job.read("x.log", text).lines(), expected);
    }

    #[test]
    fn a_prefix_changes_no_value(
        paths in prop::collection::vec("/[a-z]{0,30}", 1..12),
        prefix in r"web-1  \| |2026-03-02T10:00:00\.1Z stdout F |Mar  2 10:00:00 host nginx: ",
        is_json: bool,
        chunk_len in 1..300usize,
    ) {
        let line = |path: &String| match is_json {
            true => format!("{prefix}{{\"path\":\"{path}\"}}\n"),
            false => format!("{prefix}10.0.0.1 - - [02/Mar/2026:10:00:00 +0000] \"GET {path} HTTP/1.1\" 200 1\n"),
        };
        let job = Job::of(&["path"]).with(|options| options.chunk_len = Some(chunk_len));
        prop_assert_eq!(job.read("x.log", paths.iter().map(line).collect::<String>()).lines(), paths);
    }
}
