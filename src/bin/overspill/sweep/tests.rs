use super::results::{Outcome, Results};
use super::setting::{Factor, Setting, spell};
use super::trial::Trial;
use super::*;
use crate::args::Limit;

pub fn setting(mebibytes: u64) -> Setting {
    Setting { memory: Size(mebibytes << 20), threshold: Limit::None, compression: None, threads: 2 }
}

pub fn trial(seconds: f64, spilled_mebibytes: u64) -> Trial {
    let phases = vec![("scan".to_owned(), seconds * 0.75), ("merge".to_owned(), seconds * 0.25)];
    let (peak_rss, disk_reads) = (Some(30 << 20), Some(0));
    let spilled_bytes = spilled_mebibytes << 20;
    Trial { seconds, spilled_bytes, peak_rss, disk_reads, phases, ..Trial::default() }
}

pub fn outcome(
    setting: Setting,
    trials: impl IntoIterator<Item = Result<Trial, String>>,
) -> Outcome {
    let mut outcome = Outcome::new(setting);
    trials.into_iter().for_each(|trial| outcome.record(trial));
    outcome
}

/// Each row is a budget, the times of its trials, and what they spilled.
pub fn results(rows: &[(u64, &[f64], u64)]) -> Results {
    let outcomes = rows.iter().map(|&(memory, times, spilled)| {
        outcome(setting(memory), times.iter().map(|&time| Ok(trial(time, spilled))))
    });
    Results(outcomes.collect())
}

pub fn advice(results: &Results) -> String {
    Advice::new(results).unwrap().text()
}

#[test]
fn advice_names_the_smallest_budgets_by_their_medians() {
    let results = results(&[
        (32, &[8.0, 7.9, 8.1], 500),
        (64, &[4.4, 4.41, 4.5], 400),
        (128, &[9.0, 4.39, 4.3], 300),
        (256, &[4.3, 4.3, 4.3], 0),
        (1024, &[4.1, 3.9, 4.0], 0),
    ]);
    let advice = advice(&results);
    assert_eq!(
        advice.lines().take(3).collect::<Vec<_>>(),
        [
            "The smallest budget within 10% of the best time, 4.00 s, is --memory 128M (4.39 s).",
            "The smallest budget that does not spill is --memory 256M (4.30 s).",
            "At 32M the job spills 500 MiB and takes 1.86 times as long as in memory.",
        ]
    );
    assert!(!advice.contains("noise") && !advice.contains("passed the budget"), "{advice}");
}

#[test]
fn advice_gives_the_other_flags_of_the_fastest_setting_at_a_budget() {
    let at = |threads, time| outcome(Setting { threads, ..setting(32) }, [Ok(trial(time, 9))]);
    let failed = outcome(setting(16), [Ok(trial(0.1, 0)), Err("too small".to_owned())]);
    let advice = advice(&Results(vec![failed, at(1, 2.1), at(2, 2.0)]));
    assert!(advice.contains("is --memory 32M --threads 2 (2.00 s)"), "{advice}");
    assert!(advice.contains("Every setting spilled. Try a larger --memory"), "{advice}");
}

#[test]
fn advice_says_how_far_to_trust_the_figures() {
    let noisy = advice(&results(&[(32, &[1.0, 1.5], 9), (64, &[0.9, 1.1], 0)]));
    assert!(noisy.contains("The differences in time are within the noise"), "{noisy}");
    assert!(noisy.contains("Spills stayed in the page cache"), "{noisy}");

    let once = advice(&results(&[(16, &[1.0], 0), (64, &[2.0], 0)]));
    assert!(once.contains("the noise is unknown") && once.contains("No setting spilled"), "{once}");
    assert!(once.contains("Peak RSS passed the budget at 16M: 30 MiB"), "{once}");
    assert!(!once.contains("page cache"), "{once}");

    for disk_reads in [Some(9 << 20), None] {
        let trial = Trial { disk_reads, ..trial(1.0, 9) };
        assert!(!advice(&Results(vec![outcome(setting(32), [Ok(trial)])])).contains("page cache"));
    }
}

#[test]
fn any_trial_with_other_output_is_found() {
    let mut results = results(&[(32, &[1.0, 2.0], 0), (64, &[1.0], 0)]);
    assert_eq!(results.disagreement(), None);
    results.0[1].record(Ok(Trial { output: (0, 7), ..trial(3.0, 0) }));
    assert_eq!(results.disagreement().unwrap(), "32M and 64M gave different output");
}

#[test]
fn a_ladder_climbs_until_spilling_stops_and_repeats_take_turns() {
    let climb = |top: u64, run: fn(u64) -> Result<Trial, String>| {
        let (mut order, top) = (Vec::new(), Size(top << 20));
        runner::measure(
            Schedule::Doubling { first: setting(32), top },
            2,
            &ProgressBar::hidden(),
            |it| {
                order.push(it.memory.0 >> 20);
                run(it.memory.0 >> 20)
            },
        );
        order.split_off(1)
    };
    let fits_in_128 = |memory| match memory {
        32 => Err("a long record; use --memory 64M or more".to_owned()),
        _ => Ok(trial(1.0, 128u64.saturating_sub(memory))),
    };
    assert_eq!(climb(4096, fits_in_128), [32, 64, 128, 64, 128]);
    assert_eq!(climb(100, |_| Ok(trial(1.0, 5))), [32, 64, 32, 64]);
    assert_eq!(climb(4096, |_| Err("there is no such file".to_owned())), [32]);
}

