"""The command on a Dask cluster of this machine."""
