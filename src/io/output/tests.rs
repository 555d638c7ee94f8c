use std::fs;
use std::io::Read;
use std::sync::Arc;

use overspill_spill::{Config, Folder};
use tempfile::tempdir;

use super::staged::StagedFile;
use super::*;

fn engine(memory: usize, threads: usize) -> Engine {
    Engine::new(Config { threads, ..Config::new(memory, Arc::new(Folder(std::env::temp_dir()))) })
}

fn create(path: impl AsRef<Path>) -> Result<Output> {
    Output::create(path, &engine(24 << 20, 2))
}

#[cfg(unix)]
fn save(path: impl AsRef<Path>, bytes: &[u8]) -> Result<()> {
    let mut output = create(path)?;
    output.write(bytes)?;
    output.commit()
}

fn names(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap();
    let mut names: Vec<_> =
        entries.map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn a_file_appears_at_commit_and_a_dropped_one_never() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("out.csv");
    let named = |path: &Path| StagedFile::adopt(None, path.into(), None).map(Target::Staged);
    for open in [Target::open, named] {
        let mut before = None;
        for text in ["first", "second"] {
            drop(open(&path).unwrap());
            let mut target = open(&path).unwrap();
            target.write(text.as_bytes()).unwrap();
            assert_eq!(fs::read_to_string(&path).ok().as_deref(), before);
            target.commit().unwrap();
            assert_eq!(fs::read_to_string(&path).unwrap(), text);
            assert_eq!(names(folder.path()), ["out.csv"]);
            before = Some(text);
        }
        fs::remove_file(&path).unwrap();
    }
}

#[test]
fn a_bad_path_fails_at_once_and_names_the_flag() {
    let folder = tempdir().unwrap();
    for name in ["missing/out.csv", "missing/", "missing/.", ".", &"long".repeat(100)] {
        let path = folder.path().join(name);
        let text = create(&path).err().unwrap().for_command();
        assert!(text.starts_with(&format!("cannot create {}: ", path.display())), "{text}");
        assert!(text.ends_with("; choose another place with -o"), "{text}");
        assert!(!text.contains(".overspill-"), "{text}");
    }
    assert!(create("").is_err());
    assert!(names(folder.path()).is_empty());
}

#[test]
fn compressed_bytes_depend_on_the_data_alone() {
    let folder = tempdir().unwrap();
    let mix = |n: u64| (n ^ n >> 7).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29);
    let noise = (0..80_000).flat_map(|n| mix(mix(mix(n))).to_le_bytes());
    let text = (0..120_000).flat_map(|n| format!("{},{n}\n", mix(n) % 97).into_bytes());
    let data: Vec<u8> = noise.chain(text).collect();
    for (name, len) in ["a.gz", "a.ZST"]
        .into_iter()
        .flat_map(|name| [0, 1, 256 << 10, (512 << 10) + 1, data.len()].map(|len| (name, len)))
    {
        let path = folder.path().join(name);
        let packed = [(8 << 20, 1, 1 << 20), (24 << 20, 2, 1000), (1 << 30, 8, 70_001)].map(
            |(memory, threads, slice)| {
                let engine = engine(memory, threads);
                let mut output = Output::create(&path, &engine).unwrap();
                assert!(memory - engine.budget().left() <= (memory / 8).max(2 << 20));
                data[..len].chunks(slice).for_each(|bytes| output.write(bytes).unwrap());
                output.commit().unwrap();
                assert_eq!(engine.budget().left(), memory);
                let packed = fs::read(&path).unwrap();
                fs::remove_file(&path).unwrap();
                packed
            },
        );
        assert!(packed[0] == packed[1] && packed[0] == packed[2], "{name} of {len}");
        let mut plain = Vec::new();
        match name {
            "a.gz" => flate2::read::GzDecoder::new(&*packed[0]).read_to_end(&mut plain),
            _ => zstd::Decoder::new(&*packed[0]).unwrap().read_to_end(&mut plain),
        }
        .unwrap();
        assert!(plain == data[..len], "{name} of {len}");
    }
}

#[test]
fn a_folder_appears_whole_and_only_once() {
    let parent = tempdir().unwrap();
    let path = parent.path().join("counts");
    StagedFolder::create(&path).unwrap().part(0, "").unwrap();
    assert!(names(parent.path()).is_empty());

    let (folder, late) = (StagedFolder::create(&path).unwrap(), StagedFolder::create(&path));
    folder.part(7, ".csv").unwrap().write(b"x\n").unwrap();
    assert!(!path.exists());
    folder.commit().unwrap();
    for refused in [late.unwrap().commit().err(), StagedFolder::create(&path).err()] {
        assert!(refused.unwrap().to_string().contains("counts: it already exists"));
    }
    assert_eq!(names(parent.path()), ["counts"]);
    assert_eq!(names(&path), ["_SUCCESS", "part-00007.csv"]);
}

#[cfg(unix)]
mod unix {
    use std::io::Write;
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::{PermissionsExt, symlink};

    use super::*;

    #[test]
    fn a_link_stays_and_its_file_is_replaced_with_its_permissions() {
        let folder = tempdir().unwrap();
        let (link, file) = (folder.path().join("link"), folder.path().join("file"));
        symlink("file", &link).unwrap();
        save(&link, b"old").unwrap();
        fs::set_permissions(&file, PermissionsExt::from_mode(0o640)).unwrap();
        create(&link).unwrap().write(b"dropped").unwrap();
        assert_eq!(fs::read(&file).unwrap(), b"old");
        save(&link, b"new").unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read(&file).unwrap(), b"new");
        assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o640);

        symlink("loop", folder.path().join("loop")).unwrap();
        assert!(create(folder.path().join("loop")).is_err());
    }

    #[test]
    fn an_open_descriptor_is_written_where_it_stands() {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        file.write_all(b"a").unwrap();
        save(format!("/dev/fd/{}", file.as_raw_fd()), b"b").unwrap();
        file.write_all(b"c").unwrap();
        assert_eq!(fs::read(file.path()).unwrap(), b"abc");
    }

    #[test]
    fn a_fifo_is_written_through_until_its_reader_leaves() {
        let folder = tempdir().unwrap();
        let fifo = folder.path().join("fifo");
        assert!(std::process::Command::new("mkfifo").arg(&fifo).status().unwrap().success());
        let mut first = [0];
        let error = std::thread::scope(|scope| {
            scope.spawn(|| fs::File::open(&fifo).unwrap().read_exact(&mut first).unwrap());
            save(&fifo, &vec![b'x'; 4 << 20]).unwrap_err()
        });
        assert_eq!(&first, b"x");
        assert!(Error::from(error.through_engine()).is_closed_pipe());
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn a_full_disk_is_named_and_cannot_be_committed() {
        let mut output = create("/dev/full").unwrap();
        let error = output.write(b"x").unwrap_err();
        assert_eq!(
            error.for_command(),
            "cannot write /dev/full: No space left on device; choose another place with -o"
        );
        assert!(!error.is_closed_pipe());
        assert!(output.commit().is_err());
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn a_staged_file_has_no_name_for_a_kill_to_leave() {
        let folder = tempdir().unwrap();
        let mut output = create(folder.path().join("out")).unwrap();
        output.write(b"x").unwrap();
        assert!(names(folder.path()).is_empty());
    }
}
