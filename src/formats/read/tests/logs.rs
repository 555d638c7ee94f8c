use super::*;

const LINE: &str = r#"10.0.0.1 - ann [17/May/2015:10:05:03 +0200] "GET /a/b?x=1 HTTP/1.1" 200 512 "http://r/" "curl/8""#;

fn from(format: InputFormat) -> Job {
    Job::default().with(|options| options.format = Some(format))
}

#[test]
fn access_lines_have_thirteen_columns() {
    let read = Job::default().read("x.log", LINE);
    assert_eq!(read.format, InputFormat::Access);
    assert_eq!(
        read.table(),
        "ip|ident|user|time|method|url|path|query|protocol|status|bytes|referer|agent / 10.0.0.1||\
         ann|2015-05-17T10:05:03+02:00|GET|/a/b?x=1|/a/b|x=1|HTTP/1.1|200|512|http://r/|curl/8"
    );
    assert_eq!(read.kinds(0)[8..11], [Kind::Text, Kind::Json, Kind::Json]);
    assert_eq!(Job::of(&["path", "$line"]).read("x.log", LINE).lines(), [format!("/a/b|{LINE}")]);
}

#[test]
fn odd_access_lines_are_parsed() {
    let job = Job::of(&["ip", "user", "method", "url", "protocol", "bytes", "agent"]);
    for (old, new, expected) in [
        ("curl/8", r#"say \"hi\" \\"#, r#"10.0.0.1|ann|GET|/a/b?x=1|HTTP/1.1|512|say "hi" \"#),
        ("10.0.0.1 - ann", "2001:db8::1 - -", "2001:db8::1||GET|/a/b?x=1|HTTP/1.1|512|curl/8"),
        ("1 - ann", "1, 10.0.0.2 - a b", "10.0.0.1, 10.0.0.2|a b|GET|/a/b?x=1|HTTP/1.1|512|curl/8"),
        ("GET /a/b?x=1 HTTP/1.1", "-", "10.0.0.1|ann||||512|curl/8"),
        ("GET /a/b?x=1 HTTP/1.1", "", "10.0.0.1|ann||||512|curl/8"),
        ("GET /a/b?x=1 HTTP/1.1", r"\x16\x03", r"10.0.0.1|ann||\x16\x03||512|curl/8"),
        ("/a/b?x=1 HTTP/1.1", "/a b HTTP/2", "10.0.0.1|ann|GET|/a b|HTTP/2|512|curl/8"),
        ("/a/b?x=1 HTTP/1.1", "/", "10.0.0.1|ann|GET|/||512|curl/8"),
        ("curl/8\"", "-\" \"x\" 0.003", "10.0.0.1|ann|GET|/a/b?x=1|HTTP/1.1|512|"),
        ("512 \"http://r/\" \"curl/8\"", "-\r\n", "10.0.0.1|ann|GET|/a/b?x=1|HTTP/1.1||"),
    ] {
        assert_eq!(job.read("x.log", LINE.replace(old, new)).lines(), [expected]);
    }
}

#[test]
fn a_cut_or_altered_access_line_is_bad_whichever_columns_are_used() {
    let complete = ["200 5", "200 51", "200 512", "200 512 ", "r/\"", "r/\" "];
    let cuts = (1..LINE.len()).map(|len| LINE[..len].to_owned());
    let mut bad: Vec<_> =
        cuts.filter(|cut| !complete.iter().any(|end| cut.ends_with(end))).collect();
    let changes = [
        ("May", "Mai"),
        ("2015", "2o15"),
        (" 200", " OK"),
        ("512", "5x2"),
        ("10.0", "two words a10.0"),
    ];
    bad.extend(changes.map(|(old, new)| LINE.replacen(old, new, 1)));
    for names in [&["ip"][..], &[]] {
        let job = Job { names: names.to_vec(), ..from(InputFormat::Access).skipping() };
        let stats = job.read("x", bad.join("\n")).stats;
        assert_eq!((stats.rows, stats.skipped), (0, bad.len() as u64));
    }
}

#[test]
fn syslog_is_read_in_all_its_forms() {
    let lines = [
        ("Oct  1 22:14:15 web sshd[12]: hello: you", "Oct  1 22:14:15|web|sshd|12|hello: you"),
        ("<34>Oct 11 22:14:15 web kernel: [1.5] up", "Oct 11 22:14:15|web|kernel||[1.5] up"),
        (
            "Oct 11 22:14:15 web last message repeated",
            "Oct 11 22:14:15|web|||last message repeated",
        ),
        ("<13>Oct 11 22:14:15 cron[7]: ran", "Oct 11 22:14:15||cron|7|ran"),
        ("2026-10-11T22:14:15.003+02:00 web a/b[3]:", "2026-10-11T22:14:15.003+02:00|web|a/b|3|"),
        (
            "<34>1 2026-10-11T22:14:15Z web su - ID47 - \u{feff}failed",
            "2026-10-11T22:14:15Z|web|su||failed",
        ),
        (r#"<165>1 - - app 8 - [a b="]\""][c] text"#, "||app|8|text"),
    ];
    let read = Job::default().read("messages", lines.map(|(line, _)| line).join("\n"));
    assert_eq!(read.format, InputFormat::Syslog);
    assert_eq!(read.lines(), lines.map(|(_, row)| row));
    assert_eq!((read.kinds(0)[3], read.kinds(1)[3]), (Kind::Json, Kind::Null));
}

#[test]
fn logfmt_has_the_keys_of_all_its_lines() {
    let text = "level=info msg=\"a \\\"b\\\"\\n\" url=/x?a=b\nlevel= late=1 flag\nplain words\n";
    let read = Job::default().read("app.log", text);
    assert_eq!(read.table(), "level|msg|url|late|flag / info|a \"b\"\n|/x?a=b|| / |||1|");
    assert!(
        read.summary.unwrap().starts_with("skipped 1 bad row, at app.log:3: not a logfmt line")
    );
}

#[test]
fn a_regex_names_the_columns() {
    let job = |pattern: &str| Job::default().with(|options| options.regex = Some(pattern.into()));
    let text = b"caf\xc3\xa9 1 x\nno\nb 2 stray \xff byte\nc 3\n";
    let read = job(r"^(?<word>\w+) (\d)( (?<rest>.*))?").read("x.csv", text);
    assert_eq!(read.table(), "word|rest / café|x / b|stray \u{fffd} byte / c|");
    assert_eq!((&read.rows[1][1].0[..], read.stats.skipped), (&b"stray \xff byte"[..], 1));
    assert_eq!(job("(?<a>x").error("x", ""), "--regex: unclosed group in \"(?<a>x\"");
    assert!(job("(x)").error("x", "").contains("no named group"));
    assert!(job(r"(?<a>(\w{99}){99})").error("x", "").contains("too large"));
}

#[test]
fn lines_keep_blanks_and_stray_bytes() {
    let read = from(InputFormat::Lines).read("x", b"caf\xe9\r\n\n 50%\r100%\nlast");
    let lines: Vec<_> = read.rows.iter().map(|row| &row[0].0[..]).collect();
    assert_eq!(lines, [&b"caf\xe9"[..], b"", b" 50%\r100%", b"last"]);
    assert_eq!(read.notes, [""; 0]);
    let skipping = from(InputFormat::Lines).with(|options| options.skip_lines = Some(30_000));
    assert_eq!(skipping.read("x", "skip\n".repeat(30_000) + "kept\n").lines(), ["kept"]);
}

#[test]
fn other_text_is_not_taken_for_a_table_or_a_log() {
    for text in [
        "It was late, and dark.\nNobody came.\nWe left, sadly, at ten.\n",
        "hello, world\n",
        "2026-03-04 10:00:00,123 INFO up\n2026-03-04 10:00:01,456 WARN slow\n",
        "2026-03-04T10:00:00Z INFO main: up\n2026-03-04T10:00:01Z WARN main: slow\n",
        "[main] started\n[main] stopped\n",
        "fn main() {\n\tone();\n\ttwo();\n}\n",
        "one\ntwo\n",
        "\n\n",
    ] {
        assert_eq!(Job::default().read("x", text).format, InputFormat::Lines, "{text}");
    }
}

#[test]
fn whole_lines_yield_only_to_an_extension_or_a_flag() {
    let job = Job::default().with(|options| options.whole_lines = true);
    let read = job.read("x.txt", "a,b\n1,2\n");
    assert_eq!(read.table(), "line / a,b / 1,2");
    assert!(read.notes_mention("--from csv"));
    assert_eq!(job.read("x.CSV.gz", "a,b\n1,2\n").table(), "a|b / 1|2");
}
