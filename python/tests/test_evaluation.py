"""When closures are captured and run, and what is computed only once."""

import pickle
import threading
from operator import add

import pytest

from overspill import StorageLevel


def counted(sc):
    """Ten pairs, and an accumulator of how many have been computed."""
    calls = sc.accumulator(0)

    def pair(n):
        calls.add(1)
        return n % 3, n

    return sc.range(10).map(pair), calls


@pytest.mark.parametrize(
    ("after_each_map", "expected"),
    [
        pytest.param(lambda rdd: rdd, 300, id="nothing"),
        pytest.param(lambda rdd: rdd.cache(), 111, id="cache"),
        pytest.param(lambda rdd: rdd.repartition(2), 111, id="repartition"),
        pytest.param(lambda rdd: rdd.distinct(), 111, id="distinct"),
        pytest.param(lambda rdd: rdd.keyBy(abs).groupByKey().keys(), 111, id="groupByKey"),
        pytest.param(lambda rdd: rdd.coalesce(1), 111, id="coalesce"),
        pytest.param(lambda rdd: rdd.union(rdd.context.emptyRDD()), 111, id="union"),
        pytest.param(lambda rdd: (rdd.count(), rdd)[1], 300, id="count"),
        pytest.param(lambda rdd: (rdd.collect(), rdd)[1], 300, id="collect"),
    ],
)
def test_when_a_loop_variable_is_captured(sc, after_each_map, expected):
    rdd = sc.parallelize([0], 1)
    for step in (1, 10, 100):
        rdd = after_each_map(rdd.map(lambda n: n + step))  # noqa: B023
    assert rdd.collect() == [expected]


def test_collect_fixes_a_closure_but_later_steps_capture_it_again(sc):
    offset = 1
    rdd = sc.parallelize([0], 1).map(lambda n: n + offset)
    offset = 2
    assert rdd.collect() == [2]
    offset = 3
    assert rdd.collect() == [2]
    assert rdd.sum() == 3


def test_a_closure_changes_only_its_own_copy(sc):
    seen = []
    sc.range(4).foreach(seen.append)
    lengths = sc.range(0, 8, 1, 4).map(lambda n: seen.append(n) or len(seen))
    assert lengths.collect() == lengths.collect() == [1, 2] * 4
    assert seen == []


@pytest.mark.parametrize("kind", ["lock", "rdd", "context"])
def test_a_closure_that_cannot_be_pickled_fails_at_the_action(sc, kind):
    captured = {"lock": threading.Lock(), "rdd": sc.range(1), "context": sc}[kind]
    rdd = sc.range(1).map(lambda _: captured)
    with pytest.raises(pickle.PicklingError):
        rdd.count()


def stop(*_):
    raise StopIteration


@pytest.mark.parametrize(
    "job",
    [
        lambda rdd: rdd.map(stop).collect(),
        lambda rdd: rdd.filter(stop).count(),
        lambda rdd: rdd.flatMap(stop).collect(),
        lambda rdd: rdd.mapValues(stop).take(1),
        lambda rdd: rdd.keyBy(stop).collect(),
        lambda rdd: rdd.foreach(stop),
        lambda rdd: rdd.reduce(stop),
        lambda rdd: rdd.fold(0, stop),
        lambda rdd: rdd.aggregate(0, stop, add),
        lambda rdd: rdd.reduceByKey(stop).collect(),
        lambda rdd: rdd.map(stop).groupByKey().collect(),
        lambda rdd: rdd.sortBy(stop).collect(),
    ],
)
def test_stop_iteration_in_a_closure_fails_the_job(sc, job):
    with pytest.raises(Exception, match="StopIteration"):
        job(sc.parallelize([(0, 1), (0, 2)], 1))


def test_narrow_steps_are_lazy_and_run_again_at_each_action(sc):
    rdd, calls = counted(sc)
    rdd.reduceByKey(add).join(rdd).cache()
    assert calls.value == 0
    assert (rdd.count(), rdd.count(), calls.value) == (10, 10, 20)


