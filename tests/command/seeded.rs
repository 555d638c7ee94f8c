//! Seeded tables, and the strategies that a job on them is run under.
//!
//! The jobs run in this process, where a budget and a chunk can be smaller than the command allows.

use std::sync::Arc;

use overspill::formats::read::ReadOptions;
use overspill::table::{Destination, Job, Monitor, Plan, Purpose, Report, Source, Step};
use overspill_spill::{Config, Engine, Folder};
use serde_json::Value;

use crate::oracle::{Random, Row};
use crate::shell::Shell;

/// A key of two parts, a whole number, and a text that no other row has.
pub const COLUMNS: [&str; 4] = ["a", "b", "n", "id"];

const PLAIN: &[&str] =
    &["", "0", "-0", "010", "10", "1e1", "9", "-2.5", "NaN", "a", "ab", "é", "東"];
const AWKWARD: &[&str] = &["a,b", "\"", "x\"y\"", "l1\nl2", "\r\n", "\",\n\"", "a\0", "a\\", "a "];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Encoding {
    PlainCsv,
    QuotedCsv,
    Jsonl,
}

#[derive(Clone, Copy, Debug)]
pub struct Strategy {
    pub memory: usize,
    pub threads: usize,
    pub spill_threshold: Option<usize>,
}

pub const NO_SPILL: Strategy = Strategy { memory: 64 << 20, threads: 1, spill_threshold: None };
const ONE_PASS: Strategy = Strategy { spill_threshold: Some(4 << 10), ..NO_SPILL };
const MANY_PASSES: Strategy =
    Strategy { memory: 3584 << 10, spill_threshold: Some(256), threads: 1 };
pub const PARALLEL: Strategy = Strategy { threads: 4, ..ONE_PASS };
pub const STRATEGIES: [Strategy; 5] =
    [NO_SPILL, Strategy { threads: 3, ..NO_SPILL }, ONE_PASS, PARALLEL, MANY_PASSES];

/// Two tables, in memory and in files.
pub struct Case {
    pub shell: Shell,
    pub seed: u64,
    pub encoding: Encoding,
    pub chunk_len: usize,
    pub left: Vec<Row>,
    pub right: Vec<Row>,
}

/// A case in each encoding with enough rows to spill, and some with next to none.
pub fn cases(first_seed: u64) -> impl Iterator<Item = Case> {
    let encodings = [Encoding::PlainCsv, Encoding::QuotedCsv, Encoding::Jsonl];
    let shapes = [900, 7].into_iter().flat_map(move |rows| encodings.map(|it| (rows, it)));
    shapes.zip(first_seed..).map(|((rows, encoding), seed)| Case::new(seed, rows, encoding))
}

impl Case {
    pub fn new(seed: u64, rows: usize, encoding: Encoding) -> Case {
        let mut random = Random(seed);
        let words = if encoding == Encoding::PlainCsv { PLAIN } else { &[PLAIN, AWKWARD].concat() };
        let mut row = |id: usize| {
            let a = match random.below(8) {
                _ if rows < 100 => random.pick(words).into(),
                0 => random.pick(words).into(),
                1..4 => (random.below(rows) as f64 / 4.0 - 50.0).to_string(),
                _ => format!("https://example.com/a/long/shared/prefix/{}", random.below(rows / 2)),
            };
            let n = random.below(41).checked_sub(4).map(|n| (n as i64 - 9).to_string());
            let id = format!("r{id}_{}", random.pick(words));
            vec![a, random.pick(&words[..3]).into(), n.unwrap_or_default(), id]
        };
        let (left, right) = ((0..rows).map(&mut row).collect(), (0..rows / 2).map(row).collect());
        let chunk_len = 200 + random.below(3000);
        let case = Case { shell: Shell::with(&[]), seed, encoding, chunk_len, left, right };
        case.save("left", &case.left);
        case.save("right", &case.right);
        case
    }

    pub fn source(&self, name: &str) -> Source {
        let extension = if self.encoding == Encoding::Jsonl { "jsonl" } else { "csv" };
        let options = ReadOptions { chunk_len: Some(self.chunk_len), ..ReadOptions::default() };
        Source { paths: vec![self.shell.path(&format!("{name}.{extension}"))], options }
    }

    pub fn save(&self, name: &str, rows: &[Row]) {
        let path = &self.source(name).paths[0];
        if self.encoding == Encoding::Jsonl {
            let member = |(name, text): (&&str, &String)| match text.parse::<i64>() {
                Ok(number) if *name == "n" => format!("\"n\":{number}"),
                _ => format!("\"{name}\":{}", Value::from(&**text)),
            };
            let members = |row| COLUMNS.iter().zip(row).map(member).collect::<Vec<_>>().join(",");
            let lines: String = rows.iter().map(|row| format!("{{{}}}\n", members(row))).collect();
            return std::fs::write(path, lines).unwrap();
        }
        let mut writer = csv::Writer::from_path(path).unwrap();
        writer.write_record(COLUMNS).unwrap();
        rows.iter().for_each(|row| writer.write_record(row).unwrap());
    }

    /// The rows that `steps` make of the left table, and the merge passes that they took.
    pub fn run(&self, steps: &[Step], strategy: Strategy) -> (Vec<Row>, u64) {
        let path = self.shell.path("out.csv");
        let job = Job {
            source: self.source("left"),
            steps: steps.to_vec(),
            destination: Destination { path: Some(path.clone()), ..Destination::default() },
            ..Job::default()
        };
        let report = self.run_job(&job, strategy);
        let rows = csv::Reader::from_path(path).unwrap().into_deserialize().map(Result::unwrap);
        (rows.collect(), report.total.merge_passes)
    }

    pub fn run_job(&self, job: &Job, strategy: Strategy) -> Report {
        let Strategy { memory, threads, spill_threshold } = strategy;
        let defaults = Config::new(memory, Arc::new(Folder(self.shell.path(""))));
        let config = Config { threads, spill_threshold, record_limit: 4 << 10, ..defaults };
        let monitor = Monitor::new(&Engine::new(config));
        let plan = Plan::new(job, Purpose::Run, &monitor, Arc::new(|_, _: &str| ()));
        let outcome = plan.and_then(|plan| plan.run(&|| ()));
        outcome.unwrap_or_else(|e| panic!("{e}: {:?} {strategy:?}", job.steps))
    }

    #[track_caller]
    pub fn check_under(&self, strategy: Strategy, steps: &[Step], expected: &[Row]) {
        let (rows, _) = self.run(steps, strategy);
        let Case { seed, encoding, chunk_len, .. } = self;
        for n in 0..rows.len().max(expected.len()) {
            assert_eq!(
                rows.get(n),
                expected.get(n),
                "row {n}, seed {seed}, {encoding:?}, chunks of {chunk_len}, {strategy:?}, {steps:?}"
            );
        }
    }

    #[track_caller]
    pub fn check(&self, steps: &[Step], expected: &[Row]) {
        for strategy in STRATEGIES {
            self.check_under(strategy, steps, expected);
        }
    }
}

pub fn sort_by(keys: &str, reverse: bool, unique: bool) -> Step {
    Step::Sort { by: Some(keys.into()), reverse, unique }
}
