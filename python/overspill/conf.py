"""The settings of a context."""

from collections.abc import Iterable
from typing import overload

_EXECUTOR_ENV = "spark.executorEnv."

#: What `SparkContext.setSystemProperty` has set.
_system_properties: dict[str, str] = {}


class SparkConf:
    """Settings as pairs of strings. Setters return the object, so that calls can be chained.

    Overspill reads `overspill.memory`, `overspill.tmpDir`, `overspill.spillThreshold` and the
    few of Spark's that `docs/python.md` lists. It keeps all others, and ignores them.
    """

    def __init__(self, loadDefaults: bool = True, _jvm: None = None, _jconf: None = None) -> None:
        defaults = _system_properties.items() if loadDefaults else ()
        self._values = {k: v for k, v in defaults if k.startswith(("spark.", "overspill."))}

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
        return self.setAll((f"{_EXECUTOR_ENV}{k}", v) for k, v in pairs or [(key, value)])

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
