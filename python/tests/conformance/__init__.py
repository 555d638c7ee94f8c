"""Runs PySpark's own doctests and example programs against this package."""
