//! A damaged file gives an error that names it, and never a panic.

use std::fs;
use std::sync::Arc;

use overspill::formats::read::ReadOptions;
use overspill::table::{Destination, Job, Monitor, Plan, Purpose, Source};
use overspill_spill::{Config, Engine, Folder};
use parquet::basic::Encoding;
use parquet::file::properties::{EnabledStatistics, WriterProperties, WriterVersion};
use parquet::file::reader::{FileReader, SerializedFileReader};

use crate::shell::Shell;
use crate::table;

/// The rows of a file with these bytes. It is read in this process, which is quicker.
fn read(sh: &Shell, bytes: &[u8]) -> Option<Vec<u8>> {
    sh.write("bad.parquet", bytes);
    let job = Job {
        source: Source { paths: vec![sh.path("bad.parquet")], options: ReadOptions::default() },
        destination: Destination { path: Some(sh.path("out.csv")), ..Destination::default() },
        ..Job::default()
    };
    let config = Config { threads: 1, ..Config::new(24 << 20, Arc::new(Folder(sh.path("")))) };
    let monitor = Monitor::new(&Engine::new(config));
    let plan = Plan::new(&job, Purpose::Run, &monitor, Arc::new(|_, _: &str| ()));
    match plan.and_then(|plan| plan.run(&|| ())) {
        Ok(_) => return Some(fs::read(sh.path("out.csv")).unwrap()),
        Err(error) => assert!(error.to_string().contains("bad.parquet"), "{error}"),
    }
    None
}

fn with_wrong_byte(file: &[u8], at: usize) -> Vec<u8> {
    let mut bytes = file.to_vec();
    bytes[at] ^= [0xff, 1, 0x40, 0x80, 6][at % 5];
    bytes
}

#[test]
fn any_byte_of_a_file_without_checksums_may_be_wrong() {
    let (sh, plain) = (Shell::with(&[]), WriterProperties::builder());
    let plain =
        plain.set_statistics_enabled(EnabledStatistics::None).set_offset_index_disabled(true);
    let newer = plain.clone().set_writer_version(WriterVersion::PARQUET_2_0);
    let newer = newer.set_column_encoding("ratio".into(), Encoding::BYTE_STREAM_SPLIT);
    for properties in [plain, newer.set_dictionary_enabled(false)] {
        table::write(&sh, properties, 1, 6);
        let file = fs::read(sh.path("t.parquet")).unwrap();
        assert_eq!(read(&sh, &file), Some(table::csv(0..6).into()));
        let refused =
            (0..file.len()).filter(|&at| read(&sh, &with_wrong_byte(&file, at)).is_none());
        assert!(refused.count() > file.len() / 4);
    }
}

#[test]
fn our_files_show_a_wrong_byte_in_a_page_and_a_lost_end() {
    let sh = Shell::with(&[("t.csv", &table::csv(0..9))]);
    sh.ok("cat t.csv -o t.parquet");
    let file = fs::read(sh.path("t.parquet")).unwrap();
    let footer = SerializedFileReader::new(fs::File::open(sh.path("t.parquet")).unwrap()).unwrap();
    for (start, len) in footer.metadata().row_group(0).columns().iter().map(|it| it.byte_range()) {
        let end = (start + len) as usize;
        (end - 9..end).for_each(|at| assert_eq!(read(&sh, &with_wrong_byte(&file, at)), None));
    }
    for len in (1..file.len()).step_by(7) {
        assert_eq!(read(&sh, &file[..len]), None);
    }
}

#[test]
fn a_column_that_no_step_uses_is_not_read() {
    let sh = Shell::with(&[("t.csv", "bad,id,s\nneedle,1,a b\n")]);
    sh.ok("cat t.csv -o t.parquet");
    let file = fs::read(sh.path("t.parquet")).unwrap();
    let at = file.windows(6).position(|it| it == b"needle").unwrap();
    sh.write("t.parquet", with_wrong_byte(&file, at));
    sh.fails("cat t.parquet -o out.csv", &["column bad", "checksum"]);
    sh.gives("drop bad t.parquet --to csv", "id,s\n1,a b\n");
    for step in [
        "sort --by s",
        "join t.parquet --on id",
        "window --add count --keep-order",
        "put 'id + 1 as n'",
        "rename bad=b",
        "split s --on ,",
        "explode s",
    ] {
        sh.gives(&format!("cat t.parquet then {step} then select id --to csv"), "id\n1\n");
    }
}
