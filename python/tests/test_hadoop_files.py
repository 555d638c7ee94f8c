"""Sequence files, pickle files and Hadoop's formats. The expected values are PySpark's."""

from array import array
from collections import namedtuple
from datetime import date
from math import inf

import pytest

from overspill import Row

IO = "org.apache.hadoop.io."
OLD = "org.apache.hadoop.mapred."
NEW_INPUT = "org.apache.hadoop.mapreduce.lib.input."
NEW_OUTPUT = "org.apache.hadoop.mapreduce.lib.output."
TEXT, LONG, INT = IO + "Text", IO + "LongWritable", IO + "IntWritable"
PAIRS = [(1, "a"), (2, "é"), (3, "")]


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture(params=["old", "new"])
def read(request, sc):
    """Reads through one of Hadoop's two interfaces, given the short name of a format."""
    method, package = {"old": (sc.hadoopFile, OLD), "new": (sc.newAPIHadoopFile, NEW_INPUT)}[
        request.param
    ]
    return lambda path, name, *classes, **options: method(
        str(path), package + name, *classes, **options
    ).collect()


def classes(part):
    """The key and value classes that a sequence file's header names."""
    header = part.read_bytes()
    assert header[:4] == b"SEQ\x06"
    value_at = 5 + header[4]
    names = header[5:value_at], header[value_at + 1 :][: header[value_at]]
    return [name.decode().removeprefix(IO) for name in names]


@pytest.mark.parametrize(
    ("items", "writable"),
    [
        ([0, -1, 2**31 - 1, -(2**31)], "IntWritable"),
        ([2**31, -(2**63), 2**63 - 1], "LongWritable"),
        ([0.1, -0.0, inf], "DoubleWritable"),
        ([True, False], "BooleanWritable"),
        (["", "é\0😀", "x" * 70_000], "Text"),
        ([bytearray(), bytearray(b"\xff\0")], "BytesWritable"),
        ([None, None], "NullWritable"),
        ([{}, {1: "a"}, {"b": 0.5}, {"c": {2: None}}], "MapWritable"),
    ],
    ids=lambda argument: argument if isinstance(argument, str) else "",
)
def test_sequence_file_types(sc, out, items, writable):
    pairs = list(zip(items, reversed(items), strict=True))
    sc.parallelize(pairs, 1).saveAsSequenceFile(str(out))
    assert classes(out / "part-00000") == [writable, writable]
    assert repr(sc.sequenceFile(str(out)).collect()) == repr(pairs)


def test_bytes_come_back_as_a_bytearray(sc, out):
    sc.parallelize([(1, b"a")], 1).saveAsSequenceFile(str(out))
    assert repr(sc.sequenceFile(str(out)).collect()) == "[(1, bytearray(b'a'))]"


@pytest.mark.parametrize(
    "records",
    [[1], [(1, 2, 3)], [(1, 1), (2, "a")], [(1, 1), (2, 2**40)], [(1, [2])], [(1, date.min)]],
    ids=repr,
)
def test_records_that_a_sequence_file_cannot_hold(sc, out, records):
    with pytest.raises(Exception, match="(?i)pair|class|writable|empty|cannot"):
        sc.parallelize(records, 1).saveAsSequenceFile(str(out))
    assert not (out / "_SUCCESS").exists()


@pytest.mark.parametrize("codec", [None, "DefaultCodec", "SnappyCodec"])
def test_a_sequence_file_splits_without_loss(sc, out, codec):
    pairs = [(n, str(n) * 10) for n in range(10_000)]
    sc.parallelize(pairs, 1).saveAsSequenceFile(str(out), codec and f"{IO}compress.{codec}")
    assert sc.sequenceFile(str(out), minSplits=5).collect() == pairs
    assert codec is None or codec.encode() in (out / "part-00000").read_bytes()[:200]


def test_a_sequence_file_with_empty_partitions(sc, out):
    sc.parallelize(PAIRS, 5).saveAsSequenceFile(str(out))
    assert classes(out / "part-00000") == ["IntWritable", "Text"]
    assert sorted(sc.sequenceFile(str(out), INT, TEXT).collect()) == PAIRS


@pytest.mark.parametrize("method", ["sequenceFile", "pickleFile"])
def test_text_is_not_a_sequence_file(sc, out, method):
    out.write_text("some lines\nof text\n")
    with pytest.raises(Exception, match="(?i)sequence ?file"):
        getattr(sc, method)(str(out)).collect()


@pytest.mark.parametrize("batch", [0, 1, 10])
def test_pickle_files(sc, out, batch):
    records = [None, {1: {2}}, date.min, 2**100, array("b", [1]), [], *range(25)]
    sc.parallelize(records, 2).saveAsPickleFile(str(out), batch)
    assert classes(out / "part-00001") == ["NullWritable", "BytesWritable"]
    assert sc.pickleFile(f"{out}/part-00000,{out}/part-00001", 3).collect() == records


