//! The format of a result, and its file.

use std::io::Read;

use crate::shell::{Shell, access_line};

const CSV: &str = "name,n\n\"a,b\",-1\n=1+1,20\n";

fn shell() -> Shell {
    Shell::with(&[("t.csv", CSV)])
}

#[test]
fn each_format_is_chosen_by_flag_or_by_extension() {
    let sh = shell();
    let tsv = "name\tn\na,b\t-1\n=1+1\t20\n";
    let jsonl = "{\"name\":\"a,b\",\"n\":\"-1\"}\n{\"name\":\"=1+1\",\"n\":\"20\"}\n";
    for (format, expected) in [("csv", CSV), ("tsv", tsv), ("jsonl", jsonl)] {
        sh.gives(&format!("cat t.csv --to {format}"), expected);
        for name in [format!("o.{format}"), format!("O.{}", format.to_uppercase())] {
            sh.gives(&format!("cat t.csv -o {name}"), "");
            assert_eq!(sh.read(&name), expected);
            sh.gives(&format!("cat {name} --to csv"), CSV);
        }
    }
    sh.gives("select name t.csv --to lines", "a,b\n=1+1\n");
    sh.gives("cat t.csv --to excel-csv", "\u{feff}name,n\n\"a,b\",-1\n'=1+1,20\n");
    sh.gives("cat t.csv --out-delimiter ';' -o -", "name;n\na,b;-1\n=1+1;20\n");
    sh.gives("cat t.csv --to tsv --output flag.csv", "");
    assert_eq!(sh.read("flag.csv"), tsv);
}

#[test]
fn the_extension_compresses() {
    let sh = shell();
    sh.gives("cat t.csv -o o.csv.gz", "");
    sh.gives("cat t.csv -o o.csv.zst", "");
    let open = |name| std::fs::File::open(sh.path(name)).unwrap();
    let mut text = String::new();
    flate2::read::MultiGzDecoder::new(open("o.csv.gz")).read_to_string(&mut text).unwrap();
    assert_eq!(text, CSV);
    assert_eq!(zstd::decode_all(open("o.csv.zst")).unwrap(), CSV.as_bytes());
}

#[test]
fn log_rows_stay_lines_until_a_step_changes_them() {
    let line = |ip| access_line(ip, "17/May/2015:10:05:03 +0000", "GET / HTTP/1.1", 200, "1");
    let (a, b) = (line("10.0.0.1"), line("10.0.0.2"));
    let sh = Shell::with(&[("t.log", &[&*b, &a, &a].concat())]);
    sh.always("sort t.log --by ip", &[&*a, &a, &b].concat());
    sh.always("distinct t.log --by ip --keep-order then sample -n 5", &[&*b, &a].concat());
    sh.gives("filter 'ip ~ \"2$\"' t.log -o out.log", "");
    assert_eq!(sh.read("out.log"), b);
    sh.gives("freq t.log --by ip", "ip,count\n10.0.0.1,2\n10.0.0.2,1\n");
}

#[test]
fn json_keeps_its_types_and_nesting() {
    let rows = [
        "{\"id\":2,\"v\":{\"a\":[1,null]},\"s\":\"7\"}\n",
        "{\"id\":1,\"v\":true,\"n\":null,\"f\":1.50}\n",
    ];
    let sh = Shell::with(&[("t.jsonl", &rows.concat()), ("names.csv", "id,name\n1,one\n")]);
    sh.always("sort t.jsonl --by id", &[rows[1], rows[0]].concat());
    sh.gives("select '*' t.jsonl", &rows.concat());
    sh.gives(
        "select 'v, id * 2 as twice, s' t.jsonl",
        "{\"v\":{\"a\":[1,null]},\"twice\":4,\"s\":\"7\"}\n{\"v\":true,\"twice\":2}\n",
    );
    sh.always("group t.jsonl --by id", "{\"id\":1,\"count\":1}\n{\"id\":2,\"count\":1}\n");
    sh.always("group t.jsonl --by s then head -n 1", "{\"s\":\"7\",\"count\":1}\n");
    sh.always(
        "join t.jsonl names.csv --on id --left then select id,v,name",
        "{\"id\":1,\"v\":true,\"name\":\"one\"}\n{\"id\":2,\"v\":{\"a\":[1,null]},\"name\":null}\n",
    );
}

#[test]
fn a_table_aligns_wide_text_and_escapes_control_characters() {
    let sh = Shell::with(&[("t.csv", "city,n\n東京都,5\n\"a\n\x1b\",100\n")]);
    sh.gives("cat t.csv --to table", "city       n\n-------  ---\n東京都     5\na\\n\\x1b  100\n");
}

#[test]
fn an_empty_value_alone_on_its_line_survives() {
    let sh = Shell::with(&[("t.csv", "k,v\n1,\n2,x\n")]);
    sh.gives("select v t.csv -o v.csv", "");
    sh.gives("group v.csv", "count\n2\n");
    sh.always("sort v.csv --by v", "v\nx\n\"\"\n");
}
