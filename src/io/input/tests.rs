use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use overspill_spill::{Config, Engine, Folder};
use proptest::prelude::*;
use tempfile::TempDir;

use super::*;
use crate::error::{Error, Result};

/// A chunk: its piece, the name of its file, its first line and its bytes.
type Taken = (u64, String, u64, Vec<u8>);

const COMMAS: Framing = Framing::Csv(Dialect::new(b','));

fn engine(memory: usize) -> Engine {
    let config = Config::new(memory, Arc::new(Folder(std::env::temp_dir())));
    Engine::new(Config { threads: 3, ..config })
}

fn write(folder: &TempDir, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
    let path = folder.path().join(name);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(&path, bytes).unwrap();
    path
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zstd(bytes: &[u8], window_log: u32) -> Vec<u8> {
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.window_log(window_log).unwrap();
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn numbered(lines: std::ops::Range<usize>) -> Vec<u8> {
    lines.flat_map(|line| format!("line {line}\n").into_bytes()).collect()
}

fn sized(chunk_len: usize, consecutive: bool) -> ChunkOptions {
    ChunkOptions { chunk_len: Some(chunk_len), consecutive, ..ChunkOptions::default() }
}

fn open(
    paths: &[PathBuf],
    engine: &Engine,
    framing: Framing,
    options: ChunkOptions,
) -> Result<Chunks<()>> {
    Chunks::new(Source::list(paths)?, engine, options, move |_| {
        Ok(Some(Layout::new(framing.clone(), ())))
    })
}

/// All chunks, in the order of their pieces.
fn drain(mut chunks: Chunks<()>, engine: &Engine) -> Result<Vec<Taken>> {
    let taken = Mutex::new(Vec::new());
    loop {
        engine.stage(chunks.need(), |worker| {
            let (mut reader, mut last) = (chunks.reader(worker)?, None);
            while let Some(Chunk { bytes, name, first_line, .. }) = reader.next_chunk()? {
                assert!(bytes.len() <= chunks.record_len());
                assert!(last.replace(worker.piece()) < Some(worker.piece()));
                let name = Path::new(name).file_name().unwrap().to_string_lossy().into_owned();
                taken.lock().unwrap().push((worker.piece(), name, first_line, bytes.to_vec()));
            }
            Ok::<(), Error>(())
        })?;
        if !chunks.next_round()? {
            let mut taken = taken.into_inner().unwrap();
            taken.sort();
            return Ok(taken);
        }
    }
}

fn read(paths: &[PathBuf], memory: usize, framing: Framing) -> Result<Vec<u8>> {
    let engine = engine(memory);
    Ok(joined(&drain(open(paths, &engine, framing, sized(4096, false))?, &engine)?))
}

fn joined(taken: &[Taken]) -> Vec<u8> {
    taken.iter().flat_map(|chunk| chunk.3.clone()).collect()
}

fn failure<T>(result: Result<T>) -> String {
    result.err().unwrap().for_command()
}

/// Where records end, by the plainest means.
fn record_ends(text: &[u8], framing: &Framing) -> Vec<usize> {
    let Framing::Csv(dialect) = framing else {
        let lone_cr = |at: usize| text[at] == b'\r' && text.get(at + 1) != Some(&b'\n');
        let ends = |&at: &usize| {
            text[at] == b'\n' || (matches!(framing, Framing::LinesOrCr) && lone_cr(at))
        };
        return (0..text.len()).filter(ends).map(|at| at + 1).collect();
    };
    let next = |&at: &usize| {
        dialect
            .comment_end(text, at, true)
            .or_else(|| Some(dialect.fields(text, at, true).last()?.next))
    };
    std::iter::successors(Some(0), |at| next(at).filter(|_| *at < text.len())).collect()
}

fn dialects() -> impl Strategy<Value = Dialect> {
    let spacing = prop::sample::select(vec![
        Spacing::Exact,
        Spacing::Exact,
        Spacing::Padded,
        Spacing::Aligned,
    ]);
    let escape =
        any::<bool>().prop_map(|outside_quotes| Escape { outside_quotes, ..Escape::IN_QUOTES });
    let comment = prop::option::weighted(0.3, Just(CommentMark::HASH));
    let delimiter = prop::sample::select(&b",\t"[..]);
    (delimiter, spacing, prop::bool::weighted(0.8), prop::option::weighted(0.4, escape), comment)
        .prop_map(|(delimiter, spacing, has_quotes, escape, comment)| Dialect {
            delimiter,
            spacing,
            has_quotes,
            escape,
            comment,
        })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn chunks_are_whole_records_wherever_blocks_end(
        text in "(a|bc|,|#| |\\\\|\t|\n|\n|\r|\r\n|\"|,\"x\ny\"|\"\"){0,50}",
        framing in prop_oneof![1 => Just(Framing::Lines), 1 => Just(Framing::LinesOrCr), 6 => dialects().prop_map(Framing::Csv)],
        compress: bool,
    ) {
        let (folder, engine, text) = (TempDir::new().unwrap(), engine(32 << 20), text.as_bytes());
        let path = [write(&folder, "a", if compress { gzip(text) } else { text.to_vec() })];
        let ends = record_ends(text, &framing);
        let line_ends = record_ends(text, if let Framing::LinesOrCr = framing { &framing } else { &Framing::Lines });
        for chunk_len in 1..=text.len() {
            let taken = drain(open(&path, &engine, framing.clone(), sized(chunk_len, true)).unwrap(), &engine).unwrap();
            prop_assert_eq!(joined(&taken), text);
            let mut at = 0;
            for (index, (piece, _, line, bytes)) in taken.iter().enumerate() {
                prop_assert_eq!(*piece, index as u64);
                prop_assert_eq!(*line, 1 + line_ends.iter().filter(|&&end| end <= at).count() as u64);
                at += bytes.len();
                prop_assert!(at == text.len() || ends.contains(&at), "cut at {} of {}", at, chunk_len);
            }
        }
    }

    #[test]
    fn every_instruction_set_lists_the_same_bits(bits: u64, mask: u64, first in 0..1u32 << 20) {
        struct Bits(u64, u32);
        impl Kernel for Bits {
            type Output = (Vec<u32>, u64, u32, u64);
            fn run(self, simd: impl Simd) -> Self::Output {
                let (Bits(bits, first), mut positions) = (self, [0; 64]);
                simd.write_positions(bits, first, &mut positions);
                let same = simd.same(&std::array::from_fn(|at| (bits >> at & 1) as u8), &[1; 32]);
                let equal = simd.equal(&std::array::from_fn(|at| 0x80 | (bits >> at & 1) as u8), 0x81);
                (positions[..bits.count_ones() as usize].to_vec(), simd.running_parity(bits), same, equal)
            }
        }
        for bits in [bits, bits & mask, bits | mask, 0, u64::MAX] {
            let positions = (0..64).filter(|at| bits >> at & 1 == 1).map(|at| first + at).collect();
            let parity = (0..64).map(|at| u64::from((bits << (63 - at)).count_ones() % 2) << at).sum();
            let expected = (positions, parity, bits as u32, bits);
            for vectors in Vectors::available() {
                prop_assert_eq!(&vectors.run(Bits(bits, first)), &expected, "{:?}", vectors);
            }
        }
    }

    #[test]
    fn every_instruction_set_finds_the_same_bytes(bytes in prop::collection::vec(prop::sample::select(vec![0, 1, b'a', b'b', b'c', b'd', 0x7f, 0x80, 0xe1, 0xff]), 0..100)) {
        struct FindAll<'a>(&'a [u8], [u8; 2]);
        impl Kernel for FindAll<'_> {
            type Output = Vec<usize>;
            fn run(self, simd: impl Simd) -> Vec<usize> {
                (0..self.0.len() + 2).map(|from| simd.find(self.0, from, self.1)).collect()
            }
        }
        for needles in [[0, 0], [b'a', 0xff], [0x80, 2]] {
            let find = |from| (from..bytes.len()).find(|&at| needles.contains(&bytes[at]));
            let expected: Vec<_> = (0..bytes.len() + 2).map(|from| find(from).unwrap_or(bytes.len())).collect();
            for vectors in Vectors::available() {
                prop_assert_eq!(&vectors.run(FindAll(&bytes, needles)), &expected, "{:?}", vectors);
            }
        }
    }
}

