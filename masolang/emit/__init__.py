"""Renderings of a model: mathematics, Pyomo, cvxpy, LP, MPS and the IR."""
