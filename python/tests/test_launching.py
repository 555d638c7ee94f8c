"""The ways to start a program, what it prints, and the examples in the docs."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import scripts

import overspill
from overspill import BarrierTaskContext

PROJECT = Path(__file__).parents[2]


def test_a_pyspark_script_runs_unchanged_with_its_own_modules(tmp_path):
    (tmp_path / "helpers.py").write_text(
        "from pyspark.sql import Row\ndef row(n): return Row(n=n, is_odd=n % 2)\n"
    )
    source = """
        import sys
        import helpers
        import pyspark.sql
        from py4j.protocol import Py4JJavaError
        from pyspark.core.context import SparkContext

        sc = pyspark.sql.SparkSession.builder.master("local[2]").getOrCreate().sparkContext
        rows = sc.range(2).map(helpers.row).collect()
        print(__name__, sys.argv, isinstance(sc, SparkContext), rows)
        try:
            sc.range(1).map(lambda n: 1 / n).count()
        except Py4JJavaError:
            print("caught")
    """
    assert scripts.run(tmp_path, source, "-m", "overspill") == (
        "__main__ ['script.py'] True [Row(n=0, is_odd=0), Row(n=1, is_odd=1)]\ncaught\n",
        "",
    )


@pytest.mark.parametrize(
    "line",
    [
        "import pyspark.ml",
        "from pyspark.sql.functions import col; col('a')",
        "from pyspark.sql import functions as F; F.col",
        "from pyspark.sql.types import StructType; StructType([])",
        "import pyspark.sql; pyspark.sql.SparkSession.builder.getOrCreate().read.csv('x')",
    ],
)
def test_the_rest_of_pyspark_says_that_it_needs_a_jvm(tmp_path, line):
    script = scripts.start(tmp_path, line, "-m", "overspill")
    assert "a JVM" in script.communicate()[1].splitlines()[-1]
    assert script.returncode == 1


def test_imports_that_are_never_used_do_no_harm(tmp_path):
    source = """
        import overspill
        overspill.alias_pyspark()
        from pyspark import SparkContext, SQLContext, cloudpickle
        from pyspark.sql import DataFrame, Window, functions as F
        from pyspark.sql.types import *
        from pyspark.sql.utils import AnalysisException
        from py4j.protocol import Py4JJavaError

        sc = SparkContext("local")
        sql = SQLContext(sc)
        for job in (sc.textFile("absent").count, lambda: sc.range(1).saveAsTextFile("tmp")):
            try:
                job()
            except AnalysisException:
                pass
            except Py4JJavaError as error:
                print(isinstance(error, OSError), error.java_exception.split()[1])
    """
    assert scripts.run(tmp_path, source)[0] == "True read\nTrue create\n"


def test_a_script_can_use_multiprocessing_but_not_share_its_context(tmp_path):
    source = """
        import multiprocessing
        from pyspark import SparkContext

        if __name__ == "__main__":
            numbers = SparkContext("local").range(3)
            for method, target in ("spawn", print), ("fork", numbers.count):
                child = multiprocessing.get_context(method).Process(target=target)
                child.start()
                child.join()
            print(numbers.count())
    """
    printed, errors = scripts.run(tmp_path, source, "-m", "overspill")
    assert printed == "\n3\n"
    assert "a forked process cannot use" in errors


def test_submit_arguments_give_defaults(tmp_path):
    source = """
        from overspill import SparkContext
        sc = SparkContext()
        print(sc.master, sc.appName, sc.getConf().get("a.b"))
    """
    arguments = "--master local[3] --jars x.jar --name 'my job' --conf a.b=c=d pyspark-shell"
    assert (
        scripts.run(tmp_path, source, PYSPARK_SUBMIT_ARGS=arguments)[0] == "local[3] my job c=d\n"
    )


def test_the_pytest_flag_acts_before_conftest(tmp_path):
    (tmp_path / "conftest.py").write_text("import pyspark\n")
    source = """
        from pyspark import SparkContext

        def test_sum():
            assert SparkContext("local").range(4).map(lambda n: n + 1).sum() == 10
    """
    assert "1 passed" in scripts.run(tmp_path, source, "-m", "pytest", "--overspill")[0]


def test_the_wheel_has_the_command_and_no_pyspark():
    command = Path(sys.executable).with_name("overspill")
    printed = subprocess.run([command, "--version"], capture_output=True, text=True, check=True)
    assert printed.stdout.split() == ["overspill", overspill.__version__]
    assert not (Path(overspill.__file__).parents[1] / "pyspark").exists()


def test_what_a_worker_prints_reaches_sys_stderr_before_the_action_returns(sc, capsys):
    sc.parallelize(["é", "b"], 1).foreach(lambda text: print(text, end=""))
    assert capsys.readouterr() == ("", "éb")


def test_what_python_prints_as_it_starts_does_not_disturb_the_pipes(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("print('hello', end=' ', flush=True)")
    source = "import overspill; print(overspill.SparkContext('local').range(4).sum())"
    assert scripts.run(tmp_path, source, PYTHONPATH=str(tmp_path)) == ("hello 6\n", "")


def test_a_closure_cannot_disturb_the_pipes(sc):
    assert sc.range(2).map(lambda _: (os.write(1, b"\n"), sys.stdin.read())).first() == (1, "")


@pytest.mark.parametrize("is_notebook", [False, True])
def test_a_long_job_shows_progress_only_to_someone_who_watches(tmp_path, is_notebook):
    source = f"""
        import sys, time
        from overspill import SparkContext

        if {is_notebook}:
            sys.modules["ipykernel"] = sys
        SparkContext("local").range(4, numSlices=4).foreach(lambda _: time.sleep(0.5))
    """
    shown = scripts.run(tmp_path, source)[1]
    assert bool(re.search(r"foreach \[=* *\] [0-3]/4 tasks", shown)) == is_notebook
    assert not "".join(shown.splitlines()[-1:]).strip()


def test_the_tasks_of_a_barrier_meet(sc):
    def gather(items):
        return [BarrierTaskContext.get().allGather(str(sum(items)))]

    assert sc.range(4).barrier().mapPartitions(gather).collect() == [["1", "5"]] * 2
    with pytest.raises(RuntimeError, match="2 workers"):
        sc.range(4, numSlices=3).barrier().mapPartitions(gather).collect()


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/cluster.md"])
def test_the_examples_in_the_docs_print_what_they_say(tmp_path, page):
    examples = re.findall(r"```python\n(.*?)```", (PROJECT / page).read_text(), re.DOTALL)
    assert examples
    for example in examples:
        expected = re.findall(r"^# prints (.*)", example, re.MULTILINE)
        assert scripts.run(tmp_path, example)[0].splitlines() == expected
