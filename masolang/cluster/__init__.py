"""Solving on a Dask cluster. Only `connection`, `mapper` and `seeds` import Dask."""
