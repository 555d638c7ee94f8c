"""The files of the user: where they are, how they are split, and their formats."""
