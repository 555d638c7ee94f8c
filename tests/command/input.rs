//! Where rows come from, the formats, and the flags that override what is detected.

use crate::shell::{Shell, access_line, gzip, zstd};

#[test]
fn files_folders_and_globs_are_one_table() {
    let sh = Shell::with(&[("d/a.csv", "k,v\n1,a\n"), ("e.csv", "k,v\n4,d")]);
    sh.write("d/b.csv.gz", gzip("v,k\nb,2\n"));
    sh.write("d/c.csv", zstd("k,v\n3,c\n"));
    let expected = "k,v\n1,a\n2,b\n3,c\n4,d\n";
    sh.always("cat d e.csv", expected);
    sh.gives("cat 'd/*' e.csv", expected);
    assert_eq!(sh.pipe("k,v\n4,d\n", "cat d/ -").quietly("a folder and a pipe"), expected);
    sh.fails("cat 'd/*.tsv'", &["d/*.tsv"]);
    sh.write("other.csv", "k,w\n5,e\n");
    sh.fails("select v e.csv other.csv", &["other.csv"]);
}

#[test]
fn standard_input_is_told_by_its_content() {
    let sh = Shell::with(&[]);
    for (input, expected) in [
        ("k,v\na,1\n", "k,count\na,1\n"),
        ("k;v\na;1\n", "k,count\na,1\n"),
        ("k\tv\na\t1\n", "k\tcount\na\t1\n"),
        ("{\"k\":\"a\"}\n", "{\"k\":\"a\",\"count\":1}\n"),
        ("k=a v=1\n", "k,count\na,1\n"),
    ] {
        for bytes in [input.into(), gzip(input), zstd(input)] {
            assert_eq!(sh.pipe(&bytes, "group --by k").quietly(input), expected);
            assert_eq!(sh.redirect(&bytes, "group - --by k").quietly(input), expected);
        }
    }
}

#[test]
fn empty_input_gives_no_rows() {
    let sh = Shell::with(&[("e.csv", ""), ("e.jsonl", ""), ("e.log", ""), ("t.csv", "k\n1\n")]);
    for file in ["e.csv", "e.jsonl", "e.log", "-"] {
        sh.gives(&format!("cat {file}"), "");
        sh.gives(&format!("sort {file}"), "");
        sh.gives(&format!("group {file} --to lines"), "0\n");
    }
    sh.gives("cat e.csv t.csv e.csv", "k\n1\n");
}

/// As in `filter … | overspill freq`, when nothing passes the filter.
#[test]
fn empty_input_has_whatever_columns_are_asked_for() {
    let sh = Shell::with(&[("t.csv", "k,v\n1,a\n")]);
    sh.gives("freq --by path --to lines", "");
    sh.gives("sort --by bytes --to lines", "");
    sh.gives("filter 'status > 1' --to lines", "");
    sh.gives("join t.csv - --on k --anti", "k,v\n1,a\n");
}

#[test]
fn each_log_format_has_its_columns() {
    let access = access_line("::1", "17/May/2015:10:05:03 +0200", "GET /a?b HTTP/1.1", 404, "7");
    let sh = Shell::with(&[]);
    for (format, line, table) in [
        (
            "access",
            &*access,
            "ip,ident,user,time,method,url,path,query,protocol,status,bytes,referer,agent\n\
             ::1,,,2015-05-17T10:05:03+02:00,GET,/a?b,/a,b,HTTP/1.1,404,7,,curl/8\n",
        ),
        (
            "syslog",
            "<34>1 2003-10-11T22:14:15.003Z gate su 77 ID47 - no, thanks\n",
            "time,host,program,pid,message\n2003-10-11T22:14:15.003Z,gate,su,77,\"no, thanks\"\n",
        ),
        (
            "syslog",
            "Oct 11 22:14:15 gate sshd[9]: closed\n",
            "time,host,program,pid,message\nOct 11 22:14:15,gate,sshd,9,closed\n",
        ),
        ("logfmt", "level=info msg=\"a b\"\n", "level,msg\ninfo,a b\n"),
        ("lines", "just words\n", "line\njust words\n"),
    ] {
        sh.write("t.log", line);
        sh.gives("cat t.log --to csv", table);
        sh.gives(&format!("cat t.log --from {format} --to csv"), table);
        sh.gives("head t.log", line);
    }
}