#[test]
fn folders_and_globs_expand_in_order_without_hidden_files() {
    let folder = TempDir::new().unwrap();
    for name in ["b.log", "a/z.log", "a/.crc", "a/_SUCCESS", ".git/x.log", "c.txt", "d[1].txt"] {
        write(&folder, name, format!("{name}\n"));
    }
    let read = |path: &str| read(&[folder.path().join(path)], 32 << 20, Framing::Lines);
    assert_eq!(read("").unwrap(), b"a/z.log\nb.log\nc.txt\nd[1].txt\n");
    assert_eq!(read("**/*.log").unwrap(), b"a/z.log\nb.log\n");
    assert_eq!(read("d[1].txt").unwrap(), b"d[1].txt\n");
    assert!(failure(read("*.csv")).ends_with("*.csv: no file matches"));
    assert!(failure(read("gone.csv")).contains("gone.csv: "));
}

#[test]
fn a_mix_of_files_keeps_its_order_in_either_numbering() {
    let (folder, engine) = (TempDir::new().unwrap(), engine(32 << 20));
    let mut size = 0;
    for file in 0..30 {
        let text = numbered(file * 300..(file + 1) * 300);
        let (front, back) = text.split_at(1000);
        let bytes = match file % 4 {
            0 => text.clone(),
            1 => [gzip(front), gzip(b""), gzip(back)].concat(),
            // The second frame needs more memory than the first one announced.
            2 => [zstd(front, 10), zstd(back, 20)].concat(),
            _ => gzip(&text),
        };
        size += bytes.len() as u64;
        write(&folder, &format!("{file:02}"), bytes);
    }
    for consecutive in [false, true] {
        let options = sized(500, consecutive);
        let bytes_read = options.bytes_read.clone();
        let chunks = open(&[folder.path().into()], &engine, Framing::Lines, options).unwrap();
        let taken = drain(chunks, &engine).unwrap();
        assert_eq!(joined(&taken), numbered(0..9000));
        assert_eq!(bytes_read.load(std::sync::atomic::Ordering::Relaxed), size);
        for (index, (piece, name, ..)) in taken.iter().enumerate() {
            match consecutive {
                true => assert_eq!(*piece, index as u64),
                false => assert_eq!(piece >> 32, name.parse::<u64>().unwrap()),
            }
        }
    }
    assert_eq!(engine.budget().left(), 32 << 20);
}

