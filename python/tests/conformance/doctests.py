"""Takes the docstrings out of PySpark's source files, and has a child run their examples."""

import ast
import json
from collections.abc import Iterator
from pathlib import Path

from .launch import Launcher, Outcome, ScriptFailed

MODULES = ["rdd", "context"]
CHILD = Path(__file__).with_name("doctest_child.py")


def docstrings(parent: ast.Module | ast.ClassDef, prefix: str) -> Iterator[tuple[str, str]]:
    """The name and docstring of the module or class, and of everything that it defines."""
    if text := ast.get_docstring(parent, clean=False):
        yield prefix, text
    for node in parent.body:
        if isinstance(node, ast.ClassDef):
            yield from docstrings(node, f"{prefix}.{node.name}")
        elif isinstance(node, ast.FunctionDef) and (text := ast.get_docstring(node, clean=False)):
            yield f"{prefix}.{node.name}", text


def run(module: str, pyspark: Path, launcher: Launcher, only: str) -> Iterator[Outcome]:
    """Runs the examples in `core/{module}.py`, of the docstrings whose names contain `only`."""
    tree = ast.parse((pyspark / "core" / f"{module}.py").read_bytes())
    # The examples share a context, so they run in doctest's order, which is by name.
    chosen = sorted(pair for pair in docstrings(tree, module) if only in pair[0])
    if not chosen:
        return
    texts, results = (launcher.folder / f"{module}.{end}" for end in ["json", "jsonl"])
    texts.write_text(json.dumps(chosen))
    results.touch()
    crash = None
    try:
        launcher.run(CHILD, module, texts, results)
    except ScriptFailed as failure:
        crash = str(failure)
    outcomes = [Outcome(*json.loads(line)) for line in results.read_text().splitlines()]
    yield from outcomes
    if crash:
        place = f"after {outcomes[-1].name}" if outcomes else "before its first example"
        yield Outcome(f"the process for {module}, {place}", crash)
