"""Contexts for the tests.

Only one context may be active at a time, so each lasts for one test. A test that needs other
settings asks for neither fixture and makes its own.
"""

import pytest

from overspill import SparkConf, SparkContext


@pytest.fixture
def sc():
    """A context with two workers."""
    with SparkContext("local[2]", "tests") as context:
        yield context


@pytest.fixture(params=["memory", "spill"])
def spill_sc(request):
    """Like `sc`, but the test runs twice: in memory, then spilling whatever passes 4 KiB."""
    conf = SparkConf()
    if request.param == "spill":
        conf.set("overspill.spillThreshold", "4K")
    with SparkContext("local[2]", "tests", conf=conf) as context:
        yield context
