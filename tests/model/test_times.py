"""Times and loads that rounding, zones or an infinite travel time could make wrong."""

import math
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from hassop_gpu import InputError, Problem, SolveError, solve


def berlin(month, day, hour, minute):
    return datetime(2026, month, day, hour, minute, tzinfo=ZoneInfo("Europe/Berlin"))


def trip(minutes, leaves, deadline):
    """Return the problem of one arc that takes `minutes`, from a fixed departure to a job with a deadline."""
    return Problem([[0, minutes], [minutes, 0]], windows=[(leaves, leaves), (None, deadline)], start=0)


def test_the_hour_that_the_clocks_skip_is_not_travelled():
    leaves = berlin(3, 29, 1, 30)
    deadline = berlin(3, 29, 3, 15)
    assert solve(trip(45, leaves, deadline), backend="cpu").starts[1] == deadline
    with pytest.raises(InputError, match="cannot start before .*03:30"):
        trip(60, leaves, deadline)


def test_the_hour_that_the_clocks_repeat_is_travelled():
    assert solve(trip(165, berlin(10, 25, 1, 30), berlin(10, 25, 3, 15)), backend="cpu").optimal


@pytest.mark.parametrize("begin", [0, "08:00", "2026-03-05 08:00"])
def test_an_infinite_travel_time_forbids_its_arc(begin):
    costs = [[0, 1, 5], [5, 0, 1], [5, 5, 0]]
    times = [[0, math.inf, 1], [1, 0, 1], [1, 1, 0]]
    problem = Problem(costs, travel_times=times, begin=begin, start=0)
    assert solve(problem, backend="cpu").order == [0, 2, 1]
    with pytest.raises(InputError, match="forbidden"):
        problem.check([0, 1, 2])


def test_loads_are_as_exact_as_their_type():
    loads = np.array([0.1, 0.2, -0.3], np.float32)
    assert solve(Problem(np.ones((3, 3)), loads=loads, capacity=0.3), backend="cpu").loads[-1] == 0


def test_a_huge_deadline_does_not_widen_the_tolerance_of_others():
    problem = Problem(np.full((3, 3), 0.7), windows=[(0, 1e12), (0, 1e12), (0, 1.0)], start=0)
    with pytest.raises(InputError, match="2 is 0.4 late"):
        problem.check([0, 1, 2])


def test_large_times_are_told_apart_in_messages():
    with pytest.raises((InputError, SolveError), match="1700000001002.*1700000001001"):
        trip(2, 1_700_000_001_000, 1_700_000_001_001)


def test_waits_have_no_rounding_noise():
    problem = Problem([[0, 7.7], [7.7, 0]], windows=[(480, 480), (510, None)], start=0)
    assert solve(problem, backend="cpu").waits == [0, 22.3]
