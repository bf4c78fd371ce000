"""Where the tasks of a batch run: on this machine or on a Dask cluster."""
