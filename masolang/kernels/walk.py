"""The state of an annealing walk: its rows and their prices, the chain of pairs being tried, and the best set met."""

from __future__ import annotations

from .dice import Dice
from .jit import inner
from .structs import F64, I32, I64, U8, Struct
from .tally import Tally

LONGEST_CHAIN = 256  # pairs in one move, which may empty a whole agent
PENDING_ROWS = 64  # broken rows that one move remembers
FREE, FORCED, CHAINED = range(3)


class Worst(Struct):
    """A worst case in the objective. Its slices are rows that should all reach `level`, but may fall short of it."""

    first: int  # of its rows
    count: int
    weight: float  # in the objective, of the least row
    tree: F64  # of minima over the rows' loads
    level: float
    step: float  # when all rows reach the level it moves this far above them; 0 holds it
    lean: float  # the share of its price that a row earns for each unit of load, on either side of the level
    pull: float  # what every row earns for each unit of load, on top of that
    mean_price: float  # at most
    rise: float  # share by which the price of a row below the level rises, at the first reviews
    reviews: int


class Deal(Struct):
    """Room for one assignment problem between agents, the rows, and the elements that they gave up, the columns."""

    most: int  # agents in one deal
    noise: float  # on each cost, in temperatures
    agents: I32  # all of them, in any order
    given: I32  # by row: the pair given up
    cost: F64
    row_price: F64
    column_price: F64
    distance: F64
    reached: U8
    previous: I32
    taker: I32


class Walk(Struct):
    """The engine holds the objective, less its worst cases. All rows are here, over pairs.

    The limits on takers come first, then the other constraints. The rows from `hard_rows` on are the slices of the
    worst cases. The part of a row that is not linear is in the tally.
    """

    dice: Dice
    sign: float
    temperature: float
    separable: int  # 1 if one agent's gains are independent of the others' sets, 2 if of its own set too
    locked: U8  # by pair
    rows: int
    hard_rows: int
    pair_ptr: I64
    pair_rows: I32
    pair_values: F64
    row_ptr: I64
    row_pairs: I32
    row_values: F64
    row_element: I32  # the element whose takers the row counts, or -1
    row_worst: I32  # the worst case that the row belongs to, or -1
    row_slice: I32  # the row's place in the tally, or -1
    lower: F64
    upper: F64
    load: F64  # of the accepted set
    linear: F64  # the linear part of that
    linear_low: F64
    trial: F64  # the linear part with the chain applied
    price: F64  # of one unit of violation
    reward: F64  # for one unit of load
    broken: int  # hard rows
    inside: I32  # each row's entries whose pairs are taken, from row_ptr
    inside_count: I32
    inside_at: I32  # by entry of pair_rows
    entry_pair: I32
    tallied: int  # whether there is a tally
    tally: Tally
    slice_row: I32
    worsts: list[Worst]
    worst_count: int
    # The move being tried.
    move: int
    chain: I32
    chain_length: int
    applied: U8  # by place in the chain: bit 0 if the engine has been told, bit 1 if the tally has
    pending: I32
    pending_count: int
    touched: I32
    touched_count: int
    touched_at: I64
    # How moves are drawn.
    longest: int  # pairs that mending may add to a chain
    persistence: float  # the chance of mending a row that may stay broken
    trading: float  # the share of moves that trade elements between two busy agents
    dealing: float  # the share of moves that deal an element of each of several agents out again
    deal: Deal
    regrouping: float  # the share of moves that open, close or replace an agent
    appeal: F64  # by pair, if `regrouping`: a rough gain
    offer_ptr: I64
    offers: I32  # each element's pairs, if `regrouping`
    term_hope: float  # the most that the engine's terms have lately gained in one move
    tally_hope: float  # and the rows in the tally
    best: U8
    best_value: float
    total: float  # the weighted means of the worst cases' slices, which break ties
    best_total: float
    journal: I32  # the pairs toggled since `best`, as far as they fit
    journal_length: int
    climbs: int  # accepted moves that lost value


@inner
def excess(walk: Walk, row: int, load: float) -> float:
    return max(load - walk.upper[row], 0.0) + max(walk.lower[row] - load, 0.0)


@inner
def charge(walk: Walk, row: int, before: float, after: float) -> float:
    """What it costs to move the row from one load to another."""
    broken = excess(walk, row, after) - excess(walk, row, before)
    return walk.price[row] * broken - walk.reward[row] * (after - before)


@inner
def touch(walk: Walk, row: int) -> None:
    if walk.touched_at[row] != walk.move:
        walk.touched_at[row], walk.touched[walk.touched_count] = walk.move, row
        walk.touched_count += 1
