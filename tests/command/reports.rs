//! `--stats`, `--stats-json` and `--explain`.

use serde_json::{Value, json};

use crate::shell::{Shell, lines};

fn shell() -> Shell {
    let rows = lines(0..4000, |n| format!("key-{},{n}", n % 1000));
    Shell::with(&[("t.csv", &format!("k,v\n{rows}ragged\n")), ("r.csv", "k,w\nkey-1,x\n")])
}

const CHAIN: &str =
    "filter 'v < 3000' t.csv then group --by k then join r.csv --on k --anti --on-error skip";

fn number(figures: &Value, name: &str) -> f64 {
    figures[name].as_f64().unwrap_or_else(|| panic!("no {name} in {figures}"))
}

#[test]
#[cfg(unix)]
fn the_figures_say_where_only_one_worker_could_be() {
    let sh = shell();
    for (line, idle) in [("sort t.csv", &["turns"][..]), ("sample t.csv --fraction 1", &["ranges"])]
    {
        let (_, job) = sh.measure(&format!("{line} --on-error skip"));
        let names = ["input", "ranges", "turns", "output", "between_stages"];
        let seconds = names.map(|name| number(&job["serial_seconds"], name));
        assert_eq!(seconds.map(|it| it == 0.0), names.map(|name| idle.contains(&name)), "{line}");
        assert!(seconds.iter().sum::<f64>() < number(&job, "cpu_seconds"));
    }
}

#[test]
fn the_figures_count_each_step() {
    let sh = shell();
    let (_, job) = sh.measure(CHAIN);
    let steps = job["steps"].as_array().unwrap();
    let rows = |it: &Value| json!([it["verb"], it["rows_in"], it["rows_out"], it["rows_skipped"]]);
    assert_eq!(
        steps.iter().chain([&job]).map(rows).collect::<Value>(),
        json!([
            ["filter", 4000, 3000, 1],
            ["group", 3000, 1000, 0],
            ["join", 1001, 999, 0],
            [null, 4001, 999, 1]
        ])
    );
    assert_eq!(job["bytes_in"], sh.read("t.csv").len() + sh.read("r.csv").len());
    for figures in steps.iter().chain([&job]) {
        for name in ["runs", "spilled_bytes", "spilled_raw_bytes", "merge_passes"] {
            assert_eq!(number(figures, name), 0.0, "{name}");
        }
        assert!(number(figures, "seconds") > 0.0);
        assert!(number(figures, "peak_rss_bytes") > 0.0 || !cfg!(unix));
    }
}

#[test]
fn spills_are_put_down_to_their_steps() {
    let sh = shell();
    let (_, job) = sh.measure(&format!("{CHAIN} --spill-threshold 4K"));
    for name in ["runs", "spilled_bytes", "spilled_raw_bytes", "merge_passes"] {
        let [filter, group, join] = [0, 1, 2].map(|step| number(&job["steps"][step], name));
        assert!(filter == 0.0 && group > 0.0 && join > 0.0, "{name} in {job}");
        assert_eq!(group + join, number(&job, name), "{name}");
    }
}

#[test]
fn runs_are_compressed_unless_told_otherwise() {
    let sh = Shell::with(&[("t.txt", &lines(0..4000, |n| format!("{n} {}", "word ".repeat(20))))]);
    let ratio = |flags: &str| {
        let (_, job) = sh.measure(&format!("sort t.txt --spill-threshold 64K {flags}"));
        number(&job, "spilled_bytes") / number(&job, "spilled_raw_bytes")
    };
    assert!(ratio("") < 0.5 && ratio("--compress 3") < 0.5 && ratio("--compress -5") < 0.5);
    assert!(ratio("--compress none") >= 1.0);
}

#[test]
fn stats_go_to_standard_error() {
    let words = ["filter", "group", "total", "4,000", "bad rows skipped: 1", "spilled"];
    shell().notes(&format!("{CHAIN} then head -n 1 --stats"), "k,count\nkey-0,3\n", &words);
}

#[test]
fn explain_prints_the_plan_and_does_nothing() {
    let sh = shell();
    let plan = sh
        .ok("filter 'v > 1' t.csv then join r.csv --on k --left then sort --by v then head -n 3 \
         -o out.tsv --rejects bad.csv --stats-json stats.json --explain");
    let parts: Vec<&str> = plan.lines().filter_map(|line| line.split(' ').next()).collect();
    assert_eq!(parts, ["memory", "read", "filter", "read", "join", "sort", "head", "write"]);
    for words in ["t.csv", "left on k", "top-k", "k, v, w as tsv to out.tsv"] {
        assert!(plan.contains(words), "no {words:?} in {plan}");
    }
    assert_eq!(sh.list(), ["r.csv", "t.csv"]);
    sh.refuses("sort t.csv --by nothing --explain", &["nothing"]);
}

#[test]
fn explain_keeps_the_case_of_names() {
    let plan = shell().ok("join r.csv r.csv --on K --explain");
    assert!(plan.contains("inner on K"), "{plan}");
}
