//! Full disks, bad paths, and files that change under a job.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::fs::{FileExt, FileTypeExt, PermissionsExt, symlink};
use std::path::PathBuf;
use std::process::Command;

use crate::lab::{Lab, Running};
use crate::model::{Row, Verb, own_key, rows_of_len};
use crate::{MIB, formats};

pub const EARLIER: &str = "an earlier result\n";

/// A sort of standard input that spills soon.
pub const PIPED_SORT: &str = "sort --by k --from csv --spill-threshold 256K -o out/rows.csv";

/// A lab with `len` bytes of rows, and with an earlier output.
pub fn prepare(len: usize) -> (Lab, Vec<Row>) {
    let left = rows_of_len(len, own_key);
    let lab = Lab::with(&left);
    fs::write(lab.path("out/rows.csv"), EARLIER).unwrap();
    (lab, left)
}

pub fn check_untouched(lab: &Lab) {
    assert_eq!(lab.names_in("out"), ["rows.csv"]);
    assert_eq!(fs::read_to_string(lab.path("out/rows.csv")).unwrap(), EARLIER);
}

/// Gives `job` all of `left.csv` but its end, and returns a file that it then has in `folder`.
pub fn feed_until_written(lab: &Lab, job: &mut Running<'_>, folder: &str) -> PathBuf {
    let mut input = File::open(lab.path("left.csv")).unwrap();
    std::io::copy(&mut input, job.child.stdin.as_mut().unwrap()).unwrap();
    let is_written = |path: &PathBuf| path.metadata().is_ok_and(|file| file.len() > MIB as u64);
    job.until(|job| job.open_files(folder).find(is_written))
}

fn check_sorted(lab: &Lab, name: &str, left: &[Row]) {
    formats::check(&lab.path(name), "csv", &Row::HEADER, Verb::Sort.answer(left, &[]));
}

#[test]
fn a_full_disk_names_its_place_and_its_flag() {
    let (lab, _) = prepare(2 * MIB);
    for verb in [Verb::Sort, Verb::Group, Verb::Join("--full", true)] {
        let line = verb.line("left.csv", "left.csv") + " --spill-threshold 64K -o out/rows.csv";
        lab.start_under("-f 256", &line).fails(&["write a spill file in spill", "--tmp-dir"]);
        lab.start(&format!("{line} --max-spill 256K")).fails(&["in spill", "--max-spill"]);
        check_untouched(&lab);
    }
    for name in ["out/rows.csv", "out/new.csv.gz", "out/new.csv.zst"] {
        lab.start_under("-f 256", &format!("cat left.csv -o {name}")).fails(&[name, " -o"]);
        check_untouched(&lab);
    }
    lab.start("sort left.csv --by k -o /dev/full").fails(&["/dev/full", "No space", " -o"]);
}

#[test]
fn a_bad_path_fails_before_any_input_is_read() {
    let (lab, _) = prepare(1);
    for (flags, words) in [
        ("--tmp-dir missing", ["missing", "--tmp-dir"]),
        ("--tmp-dir left.csv", ["left.csv", "--tmp-dir"]),
        ("-o missing/rows.csv", ["missing/rows.csv", " -o"]),
        ("-o out", ["out", " -o"]),
    ] {
        // Standard input stays open and empty, so a job that read it would never end.
        let mut job = lab.start(&format!("sort {flags}"));
        job.until(|job| job.child.try_wait().unwrap());
        job.fails(&words);
    }
}

#[test]
fn a_spill_file_that_is_changed_or_cut_fails_the_job() {
    let (lab, _) = prepare(4 * MIB);
    let damages: [fn(&File) -> std::io::Result<()>; 2] =
        [|file| file.write_all_at(b"damage", 100), |file| file.set_len(100)];
    for damage in damages {
        let mut job = lab.start(&format!("{PIPED_SORT} --threads 1"));
        let spill = feed_until_written(&lab, &mut job, "spill");
        damage(&File::options().write(true).open(spill).unwrap()).unwrap();
        job.fails(&["spill", "--tmp-dir"]);
        check_untouched(&lab);
    }
}

#[test]
fn two_jobs_share_a_folder_and_nobody_else_can_read_their_runs() {
    let (lab, left) = prepare(4 * MIB);
    let (other_lab, other_left) = prepare(5 * MIB);
    fs::remove_dir(other_lab.path("spill")).unwrap();
    symlink(lab.path("spill"), other_lab.path("spill")).unwrap();
    let jobs = [&lab, &other_lab].map(|lab| {
        let mut job = lab.start(PIPED_SORT);
        let spill = feed_until_written(lab, &mut job, "spill");
        assert_eq!(spill.metadata().unwrap().permissions().mode() & 0o777, 0o600);
        job
    });
    assert_eq!(lab.names_in("spill"), [""; 0]);
    let _ = jobs.map(Running::succeeds);
    check_sorted(&lab, "out/rows.csv", &left);
    check_sorted(&other_lab, "out/rows.csv", &other_left);
}

#[test]
fn growth_of_an_input_is_ignored_and_truncation_is_an_error() {
    let (lab, _) = prepare(8 * MIB);
    let original = fs::read(lab.path("left.csv")).unwrap();
    // The job is held at its first rows until its output is read.
    let run = |change: fn(&mut File) -> std::io::Result<()>| {
        let (mut job, mut output) = (lab.start("cat left.csv"), vec![0]);
        let mut pipe = job.child.stdout.take().unwrap();
        pipe.read_exact(&mut output).unwrap();
        change(&mut File::options().append(true).open(lab.path("left.csv")).unwrap()).unwrap();
        pipe.read_to_end(&mut output).unwrap();
        (job, output)
    };
    let (job, output) = run(|file| file.write_all(b"late,row,1\n"));
    job.succeeds();
    assert!(output == original);
    run(|file| file.set_len(6 << 20)).0.fails(&["left.csv"]);
}

#[test]
fn an_output_keeps_its_permissions_and_goes_through_links_and_pipes() {
    let (lab, left) = prepare(MIB / 4);
    let sort_into = |name| lab.start(&format!("sort left.csv --by k -o {name}"));
    let kind = |name| lab.path(name).symlink_metadata().unwrap().file_type();
    fs::set_permissions(lab.path("out/rows.csv"), PermissionsExt::from_mode(0o640)).unwrap();
    symlink("out/rows.csv", lab.path("link.csv")).unwrap();
    sort_into("link.csv").succeeds();
    assert!(kind("link.csv").is_symlink());
    assert_eq!(lab.path("out/rows.csv").metadata().unwrap().permissions().mode() & 0o777, 0o640);
    check_sorted(&lab, "out/rows.csv", &left);

    assert!(Command::new("mkfifo").arg(lab.path("fifo")).status().unwrap().success());
    let job = sort_into("fifo");
    check_sorted(&lab, "fifo", &left);
    job.succeeds();
    assert!(kind("fifo").is_fifo());
}
