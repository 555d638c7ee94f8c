"""The RDDs that a context starts from."""

from __future__ import annotations

import builtins
import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeVar, cast

from overspill._deferred import Deferred
from overspill.context.sharing import Sharing

if TYPE_CHECKING:
    from overspill import rdd as api
    from overspill._io import hadoop, paths, pickle_files, read, sequence
    from overspill._io.paths import PathLike
    from overspill._plan import narrow, nodes, stored
    from overspill.context import SparkContext
    from overspill.rdd import RDD
else:
    api = Deferred("overspill.rdd")
    hadoop, paths = Deferred("overspill._io.hadoop"), Deferred("overspill._io.paths")
    read, sequence = Deferred("overspill._io.read"), Deferred("overspill._io.sequence")
    narrow, nodes = Deferred("overspill._plan.narrow"), Deferred("overspill._plan.nodes")
    pickle_files = Deferred("overspill._io.pickle_files")
    stored = Deferred("overspill._plan.stored")

T = TypeVar("T")

#: PySpark cuts a list into batches of up to this many items, and deals those into partitions.
_LONGEST_BATCH = 1024

_INPUT_FORMATS = ["TextInputFormat", "KeyValueTextInputFormat", "SequenceFileInputFormat"]
_SEQUENCE_FORMAT = "org.apache.hadoop.mapred.SequenceFileInputFormat"


