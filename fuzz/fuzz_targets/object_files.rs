//! Saved datasets: damage gives an error, and a file with forged checksums gives no panic.
//!
//! The first bytes choose a file and a place in it. The others are the bits to flip there.

#![no_main]

use std::fs;
use std::sync::LazyLock;

use overspill::prelude::*;
use tempfile::TempDir;

type Item = (u64, String);

const FILES: [&str; 2] = ["_MANIFEST", "part-00000"];

static SAVED: LazyLock<(Context, TempDir, Vec<Item>)> = LazyLock::new(|| {
    let ctx = Context::builder().memory(32 << 20).threads(1).build().unwrap();
    let (scratch, word) = (TempDir::new().unwrap(), |n: u64| format!("{:x}", n.pow(9)));
    let items = ctx.range(0..12).map(move |n| (n, word(n))).partition_by(HashPartitioner::new(2));
    items.save_as_object_file(scratch.path().join("saved")).unwrap();
    (ctx, scratch, items.collect().unwrap())
});

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [settings, at, noise @ ..] = data else { return };
    let (ctx, scratch, items) = &*SAVED;
    let (folder, file) = (scratch.path().join("saved"), usize::from(settings & 1));
    let (is_cut, is_forged) = (settings & 2 != 0, settings & 4 != 0);

    let path = folder.join(FILES[file]);
    let original = fs::read(&path).unwrap();
    let (mut bytes, at) = (original.clone(), usize::from(*at) % original.len());
    if is_cut {
        bytes.splice(at.., noise.iter().copied());
    } else {
        bytes[at..].iter_mut().zip(noise).for_each(|(byte, noise)| *byte ^= noise);
    }
    if is_forged {
        [sign_manifest, sign_block][file](&mut bytes);
    }
    fs::write(&path, &bytes).unwrap();
    let saved = ctx.object_file::<Item>(&folder);
    let (found, _) = (saved.collect(), saved.lookup(7));
    fs::write(&path, &original).unwrap();
    if bytes == original {
        assert_eq!(&found.unwrap(), items);
    } else {
        assert!(is_forged || found.is_err());
    }
});

fn sign_manifest(bytes: &mut [u8]) {
    if let Some((body, checksum)) = bytes.split_last_chunk_mut() {
        *checksum = crc32fast::hash(body).to_le_bytes();
    }
}

/// The part is one block, at offset 0 of part 0.
fn sign_block(bytes: &mut [u8]) {
    if let Some((header, stored)) = bytes.split_first_chunk_mut::<8>() {
        let place = [0, 0, stored.len() as u64].map(u64::to_le_bytes);
        let checksum = crc32fast::hash(&[place.as_flattened(), stored].concat());
        header[4..].copy_from_slice(&checksum.to_le_bytes());
    }
}
