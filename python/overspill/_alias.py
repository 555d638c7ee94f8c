"""Makes `import pyspark` give this package, in one process."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

_IN_CORE = ["broadcast", "context", "files", "rdd", "status"]
_OTHERS = ["accumulators", "conf", "errors", "resultiterable", "serializers", "statcounter"]
_OTHERS += ["sql", "sql.session", "sql.types", "storagelevel", "taskcontext", "util", "version"]

#: PySpark's modules, and ours that stand for them.
MODULES = {
    "pyspark": "overspill",
    "pyspark.cloudpickle": "cloudpickle",
    "pyspark.sql.context": "overspill.sql.session",
    **{f"pyspark.{name}": f"overspill.{name}" for name in _IN_CORE + _OTHERS},
    **{f"pyspark.core.{name}": f"overspill.{name}" for name in _IN_CORE},
}


#: Packages that only hold others. Scripts catch a failed job by a name from `py4j.protocol`.
_MADE_UP = ("pyspark.core", "py4j", "py4j.protocol")


class _Importer:
    """Finds and loads those modules, and refuses the rest of PySpark even where it is installed."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name in MODULES or name in _MADE_UP or name.startswith("pyspark.sql."):
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        if name.startswith("pyspark."):
            message = f"no {name}: Overspill has the RDD API, and nothing that needs a JVM"
            raise ModuleNotFoundError(message, name=name)
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        if name == "py4j.protocol":
            error = importlib.import_module("overspill.errors").JobError
            vars(module).update(Py4JError=error, Py4JJavaError=error)
        elif name in MODULES:
            own = sys.modules[name] = importlib.import_module(MODULES[name])
            # Objects then print as they do in PySpark.
            for member in vars(own).values() if name.startswith("pyspark.core.") else ():
                if isinstance(member, type) and member.__module__ == own.__name__:
                    member.__module__ = name
        elif name.startswith("pyspark.sql."):
            vars(module)["__getattr__"] = importlib.import_module("overspill.sql.missing").missing


_IMPORTER = _Importer()


def is_installed() -> bool:
    """Whether `alias_pyspark` has been called."""
    return _IMPORTER in sys.meta_path


def alias_pyspark() -> None:
    """Makes later imports of PySpark's modules give Overspill's, as `python -m overspill` does."""
    if not is_installed():
        sys.meta_path.insert(0, _IMPORTER)


class AliasingPath(str):
    """An entry of `sys.path` that brings the alias along. `multiprocessing` pickles the path for a
    new process, and then runs the script's imports there."""

    def __reduce__(self) -> tuple[object, tuple[str]]:
        return _arrive, (str(self),)


def _arrive(entry: str) -> AliasingPath:
    alias_pyspark()
    return AliasingPath(entry)
