"""Reading and saving text and raw bytes. The expected values are PySpark's."""

import bz2
import gzip
import zlib

import pytest

CODECS = "org.apache.hadoop.io.compress."


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return str(path)


def visible(folder):
    return sorted(path.name for path in folder.iterdir() if not path.name.startswith("."))


@pytest.fixture
def tree(tmp_path):
    """A folder in which each file holds its own name."""
    for name in "a.txt", "b.txt", "c.log", ".hidden", "_SUCCESS":
        write(tmp_path / "flat" / name, name.encode())
    write(tmp_path / "deep" / "x" / "1.txt", b"1.txt")
    write(tmp_path / "deep" / "y" / "2.txt", b"2.txt")
    write(tmp_path / "odd name" / "é 1.txt", "é 1.txt".encode())
    (tmp_path / "empty").mkdir()
    return tmp_path


@pytest.mark.parametrize(
    ("content", "lines"),
    [
        (b"", []),
        (b"\n", [""]),
        (b"a\n\nb", ["a", "", "b"]),
        (b"a\r\nb\rc\n\r\r\nd\r", ["a", "b", "c", "", "", "d"]),
        (b" a\t\x0b\x0c\x1c\0 \n", [" a\t\x0b\x0c\x1c\0 "]),
        ("a\x85b\u2028😀\n".encode(), ["a\x85b\u2028😀"]),
        (b"\xef\xbb\xbfa\n\xef\xbb\xbfb\n", ["a", "\ufeffb"]),
        (b"\xef\xbb\xbf", []),
        (b"a\xffb\n\xe2\x82\n\xc0\x80\n", ["a\ufffdb", "\ufffd", "\ufffd\ufffd"]),
        pytest.param(b"x" * 300_000 + b"\ny", ["x" * 300_000, "y"], id="long"),
    ],
)
def test_lines(sc, tmp_path, content, lines):
    assert sc.textFile(write(tmp_path / "f", content)).collect() == lines


def test_lines_as_bytes(sc, tmp_path):
    path = write(tmp_path / "f", "é\r\n".encode() + b"\xff")
    assert sc.textFile(path, use_unicode=False).collect() == ["é".encode(), b"\xff"]


@pytest.mark.parametrize("partitions", [2, 3, 5, 8, 25])
def test_a_split_loses_no_line_wherever_it_falls(sc, tmp_path, partitions):
    path = write(tmp_path / "f", "a\r\n\r\néé\rb\n\nlonger\r\n😀".encode())
    assert sc.textFile(path, partitions).collect() == ["a", "", "éé", "b", "", "longer", "😀"]


@pytest.mark.parametrize(
    ("lines", "minimum", "sizes"),
    [
        (10, None, [6, 4]),
        (10, 1, [10]),
        (10, 0, [6, 4]),
        (10, 3, [4, 3, 3, 0]),
        (10, 4, [3, 3, 2, 2]),
        (100, 3, [34, 33, 33]),
        (1, 5, [1, 0]),
        (0, 3, []),
    ],
)
def test_lines_in_each_split(sc, tmp_path, lines, minimum, sizes):
    path = write(tmp_path / "f", b"x\n" * lines)
    assert sc.textFile(path, minimum).glom().map(len).collect() == sizes


def test_a_split_never_spans_files_and_an_empty_file_has_none(sc, tmp_path):
    for name, lines in ("a", 90), ("b", 5), ("c", 5), ("d", 0):
        write(tmp_path / name, b"x\n" * lines)
    assert sorted(sc.textFile(str(tmp_path)).glom().map(len).collect()) == [5, 5, 39, 51]


def test_large_files_split_every_32_mib(sc, tmp_path):
    with open(tmp_path / "f", "wb") as file:
        file.truncate(100 << 20)
    assert sc.textFile(str(tmp_path)).getNumPartitions() == 4


