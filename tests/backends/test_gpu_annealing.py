"""A GPU gives the CPU's result where the annealing search has long turns, long moves or one kind of step at a time."""

import numpy as np
import pytest
from helpers import assert_same

from hassop_gpu import Problem
from hassop_gpu.generate import generate

pytestmark = pytest.mark.gpu


def test_many_ants_go_through_all_kinds_of_step():
    assert_same(generate("cutting", 600, 1), ants=128, iterations=9, beam=False)


def test_many_ants_make_long_moves_on_a_round_trip():
    points = np.random.default_rng(1).random((6000, 2))
    assert_same(Problem.from_points(points, round_trip=True), ants=128, iterations=2, beam=False)


def test_many_ants_make_long_moves_on_a_random_matrix():
    costs = np.random.default_rng(1).integers(1, 100_000, (700, 700))
    assert_same(Problem(costs, [(1, 2)]), ants=128, iterations=4, beam=False)


def test_one_ant_fills_its_index_many_times_over():
    assert_same(generate("cutting", 17_000, 1), ants=1, iterations=2, beam=False)
