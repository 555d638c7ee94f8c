"""Finds or installs the copy of PySpark whose files the checks read. Nothing imports it."""

import subprocess
import sys
import tempfile
from pathlib import Path

VERSION = "4.3.0"
INSTALLED = Path(__file__).resolve().parents[3] / "target" / f"pyspark-{VERSION}"


def find(folder: Path) -> Path:
    """The `pyspark` folder, given it or its parent."""
    for package in [folder / "pyspark", folder]:
        version = package / "version.py"
        if version.is_file() and VERSION in version.read_text(encoding="utf-8"):
            return package.resolve()
    sys.exit(f"{folder} does not hold PySpark {VERSION}")


def install() -> Path:
    """Installs PySpark unless an earlier run did. The folder appears whole or not at all."""
    if not INSTALLED.exists():
        print(f"installing PySpark {VERSION} in {INSTALLED}", file=sys.stderr, flush=True)
        INSTALLED.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(prefix="pyspark-", dir=INSTALLED.parent) as scratch:
            partial = Path(scratch) / "packages"
            pip = [sys.executable, "-m", "pip", "--disable-pip-version-check", "install", "-q"]
            pip += ["--no-deps", "--no-compile", "--target", str(partial), f"pyspark=={VERSION}"]
            if subprocess.run(pip).returncode:
                sys.exit(f"cannot install PySpark {VERSION}; --pyspark DIR uses an existing copy")
            partial.rename(INSTALLED)
    return find(INSTALLED)