#[test]
fn later_files_are_decompressed_ahead_and_fail_in_their_place() {
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

    let folder = TempDir::new().unwrap();
    let text = |file: usize| numbered(file * 3000..(file + 1) * 3000);
    let paths = [0, 1, 2].map(|file| write(&folder, &format!("{file}.gz"), gzip(&text(file))));
    write(&folder, "2.gz", &gzip(&text(2))[..3000]);
    let (engine, is_ahead) = (engine(64 << 20), Arc::new(AtomicBool::new(false)));
    let (second, gate) = (paths[1].clone(), is_ahead.clone());
    // While the first file is held up, the second is spoilt. Only a copy made by then is whole.
    let inspect = move |_: &Head<'_>| {
        if !gate.swap(true, SeqCst) {
            std::thread::sleep(std::time::Duration::from_secs(2));
            fs::write(&second, "spoilt").unwrap();
        }
        Ok(Some(Layout::new(Framing::Lines, ())))
    };
    let chunks = Chunks::new(Source::list(&paths).unwrap(), &engine, sized(500, true), inspect);
    let (chunks, taken) = (chunks.unwrap(), Mutex::new(Vec::new()));
    let outcome = engine.stage(chunks.need(), |worker| {
        while worker.index() > 0 && !is_ahead.load(SeqCst) {
            std::thread::yield_now();
        }
        let mut reader = chunks.reader(worker)?;
        while let Some(chunk) = reader.next_chunk()? {
            taken.lock().unwrap().push((worker.piece(), String::new(), 0, chunk.bytes.to_vec()));
        }
        Ok(())
    });
    let error = failure(outcome);
    assert!(error.contains("2.gz") && error.ends_with("its gzip data is cut short"), "{error}");
    let mut taken = taken.into_inner().unwrap();
    taken.sort();
    assert!(joined(&taken).starts_with(&numbered(0..6000)));
}

#[test]
fn compressed_data_that_is_cut_or_damaged_is_an_error() {
    let (folder, text) = (TempDir::new().unwrap(), numbered(0..20_000));
    for (name, whole) in [("gzip", gzip(&text)), ("zstd", zstd(&text, 17))] {
        for len in [5, 12, whole.len() / 2, whole.len() - 1] {
            let error =
                failure(read(&[write(&folder, "cut", &whole[..len])], 32 << 20, Framing::Lines));
            assert!(
                error.contains("cut") && error.ends_with(&format!("its {name} data is cut short")),
                "{error}"
            );
        }
        let path = write(&folder, "bad", [&whole[..], b"trailing text"].concat());
        assert!(failure(read(&[path], 32 << 20, Framing::Lines)).contains("is damaged"));
    }
}

