"""Rows for the forms that are piecewise linear: sums of maxima, capped sums, hyperedges and pairwise terms.

When minimizing, each is exactly its Lovász extension. When maximizing, each is at least its concave closure.
"""

from __future__ import annotations

import numpy as np

from masolang.functions.pairwise import Pairwise
from masolang.ir import Floats, Term
from masolang.relaxations.builder import (
    Builder,
    Entries,
    Value,
    common_step,
    counted_within,
    each,
    entries,
    joined,
    nonzeros,
    summed,
)
from masolang.relaxations.builder import taken as axes_at
from masolang.relaxations.formulation import Axis
from masolang.relaxations.loads import Loads, scale_text


def maxima(builder: Builder, loads: Loads, name: str, meaning: str) -> Value:
    """A group's maximum is the sum of the drops between its distinct amounts, over the levels that are reached."""
    order = np.lexsort((-loads.amounts.value, loads.amounts.row))
    group, pair, amount = (part[order] for part in loads.amounts)
    opens = (np.diff(group, prepend=-1) != 0) | (np.diff(amount, prepend=-1) != 0)
    level = np.empty(len(order), np.int64)
    level[order] = np.cumsum(opens) - 1
    group, drop, pair = group[opens], amount[opens], loads.amounts.column
    size, lower = len(group), np.flatnonzero(np.diff(group) == 0) + 1
    drop[lower - 1] -= drop[lower]
    axes, origin, at_level = axes_at(loads.axes, group), loads.origin, ""
    if len(lower):
        axes = (*axes, Axis("level", None, counted_within(np.bincount(group))[1]))
        meaning, at_level = f"{meaning}, by its `level`-th best amount or a better one", " at the level"
    reached = builder.columns(name, meaning, origin, axes, size, binary=not builder.maximize)
    this = builder.at(reached)
    above = this.replace("level]", "level - 1]")
    if builder.maximize:
        plain = not len(lower) and np.all(amount == 1)
        served = loads.text(builder) if plain else f"Σ_{{{builder.element}{at_level or ' that serves'}}} {builder.x}"
        formula = f"{this} ≤ {f'{above} + ' if len(lower) else ''}{served}"
        parts = each(reached.ids), entries(level, pair, -1), entries(lower, reached.start + lower - 1, -1)
        builder.rows(f"{name}_only_if", formula, origin, axes, size, *parts)
    else:
        link = each(pair), each(reached.start + level, -1)
        builder.rows(f"{name}_if", f"{builder.x} ≤ {this}", origin, loads.entry_axes(builder), len(pair), *link)
        chain = each(reached.start + lower - 1), each(reached.start + lower, -1)
        builder.rows(f"{name}_below", f"{above} ≤ {this}", origin, axes_at(axes, lower), len(lower), *chain)
    factor = "drop · " if len(lower) else "" if np.all(drop == 1) else "amount · "
    formula = f"{summed(axes)}{loads.weight_text}{factor}{this}"
    return Value(entries(loads.agent[group], reached.ids, loads.weight[group] * drop), formula)


def capped(builder: Builder, loads: Loads, cap: Floats, cap_text: str) -> Value:
    """min(cap, load)."""
    group, pair, amount = loads.amounts
    amount, origin, size = np.minimum(amount, cap[group]), loads.origin, loads.size
    if builder.maximize:
        cap = np.minimum(cap, loads.most)
        meaning, step = f"the part of the load up to {cap_text}", common_step(np.concatenate([amount, cap]))
        counted = builder.columns("counted", meaning, origin, loads.axes, size, upper=cap, step=step)
        formula = f"{builder.at(counted)} ≤ {loads.text(builder)}"
        parts = each(counted.ids), Entries(group, pair, -amount)
        builder.rows("counted_only_if", formula, origin, loads.axes, size, *parts)
        return loads.worth(builder, counted)
    cap, axes = np.minimum(cap, np.bincount(group, amount, size)), loads.entry_axes(builder)
    full = builder.columns("full", f"whether {cap_text} is paid in place of the load", origin, loads.axes, size)
    paid = builder.columns("paid", "whether the element is paid for by itself", origin, axes, len(pair))
    formula = f"{builder.x} ≤ {builder.at(full)} + {builder.at(paid)}"
    parts = each(pair), each(full.start + group, -1)
    builder.rows("paid_or_full", formula, origin, axes, len(pair), *parts, each(paid.ids, -1))
    both = f"{cap_text} · {builder.at(full)} + {loads.sum_text}{loads.amount_text}{builder.at(paid)}"
    by_agent = joined(
        entries(loads.agent, full.ids, loads.weight * cap),
        entries(loads.agent[group], paid.ids, loads.weight[group] * amount),
    )
    return Value(by_agent, f"{summed(loads.axes)}{loads.weight_text}({both})")