@pytest.mark.parametrize(
    ("suffix", "compress"),
    [
        ("gz", gzip.compress),
        ("gz", lambda data: gzip.compress(data[:3]) + gzip.compress(data[3:])),
        ("bz2", bz2.compress),
        ("deflate", zlib.compress),
    ],
)
def test_compressed_text(sc, tmp_path, suffix, compress):
    path = write(tmp_path / f"f.{suffix}", compress(b"a\nb\r\n" * 500))
    assert sc.textFile(path, 3).collect() == ["a", "b"] * 500
    assert sc.wholeTextFiles(path).values().collect() == ["a\nb\r\n" * 500]


def test_gzip_is_one_partition_and_known_by_its_suffix(sc, tmp_path):
    packed = gzip.compress(b"text\n" * 500, mtime=0)
    assert sc.textFile(write(tmp_path / "f.gz", packed), 4).getNumPartitions() == 1
    assert sc.textFile(write(tmp_path / "f.txt", packed)).first().startswith("\x1f")


@pytest.mark.parametrize("content", [b"plain text\n", gzip.compress(b"a\n" * 500)[:-12]], ids=len)
def test_damaged_gzip_is_an_error(sc, tmp_path, content):
    with pytest.raises(Exception, match="(?i)gz|end of"):
        sc.textFile(write(tmp_path / "f.gz", content)).count()


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("@/flat", "a.txt,b.txt,c.log"),
        ("@/flat/", "a.txt,b.txt,c.log"),
        ("@/flat/*", "a.txt,b.txt,c.log"),
        ("@/flat/*.txt", "a.txt,b.txt"),
        ("@/flat/?.log", "c.log"),
        ("@/flat/[a-b].*", "a.txt,b.txt"),
        ("@/flat/[^a].*", "b.txt,c.log"),
        ("@/flat/{a.txt,c.*}", "a.txt,c.log"),
        ("@/deep/*", "1.txt,2.txt"),
        ("@/deep/*/2.txt", "2.txt"),
        ("@/flat/c.log,@/deep/x", "1.txt,c.log"),
        ("@/flat/a.txt,@/flat/a.txt", "a.txt,a.txt"),
        ("file:@/flat/a.txt,file://@/flat/b.txt", "a.txt,b.txt"),
        ("@/odd name", "é 1.txt"),
        ("file://@/odd name", "é 1.txt"),
        ("@/empty", ""),
    ],
)
def test_paths(sc, tree, pattern, names):
    assert ",".join(sorted(sc.textFile(pattern.replace("@", str(tree))).collect())) == names


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("@/absent", "absent"),
        ("@/flat/*.csv", "csv"),
        ("@/flat/a.txt,@/absent", "absent"),
    ],
)
def test_bad_paths_fail_at_the_action(sc, tree, pattern, message):
    rdd = sc.textFile(pattern.replace("@", str(tree)))
    with pytest.raises(Exception, match=message):
        rdd.count()


def test_a_list_of_paths_is_read_in_order(sc, tree):
    assert sc.textFile(f"{tree}/flat/b.txt,{tree}/flat/a.txt").collect() == ["b.txt", "a.txt"]


def test_an_empty_folder_has_no_partitions(sc, tree):
    assert sc.textFile(str(tree / "empty")).getNumPartitions() == 0
    assert sc.wholeTextFiles(str(tree / "empty")).collect() == []


def test_whole_files(sc, tmp_path):
    content = b"\xef\xbb\xbfa\r\n\xff"
    path = write(tmp_path / "a b", content)
    write(tmp_path / "_skipped", b"x")
    folder = str(tmp_path)
    assert sc.wholeTextFiles(folder).collect() == [(f"file:{path}", "\ufeffa\r\n\ufffd")]
    assert sc.binaryFiles(folder).collect() == [(f"file:{path}", content)]


@pytest.mark.parametrize("method", ["wholeTextFiles", "binaryFiles"])
def test_whole_files_by_pattern(sc, tree, method):
    names = getattr(sc, method)(f"{tree}/flat/*.txt,{tree}/deep/x").keys().collect()
    assert sorted(name.rpartition("/")[2] for name in names) == ["1.txt", "a.txt", "b.txt"]