#[test]
fn records_are_exact_and_a_failure_is_a_row() {
    let mut results = results(&[(32, &[1.0, 2.0], 1)]);
    results.0.push(outcome(setting(16), [Err("too small, \"sorry\"".to_owned())]));
    let text = String::from_utf8(table::records(&results, OutputFormat::Jsonl)).unwrap();
    let rows: Vec<serde_json::Value> = text.lines().map(|it| it.parse().unwrap()).collect();
    assert_eq!(rows[0]["memory_bytes"], 32 << 20);
    assert_eq!(rows[0]["seconds"], 1.5);
    assert_eq!(rows[0]["phase_merge_seconds"], 0.25);
    assert!(rows[0]["failure"].is_null() && rows[1]["seconds"].is_null());
    assert_eq!(rows[1]["failure"], "too small, \"sorry\"");
}

#[test]
fn the_summary_fits_80_columns_even_with_a_failure() {
    let mut results = results(&[(32, &[0.125, 0.25, 0.5], 1)]);
    results.0.push(outcome(setting(16), [Err("too small".to_owned())]));
    let expected = "\
memory  seconds  range        CPU s  RSS MiB  runs  passes  spilled MiB  raw MiB
------  -------  -----------  -----  -------  ----  ------  -----------  -------
32M       0.250  0.125–0.500            30.0     0       0          1.0      0.0
16M              failed

16M failed: too small
";
    assert_eq!(String::from_utf8(SummaryTable::new(&results).aligned(Some(80))).unwrap(), expected);
}

#[test]
fn names_stay_text_in_the_page_and_the_chart() {
    let name = "</title><script>'\"&\u{1b}";
    let phases = vec![(name.to_owned(), 1.0)];
    let results = Results(vec![
        outcome(setting(16), [Err(name.to_owned())]),
        outcome(setting(32), [Ok(Trial { phases, ..trial(1.0, 5) })]),
    ]);
    let advice = Advice::new(&results).unwrap();
    let facts = [("Command", name.to_owned())];
    let report = SweepReport { results: &results, advice: &advice, job: name, facts: &facts };
    let escaped = r"&lt;/title&gt;&lt;script&gt;&#39;&quot;&amp;\u{1b}";
    // The page has it in the title, the heading, the legend, a bar, the table and the facts.
    for (document, places) in [(report.page(), 6), (report.chart(), 1)] {
        assert_eq!(document.matches(escaped).count(), places);
        for unwanted in ["<script", "\u{1b}", "NaN", "src=", "href=", "url("] {
            assert!(!document.contains(unwanted), "{unwanted}");
        }
    }
}

#[test]
fn a_size_is_passed_on_exactly() {
    for text in ["32M", "1536M", "2G", "4K", "500MB", "4097B"] {
        assert_eq!(spell(text.parse().unwrap()), text);
    }
    assert_eq!(setting(32).flags(&Factor::ALL[..2]), [("--memory", "32M".to_owned())]);
}

fn words(line: &str) -> Vec<OsString> {
    line.split(' ').map(OsString::from).collect()
}

#[test]
fn a_trial_overrides_the_jobs_resources_and_files() {
    for line in [
        "-m 1G group a.csv -o own.csv.gz --rejects own.txt --spill-threshold 4K then head -j 9",
        "sort -qoown.csv.gz --rejects=own.txt --stats-json own.json -- -a.csv",
        "split k a.csv --rejects own.txt --output own.csv.gz --on --",
    ] {
        let own = job::own_flags(&words(line)).unwrap();
        let job = MeasuredJob::new(words(line), &own, Path::new("scratch"));
        let flags = job::own_flags(&job.words_at(&setting(64))).unwrap();
        for path in [flags.output(), flags.rejects.as_deref(), flags.stats_json.as_deref()] {
            assert!(path.unwrap().starts_with("scratch"), "{line}");
        }
        assert!(flags.output().unwrap().to_string_lossy().ends_with(".csv.gz"));
        let resources = flags.resources;
        assert_eq!((resources.memory(), resources.threads.unwrap().get()), (Size(64 << 20), 2));
        assert!(resources.spill_threshold.is_none_or(|it| it >= Size(64 << 20)));
    }
}

#[test]
fn a_job_that_cannot_be_repeated_is_refused() {
    for (line, reason) in [
        ("group --by k", "standard input"),
        ("join a.csv - --on k", "standard input"),
        #[cfg(unix)]
        ("sort /dev/null", "/dev/null is not a file"),
        ("sort a.csv --explain", "--explain"),
        ("demo", "a job that reads rows"),
        ("group a.csv --nonsense", "--nonsense"),
    ] {
        let error = job::own_flags(&words(line)).unwrap_err();
        assert!(error.kind() == ErrorKind::Usage && error.to_string().contains(reason), "{error}");
    }
}
