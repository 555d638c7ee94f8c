"""Exceptions, dead workers, signals and cancelled jobs."""

import linecache
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from operator import add
from pathlib import Path

import pytest
import scripts

from overspill import SparkConf, SparkContext, TaskContext
from overspill.errors import JobCancelled, NeedsJvm, TaskError, WorkerLost

linux = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")


def test_an_exception_comes_with_its_class_and_the_users_frames(sc):
    def look_up(word):
        return {"a": 1}[word]

    with pytest.raises(KeyError) as caught:
        sc.parallelize("ab", 2).map(lambda word: look_up(word)).collect()
    assert isinstance(caught.value, TaskError)
    assert caught.value.args == ("b",)
    text = "".join(traceback.format_exception(caught.value))
    assert "partition 1" in text
    assert 'in look_up\n    return {"a": 1}[word]' in text
    assert "_plan" not in str(caught.value)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
    assert sc.range(3).sum() == 3


def test_a_traceback_has_the_lines_of_a_notebook_cell(sc, monkeypatch):
    source = "lambda n: 1 / n"
    monkeypatch.setitem(linecache.cache, "cell-1.py", (len(source), None, [source], "cell-1.py"))
    with pytest.raises(ZeroDivisionError, match=f"cell-1.py.*\n    {source}\n"):
        sc.range(1).foreach(eval(compile(source, "cell-1.py", "eval")))


def test_an_exception_with_arguments_of_its_own_keeps_its_class(sc):
    class Refused(Exception):
        def __init__(self, row, reason):
            super().__init__(f"{row}: {reason}")
            self.row = row

    def refuse(row):
        raise Refused(row, "odd")

    with pytest.raises(Refused, match="7: odd") as caught:
        sc.range(7, 8).foreach(refuse)
    assert caught.value.row == 7


def test_an_exception_that_cannot_travel_keeps_its_text(sc):
    def fail(_):
        raise ValueError("held", threading.Lock())

    with pytest.raises(TaskError, match="ValueError.*held"):
        sc.range(1).foreach(fail)


def test_stop_iteration_in_a_merge_is_not_the_end_of_the_data(sc):
    pairs = sc.parallelize([("a", 1), ("a", 2)], 2)
    with pytest.raises(RuntimeError, match="StopIteration"):
        pairs.reduceByKey(lambda a, b: next(iter(()))).collect()


@pytest.mark.parametrize("where", ["map", "merge"])
def test_the_task_of_a_dead_worker_runs_again_and_counts_once(sc, where):
    seen = sc.accumulator(0)

    def fragile(pair):
        seen.add(1)
        if TaskContext.get().attemptNumber() == 0 and pair[0] == 3:
            os.kill(os.getpid(), signal.SIGKILL)
        return pair

    pairs = sc.parallelize([(n % 10, 1) for n in range(100)], 4)
    sums = (
        pairs.map(fragile).reduceByKey(add)
        if where == "map"
        else pairs.reduceByKey(add).map(fragile)
    )
    assert sorted(sums.collect()) == [(key, 10) for key in range(10)]
    assert seen.value == (100 if where == "map" else 10)


def test_a_task_that_always_kills_its_worker_fails_the_job(sc):
    with pytest.raises(WorkerLost, match="4 times.*status 7"):
        sc.range(4).foreach(lambda _: os._exit(7))
    assert sc.range(4).count() == 4


