"""RDD programs on Dask. `pytest --dask` runs the other tests there too."""

import collections
import contextlib
import operator
import os
import signal
import sys
import threading
import time
from pathlib import Path

import faults
import pytest
import scripts

from overspill import BarrierTaskContext, SparkConf, SparkContext, SparkFiles
from overspill.errors import JobCancelled, JobError

Point = collections.namedtuple("Point", "x y")


def on(cluster, work_dir, *settings):
    conf = SparkConf().set("overspill.workDir", str(work_dir)).setAll(settings)
    return SparkContext(f"dask://{cluster.address()}", conf=conf)


@pytest.fixture
def sc(cluster, tmp_path):
    with on(cluster, tmp_path / "work") as context:
        yield context
    assert not list(tmp_path.glob("work/*"))


def program(sc, partitions):
    """Results that depend on the order of every merge."""
    pairs = sc.range(3000, numSlices=partitions).map(lambda n: (n * n % 97, n / 7))
    points = pairs.map(lambda pair: (str(pair[0]), Point(*pair))).cache()
    sums = pairs.reduceByKey(operator.add, partitions)
    return [
        sums.glom().collect(),
        pairs.sortByKey(False, partitions).glom().collect(),
        points.groupByKey(partitions).mapValues(list).collect(),
        points.map(lambda pair: pair[1]).leftOuterJoin(sums, partitions).collect(),
    ]


@pytest.mark.parametrize("partitions", [3, 70])
def test_a_program_gives_the_items_of_one_machine(cluster, tmp_path, partitions):
    with SparkContext("local[2]") as sc:
        expected = program(sc, partitions)
    with on(cluster, tmp_path) as sc:
        assert program(sc, partitions) == expected
        stages = [stage.name for job in sc._scheduler.jobs.recent() for stage in job.stages]
    assert ("merge" in stages) == (partitions == 70)


def test_large_shuffles_are_merged_in_bands(sc):
    def pairs(index):
        return ((n % 200, bytes([index]) + os.urandom(2000)) for n in range(2500))

    shuffled = sc.range(18, numSlices=18).flatMap(pairs).partitionBy(40)
    firsts = shuffled.map(lambda pair: (pair[0], pair[1][0])).glom().collect()
    expected = [(n % 200, index) for index in range(18) for n in range(2500)]
    assert firsts == [[pair for pair in expected if pair[0] % 40 == p] for p in range(40)]
    assert [stage.tasks for stage in sc._scheduler.jobs.recent()[-1].stages] == [18, 2, 40]


def use_shared_things(sc, folder):
    (folder / "added_module.py").write_text("OFFSET = 1000")
    (folder / "notes").mkdir()
    (folder / "notes/a.txt").write_text("x")
    sc.addPyFile(folder / "added_module.py")
    sc.addFile(folder / "notes", recursive=True)
    table, seen, own = sc.broadcast({1: "one"}), sc.accumulator(0), SparkFiles.get("notes")

    def describe(n):
        import added_module

        seen.add(1)
        notes = SparkFiles.get("notes")
        assert notes != own
        return table.value.get(n, Path(notes, "a.txt").read_text()), added_module.OFFSET

    described = sc.parallelize([0, 1, 2], 3).map(describe).persist()
    assert described.count() == 3
    assert described.reduceByKey(operator.add).sortByKey().collect() == [("one", 1000), ("x", 2000)]
    assert seen.value == 3
    meet = sc.range(2, numSlices=2).barrier().mapPartitions
    assert meet(lambda it: BarrierTaskContext.get().allGather(str(*it))).collect() == [*"0101"]


def test_broadcasts_accumulators_files_and_persist(sc, tmp_path):
    use_shared_things(sc, tmp_path)


def test_moto_is_the_only_shared_storage(cluster, bucket, s3_server, tmp_path):
    bucket.request("PUT", "in.txt", "b a\na c\n" * 50)
    with on(cluster, f"{bucket.url}/tmp", *bucket.settings) as sc:
        use_shared_things(sc, tmp_path)
        words = sc.textFile(f"{bucket.url}/in.txt", 3).flatMap(str.split).map(lambda it: (it, 1))
        words.reduceByKey(operator.add).sortByKey(numPartitions=1).saveAsTextFile(f"{bucket.url}/o")
        assert sc.textFile(f"{bucket.url}/o").collect() == ["('a', 100)", "('b', 50)", "('c', 50)"]

        before = s3_server.requests()
        pairs = sc.range(5000, numSlices=50).map(lambda n: (n, 1))
        assert pairs.reduceByKey(operator.add, 50).count() == 5000
        # Reading every file in each task would take 2,500 requests alone.
        assert s3_server.requests() - before < 700
    assert bucket.listed() == ["in.txt", "o/_SUCCESS", "o/part-00000"]


