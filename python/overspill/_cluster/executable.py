"""Finds the `overspill` command that was installed with this package."""

import functools
import os
import shutil
import sysconfig


@functools.cache
def find() -> str:
    """Its path. Raises `FileNotFoundError`."""
    schemes = [sysconfig.get_default_scheme(), sysconfig.get_preferred_scheme("user")]
    folders = [sysconfig.get_path("scripts", scheme) for scheme in schemes]
    if found := shutil.which("overspill", path=os.pathsep.join([*folders, *os.get_exec_path()])):
        return found
    raise FileNotFoundError("the overspill command is not installed; reinstall overspill with pip")
