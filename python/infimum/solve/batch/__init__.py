"""Many problems at once, in this process or on a Dask cluster."""
