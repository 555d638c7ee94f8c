"""Modules that are imported when they are first used.

Importing is most of what a tiny job takes, in the driver and in each worker. So the driver imports
little before it starts the workers, and the rest while they boot.
"""

import importlib
from typing import Any


class Deferred:
    """Stands for the module `name`."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        return getattr(importlib.import_module(self._name), attribute)
