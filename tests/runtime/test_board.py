"""A bound stands only while no answer beats it."""

import math

import numpy as np
import pytest

import masolang
from masolang.runtime.board import Board, Guide, RefutedBound

SOURCE = "ground v\nparam w[v]\nfamily cardinality(min = 1, max = 1)\n{} objective modular(w)"


def board_for(weights, sense="maximize"):
    return Board(masolang.compile(SOURCE.format(sense), {"w": np.array(weights, float)})._lifted)


@pytest.mark.parametrize(("sense", "sign"), [("maximize", 1), ("minimize", -1)])
def test_a_refuted_source_loses_its_bounds_its_guide_and_its_dependants(sense, sign):
    board = board_for([sign * 1, sign * 5], sense)
    board.prove(sign * 9, "sound")
    board.prove(sign * 3, "faulty")
    board.steer(Guide(np.zeros(2), np.zeros(2), sign * 3, "faulty"))
    board.prove(sign * 6, "derived", rests_on=["faulty"])
    board.prove(sign * 7, "derived twice", rests_on=["derived"])
    assert board.offer([0]) and (board.bound, board.proved_by) == (sign * 3, "faulty")
    with pytest.warns(RefutedBound, match="faulty"):
        board.offer([1])
    board.prove(sign * 5, "faulty")
    assert (board.value, board.bound, board.proved_by, board.guide) == (sign * 5, sign * 9, "sound", None)
    assert not board.closed and sign * 3 not in [bound for _, _, bound in board.history]


def test_an_answer_refutes_infeasibility():
    board = board_for([1, 5])
    board.prove_infeasible("faulty")
    assert board.infeasible
    with pytest.warns(RefutedBound, match="no answer"):
        board.offer([0])
    assert not board.infeasible and board.bound is None


def test_under_test_a_refutation_is_an_error():
    board = board_for([1e12 + 86, 0])
    board.offer([0])
    with pytest.raises(RefutedBound):
        board.prove(1e12 + 85, "off by one in a million million")


def test_the_last_digit_of_a_value_refutes_nothing():
    board = board_for([0.3, 0])
    board.offer([0])
    board.prove(math.nextafter(0.3, 0), "sound")
    assert board.bound == 0.3 and board.closed and not board.withdrawn
