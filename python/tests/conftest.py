"""Contexts for the tests.

Only one context may be active at a time, so each lasts for one test. A test that needs other
settings asks for neither fixture and makes its own.
"""

import os
import signal
from pathlib import Path

import pytest
import s3

from overspill import SparkConf, SparkContext
from overspill._cluster import local


def pytest_configure():
    # A shell starts a background job with Ctrl-C ignored, which our programs would inherit.
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_addoption(parser):
    parser.addoption("--dask", action="store_true", help="give `sc` and `spill_sc` a Dask cluster")


@pytest.fixture(scope="session")
def cluster(tmp_path_factory):
    """A scheduler and three workers on loopback, which can import the modules of the tests."""
    with local.started(0, str(tmp_path_factory.mktemp("dask"))) as started:
        for _ in range(3):
            started.add_worker(PYTHONPATH=str(Path(__file__).parent))
        from distributed import Client

        with Client(started.address(), set_as_default=False) as client:
            client.wait_for_workers(3)
        yield started


@pytest.fixture(scope="session")
def s3_server():
    with s3.Server() as server:
        yield server


@pytest.fixture
def bucket(s3_server, monkeypatch, tmp_path):
    """A new bucket. The process has no settings of its own for S3."""
    for name in os.environ:
        if name.upper().startswith("AWS_") or name.upper().endswith("_PROXY"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("HOME", str(tmp_path))
    return s3.Bucket(s3_server.port)


def context_for(request, conf):
    if not request.config.getoption("--dask"):
        return SparkContext("local[2]", "tests", conf=conf)
    master = f"dask://{request.getfixturevalue('cluster').address()}"
    return SparkContext(master, "tests", conf=conf.set("spark.default.parallelism", "2"))


@pytest.fixture
def sc(request):
    """A context with two workers."""
    with context_for(request, SparkConf()) as context:
        yield context


@pytest.fixture(params=["memory", "spill"])
def spill_sc(request):
    """Like `sc`, but the test runs twice: in memory, then spilling whatever passes 4 KiB."""
    conf = SparkConf()
    if request.param == "spill":
        conf.set("overspill.spillThreshold", "4K")
    with context_for(request, conf) as context:
        yield context