#[test]
fn a_regex_names_the_columns() {
    let sh = Shell::with(&[("t.log", "[b] took 12ms\n[a] took 3ms\n")]);
    let regex = r"--regex '\[(?<job>\w+)\] took (?P<ms>\d+)'";
    sh.gives(&format!("group t.log {regex} --agg 'sum(ms)'"), "sum_ms\n15\n");
    sh.gives(&format!("sort t.log {regex} --by ms"), "[a] took 3ms\n[b] took 12ms\n");
    sh.gives(&format!("cat t.log {regex} --to csv"), "job,ms\nb,12\na,3\n");
    sh.refuses("cat t.log --regex 'took'", &["--regex", "named"]);
    sh.refuses("cat t.log --regex '(?<a>'", &["--regex"]);
}

#[test]
fn json_fields_are_reached_by_path() {
    let rows = "{\"req\":{\"ms\":5,\"tags\":[\"a\"]}}\n{\"req\":{\"ms\":7.5}}\n{\"other\":1}\n";
    let sh = Shell::with(&[("t.jsonl", rows)]);
    sh.gives("select req.ms,req.tags.0 t.jsonl --to csv", "req.ms,req.tags.0\n5,a\n7.5,\n\"\",\n");
    sh.gives("group t.jsonl --agg 'sum(req.ms) as ms'", "{\"ms\":12.5}\n");
    sh.refuses("group t.jsonl --by req.mss", &["req.mss"]);
}

#[test]
fn flags_describe_a_table() {
    let sh = Shell::with(&[("t.csv", "b:1\na:2\n"), ("titled.csv", "made,today\nk,v\na,1\n")]);
    sh.gives("sort t.csv -d : --no-header --by c1", "a,2\nb,1\n");
    sh.gives("group t.csv -d : --no-header --agg 'sum(2)'", "3\n");
    sh.gives("select v titled.csv --skip-lines 1", "v\n1\n");
    sh.gives(
        "cat titled.csv --from lines --to jsonl then head -n 1",
        "{\"line\":\"made,today\"}\n",
    );
}

#[test]
fn a_table_reads_alike_however_it_was_saved() {
    let clean = "name,n\nRenée Müller,1.5\nJosé,2\n";
    let utf16 = |unit: fn(u16) -> [u8; 2]| -> Vec<u8> {
        format!("\u{feff}{clean}").encode_utf16().flat_map(unit).collect()
    };
    let sh = Shell::with(&[]);
    for bytes in [
        format!("\u{feff}{clean}").into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        clean.replace('\n', "\r\n").into(),
        clean.replace('\n', "\r").into(),
        clean.replace('\n', "\n\n").into(),
        clean.trim_end().into(),
        clean.replace(',', ";").into(),
        clean.replace(',', "|").into(),
        clean.replace(',', "\t").into(),
    ] {
        sh.write("T.CSV", &bytes);
        sh.gives("cat T.CSV --to csv", clean);
    }
    sh.write("t.csv", format!("Sales report\n\n{clean}"));
    sh.notes("cat t.csv", clean, &["t.csv", "--skip-lines"]);
    sh.gives("cat t.csv --quiet", clean);
}

#[test]
fn spaces_after_delimiters_are_dropped_even_if_a_quoted_field_has_none() {
    let sh = Shell::with(&[
        ("spaced.csv", "n, name\n1, Zoë\n2,\"Dubois, Zoë\"\n"),
        ("quoted.csv", "\"n, m\",\"name\"\n1 ,\" Zoë\"\n"),
    ]);
    sh.notes("cat spaced.csv", "n,name\n1,Zoë\n2,\"Dubois, Zoë\"\n", &["spaces", "--delimiter"]);
    sh.gives("cat quoted.csv", "\"n, m\",name\n1 , Zoë\n");
}

