"""Ways and "directly before", against brute force."""

import itertools
import json
import math
from pathlib import Path

import numpy as np
import pytest
from helpers import AS_GIVEN, obeys, plain_cost, random_rules, tune
from hypothesis import given
from hypothesis import strategies as st

from hassop_gpu import InputError, Problem, SolveError, read, solve

QUICK = {"iterations": 150, "backend": "cpu", "threads": 1}


@st.composite
def cases(draw):
    """Draw the arguments of a small problem with ways, rules, links and ends. They may contradict each other."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    n = draw(st.integers(1, 5))
    sizes = random.integers(1, draw(st.sampled_from([2, 4])), n)
    rows = np.split(random.permutation(sizes.sum()), np.cumsum(sizes)[:-1])
    costs = random.integers(-20, 100, (sizes.sum(), sizes.sum())) / draw(st.sampled_from([1, 7]))
    costs[random.random(costs.shape) < draw(st.sampled_from([0, 0, 0.3]))] = np.inf
    jobs = [f"job{k}" for k in range(n)]
    link_count = draw(st.integers(0, 2)) if n > 1 else 0
    links = {tuple(random.choice(jobs, 2, replace=False).tolist()) for _ in range(link_count)}
    return {
        "costs": costs.tolist(),
        "ways": {job: ways.tolist() for job, ways in zip(jobs, rows, strict=True)},
        "before": [(jobs[a], jobs[b]) for a, b in random_rules(random, n, draw(st.sampled_from([0, 0.3])))],
        "directly_before": sorted(links),
        "start": draw(st.sampled_from([None, jobs[0]])),
        "end": draw(st.sampled_from([None, None, *jobs[1:2]])),
        "round_trip": draw(st.booleans()),
    }


def brute_force(costs, ways, before, directly_before, start, end, round_trip):
    """Return the least cost of any order and ways, or None if no order keeps the rules."""
    return min(
        (
            plain_cost(costs, rows, round_trip)
            for order in itertools.permutations(ways)
            if start in (None, order[0]) and end in (None, order[-1]) and obeys(order, before)
            if set(directly_before) <= set(itertools.pairwise(order))
            for rows in itertools.product(*(ways[job] for job in order))
        ),
        default=None,
    )


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("seed", range(3))
@given(case=cases())
def test_orders_bounds_and_proofs_are_true(exact, seed, case):
    optimum = brute_force(**case)
    if optimum in (None, math.inf):
        with pytest.raises(InputError if optimum is None else (InputError, SolveError)):
            solve(Problem(**case, assume=AS_GIVEN), **QUICK)
        return
    with pytest.MonkeyPatch.context() as patch:
        if not exact:
            tune(patch, exact_modes_up_to=0)
        try:
            result = solve(Problem(**case, assume=AS_GIVEN), seed=seed, **QUICK)
        except SolveError:
            assert not exact
            return
    assert all(way in case["ways"][job] for job, way in zip(result.order, result.ways, strict=True))
    assert result.cost == pytest.approx(plain_cost(case["costs"], result.ways, case["round_trip"]))
    assert result.lower_bound <= optimum + 1e-9 <= result.cost + 2e-9
    assert result.optimal or not exact
    assert result.cost == pytest.approx(optimum) or not result.optimal


def lines(n, seed=0):
    """Return the two ends of each of `n` random lines."""
    random = np.random.default_rng(seed)
    points = random.random((n, 2)) * 100 * n**0.5
    return points, points + random.normal(0, 100, (n, 2))


@pytest.mark.parametrize("n", [40, 700])
def test_choosing_directions_with_the_order_beats_choosing_them_afterwards(n):
    points, exits = lines(n)
    is_reversible = np.arange(n) % 10 > 0
    fixed = Problem.from_points(points, exits, before=[(1, 2)])
    free = Problem.from_points(points, exits, reversible=is_reversible, before=[(1, 2)])
    result = solve(free, **QUICK)
    is_backward = np.array(result.ways)[:, None] == "backward"
    enter = np.where(is_backward, exits[result.order], points[result.order])
    leave = np.where(is_backward, points[result.order], exits[result.order])
    assert result.cost == pytest.approx(np.hypot(*(enter[1:] - leave[:-1]).T).sum())
    assert not is_backward[~is_reversible[result.order]].any()
    assert 0 < result.lower_bound < result.cost < 0.97 * free.check(solve(fixed, **QUICK).order)


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_many_links_are_all_kept(preset):
    links = [(k, k + 1) for k in range(0, 600, 5)]
    result = solve(
        Problem.from_points(lines(600)[0], directly_before=links), preset=preset, iterations=1, backend="cpu"
    )
    assert set(links) <= set(itertools.pairwise(result.order)) and result.ways is None


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"ways": {"x": ["a", "b"], "y": ["b"]}}, "the row 'b' is a way of two jobs, 'x' and 'y'"),
        ({"ways": {"x": []}}, "the job 'x' has no way"),
        ({"ways": {"x": ["a", "b"]}, "before": [("a", "c")]}, "unknown name 'a'"),
        ({"directly_before": [("a", "b"), ("a", "c")]}, "'b' and 'c' cannot both come directly after 'a'"),
        ({"directly_before": [("a", "c"), ("b", "c")]}, "'a' and 'b' cannot both come directly before 'c'"),
        ({"directly_before": [("a", "b"), ("b", "a")]}, "cycle: 'a' directly before 'b' directly before 'a'"),
        ({"directly_before": [("a", "b")], "start": "b"}, "as 'b' is the start"),
        (
            {"directly_before": [("a", "c")], "before": [("a", "b"), ("b", "c")]},
            "'a' directly before 'c' cannot hold together with 'a' before 'b' and 'b' before 'c'",
        ),
    ],
)
def test_contradictions_name_their_jobs(arguments, message):
    with pytest.raises(InputError, match=message):
        Problem(np.ones((4, 4)), names=list("abcd"), **arguments)


def test_the_paper_preset_refuses_ways():
    with pytest.raises(InputError, match="cannot choose among a job's ways"):
        solve(Problem.from_points(*lines(5), reversible=True), preset="paper")


@pytest.mark.parametrize("ending", ["json", "csv", "tour"])
def test_files_carry_ways(hassop, ending):
    Path("p.csv").write_text(
        "name,group,x,y,exit_x,exit_y,reversible\nhome,,0,0,,,\nline,,9,0,1,0,yes\nn,ring,9,5,,,no\n=s,ring,9,1,,,no\n"
        "far,,0,9,,,\n"
    )
    Path("d.csv").write_text("before,after\nline,ring\n")
    flags = "--columns=group=group", "--start", "home", "--directly-before", "d.csv"
    assert hassop("convert", "p.csv", *flags, "p.json")[0] == 0
    assert json.loads(Path("p.json").read_text())["version"] == 5
    result = json.loads(
        hassop("solve", "p.json", "--iterations", 9, "-o", f"o.{ending}", "--plot", "p.png", "--json")[1]
    )
    assert (result["order"], result["ways"]) == (["home", "line", "ring", "far"], ["home", "backward", "=s", "far"])
    assert float(hassop("check", "p.json", f"o.{ending}")[1]) == result["cost"]
    again = hassop("solve", "p.json", "--initial", f"o.{ending}", "--time-limit", 0, "--json")[1]
    assert json.loads(again)["ways"] == result["ways"]
    assert read("p.json").check(result["order"], ["home", "forward", "=s", "far"]) > result["cost"]
    assert "cannot hold ways" in hassop("convert", "p.json", "p.sop")[2]


MATRIX = "DIMENSION: 4\nEDGE_WEIGHT_SECTION\n0 5 1 7\n2 0 0 -1\n9 0 0 -1\n3 4 6 0\nSTART_GROUP_SECTION\n1\n"
GROUPS = "1 1 -1\n2 2 3 -1\n3 4 -1\n"
PCGTSP = f"TYPE: PCGTSP\nGROUPS: 3\n{MATRIX}NODE_WEIGHT_SECTION\n0 20 0 1\nNODE_GROUP_SECTION\n{GROUPS}EOF\n"
PCGLNS = f"TYPE : PCGLNS\nGTSP_SETS : 3\n{MATRIX}GTSP_SET_SECTION\n{GROUPS}GTSP_SET_ORDERING\n3 2 -1\n"
GTSP = "TYPE: GTSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 0 9\n3 0 4\n"
GTSP += "GTSP_SET_SECTION:\n1 1 -1\n2 2 3 -1\n"


@pytest.mark.parametrize(
    "text, order, ways, cost",
    [(PCGTSP, [1, 3, 2], [1, 4, 3], 23), (PCGLNS, [1, 3, 2], [1, 4, 2], 13), (GTSP, [1, 2], [1, 3], 8)],
)
def test_a_file_of_groups_gives_jobs_with_ways(load, text, order, ways, cost):
    result = solve(load(text, "p.gtsp"), **QUICK)
    assert (result.order, result.ways, result.cost, result.optimal) == (order, ways, cost, True)
