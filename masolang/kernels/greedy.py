"""Lazy greedy over pairs: a heap for each agent under a heap of agents, so a full agent leaves at once."""

from __future__ import annotations

import math

from .calls import change, fits, toggle
from .jit import inner, kernel, prefetch
from .layout import Engine
from .structs import F64, I32, I64, Struct

_FETCHED = 32  # entries of a row; the processor fetches the rest by itself


class Queue(Struct):
    keys: F64  # upper bounds on gain / price, in a heap for each agent from `start`
    pairs: I32
    start: I64
    length: I64
    top_keys: F64
    top_agents: I32
    top_length: int  # -1 until the heaps are built
    priced: int
    price: F64  # by pair, if `priced`
    floor: float  # stop when no key is above this
    agent_room: I64  # the most pairs that each agent can hold
    room: int
    room_suffices: int  # whether the engine's rows say no more than the two rooms do
    picked: I32
    picked_keys: F64
    picked_count: int


@inner
def sift(keys: F64, items: I32, base: int, length: int, place: int) -> None:
    """Restore a max-heap below `place`. Of equal keys, the smaller item comes first."""
    key, item = keys[base + place], items[base + place]
    while 2 * place + 1 < length:
        child = base + 2 * place + 1
        if child + 1 < base + length:
            child += (keys[child + 1] > keys[child]) | (keys[child + 1] == keys[child]) & (
                items[child + 1] < items[child]
            )
        if keys[child] < key or (keys[child] == key and items[child] > item):
            break
        keys[base + place], items[base + place] = keys[child], items[child]
        place = child - base
    keys[base + place], items[base + place] = key, item


@inner
def _build(queue: Queue, k: int) -> None:
    queue.top_length = 0
    for agent in range(k):
        for place in range(queue.length[agent] // 2 - 1, -1, -1):
            sift(queue.keys, queue.pairs, queue.start[agent], queue.length[agent], place)
        if queue.length[agent]:
            queue.top_keys[queue.top_length], queue.top_agents[queue.top_length] = queue.keys[queue.start[agent]], agent
            queue.top_length += 1
    for place in range(queue.top_length // 2 - 1, -1, -1):
        sift(queue.top_keys, queue.top_agents, k * 0, queue.top_length, place)


@inner
def _has_room(engine: Engine, queue: Queue, agent: int, pair: int) -> bool:
    element = engine.element[pair]
    is_free = not engine.taken[pair] and engine.takers[element] < engine.most[element]
    return is_free and engine.size[agent] < queue.agent_room[agent]


@inner
def _fetch_rows(engine: Engine, agent: int, pair: int) -> None:
    """Waiting for a sparse row to come from memory takes longer than adding it up."""
    for position in range(engine.form_count):
        form = engine.forms[position]
        if form.has_rows:
            first = form.indptr[agent * form.row_stride + engine.element[pair]]
            for entry in range(first, first + _FETCHED, 16):
                prefetch(form.indices, entry)
                prefetch(form.values, entry)
                prefetch(form.values, entry + 8)


@kernel
def lazy_greedy(engine: Engine, queue: Queue, evaluations: int) -> bool:
    """Go on for that many evaluations. Returns whether greedy is done."""
    root = engine.k * 0
    if queue.top_length < 0:
        _build(queue, engine.k)
    for _ in range(evaluations):
        if queue.top_length == 0 or engine.count >= queue.room or queue.top_keys[0] <= queue.floor:
            return True
        agent = queue.top_agents[0]
        base = queue.start[agent]
        pair, stale, spent = queue.pairs[base] + 0, queue.keys[base], True
        for child in range(1, min(queue.length[agent], 3)):  # one of them is likely to come next
            _fetch_rows(engine, agent + 0, queue.pairs[base + child] + 0)
        if _has_room(engine, queue, agent, pair) if queue.room_suffices else fits(engine, pair):
            key = change(engine, pair) / (queue.price[pair] if queue.priced else 1.0)
            spent = key >= stale
            if spent:
                toggle(engine, pair)
                queue.picked[queue.picked_count], queue.picked_keys[queue.picked_count] = pair, key
                queue.picked_count += 1
            else:
                queue.keys[base] = key if not math.isnan(key) else -math.inf
        if spent:
            queue.length[agent] -= 1
            last = base + queue.length[agent]
            queue.keys[base], queue.pairs[base] = queue.keys[last], queue.pairs[last]
        if queue.length[agent] and engine.size[agent] < queue.agent_room[agent]:
            sift(queue.keys, queue.pairs, base, queue.length[agent], root)
            queue.top_keys[0] = queue.keys[base]
        else:
            queue.top_length -= 1
            queue.top_keys[0], queue.top_agents[0] = (
                queue.top_keys[queue.top_length],
                queue.top_agents[queue.top_length],
            )
        sift(queue.top_keys, queue.top_agents, root, queue.top_length, root)
    return False
