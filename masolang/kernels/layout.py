"""How a lifted problem and a set of its pairs lie in memory."""

from __future__ import annotations

from .structs import F32, F64, I32, I64, U8, Struct

LINEAR, WRAPPER, OTHER = range(3)


class Form(Struct):
    """One term. A stride is the offset from one agent's data to the next: 0 where they share it.

    `change` and `update` are addresses of functions from `forms`, so a model compiles only the forms it has.
    """

    kind: int
    change: int
    update: int  # 0 if the form keeps no state
    depth: int  # how many wrappers enclose it
    scale: F64  # by agent
    width: int
    indptr: I64
    indices: I32
    values: F64  # CSR data, a dense matrix, a linear weight by pair, or a fixed cost by agent
    singles: F32  # a dense matrix in single precision
    is_single: int
    row_stride: int
    weight: F64
    weight_stride: int
    curve: int
    parameter: F64
    parameter_stride: int
    # The state, by agent and target. A joint term has one for all agents.
    state_stride: int
    count: I32  # coverage: how many members cover the target
    # The maximum or the sum. Coverage: the weight if still uncovered. Pairwise: the penalty with the members.
    # A wrapper: the value inside it.
    level: F64
    second: F64  # maxima: the runner-up; sums and wrappers: the curve at `level`
    # Sparse maxima find a new runner-up down the target's column.
    column_ptr: I64
    column_rows: I32
    column_values: F64
    column_stride: int
    held: I32  # how often each matrix row is chosen
    held_stride: int


class Block(Struct):
    """Linear rows, stored by element. A capacity has loads for each agent, a family one set of them."""

    width: int
    indptr: I64
    indices: I32
    values: F64
    row_stride: int
    applies: U8  # by agent
    lower: F64
    upper: F64  # with its slack included
    limit_stride: int
    load: F64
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
