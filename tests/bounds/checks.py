"""Checks of every bound and guide that is posted, against brute force and with no tolerance."""

import numpy as np
import pytest

from masolang.bounds import terms
from masolang.bounds.bounding import Bounding
from masolang.bounds.descent import lagrangian_of
from masolang.bounds.tighten import quick_bound, tighten
from masolang.runtime.board import Board
from masolang.runtime.run import Run
from tests.support.brute import feasible_answers, optimum


class Witness(Board):
    """Keeps all that it is told, and is never content."""

    closed = False

    def __init__(self, lifted):
        super().__init__(lifted)
        self.bounds, self.guides = [], []

    def prove(self, bound, source):
        self.bounds.append(bound)
        super().prove(bound, source)

    def steer(self, guide):
        self.guides.append(guide)
        super().steer(guide)


def assert_guide_holds(lifted, bound, reduced):
    for chosen, value in feasible_answers(lifted):
        taken = np.isin(np.arange(lifted.size), chosen)
        assert lifted.sign * (bound - value) >= np.where(taken, -reduced, reduced).max(initial=0) * (1 - 1e-12)


def assert_valid(lifted, seed, methods=None):
    """From no answer, any answer or the best one, by the seed. Returns the board, or None if there is no answer."""
    if lifted.impossible:
        return None
    board, answers, best = Witness(lifted), feasible_answers(lifted), optimum(lifted)
    if answers and seed % 3:
        board.offer(answers[seed % len(answers)][0])
    if answers and seed % 3 == 2:
        board.offer(next(chosen for chosen, value in answers if value == best))
    if methods is None:
        tighten(lifted, board, Run())
    for method in methods or ():
        assert method.applies(lifted)
        method.run(Bounding(board, Run(), thorough=True))
    assert board.bounds
    quick_bound(board, Run())
    assert abs(board.bounds[-1]) < 1e100
    if not answers:
        return None
    assert all(lifted.sign * (bound - best) >= 0 for bound in board.bounds)
    for guide in board.guides:
        assert guide.x.shape == (lifted.size,) and np.all((guide.x >= 0) & (guide.x <= 1))
        assert_guide_holds(lifted, guide.bound, guide.reduced)
    return board


def assert_any_multipliers_hold(lifted, seed):
    rng, error = np.random.default_rng(seed), terms.rounding_error(lifted)
    lagrangian = lagrangian_of(Bounding(Board(lifted), Run(), thorough=False))
    planes, theta = lagrangian.planes, lagrangian.planes.guess(np.zeros(lifted.size))
    for _ in range(6):
        planes.renew(theta, np.zeros(len(theta)), rng.random(lifted.size))
        theta = planes.project(theta + planes.metric * rng.normal(size=len(theta)) * 10.0 ** rng.integers(-2, 2))
        bound, reduced = lagrangian.certify(theta, error)
        assert bound == pytest.approx(lagrangian.evaluate(theta)[0], rel=1e-6, abs=1e-6)
        assert_guide_holds(lifted, lifted.sign * bound, reduced)