def test_an_empty_pickle_file(sc, out):
    sc.parallelize([], 2).saveAsPickleFile(str(out))
    assert sc.pickleFile(str(out)).collect() == []


def test_text_input_is_keyed_by_byte_offset(read, out):
    out.write_bytes("é\r\n\nlast".encode())
    assert read(out, "TextInputFormat", LONG, TEXT) == [(0, "é"), (4, ""), (5, "last")]


# PySpark's `hadoopFile` ignores the settings in `conf`, so only the new interface is given any.
@pytest.mark.parametrize("read", ["new"], indirect=True)
def test_text_input_with_a_record_delimiter(read, out):
    out.write_bytes(b"a\nb\n\nc\n\n\nd\n")
    conf = {"textinputformat.record.delimiter": "\n\n"}
    found = read(out, "TextInputFormat", LONG, TEXT, conf=conf)
    assert found == [(0, "a\nb"), (5, "c"), (8, "\nd\n")]


@pytest.mark.parametrize(
    ("read", "separator"), [("old", "\t"), ("new", "\t"), ("new", "=")], indirect=["read"]
)
def test_key_value_input_splits_at_the_first_separator(read, out, separator):
    out.write_bytes("a|b|c\nalone\n|v\n".replace("|", separator).encode())
    name = "mapreduce.input.keyvaluelinerecordreader.key.value.separator"
    conf = None if separator == "\t" else {name: separator}
    found = read(out, "KeyValueTextInputFormat", TEXT, TEXT, conf=conf)
    assert found == [("a", f"b{separator}c"), ("alone", ""), ("", "v")]


def test_an_unknown_input_format_is_named(read, out):
    out.write_text("a")
    with pytest.raises(Exception, match="NoSuchFormat"):
        read(out, "NoSuchFormat", LONG, TEXT)


SAVES = pytest.mark.parametrize(
    ("method", "package", "part"),
    [
        ("saveAsHadoopFile", OLD, "part-00000"),
        ("saveAsNewAPIHadoopFile", NEW_OUTPUT, "part-r-00000"),
    ],
    ids=["old", "new"],
)


@SAVES
def test_text_output(sc, out, method, package, part):
    pairs = [("a", 1), ("b", None), (None, 2.5), (None, None), ("c", True)]
    getattr(sc.parallelize(pairs, 1), method)(str(out), package + "TextOutputFormat")
    assert (out / part).read_bytes() == b"a\t1\nb\n2.5\nc\ttrue\n"
    assert (out / "_SUCCESS").exists()


@SAVES
def test_text_output_with_a_separator(sc, out, method, package, part):
    conf = {"mapreduce.output.textoutputformat.separator": ", "}
    getattr(sc.parallelize(PAIRS, 1), method)(str(out), package + "TextOutputFormat", conf=conf)
    assert (out / part).read_bytes() == "1, a\n2, é\n3, \n".encode()


@SAVES
def test_sequence_output(sc, read, out, method, package, part):
    save = getattr(sc.parallelize(PAIRS, 1), method)
    save(str(out), package + "SequenceFileOutputFormat", INT, TEXT)
    assert classes(out / part) == ["IntWritable", "Text"]
    assert read(out, "SequenceFileInputFormat", INT, TEXT) == PAIRS


@pytest.mark.parametrize(
    ("save", "load", "output", "source"),
    [
        (
            "saveAsHadoopDataset",
            "hadoopRDD",
            {"mapred.output.format.class": OLD + "SequenceFileOutputFormat"},
            OLD,
        ),
        (
            "saveAsNewAPIHadoopDataset",
            "newAPIHadoopRDD",
            {"mapreduce.job.outputformat.class": NEW_OUTPUT + "SequenceFileOutputFormat"},
            NEW_INPUT,
        ),
    ],
    ids=["old", "new"],
)
def test_paths_and_formats_given_as_settings(sc, out, save, load, output, source):
    conf = output | {
        "mapreduce.job.output.key.class": INT,
        "mapreduce.job.output.value.class": TEXT,
        "mapreduce.output.fileoutputformat.outputdir": str(out),
    }
    getattr(sc.parallelize(PAIRS, 2), save)(conf)
    conf = {"mapreduce.input.fileinputformat.inputdir": str(out)}
    rdd = getattr(sc, load)(source + "SequenceFileInputFormat", INT, TEXT, conf=conf)
    assert sorted(rdd.collect()) == PAIRS


def test_pickle_files_name_our_classes_as_pyspark_does(spill_sc, out):
    Local = namedtuple("Local", "n")
    rows = spill_sc.range(300, numSlices=1).map(lambda n: ("overspill._native", Row(it=Local(n))))
    rows.groupByKey().saveAsPickleFile(str(out))
    stored = (out / "part-00000").read_bytes()
    assert all(b"pyspark." + name in stored for name in (b"sql", b"resultit", b"cloudpickle"))
    ((key, group),) = spill_sc.pickleFile(str(out)).collect()
    assert (key, [row.it.n for row in group]) == ("overspill._native", list(range(300)))
