"""Actions that write a folder with a file for each partition."""

from __future__ import annotations

import functools
import os
from typing import Any

from overspill._deferred import Deferred
from overspill._io import hadoop, paths, sequence, writables, write
from overspill._io.paths import PathLike
from overspill._native import StagedFolder
from overspill._objects.pairs import as_pair
from overspill._storage import is_url
from overspill.rdd.base import T_co
from overspill.rdd.sampling import Sampling

pickle_files = Deferred("overspill._io.pickle_files")

_FORMATS = ["TextOutputFormat", "SequenceFileOutputFormat"]
_SEQUENCE_FORMAT = "org.apache.hadoop.mapred.SequenceFileOutputFormat"
_TEXT_FORMAT = "org.apache.hadoop.mapred.TextOutputFormat"

#: The items in each pickle, where PySpark would choose the count by their size.
_AUTOMATIC_BATCH = 256


class Saving(Sampling[T_co]):
    """The folder must not exist. It appears whole, with `_SUCCESS`, or not at all.

    In S3 the parts appear one by one, and are deleted if the job fails.
    """

    def saveAsTextFile(self, path: PathLike, compressionCodecClass: str | None = None) -> None:
        """Writes `str(item)` on each line, or bytes as they are."""
        self._save(path, "part-{:05}" + write.text_suffix(compressionCodecClass), write.write_lines)

    def saveAsPickleFile(self, path: PathLike, batchSize: int = 10) -> None:
        """Writes pickles of `batchSize` items, which PySpark can read too."""
        size = batchSize if batchSize > 0 else _AUTOMATIC_BATCH
        self._save(path, "part-{:05}", functools.partial(pickle_files.write_pickled, size))

    def saveAsSequenceFile(self, path: PathLike, compressionCodecClass: str | None = None) -> None:
        """Writes pairs as Hadoop sequence files. The first pair decides their classes."""
        self.saveAsHadoopFile(path, _SEQUENCE_FORMAT, compressionCodecClass=compressionCodecClass)

    def saveAsHadoopFile(
        self,
        path: PathLike,
        outputFormatClass: str,
        keyClass: str | None = None,
        valueClass: str | None = None,
        keyConverter: str | None = None,
        valueConverter: str | None = None,
        conf: dict[str, str] | None = None,
        compressionCodecClass: str | None = None,
    ) -> None:
        """Writes pairs in `TextOutputFormat` or `SequenceFileOutputFormat`. Others need a JVM."""
        format = hadoop.format_name(outputFormatClass, _FORMATS, keyConverter, valueConverter)
        name = "part-r-{:05}" if ".mapreduce." in outputFormatClass else "part-{:05}"
        codec = compressionCodecClass or hadoop.output_codec(conf)
        if format == "TextOutputFormat":
            separator = hadoop.setting(conf, hadoop.OUTPUT_SEPARATOR) or "\t"
            tabbed = functools.partial(write.write_tabbed, separator)
            self._save(path, name + write.text_suffix(codec), tabbed)
            return
        if not (keyClass and valueClass):
            pairs: list[Any] = self.take(1) or [(None, None)]
            key, value = as_pair(pairs[0])
            keyClass = keyClass or writables.class_for(key)
            valueClass = valueClass or writables.class_for(value)
        self._save(
            path, name, functools.partial(sequence.write_pairs, (keyClass, valueClass), codec)
        )

    def saveAsNewAPIHadoopFile(
        self,
        path: PathLike,
        outputFormatClass: str,
        keyClass: str | None = None,
        valueClass: str | None = None,
        keyConverter: str | None = None,
        valueConverter: str | None = None,
        conf: dict[str, str] | None = None,
    ) -> None:
        """The same as `saveAsHadoopFile`."""
        converters = keyConverter, valueConverter
        self.saveAsHadoopFile(path, outputFormatClass, keyClass, valueClass, *converters, conf)

    def saveAsHadoopDataset(
        self,
        conf: dict[str, str],
        keyConverter: str | None = None,
        valueConverter: str | None = None,
    ) -> None:
        """`saveAsHadoopFile`, with the path, the format and the classes from `conf`."""
        format = hadoop.setting(conf, hadoop.OUTPUT_FORMAT) or _TEXT_FORMAT
        classes = hadoop.setting(conf, hadoop.OUTPUT_KEY), hadoop.setting(conf, hadoop.OUTPUT_VALUE)
        hadoop.format_name(format, _FORMATS)
        path = hadoop.required(conf, hadoop.OUTPUT_PATH)
        self.saveAsHadoopFile(path, format, *classes, keyConverter, valueConverter, conf)

    saveAsNewAPIHadoopDataset = saveAsHadoopDataset

    def _save(self, path: PathLike, name: str, format: write.Format) -> None:
        path = paths.absolute(paths.resolve(path))
        partitions = range(self.getNumPartitions())
        with paths.failing_the_job():
            if not is_url(path):
                os.makedirs(os.path.dirname(path), exist_ok=True)
            folder = StagedFolder(path)
        try:
            staged = None if is_url(path) else os.path.dirname(folder.delegate("_SUCCESS"))
            if staged:
                self.ctx._scheduler.local_dir.adopt(staged)
            parts = [folder.delegate(name.format(partition)) for partition in partitions]
            written = self.mapPartitionsWithIndex(
                functools.partial(write.write_part, parts, format)
            )
            written._run("save", partitions)
            if staged:
                _remove_all_but(staged, parts)
            folder.commit()
        finally:
            folder.discard()


def _remove_all_but(folder: str, parts: list[str]) -> None:
    """A worker that died may have left a temporary file."""
    for path in {os.path.join(folder, name) for name in os.listdir(folder)}.difference(parts):
        os.remove(path)
