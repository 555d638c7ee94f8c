//! Each step gives the rows of one machine.

use std::fs;

use super::bridge::{drive, drive_with, run_task};
use super::{agrees, compare, parts};
use crate::shell::{Shell, lines};

/// The sample of events makes about five tasks of this size.
const TASK: u64 = 30_000;

fn all_agree(lines: &[&str]) {
    let sh = Shell::with_samples("");
    lines.iter().for_each(|line| drop(agrees(&sh, line, TASK)));
}

#[test]
fn steps_on_single_rows() {
    all_agree(&[
        "filter 'status >= 400' events.csv then put 'bytes / ms as rate' then drop url",
        "split url events.csv --on / then rename url=word then unpivot --keep user",
        "select 'user, req.url, file()' requests.jsonl --to csv",
    ]);
}

#[test]
fn groupings() {
    all_agree(&[
        "group events.csv --by user --agg 'count, first(url), last(ms), list(status), max(time)'",
        "group events.csv --by status --agg 'median(ms), count_distinct(url), mode(user)'",
        "group events.csv --agg 'count, p99(bytes), stddev(ms), arg_max(user, ms)'",
        "filter 'ms < 0' events.csv then group --agg 'count, sum(ms)'",
        "freq access.log --by path -n 20 --percent",
        "distinct events.csv --by user",
        "distinct events.csv --by url --keep-order --spill-threshold 4K -j 3",
        "pivot events.csv --by user --on status --agg 'sum(bytes)' then sort --by `404`:desc",
        "summary events.csv",
    ]);
}

#[test]
fn sorts_and_windows() {
    all_agree(&[
        "sort events.csv --by status",
        "sort events.csv --by bytes:desc,user --spill-threshold 4K -j 2",
        "sort access.log --unique",
        "window events.csv --by user --order time --add 'lag(ms), running_sum(bytes), first(url)'",
        "window events.csv --by status --add 'rank(), count' --order ms --keep-order",
        "window events.csv --add 'row_number(), lead(user, 700)'",
        "head events.csv -n 2 --by user",
        "sort events.csv --by ms:desc then head -n 3 --by status",
    ]);
}

#[test]
fn joins() {
    all_agree(&[
        "join events.csv users.csv --on user",
        "join events.csv users.csv --on user --full --keep-order",
        "join events.csv users.csv --on user --left --keep-order",
        "join events.csv users.csv --on user --anti --keep-order --spill-threshold 4K",
        "join events.csv users.csv --on user then filter 'ms > 50' then group --by plan",
        "join users.csv events.csv --on user then join users-later.csv --on user then freq --by plan",
        "join events.csv requests.jsonl --on user --asof time --left --keep-order",
        "diff events.csv events.csv --on user then group",
    ]);
    agrees(&Shell::with_samples(""), "diff users.csv users-later.csv --on user", 3000);
}

#[test]
fn head_counts_over_all_tasks() {
    all_agree(&[
        "head events.csv -n 1100",
        "filter 'status == 404' events.csv then head -n 50 then group --by user",
        "head events.csv -n 1500 then filter 'ms > 20' then head -n 500",
        "sort events.csv --by user then head -n 1300 then sort --by ms",
        "distinct events.csv --by url --keep-order then head -n 700",
    ]);
    let sh = Shell::with_samples("");
    for line in ["head events.csv -n 0", "head events.csv -n 0 then group", "head events.csv"] {
        assert!(compare(&sh, line, 1000).1["tasks"].as_u64().unwrap() <= 3, "{line}");
    }
}

#[test]
fn a_sample_runs_as_one_task_and_the_plan_says_so() {
    let (sh, line) = (Shell::with_samples(""), "sample events.csv -n 1500 then sort --by user");
    agrees(&sh, line, TASK);
    agrees(&sh, "sort events.csv --by ms then sample --fraction 0.5 --seed 7", TASK);
    let plan = drive(&sh, &format!("{line} --explain"), TASK).quietly(line);
    let placements: Vec<&str> = plan.lines().filter(|it| it.starts_with(' ')).collect();
    assert!(
        matches!(placements[..], [_, sample, sort, _]
        if sample.contains("one task") && sort.contains("spread")),
        "{plan}"
    );
}

#[test]
fn a_hot_key_is_sorted_by_many_tasks() {
    let rows = lines(0..30_000, |n| format!("{},{n}", if n % 50 == 0 { n % 7 } else { 3 }));
    let sh = Shell::with(&[("in.csv", &format!("k,n\n{rows}"))]);
    agrees(&sh, "sort in.csv --by k", 20_000);
    drive(&sh, "sort in.csv --by k -o out", 20_000).quietly("sort");
    let largest = parts(&sh, "out").iter().map(|part| part.lines().count()).max();
    assert!(largest < Some(30_000 / 5), "{largest:?}");
}

#[test]
fn many_small_tasks_do_not_each_read_every_file() {
    let sh = Shell::with_samples("");
    for line in ["sort events.csv --by user", "join events.csv users.csv --on user --keep-order"] {
        agrees(&sh, line, 1500);
    }
    let (line, mut tasks, mut files) = ("sort events.csv --by user -o out", 0, 0);
    let outcome = drive_with(&sh, line, 1500, |task| {
        (tasks, files) = (tasks + 1, files + task.to_string().matches(".run").count());
        run_task(&sh, line, task)
    });
    outcome.quietly(line);
    assert!(parts(&sh, "out").len() > 80 && files < 2 * tasks, "{tasks} tasks read {files} files");
}

#[test]
fn the_name_of_the_folder_chooses_the_format() {
    let sh = Shell::with_samples("");
    let jobs = [
        "cat events.csv",
        "sort events.csv --by user",
        "select 'user, if(time > \"2025-03-07\", 0.5, ms) as mixed' events.csv then distinct",
    ];
    for (job, name) in jobs.into_iter().flat_map(|it| [(it, "o.parquet"), (it, "o.jsonl.gz")]) {
        drive(&sh, &format!("{job} -o {name}/"), TASK).quietly(job);
        assert!(sh.path(name).join(name.replacen('o', "part-00001", 1)).exists(), "{job}");
        sh.ok(&format!("{job} -o one-{name}"));
        // Parts with other types than one file has would print their numbers otherwise.
        assert_eq!(sh.ok(&format!("cat {name}")), sh.ok(&format!("cat one-{name}")), "{job}");
        fs::remove_dir_all(sh.path(name)).unwrap();
    }
}

#[test]
fn keys_get_their_folders() {
    let sh = Shell::with_samples("");
    for format in ["csv", "parquet"] {
        let job = format!("cat events.csv --partition-by status --to {format}");
        drive(&sh, &format!("{job} -o many/"), TASK).quietly(&job);
        sh.ok(&format!("{job} -o one"));
        let read = |folder| sh.ok(&format!("select 'status, user, time' {folder} --to csv"));
        assert_eq!(read("many"), read("one"));
        ["many", "one"].iter().for_each(|folder| fs::remove_dir_all(sh.path(folder)).unwrap());
    }
}
