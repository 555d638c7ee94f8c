"""Variables that tasks add to, and that only the driver reads."""

import copy
from typing import Any, Generic, TypeVar

from overspill import _task as task

T = TypeVar("T")


class AccumulatorParam(Generic[T]):
    """How values of some type are added. Subclass it for anything but numbers."""

    def zero(self, value: T) -> T:
        """The neutral value with the shape of `value`. Each task starts from it."""
        raise NotImplementedError

    def addInPlace(self, value1: T, value2: T) -> T:
        """The sum of two values. It may change and return the first."""
        raise NotImplementedError


class AddingAccumulatorParam(AccumulatorParam[T]):
    """Adds with `+=`, starting from `zero_value`."""

    def __init__(self, zero_value: T) -> None:
        self.zero_value = zero_value

    def zero(self, value: T) -> T:
        """A copy of `zero_value`."""
        return copy.copy(self.zero_value)

    def addInPlace(self, value1: Any, value2: T) -> Any:
        """`value1 += value2`."""
        value1 += value2
        return value1


INT_ACCUMULATOR_PARAM = AddingAccumulatorParam(0)
FLOAT_ACCUMULATOR_PARAM = AddingAccumulatorParam(0.0)
COMPLEX_ACCUMULATOR_PARAM = AddingAccumulatorParam(0j)


class Accumulator(Generic[T]):
    """A sum over tasks, made by `SparkContext.accumulator`.

    A task's additions count when it succeeds, so one that is run again counts once. An RDD that
    is computed by two jobs adds twice, unless it is persisted or behind a shuffle.
    """

    def __init__(self, aid: int, value: T, accum_param: AccumulatorParam[T]) -> None:
        self.aid = aid
        self.accum_param = accum_param
        self._value = value

    @property
    def value(self) -> T:
        """The sum so far. Only the driver can read or set it."""
        _check_in_driver()
        return self._value

    @value.setter
    def value(self, value: T) -> None:
        _check_in_driver()
        self._value = value

    def add(self, term: T) -> None:
        """Adds `term`."""
        self._value = self.accum_param.addInPlace(self._value, term)

    def __iadd__(self, term: T) -> "Accumulator[T]":
        self.add(term)
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _of_task, (self.aid, self.accum_param.zero(self._value), self.accum_param)

    def __str__(self) -> str:
        return str(self._value)

    def __repr__(self) -> str:
        return f"Accumulator<id={self.aid}, value={self._value}>"


def _of_task(aid: int, zero: T, accum_param: AccumulatorParam[T]) -> Any:
    """The one copy of an accumulator that all closures of the current task share."""
    accumulator = Accumulator(aid, zero, accum_param)
    return task.current.accumulators.setdefault(aid, accumulator) if task.current else accumulator


def _check_in_driver() -> None:
    if task.current:
        raise RuntimeError("a task can only add to an accumulator; use its value in the driver")
