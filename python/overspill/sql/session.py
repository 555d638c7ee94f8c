"""`SparkSession`, as a way to a context and to the lines of files."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn

from overspill._deferred import Deferred
from overspill.conf import SparkConf
from overspill.context import SparkContext
from overspill.errors import NeedsJvm
from overspill.sql.types import Row, _create_row

if TYPE_CHECKING:
    from overspill._io import paths, read
    from overspill._io.paths import PathLike
    from overspill.rdd import RDD
else:
    paths, read = Deferred("overspill._io.paths"), Deferred("overspill._io.read")

#: Spark SQL spreads files over the cores in splits between these two lengths.
_SHORTEST_SPLIT = 4 << 20
_LONGEST_SPLIT = 128 << 20


class _RestNeedsJvm:
    """Any public attribute that is not defined is taken for part of Spark SQL."""

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):
            raise AttributeError(name)
        advice = "Overspill has sparkContext, and read.text(path).rdd"
        raise NeedsJvm(f"{type(self).__name__}.{name}", advice)


class DataFrame(_RestNeedsJvm):
    """What `read.text` gives."""

    def __init__(self, rdd: RDD[Row]) -> None:
        #: A `Row(value=line)` for each line.
        self.rdd = rdd


class DataFrameReader(_RestNeedsJvm):
    """`SparkSession.read`."""

    def __init__(self, context: SparkContext) -> None:
        self._context = context

    def text(
        self, paths: PathLike | Sequence[str], wholetext: bool = False, lineSep: str | None = None
    ) -> DataFrame:
        """The lines of files, or with `wholetext` the files. `lineSep` ends a line."""
        return DataFrame(_texts(self._context, paths, wholetext, lineSep).mapPartitions(_as_rows))


def _texts(
    context: SparkContext, given: PathLike | Sequence[str], is_whole: bool, delimiter: str | None
) -> RDD[str]:
    listed: Any = given if isinstance(given, list | tuple) else [given]
    files = [file for path in listed for file in paths.list_files(path)]
    if is_whole:
        groups = paths.group_files(files, context.defaultParallelism)
        return context._read(
            "text", groups.copy, functools.partial(read.whole_texts, True)
        ).values()
    if delimiter:
        reader = functools.partial(read.delimited, delimiter.encode())
        return context._read("text", files.copy, reader).values()
    even = sum(file.size + _SHORTEST_SPLIT for file in files) // context.defaultParallelism
    splits = paths.split(files, min(max(even, _SHORTEST_SPLIT), _LONGEST_SPLIT))
    return context._read("text", splits.copy, read.lines)


def _as_rows(lines: Iterator[str]) -> Iterator[Row]:
    names = ["value"]
    return (_create_row(names, (line,)) for line in lines)


class _NewBuilder:
    def __get__(self, session: object, cls: object = None) -> SparkSession.Builder:
        return SparkSession.Builder()


class SparkSession(_RestNeedsJvm):
    """Holds a `SparkContext`. DataFrames and SQL need a JVM."""

    class Builder:
        """Gathers settings for `getOrCreate`."""

        def __init__(self) -> None:
            self._conf = SparkConf()

        def config(
            self,
            key: str | None = None,
            value: object = None,
            conf: SparkConf | None = None,
            *,
            map: dict[str, Any] | None = None,
        ) -> SparkSession.Builder:
            """Takes one setting, those of `conf`, or those of `map`."""
            pairs = conf.getAll() if conf else (map or ({key: value} if key else {})).items()
            self._conf.setAll((k, str(v).lower() if isinstance(v, bool) else v) for k, v in pairs)
            return self

        def master(self, master: str) -> SparkSession.Builder:
            """Sets the master."""
            return self.config("spark.master", master)

        def appName(self, name: str) -> SparkSession.Builder:
            """Names the program."""
            return self.config("spark.app.name", name)

        def enableHiveSupport(self) -> SparkSession.Builder:
            """Does nothing, since RDDs do not use Hive."""
            return self

        def getOrCreate(self) -> SparkSession:
            """The running session, or else a new one on the running context or on a new one."""
            session = SparkSession.getActiveSession()
            session = session or SparkSession(SparkContext.getOrCreate(self._conf))
            session.conf.setAll(self._conf.getAll())
            return session

    builder = _NewBuilder()
    _last: ClassVar[SparkSession | None] = None

    def __init__(self, sparkContext: SparkContext) -> None:
        self.sparkContext = sparkContext
        #: The session's settings. Changing them has no effect on RDDs.
        self.conf = sparkContext.getConf()
        SparkSession._last = self

    @classmethod
    def getActiveSession(cls) -> SparkSession | None:
        """The last session, if its context is running."""
        is_running = cls._last and cls._last.sparkContext is SparkContext._active_spark_context
        return cls._last if is_running else None

    @property
    def version(self) -> str:
        """The same as `SparkContext.version`."""
        return self.sparkContext.version

    @property
    def read(self) -> DataFrameReader:
        """Reads text files."""
        return DataFrameReader(self.sparkContext)

    def stop(self) -> None:
        """Stops the context."""
        self.sparkContext.stop()

    def __enter__(self) -> SparkSession:
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()


class SQLContext(SparkSession):
    """The forerunner of `SparkSession`, which older scripts create whether they use it or not."""


HiveContext = SQLContext
