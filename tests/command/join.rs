//! `join`: its kinds, its columns, and the ways to name and read its sides.

use crate::shell::{Shell, access_line, lines};

fn shell() -> Shell {
    Shell::with(&[
        ("l.csv", "k,a\n10,l1\n2,l2\n,l3\n7,l4\n2,l5\n"),
        ("r.csv", "b,k\nr1,2\nr2,\nr3,5\nr4,10\nr5,2\n"),
    ])
}

const TWOS: &str = "2,l2,r1\n2,l2,r5\n2,l5,r1\n2,l5,r5\n";

#[test]
fn every_kind_comes_in_key_order() {
    let sh = shell();
    for (kind, expected) in [
        ("", format!("k,a,b\n{TWOS}10,l1,r4\n")),
        ("--left", format!("k,a,b\n{TWOS}7,l4,\n10,l1,r4\n,l3,\n")),
        ("--right", format!("k,a,b\n{TWOS}5,,r3\n10,l1,r4\n,,r2\n")),
        ("--full", format!("k,a,b\n{TWOS}5,,r3\n7,l4,\n10,l1,r4\n,l3,\n,,r2\n")),
        ("--semi", "k,a\n2,l2\n2,l5\n10,l1\n".into()),
        ("--anti", "k,a\n7,l4\n,l3\n".into()),
        ("--match-empty", format!("k,a,b\n{TWOS}10,l1,r4\n,l3,r2\n")),
    ] {
        sh.always(&format!("join l.csv r.csv --on k {kind}"), &expected);
    }
}

#[test]
fn keep_order_follows_the_left_side() {
    let sh = shell();
    let left = "k,a,b\n10,l1,r4\n2,l2,r1\n2,l2,r5\n,l3,\n7,l4,\n2,l5,r1\n2,l5,r5\n";
    sh.always("join l.csv r.csv --on k --keep-order --left", left);
    sh.always("join l.csv r.csv --on k --keep-order --full", &format!("{left},,r2\n5,,r3\n"));
    sh.always("join l.csv r.csv --on k --keep-order --anti", "k,a\n,l3\n7,l4\n");
}

#[test]
fn the_sides_can_be_named_in_several_ways() {
    let sh = shell();
    sh.write("r1.csv", "b,k\nr1,2\nr2,\nr3,5\n");
    sh.write("r2.csv", "k,b\n10,r4\n2,r5\n");
    let expected = sh.ok("join l.csv r.csv --on k");
    for line in [
        "join l.csv --with r.csv --on k",
        "join l.csv --with r1.csv --with r2.csv --on k",
        "join l.csv 'r?.csv' --on k",
        "cat l.csv then join r.csv --on k",
        "cat l.csv then join --with r.csv --on 1 --right-on 2",
    ] {
        sh.gives(line, &expected);
    }
    for (stdin, line) in [("l.csv", "join --with r.csv --on k"), ("r.csv", "join l.csv - --on k")] {
        assert_eq!(sh.pipe(sh.read(stdin), line).quietly(line), expected);
    }
    sh.refuses("join l.csv r1.csv r2.csv --on k", &["join LEFT RIGHT", "--with"]);
    sh.refuses("join l.csv --on k", &["--with"]);
    sh.refuses("join - - --on k", &["standard input"]);
    sh.refuses("join l.csv r.csv --on k --left --anti", &["--left", "--anti"]);
    sh.refuses("join l.csv r.csv --on a", &["right side", "--right-on"]);
    sh.refuses("join l.csv r.csv --on k,a --right-on k", &["--right-on"]);
}

#[test]
fn clashing_names_get_a_suffix_and_keys_stay_exact() {
    let sh = Shell::with(&[
        ("l.csv", "id,day,v\n010,1,a\n10,1,b\nX,2,c\n"),
        ("r.csv", "key,day,v\n10,1,p\nx,2,q\n"),
    ]);
    sh.notes(
        "join l.csv r.csv --on id,day --right-on key,day --full",
        "id,day,v,v_right\n010,1,a,\n10,1,b,p\nX,2,c,\nx,2,,q\n",
        &["differ only in spelling"],
    );
    sh.notes(
        "join l.csv r.csv --on 'lower(id)' --right-on key then select v,v_right,day_right",
        "v,v_right,day_right\nb,p,1\nc,q,2\n",
        &["\"010\" and \"10\""],
    );
}

#[test]
fn input_flags_cover_both_sides_unless_the_right_has_its_own() {
    let request = access_line("10.0.0.1", "17/May/2015:10:05:03 +0000", "GET / HTTP/1.1", 200, "5");
    let sh = Shell::with(&[
        ("l.txt", "1:a\n"),
        ("r.txt", "1:b\n"),
        ("r.dat", "junk\nc1~v\n1~b\n"),
        ("web", &request),
        ("hosts.csv", "ip,host\n10.0.0.1,gate\n"),
        ("hosts.txt", "gate=10.0.0.1\n"),
        ("ids.jsonl", "{\"status\":200,\"is\":{\"ok\":true}}\n"),
    ]);
    sh.gives("join l.txt r.txt --on c1 -d : --no-header", "1,a,b\n");
    sh.gives(
        "join l.txt r.dat --regex '(?<c1>.):(?<x>.)' --on c1 --right-from csv \
         --right-delimiter '~' --right-skip-lines 1",
        "c1,x,v\n1,a,b\n",
    );
    sh.gives("join web hosts.csv --from access --on ip then select host", "host\ngate\n");
    sh.gives(
        "join web hosts.txt --on ip --right-regex '(?<host>.+)=(?<ip>.+)' then select host",
        "host\ngate\n",
    );
    sh.gives("join web ids.jsonl --on status then select is.ok", "is.ok\ntrue\n");
    sh.gives("join web hosts.csv --on ip --semi", &request);
    sh.refuses("cat l.txt --right-no-header", &["--right-no-header", "no join"]);
}

#[test]
fn decomposed_keys_match_once_they_are_composed() {
    let sh = Shell::with(&[
        ("mac.csv", "k,a\nZu\u{308}rich,1\n\u{1109}\u{1165},2\n"),
        ("pc.csv", "k,b\nZürich,3\n서,4\n"),
    ]);
    for sides in ["mac.csv pc.csv", "pc.csv mac.csv"] {
        sh.notes(&format!("join {sides} --on k then select a,b"), "a,b\n", &["nfc(COL)"]);
        sh.gives(&format!("join {sides} --on 'nfc(k)' then select a,b"), "a,b\n1,3\n2,4\n");
    }
    sh.gives("join mac.csv mac.csv --on k then group", "count\n2\n");
}

#[test]
fn a_hot_key_gives_every_pair() {
    let side = |name: &str, rows| format!("k,{name}\n{}", lines(0..rows, |n| format!("x,{n}")));
    let sh = Shell::with(&[("l.csv", &side("a", 3)), ("r.csv", &side("b", 3000))]);
    let pairs = lines(0..9000, |n| format!("x,{},{}", n / 3000, n % 3000));
    sh.always("join l.csv r.csv --on k", &format!("k,a,b\n{pairs}"));
    sh.always("join l.csv r.csv --on k --keep-order", &format!("k,a,b\n{pairs}"));
}
