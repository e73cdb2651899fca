"""Solves many problems, on CPU threads, in groups on a GPU, or on a Dask cluster."""
