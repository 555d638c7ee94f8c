"""`python -m overspill SCRIPT [ARG...]` runs a script that imports `pyspark`, unchanged."""

import os
import runpy
import sys

from overspill import _alias

USAGE = """\
usage: python -m overspill SCRIPT [ARG...]
       python -m overspill -m MODULE [ARG...]

Runs a PySpark RDD program with no JVM: `import pyspark` gives Overspill.
Set OVERSPILL_MEMORY (such as 256M), OVERSPILL_THREADS and OVERSPILL_TMP_DIR to limit it."""


def main() -> None:
    """Runs the script that the command line names."""
    _alias.alias_pyspark()
    sys.path[-1] = _alias.AliasingPath(sys.path[-1])
    match sys.argv[1:]:
        case ["-h" | "--help"]:
            print(USAGE)
        case ["-m", module, *arguments]:
            sys.argv = [module, *arguments]
            runpy.run_module(module, run_name="__main__", alter_sys=True)
        case [script, *arguments] if not script.startswith("-"):
            if not os.path.exists(script):
                _refuse(f"overspill: cannot run {script}: no such file")
            sys.argv = [script, *arguments]
            sys.path.insert(0, os.path.dirname(os.path.realpath(script)))
            runpy.run_path(script, run_name="__main__")
        case _:
            _refuse(USAGE)


def _refuse(message: str) -> None:
    print(message, file=sys.stderr)
    sys.exit(2)


if __name__ == "__main__":
    main()
