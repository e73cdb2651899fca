"""No bound is ever above the optimum, and the methods that raise it get as far as they should."""

import itertools
import math
import subprocess
import sys

import numpy as np
import pytest
from helpers import held_karp, outcome, random_problem, random_rules, run_of, tune

from hassop_gpu import InputError, Problem, SolveError, solve
from hassop_gpu.bounds import cuts
from hassop_gpu.bounds.lp_relaxation import exact_duals
from hassop_gpu.bounds.parameters import DEFAULTS
from hassop_gpu.bounds.prefix_search import PrefixPass, tables_for
from hassop_gpu.bounds.results import Pass, PlainBound
from hassop_gpu.bounds.spanning_trees import Weighing, weigh, whole_tree
from hassop_gpu.generate import generate
from hassop_gpu.host.run.bounding import Bounding
from hassop_gpu.model.problem import instance_of
from hassop_gpu.model.rules import Rules
from hassop_gpu.plan.raising import Raising
from hassop_gpu.prepare.band import BLOCKED
from hassop_gpu.prepare.kd_tree import build_tree, in_space


def optimum(problem):
    """By checking every order. With ways, `check` takes the best."""
    costs = []
    for order in itertools.permutations(problem.names):
        try:
            costs.append(problem.check(order))
        except InputError:
            continue
    return min(costs, default=math.inf)


def bounds_of(problem, **methods):
    """Every bound that the methods give, in the user's numbers, with no help from the ants or the beam."""
    run = run_of(problem, 1)
    prover, plan = run.stage.prover, run.context.plan
    vars(plan)["raising"] = Raising(pass_bytes=1 << 22, **methods)
    bounding = Bounding(run.context, prover, lambda: run.stage.route)
    for piece in bounding._pieces if run.stage.grade.cost < math.inf else ():
        if isinstance(piece.finding, PlainBound):
            yield float(piece.finding.value)
        elif isinstance(piece.finding, Pass):
            prover.take_pass(piece.finding)
            yield float(prover.user_bound)


def with_any_features(seed):
    random = np.random.default_rng(seed)
    n, has = 6, dict(zip("fraction negative forbidden ways families".split(), random.random(5) < 0.35, strict=True))
    has |= dict(zip("together times lateness start end trip link".split(), random.random(7) < 0.35, strict=True))
    has["ways"] &= not has["times"]
    rows = n + 2 * has["ways"]
    costs = random.integers(0, 50, (rows, rows)) * (0.37 if has["fraction"] else 1)
    costs = costs - 20 * (has["negative"] and not has["times"])
    costs = np.where(random.random(costs.shape) < 0.15, np.inf, costs) if has["forbidden"] else costs
    given = {"before": random_rules(random, n, 0.15), "round_trip": bool(has["trip"])}
    given |= {"start": 0} if has["start"] or has["trip"] else {}
    given |= {"end": 1} if has["end"] else {}
    given |= {"directly_before": [(2, 3)]} if has["link"] else {}
    given |= {"ways": {4: [4, 6], 5: [5, 7]}} if has["ways"] else {}
    if has["families"]:
        changeovers = random.integers(0, 60, (4, 4)) * (0.3 if has["fraction"] else 1)
        families = random.integers(0, 4, n)[[0, 1, 2, 3, 4, 5, 4, 5][:rows]]
        given |= {"families": families, "changeovers": changeovers, "together": bool(has["together"])}
        costs = costs if has["ways"] or seed % 2 else None
    if has["times"]:
        given |= {"due": random.integers(60, 400, n), "durations": 5, "lateness": 0.5 if has["lateness"] else None}
    return Problem(costs, **given)


def test_no_bound_is_above_the_optimum_with_any_features():
    met = tried = 0
    for seed in range(150):
        try:
            problem = with_any_features(seed)
        except InputError:
            continue
        if bounds := list(bounds_of(problem, between_families=True, by_programme=True, has_passes=True)):
            best = optimum(problem)
            assert max(bounds) <= best + 1e-9, seed
            met, tried = met + (max(bounds) > best - 1e-6), tried + 1
    assert met > tried / 2 > 20


def test_a_run_that_waits_for_its_gap_is_right_with_any_features():
    for seed in range(150, 200):
        try:
            problem = with_any_features(seed)
            result = solve(problem, gap=0, iterations=300, backend="cpu")
        except (InputError, SolveError):
            continue
        assert result.lower_bound <= optimum(problem) + 1e-9, seed


