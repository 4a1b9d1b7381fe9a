"""Calls of every form in the language's tables, found from its signature alone. All data is synthetic.

A new function, family or matroid is under test as soon as it is in its table: each parameter is offered the data
below, the richest first, and the calls that compile are kept.
"""

import itertools
from functools import cache

import numpy as np

import masolang
from masolang.compiler.builtins import BUILTINS
from tests.support.brute import subsets

N, K = 5, 2
EVERYTHING = frozenset(range(N))
SETS = [frozenset(members) for members in subsets(EVERYTHING)]
HEAD = """
agents who = 1..2
ground item = {(n0, n1), (n1, n2), (n2, n3), (n0, n2), (n1, n3)}
set spot = 1..3
set scene = 1..2
param amount[who, item, spot]
param chance[item, spot]
param gappy[who, item, spot] default inf
relation group[item, spot]
param links[item, item]
param gram[item, item]
param signed[who, item]
param worth[who, spot]
relation liked[item]
param boost[scene] = {1: 1, 2: 0.5}
"""
_OFFERS = ["gappy", "amount", "chance", "group", "links", "gram", "signed", "worth", "liked", "2", "0.5"]
_NODES = ["n0", "n3"]
_MOST_CALLS = 2  # choices of the required arguments that are kept for one form


def _data():
    rng = np.random.default_rng(5)
    amount = rng.integers(1, 5, (K, N, 3)) * (rng.random((K, N, 3)) < 0.6)
    links = np.triu(rng.integers(1, 4, (N, N)) * (rng.random((N, N)) < 0.4), 1) / 12
    points = rng.integers(-2, 3, (N, 3))
    return {
        "amount": amount,
        "chance": amount[0] / 5,
        "gappy": np.where(amount > 0, amount - 1, np.inf),
        "group": np.eye(3)[[0, 0, 1, 2, 1]],
        "links": links + links.T,
        "gram": points @ points.T + np.eye(N),
        "signed": rng.integers(-4, 9, (K, N)),
        "worth": rng.integers(1, 4, (K, 3)),
        "liked": np.array([1, 0, 1, 1, 0]),
    }


DATA = _data()


@cache
def model(statements):
    return masolang.compile(HEAD + statements, DATA)


def compiles(statements):
    try:
        return bool(model(statements))
    except masolang.MasoError:
        return False


def names(kind):
    return [name for name, builtin in BUILTINS.items() if builtin.kind == kind and builtin.build]


def written(name, arguments):
    if "samples" in BUILTINS[name].parameters:  # a small sample is quick, and as good a test
        arguments = arguments | {"samples": "200"}
    return f"{name}({', '.join(f'{key} = {text}' for key, text in arguments.items())})"


def statements_for(name, arguments):
    call = written(name, arguments)
    if BUILTINS[name].kind == "function":
        return f"maximize objective {call}"
    call = f"matroid({call})" if BUILTINS[name].kind == "matroid" else call
    tail = "\nmaximize objective modular(signed)"
    return f"capacity {call}{tail}" if compiles(f"capacity {call}{tail}") else f"family {call}{tail}"


def _offers(builtin, parameter):
    if parameter.options:
        return parameter.options[1:]
    if parameter.name in builtin.members:
        return [_NODES[builtin.members.index(parameter.name)]]
    if parameter.name == "matroid":
        return [written(name, arguments_of(name)[0]) for name in names("matroid")]
    return _OFFERS


@cache
def arguments_of(name):
    """Some choices of arguments: two with only those that are required, and one with every other that fits."""
    builtin = BUILTINS[name]
    required = [each for each in builtin.parameters.values() if each.required]
    choices = itertools.product(*(_offers(builtin, each) for each in required))
    tried = ({each.name: text for each, text in zip(required, choice, strict=True)} for choice in choices)
    most = None if "matroid" in builtin.parameters else _MOST_CALLS
    found = list(itertools.islice((each for each in tried if compiles(statements_for(name, each))), most))
    assert found, f"no data here fits `{builtin.signature}`: add some to _OFFERS"
    full = found[0]
    for parameter in builtin.parameters.values():
        if not parameter.required:
            tried = (full | {parameter.name: text} for text in _offers(builtin, parameter))
            full = next((each for each in tried if compiles(statements_for(name, each))), full)
    return found if full == found[0] else [*found, full]


def ids(members):
    return np.array(sorted(members), np.int64)