#[test]
fn a_large_zstd_window_names_a_budget_that_does() {
    let folder = TempDir::new().unwrap();
    for bytes in [zstd(b"a\nb\n", 25), [zstd(b"a\n", 10), zstd(b"b\n", 25)].concat()] {
        let path = [write(&folder, "a.zst", bytes)];
        let error = failure(read(&path, 32 << 20, Framing::Lines));
        assert!(
            error.ends_with(
                "window of 32 MiB does not fit the memory budget; use --memory 87M or more"
            ),
            "{error}"
        );
        assert_eq!(read(&path, 87 << 20, Framing::Lines).unwrap(), b"a\nb\n");
    }
}

#[test]
fn a_record_may_take_a_sixteenth_of_the_budget() {
    let folder = TempDir::new().unwrap();
    let text = |len: usize| [&b"a\nb\n"[..], &vec![b'x'; len - 1], b"\nc\n"].concat();
    for pack in [<[u8]>::to_vec, gzip] {
        let read = |len| read(&[write(&folder, "a", pack(&text(len)))], 16 << 20, Framing::Lines);
        assert_eq!(read(1 << 20).unwrap(), text(1 << 20));
        assert!(failure(read((1 << 20) + 1)).contains("a:3: a record of 1 MiB"));
        assert!(failure(read(3 << 20)).ends_with("use --memory 48M or more"));
    }
}

#[test]
fn an_unclosed_quote_is_named_by_the_line_where_it_opens() {
    let folder = TempDir::new().unwrap();
    let path =
        write(&folder, "a", [&b"a,b\n\"x\ny\",\"open\n"[..], &numbered(0..200_000)].concat());
    let error = failure(read(&[path], 16 << 20, COMMAS));
    assert!(error.contains("a:3: the quote that opens here is not closed within 1 MiB"), "{error}");
}

#[test]
fn growth_is_ignored_and_truncation_is_an_error() {
    let (folder, engine) = (TempDir::new().unwrap(), engine(32 << 20));
    let path = [write(&folder, "a", numbered(0..20_000))];
    let chunks = || open(&path, &engine, Framing::Lines, sized(4096, true)).unwrap();
    let (grown, truncated) = (chunks(), chunks());
    write(&folder, "a", numbered(0..30_000));
    assert_eq!(joined(&drain(grown, &engine).unwrap()), numbered(0..20_000));
    write(&folder, "a", numbered(0..15_000));
    assert!(
        failure(drain(truncated, &engine)).ends_with("it was truncated while it was being read")
    );
}

#[cfg(unix)]
fn pipe() -> (std::io::PipeReader, std::io::PipeWriter, [PathBuf; 1]) {
    let (reader, writer) = std::io::pipe().unwrap();
    let path = format!("/dev/fd/{}", std::os::fd::AsRawFd::as_raw_fd(&reader));
    (reader, writer, [path.into()])
}

#[cfg(unix)]
#[test]
fn an_idle_pipe_gives_its_lines_and_holds_no_worker() {
    let ((_reader, mut writer, path), engine) = (pipe(), engine(32 << 20));
    writer.write_all(b"a\nb\nunfinis").unwrap();
    let mut sources = Source::list(&path).unwrap();
    let head =
        sources[0].inspect(&engine, true, |head| Ok(Some((head.bytes.to_vec(), head.whole))));
    assert_eq!(head.unwrap(), (b"a\nb\nunfinis".to_vec(), false));
    let lines = |_: &Head<'_>| Ok(Some(Layout::new(Framing::Lines, ())));
    let chunks = Chunks::new(sources, &engine, sized(4096, true), lines).unwrap();
    let ending =
        engine.stage(chunks.need(), |worker| match chunks.reader(worker)?.next_chunk()? {
            Some(chunk) => {
                assert_eq!(chunk.bytes, b"a\nb\n");
                Err(Error::from(worker.enough()))
            }
            None => Ok(()),
        });
    assert_eq!(ending.unwrap(), overspill_spill::Ending::Enough);
}

#[cfg(unix)]
#[test]
fn a_duplicated_pipe_is_read_twice() {
    let ((_reader, mut writer, path), engine) = (pipe(), engine(32 << 20));
    let mut sources = Source::list(&path).unwrap();
    writer.write_all(&gzip(&numbered(0..10_000))).unwrap();
    let writing = std::thread::spawn(move || writer.write_all(&gzip(&numbered(10_000..90_000))));
    let copy = sources[0].duplicate(&engine).unwrap();
    writing.join().unwrap().unwrap();
    for sources in [vec![copy], sources] {
        let lines = |_: &Head<'_>| Ok(Some(Layout::new(Framing::Lines, ())));
        let chunks = Chunks::new(sources, &engine, sized(4096, true), lines).unwrap();
        assert_eq!(joined(&drain(chunks, &engine).unwrap()), numbered(0..90_000));
    }
}
