"""Seeded generators. Each takes a scale and yields the rows of one file, a batch at a time."""
