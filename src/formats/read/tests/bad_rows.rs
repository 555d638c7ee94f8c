use super::*;

/// Row `n` starts at line `2n + 2`. Every 100th is ragged, and the one after it is poison.
fn faulty_table() -> String {
    let row = |n| match n % 100 {
        50 => format!("\"{n}\n\"\r\n"),
        51 => format!("\"{n}\n\",poison\n"),
        _ => format!("\"{n}\n\",ok\n"),
    };
    "a,b\n".to_owned() + &(0..3000).map(row).collect::<String>()
}

#[test]
fn the_first_bad_row_of_a_table_fails_the_job() {
    for chunk_len in [16, 300, 100_000] {
        let job =
            Job { threads: Some(4), ..Job::default() }.with(|o| o.chunk_len = Some(chunk_len));
        let error = job.error("t.csv", faulty_table());
        assert!(
            error.starts_with("t.csv:102: the row has 1 field, but the header has 2"),
            "{error}"
        );
    }
    assert_eq!(
        Job::default().error("t.csv", "a\nfine\npoison\n"),
        "t.csv:3: it is poison; --on-error skip leaves such rows out"
    );
}

#[test]
fn rejects_are_whole_placed_and_in_order_at_any_thread_count() {
    for (threads, chunk_len) in [(1, 100_000), (2, 700), (5, 40)] {
        let job = Job { threads: Some(threads), keep_rejects: true, ..Job::default() };
        let read = job.with(|o| o.chunk_len = Some(chunk_len)).read("t.csv", faulty_table());
        assert_eq!((read.stats.rows, read.stats.skipped), (2940, 60));
        assert!(read.summary.unwrap().starts_with("skipped 60 bad rows, the first at t.csv:102: "));
        let reader = ::csv::Reader::from_reader(read.rejects.as_bytes());
        let rejects =
            reader.into_deserialize::<(String, u64, String, String)>().map(Result::unwrap);
        let rejects: Vec<_> = rejects.map(|(file, line, _, record)| (file, line, record)).collect();
        let expected = (0..3000).filter(|n| matches!(n % 100, 50 | 51)).map(|n| {
            let rest = if n % 100 == 51 { ",poison" } else { "" };
            ("t.csv".to_owned(), 2 * n + 2, format!("\"{n}\n\"{rest}"))
        });
        assert_eq!(rejects, expected.collect::<Vec<_>>());
    }
}

#[test]
fn a_long_rejected_record_is_kept_whole() {
    let long = "x".repeat(700_000);
    let job = Job { keep_rejects: true, ..Job::default().skipping() };
    assert!(
        job.read("t.csv", format!("a,b\n1,2\n{long}\n")).rejects.ends_with(&format!(",{long}\n"))
    );
}

#[test]
fn a_log_fails_if_most_lines_are_bad_unless_skipping_was_asked_for() {
    let job = Job::default().with(|options| options.format = Some(InputFormat::Logfmt));
    assert_eq!(job.read("x", "a=1\nbad\n").stats.skipped, 1);
    assert!(
        job.error("x", "a=1\nbad\nbad\n")
            .starts_with("most lines are bad (2 of 3), the first at x:2: ")
    );
    assert_eq!(job.clone().skipping().read("x", "a=1\nbad\nbad\n").stats.skipped, 2);
    assert!(
        Job { policy: Some(OnError::Fail), ..job }.error("x", "a=1\nbad\n").starts_with("x:2: ")
    );
}

#[test]
fn a_later_stage_follows_the_same_policy() {
    let engine = Engine::new(Config::new(32 << 20, Arc::new(Folder(std::env::temp_dir()))));
    let run = |bad: BadRows| {
        let filter = Arc::new(bad).filter("after sort", 1);
        engine.stage(filter.need(), |worker| {
            let (mut rejects, batch) =
                (filter.rejects(worker, None)?, Batch::new(b"a,poison", &[0, 2, 9], 2, 1));
            rejects.judge(&batch, 0, Error::bad_record("it is poison"))?;
            rejects.end_piece(Ok(()))
        })
    };
    assert!(
        run(BadRows::new(None, None))
            .unwrap_err()
            .for_command()
            .starts_with("after sort: it is poison")
    );
    let rejects = SharedBytes::default();
    run(BadRows::new(Some(OnError::Skip), Some(Box::new(rejects.clone())))).unwrap();
    assert_eq!(
        *rejects.0.lock().unwrap(),
        b"file,line,reason,record\nafter sort,,it is poison,\"a,poison\"\n"
    );
}
