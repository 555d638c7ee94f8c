"""`overspill-cluster` on Dask. The command's own tests compare each verb with one machine."""

import functools
import json
import shlex
import signal
import subprocess
import sys
import types
from pathlib import Path

import faults
import pytest
import scripts

from overspill._cluster import bridge, executable, local, on_worker
from overspill.errors import JobError

DATASETS = Path(__file__).parents[2] / "datasets"
ON_CLUSTER = [sys.executable, "-c", "from overspill._cluster.command import main; main()"]
JOB = f"join {DATASETS}/events.csv {DATASETS}/users.csv --on user then sort --by plan,ms"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    assert not list(tmp_path.glob("work/*")) and not list(tmp_path.glob(".overspill-*"))


def alone(line):
    return subprocess.check_output([executable.find(), *shlex.split(line)], text=True)


def spread(cluster, line, work_dir="work", task_size=30_000):
    return bridge.run(shlex.split(line), bridge.Options(cluster.address(), work_dir, task_size))


def run_tasks_with(monkeypatch, function, *arguments):
    stand_in = functools.partial(function, *arguments)
    replaced = types.SimpleNamespace(Setting=on_worker.Setting, run_command=stand_in)
    monkeypatch.setattr(bridge, "on_worker", replaced)


def check_job(cluster):
    assert spread(cluster, f"{JOB} -o out --stats-json stats.json") == 0
    expected = alone(JOB)
    assert len(list(Path("out").glob("part-*.csv"))) > 3
    assert alone("cat out") == expected
    figures = json.loads(Path("stats.json").read_text())
    assert (figures["rows_in"], figures["rows_out"]) == (2280, expected.count("\n") - 1)


def test_the_parts_hold_the_rows_of_one_machine(cluster):
    check_job(cluster)


@pytest.mark.parametrize("kind", ["Slices", "Runs"])
def test_a_lost_worker_costs_a_retry(cluster, monkeypatch, tmp_path, kind):
    run_tasks_with(monkeypatch, faults.killing_worker, tmp_path / "killed", kind)
    cluster.add_worker(PYTHONPATH=str(Path(__file__).parent))
    check_job(cluster)
    assert Path("killed").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_a_killed_task_is_tried_again(cluster, monkeypatch, tmp_path):
    run_tasks_with(monkeypatch, faults.killing_process, tmp_path / "killed")
    check_job(cluster)
    assert Path("killed").exists()


def test_tasks_may_run_twice(cluster, monkeypatch):
    run_tasks_with(monkeypatch, faults.twice)
    check_job(cluster)


def test_a_damaged_run_file_is_caught(cluster, monkeypatch, capfd):
    run_tasks_with(monkeypatch, faults.damaging)
    assert spread(cluster, f"{JOB} -o out") == 1
    assert "is damaged" in capfd.readouterr().err and not Path("out").exists()


def test_a_bad_row_ends_the_job_at_once_and_is_not_retried(cluster, monkeypatch, capfd, tmp_path):
    rows = [str(n) for n in range(100_000)]
    rows[3000] = "oops"
    Path("in.csv").write_text("\n".join(["n", *rows]))
    run_tasks_with(monkeypatch, faults.logging, tmp_path / "log")
    assert spread(cluster, "group in.csv --agg 'sum(n)' -o out", task_size=5000) == 1
    assert 'in.csv:3002: "oops"' in capfd.readouterr().err and not Path("out").exists()
    scans = [line for line in Path("log").read_text().splitlines() if line.endswith("Slices")]
    assert scans.count("1 2 Slices") == 1 and len(scans) < 80


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_job_leaves_nothing(cluster, sent):
    alone("gen events --rows 100000 -q -o in.csv")
    own = ["--scheduler", cluster.address(), "--work-dir", "work", "--task-size", "20K"]
    with subprocess.Popen([*ON_CLUSTER, *own, "--", "sort", "in.csv", "-o", "out"]) as job:
        scripts.wait_for(lambda: any(Path("work").glob("*/*/*.run")))
        (driver,) = scripts.descendants(job.pid)
        job.send_signal(sent)
        assert job.wait() == {signal.SIGINT: 130, signal.SIGKILL: -9}[sent]
    scripts.wait_for(lambda: not scripts.is_running(driver))
    assert sorted(path.name for path in Path().rglob("*")) == ["in.csv", "work"]


