"""Renderings of a model: mathematics, Pyomo, cvxpy, LP, MPS and the IR."""


class InexactWarning(UserWarning):
    """A rendering leaves out rows that the model needs."""


class SenseWarning(UserWarning):
    """Some solvers would read a file's objective in the wrong direction."""
