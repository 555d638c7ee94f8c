//! Objects and folders as outputs.

use crate::bucket::{Bucket, Run, table};
use crate::proxy::{Action, Proxy, refusal};

/// How many mebibytes more code a debug build has resident than the budget allows for.
const EXTRA_CODE: u64 = if cfg!(debug_assertions) { 12 } else { 0 };

#[test]
fn small_outputs_are_one_put_each() {
    let (bucket, proxy) = (Bucket::new(), Proxy::start(|_| Action::Pass));
    bucket.put("in.csv", "a,b\n2,x\nbad\n1,y\n");
    bucket.put("out.csv", "old");
    let words = "sort @/in.csv --by a -o @/out.csv --on-error skip \
                 --rejects @/bad --stats-json @/stats --memory 32M";
    bucket.command_at(proxy.port, words).succeeds();
    assert_eq!(bucket.text("out.csv"), "a,b\n1,y\n2,x\n");
    assert!(bucket.text("bad").contains("bad") && bucket.text("stats").starts_with('{'));
    assert_eq!((proxy.count("PUT", ""), proxy.count("POST", "")), (3, 0));
}

#[test]
fn outputs_may_be_empty_or_compressed() {
    let bucket = Bucket::new();
    bucket.put("in.csv", "a,b\n1,2\n");
    bucket.command("filter a>1 @/in.csv -o @/none.jsonl").succeeds();
    bucket.command("cat @/in.csv -o @/out.tsv.zst").succeeds();
    assert_eq!(bucket.text("none.jsonl"), "");
    assert_eq!(zstd::decode_all(&bucket.get("out.tsv.zst")[..]).unwrap(), b"a\tb\n1\t2\n");
}

/// At the lower budget, parts wait in temporary files.
#[test]
fn a_large_output_is_sent_in_parts_within_the_budget() {
    let (bucket, text, disk) = (Bucket::new(), table(32), tempfile::tempdir().unwrap());
    bucket.put("in.csv", &text);
    std::fs::write(disk.path().join("in.csv"), text).unwrap();
    let expected = bucket.command("sort in.csv --by id").current_dir(&disk).succeeds();
    for mebibytes in [32, 96] {
        let proxy = Proxy::start(|_| Action::Pass);
        let words = format!(
            "sort @/in.csv --by id -o @/{mebibytes}.csv --memory {mebibytes}M --stats-json -"
        );
        let stats = bucket.command_at(proxy.port, &words).succeeds();
        assert!(bucket.text(&format!("{mebibytes}.csv")) == expected);
        assert_eq!(proxy.count("PUT", "partNumber"), expected.len().div_ceil(5 << 20));
        let stats: serde_json::Value = serde_json::from_str(&stats).unwrap();
        assert!(
            cfg!(windows)
                || stats["peak_rss_bytes"].as_u64().unwrap() <= (mebibytes + EXTRA_CODE) << 20,
            "{stats}"
        );
    }
    assert!(bucket.uploads().is_empty());
}

#[test]
fn a_failed_job_aborts_its_upload_and_keeps_the_old_object() {
    let (bucket, proxy) = (Bucket::new(), Proxy::start(|_| Action::Pass));
    bucket.put("in.csv", table(7) + "bad\n");
    bucket.put("out.csv", "old");
    bucket.command_at(proxy.port, "cat @/in.csv -o @/out.csv --threads 1").fails("in.csv:");
    assert_eq!((proxy.count("POST", "?uploads"), proxy.count("DELETE", "uploadId")), (1, 1));
    assert!(bucket.uploads().is_empty());
    assert_eq!(bucket.text("out.csv"), "old");
}

#[test]
fn a_bad_place_is_refused_before_any_work() {
    let bucket = Bucket::new();
    bucket.put("d/in.csv", "a,b\n1,2\n");
    bucket.command("cat missing.csv -o @-no/out.csv").fails("there is no such bucket");
    bucket.command("cat missing.csv -o @/d").fails("it is a folder");
    bucket.command("cat missing.csv -o @/new/").fails("it is a folder");
    bucket.command("cat @/d/in.csv --rejects @/d/in.csv").fails("would replace the input");
    for taken in ["@/d", "@/d/", "@/d/in.csv", "@"] {
        bucket.command(&format!("cat @/d --partition-by a -o {taken}")).fails("it already exists");
    }
    assert_eq!(bucket.keys(), ["d/in.csv"]);
}