def hyperedges(builder: Builder, loads: Loads, members: Floats) -> Value:
    """Whether a hyperedge, of this many members, has some inside the set and some outside."""
    (group, pair, _), origin, axes, size = loads.amounts, loads.origin, loads.axes, loads.size
    split = builder.columns("split", "whether the hyperedge is cut", origin, axes, size)
    this, load = builder.at(split), loads.text(builder)
    if builder.maximize:
        builder.rows("some_inside", f"{this} ≤ {load}", origin, axes, size, each(split.ids), -loads.amounts)
        formula = f"{this} + {load} ≤ members"
        builder.rows("some_outside", formula, origin, axes, size, each(split.ids), loads.amounts, upper=members)
        return loads.worth(builder, split)
    possible = np.bincount(group, minlength=size) == members
    whole = builder.columns("whole", "whether all its members are inside", origin, axes, size, upper=possible)
    by_member, inside = loads.entry_axes(builder), builder.at(whole)
    parts = each(whole.start + group), each(pair, -1)
    builder.rows("whole_only_if", f"{inside} ≤ {builder.x}", origin, by_member, len(pair), *parts)
    parts = each(whole.start + group, -1), each(split.start + group, -1)
    builder.rows("split_if", f"{builder.x} ≤ {inside} + {this}", origin, by_member, len(pair), each(pair), *parts)
    return loads.worth(builder, split)


def pairwise(builder: Builder, term: Term, function: Pairwise) -> Value:
    """A modular part, less a penalty on x_u · x_v. One column and one row stand for each product."""
    lifted, origin = builder.lifted, term.origin
    first, other, penalty = nonzeros(lifted.spread(function.penalty, apart=False))
    second, penalty = lifted.pair(lifted.agent[first], other), penalty * term.scale[lifted.agent[first]]
    kept = (second > first) & (penalty > 0)
    first, second, penalty = first[kept], second[kept], penalty[kept]
    agent, size = lifted.agent[first], len(first)
    partner = builder.target_axis(builder.problem.ground, lifted.element[second])
    axes, x = (*builder.pair_axes(first), partner), builder.x
    other_x, over = x.replace(f"{builder.element}]", f"{partner.name}]"), summed(builder.pair_axes(first))
    linear = term.scale[lifted.agent] * function.linear.at(lifted.agent, lifted.element)
    if builder.maximize:
        link = builder.columns("both", "whether both ends are in the set", origin, axes, size)
        formula, parts = f"{x} + {other_x} ≤ 1 + {builder.at(link)}", (each(first), each(second), each(link.ids, -1))
        builder.rows("both_if", formula, origin, axes, size, *parts, upper=1)
        costs, sign, degree = -penalty, "-", f"degree · {x} " * function.is_cut
    else:
        link = builder.columns("apart", "whether the first end is in the set without the other", origin, axes, size)
        formula, parts = f"{x} ≤ {other_x} + {builder.at(link)}", (each(first), each(second, -1), each(link.ids, -1))
        builder.rows("apart_if", formula, origin, axes, size, *parts)
        linear = linear - np.bincount(first, penalty, lifted.size)
        costs, sign, degree = penalty, "+", f"balance · {x} "
    by_agent = joined(entries(lifted.agent, np.arange(lifted.size), linear), entries(agent, link.ids, costs))
    return Value(by_agent, f"{over}{scale_text(term)}({degree}{sign} Σ_{partner.name} penalty · {builder.at(link)})")
