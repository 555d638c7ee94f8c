"""`Row` is a tuple with names. The expected values are PySpark's."""

import pickle

import pytest

from overspill.sql import Row


def test_fields_keep_their_order_and_are_read_by_name_or_position():
    row = Row(b=1, a="x")
    assert (row.b, row["a"], row[0], row[-1], row[:1], len(row)) == (1, "x", 1, "x", (1,), 2)
    assert row.__fields__ == ["b", "a"]
    assert ("a" in row, "x" in row) == (True, False)


def test_names_play_no_part_in_equality():
    assert Row(a=1, b=2) == Row(x=1, y=2) == (1, 2) != Row(b=2, a=1)
    assert hash(Row(a=1)) == hash((1,))


def test_a_row_of_names_makes_rows():
    person = Row("name", "age")
    assert ("name" in person, repr(person)) == (True, "<Row('name', 'age')>")
    assert repr(person("Ann", 3)) == "Row(name='Ann', age=3)"
    assert person("Ann").asDict() == {"name": "Ann"}


def test_as_dict():
    row = Row(a=Row(b=1), c=[Row(d=2)], e={"f": Row(g=3)})
    assert isinstance(row.asDict()["a"], Row)
    assert row.asDict(recursive=True) == {"a": {"b": 1}, "c": [{"d": 2}], "e": {"f": {"g": 3}}}


def test_tuple_methods_hide_fields_of_the_same_name():
    row = Row(count=7)
    assert (row["count"], row.count(7)) == (7, 1)


@pytest.mark.parametrize("row", [Row(a=1, b=Row(c=None)), Row("a", "b"), Row()], ids=repr)
def test_pickling(row):
    assert repr(pickle.loads(pickle.dumps(row))) == repr(row)


@pytest.mark.parametrize(
    ("misuse", "error"),
    [
        (lambda: Row(a=1).b, AttributeError),
        (lambda: Row(a=1)["b"], ValueError),
        (lambda: Row(a=1)[1], IndexError),
        (lambda: setattr(Row(a=1), "a", 2), RuntimeError),
        (lambda: Row(1, a=2), ValueError),
        (lambda: Row("a")(1, 2), ValueError),
        (lambda: Row("a", "b")(1)["b"], KeyError),
        (lambda: Row(1).asDict(), TypeError),
    ],
)
def test_misuse(misuse, error):
    with pytest.raises(error):
        misuse()