#[test]
fn an_object_can_be_written_by_one_who_may_not_list() {
    let bucket = Bucket::new();
    bucket.put("in.csv", "a,b\n1,2\n");
    let proxy = Proxy::start(|request| match request.is("GET", "list-type") {
        true => Action::Answer(refusal(403, "AccessDenied", "")),
        false => Action::Pass,
    });
    bucket.command_at(proxy.port, "cat @/in.csv -o @/out.csv").succeeds();
    assert_eq!(bucket.text("out.csv"), "a,b\n1,2\n");
}

#[test]
fn partitions_are_folders_that_read_back() {
    let bucket = Bucket::new();
    bucket.put("in.csv", "k,n\nb,1\na/é %,2\n,3\nb,4\n");
    bucket.put("out/", "");
    bucket.command("cat @/in.csv --partition-by k -o @/out --memory 32M").succeeds();
    assert_eq!(bucket.text("out/k=b/part-00000.csv"), "n\n1\n4\n");
    assert_eq!(bucket.text("out/_SUCCESS"), "");
    let back = bucket.command("select k,n @/out then sort --by n").succeeds();
    assert_eq!(back, bucket.text("in.csv"));
}

#[test]
fn a_folder_that_fails_is_deleted() {
    let bucket = Bucket::new();
    bucket.put("in.csv", "k,n\na,1\nb,2\nc,3\n");
    for last in ["=c/", "_SUCCESS"] {
        let proxy =
            Proxy::start(move |request| match request.line.replace("%3D", "=").contains(last) {
                true if request.is("PUT", "") => Action::Answer(refusal(403, "AccessDenied", "")),
                _ => Action::Pass,
            });
        let words = "cat @/in.csv --partition-by k -o @/out --threads 1";
        bucket.command_at(proxy.port, words).fails("access is denied");
        assert!(proxy.count("PUT", "part-00000") == 3);
        assert_eq!(bucket.keys(), ["in.csv"]);
    }
}

#[test]
#[cfg(unix)]
fn a_signal_takes_back_all_that_was_written() {
    use std::os::unix::process::ExitStatusExt;

    let bucket = Bucket::new();
    bucket.put("in.csv", table(6));
    for (objects, output) in [(1, "-o @/out.csv"), (2, "--partition-by 'id > 9 as big' -o @/out")] {
        let (tell, told) = std::sync::mpsc::channel();
        let proxy = Proxy::start(move |request| match request.is("PUT", "partNumber=2") {
            true => tell.send(()).map_or(Action::Close, |()| Action::Hang),
            false => Action::Pass,
        });
        let words = format!("cat @/in.csv {output} --threads 1");
        let mut job = bucket.command_at(proxy.port, &words).spawn().unwrap();
        told.recv_timeout(std::time::Duration::from_secs(60)).unwrap();
        assert_eq!(bucket.uploads().len(), 1);
        assert_eq!(bucket.keys().len(), objects);
        // SAFETY: the call takes no pointer, and the child has not been waited for.
        unsafe { libc::kill(job.id() as libc::pid_t, libc::SIGTERM) };
        assert_eq!(job.wait().unwrap().signal(), Some(libc::SIGTERM));
        assert!(bucket.uploads().is_empty());
        assert_eq!(bucket.keys(), ["in.csv"]);
    }
}

#[cfg(feature = "parquet")]
#[test]
fn parquet_is_written_and_only_the_needed_folders_are_read() {
    let (bucket, proxy, text) = (Bucket::new(), Proxy::start(|_| Action::Pass), table(3));
    bucket.put("in.csv", &text);
    bucket.command("cat @/in.csv -o @/all.parquet --memory 32M").succeeds();
    assert!(bucket.command("cat @/all.parquet --to csv --memory 32M").succeeds() == text);

    bucket.command("put 'id % 3 as k' @/all.parquet --partition-by k -o @/parts").succeeds();
    let words = "filter 'k == 1' @/parts then group --agg 'count, max(id)' --to lines";
    assert_eq!(bucket.command_at(proxy.port, words).succeeds(), "1024\t3070\n");
    assert_eq!((proxy.count("GET", "2/part-"), proxy.count("GET", "1/part-").min(1)), (0, 1));
}
