//! A server that refuses, breaks off, dies or changes its objects.

use std::collections::HashMap;
use std::io::Write;
use std::net::TcpListener;
use std::time::Duration;

use crate::bucket::{Bucket, Run, table};
use crate::http::Message;
use crate::proxy::{Action, Proxy, refusal};

/// Answers each request first with a 503, then with a response that is cut, and then in full. A
/// range that goes on from a cut one counts as the same request.
fn unreliable() -> Proxy {
    let mut attempts = HashMap::<_, usize>::new();
    Proxy::start(move |request| {
        let end = request.header("range").and_then(|range| range.split('-').nth(1));
        let attempt = attempts.entry((request.line.clone(), end.map(str::to_owned))).or_default();
        *attempt += 1;
        match *attempt {
            _ if request.is("HEAD", "") => Action::Pass,
            1 => Action::Answer(refusal(503, "SlowDown", "")),
            // A second upload would be begun, and the first could not be aborted without its id.
            2 if request.is("POST", "?uploads") => Action::Close,
            2 => Action::Cut,
            _ => Action::Pass,
        }
    })
}

#[test]
fn refusals_and_cut_responses_are_retried() {
    let (bucket, text) = (Bucket::new(), table(6));
    bucket.put("d/in.csv", &text);
    for memory in ["32M", "256M"] {
        let (proxy, key) = (unreliable(), format!("{memory}.csv"));
        bucket.command_at(proxy.port, &format!("cat @/d -o @/{key} --memory {memory}")).succeeds();
        assert!(bucket.text(&key) == text);
        assert_eq!(proxy.count("PUT", "partNumber"), 2 * 3);
        // The answer to the completion was cut, and the upload recognised its object.
        assert_eq!((proxy.count("POST", "uploadId"), proxy.count("DELETE", "")), (2, 0));
    }
    let proxy = unreliable();
    bucket.command_at(proxy.port, "head -n 1 @/d then select id -o @/one.csv").succeeds();
    assert_eq!((bucket.text("one.csv"), proxy.count("PUT", "")), ("id\n6143\n".into(), 3));
    assert!(bucket.uploads().is_empty());
}

/// A decompressor is asked again and again for more while the next range is on its way.
#[test]
fn a_slow_server_does_not_upset_decompression() {
    let (bucket, text) = (Bucket::new(), table(1));
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    gzip.write_all(text.as_bytes()).unwrap();
    bucket.put("in.gz", gzip.finish().unwrap());
    bucket.put("in.zst", zstd::encode_all(text.as_bytes(), -100_000).unwrap());
    for key in ["in.gz", "in.zst"] {
        let mut pause = Some(Duration::from_millis(600));
        let proxy = Proxy::start(move |request| {
            if request.header("range").is_some_and(|range| !range.starts_with("bytes=0-")) {
                pause.take().into_iter().for_each(std::thread::sleep);
            }
            Action::Pass
        });
        assert!(
            bucket.command_at(proxy.port, &format!("cat @/{key} --memory 32M")).succeeds() == text
        );
        assert!(proxy.count("GET", key) > 4);
    }
}

#[test]
fn a_dead_server_is_named() {
    let bucket = Bucket::new();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    // A connection keeps its port from being given to another server, and takes no others.
    let connection = std::net::TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    let port = connection.local_addr().unwrap().port();
    for words in ["cat @/in.csv", "cat -o @/out.csv"] {
        let why = format!("the connection to 127.0.0.1:{port} keeps failing");
        bucket.command_at(port, words).env("AWS_MAX_ATTEMPTS", "2").fails(&why);
    }
    let silent = Proxy::start(|_| Action::Hang);
    let mut command = bucket.command_at(silent.port, "cat @/in.csv");
    command
        .env("AWS_MAX_ATTEMPTS", "1")
        .env("OVERSPILL_S3_TIMEOUT", "1")
        .fails("no answer for 1 s");
}

