"""Hadoop's names for formats and settings. Its old and its new API differ only in those."""

from collections.abc import Mapping

from overspill.errors import NeedsJvm

Conf = Mapping[str, str]

INPUT_PATH = "mapreduce.input.fileinputformat.inputdir", "mapred.input.dir"
INPUT_DELIMITER = ("textinputformat.record.delimiter",)
INPUT_SEPARATOR = (
    "mapreduce.input.keyvaluelinerecordreader.key.value.separator",
    "key.value.separator.in.input.line",
)
OUTPUT_PATH = "mapreduce.output.fileoutputformat.outputdir", "mapred.output.dir"
OUTPUT_FORMAT = "mapreduce.job.outputformat.class", "mapred.output.format.class"
OUTPUT_KEY = "mapreduce.job.output.key.class", "mapred.output.key.class"
OUTPUT_VALUE = "mapreduce.job.output.value.class", "mapred.output.value.class"
OUTPUT_SEPARATOR = (
    "mapreduce.output.textoutputformat.separator",
    "mapred.textoutputformat.separator",
)
_COMPRESSES = "mapreduce.output.fileoutputformat.compress", "mapred.output.compress"
_CODEC = "mapreduce.output.fileoutputformat.compress.codec", "mapred.output.compression.codec"


def setting(conf: Conf | None, names: tuple[str, ...]) -> str | None:
    """The value under the first of `names` that has one."""
    return next((str(conf[name]) for name in names if conf and name in conf), None)


def required(conf: Conf | None, names: tuple[str, ...]) -> str:
    """The same, or else `ValueError`."""
    if value := setting(conf, names):
        return value
    raise ValueError(f"conf lacks {names[0]}")


def output_codec(conf: Conf | None) -> str | None:
    """The class of the codec that `conf` asks for."""
    if (setting(conf, _COMPRESSES) or "").lower() != "true":
        return None
    return setting(conf, _CODEC) or "org.apache.hadoop.io.compress.DefaultCodec"


def format_name(java_class: str, known: list[str], *converters: str | None) -> str:
    """The class without its package. Only `known` formats of Hadoop's own work without a JVM."""
    for converter in filter(None, converters):
        raise NeedsJvm(f"the converter {converter}", "convert the pairs with map")
    name = java_class.rpartition(".")[2]
    if name not in known or not java_class.startswith("org.apache.hadoop."):
        raise NeedsJvm(f"the format {java_class}", f"use {' or '.join(known)}")
    return name
