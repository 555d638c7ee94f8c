"""Makes `import pyspark` give this package, in one process."""

import importlib
import sys
from types import ModuleType

#: PySpark's modules, and ours that stand for them. A class takes the last name of its module.
MODULES = {
    "pyspark": "overspill",
    **{
        f"pyspark.{name}": f"overspill.{name}"
        for name in [
            "accumulators",
            "broadcast",
            "conf",
            "context",
            "errors",
            "files",
            "rdd",
            "resultiterable",
            "serializers",
            "sql",
            "sql.session",
            "sql.types",
            "statcounter",
            "status",
            "storagelevel",
            "taskcontext",
            "util",
            "version",
        ]
    },
    **{f"pyspark.core.{name}": f"overspill.{name}" for name in ["broadcast", "context", "files"]},
    **{f"pyspark.core.{name}": f"overspill.{name}" for name in ["rdd", "status"]},
}


class _OtherModules:
    """Refuses the rest of PySpark, even where it is installed."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> None:
        if name.startswith("pyspark."):
            message = f"{name} needs a JVM: Overspill has only PySpark's RDD API"
            raise ModuleNotFoundError(message, name=name)


def own_name(module: str) -> str:
    """Our module for one of PySpark's, or else `module` itself."""
    return MODULES.get(module, module)


def is_installed() -> bool:
    """Whether `install` has been called."""
    return _OtherModules in sys.meta_path


def install() -> None:
    """Registers our modules under PySpark's names.

    Their classes take those names too, so PySpark can read a `Row` that is pickled here.
    """
    if is_installed():
        return
    sys.meta_path.insert(0, _OtherModules)
    core = _add_module("pyspark.core")
    vars(sys.modules["overspill"])["core"] = core
    for name, own in MODULES.items():
        module = sys.modules[name] = importlib.import_module(own)
        if name.startswith("pyspark.core."):
            setattr(core, name.rpartition(".")[2], module)
    for name, own in reversed(MODULES.items()):
        for member in vars(sys.modules[name]).values():
            if isinstance(member, type) and member.__module__ == own and name != "pyspark.errors":
                member.__module__ = name

    # Scripts catch a failed job by the name that Py4J gives it.
    protocol = vars(_add_module("py4j"))["protocol"] = _add_module("py4j.protocol")
    errors = sys.modules["overspill.errors"]
    vars(protocol).update(Py4JError=errors.JobError, Py4JJavaError=errors.JobError)


def _add_module(name: str) -> ModuleType:
    module = sys.modules[name] = ModuleType(name)
    module.__path__ = []
    return module