#[test]
fn a_server_that_dies_during_an_upload_gets_no_object() {
    let bucket = Bucket::new();
    bucket.put("in.csv", table(6));
    let mut is_dead = false;
    let proxy = Proxy::start(move |request| {
        is_dead |= request.is("PUT", "partNumber=2");
        if is_dead { Action::Close } else { Action::Pass }
    });
    let mut command = bucket.command_at(proxy.port, "cat @/in.csv -o @/out.csv");
    command.env("AWS_MAX_ATTEMPTS", "2").fails("out.csv: the connection to 127.0.0.1");
    assert_eq!(bucket.keys(), ["in.csv"]);
    assert!(proxy.count("DELETE", "uploadId") > 0);
}

#[test]
fn an_upload_that_keeps_failing_is_aborted() {
    let bucket = Bucket::new();
    bucket.put("in.csv", table(6));
    for (method, text) in [("PUT", "partNumber=2"), ("POST", "uploadId")] {
        let proxy = Proxy::start(move |request| match request.is(method, text) {
            true => Action::Answer(refusal(503, "SlowDown", "")),
            false => Action::Pass,
        });
        let mut command = bucket.command_at(proxy.port, "cat @/in.csv -o @/out.csv");
        command.env("AWS_MAX_ATTEMPTS", "3").fails("keeps answering 503 SlowDown");
        assert_eq!(proxy.count(method, text), 3);
        assert!(bucket.uploads().is_empty());
        assert_eq!(bucket.keys(), ["in.csv"]);
    }
}

#[test]
fn an_object_that_changes_is_an_error() {
    let (bucket, text) = (Bucket::new(), table(2));
    for heeds_conditions in [true, false] {
        bucket.put("in.csv", &text);
        let (same, mut changed) = (bucket.clone(), Some(text.replace('a', "b")));
        let proxy = Proxy::start(move |request| {
            if request.header("range").is_some_and(|range| !range.starts_with("bytes=0-")) {
                changed.take().into_iter().for_each(|text| same.put("in.csv", text));
            }
            if heeds_conditions { Action::Pass } else { Action::Drop("if-match") }
        });
        let mut command = bucket.command_at(proxy.port, "cat @/in.csv -o @/out.csv");
        command.fails("it was replaced or deleted while it was being read");
        assert_eq!(bucket.keys(), ["in.csv"]);
    }
}

/// Real servers repeat the key's id, the token and the signature in some of these.
#[test]
fn refusals_give_advice_and_no_keys() {
    let bucket = Bucket::new();
    for (status, code, advice) in [
        (403, "AccessDenied", "access is denied"),
        (403, "InvalidAccessKeyId", "check AWS_ACCESS_KEY_ID"),
        (403, "SignatureDoesNotMatch", "check AWS_SECRET_ACCESS_KEY"),
        (400, "ExpiredToken", "AWS_SESSION_TOKEN"),
        (301, "PermanentRedirect", "set AWS_REGION=eu-west-3"),
        (400, "AuthorizationHeaderMalformed", "set AWS_REGION=eu-west-3"),
        (418, "Unheard", "the server answered 418 Unheard"),
    ] {
        let proxy = Proxy::start(move |request| {
            let echo = format!("<Message>{:?}</Message>", request.headers);
            Action::Answer(refusal(status, code, &echo).with("x-amz-bucket-region", "eu-west-3"))
        });
        bucket.command_at(proxy.port, "cat @/in.csv").fails(advice);
        assert!(proxy.count("GET", "") <= 2);
    }
    let not_s3 = Proxy::start(|request| {
        Action::Answer(Message::new("HTTP/1.1 200 OK", format!("{:?}", request.headers).as_bytes()))
    });
    for words in ["cat @/in.csv", "cat @/d/"] {
        bucket.command_at(not_s3.port, words).env("AWS_MAX_ATTEMPTS", "1").fails("is an S3 server");
    }
}

#[test]
fn a_part_that_cannot_wait_on_disk_names_the_folder() {
    let bucket = Bucket::new();
    bucket.put("in.csv", table(1));
    let mut command = bucket.command("cat @/in.csv -o @/out.csv --memory 32M");
    command.env("TMPDIR", "missing").fails("choose another folder with --tmp-dir");
    assert_eq!(bucket.keys(), ["in.csv"]);
}
