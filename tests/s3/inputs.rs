//! Objects, folders and globs as inputs.

use std::fs;
use std::io::Write;

use crate::bucket::{Bucket, KEYS, Run, table};
use crate::proxy::{Action, Proxy};

#[test]
fn an_object_is_read_in_ranges_that_name_its_version() {
    let (bucket, text) = (Bucket::new(), table(3));
    bucket.put("in.csv", &text);
    let proxy = Proxy::start(|request| match request.header("range") {
        Some("bytes=0-17") => Action::Pass,
        Some(_) if request.header("if-match").is_some() => Action::Pass,
        _ => Action::Close,
    });
    for memory in ["32M", "1G"] {
        let words = format!("cat @/in.csv --memory {memory}");
        assert!(bucket.command_at(proxy.port, &words).succeeds() == text);
    }
    assert!(proxy.count("GET", "in.csv") > 10);
}

#[test]
fn a_few_rows_do_not_fetch_the_whole_object() {
    let bucket = Bucket::new();
    bucket.put("in.csv", table(12));
    let proxy = Proxy::start(|_| Action::Pass);
    let words = "head -n 1 @/in.csv --memory 32M --threads 1";
    assert!(bucket.command_at(proxy.port, words).succeeds().starts_with("id,text\n12287,"));
    assert!(proxy.count("GET", "") < 16, "{}", proxy.count("GET", ""));
}

#[test]
fn folders_and_globs_give_what_they_give_on_disk() {
    let (bucket, disk) = (Bucket::new(), tempfile::tempdir().unwrap());
    let keys = [
        "d/a.csv",
        "d/a/x.csv",
        "d/a-b/y.csv",
        "d/b.csv",
        "d/b/c/z.csv",
        "d/.hidden.csv",
        "d/_SUCCESS",
        "d/_temporary/t.csv",
        "d/_own.csv",
        "d/e [1]/é +%20&.csv",
        "d2/a.csv",
    ];
    for key in keys {
        let (text, path) = (format!("key,n\n{key},1\n"), disk.path().join(key));
        bucket.put(key, &text);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    for path in [
        "d",
        "d/",
        "d/*.csv",
        "d/*/",
        "d/**/*.csv",
        "d/**",
        "d*/a.csv",
        "d/{b,a,b}.csv",
        "d/[!a]*",
        "d/.*",
        "d/_*",
        "d/?/*",
        "d/e [1]",
        "d/e [1]/é +%20&.csv",
        "d/{a,b}",
        "**/a.csv",
        "",
    ] {
        let local = format!("cat './{path}'");
        let expected = bucket.command(&local).current_dir(&disk).succeeds();
        assert_eq!(bucket.command(&format!("cat '@/{path}'")).succeeds(), expected, "{path}");
    }
}

#[test]
fn folder_markers_are_not_files_but_empty_objects_are() {
    let bucket = Bucket::new();
    for marker in ["d/", "d/a/", "d/empty/", "d/b_$folder$", "d/nothing.csv"] {
        bucket.put(marker, "");
    }
    bucket.put("d/a/x.csv", "a,b\n1,2\n");
    assert!(bucket.command("cat @/d --explain").succeeds().contains("x.csv and 1 more file "));
    assert_eq!(bucket.command("cat @/d/nothing.csv @/d").succeeds(), "a,b\n1,2\n");
    bucket.command("cat @/d/empty").fails("there is no such object");
}

#[test]
fn a_listing_goes_on_over_pages() {
    let bucket = Bucket::new();
    (0..5).for_each(|n| bucket.put(&format!("d/{n}.csv"), format!("n,m\n{n},0\n")));
    let proxy = Proxy::start(|request| {
        let line = request.line.replace("list-type=2", "list-type=2&max-keys=2");
        let (headers, body) = (request.headers.clone(), Vec::new());
        Action::Answer(crate::http::Message { line, headers, body }.send(crate::moto::port()))
    });
    assert_eq!(bucket.command_at(proxy.port, "select n @/d/").succeeds(), "n\n0\n1\n2\n3\n4\n");
    assert_eq!(proxy.count("GET", "list-type"), 3);
}

#[test]
fn a_join_reads_compressed_objects_and_the_keys_of_folders() {
    let bucket = Bucket::new();
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(b"id,n\n1,10\n").unwrap();
    bucket.put("left/day=a%2Fb/x.csv.gz", gzip.finish().unwrap());
    bucket.put("left/day=c/x.csv.zst", zstd::encode_all(&b"id,n\n2,20\n"[..], 1).unwrap());
    bucket.put("left/day=d/unnamed.csv", zstd::encode_all(&b"id,n\n2,30\n"[..], 9).unwrap());
    bucket.put("right.jsonl", "{\"id\":1,\"name\":\"x\"}\n{\"id\":2,\"name\":\"y\"}\n");
    let right = format!("s3a://{}/right.jsonl", bucket.name);
    let words = format!("select id,n,day @/left then join --with {right} --on id");
    assert_eq!(
        bucket.command(&words).succeeds(),
        "id,n,day,name\n1,10,a/b,x\n2,20,c,y\n2,30,d,y\n"
    );
}

#[test]
fn what_is_missing_is_named() {
    let bucket = Bucket::new();
    bucket.put("d/bad.csv", "a,b\n1,2\n3\n");
    let place = format!("s3://{}", bucket.name);
    bucket.command("cat @/no.csv").fails(&format!("{place}/no.csv: there is no such object"));
    bucket.command("cat @/d/*.tsv").fails("d/*.tsv: no object matches");
    bucket.command("cat @-no/x.csv").fails("there is no such bucket");
    bucket.command("cat @/d").fails(&format!("{place}/d/bad.csv:3"));
    bucket.command("cat @/d//bad.csv").fails("two slashes in a row");
}

#[test]
fn keys_can_come_from_a_profile() {
    let (bucket, home) = (Bucket::new(), tempfile::tempdir().unwrap());
    bucket.put("in.csv", "a,b\n1,2\n");
    let file = home.path().join("keys");
    let profile = "[work]\naws_access_key_id = dummy-work\naws_secret_access_key = dummy-secret\n";
    fs::write(&file, profile).unwrap();
    let proxy = Proxy::start(|request| match request.header("authorization") {
        Some(signed) if signed.contains("=dummy-work/") => Action::Pass,
        _ => Action::Close,
    });
    let mut command = bucket.command_at(proxy.port, "cat @/in.csv");
    KEYS.iter().for_each(|(name, _)| _ = command.env_remove(name));
    command.env("AWS_SHARED_CREDENTIALS_FILE", file).env("AWS_PROFILE", "work");
    assert_eq!(command.succeeds(), "a,b\n1,2\n");
}
