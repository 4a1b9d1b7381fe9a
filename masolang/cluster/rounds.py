"""The rounds of distributed greedy when no process holds the model: each task compiles the elements that it needs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from masolang.cluster.parts import Parts
from masolang.cluster.rows import in_order, packed, unpacked
from masolang.cluster.splittable import Unsplittable
from masolang.data.members import find
from masolang.data.table import Table
from masolang.distributed.gain_bound import Report, gathered_bound, report_gains
from masolang.distributed.splitting import Split, domain_codes
from masolang.errors import Diagnostic
from masolang.ir import Domain, Ids, Label, Problem, Scope
from masolang.ir.lifted import Lifted
from masolang.routes.distributed_greedy import best_of_rounds, greedy_among
from masolang.routes.maximizing import ONE_MINUS_1_OVER_E
from masolang.runtime.board import Board
from masolang.runtime.run import Randomness, Run
from masolang.search.improvement import improve

Pieces = Sequence[Sequence[bytes]]  # a part's rows from each feed


class Picks(NamedTuple):
    """Pairs in order, in terms that every part shares."""

    agents: Ids
    members: Sequence[Label]

    @classmethod
    def of(cls, lifted: Lifted, pairs: Ids) -> Picks:
        return cls(lifted.agent[pairs], [lifted.problem.ground.labels[v] for v in lifted.element[pairs].tolist()])

    def pairs(self, lifted: Lifted) -> Ids:
        distinct = list(dict.fromkeys(self.members))
        ids = dict(zip(distinct, find(distinct, lifted.problem.ground).tolist(), strict=True))
        return lifted.pair(self.agents, np.array([ids[member] for member in self.members], np.int64))


def _codes(members: Sequence[Label]) -> Ids:
    return domain_codes(Domain("", members)) if len(members) else np.empty(0, np.uint64)


def _rows_of(parts: Parts, frames: Sequence[pl.DataFrame], codes: Ids) -> list[pl.DataFrame]:
    """The rows of the elements with these codes."""
    tables = zip(parts.feeds, frames, strict=True)
    return [frame.filter(np.isin(feed.codes(frame), codes)) for feed, frame in tables]


class Picked(NamedTuple):
    """Greedy's picks in one part. `members` are those, or one element to stand for a part that picks none."""

    picks: Picks
    members: Sequence[Label]
    rows: list[bytes]  # of the members, from each feed


def pick_in_part(parts: Parts, pieces: Pieces, split: Split, part: int) -> Picked | None:
    """None for an empty part."""
    frames = list(map(unpacked, pieces))
    compiled = parts.compile(frames, lambda codes: split.part_of(codes) == part)
    if compiled is None:
        return None
    lifted = Lifted(compiled.problem)
    _check_greedy_applies(lifted)
    picks = Picks.of(lifted, greedy_among(lifted, np.arange(lifted.size), Run()))
    members = picks.members or [compiled.problem.ground.labels[0]]
    return Picked(picks, members, list(map(packed, _rows_of(parts, frames, _codes(members)))))


def _check_greedy_applies(lifted: Lifted) -> None:
    """What the text of the model could not tell."""
    if not (lifted.monotone and lifted.nonnegative and lifted.submodular):
        raise Unsplittable("the objective is not monotone submodular")
    for constraint in lifted.problem.constraints:
        family = constraint.family
        if not (family.allowed or family.downward_closed and all(map(family.p, constraint.owners))):
            raise Unsplittable(f"greedy has no factor under {constraint.origin}")


class Merged(NamedTuple):
    """The model on the picked elements, and greedy's best answer after local search."""

    problem: Problem
    sets: Mapping[str, Domain]
    tables: Mapping[str, Table]
    notes: Sequence[Diagnostic]
    chosen: Ids


def pick_among_picks(parts: Parts, answers: Sequence[Picked | None], seed: int | None) -> tuple[Merged, Picked]:
    """The second round, and greedy's own best answer. With a seed, local search follows."""
    filled = [answer for answer in answers if answer]
    if not filled:
        raise Unsplittable("the ground set is empty")
    picked = _codes([member for answer in filled for member in answer.members])
    frames = [in_order(unpacked(pieces)) for pieces in zip(*(answer.rows for answer in filled), strict=True)]
    compiled = parts.compile(frames, lambda codes: np.isin(codes, picked))
    assert compiled is not None
    lifted = Lifted(compiled.problem)
    best = best_of_rounds(lifted, [answer.picks.pairs(lifted) for answer in filled], Run())
    board = Board(lifted)
    board.offer(best)
    if seed is not None:
        improve(board, Run(Randomness(seed)), guided=False)
    assert board.best is not None
    picks = Picks.of(lifted, best)
    greedy = Picked(picks, picks.members, list(map(packed, _rows_of(parts, frames, _codes(picks.members)))))
    return Merged(compiled.problem, compiled.sets, compiled.tables, compiled.notes, board.best), greedy


def report_on_part(parts: Parts, pieces: Pieces, greedy: Picked, split: Split, part: int) -> list[Report] | None:
    """The part's gains beside greedy's answer. None if there is no element in either."""
    picked = _codes(greedy.members)
    from_others = _rows_of(parts, [unpacked([rows]) for rows in greedy.rows], picked[split.part_of(picked) != part])
    frames = [unpacked([*own, packed(more)]) for own, more in zip(pieces, from_others, strict=True)]
    compiled = parts.compile(frames, lambda codes: (split.part_of(codes) == part) | np.isin(codes, picked))
    if compiled is None:
        return None
    lifted = Lifted(compiled.problem)
    own = split.part_of(domain_codes(compiled.problem.ground)) == part
    return report_gains(lifted, greedy.picks.pairs(lifted), np.flatnonzero(own[lifted.element]), Run())


def bound_from_reports(reports: Sequence[list[Report] | None]) -> float:
    return gathered_bound([report for report in reports if report])


def greedy_factor(problem: Problem) -> float:
    """Greedy's factor on any of the elements. A limit that binds in no part may bind in the whole, so all count."""
    lifted = Lifted(problem)
    sizes = [c for c in lifted.constraints if c.family.size_limit]
    others = [c for c in lifted.constraints if c not in sizes]

    def p_of(on_union: bool) -> float:
        return sum(c.family.p(0) or 1 for c in others if (c.scope is not Scope.AGENT) == on_union)

    # A limit on size truncates a p-system to another, and a family's matroid takes in disjointness (Corollary 5).
    own = p_of(False) or (problem.k > 1 and any(c.scope is Scope.AGENT for c in sizes))
    p = own + p_of(True) + (problem.k > 1 and (problem.copies is not None or not p_of(True)))
    if lifted.modular:
        return 1 / max(p, 1)
    return 1 / (p + 1) if p else ONE_MINUS_1_OVER_E
