"""How a lifted problem and a set of its pairs lie in memory."""

from __future__ import annotations

from .jit import inner
from .structs import F32, F64, I32, I64, U8, Struct

LINEAR, WRAPPER, OTHER = range(3)
CANCELLED = 1 / 64  # a difference that is this share of its parts has lost too many digits


class Form(Struct):
    """One term, 0 at the empty set. A stride is the offset from one agent's data to the next: 0 where they share it.

    State belongs to an owner: each agent, or one for all agents if the term is pooled (joint, or at the union).
    A form's callbacks are reached by address, so a model compiles only the forms that it has.
    """

    kind: int
    change: int  # (engine, form, agent, element, step): the change in value, where step is 1 to add and -1 to remove
    update: int  # the same arguments, after the engine's lists have changed; 0 if the form keeps no state
    total: int  # (engine, form, agent, first, last): the value afresh, counting the targets from first up to last
    depth: int  # how many wrappers enclose it
    scale: F64  # by agent
    owner_stride: int
    worth: F64  # by owner: the value, before scaling
    wear: F64  # by owner: the summed sizes of all that was added up since `worth` was last worked out afresh
    moved: float  # the change at the last toggle
    width: int
    has_rows: int  # whether `indptr` has a row for each pair, at agent · row_stride + element
    indptr: I64
    indices: I32
    values: F64  # CSR data, a dense matrix, a linear weight by pair, or a fixed cost by agent
    singles: F32  # a dense matrix in single precision
    is_single: int
    row_stride: int
    multiplier: float  # of the matrix
    weight: F64
    weight_stride: int
    curve: int
    parameter: F64
    parameter_stride: int
    # The state, by owner and target. Each form's kernel says what these hold.
    state_stride: int
    count: I32
    level: F64
    low: F64  # the low part of `level`, where that is a running sum
    second: F64
    # The matrix by columns.
    column_ptr: I64
    column_rows: I32
    column_values: F64
    column_stride: int
    held: I32  # how often each matrix row is chosen
    held_stride: int


class Block(Struct):
    """Linear rows, stored by element. A capacity has loads for each agent; any other rows have one set of them."""

    width: int
    indptr: I64
    indices: I32
    values: F64
    row_stride: int
    applies: U8  # by agent
    lower: F64  # both with the checker's slack included
    upper: F64
    limit_stride: int
    load: F64
    load_low: F64
    load_stride: int


class Engine(Struct):
    k: int
    n: int
    pairs: int
    agent: I32  # by pair
    element: I32
    agent_start: I64  # agent i has the pairs from agent_start[i] up to agent_start[i + 1]
    element_start: I64
    least: I32  # by element: how many agents must take it, and may
    most: I32
    forms: list[Form]  # a wrapper follows the forms inside it
    form_count: int
    nesting: int
    blocks: list[Block]
    block_count: int
    value: float
    value_low: float
    taken: U8  # by pair
    count: int
    chosen: I32  # the first `count` are the pairs taken
    chosen_at: I32
    size: I32  # by agent
    members: I32  # agent i's pairs, from agent_start[i]
    member_at: I32
    takers: I32  # by element
    holders: I32  # element v's pairs, from element_start[v]
    # The addresses of the functions in `engine`, which kernels reach through `calls`.
    change: int
    toggle: int
    fits: int


@inner
def held_by(engine: Engine, form: Form, agent: int) -> tuple[I32, int, int]:
    """The pairs that count in the agent's state under this form: a list, where they start in it, and how many."""
    if form.owner_stride:
        return engine.members, engine.agent_start[agent], engine.size[agent] + 0
    return engine.chosen, 0, engine.count
