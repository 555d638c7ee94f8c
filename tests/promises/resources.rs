//! Many runs, files, threads and steps, costly compression, and a reader that lags.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::time::Duration;

use crate::lab::Lab;
use crate::model::{Row, Verb, own_key, rows, rows_of_len, scramble};
use crate::{MIB, formats, input_len, scaled, some};

#[test]
fn tens_of_thousands_of_runs_merge_in_little_more_disk_than_they_take() {
    let left = rows_of_len(scaled(10 * MIB, input_len()), own_key);
    let lab = Lab::with(&left);
    let input = fs::metadata(lab.path("left.csv")).unwrap().len();
    for verb in some(3, [Verb::Sort, Verb::Group, Verb::Distinct]) {
        for kib in some(2, [4, 256]) {
            let flags = format!("--spill-threshold {kib}K --compress none");
            let done = lab.check_verb(verb, &flags, &left, &[]);
            assert!(done.figure("runs") >= input / (kib << 10));
            assert!(done.figure("merge_passes") > 1);
            // Without compression, each run takes the whole blocks of one table.
            let first_pass = done.figure("runs") * (kib << 10);
            let share = done.peak_disk as f64 / first_pass as f64;
            println!(
                "  {} runs, and at most {share:.2} times the first pass on disk",
                done.figure("runs")
            );
            assert!(share < 1.5);
        }
    }
}

#[test]
#[cfg(unix)]
fn two_thousand_files_need_few_descriptors() {
    let (left, lab) = (rows_of_len(scaled(4 * MIB, input_len()), own_key), Lab::new());
    fs::create_dir(lab.path("parts")).unwrap();
    for part in 0..2000 {
        let name = format!("parts/{part:04}.csv");
        lab.write(&name, &left[part * left.len() / 2000..(part + 1) * left.len() / 2000]);
        if part % 2 == 0 {
            let packed = zstd::encode_all(File::open(lab.path(&name)).unwrap(), 1).unwrap();
            fs::write(lab.path(&name), packed).unwrap();
        }
    }
    lab.start_under("-n 64", "sort parts --by k --threads 64 -o out/rows.csv").succeeds();
    formats::check(&lab.path("out/rows.csv"), "csv", &Row::HEADER, Verb::Sort.answer(&left, &[]));
}

#[test]
fn sixty_four_threads_compress_at_the_highest_levels() {
    let mut left = rows(own_key);
    // Noise would take these levels minutes, and their memory does not depend on the data.
    left.iter_mut().for_each(|row| row.v = "x".repeat(row.v.len()));
    let lab = Lab::with(&left);
    for (verb, level) in some(3, [(Verb::Group, 12), (Verb::Sort, 9), (Verb::Distinct, 19)]) {
        lab.check_verb(verb, &format!("--threads 64 --compress {level}"), &left, &[]);
    }
}

#[test]
fn sixty_four_threads_compress_the_output() {
    let left = rows(own_key);
    let lab = Lab::with(&left);
    for name in some(2, ["out/rows.zst", "out/rows.gz"]) {
        let answer = Verb::Sort.answer(&left, &[]);
        lab.check_as("sort left.csv --by k --threads 64", ("csv", name), &Row::HEADER, answer);
    }
}

#[test]
fn sixty_four_threads_fill_the_caches_of_regular_expressions() {
    let noise = |n| (0..30).map(|word| format!("{:032b}", scramble(30 * n + word))).collect();
    let row = |n| Row { k: own_key(n), v: noise(n), n };
    let left: Vec<Row> = (0..scaled(1000, 60_000)).map(row).collect();
    // None matches, and each has more states than its cache holds.
    let tests: Vec<String> = (13..19).map(|bits| format!("(v!~'1[01]{{{bits}}}[^01]')")).collect();
    let line = format!("filter {} left.csv then sort --by k --threads 64", tests.join("and"));
    Lab::with(&left).check(&line, &Row::HEADER, Verb::Sort.answer(&left, &[]));
}

#[test]
fn a_zstd_window_that_does_not_fit_names_the_memory_that_does() {
    let left = rows_of_len(scaled(MIB, input_len()), own_key);
    let lab = Lab::with(&left);
    let mut packed =
        zstd::Encoder::new(File::create(lab.path("left.csv.zst")).unwrap(), 1).unwrap();
    packed.window_log(25).unwrap();
    std::io::copy(&mut File::open(lab.path("left.csv")).unwrap(), &mut packed).unwrap();
    packed.finish().unwrap();

    let line = "sort left.csv.zst --by k";
    let said = lab.start(line).fails(&["left.csv.zst", "window of 32 MiB", "--memory"]);
    let enough = said.split(' ').skip_while(|&word| word != "--memory").nth(1).unwrap();
    lab.check(&format!("{line} --memory {enough}"), &Row::HEADER, Verb::Sort.answer(&left, &[]));
}

#[test]
fn a_slow_reader_holds_the_job_back() {
    let left = rows(own_key);
    let lab = Lab::with(&left);
    for verb in some(2, [Verb::Sort, Verb::Sample]) {
        let line = if verb == Verb::Sort { "sort left.csv --by k" } else { "cat left.csv" };
        let mut job = lab.start(&format!("{line} --threads 64"));
        let (mut pipe, mut copy) =
            (job.child.stdout.take().unwrap(), File::create(lab.path("out/rows")).unwrap());
        let mut buffer = vec![0; 64 << 10];
        for turn in 0.. {
            let len @ 1.. = pipe.read(&mut buffer).unwrap() else { break };
            copy.write_all(&buffer[..len]).unwrap();
            if turn % 1000 == 0 {
                std::thread::sleep(Duration::from_millis(500));
            }
        }
        job.succeeds();
        formats::check(&lab.path("out/rows"), "csv", &Row::HEADER, verb.answer(&left, &[]));
    }
}

#[test]
fn five_steps_spill_one_after_another() {
    let left = rows(own_key);
    let lab = Lab::with(&left);
    let line = "sort left.csv --by v then distinct --by n then join left.csv --on k --left \
        then group --by n,k --agg max(v_right) then sort --by k then select k,max_v_right,n";
    let done = lab.check(line, &["k", "max_v_right", "n"], Verb::Sort.answer(&left, &[]));
    for step in &done.stats["steps"].as_array().unwrap()[..5] {
        assert!(step["spilled_bytes"].as_u64().unwrap() > 0, "{step}");
    }
}
