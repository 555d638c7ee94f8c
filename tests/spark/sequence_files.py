#!/usr/bin/env python3
"""Passes sequence files from PySpark to Overspill and back, with every compression and codec.

It needs Java and `pip install pyspark`. Spark runs as `local[2]`, bound to the loopback address.
With `--samples FOLDER`, it writes the small files of tests/library/sequence/samples instead.
"""

import argparse
import json
import os
import random
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pyspark import SparkConf, SparkContext

Pair = tuple[Any, Any]

ROOT = Path(__file__).resolve().parents[2]
IO = "org.apache.hadoop.io"
# Hadoop's zstd codec needs a native library that PySpark does not come with.
CODECS = ["Default", "Deflate", "Gzip", "Snappy", "Lz4"]
COMPRESSIONS = ["NONE"] + [f"{unit}.{codec}" for unit in ["RECORD", "BLOCK"] for codec in CODECS]

# PySpark cannot make these classes from Python's values, so Hadoop's own writer and reader are
# called in Spark's JVM.
BY_HADOOP = {"Short-Float", "Byte-Null", "VInt-VLong"}


def edges(bits: int) -> list[int]:
    """Numbers of every width, and those where a VInt changes its length."""
    near = [
        sign * 2**bit + step for bit in range(0, bits, 8) for sign in (1, -1) for step in (-1, 0)
    ]
    return [*near, -113, -112, 127, 128, -(2 ** (bits - 1)), 2 ** (bits - 1) - 1]


