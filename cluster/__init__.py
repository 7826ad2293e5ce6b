"""Dask clusters, jobs, checkpoints and sweeps."""
