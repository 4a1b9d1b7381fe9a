"""The values of slices, kept up to date as pairs come and go."""

from __future__ import annotations

import numpy as np

from .calls import toggle
from .jit import call, inner
from .layout import CANCELLED, Engine, Form
from .structs import F64, I32, I64, Struct
from .sums import plus


class Route(Struct):
    """How one term counts in the slices. Its parts are its targets' values if `by_target`, else its whole value."""

    form: Form
    by_target: int
    sparse: int  # whether a pair touches only the targets in its row
    parts: int
    known: F64  # by owner and part: the value that the slices hold
    share_ptr: I64
    share_slices: I32
    shares: F64
    share_stride: int


class Tally(Struct):
    """After `begin`, the slices that change are listed in `touched`, with the values that they had `before`."""

    engine: Engine  # of its own, with the terms that are not linear
    routes: list[Route]
    route_count: int
    can_guess: int  # whether each route's change is its form's change, so that `guess` may be used
    separable: int  # whether each term counts for one agent at a time
    pair_ptr: I64  # the linear part
    pair_slices: I32
    pair_values: F64
    count: int
    value: F64
    value_low: F64
    guessed: F64  # changes that were only tried
    before: F64
    touched: I32
    touched_count: int
    touched_at: I64
    round: int


@inner
def begin(tally: Tally) -> None:
    tally.round += 1
    tally.touched_count = 0


@inner
def _touch(tally: Tally, slot: int) -> None:
    if tally.touched_at[slot] != tally.round:
        tally.touched_at[slot], tally.before[slot], tally.guessed[slot] = tally.round, tally.value[slot], 0.0
        tally.touched[tally.touched_count] = slot
        tally.touched_count += 1


@inner
def _add(tally: Tally, slot: int, amount: float) -> None:
    _touch(tally, slot)
    tally.value[slot], tally.value_low[slot] = plus(tally.value[slot], tally.value_low[slot], amount)


@inner
def _share_out(tally: Tally, route: Route, agent: int, part: int, value: float) -> None:
    owner = agent * route.form.owner_stride
    known, row = route.known[owner * route.parts + part], owner * route.share_stride + part
    if value != known:
        route.known[owner * route.parts + part] = value
        for entry in range(route.share_ptr[row], route.share_ptr[row + 1]):
            share = route.form.scale[agent] * route.shares[entry]
            _add(tally, route.share_slices[entry] + 0, -(share * known))
            _add(tally, route.share_slices[entry] + 0, share * value)


@inner
def shift(tally: Tally, pair: int) -> None:
    """Add the pair or, if it is taken, remove it."""
    engine = tally.engine
    agent, element, step = engine.agent[pair] + 0, engine.element[pair] + 0, 1 - 2 * engine.taken[pair]
    toggle(engine, pair)
    for entry in range(tally.pair_ptr[pair], tally.pair_ptr[pair + 1]):
        _add(tally, tally.pair_slices[entry] + 0, step * tally.pair_values[entry])
    for position in range(tally.route_count):
        route = tally.routes[position]
        form, first, last = route.form, 0, route.parts
        if route.sparse:
            row = agent * form.row_stride + element
            first, last = form.indptr[row], form.indptr[row + 1]
        for entry in range(first, last if form.scale[agent] != 0.0 else first):
            part = form.indices[entry] + 0 if route.sparse else entry
            value = form.worth[agent * form.owner_stride]
            if route.by_target:
                value = call(form.total, (engine, form, agent, part, part + 1))
            _share_out(tally, route, agent, part, value)


@inner
def guess(tally: Tally, pair: int) -> None:
    """Note in `guessed` what shifting the pair would do, and leave it as it is."""
    engine = tally.engine
    agent, element, step = engine.agent[pair] + 0, engine.element[pair] + 0, 1 - 2 * engine.taken[pair]
    for entry in range(tally.pair_ptr[pair], tally.pair_ptr[pair + 1]):
        _touch(tally, tally.pair_slices[entry] + 0)
        tally.guessed[tally.pair_slices[entry]] += step * tally.pair_values[entry]
    for position in range(tally.route_count):
        route = tally.routes[position]
        form = route.form
        if form.scale[agent] != 0.0:
            change = form.scale[agent] * call(form.change, (engine, form, agent, element, step))
            row = agent * form.owner_stride * route.share_stride
            for entry in range(route.share_ptr[row], route.share_ptr[row + 1]):
                _touch(tally, route.share_slices[entry] + 0)
                tally.guessed[route.share_slices[entry]] += change * route.shares[entry]


@inner
def attempt(tally: Tally, pair: int) -> bool:
    """Begin, and try the pair. Says whether it had to be shifted, in which case the caller shifts it back."""
    begin(tally)
    if tally.can_guess:
        guess(tally, pair)
        cancelled = False
        for place in range(tally.touched_count if tally.engine.taken[pair] else 0):
            slot = tally.touched[place]
            cancelled |= abs(tally.value[slot] + tally.guessed[slot]) < CANCELLED * abs(tally.value[slot])
        if not cancelled:
            return False
        begin(tally)
    shift(tally, pair)
    return True


def tree_of_minima(leaves: F64) -> F64:
    """The leaves lie in the second half, node i is above 2i and 2i + 1, and the least is at 1."""
    tree, end = np.concatenate([np.full(len(leaves), np.inf), leaves]), len(leaves)
    while end > 1:
        nodes = np.arange((end + 1) // 2, end)
        tree[nodes] = np.minimum(tree[2 * nodes], tree[2 * nodes + 1])
        end = nodes[0]
    return tree


@inner
def set_leaf(tree: F64, leaves: int, leaf: int, value: float) -> None:
    node = leaves + leaf
    while node > 0 and tree[node] != value:
        tree[node] = value
        value = min(value, tree[node ^ 1])
        node >>= 1


class SlicedForm(Form):
    """A term that is a function of slices."""

    tally: Tally