class Sources(Sharing):
    """A path is a file, a folder, a glob, or several of those with commas between them. It may
    start with `file:`, `s3://` or `s3a://`. Files are listed when the RDD is first needed."""

    def _rdd(self, node: nodes.Node) -> RDD[Any]:
        self._scheduler.check_running()
        return api.RDD(node, cast("SparkContext", self))

    def _read(
        self, path: PathLike, splits: Callable[[], Sequence[Any]], reader: Callable[[Any], Any]
    ) -> RDD[Any]:
        return self._rdd(narrow.Source("HadoopRDD", splits, reader)).setName(str(path))

    def emptyRDD(self) -> RDD[Any]:
        """An RDD with no partition."""
        return self._rdd(narrow.Source("EmptyRDD", list, iter))

    def range(
        self, start: int, end: int | None = None, step: int = 1, numSlices: int | None = None
    ) -> RDD[int]:
        """The numbers of Python's `range`."""
        numbers = (
            builtins.range(0, start, step) if end is None else builtins.range(start, end, step)
        )
        return self.parallelize(numbers, numSlices)

    def parallelize(self, c: Iterable[T], numSlices: int | None = None) -> RDD[T]:
        """A copy of the items of `c`, in `numSlices` partitions."""
        count = self.defaultParallelism if numSlices is None else int(numSlices)
        if count < 1:
            raise ValueError(f"the number of partitions must be positive, not {numSlices}")
        if isinstance(c, builtins.range):
            slices = [[c[part.start : part.stop]] for part in narrow.even_ranges(len(c), count)]
            node = narrow.Source("ParallelCollectionRDD", slices.copy, iter)
            return self._rdd(node).mapPartitions(itertools.chain.from_iterable)
        self._scheduler.check_running()
        items: Any = c if hasattr(c, "__len__") else list(c)
        batch = max(1, min(len(items) // count, _LONGEST_BATCH))
        folder, rest = self._scheduler.work_dir.new_path("stage"), iter(items)
        store = nodes.Store("parallelize", stored.placeholder(count), stored.write_items, folder)
        for partition, batches in enumerate(narrow.even_ranges(-(-len(items) // batch), count)):
            own = itertools.islice(rest, len(batches) * batch)
            stored.write_in_driver(store, partition, own, self._scheduler.local_dir.path)
        return self._rdd(stored.Stored("ParallelCollectionRDD", store))

    def textFile(
        self, name: PathLike, minPartitions: int | None = None, use_unicode: bool = True
    ) -> RDD[str]:
        """The lines of text files. Those that end in `.gz`, `.bz2`, `.xz`, `.zst` or `.deflate`
        are decompressed. Without `use_unicode`, the lines are bytes."""
        least = minPartitions or self.defaultMinPartitions
        reader = read.lines if use_unicode else read.byte_lines
        return self._read(name, lambda: paths.split_evenly(paths.list_files(name), least), reader)

    def wholeTextFiles(
        self, path: PathLike, minPartitions: int | None = None, use_unicode: bool = True
    ) -> RDD[tuple[str, str]]:
        """The name and the text of each file. One file is one item, and so must fit in memory."""
        return self._whole(path, minPartitions, functools.partial(read.whole_texts, use_unicode))

    def binaryFiles(
        self, path: PathLike, minPartitions: int | None = None
    ) -> RDD[tuple[str, bytes]]:
        """The name and the bytes of each file."""
        return self._whole(path, minPartitions, read.whole_files)

    def _whole(self, path: PathLike, least: int | None, reader: Callable[[Any], Any]) -> RDD[Any]:
        count = least or self.defaultMinPartitions
        return self._read(path, lambda: paths.group_files(paths.list_files(path), count), reader)

    def binaryRecords(self, path: PathLike, recordLength: int) -> RDD[bytes]:
        """The records of files in which each has `recordLength` bytes."""
        if recordLength < 1:
            raise ValueError(f"the length of a record must be positive, not {recordLength}")
        reader = functools.partial(read.records, recordLength)
        return self._read(path, lambda: paths.split(paths.list_files(path)), reader)

    def pickleFile(self, name: PathLike, minPartitions: int | None = None) -> RDD[Any]:
        """What `saveAsPickleFile` wrote, here or in PySpark. A pickle can run any code."""
        least = minPartitions or self.defaultMinPartitions
        return self._read(
            name, lambda: sequence.list_splits(name, least), pickle_files.read_pickled
        )

    def sequenceFile(
        self,
        path: PathLike,
        keyClass: str | None = None,
        valueClass: str | None = None,
        keyConverter: str | None = None,
        valueConverter: str | None = None,
        minSplits: int | None = None,
        batchSize: int = 0,
    ) -> RDD[tuple[Any, Any]]:
        """The pairs in Hadoop sequence files, whose headers give their classes."""
        hadoop.format_name(_SEQUENCE_FORMAT, _INPUT_FORMATS, keyConverter, valueConverter)
        least = minSplits or self.defaultMinPartitions
        return self._read(path, lambda: sequence.list_splits(path, least), sequence.read_pairs)

    def hadoopFile(
        self,
        path: PathLike,
        inputFormatClass: str,
        keyClass: str,
        valueClass: str,
        keyConverter: str | None = None,
        valueConverter: str | None = None,
        conf: dict[str, str] | None = None,
        batchSize: int = 0,
    ) -> RDD[tuple[Any, Any]]:
        """The pairs in `TextInputFormat`, `KeyValueTextInputFormat` or `SequenceFileInputFormat`.

        Other formats need a JVM.
        """
        format = hadoop.format_name(inputFormatClass, _INPUT_FORMATS, keyConverter, valueConverter)
        least = 1 if ".mapreduce." in inputFormatClass else self.defaultMinPartitions
        if format == "SequenceFileInputFormat":
            return self.sequenceFile(path, minSplits=least)
        if delimiter := hadoop.setting(conf, hadoop.INPUT_DELIMITER):
            reader = functools.partial(read.delimited, delimiter.encode())
            lines = self._read(path, lambda: paths.list_files(path), reader)
        else:
            lines = self._read(
                path, lambda: paths.split_evenly(paths.list_files(path), least), read.placed_lines
            )
        if format == "TextInputFormat":
            return lines
        separator = (hadoop.setting(conf, hadoop.INPUT_SEPARATOR) or "\t")[0]
        return lines.map(lambda line: line[1].partition(separator)[::2])

    def hadoopRDD(
        self,
        inputFormatClass: str,
        keyClass: str,
        valueClass: str,
        keyConverter: str | None = None,
        valueConverter: str | None = None,
        conf: dict[str, str] | None = None,
        batchSize: int = 0,
    ) -> RDD[tuple[Any, Any]]:
        """`hadoopFile`, with the path from `conf`."""
        hadoop.format_name(inputFormatClass, _INPUT_FORMATS)
        path, converters = hadoop.required(conf, hadoop.INPUT_PATH), (keyConverter, valueConverter)
        return self.hadoopFile(path, inputFormatClass, keyClass, valueClass, *converters, conf)

    newAPIHadoopFile = hadoopFile
    newAPIHadoopRDD = hadoopRDD

    def union(self, rdds: Iterable[RDD[T]]) -> RDD[T]:
        """The items of all `rdds`."""
        first, *others = list(rdds) or [self.emptyRDD()]
        return first._union([*others])

    def runJob(
        self,
        rdd: RDD[T],
        partitionFunc: Callable[[Iterator[T]], Iterable[Any]],
        partitions: Sequence[int] | None = None,
        allowLocal: bool = False,
    ) -> list[Any]:
        """All that `partitionFunc` makes of `partitions`, or of every partition."""
        every = builtins.range(rdd.getNumPartitions())
        for partition in partitions or ():
            if partition not in every:
                raise ValueError(f"there is no partition {partition}: the RDD has {len(every)}")
        return rdd.mapPartitions(partitionFunc)._collect(
            every if partitions is None else partitions
        )