@pytest.mark.parametrize(
    "shuffle",
    [
        lambda rdd: rdd.reduceByKey(add),
        lambda rdd: rdd.groupByKey(),
        lambda rdd: rdd.partitionBy(3),
        lambda rdd: rdd.repartition(3),
        lambda rdd: rdd.distinct(),
        lambda rdd: rdd.sortByKey(),
        lambda rdd: rdd.join(rdd),
    ],
)
def test_a_shuffle_runs_once(spill_sc, shuffle):
    rdd, calls = counted(spill_sc)
    shuffled = shuffle(rdd)
    size, first_run = shuffled.count(), calls.value
    assert len(shuffled.collect()) == shuffled.map(len).repartition(2).count() == size
    assert calls.value == first_run >= 10


def test_partitioned_data_is_not_shuffled_again(spill_sc):
    calls = spill_sc.accumulator(0)

    def place(key):
        calls.add(1)
        return key

    rdd = spill_sc.range(10).keyBy(lambda n: n % 3).partitionBy(2, place)
    sums = rdd.mapValues(abs).reduceByKey(add, 2, place)
    assert sums.collectAsMap() == {0: 18, 1: 12, 2: 15}
    assert calls.value == 10


@pytest.mark.parametrize("level", ["MEMORY_ONLY", "MEMORY_AND_DISK", "DISK_ONLY"])
def test_persisted_records_are_computed_once_until_unpersisted(spill_sc, level):
    rdd, calls = counted(spill_sc)
    assert rdd.persist(getattr(StorageLevel, level)) is rdd
    assert rdd.is_cached
    assert str(rdd.getStorageLevel()) == str(getattr(StorageLevel, level))
    assert (rdd.count(), rdd.values().sum(), rdd.groupByKey().count()) == (10, 45, 3)
    assert calls.value == 10
    assert rdd.unpersist(blocking=True) is rdd
    assert not rdd.is_cached
    assert str(rdd.getStorageLevel()) == str(StorageLevel.NONE)
    assert (rdd.count(), calls.value) == (10, 20)


def test_first_caches_one_whole_partition(sc):
    rdd, calls = counted(sc)
    assert rdd.cache().first() == (0, 0)
    assert (rdd.count(), calls.value) == (10, 10)


def test_a_storage_level_cannot_be_changed(sc):
    rdd = sc.range(3).cache().cache()
    with pytest.raises(Exception, match="(?i)storage level"):
        rdd.persist(StorageLevel.DISK_ONLY)


def test_a_checkpoint_is_written_by_the_next_action(sc, tmp_path):
    assert sc.getCheckpointDir() is None
    rdd, calls = counted(sc)
    with pytest.raises(Exception, match="(?i)checkpoint directory"):
        sc.range(3).checkpoint()
    sc.setCheckpointDir(str(tmp_path))
    assert str(tmp_path) in sc.getCheckpointDir()
    rdd.checkpoint()
    assert (rdd.isCheckpointed(), rdd.getCheckpointFile()) == (False, None)
    assert rdd.values().sum() == 45
    assert (rdd.isCheckpointed(), rdd.isLocallyCheckpointed()) == (True, False)
    assert rdd.getCheckpointFile().startswith(sc.getCheckpointDir())
    before = calls.value
    assert (rdd.collect(), calls.value) == ([(n % 3, n) for n in range(10)], before)


def test_a_local_checkpoint_needs_no_folder(sc):
    rdd, calls = counted(sc)
    rdd.localCheckpoint()
    assert (rdd.isCheckpointed(), rdd.isLocallyCheckpointed()) == (False, True)
    # In PySpark, a `count()` here would neither write nor read the checkpoint.
    assert rdd.collect() == rdd.collect() == [(n % 3, n) for n in range(10)]
    assert calls.value == 10
    assert (rdd.isCheckpointed(), rdd.getCheckpointFile()) == (True, None)


def test_long_chains_of_steps(sc):
    rdd = sc.parallelize([(0, 0)], 1)
    for _ in range(30):
        rdd = rdd.mapValues(lambda n: n + 1)
    for _ in range(20):
        rdd = rdd.map(lambda pair: (pair[0] + 1, pair[1])).reduceByKey(add)
    assert rdd.collect() == [(20, 30)]


def test_names_and_ids(sc):
    rdd = sc.range(3)
    assert rdd.name() is None
    assert rdd.setName("numbers") is rdd
    assert rdd.name() == "numbers"
    assert b"numbers" in rdd.toDebugString()
    assert rdd.id() == rdd.id() != rdd.map(abs).id()
    assert rdd.context is sc