@pytest.mark.parametrize("seed", range(8))
def test_the_passes_end_at_the_optimum(seed):
    problem = random_problem(13, 0.05 * (seed % 4), seed)
    bounds = list(bounds_of(problem, by_programme=True, has_passes=True)) or [held_karp(problem)]
    assert bounds == sorted(bounds) and bounds[-1] == held_karp(problem)


def small_case(seed, n=8):
    """Costs, rules, every order that they allow, and the cuts that a random mix of assignments violates."""
    random = np.random.default_rng(seed)
    pairs = np.argwhere(np.triu(random.random((n - 2, n - 2)) < 0.25, 1)) + 1
    precedence = cuts.Precedence.of(Rules.of(n, *pairs.T))
    orders = np.array([(0, *inner, n - 1) for inner in itertools.permutations(range(1, n - 1))])
    orders = orders[[(np.argsort(order)[pairs[:, 0]] < np.argsort(order)[pairs[:, 1]]).all() for order in orders]]
    tails, heads = np.tile(np.arange(n - 1), 2), np.concatenate([random.permutation(n - 1) + 1 for _ in range(2)])
    found = cuts.violated_cuts(precedence, tails, heads, np.full(len(tails), 0.5))
    assert (cuts.crosses(found, tails, heads).sum(axis=1) < 2).all()
    costs = np.where(precedence.after | np.eye(n, dtype=bool), BLOCKED, random.integers(0, 1000, (n, n)))
    costs[-1, 0] = 0
    return costs, precedence, orders, found


def test_every_order_crosses_every_cut():
    cases = [small_case(seed) for seed in range(30)]
    for _, _, orders, found in cases:
        assert all(cuts.crosses(found, order[:-1], order[1:]).any(axis=1).all() for order in orders)
    assert sum(len(case[3]) for case in cases) > 60


@pytest.mark.parametrize("is_backward", [False, True])
@pytest.mark.parametrize("size", [1, 300, 1e30])
def test_any_duals_give_a_bound_and_passes_that_are_exact(size, is_backward):
    for seed in range(12):
        (costs, precedence, orders, found), random = small_case(seed), np.random.default_rng(seed)
        duals = exact_duals(costs, size * random.normal(size=len(costs)), found, size * random.normal(size=len(found)))
        best, tables = costs[orders[:, :-1], orders[:, 1:]].sum(axis=1).min(), None
        assert duals.bound <= best
        for ceiling in (best, best + 1) if size < 1e9 else ():
            tables = tables or tables_for(costs, precedence, duals, is_backward)
            current = PrefixPass(tables, duals.bound, ceiling, 10_000)
            assert current.advance(10_000) and (current.order() is None) == (ceiling == best)


def test_the_programme_closes_most_of_the_gap_of_deliveries():
    problem = generate("delivery", 41, 3)
    plain = solve(problem, iterations=3000, beam=False, backend="cpu")
    assert plain.cost - max(bounds_of(problem, by_programme=True)) < 0.7 * (plain.cost - plain.lower_bound)


@pytest.mark.parametrize("norm", [1, 2, math.inf])
def test_the_tree_over_all_pairs_is_the_lightest(norm):
    from scipy.sparse.csgraph import minimum_spanning_tree

    random, n = np.random.default_rng(1), 300
    points = random.integers(0, 30, (n, 2)) + 500 * random.integers(0, 3, (n, 2))  # clusters, with many ties
    tree, weighing = build_tree(in_space(points), np.arange(n), norm), Weighing(0.0, 0.5, 4.0)
    prices, pairs, weights = random.integers(1, 80, n), np.argwhere(np.ones((n, n))), np.empty(n * n, np.int64)
    weigh(tree, weighing, pairs, weights)
    priced = weights.reshape(n, n) + prices + prices[:, None]
    pieces = whole_tree(tree, weighing, prices, np.empty((0, 2), int))
    with pytest.raises(StopIteration) as ended:
        while True:
            next(pieces)
    assert priced[tuple(ended.value.value.T)].sum() == minimum_spanning_tree(priced).sum()


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "great-circle", "tsplib-euc"])
@pytest.mark.parametrize("ends", [{}, {"start": 3}, {"start": 3, "end": 8}, {"round_trip": True}], ids=str)
def test_trees_bound_points_closely(metric, ends):
    points = np.random.default_rng(2).random((40, 2)) * (3 if metric == "great-circle" else 900)
    problem = Problem.from_points(points, metric=metric, **ends)
    best = solve(problem, iterations=2000, backend="cpu").cost
    assert 0.97 * best < max(bounds_of(problem, by_trees=True)) <= best + 1e-9


