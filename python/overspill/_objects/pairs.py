"""What a keyed step takes for a pair."""

from collections.abc import Callable
from typing import Any

AsPair = Callable[[Any], tuple[Any, Any]]


def as_pair(item: Any) -> tuple[Any, Any]:
    """Unpacks anything that has two items."""
    try:
        key, value = item
    except (TypeError, ValueError) as error:
        raise _not_a_pair(item, error) from None
    return key, value


def first_two(item: Any) -> tuple[Any, Any]:
    """PySpark's joins take the first two fields of a row, and drop any others."""
    try:
        return item[0], item[1]
    except (TypeError, LookupError) as error:
        raise _not_a_pair(item, error) from None


def _not_a_pair(item: object, error: Exception) -> Exception:
    return type(error)(f"{error}: this step needs (key, value) pairs, and met {item!r:.80}")