@pytest.mark.parametrize("phase", ["map", "merge"])
def test_a_task_that_is_lost_with_its_worker_counts_once(cluster, sc, tmp_path, phase):
    seen, marker = sc.accumulator(0), tmp_path / "killed"
    cluster.add_worker(PYTHONPATH=str(Path(__file__).parent))

    def passing(own_phase):
        def step(pair):
            seen.add(1)
            if own_phase == phase and pair[0] == 5 and faults.is_first(marker):
                marker.write_text(str(os.getpid()))
                os.kill(os.getppid(), signal.SIGKILL)
                time.sleep(scripts.PATIENCE * 2)
            return pair

        return step

    pairs = sc.range(600, numSlices=6).map(lambda n: (n % 10, n)).map(passing("map"))
    sums = pairs.reduceByKey(operator.add, 4).map(passing("merge")).collectAsMap()
    assert sums == {key: sum(range(key, 600, 10)) for key in range(10)}
    assert seen.value == 610
    scripts.wait_for(lambda: not scripts.is_running(int(marker.read_text())))


def test_a_task_whose_process_dies_is_tried_again(sc, tmp_path):
    def exit_once(n):
        return os._exit(3) if faults.is_first(tmp_path / "died") else n

    assert sc.range(4, numSlices=2).map(exit_once).collect() == [0, 1, 2, 3]


def test_an_exception_comes_back_and_is_not_retried(sc, tmp_path):
    def fail(n):
        assert faults.is_first(tmp_path / "tried")
        return {}[n]

    with pytest.raises(KeyError, match="in fail"):
        sc.range(1, numSlices=1).map(fail).collect()


def test_a_damaged_run_file_is_caught(sc, tmp_path):
    shuffled = sc.range(1000, numSlices=2).map(lambda n: (n, n)).partitionBy(2)
    assert shuffled.count() == 1000
    largest = max(tmp_path.glob("work/*/*/*"), key=lambda path: path.stat().st_size)
    largest.write_bytes(largest.read_bytes().replace(b"\x01", b"\x02", 30))
    with pytest.raises(JobError, match="damaged"):
        shuffled.count()


def test_cancelling_ends_the_running_tasks(sc, tmp_path):
    def wait(n):
        (tmp_path / f"pid-{os.getpid()}").touch()
        time.sleep(scripts.PATIENCE * 2)

    def cancel():
        scripts.wait_for(lambda: any(tmp_path.glob("pid-*")))
        sc.cancelAllJobs()

    threading.Thread(target=cancel).start()
    with pytest.raises(JobCancelled):
        sc.range(9, numSlices=9).foreach(wait)
    assert not any(scripts.is_running(int(path.name[4:])) for path in tmp_path.glob("pid-*"))
    assert sc.range(9).count() == 9


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL])
def test_tasks_and_files_do_not_outlive_their_driver(cluster, tmp_path, sent):
    source = f"""
        import os, pathlib, time
        from overspill import SparkContext

        def wait(n):
            pathlib.Path(f"pid-{{os.getpid()}}").touch()
            time.sleep(1000)

        SparkContext("dask://{cluster.address()}").parallelize([1], 1).foreach(wait)
    """
    with scripts.start(tmp_path, source) as script:
        scripts.wait_for(lambda: any(tmp_path.glob("pid-*")))
        script.send_signal(sent)
    (task,) = (int(path.name[4:]) for path in tmp_path.glob("pid-*"))
    scripts.wait_for(lambda: not scripts.is_running(task))
    if sent == signal.SIGKILL:
        SparkContext("local", conf=SparkConf().set("overspill.tmpDir", tmp_path / "tmp")).stop()
    assert not list(tmp_path.glob("tmp/*"))


def test_a_work_folder_that_workers_cannot_see_is_named(sc):
    os.rename(sc._scheduler.work_dir.path, hidden := f"{sc._scheduler.work_dir.path}-hidden")
    with contextlib.ExitStack() as stack, pytest.MonkeyPatch.context() as patch:
        stack.callback(os.rename, hidden, sc._scheduler.work_dir.path)
        patch.setattr("overspill._plan.nodes.make_folder", lambda folder: None)
        with pytest.raises(JobError, match=r"cannot see .* overspill\.workDir"):
            sc.range(3).count()


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(JobError, match=r"overspill\[dask\]"):
        SparkContext("dask://127.0.0.1:1")
