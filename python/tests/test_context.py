"""Settings, and the life of contexts and sessions. The expected values are PySpark's."""

import os

import pytest

from overspill import SparkConf, SparkContext, StorageLevel
from overspill.sql import Row, SparkSession


def test_conf_holds_strings():
    conf = SparkConf(loadDefaults=False).set("a", 1).setAll([("b", "x"), ("a", 2)])
    assert conf.setIfMissing("b", "y").setIfMissing("c", True) is conf
    assert sorted(conf.getAll()) == [("a", "2"), ("b", "x"), ("c", "True")]
    assert sorted(conf.toDebugString().splitlines()) == ["a=2", "b=x", "c=True"]
    assert (conf.get("a", "z"), conf.get("d"), conf.get("d", "z")) == ("2", None, "z")
    assert (conf.contains("a"), conf.contains("d")) == (True, False)


def test_conf_shorthands():
    conf = SparkConf(False).setMaster("local").setAppName("app").setSparkHome("home")
    conf.setExecutorEnv("A", "1").setExecutorEnv(pairs=[("B", "2")])
    assert dict(conf.getAll()) == {
        "spark.master": "local",
        "spark.app.name": "app",
        "spark.home": "home",
        "spark.executorEnv.A": "1",
        "spark.executorEnv.B": "2",
    }
    with pytest.raises(RuntimeError):
        conf.setExecutorEnv()


def test_a_context_takes_its_settings_from_arguments_then_conf():
    conf = SparkConf().setMaster("local[3]").setAppName("old").setExecutorEnv("FROM_CONF", "1")
    with SparkContext(appName="new", conf=conf, environment={"FROM_ARGUMENT": "2"}) as sc:
        assert (sc.master, sc.appName, sc.defaultParallelism) == ("local[3]", "new", 3)
        sc.getConf().set("spark.app.name", "a copy")
        assert sc.getConf().get("spark.app.name") == "new"
        assert repr(sc) == "<SparkContext master=local[3] appName=new>"
        assert sc.applicationId.startswith("local-")
        assert sc.startTime > 10**12
        names = sc.parallelize(["FROM_CONF", "FROM_ARGUMENT"], 1)
        assert names.map(os.getenv).collect() == ["1", "2"]


@pytest.mark.parametrize(("master", "cores"), [("local", 1), ("local[2,3]", 2)])
def test_masters(master, cores):
    with SparkContext(master, "tests") as sc:
        assert sc.defaultParallelism == sc.defaultMinPartitions == cores


@pytest.mark.parametrize("master", ["local[0]", "local[x]"])
def test_a_bad_master_leaves_no_context_active(master):
    with pytest.raises(Exception, match="(?i)master|thread|local"):
        SparkContext(master, "tests")
    with SparkContext("local", "tests") as sc:
        assert sc.master == "local"


def test_one_context_at_a_time():
    with SparkContext("local", "first") as first:
        assert SparkContext.getOrCreate(SparkConf().setAppName("ignored")) is first
        with pytest.raises(ValueError, match="first"):
            SparkContext("local", "second")
        assert first.range(3).count() == 3
        rdd = first.range(3)
    first.stop()
    with SparkContext.getOrCreate(SparkConf().setMaster("local").setAppName("third")) as third:
        assert third.appName == "third"
        with pytest.raises(Exception):  # noqa: B017
            rdd.count()


@pytest.mark.parametrize(
    ("name", "arguments", "text"),
    [
        ("NONE", (False, False, False, False, 1), "Serialized 1x Replicated"),
        ("DISK_ONLY", (True, False, False, False, 1), "Disk Serialized 1x Replicated"),
        ("DISK_ONLY_3", (True, False, False, False, 3), "Disk Serialized 3x Replicated"),
        ("MEMORY_ONLY_2", (False, True, False, False, 2), "Memory Serialized 2x Replicated"),
        ("MEMORY_AND_DISK", (True, True, False, False, 1), "Disk Memory Serialized 1x Replicated"),
        ("OFF_HEAP", (True, True, True, False, 1), "Disk Memory OffHeap Serialized 1x Replicated"),
        (
            "MEMORY_AND_DISK_DESER",
            (True, True, False, True, 1),
            "Disk Memory Deserialized 1x Replicated",
        ),
    ],
)
def test_storage_levels(name, arguments, text):
    level = getattr(StorageLevel, name)
    assert level == StorageLevel(*arguments) != StorageLevel.MEMORY_ONLY
    assert (str(level), repr(level)) == (text, f"StorageLevel{arguments}")
    fields = level.useDisk, level.useMemory, level.useOffHeap, level.deserialized, level.replication
    assert fields == arguments


def test_a_session_owns_a_context_until_stopped():
    builder = SparkSession.builder.master("local[2]").appName("app").config("spark.some.key", 5)
    with builder.getOrCreate() as spark:
        sc = spark.sparkContext
        assert (sc.master, sc.appName) == ("local[2]", "app")
        assert sc.getConf().get("spark.some.key") == spark.conf.get("spark.some.key") == "5"
        assert SparkSession.builder.getOrCreate() is SparkSession.getActiveSession() is spark
        assert SparkContext.getOrCreate() is sc
    assert SparkSession.getActiveSession() is None
    with SparkContext("local", "next") as sc:
        assert sc.appName == "next"


def test_a_session_reads_text_as_rows(tmp_path):
    (tmp_path / "a").write_bytes(b"one\r\n\ntwo")
    (tmp_path / "b").write_bytes(b"three\n")
    paths = [str(tmp_path / name) for name in "ab"]
    with SparkContext("local[2]", "tests") as sc, SparkSession.builder.getOrCreate() as spark:
        assert spark.sparkContext is sc
        rows = spark.read.text(paths[0]).rdd.collect()
        assert repr(rows) == repr([Row(value=line) for line in ("one", "", "two")])
        lines = spark.read.text(paths).rdd.map(lambda row: row[0] + row.value)
        assert sorted(lines.collect()) == ["", "oneone", "threethree", "twotwo"]
        with pytest.raises(Exception, match="absent"):
            spark.read.text(str(tmp_path / "absent"))
