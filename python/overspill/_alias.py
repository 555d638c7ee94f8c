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
    **{f"pyspark.{name}": f"overspill.{name}" for name in _IN_CORE + _OTHERS},
    **{f"pyspark.core.{name}": f"overspill.{name}" for name in _IN_CORE},
}


#: Packages that only hold others. Scripts catch a failed job by a name from `py4j.protocol`.
_MADE_UP = ("pyspark.core", "py4j", "py4j.protocol")


class _Importer:
    """Finds and loads those modules, and refuses the rest of PySpark even where it is installed."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name in MODULES or name in _MADE_UP:
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        if name.startswith("pyspark."):
            message = f"{name} needs a JVM: Overspill has only PySpark's RDD API"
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


_IMPORTER = _Importer()


def own_name(module: str) -> str:
    """Our module for one of PySpark's, or else `module` itself."""
    return MODULES.get(module, module)


def is_installed() -> bool:
    """Whether `install` has been called."""
    return _IMPORTER in sys.meta_path


def install() -> None:
    """Makes later imports of PySpark's modules give ours."""
    if not is_installed():
        sys.meta_path.insert(0, _IMPORTER)
