"""Flows, cuts and the minimum-norm point, on plain arrays. They know no model."""
