"""Building a problem from Python's values, and checking an order against it."""

import math

import numpy as np
import pandas as pd
import pytest

from hassop_gpu import InputError, Problem, solve

ONES = np.ones((4, 4))
NAMES = ["wash", "prime", "paint", "dry"]


def test_a_frame_gives_names_and_its_columns_are_matched_by_label():
    frame = pd.DataFrame([[9, None, 1], [2, 7, None], [None, 8, 6]], index=list("abc"), columns=list("cab"))
    problem = Problem(frame)
    assert problem.costs.tolist() == [[0, 1, 9], [7, 0, 2], [8, 6, 0]]
    assert solve(problem, iterations=50, backend="cpu").order == ["a", "b", "c"]


def test_either_side_of_a_rule_may_be_a_group():
    problem = Problem(ONES, [("wash", {"prime", "paint"}), (["prime", "paint"], "dry"), ("wash", "prime")], NAMES)
    assert problem.before == [("wash", "prime"), ("wash", "paint"), ("prime", "dry"), ("paint", "dry")]


def test_a_tuple_that_is_a_name_is_not_a_group():
    assert Problem(np.ones((2, 2)), [((0, 1), (1, 0))], [(0, 1), (1, 0)]).before == [((0, 1), (1, 0))]


def test_later_changes_to_the_users_array_do_not_reach_the_problem():
    costs = np.ones((2, 2))
    problem = Problem(costs)
    costs[0, 1] = 5
    assert problem.check([0, 1]) == 1 and costs[0, 0] == 1


@pytest.mark.parametrize(
    "metric, points, distance",
    [
        ("euclidean", [(0, 0), (3, 4)], 5),
        ("manhattan", [(0, 0), (3, 4)], 7),
        ("great-circle", [(0, 10), (90, 0)], math.pi / 2 * 6371.0088),
    ],
)
def test_each_metric_gives_its_distance(metric, points, distance):
    assert Problem.from_points(points, metric=metric).check([0, 1]) == pytest.approx(distance)


def test_points_are_euclidean_unless_a_frames_headings_or_the_metric_say_otherwise():
    points = [(50, 10), (53, 14)]
    frame = pd.DataFrame(points, columns=["lat", "lon"])
    assert Problem.from_points(points).check([0, 1]) == 5
    assert Problem.from_points(frame).check([0, 1]) == pytest.approx(433, abs=1)
    assert Problem.from_points(frame, metric="euclidean").check([0, 1]) == 5


def test_with_exits_a_job_ends_away_from_its_start():
    assert Problem.from_points([(0, 0), (10, 0)], exits=[(9, 0), (12, 0)]).costs.tolist() == [[0, 1], [12, 0]]


@pytest.mark.parametrize(
    "arguments, message",
    [
        (
            {"before": [("wash", "prime"), ("prime", "dry"), ("dry", "prime")]},
            "cycle: 'prime' before 'dry' before 'prime'",
        ),
        ({"before": [("dry", "dry")]}, "cycle: 'dry' before 'dry'"),
        ({"before": [("wash", "dry")], "start": "dry"}, "'wash' before 'dry' cannot hold, as 'dry' is the start"),
        ({"before": [("wash", "dry")], "end": "wash"}, "'wash' is the end"),
        ({"before": [("wash", "Piant")]}, "rule 1: unknown name 'Piant'; the nearest known one is 'paint'"),
        ({"before": [("wash",)]}, "rule 1 must be a pair"),
        ({"names": ["a", "b", "a", "c"]}, "'a' is repeated, at places 1 and 3"),
        ({"names": ["a"]}, "1 names for 4 jobs"),
        ({"costs": np.where(np.eye(4, k=1), np.nan, 1)}, r"from 'wash' to 'prime' \(costs\[0\]\[1\]\) is NaN"),
        ({"costs": -np.inf * ONES}, "is -inf"),
        ({"costs": [[0, 1], [1]], "names": None}, "row 2 of 2 has 1 entries"),
        ({"costs": [[0, "x"], [1, 0]], "names": None}, r"costs\[0\]\[1\]\) is 'x'"),
        ({"costs": [], "names": None}, "at least one job"),
        ({"costs": np.broadcast_to(0, (30_000, 30_000))}, "30,000 jobs are more than the limit of 20,000"),
    ],
)
def test_a_bad_problem_names_its_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        Problem(**{"costs": ONES, "names": NAMES, **arguments})


@pytest.mark.parametrize(
    "order, message",
    [
        ("wash paint prime dry", "breaks the rule 'prime' before 'paint'"),
        ("prime wash paint dry", "must start with 'wash'"),
        ("wash prime paint", "lacks 'dry'"),
        ("wash dry prime paint", "forbidden arcs: 'wash' to 'dry'"),
    ],
)
def test_check_names_what_is_wrong(order, message):
    with pytest.raises(InputError, match=message):
        Problem(np.where(np.eye(4, k=3), np.inf, 1), [("prime", "paint")], NAMES, start="wash").check(order.split())
