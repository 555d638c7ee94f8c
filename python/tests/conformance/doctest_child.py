"""Runs docstrings as doctests, in the setting that their module's own tests give them.

    python -m overspill doctest_child.py MODULE DOCSTRINGS RESULTS

DOCSTRINGS is a JSON list of names and texts. RESULTS gets a line of JSON as each example ends: its
name, and why it failed or null. The second example of `RDD.map` is named `rdd.RDD.map 2`.
"""

import doctest
import importlib
import json
import sys
import tempfile
import traceback
from pathlib import Path
from typing import Any, TextIO

import numpy as np

# An example prints the application's name.
APP_NAMES = {"rdd": "PythonTest", "context": "context tests"}
# What the examples take from their module without importing it.
GLOBALS = {"rdd": ["BoundedFloat", "portable_hash"], "context": ["SparkContext"]}
# This docstring runs before the shared context is made, because there can be only one at a time.
STARTS_A_CONTEXT = "context.SparkContext"


class Recorder(doctest.DocTestRunner):
    """Writes each example's outcome at once, so that a crash loses none of them."""

    def __init__(self, results: TextIO) -> None:
        super().__init__(verbose=False, optionflags=doctest.ELLIPSIS)
        self.results = results

    def record(self, test: doctest.DocTest, example: doctest.Example, got: str | None) -> None:
        number = [other.lineno for other in test.examples].index(example.lineno) + 1
        failure = None
        if got is not None:
            failure = f">>> {example.source}Expected:\n{example.want}Got:\n{got}"
        print(json.dumps([f"{test.name} {number}", failure]), file=self.results, flush=True)

    def report_success(
        self, out: object, test: doctest.DocTest, example: doctest.Example, got: str
    ) -> None:
        self.record(test, example, None)

    def report_failure(
        self, out: object, test: doctest.DocTest, example: doctest.Example, got: str
    ) -> None:
        self.record(test, example, got)

    def report_unexpected_exception(
        self, out: object, test: doctest.DocTest, example: doctest.Example, exc_info: Any
    ) -> None:
        self.record(test, example, "".join(traceback.format_exception(*exc_info)))


def main(module: str, docstrings: str, results: str) -> None:
    defined = vars(importlib.import_module(f"pyspark.core.{module}"))
    context_class = importlib.import_module("pyspark").SparkContext
    # Functions of `__main__` go to the workers by value, as those of the examples must.
    names = {"__name__": "__main__"}
    names |= {name: defined[name] for name in GLOBALS[module] if name in defined}
    texts = dict(json.loads(Path(docstrings).read_text()))

    with tempfile.TemporaryDirectory() as checkpoints, open(results, "w") as file:
        parser, recorder = doctest.DocTestParser(), Recorder(file)
        if text := texts.pop(STARTS_A_CONTEXT, None):
            recorder.run(parser.get_doctest(text, names, STARTS_A_CONTEXT, None, None))
            context_class.getOrCreate().stop()

        sc = names["sc"] = context_class(appName=APP_NAMES[module])
        if module == "rdd":
            sc.setCheckpointDir(checkpoints)
            # The examples show NumPy's scalars as plain numbers.
            np.set_printoptions(legacy="1.25")
        for name, text in texts.items():
            recorder.run(parser.get_doctest(text, names, name, None, None))
        sc.stop()


if __name__ == "__main__":
    main(*sys.argv[1:])