def test_moto_is_the_only_shared_storage(cluster, bucket, s3_server, monkeypatch):
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "dummy")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "dummy")
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{bucket.port}")
    for name in ["events.csv", "users.csv"]:
        bucket.request("PUT", name, (DATASETS / name).read_bytes())
    job, work_dir = JOB.replace(str(DATASETS), bucket.url), f"{bucket.url}/tmp"
    flags = f"--rejects {bucket.url}/rejects.csv -o {bucket.url}/out"
    assert spread(cluster, f"{job} then head -n 1000 {flags}", work_dir) == 0
    assert alone(f"cat {bucket.url}/out") == alone(f"{JOB} then head -n 1000")
    kept = bucket.listed()
    assert {key.split("/")[0] for key in kept} == {"events.csv", "out", "rejects.csv", "users.csv"}

    failing = "put 'year(if(plan == \"team\", plan, time)) as y'"
    assert spread(cluster, f"{job} then {failing} -o {bucket.url}/failed", work_dir) == 1
    assert bucket.listed() == kept

    before = s3_server.requests()
    line = f"sort {bucket.url}/events.csv --by user -o {bucket.url}/many"
    assert spread(cluster, line, work_dir, task_size=3000) == 0
    # With 52 tasks on each side, reading every file in each would take 2,704 requests alone.
    assert s3_server.requests() - before < 1500
    assert alone(f"cat {bucket.url}/many") == alone(f"sort {DATASETS}/events.csv --by user")


def test_a_worker_with_another_version_is_refused(tmp_path):
    Path("sitecustomize.py").write_text("import overspill; overspill.__version__ = '0.0.9'")
    with local.started(0, str(tmp_path)) as other:
        other.add_worker(PYTHONPATH=str(tmp_path))
        with pytest.raises(JobError, match=r"has Overspill 0\.0\.9 .* and the driver has"):
            spread(other, f"{JOB} -o out")
    assert not Path("out").exists()


def test_a_cluster_without_workers_or_a_scheduler_is_named(tmp_path):
    with local.started(0, str(tmp_path)) as empty:
        master = empty.address().replace("tcp://", "dask://")
        own = ["--scheduler", master, "--work-dir", "work", "--task-size", "1K"]
        command = [*ON_CLUSTER, *own, "--", *shlex.split(JOB), "-o", "out"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as job:
            while "waiting for a worker" not in (said := job.stderr.readline()):
                assert said
            empty.add_worker()
            scripts.wait_for(lambda: any(Path("work").glob("*/*/*.run")))
            empty.close()
            (said,) = job.stderr.readlines()
    assert "no longer answers" in said and job.returncode == 1 and not Path("out").exists()


def test_one_command_starts_a_cluster_and_runs_a_job(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.setenv("OVERSPILL_TMP_DIR", str(tmp_path / "work"))
    subprocess.run([*ON_CLUSTER, "--local", "2", "--", *shlex.split(JOB), "-o", "out"], check=True)
    assert alone("cat out") == alone(JOB)


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        (f"-- {JOB} --explain", 0, "spread by ranges of keys"),
        (f"--scheduler inproc://x -- {JOB} -o out", 1, "no address of a scheduler"),
        (f"-- {JOB} -o out", 2, "name a cluster with --scheduler"),
        ("--local 2 sort in.csv", 2, "put the job and its flags after --"),
        ("--local 2 -- sort in.csv --bye a -o out", 2, "--bye"),
    ],
)
def test_a_job_is_checked_before_any_cluster_is_needed(line, status, words):
    ended = subprocess.run([*ON_CLUSTER, *shlex.split(line)], capture_output=True, text=True)
    assert ended.returncode == status and words in ended.stdout + ended.stderr
