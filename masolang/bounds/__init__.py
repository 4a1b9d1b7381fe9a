"""Proven bounds on the optimum that need no LP solver. All of them maximize sign · f: see docs/bounds.md."""
