"""Rewrites from one problem to another, each with the way back for an answer."""
