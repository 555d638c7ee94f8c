"""Stand-ins for the call that runs a task of the command on a worker."""

import json
import os
import signal
import threading
import time
from pathlib import Path

import scripts

from overspill._cluster.on_worker import run_command


def is_first(marker):
    """True for one caller only, in any process."""
    try:
        Path(marker).touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def kind_of(spec):
    """`Slices` for a map task, and `Runs` for one that merges."""
    return next(iter(json.loads(spec)["work"].get("Rows", {}).get("share", [None])))


def killing_worker(marker, kind, setting, words, spec):
    """Kills its worker when the first task of `kind` has written its file."""
    outcome = run_command(setting, words, spec)
    if kind_of(spec) == kind and is_first(marker):
        os.kill(os.getpid(), signal.SIGKILL)
    return outcome


def killing_process(marker, setting, words, spec):
    """Kills the process of a task, as a system that is short of memory does."""

    def kill():
        while thread.is_alive() and not is_over.is_set():
            children = Path(f"/proc/self/task/{thread.native_id}/children").read_text().split()
            if children and scripts.is_running(int(children[0])) and is_first(marker):
                os.kill(int(children[0]), signal.SIGKILL)
            time.sleep(0.0005)

    thread, is_over = threading.current_thread(), threading.Event()
    threading.Thread(target=kill).start()
    try:
        return run_command(setting, words, spec)
    finally:
        is_over.set()


def twice(setting, words, spec):
    """Runs each task twice, and reports the first run."""
    first = run_command(setting, words, spec)
    run_command(setting, words, spec)
    return first


def damaging(setting, words, spec):
    """Flips a bit of each run file."""
    outcome = run_command(setting, words, spec)
    if file := json.loads(outcome).get("Ok", {}).get("run_file"):
        path = Path(json.loads(spec)["work_folder"], file["name"])
        damaged = bytearray(path.read_bytes())
        damaged[30] ^= 1
        path.write_bytes(damaged)
    return outcome


def logging(log, setting, words, spec):
    """Notes each attempt."""
    task = json.loads(spec)
    with open(log, "a") as file:
        print(task["stage"], task["index"], kind_of(spec), file=file)
    return run_command(setting, words, spec)