def test_whole_empty_files(sc, tmp_path):
    write(tmp_path / "a", b"")
    write(tmp_path / "b", b"x")
    assert sorted(sc.wholeTextFiles(str(tmp_path)).values().collect()) == ["", "x"]
    assert sorted(sc.binaryFiles(str(tmp_path)).values().collect()) == [b"", b"x"]


def test_binary_files_are_not_decompressed(sc, tmp_path):
    packed = gzip.compress(b"a")
    assert sc.binaryFiles(write(tmp_path / "f.gz", packed)).values().collect() == [packed]


def test_binary_records(sc, tmp_path):
    path = write(tmp_path / "f", b"ab\n\0\xffc")
    assert sc.binaryRecords(path, 2).collect() == [b"ab", b"\n\0", b"\xffc"]
    with pytest.raises(Exception, match="(?i)EOF|record"):
        sc.binaryRecords(path, 4).collect()


@pytest.mark.parametrize("scheme", ["", "file://"])
def test_save_writes_a_part_for_each_partition(sc, tmp_path, scheme):
    out = tmp_path / "new" / "parents" / "out"
    records = ["é", b"bytes", None, (1, "a"), 1.5, "two\nlines", ""]
    rdd = sc.parallelize(records, 1) + sc.parallelize([], 1)
    rdd.saveAsTextFile(scheme + str(out))
    assert visible(out) == ["_SUCCESS", "part-00000", "part-00001"]
    text = "é\nbytes\nNone\n(1, 'a')\n1.5\ntwo\nlines\n\n"
    assert (out / "part-00000").read_bytes() == text.encode()
    assert (out / "part-00001").read_bytes() == (out / "_SUCCESS").read_bytes() == b""


def test_save_of_no_partitions(sc, tmp_path):
    sc.emptyRDD().saveAsTextFile(str(tmp_path / "out"))
    assert visible(tmp_path / "out") == ["_SUCCESS"]


@pytest.mark.parametrize(
    ("codec", "suffix", "decompress"),
    [
        ("GzipCodec", "gz", gzip.decompress),
        ("BZip2Codec", "bz2", bz2.decompress),
        ("DefaultCodec", "deflate", zlib.decompress),
    ],
)
def test_save_with_a_codec(sc, tmp_path, codec, suffix, decompress):
    out = tmp_path / "out"
    sc.parallelize("ab", 1).saveAsTextFile(str(out), CODECS + codec)
    assert decompress((out / f"part-00000.{suffix}").read_bytes()) == b"a\nb\n"
    assert sc.textFile(str(out)).collect() == ["a", "b"]


def test_save_with_an_unknown_codec(sc, tmp_path):
    with pytest.raises(Exception, match="NoSuchCodec"):
        sc.range(1).saveAsTextFile(str(tmp_path / "out"), CODECS + "NoSuchCodec")


@pytest.mark.parametrize("method", ["saveAsTextFile", "saveAsPickleFile", "saveAsSequenceFile"])
@pytest.mark.parametrize("target", ["flat", "empty", "flat/a.txt"])
def test_save_never_overwrites(sc, tree, method, target):
    before = sorted(tree.rglob("*"))
    with pytest.raises(Exception, match="exists"):
        getattr(sc.parallelize([(1, 2)]), method)(str(tree / target))
    assert sorted(tree.rglob("*")) == before
    assert (tree / "flat" / "a.txt").read_text() == "a.txt"


def test_a_failed_save_leaves_no_parts(sc, tmp_path):
    with pytest.raises(Exception, match="ZeroDivisionError"):
        sc.parallelize([1, 0], 2).map(lambda n: 1 / n).saveAsTextFile(str(tmp_path / "out"))
    assert [*tmp_path.glob("out/part-*"), *tmp_path.glob("out/_SUCCESS")] == []


def test_subfolders_and_a_hidden_file_by_its_name_are_read(sc, tree):
    assert sc.textFile(f"{tree}/deep,{tree}/flat/.hidden").collect() == [
        "1.txt",
        "2.txt",
        ".hidden",
    ]
