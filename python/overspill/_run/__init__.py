"""Runs stages as tasks, in worker processes."""
