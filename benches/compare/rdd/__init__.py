"""Compares the Python package with PySpark, on one script that both run unchanged."""
