"""Compiled inner loops over flat arrays. Importing any module here imports Numba."""
