use std::io::Write;

use super::codec::{Compressor, Decompressor};
use super::*;
use crate::io::input::Source;

const ROOMY: Limits = Limits { record: 1 << 20, block: 1 << 20 };

fn file_of(compression: SequenceCompression, records: &[[Vec<u8>; 2]]) -> Vec<u8> {
    let header = Header { key_class: "K".into(), value_class: "V".into(), compression };
    let (mut writer, mut file) = (Writer::new(header, ROOMY.record).unwrap(), Vec::new());
    let mut sink = |bytes: &[u8]| {
        file.extend_from_slice(bytes);
        Ok(())
    };
    records.iter().for_each(|[key, value]| writer.push([key, value], &mut sink).unwrap());
    writer.end_file(&mut sink).unwrap();
    file
}

fn reader_of(bytes: &[u8], split_len: usize) -> Reader {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    let source = Source::list(&[file.path().to_owned()]).unwrap().remove(0);
    Reader::open("file".into(), source.random_access().unwrap().unwrap(), ROOMY, split_len).unwrap()
}

#[test]
fn integers_of_every_width_have_hadoops_bytes_and_come_back() {
    let bytes_of = |n| {
        let mut bytes = Vec::new();
        vint::put(&mut bytes, n);
        bytes
    };
    assert_eq!([-112, 127].map(bytes_of), [[0x90], [0x7f]]);
    assert_eq!([-113, 128, -256].map(bytes_of), [[0x87, 112], [0x8f, 128], [0x87, 255]]);
    for n in (0..63).flat_map(|bit| [1i64 << bit, i64::MAX >> bit]).flat_map(|n| [n, !n]) {
        let bytes = bytes_of(n);
        assert_eq!(vint::take(&mut &bytes[..]), Some(n));
        assert_eq!(vint::take(&mut &bytes[..bytes.len() - 1]), None);
    }
}

#[test]
fn a_cut_anywhere_near_a_sync_marker_gives_each_record_to_one_side() {
    let records: Vec<_> =
        (0..300u32).map(|n| [n.to_be_bytes().into(), vec![n as u8; 999]]).collect();
    let lz4 = SequenceCodec::Lz4;
    for compression in [SequenceCompression::None, SequenceCompression::Block(lz4)] {
        let file = file_of(compression, &records);
        let (mut reader, size) = (reader_of(&file, file.len()), file.len() as u64);
        let start = reader.first_frame();
        let marker = reader.find_sync(start + 1..size).unwrap().unwrap();
        for cut in marker - 22..marker + 22 {
            assert_eq!(reader.find_sync(start + 1..cut).unwrap(), (marker < cut).then_some(marker));
            let left = reader.survey(start, cut, || Ok(())).unwrap();
            let next = reader.find_sync(cut..size).unwrap().unwrap_or(size);
            let right = reader.survey(next, size, || Ok(())).unwrap();
            assert_eq!((left.frames.end, left.records + right.records), (next, 300));
            reader.select(right.frames);
            let first = reader.next_record().unwrap().map(|record| record.map(<[u8]>::to_vec));
            assert_eq!(first.as_ref(), records.get(left.records as usize));
        }
    }
}

#[test]
fn output_without_room_is_measured() {
    let plain: Vec<u8> = (0..300_000u64).map(|n| (n * n / 50_000) as u8).collect();
    for codec in SequenceCodec::ALL {
        let stored =
            Compressor::new(codec, plain.len()).unwrap().compress(&plain).unwrap().to_vec();
        let mut decompressor = Decompressor::default();
        for room in [0, 100_000, plain.len() - 1, plain.len()] {
            let mut out = vec![0; room];
            let len = decompressor.decompress(codec, &stored, &mut out).unwrap();
            let slack = if codec == SequenceCodec::Zstd { 128 << 10 } else { 0 };
            assert!((plain.len()..=plain.len() + slack).contains(&len), "{codec:?}: {len}");
            assert!(room < plain.len() || out == plain);
        }
    }
}

#[test]
fn no_codec_expands_more_than_is_assumed() {
    let plain = vec![0; 4 << 20];
    for codec in SequenceCodec::ALL {
        let stored = Compressor::new(codec, plain.len()).unwrap().compress(&plain).unwrap().len();
        assert!(codec.longest_output(stored) >= plain.len(), "{codec:?}");
    }
}

/// Hadoop writes zstd as a stream, whose frame gives a window and no length.
#[test]
fn a_zstd_stream_needs_no_window() {
    let plain: Vec<u8> = (0..500_000u64).map(|n| (n * n / 999) as u8).collect();
    let stored = zstd::stream::encode_all(&plain[..], 3).unwrap();
    let (mut decompressor, mut out) = (Decompressor::default(), vec![0; plain.len()]);
    let mut decompress =
        |out: &mut [u8]| decompressor.decompress(SequenceCodec::Zstd, &stored, out);
    assert!(decompress(&mut out[..1000]).unwrap() >= plain.len());
    assert!(decompress(&mut out).unwrap() == plain.len() && out == plain);

    let mut state = zstd::zstd_safe::DCtx::create();
    state.decompress(&mut out[..], &stored).unwrap();
    assert!(state.sizeof() <= Decompressor::MEMORY);
}
