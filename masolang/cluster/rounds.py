"""The rounds of distributed greedy when no process holds the model: each task compiles the elements that it needs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from masolang.cluster.parts import Parts
from masolang.cluster.splittable import Unsplittable
from masolang.data.members import find
from masolang.data.table import Table
from masolang.distributed.gain_bound import Report, report_gains
from masolang.distributed.splitting import Split, domain_codes
from masolang.ir import Domain, Ids, Label, Problem
from masolang.ir.lifted import Lifted
from masolang.routes.distributed_greedy import best_of_rounds, greedy_among
from masolang.routes.maximizing import ONE_MINUS_1_OVER_E
from masolang.runtime.board import Board
from masolang.runtime.run import Run
from masolang.search.improvement import improve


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


def pick_in_part(parts: Parts, item: tuple[Split, int], run: Run) -> tuple[Picks, Label] | None:
    """Greedy's picks, and one element to stand for the part if it picks none. None for an empty part."""
    split, part = item
    compiled = parts.compile(lambda codes: split.part_of(codes) == part)
    if compiled is None:
        return None
    lifted = Lifted(compiled.problem)
    if not (lifted.monotone and lifted.nonnegative):
        raise Unsplittable("the objective is not monotone")
    picks = Picks.of(lifted, greedy_among(lifted, np.arange(lifted.size), run))
    return picks, [*picks.members, compiled.problem.ground.labels[0]][0]


class Merged(NamedTuple):
    """The model on the picked elements, greedy's best answer in order, and that answer after local search."""

    problem: Problem
    sets: Mapping[str, Domain]
    tables: Mapping[str, Table]
    greedy: Picks
    chosen: Ids


def pick_among_picks(parts: Parts, item: tuple[list[tuple[Picks, Label]], int | None], run: Run) -> Merged:
    """With a seed, local search follows."""
    answers, seed = item
    picked = _codes([member for picks, sample in answers for member in (sample, *picks.members)])
    compiled = parts.compile(lambda codes: np.isin(codes, picked))
    assert compiled is not None
    lifted = Lifted(compiled.problem)
    best = best_of_rounds(lifted, [picks.pairs(lifted) for picks, _ in answers], run)
    board = Board(lifted)
    board.offer(best)
    if seed is not None:
        improve(board, Run(np.random.default_rng(seed)), guided=False)
    assert board.best is not None
    return Merged(compiled.problem, compiled.sets, compiled.tables, Picks.of(lifted, best), board.best)


def report_on_part(parts: Parts, item: tuple[Split, int, Picks], run: Run) -> list[Report]:
    split, part, picks = item
    picked = _codes(picks.members)
    compiled = parts.compile(lambda codes: (split.part_of(codes) == part) | np.isin(codes, picked))
    assert compiled is not None
    lifted = Lifted(compiled.problem)
    own = split.part_of(domain_codes(compiled.problem.ground)) == part
    return report_gains(lifted, picks.pairs(lifted), np.flatnonzero(own[lifted.element]), run)


def greedy_factor(problem: Problem) -> float:
    """Greedy's factor on any of the elements. A limit that binds in no part may bind in the whole, so all count."""
    lifted = Lifted(problem)
    sizes = [c for c in lifted.constraints if c.family.rows and c.family.rows[0].index is None]
    others = [c for c in lifted.constraints if c not in sizes]

    def p_of(on_union: bool) -> float:
        return sum(c.family.p(0) or 1 for c in others if (c.agents is None) == on_union)

    # A limit on size truncates a p-system to another, and a family's matroid takes in disjointness (Corollary 5).
    own = p_of(False) or (problem.k > 1 and any(c.agents is not None for c in sizes))
    p = own + p_of(True) + (problem.k > 1 and (problem.copies is not None or not p_of(True)))
    if lifted.modular:
        return 1 / max(p, 1)
    return 1 / (p + 1) if p else ONE_MINUS_1_OVER_E
