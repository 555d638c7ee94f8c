"""Runs a task in the calling process."""

import functools
import os
import pickle
import sys

from overspill import _alias, _native, _storage
from overspill import _task as task
from overspill._deferred import Deferred
from overspill._objects import pickler

#: The archives of added files that this process has unpacked.
_unpacked: set[str] = set()


def execute(spec: task.StageSpec, attempt: task.Attempt) -> bytes:
    """Returns the task's pickled `Outcome`."""
    return pickler.dumps(_run(spec, attempt))


def execute_on_cluster(spec: task.StageSpec, attempt: task.Attempt, tmp_dir: str) -> bytes:
    """The same in a process whose own files are in `tmp_dir`, and not where the driver's are."""
    files_dir = os.path.join(tmp_dir, "files")
    for archive in (it for it in spec.added if it not in _unpacked):
        with _storage.reading(archive) as file:
            Deferred("tarfile").open(fileobj=file, mode="r|").extractall(files_dir, filter="tar")
        _unpacked.add(archive)
    import_path = [entry.replace(spec.files_dir, files_dir, 1) for entry in spec.import_path]
    spec = spec._replace(tmp_dir=tmp_dir, files_dir=files_dir, import_path=import_path)
    # The cluster may run an attempt again by itself, even while it is still running.
    outcome = _run(spec, attempt._replace(path=f"{attempt.path}-{os.urandom(4).hex()}"))
    return pickler.dumps(outcome._replace(size=_native.file_size(outcome.path)))


def _run(spec: task.StageSpec, attempt: task.Attempt) -> task.Outcome:
    sys.path += [entry for entry in spec.import_path if entry not in sys.path]
    sys.path_importer_cache.pop(spec.files_dir, None)
    if spec.is_aliased:
        _alias.alias_pyspark()
    earlier = task.current.kept if task.current else {}
    running = task.current = task.Task(spec, attempt, earlier)
    read, sink = pickle.loads(_stored_code(spec.code) if isinstance(spec.code, str) else spec.code)
    earlier.clear()
    summary = sink(read(attempt.partition), attempt.path)
    additions = {aid: accumulator._value for aid, accumulator in running.accumulators.items()}
    return task.Outcome(attempt.path, None, summary, additions)


@functools.lru_cache(maxsize=1)
def _stored_code(path: str) -> bytes:
    with _storage.reading(path) as file:
        return file.read()
