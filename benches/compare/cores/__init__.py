"""Measures what would limit a job on many cores."""
