"""What tasks share with the driver: broadcasts, accumulators, files and the task's context."""

import zipfile
from pathlib import Path

import pytest

from overspill import AccumulatorParam, SparkFiles, TaskContext
from overspill.accumulators import INT_ACCUMULATOR_PARAM, AddingAccumulatorParam


@pytest.mark.parametrize("value", [None, {"a": [1]}, b"x" * 3_000_000], ids=type)
def test_a_broadcast_reaches_every_task(sc, value):
    shared = sc.broadcast(value)
    assert shared.value == value
    assert sc.range(2).map(lambda _: shared.value).collect() == [value] * 2


def test_a_broadcast_is_a_copy_made_at_once(sc):
    items = [1]
    shared = sc.broadcast(items)
    items.append(2)
    assert sc.range(1).map(lambda _: shared.value).first() == shared.value == [1]


def test_a_broadcast_outlives_unpersist_but_not_destroy(sc):
    shared = sc.broadcast(5)
    shared.unpersist(blocking=True)
    assert sc.range(2).map(lambda _: shared.value).sum() == 10
    shared.destroy()
    with pytest.raises(Exception, match="(?i)destroyed"):
        sc.range(2).map(lambda _: shared.value).sum()


@pytest.mark.parametrize(("start", "term"), [(10, 1), (0.5, 0.25), (1j, 1 + 1j)])
def test_numeric_accumulators(sc, start, term):
    total = sc.accumulator(start)

    def add_term(_):
        nonlocal total
        total += term

    sc.range(0, 6, 1, 3).foreach(add_term)
    total.add(term)
    assert total.value == start + 7 * term
    assert str(total) == str(total.value)
    total.value = start
    sc.range(1).foreachPartition(add_term)
    assert total.value == start + 2 * term


def test_an_accumulator_of_another_type_needs_a_param(sc):
    class Union(AccumulatorParam):
        def zero(self, value):
            return set()

        def addInPlace(self, a, b):
            a |= b
            return a

    with pytest.raises(TypeError):
        sc.accumulator({9})
    seen = sc.accumulator({9}, Union())
    sc.range(3).foreach(lambda n: seen.add({n}))
    assert seen.value == {0, 1, 2, 9}


def test_ready_made_params(sc):
    items = sc.accumulator(["start"], AddingAccumulatorParam([]))
    count = sc.accumulator(0, INT_ACCUMULATOR_PARAM)
    sc.parallelize("ab", 1).foreach(lambda letter: (items.add([letter]), count.add(1)))
    assert (items.value, count.value) == (["start", "a", "b"], 2)


def test_a_task_cannot_read_or_set_an_accumulator(sc):
    total = sc.accumulator(0)
    for use in lambda _: total.value, lambda _: setattr(total, "value", 1):
        with pytest.raises(Exception, match="(?i)accumulator"):
            sc.range(1).foreach(use)


def test_a_failed_task_adds_nothing(sc):
    total = sc.accumulator(0)
    with pytest.raises(Exception, match="ZeroDivisionError"):
        sc.parallelize([1, 0], 1).foreach(lambda n: total.add(1 // n))
    sc.range(2).foreach(lambda _: total.add(10))
    assert total.value == 20


def test_accumulators_count_on_both_sides_of_a_shuffle(spill_sc):
    merges = spill_sc.accumulator(0)
    rdd = spill_sc.range(3000).keyBy(lambda n: n % 500)
    assert rdd.reduceByKey(lambda a, b: merges.add(1) or a + b).count() == 500
    assert merges.value == 2500


def test_task_context(sc):
    def describe(_):
        task = TaskContext.get()
        yield task.partitionId(), task.attemptNumber(), task.cpus(), task.resources()

    assert TaskContext.get() is None
    found = sc.range(0, 3, 1, 3).mapPartitions(describe).collect()
    assert found == [(n, 0, 1, {}) for n in range(3)]


def test_tasks_and_stages_have_their_own_ids(sc):
    ids = sc.range(2).map(
        lambda _: (TaskContext.get().stageId(), TaskContext.get().taskAttemptId())
    )
    stages, attempts = zip(*ids.collect(), *ids.collect(), strict=True)
    assert stages[0] == stages[1] < stages[2] == stages[3]
    assert len(set(attempts)) == 4


def test_a_task_and_its_input_may_differ_in_partition_number(sc):
    def numbers(index, _):
        yield index, TaskContext.get().partitionId()

    rdd = sc.range(2).mapPartitionsWithIndex(numbers)
    assert (rdd + rdd).collect() == [(0, 0), (1, 1), (0, 2), (1, 3)]
    assert rdd.coalesce(1).collect() == [(0, 0), (1, 0)]


def test_local_properties_reach_tasks(sc):
    rdd = sc.range(1).map(lambda _: TaskContext.get().getLocalProperty("team"))
    for value in "red", None:
        sc.setLocalProperty("team", value)
        assert rdd.first() == sc.getLocalProperty("team") == value


def read_in_a_task(sc, name):
    return sc.range(1).map(lambda _: Path(SparkFiles.get(name)).read_text()).first()


def test_an_added_file_is_copied_for_tasks(sc, tmp_path):
    source = tmp_path / "table.txt"
    source.write_text("content")
    sc.addFile(str(source))
    copy = Path(SparkFiles.get("table.txt"))
    assert (copy.parent, copy.read_text()) == (Path(SparkFiles.getRootDirectory()), "content")
    assert read_in_a_task(sc, "table.txt") == "content"
    assert any(name.endswith("/table.txt") for name in sc.listFiles)


def test_an_added_folder_needs_recursive(sc, tmp_path):
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables" / "a").write_text("content")
    with pytest.raises(Exception, match="directory|folder"):
        sc.addFile(str(tmp_path / "tables"))
    sc.addFile(str(tmp_path / "tables"), recursive=True)
    assert read_in_a_task(sc, "tables/a") == "content"


def test_adding_a_missing_file_is_an_error(sc, tmp_path):
    with pytest.raises(Exception, match="absent"):
        sc.addFile(str(tmp_path / "absent"))


def test_added_modules_can_be_imported_by_running_workers(sc, tmp_path):
    sc.range(2).count()
    (tmp_path / "added_plain.py").write_text("N = 1")
    with zipfile.ZipFile(tmp_path / "library.zip", "w") as archive:
        archive.writestr("added_zipped/__init__.py", "N = 2")
    sc.addPyFile(str(tmp_path / "added_plain.py"))
    sc.addPyFile(str(tmp_path / "library.zip"))
    names = sc.parallelize(["added_plain", "added_zipped"], 2)
    assert names.map(lambda name: __import__(name).N).collect() == [1, 2]


def test_an_added_archive_is_unpacked(sc, tmp_path):
    with zipfile.ZipFile(tmp_path / "data.zip", "w") as archive:
        archive.writestr("a.txt", "content")
    sc.addArchive(str(tmp_path / "data.zip"))
    assert read_in_a_task(sc, "data.zip/a.txt") == "content"