@pytest.mark.parametrize("pairs", [1, 6, 20])
@pytest.mark.parametrize("ends", [{}, {"start": 0}, {"start": 0, "end": 1}, {"round_trip": True}], ids=str)
def test_trees_keep_the_edges_of_jobs_that_follow_each_other_directly(pairs, ends):
    points = np.random.default_rng(pairs).random((80, 2)) * 900
    order = solve(Problem.from_points(points, **ends), iterations=2000, backend="cpu").order
    links = [(order[k], order[k + 1]) for k in range(0, 80, 2)][:pairs]
    problem = Problem.from_points(points, directly_before=links, **ends)
    best = solve(problem, iterations=2000, initial=order, backend="cpu").cost
    assert 0.96 * best < max(bounds_of(problem, by_trees=True)) <= best + 1e-9


@pytest.mark.parametrize("feature", ["freeze", "directly_before", "initial_family", "lateness"])
def test_a_feature_that_changes_little_keeps_the_cost_and_the_gap_of_the_plain_problem(monkeypatch, feature):
    tune(monkeypatch, counted_raising_from=0)
    points, options = np.random.default_rng(0).random((1500, 2)), {"iterations": 10_000, "ants": 2, "backend": "cpu"}
    plain = solve(Problem.from_points(points), **options)
    given = {
        "directly_before": {"directly_before": [plain.order[9:11]]},
        "initial_family": {"families": np.arange(1500) % 3, "changeovers": 1e-6, "initial_family": 1},
        "lateness": {"due": [1] * 1500, "lateness": 1e-9},
    }
    options |= {"initial": plain.order[:5], "freeze": 5} if feature == "freeze" else {}
    result = solve(Problem.from_points(points, **given.get(feature, {})), **options)
    assert result.cost < 1.02 * plain.cost and result.gap < plain.gap + 0.02 < 0.06


def test_many_points_get_a_bound_without_a_matrix():
    problem = Problem.from_points(np.random.default_rng(0).random((3000, 2)), round_trip=True)
    result = solve(problem, gap=0.05, iterations=10**6, backend="cpu")
    assert result.stop_reason == "gap" and 0 < result.gap <= 0.05
    assert "matrix" not in vars(instance_of(problem).costs)


@pytest.mark.parametrize("unit", [1, 0.1])
@pytest.mark.parametrize("is_matrix", [False, True])
def test_a_plain_problem_of_families_is_proved(unit, is_matrix):
    random = np.random.default_rng(4)
    places = random.integers(0, 99, (14, 3))
    changeovers = unit * (np.maximum(places[:, None] - places, 0).sum(axis=2) + 2)
    problem = Problem(families=random.integers(0, 14, 1200), changeovers=changeovers)
    result = solve(Problem(problem.costs) if is_matrix else problem, gap=0, iterations=3000, backend="cpu")
    assert result.optimal


def test_a_counted_run_is_repeatable_with_its_bound(monkeypatch):
    tune(monkeypatch, counted_raising_from=0)
    problem = generate("delivery", 61, 1)
    one, two = (solve(problem, iterations=1500, ants=4, backend="cpu", threads=threads) for threads in (1, 2))
    monkeypatch.setitem(vars(DEFAULTS), "share", 0)
    assert outcome(one) == outcome(two)
    assert one.lower_bound > 1.1 * solve(problem, iterations=1500, ants=4, backend="cpu").lower_bound


def test_a_gap_is_a_share(hassop):
    status, _, err = hassop("solve", "any.csv", "--gap", 2)
    assert status == 2 and "--gap must be a number from 0 to 1" in err


BESIDE_OWN_HIGHS = """
import sys
from hassop_gpu import solve
from hassop_gpu.generate import generate
solve(generate("delivery", 41, 3), iterations=50, backend="cpu")
assert "highspy" not in sys.modules
import highspy
for _ in range(2):
    assert solve(generate("delivery", 41, 3), gap=0.2, iterations=5000, backend="cpu").stop_reason == "gap"
    own = highspy.Highs()
    own.setOptionValue("threads", 3)
    own.addVar(0, 1)
    assert own.run() == highspy.HighsStatus.kOk
"""


def test_highs_is_imported_late_and_leaves_the_callers_own_alone():
    subprocess.run([sys.executable, "-c", BESIDE_OWN_HIGHS], check=True)
