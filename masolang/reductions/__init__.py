"""The lifting reduction and what is derived from it."""
