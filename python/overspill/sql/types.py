"""`Row`."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from overspill.sql.missing import missing


class Row(tuple[Any, ...]):
    """A tuple whose fields have names: `Row(name="Ann", age=7).age`.

    A row of names alone makes such rows when it is called: `Row("name", "age")("Ann", 7)`.
    """

    __fields__: list[str]

    def __new__(cls, *values: Any, **fields: Any) -> "Row":
        if values and fields:
            raise ValueError("a Row takes values or named fields, but not both")
        row = tuple.__new__(cls, values or fields.values())
        if fields:
            row.__dict__["__fields__"] = list(fields)
        return row

    def __getnewargs__(self) -> tuple[Any, ...]:
        return tuple(self)

    def __call__(self, *values: Any) -> "Row":
        """A row with `values` under the names that this one has as its items."""
        if len(values) > len(self):
            raise ValueError(f"{self!r} has {len(self)} fields, which is too few for {values}")
        return _create_row(self, values)

    @property
    def _names(self) -> list[str] | None:
        return self.__dict__.get("__fields__")

    def asDict(self, recursive: bool = False) -> dict[str, Any]:
        """The fields by name. With `recursive`, rows inside become dicts too."""
        if self._names is None:
            raise TypeError("a Row without names cannot become a dict")
        return dict(zip(self._names, map(_plain, self) if recursive else self, strict=False))

    def __contains__(self, item: object) -> bool:
        return super().__contains__(item) if self._names is None else item in self._names

    def __getitem__(self, item: Any) -> Any:
        if not isinstance(item, str):
            return tuple.__getitem__(self, item)
        if item not in (self._names or ()):
            raise ValueError(f"{self!r:.80} has no field {item}")
        if (index := self.__fields__.index(item)) >= len(self):
            raise KeyError(item)
        return tuple.__getitem__(self, index)

    def __getattr__(self, name: str) -> Any:
        try:
            return tuple.__getitem__(self, self.__dict__["__fields__"].index(name))
        except (KeyError, ValueError, IndexError):
            raise AttributeError(f"this Row has no field {name}") from None

    def __setattr__(self, name: str, value: Any) -> None:
        if name != "__fields__":
            raise RuntimeError("a Row is read-only")
        self.__dict__[name] = value

    def __repr__(self) -> str:
        if self._names is None:
            return f"<Row({', '.join(map(repr, self))})>"
        fields = (f"{name}={value!r}" for name, value in zip(self._names, self, strict=False))
        return f"Row({', '.join(fields)})"


def _create_row(names: Sequence[str], values: Iterable[Any]) -> Row:
    """A row that shares its list of names. PySpark's pickles of rows call this by its name."""
    row = tuple.__new__(Row, values)
    row.__dict__["__fields__"] = names if isinstance(names, list) else list(names)
    return row


def _plain(value: Any) -> Any:
    if isinstance(value, Row):
        return value.asDict(recursive=True)
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return {key: _plain(item) for key, item in value.items()} if isinstance(value, dict) else value


if not TYPE_CHECKING:
    __getattr__ = missing
