"""Compiling small models in the front end's tests."""

import itertools

import numpy as np
import pytest

from masolang.compiler import compile_source
from masolang.errors import MasoError


def compiled(declarations, folder=None, **data):
    """The declarations with a ground set and an objective added where they lack one."""
    head = "" if "ground " in declarations else "ground item = {a, b, c}\n"
    tail = "" if "objective" in declarations else "\nmaximize objective modular(1)"
    return compile_source(head + declarations + tail, data=data, data_dir=folder)


def cells(table):
    """The nonzero cells by label: one label for one index, and otherwise a tuple of them."""
    ids, values = table.entries()
    labels = [[dim.labels[member] for member in column] for dim, column in zip(table.dims, ids, strict=True)]
    keys = labels[0] if len(labels) == 1 else zip(*labels, strict=True)
    return dict(zip(keys, values.tolist(), strict=True))


def refusal(declarations, folder=None, **data):
    """The messages and hints of the error, without the source lines, so that a test cannot match its own model."""
    with pytest.raises(MasoError) as caught:
        compiled(declarations, folder, **data)
    return " ".join(f"{each.message} {each.hint or ''}" for each in caught.value.diagnostics)


def warned(model):
    return " ".join(f"{each.message} {each.hint or ''}" for each in model.warnings())


def value(model, *sets):
    """The objective, with each agent's members given by label."""
    ids = model.problem.ground.ids
    return model.problem.value([np.array([ids[label] for label in members], np.int64) for members in sets])


def optimum(problem):
    every = (
        [np.flatnonzero(np.array(owners) == agent) for agent in range(problem.k)]
        for owners in itertools.product(range(problem.k + 1), repeat=problem.n)
    )
    return (max if problem.maximize else min)(problem.value(sets) for sets in every if problem.feasible(sets))
