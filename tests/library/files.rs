//! Text, CSV and JSON Lines, in and out.

use std::io::Write;

use overspill::prelude::*;
use overspill::{ErrorKind, Result};
use serde::{Deserialize, Serialize};
use tempfile::tempdir;

use crate::{assert_fails, contents, contexts, partitions, spilling, write};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Row {
    name: String,
    score: Option<i32>,
}

fn row(name: &str, score: Option<i32>) -> Row {
    Row { name: name.into(), score }
}

#[test]
fn lines_end_and_decode_as_in_spark() -> Result<()> {
    let folder = tempdir().unwrap();
    let path = write(folder.path(), "a", b"\xef\xbb\xbfa\r\nb\rc\n\n\xff\xed\x95\x9c\r\r\nlast");
    let (ctx, lines) = (spilling(), ["a", "b", "c", "", "\u{fffd}한", "", "last"]);
    assert_eq!(ctx.text_file(&path).collect()?, lines);
    assert_eq!(ctx.lines(&path).map(str::len).collect()?, lines.map(str::len));
    assert_eq!(ctx.lines(&path).filter(|line| line.starts_with('l')).collect()?, ["last"]);
    assert_eq!(
        ctx.text_file(write(folder.path(), "b", b"\xff\xfea\0\n\0b\0")).collect()?,
        ["a", "b"]
    );
    assert_fails(
        ctx.lines(&path).try_map(|line| line.parse::<char>()).count(),
        ErrorKind::Caller,
        "a:4: ",
    );
    assert_fails(ctx.text_file(folder.path().join("c")).count(), ErrorKind::Io, "cannot read");
    Ok(())
}

#[test]
fn each_file_is_a_partition_whatever_its_compression() -> Result<()> {
    let folder = tempdir().unwrap();
    let lines = |tag: &str| (0..3000).map(|n| format!("{tag}{n:0200}")).collect::<Vec<_>>();
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(lines("b").join("\n").as_bytes()).unwrap();
    write(folder.path(), "a.log", lines("a").join("\r\n"));
    write(folder.path(), "b.log.gz", gzip.finish().unwrap());
    write(folder.path(), "c.log", "");
    write(
        folder.path(),
        "d.log.zst",
        zstd::encode_all(lines("d").join("\n").as_bytes(), 1).unwrap(),
    );
    let files = [lines("a"), lines("b"), vec![], lines("d")];
    for ctx in contexts() {
        let (all, plain) =
            (ctx.text_file(folder.path()), ctx.text_file(folder.path().join("*.log")));
        assert!(partitions(&all) == files && partitions(&all.persist()) == files);
        assert!(
            plain.union(&all).sort_by(|_| ()).collect()? == [lines("a"), files.concat()].concat()
        );
        assert!(plain.union(&all).zip_with_index().values().collect()?.into_iter().eq(0..12_000));
        let firsts = all.map_partitions(|part| part.take(1)).map(|line| line[..1].to_owned());
        assert_eq!(
            (firsts.collect()?.concat(), all.union(&all).distinct().count()?),
            ("abd".into(), 9000)
        );
    }
    Ok(())
}

#[test]
fn csv_columns_are_found_by_name_in_each_file() -> Result<()> {
    let folder = tempdir().unwrap();
    write(
        folder.path(),
        "a.csv",
        "\u{feff}\"name\",score\r\n\"x,\"\"y\"\"\n\",1\r\n\r\n3\" pipe,\r\n",
    );
    write(folder.path(), "b.csv", "\nscore,\"ex\ntra\",name\n2,,z");
    write(folder.path(), "c.csv", "name,score\rmac,4\r");
    write(folder.path(), "d.csv", "name,score");
    write(folder.path(), "e.csv", "");
    let rows =
        [row("x,\"y\"\n", Some(1)), row("3\" pipe", None), row("z", Some(2)), row("mac", Some(4))];
    assert_eq!(spilling().csv_file::<Row>(folder.path()).collect()?, rows);
    Ok(())
}

#[test]
fn a_bad_row_is_named_with_its_line() {
    let (ctx, folder) = (spilling(), tempdir().unwrap());
    let good = "\"two\nlines of some length, to fill more than one chunk\",1\n".repeat(6000);
    for (last, fault) in [
        ("x,n/a\n", "\"n/a\" in column score: invalid digit"),
        ("x,1,2\n", "the row has 3 fields, but the header has 2"),
        ("\"x,1\ny,2\n", "a quote is never closed"),
        ("\"x\"y,1\n", "text follows a closing quote"),
    ] {
        let path = write(folder.path(), "a.csv", format!("name,score\n{good}{last}"));
        assert_fails(
            ctx.csv_file::<Row>(path).count(),
            ErrorKind::BadRecord,
            &format!("a.csv:12002: {fault}"),
        );
    }
    let path = write(folder.path(), "a.jsonl", "{\"name\":\"x\"}\n\n{\"name\":7}\n");
    assert_fails(
        ctx.jsonl_file::<Row>(path).count(),
        ErrorKind::BadRecord,
        "a.jsonl:3: invalid type",
    );
}

#[test]
fn saved_parts_are_the_same_at_every_budget_and_read_back() -> Result<()> {
    let saved = contexts().map(|ctx| -> Result<_> {
        let folder = tempdir().unwrap();
        let [text, csv, jsonl] = ["text", "csv", "jsonl"].map(|name| folder.path().join(name));
        let pairs = ctx.range(0..3000).map(|n| (n, format!("\"{n:0100}\",")));
        let pairs =
            pairs.partition_by(RangePartitioner::new([9, 2000, 2500])).filter_by_range(10..=2500);
        let rows = pairs.map(|(n, name)| Row { name, score: (n % 2 == 0).then_some(n as i32) });
        pairs.save_as_text_file(&text)?;
        rows.save_as_csv(&csv)?;
        rows.save_as_jsonl(&jsonl)?;
        let lines = pairs.map(|(n, name)| format!("{n}\t{name}"));
        assert!(partitions(&ctx.text_file(&text)) == partitions(&lines));
        assert!(partitions(&ctx.csv_file::<Row>(&csv)) == partitions(&rows));
        assert!(partitions(&ctx.jsonl_file::<Row>(&jsonl)) == partitions(&rows));
        Ok([text, csv, jsonl].map(|folder| contents(&folder)))
    });
    let [roomy, tight] = saved.map(Result::unwrap);
    let names: Vec<_> =
        roomy[0].iter().map(|(name, bytes)| (&name[..], bytes.is_empty())).collect();
    let parts =
        [("part-00000", true), ("part-00001", false), ("part-00002", false), ("part-00003", true)];
    assert_eq!((names[0], &names[1..]), (("_SUCCESS", true), &parts[..]));
    assert!(roomy == tight);
    Ok(())
}

#[test]
fn floats_survive_json_lines_and_an_infinity_is_refused() -> Result<()> {
    let (folder, ctx) = (tempdir().unwrap(), spilling());
    let floats: Vec<f64> = (1..5000).map(|n| f64::from(n).sqrt() * 1.1f64.powi(n % 200)).collect();
    ctx.parallelize(floats.clone()).save_as_jsonl(folder.path().join("floats"))?;
    assert!(ctx.jsonl_file::<f64>(folder.path().join("floats")).collect()? == floats);

    let nested = ctx.parallelize([("a", vec![None, Some(f32::INFINITY)])]);
    let error = nested.save_as_jsonl(folder.path().join("infinite")).unwrap_err();
    assert!(error.to_string().contains("JSON has no number inf"), "{error}");
    assert!(!folder.path().join("infinite").exists());
    Ok(())
}
