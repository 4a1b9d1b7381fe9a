"""Lays a lifted problem out for the kernels. Data is pointed at, not copied, and shared by all engines."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from masolang.ir import NO_IDS, Constraint, Floats, Rows, Scope, Sum, Term
from masolang.ir.lifted import Lifted, whatever_the_objective
from masolang.kernels.engine import pair_allowed, pair_change, pair_toggle
from masolang.kernels.layout import LINEAR, Block, Engine, Form
from masolang.kernels.lowered import Lowered, point_at

_SHARE_OF_SLACK = 0.999  # of the checker's, so that the order of a sum cannot matter


def lower_terms(lifted: Lifted, terms: Sequence[Term], depth: int = 0, pooled: bool = False) -> Iterator[Lowered]:
    """The forms of some compiled terms. The modular ones become one, and a wrapper follows the forms inside it."""
    if any(term.function.modular_weights for term in terms):
        linear = Form(kind=LINEAR, values=lifted.weights(Sum(tuple(terms))))
        yield placed(Lowered(linear), np.ones(lifted.k), depth, pooled)
    for term in terms:
        own_pooled = pooled or term.scope is not Scope.AGENT
        if not term.function.modular_weights and (lowered := term.function.lower(lifted.k, own_pooled)):
            yield from lower_terms(lifted, term.function.inner_terms, depth + 1, own_pooled)
            yield placed(lowered, term.scale, depth, own_pooled)


def placed(lowered: Lowered, scale: Floats, depth: int, pooled: bool) -> Lowered:
    owners = 1 if pooled else len(scale)
    lowered.form.fill(scale=scale, depth=depth, owner_stride=not pooled, worth=np.zeros(owners), wear=np.zeros(owners))
    return lowered


def value_when_empty(terms: Sequence[Term], k: int) -> float:
    """The engine's forms are all 0 at the empty set, so it starts from this."""
    constant = Sum(tuple(term for term in terms if not term.function.shape.holds("normalized")))
    if not constant.terms:
        return 0.0
    return sum(constant.value(agent, NO_IDS) for agent in range(k)) + constant.joint_value(NO_IDS, NO_IDS)


def build_engine(lifted: Lifted, program: Sequence[Lowered], constraints: Sequence[Constraint] = ()) -> Engine:
    """An empty engine for some forms and the linear rows of some constraints."""
    limits = _own_limits(lifted) if constraints is lifted.constraints else _limits(lifted, constraints)
    blocks = [_unloaded(each, lifted.k) for each in limits]
    return _bare_engine(lifted).but(
        forms=[lowered.form for lowered in program],
        form_count=len(program),
        nesting=max((lowered.form.depth for lowered in program), default=0) + 1,
        blocks=blocks,
        block_count=len(blocks),
        taken=np.zeros(lifted.size, np.uint8),
        chosen=np.zeros(lifted.size, np.int32),
        chosen_at=np.zeros(lifted.size, np.int32),
        size=np.zeros(lifted.k, np.int32),
        members=np.zeros(lifted.size, np.int32),
        member_at=np.zeros(lifted.size, np.int32),
        takers=np.zeros(lifted.n, np.int32),
        holders=np.zeros(lifted.size, np.int32),
    )


@whatever_the_objective
def _bare_engine(lifted: Lifted) -> Engine:
    """The fields that no kernel changes."""
    return Engine(
        k=lifted.k,
        n=lifted.n,
        pairs=lifted.size,
        agent=lifted.agent,
        element=lifted.element,
        agent_start=lifted.start,
        element_start=np.concatenate([[0], np.cumsum(lifted.offers)]),
        least=lifted.least,
        most=lifted.most,
        change=pair_change(),
        toggle=pair_toggle(),
        fits=pair_allowed(),
    )


@whatever_the_objective
def _own_limits(lifted: Lifted) -> list[Block]:
    return _limits(lifted, lifted.constraints)


def _limits(lifted: Lifted, constraints: Sequence[Constraint]) -> list[Block]:
    """Blocks that have no loads yet."""
    return [_block(lifted, constraint, rows) for constraint in constraints for rows in constraint.family.rows]


def _unloaded(block: Block, k: int) -> Block:
    size = block.width * (k if block.load_stride else 1)
    return block.but(load=np.zeros(size), load_low=np.zeros(size))


def _block(lifted: Lifted, constraint: Constraint, rows: Rows) -> Block:
    width, own = rows.matrix.width, constraint.scope is Scope.AGENT
    lower, upper = np.broadcast_arrays(rows.lower.dense, rows.upper.dense)
    block = Block(
        applies=constraint.agents if own else np.ones(lifted.k),
        lower=rows.floor(lower, share=_SHARE_OF_SLACK),
        upper=rows.ceiling(upper, share=_SHARE_OF_SLACK),
        limit_stride=width if own and len(lower) > 1 else 0,
        load_stride=width * own,
    )
    point_at(block, rows.matrix)
    return block


def work_per_pair(lifted: Lifted, program: Sequence[Lowered]) -> float:
    """About the nanoseconds of one gain, from a sample of the pairs."""
    sample = np.linspace(0, lifted.size - 1, min(lifted.size, 500)).astype(np.int64)
    agents, elements, work = lifted.agent[sample].astype(np.int64), lifted.element[sample], 15.0
    for lowered in program:
        work += lowered.work
        if lowered.entry_work and len(sample):
            form = lowered.form
            rows = agents * form.row_stride + elements
            lengths = (form.indptr[rows + 1] - form.indptr[rows]) * (form.scale[agents] != 0)
            work += lowered.entry_work * lengths.mean()
    return float(work)
