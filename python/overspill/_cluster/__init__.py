"""Tasks on a Dask cluster, for RDD programs and for the command."""
