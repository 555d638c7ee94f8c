"""Stand-ins for the rest of `pyspark.sql`, which RDD scripts often import and never use."""

from typing import NoReturn

from overspill.errors import NeedsJvm


class _Unusable(type):
    def __call__(cls, *args: object, **kwargs: object) -> NoReturn:
        raise NeedsJvm(f"{cls.__name__} of pyspark.sql")

    def __getattr__(cls, name: str) -> NoReturn:
        if name.startswith("_"):
            raise AttributeError(name)
        raise NeedsJvm(f"{cls.__name__}.{name} of pyspark.sql")


def missing(name: str) -> object:
    """A module's `__getattr__`: something that raises `NeedsJvm` when it is used.

    It is an exception class, so that it can stand in an `except` or an annotation.
    """
    if name.startswith("_"):
        raise AttributeError(name)
    return _Unusable(name, (Exception,), {})
