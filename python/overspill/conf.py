"""The settings of a context."""

import itertools
import os
from collections.abc import Iterable
from typing import overload

from overspill._deferred import Deferred

_EXECUTOR_ENV = "spark.executorEnv."

#: What `SparkContext.setSystemProperty` has set.
_system_properties: dict[str, str] = {}

#: The flags of `spark-submit` that mean something here, beside `--conf`.
_SUBMIT_FLAGS = {
    "--master": "spark.master",
    "--name": "spark.app.name",
    "--files": "spark.files",
    "--py-files": "spark.submit.pyFiles",
}


def _defaults() -> dict[str, str]:
    values: dict[str, str] = {}
    arguments = os.getenv("PYSPARK_SUBMIT_ARGS")
    for flag, value in itertools.pairwise(Deferred("shlex").split(arguments) if arguments else ()):
        if flag == "--conf":
            key, _, values[key] = value.partition("=")
        elif flag in _SUBMIT_FLAGS:
            values[_SUBMIT_FLAGS[flag]] = value
    own = ("spark.", "overspill.")
    return values | {key: text for key, text in _system_properties.items() if key.startswith(own)}


class SparkConf:
    """Settings as pairs of strings. Setters return the object, so that calls can be chained.

    Overspill reads `overspill.memory`, `overspill.tmpDir`, `overspill.spillThreshold`,
    `overspill.workDir` and the few of Spark's that `docs/python.md` lists. It keeps all others,
    and ignores them.
    """

    def __init__(self, loadDefaults: bool = True, _jvm: None = None, _jconf: None = None) -> None:
        self._values = _defaults() if loadDefaults else {}

    def set(self, key: str, value: object) -> "SparkConf":
        """Sets `key` to the text of `value`."""
        self._values[key] = str(value)
        return self

    def setIfMissing(self, key: str, value: object) -> "SparkConf":
        """Sets `key` unless it has a value."""
        return self if self.contains(key) else self.set(key, value)

    def setAll(self, pairs: Iterable[tuple[str, object]]) -> "SparkConf":
        """Sets each key of `pairs`."""
        self._values.update((key, str(value)) for key, value in pairs)
        return self

    def setMaster(self, value: str) -> "SparkConf":
        """Sets the count of workers: `local`, `local[N]` or `local[*]`."""
        return self.set("spark.master", value)

    def setAppName(self, value: str) -> "SparkConf":
        """Names the program."""
        return self.set("spark.app.name", value)

    def setSparkHome(self, value: str) -> "SparkConf":
        """Sets `spark.home`, which has no effect."""
        return self.set("spark.home", value)

    def setExecutorEnv(
        self,
        key: str | None = None,
        value: str | None = None,
        pairs: Iterable[tuple[str, str]] | None = None,
    ) -> "SparkConf":
        """Gives the workers one environment variable, or each of `pairs`."""
        if (key is None) == (pairs is None):
            raise RuntimeError("setExecutorEnv takes a key and a value, or else pairs")
        given = {key: value} if pairs is None else dict(pairs)
        return self.setAll((f"{_EXECUTOR_ENV}{name}", text) for name, text in given.items())

    @overload
    def get(self, key: str, defaultValue: None = None) -> str | None: ...
    @overload
    def get(self, key: str, defaultValue: str) -> str: ...
    def get(self, key: str, defaultValue: str | None = None) -> str | None:
        """The value of `key`, or else `defaultValue`."""
        return self._values.get(key, defaultValue)

    def getAll(self) -> list[tuple[str, str]]:
        """Every key with its value."""
        return list(self._values.items())

    def contains(self, key: str) -> bool:
        """Whether `key` has a value."""
        return key in self._values

    def toDebugString(self) -> str:
        """A line of `key=value` for each setting."""
        return "\n".join(f"{key}={value}" for key, value in self._values.items())
