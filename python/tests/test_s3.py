"""S3, against moto on loopback, with dummy keys."""

import os
from pathlib import Path

import pytest

from overspill import SparkConf, SparkContext, SparkFiles


@pytest.fixture
def sc(bucket):
    with SparkContext("local[2]", conf=SparkConf().setAll(bucket.settings)) as context:
        yield context
    assert "AWS_ACCESS_KEY_ID" not in os.environ


@pytest.mark.parametrize("codec", [None, "GzipCodec", "BZip2Codec", "ZStandardCodec"])
def test_text_goes_there_and_back(sc, bucket, codec):
    lines = [f"line {n}" for n in range(5000)]
    codec = codec and f"org.apache.hadoop.io.compress.{codec}"
    sc.parallelize(lines, 3).saveAsTextFile(f"{bucket.url}/out", codec)
    assert [key.split(".")[0] for key in bucket.listed()] == [
        "out/_SUCCESS",
        *(f"out/part-0000{n}" for n in range(3)),
    ]
    assert sc.textFile(f"s3a://{bucket.name}/out", 7).collect() == lines
    with pytest.raises(FileExistsError):
        sc.range(1).saveAsTextFile(f"{bucket.url}/out")


def test_pickle_and_sequence_files(sc, bucket):
    pairs = sc.range(20_000).map(lambda n: (n, str(n)))
    pairs.saveAsPickleFile(f"{bucket.url}/pickles")
    pairs.saveAsSequenceFile(f"{bucket.url}/pairs")
    assert sc.pickleFile(f"{bucket.url}/pickles", 5).collect() == pairs.collect()
    assert sc.sequenceFile(f"{bucket.url}/pairs/part-*", minSplits=5).collect() == pairs.collect()


def test_whole_and_added_files(sc, bucket):
    bucket.request("PUT", "top.txt", "a\nb")
    assert sc.wholeTextFiles(bucket.url).collect() == [(f"{bucket.url}/top.txt", "a\nb")]
    sc.addFile(f"{bucket.url}/top.txt")
    assert sc.range(1).map(lambda _: Path(SparkFiles.get("top.txt")).read_text()).first() == "a\nb"


def test_a_failed_save_takes_its_parts_back(sc, bucket):
    with pytest.raises(ZeroDivisionError):
        sc.range(8, numSlices=8).map(lambda n: 1 // (7 - n)).saveAsTextFile(f"{bucket.url}/out")
    assert bucket.listed() == []
    with pytest.raises(OSError, match="out"):
        sc.textFile(f"{bucket.url}/out").count()


def test_a_checkpoint_is_written_there(sc, bucket):
    sc.setCheckpointDir(f"{bucket.url}/kept")
    squares = sc.range(100, numSlices=2).map(lambda n: n * n)
    squares.checkpoint()
    assert squares.sum() == squares.sum() == 328350
    assert [key.split("/")[0] for key in bucket.listed()] == ["kept", "kept"]