def test_a_master_can_allow_exceptions_to_be_retried():
    with SparkContext("local[1,3]") as sc:
        assert sc.range(1).map(lambda _: 6 // (TaskContext.get().attemptNumber() // 2)).first() == 6


@pytest.mark.parametrize("codec", [None, "org.apache.hadoop.io.compress.GzipCodec"])
def test_a_save_is_whole_or_absent(sc, tmp_path, codec):
    def dies_once(n):
        if n == 7 and TaskContext.get().attemptNumber() == 0:
            os._exit(1)
        return n

    with pytest.raises(ZeroDivisionError):
        sc.range(10).map(lambda n: 1 // (n - 7)).saveAsTextFile(tmp_path / "out", codec)
    assert os.listdir(tmp_path) == []
    sc.range(10).map(dies_once).saveAsTextFile(tmp_path / "out", codec)
    assert len(os.listdir(tmp_path / "out")) == 3
    assert sc.textFile(tmp_path / "out").map(int).collect() == list(range(10))


def test_a_damaged_shuffle_file_is_an_error(tmp_path):
    with SparkContext("local", conf=SparkConf().set("overspill.tmpDir", tmp_path)) as sc:
        sums = sc.range(1000).map(lambda n: (n, n)).reduceByKey(add)
        assert sums.count() == 1000
        (file,) = (path for path in tmp_path.rglob("*") if path.is_file())
        content = bytearray(file.read_bytes())
        content[len(content) // 2] ^= 1
        file.write_bytes(content)
        with pytest.raises(OSError, match="damaged"):
            sums.count()


def test_files_go_with_their_rdd_and_with_the_context(tmp_path):
    def files():
        return sum(path.is_file() for path in tmp_path.rglob("*"))

    with SparkContext("local[2]", conf=SparkConf().set("overspill.tmpDir", tmp_path)) as sc:
        kept = sc.range(10).distinct().cache()
        assert (kept.count(), files()) == (10, 4)
        kept.unpersist()
        assert files() == 2
        del kept
        assert files() == 0
    assert os.listdir(tmp_path) == []
    with pytest.raises(RuntimeError, match="stopped"):
        sc.range(1)


@pytest.mark.parametrize("end", [SparkContext.cancelAllJobs, SparkContext.stop])
def test_another_thread_can_end_a_job(sc, tmp_path, end):
    def block(_):
        (tmp_path / "begun").touch()
        time.sleep(3600)

    def end_once_begun():
        scripts.wait_for((tmp_path / "begun").exists)
        end(sc)

    ender = threading.Thread(target=end_once_begun)
    ender.start()
    with pytest.raises(JobCancelled):
        sc.range(8, numSlices=8).foreach(block)
    ender.join()


STUCK = """
    import os, re, subprocess
    from overspill import SparkContext

    def stuck(_):
        subprocess.Popen(["sleep", "3600"])
        open(f"begun-{os.getpid()}", "w").close()
        re.fullmatch("(a*)*b", "a" * 99)  # This keeps the interpreter's lock for good.

    sc = SparkContext("local[2]")
    try:
        sc.range(2).map(lambda n: (n, n)).groupByKey().map(stuck).saveAsTextFile("out")
    except KeyboardInterrupt:
        print(sc.range(5).sum())
        input()
"""


def start_stuck(folder: Path):
    driver = scripts.start(folder, STUCK)
    scripts.wait_for(lambda: len(list(folder.glob("begun-*"))) == 2)
    children = scripts.descendants(driver.pid)
    assert len(children) == 4
    return driver, children


@linux
def test_ctrl_c_ends_the_tasks_and_leaves_the_context_usable(tmp_path):
    driver, children = start_stuck(tmp_path)
    driver.send_signal(signal.SIGINT)
    assert driver.stdout.readline() == "10\n"
    scripts.wait_for(lambda: not any(map(scripts.is_running, children)))
    assert driver.communicate("\n") == ("", "")
    assert not [*tmp_path.glob("*out*"), *tmp_path.glob(".overspill*"), *tmp_path.glob("tmp/*")]


@linux
def test_a_killed_driver_leaves_no_process_and_its_files_go_at_the_next_start(tmp_path):
    def leftovers():
        return [*tmp_path.glob(".overspill*"), *tmp_path.glob("tmp/*")]

    driver, children = start_stuck(tmp_path)
    conf = SparkConf().set("overspill.tmpDir", tmp_path / "tmp")
    SparkContext("local", conf=conf).stop()
    assert len(leftovers()) == 2
    driver.kill()
    driver.communicate()
    scripts.wait_for(lambda: not any(map(scripts.is_running, children)))
    assert len(leftovers()) == 2
    SparkContext("local", conf=conf).stop()
    assert leftovers() == []


@pytest.mark.parametrize(
    "use",
    [
        lambda sc: sc.range(1).toDF(),
        lambda sc: sc._jsc,
        lambda sc: sc.textFile("hdfs://host/logs").count(),
        lambda sc: sc.hadoopFile("x", "com.example.AvroInputFormat", "K", "V"),
        lambda sc: sc.sequenceFile("x", keyConverter="com.example.Converter"),
        lambda sc: sc.stop() or SparkContext("yarn"),
    ],
)
def test_what_needs_a_jvm_says_so(sc, use):
    with pytest.raises(NeedsJvm, match="needs a JVM"):
        use(sc)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("overspill.memory", "32M", "use 64M or more"),
        ("overspill.memroy", "1G", "no setting overspill.memroy"),
        ("overspill.memory", "lots", "such as 256M"),
        ("overspill.tmpDir", "/no/such/folder", "overspill.tmpDir"),
        ("spark.master", "local[0]", r"local\[N\]"),
    ],
)
def test_a_bad_setting_names_the_cure(key, value, message):
    with pytest.raises((ValueError, OSError), match=message):
        SparkContext(conf=SparkConf().set(key, value))
    SparkContext("local").stop()
