"""Greedy on the lifted problem, by whichever of three loops suits the state's functions and families."""

from __future__ import annotations

import heapq
from typing import NamedTuple

import numpy as np

from masolang.incremental.state import State
from masolang.ir import Floats, Ids
from masolang.kernels.greedy import Queue, lazy_greedy
from masolang.runtime.run import Run


class Picks(NamedTuple):
    """The pairs that greedy added, in order, and the gain for each unit of price that each had then."""

    pairs: Ids
    gains: Floats


def greedy(
    state: State,
    run: Run,
    *,
    candidates: Ids | None = None,
    floor: float = 0.0,
    price: Floats | None = None,
    gains: Floats | None = None,
) -> Picks:
    """Add the fitting pair of largest gain / price until none is above `floor`.

    `floor = -inf` runs until the set is maximal. `candidates` is ascending. `price` is positive, by pair.
    `gains` may give upper bounds on the candidates' gains, to save computing them.
    If the run is stopped, Interrupted is raised and the state holds the picks so far.
    """
    pairs = np.arange(state.lifted.size) if candidates is None else np.asarray(candidates, np.int64)
    keys = state.sweep(pairs, run) if gains is None else np.array(gains, np.float64)
    if price is not None:
        keys /= price[pairs]
    if not state.trackers and not state.systems:
        return _in_kernel(state, run, pairs, keys, floor, price)
    eager = state.trackers and state.batched and not state.systems
    return (_eager if eager else _lazy)(state, run, pairs, keys, floor, price)


def _in_kernel(state: State, run: Run, pairs: Ids, keys: Floats, floor: float, price: Floats | None) -> Picks:
    lifted = state.lifted
    start = pairs.searchsorted(lifted.start)
    own_limits = state.constraints is lifted.constraints
    room, agent_room = lifted.room if own_limits else (lifted.size, np.diff(lifted.start))
    queue = Queue(
        keys=keys,
        pairs=pairs,
        start=start,
        length=start[1:] - start[:-1],
        floor=floor,
        room=room,
        room_suffices=own_limits and all(each.family.size_limit for each in lifted.constraints),
        agent_room=agent_room,
        top_keys=np.zeros(lifted.k),
        top_agents=np.zeros(lifted.k, np.int32),
        top_length=-1,
        picked=np.zeros(len(pairs), np.int32),
        picked_keys=np.zeros(len(pairs)),
    )
    if price is not None:
        queue.priced, queue.price = 1, price
    evaluations = int(2e7 / (50 + state.entries_per_pair)) + 1
    while not lazy_greedy(state.engine, queue, evaluations):
        run.check()
    return Picks(queue.picked[: queue.picked_count].astype(np.int64), queue.picked_keys[: queue.picked_count])


def _eager(state: State, run: Run, pairs: Ids, keys: Floats, floor: float, price: Floats | None) -> Picks:
    picked, gains = [], []
    while len(pairs := pairs[state.fits(pairs)]):
        run.check()
        keys = state.changes(pairs) / (1.0 if price is None else price[pairs])
        if keys.max() <= floor:
            break
        picked.append(pairs[np.argmax(keys)])
        gains.append(keys.max())
        state.toggle(picked[-1])
    return Picks(np.array(picked, np.int64), np.array(gains))


def _lazy(state: State, run: Run, pairs: Ids, keys: Floats, floor: float, price: Floats | None) -> Picks:
    heap = list(zip((-keys).tolist(), pairs.tolist(), strict=True))
    heapq.heapify(heap)
    admit, picked, gains = state.admitter(), [], []
    while heap and -heap[0][0] > floor:
        run.check()
        stale, pair = heapq.heappop(heap)
        if not state.fits(np.array([pair]), rows_only=True)[0]:
            continue
        key = state.change(pair) / (1.0 if price is None else price[pair])
        if key < -stale:
            heapq.heappush(heap, (-key, pair))
        elif admit(pair):
            state.toggle(pair)
            picked.append(pair)
            gains.append(key)
    return Picks(np.array(picked, np.int64), np.array(gains))
