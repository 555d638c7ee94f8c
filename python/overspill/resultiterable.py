"""The values of one key."""

from overspill._native import ResultIterable

__all__ = ["ResultIterable"]