def large_cases() -> dict[str, list[Pair]]:
    draw = random.Random(1)
    # Several blocks and splits, and values on both sides of the size of Hadoop's chunks.
    lengths = [draw.randrange(400) for _ in range(12_000)] + [0, 230_000, 270_000, 900_000]
    draw.shuffle(lengths)
    blobs = [draw.randbytes(length // 2) + bytes(length - length // 2) for length in lengths]
    texts = ["", "한국 \U0001f600 \0", "x" * 127, "y" * 128, "z" * 70_000]
    return {
        "Text-Bytes": [(f"key {n}", bytearray(blob)) for n, blob in enumerate(blobs)],
        "Int-Text": [(n, texts[place % 5]) for place, n in enumerate(edges(32))],
        # Python's numbers reach Java as Long only if they do not fit an int.
        "Long-Double": [(n, n / 7) for n in edges(64) if abs(n) > 2**31],
        "Null-Boolean": [(None, True), (None, False)],
        "Short-Float": [(n, n / 4) for n in edges(16)],
        "Byte-Null": [(n, None) for n in edges(8) if n < 128],
        "VInt-VLong": list(zip(edges(32) * 2, edges(64), strict=False)),
    }


def class_names(classes: str) -> list[str]:
    return [f"{IO}.{name}" + ("" if name == "Text" else "Writable") for name in classes.split("-")]


def write_with_spark(spark: Any, folder: Path, rows: list[Pair], partitions: int) -> None:
    classes, unit, *codec = folder.name.split(".")
    prefix = "mapreduce.output.fileoutputformat.compress"
    conf = {prefix: "true", f"{prefix}.type": unit} if codec else {}
    conf |= {f"{prefix}.codec": f"{IO}.compress.{name}Codec" for name in codec}
    output_format = "org.apache.hadoop.mapred.SequenceFileOutputFormat"
    pairs = spark.parallelize(rows, partitions)
    pairs.saveAsHadoopFile(str(folder), output_format, *class_names(classes), conf=conf)


def new_writable(jvm: Any, name: str, value: Any) -> Any:
    """Py4J passes no short and no byte, so those are read from their bytes."""
    kind = getattr(jvm, name)
    if value is None:
        return kind.get()
    width = {"Short": 2, "Byte": 1}.get(name.removeprefix(f"{IO}.").removesuffix("Writable"))
    if width is None:
        return kind(value)
    writable = kind()
    data = jvm.java.io.ByteArrayInputStream(value.to_bytes(width, "big", signed=True))
    writable.readFields(jvm.java.io.DataInputStream(data))
    return writable


def write_with_hadoop(spark: Any, folder: Path, rows: list[Pair]) -> None:
    classes, unit, *codec = folder.name.split(".")
    jvm, conf = spark._jvm, spark._jsc.hadoopConfiguration()
    hadoop, names = jvm.org.apache.hadoop, class_names(classes)
    path = hadoop.fs.Path(str(folder / "part-00000"))
    codec_class = conf.getClassByName(f"{IO}.compress.{codec[0] if codec else 'Default'}Codec")
    metadata = hadoop.io.SequenceFile.Metadata()
    metadata.set(hadoop.io.Text("made by"), hadoop.io.Text("Hadoop"))
    writer = hadoop.io.SequenceFile.createWriter(
        path.getFileSystem(conf),
        conf,
        path,
        *map(conf.getClassByName, names),
        hadoop.io.SequenceFile.CompressionType.valueOf(unit),
        hadoop.util.ReflectionUtils.newInstance(codec_class, conf),
        None,
        metadata,
    )
    for key, value in rows:
        writer.append(new_writable(jvm, names[0], key), new_writable(jvm, names[1], value))
    writer.close()


def read_with_hadoop(spark: Any, folder: Path) -> Iterator[Pair]:
    hadoop, conf = spark._jvm.org.apache.hadoop, spark._jsc.hadoopConfiguration()
    path = hadoop.fs.Path(str(folder / "part-00000"))
    reader = hadoop.io.SequenceFile.Reader(path.getFileSystem(conf), path, conf)
    classes = reader.getKeyClass(), reader.getValueClass()
    key, value = (hadoop.util.ReflectionUtils.newInstance(kind, conf) for kind in classes)
    while reader.next(key, value):
        yield key.get(), None if "Null" in reader.getValueClassName() else value.get()
    reader.close()


def write(spark: Any, folder: Path, rows: list[Pair], partitions: int) -> None:
    if folder.name.split(".")[0] in BY_HADOOP:
        write_with_hadoop(spark, folder, rows)
    else:
        write_with_spark(spark, folder, rows, partitions)


def read(spark: Any, folder: Path) -> list[Pair]:
    if folder.name.split(".")[0] in BY_HADOOP:
        return list(read_with_hadoop(spark, folder))
    # Spark takes a folder's files in any order, so list them. The splits test the sync markers.
    parts = ",".join(map(str, sorted(folder.glob("part-*"))))
    return list(spark.sequenceFile(parts, minSplits=7).collect())


def header(folder: Path) -> bytes:
    """The classes and the type of compression, as the first part gives them."""
    start = (folder / "part-00000").read_bytes()[:200]
    after_key = 5 + start[4]
    return start[: after_key + 1 + start[after_key] + 2]


def as_json(rows: list[Pair]) -> list[list[Any]]:
    return [[it.hex() if isinstance(it, bytes | bytearray) else it for it in row] for row in rows]


def compare(spark: Any, scratch: Path) -> int:
    cases = {f"{c}.{how}": rows for c, rows in large_cases().items() for how in COMPRESSIONS}
    for name, rows in cases.items():
        # With three partitions, two rows leave a part empty.
        write(spark, scratch / "theirs" / name, rows, 3 if len(rows) == 2 else 2)
    (scratch / "ours").mkdir()
    command = ["cargo", "test", "--quiet", "--test", "spark_sequence", "--", str(scratch)]
    ours = json.loads(subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout)

    failures = []
    for name, rows in cases.items():
        if ours[name] != as_json(rows):
            failures.append(f"{name}: Overspill reads other pairs than Spark wrote")
        if as_json(read(spark, scratch / "ours" / name)) != as_json(rows):
            failures.append(f"{name}: Spark reads other pairs than Overspill wrote")
        if header(scratch / "ours" / name) != header(scratch / "theirs" / name):
            failures.append(f"{name}: the headers differ")
    print(*failures, sep="\n", end="\n" if failures else "")
    print(f"{len(cases)} cases, both ways, with PySpark {spark.version}: {len(failures)} failures")
    return 1 if failures else 0


def write_samples(spark: Any, scratch: Path, target: Path) -> int:
    words: list[Pair] = [(n - 1, "한국" * n) for n in range(4)]
    samples = {f"Int-Text.{how}": words for how in COMPRESSIONS}
    samples |= {
        "Text-Bytes.NONE": [("tea", bytearray([0, 255])), ("", bytearray())],
        "Long-Double.NONE": [(-(2**40), 0.1)],
        "Null-Boolean.BLOCK.Snappy": [(None, True), (None, False)],
        "Short-Float.NONE": [(-300, 1.5)],
        "Byte-Null.RECORD.Lz4": [(-3, None), (4, None)],
        "VInt-VLong.NONE": [(-112, -113), (128, -(2**63)), (2**31 - 1, 2**40)],
    }
    target.mkdir(parents=True, exist_ok=True)
    for name, rows in samples.items():
        write(spark, scratch / name, rows, 1)
        shutil.copyfile(scratch / name / "part-00000", target / name)
    return 0


def main(scratch: Path) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=Path, metavar="FOLDER")
    samples = parser.parse_args().samples

    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.local.dir": str(scratch / "spark"),
    }
    conf = SparkConf().setAll(list(settings.items()))
    with SparkContext("local[2]", "sequence files", conf=conf) as spark:
        spark.setLogLevel("ERROR")
        return write_samples(spark, scratch, samples) if samples else compare(spark, scratch)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(main(Path(folder)))