#[test]
fn a_dot_beside_decimal_commas_is_not_taken_for_a_point() {
    for delimiter in ["\t", ";", "|"] {
        let table = |price| format!("price{delimiter}n\n{price}{delimiter}1.500\n");
        let sh = Shell::with(&[("proven.csv", &table("1.234,5")), ("open.csv", &table("4,5"))]);
        sh.notes("select 'n + 0' proven.csv --to lines", "1500\n", &["1.234,5"]);
        sh.fails("select 'n + 0' open.csv -q", &["1.500", "--thousands"]);
    }
}

#[test]
fn full_width_numbers_have_full_width_marks() {
    let sh = Shell::with(&[("t.csv", "n\n１，２３４．５０\n－４．２５\n")]);
    sh.gives("group t.csv --agg 'sum(n)'", "sum_n\n1230.25\n");
    sh.gives("sort t.csv --by n", "n\n－４．２５\n１，２３４．５０\n");
}

#[test]
fn a_legacy_code_page_is_guessed_aloud() {
    let sh = Shell::with(&[]);
    for (name, encoding, clean) in [
        ("windows-1252", encoding_rs::WINDOWS_1252, "ville,n\nOrléans,1\nBesançon,2\n"),
        ("cp949", encoding_rs::EUC_KR, "도시,인구\n서울특별시,1\n부산광역시,2\n"),
        ("shift_jis", encoding_rs::SHIFT_JIS, "都市,人口\n東京都,1\nさいたま市,2\n"),
    ] {
        sh.write("t.csv", encoding.encode(clean).0);
        sh.notes("cat t.csv", clean, &["--encoding"]);
        sh.gives(&format!("cat t.csv --encoding {name}"), clean);
    }
    sh.refuses("cat t.csv --encoding klingon", &["--encoding", "utf-8"]);
}

#[test]
fn what_is_ambiguous_needs_a_flag() {
    let sh = Shell::with(&[("t.csv", "n,day\n\"1,234\",03/04/2026\n")]);
    let sum = "group t.csv --agg 'sum(n)'";
    sh.fails(sum, &["t.csv:2", "1,234", "--thousands", "--decimal-comma"]);
    sh.fails("sort t.csv --by n", &["1,234", "--thousands"]);
    sh.gives(&format!("{sum} --thousands ,"), "sum_n\n1234\n");
    sh.gives(&format!("{sum} --decimal-comma"), "sum_n\n1.234\n");
    let month = "select 'bucket(day, 1mo) as month' t.csv";
    sh.fails(month, &["t.csv:2", "03/04/2026", "--time-format"]);
    sh.gives(&format!("{month} --time-format %d/%m/%Y"), "month\n2026-04-01T00:00:00Z\n");
}

#[test]
fn stray_bytes_in_a_log_pass_through() {
    let line = access_line("::1", "17/May/2015:10:05:03 +0000", "GET /caf? HTTP/1.1", 200, "1");
    let bytes: Vec<u8> = line.bytes().map(|byte| if byte == b'?' { 0xe9 } else { byte }).collect();
    let sh = Shell::with(&[]);
    assert_eq!(sh.pipe(&bytes, "filter 'status == 200'").stdout, bytes);
    let path = sh.pipe(&bytes, "select path");
    assert_eq!(path.stdout, b"path\n/caf\xe9\n");
    path.says("select path", 0, &["not UTF-8", "--encoding"]);
    assert_eq!(sh.pipe(&bytes, "select path --encoding latin1").quietly("latin1"), "path\n/café\n");
}

#[test]
fn a_record_may_take_a_sixteenth_of_the_budget() {
    let sh = Shell::with(&[("t.csv", &format!("k,v\n1,a\n2,{}\n", "x".repeat(3 << 20)))]);
    let line = "select 'len(v) as n' t.csv";
    let refusal = sh.run(&format!("{line} --memory 32M"));
    refusal.says(line, 1, &["t.csv:3", "--memory "]);
    let advice = refusal.stderr.rsplit("--memory ").next().unwrap().split_whitespace().next();
    sh.gives(&format!("{line} --memory {}", advice.unwrap()), "n\n1\n3145728\n");
}
