"""Runs Python programs as processes of their own, and looks at those processes."""

import os
import subprocess
import sys
import textwrap
import time
from pathlib import Path

#: Far longer than anything should take. It only keeps a broken test from hanging.
PATIENCE = 120


def start(folder: Path, source: str, *launcher: str, **variables: str) -> subprocess.Popen:
    """Starts `source` as a script in `folder`. Its temporary files go to `folder / "tmp"`."""
    (folder / "tmp").mkdir(exist_ok=True)
    (folder / "script.py").write_text(textwrap.dedent(source))
    return subprocess.Popen(
        [sys.executable, "-u", *launcher, "script.py"],
        cwd=folder,
        env=os.environ | {"OVERSPILL_TMP_DIR": str(folder / "tmp")} | variables,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def run(folder: Path, source: str, *launcher: str, **variables: str) -> tuple[str, str]:
    """What the script prints to standard output and standard error. It must succeed."""
    script = start(folder, source, *launcher, **variables)
    printed = script.communicate(timeout=PATIENCE)
    assert script.returncode == 0, printed
    return printed


def wait_for(condition) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def descendants(pid: int) -> list[int]:
    try:
        threads = list(Path(f"/proc/{pid}/task").iterdir())
        own = [int(it) for thread in threads for it in (thread / "children").read_text().split()]
    except OSError:
        return []
    return own + [it for child in own for it in descendants(child)]


def status(pid: int) -> dict[str, str]:
    """The fields of a process in `/proc`, or none if it has gone."""
    try:
        lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    except OSError:
        return {}
    return {name: text.strip() for name, _, text in (line.partition(":") for line in lines)}


def is_running(pid: int) -> bool:
    return not status(pid).get("State", "Z").startswith("Z")
