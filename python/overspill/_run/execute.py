"""Runs a task in the calling process."""

import pickle
import sys

from overspill import _alias
from overspill._objects import pickler
from overspill._run import task


def execute(spec: task.StageSpec, attempt: task.Attempt) -> bytes:
    """Returns the task's pickled `Outcome`."""
    sys.path += [entry for entry in spec.import_path if entry not in sys.path]
    sys.path_importer_cache.pop(spec.files_dir, None)
    if spec.is_aliased:
        _alias.alias_pyspark()
    earlier = task.current.kept if task.current else {}
    running = task.current = task.Task(spec, attempt, earlier)
    read, sink = pickle.loads(spec.code)
    earlier.clear()
    summary = sink(read(attempt.partition), attempt.path)
    additions = {aid: accumulator._value for aid, accumulator in running.accumulators.items()}
    return pickler.dumps(task.Outcome(summary, additions))
