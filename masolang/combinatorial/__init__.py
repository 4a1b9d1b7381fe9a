"""Greedy, and the exact polynomial-time solvers for special cases of a lifted problem."""
