"""No bound is ever above the optimum, and the methods that improve it get as far as they should.

A solve never reports a bound above its best order's cost, which would hide a wrong one. So the methods are also run by
themselves here, against brute force.
"""

import itertools
import math
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from helpers import held_karp, outcome, random_problem, random_rules, return_value
from scipy.sparse.csgraph import minimum_spanning_tree

from hassop_gpu import InputError, Problem, SolveError, solve
from hassop_gpu.bounds.between_families import changeover_bounds
from hassop_gpu.bounds.cheapest_arcs import cheapest_arcs_bound, least_fixed_cost
from hassop_gpu.bounds.cuts import PrecedenceClosure, crosses, violated_cuts
from hassop_gpu.bounds.group_penalty import with_group_penalties
from hassop_gpu.bounds.held_karp import HeldKarpAscent, SymmetricRelaxation
from hassop_gpu.bounds.lp_bound import lp_bounds
from hassop_gpu.bounds.lp_relaxation import exact_duals
from hassop_gpu.bounds.prefix_search import PrefixPass, prefix_tables
from hassop_gpu.bounds.prover import Prover
from hassop_gpu.bounds.spanning_trees import WeightScale, boruvka_tree, edge_weights
from hassop_gpu.construct.greedy import route_by_ranks
from hassop_gpu.generate import generate
from hassop_gpu.model.costs import FamilyCosts
from hassop_gpu.model.problem import presolve_of
from hassop_gpu.model.rules import Rules
from hassop_gpu.prepare.band import BLOCKED
from hassop_gpu.prepare.graph import build_graph
from hassop_gpu.prepare.kd_tree import build_tree, pad_to_3d
from hassop_gpu.prepare.scaling import scale
from hassop_gpu.prepare.workers import Workers

PASS_BYTES = 1 << 22
WORK = 1e11
FEATURES = "fraction negative forbidden ways families together times lateness start end trip link"


def optimum(problem):
    """Return the least cost of all orders. With ways, `check` takes the best for each."""
    costs = []
    for order in itertools.permutations(problem.names):
        try:
            costs.append(problem.check(order))
        except InputError:
            continue
    return min(costs, default=math.inf)


def listed_route(instance):
    """Return the route that is nearest to the order in which the jobs are listed."""
    return route_by_ranks(instance, instance.start, np.arange(instance.n))


def lp_bound_values(problem, pass_bytes=PASS_BYTES):
    """Yield the assignment's bound, and each one that the LP and its passes give, in the user's numbers."""
    instance = presolve_of(problem).solvable
    order = instance.jobs(listed_route(instance))
    relaxed = instance.relaxed()
    if relaxed.objective.steps(order).sum() == math.inf:
        return
    graph = build_graph(relaxed, order, instance.start is not None, True)
    relaxed, total_penalty, error = with_group_penalties(relaxed, graph)
    prover = Prover(graph, scale(relaxed, graph, Workers()), least_fixed_cost(instance) - total_penalty, error)
    return_value(prover.set_up(lambda: lambda cells: True, False, Workers()))
    yield float(prover.user_bound)
    for step in lp_bounds(prover, lambda: WORK, pass_bytes, True):
        if step.result:
            prover.take_pass(step.result)
            yield float(prover.user_bound)


def family_bounds(problem):
    instance = presolve_of(problem).solvable
    if not isinstance(instance.costs, FamilyCosts):
        return []
    travel = instance.costs.travel
    constant = least_fixed_cost(instance) if travel is None else cheapest_arcs_bound(replace(instance, costs=travel))
    steps = changeover_bounds(instance, None, listed_route(instance), lambda: WORK, PASS_BYTES, constant)
    return [float(step.result.value) for step in steps if step.result]


def held_karp_bound(problem):
    instance = presolve_of(problem).solvable
    relaxed = SymmetricRelaxation.of(instance, instance.costs)
    points = relaxed.new_index()
    points.finish_listing(lambda: False)
    steps = HeldKarpAscent(relaxed, points).bounds(WORK, Fraction(least_fixed_cost(instance)))
    return max(float(step.result.value) for step in steps if step.result)


def problem_with_random_features(seed):
    """Return a problem of six jobs. It raises InputError if its features contradict each other."""
    random = np.random.default_rng(seed)
    n = 6
    has = {feature: bool(random.random() < 0.35) for feature in FEATURES.split()}
    has_ways = has["ways"] and not has["times"]
    job_of_row = [*range(n), 4, 5] if has_ways else list(range(n))
    costs = random.integers(0, 50, (len(job_of_row), len(job_of_row))) * (0.37 if has["fraction"] else 1)
    if has["negative"] and not has["times"]:
        costs = costs - 20
    if has["forbidden"]:
        costs = np.where(random.random(costs.shape) < 0.15, np.inf, costs)
    given = {
        "before": random_rules(random, n, 0.15),
        "round_trip": has["trip"],
        "start": 0 if has["start"] or has["trip"] else None,
        "end": 1 if has["end"] else None,
        "directly_before": [(2, 3)] if has["link"] else [],
        "ways": {4: [4, 6], 5: [5, 7]} if has_ways else None,
    }
    if has["families"]:
        given["changeovers"] = random.integers(0, 60, (4, 4)) * (0.3 if has["fraction"] else 1)
        given["families"] = random.integers(0, 4, n)[job_of_row]
        given["together"] = has["together"]
        if not has_ways and seed % 2 == 0:
            costs = None
    if has["times"]:
        given |= {"due": random.integers(60, 400, n), "durations": 5, "lateness": 0.5 if has["lateness"] else None}
    return Problem(costs, **given)


def test_no_bound_is_above_the_optimum_with_any_features():
    tried = 0
    met = 0
    for seed in range(150):
        try:
            problem = problem_with_random_features(seed)
        except InputError:
            continue
        best = optimum(problem)
        if best == math.inf:
            continue
        bound = max([*lp_bound_values(problem), *family_bounds(problem)], default=None)
        if bound is not None:
            assert bound <= best + 1e-9, seed
            tried += 1
            met += bound > best - 1e-6
    assert met > tried / 2 > 20


def test_a_run_that_waits_for_its_gap_has_a_true_bound_with_any_features():
    for seed in range(150, 200):
        try:
            problem = problem_with_random_features(seed)
            result = solve(problem, gap=0, iterations=300, backend="cpu")
        except (InputError, SolveError):
            continue
        assert result.lower_bound <= optimum(problem) + 1e-9, seed


@pytest.mark.parametrize("seed", range(8))
def test_the_passes_end_at_the_optimum(seed):
    problem = random_problem(13, 0.05 * (seed % 4), seed)
    bounds = list(lp_bound_values(problem))
    assert bounds == sorted(bounds)
    assert bounds[-1] == held_karp(problem)


def small_case(seed, n=8):
    """Return costs, precedences, every order that they allow, and the cuts that a mix of two assignments violates."""
    random = np.random.default_rng(seed)
    pairs = np.argwhere(np.triu(random.random((n - 2, n - 2)) < 0.25, 1)) + 1
    precedence = PrecedenceClosure.of(Rules.of(n, *pairs.T))
    orders = np.array([(0, *inner, n - 1) for inner in itertools.permutations(range(1, n - 1))])
    positions = np.argsort(orders)
    orders = orders[(positions[:, pairs[:, 0]] < positions[:, pairs[:, 1]]).all(axis=1)]
    tails = np.tile(np.arange(n - 1), 2)
    heads = np.concatenate([random.permutation(n - 1) + 1 for _ in range(2)])
    cuts = violated_cuts(precedence, tails, heads, np.full(len(tails), 0.5))
    assert (crosses(cuts, tails, heads).sum(axis=1) < 2).all()
    costs = np.where(precedence.after | np.eye(n, dtype=bool), BLOCKED, random.integers(0, 1000, (n, n)))
    costs[-1, 0] = 0
    return costs, precedence, orders, cuts


def test_every_order_crosses_every_cut():
    cut_count = 0
    for seed in range(30):
        _, _, orders, cuts = small_case(seed)
        assert all(crosses(cuts, order[:-1], order[1:]).any(axis=1).all() for order in orders)
        cut_count += len(cuts)
    assert cut_count > 60


@pytest.mark.parametrize("is_backward", [False, True])
@pytest.mark.parametrize("size", [1, 300, 1e30])
def test_any_duals_give_a_true_bound_and_exact_passes(size, is_backward):
    for seed in range(12):
        costs, precedence, orders, cuts = small_case(seed)
        random = np.random.default_rng(seed)
        duals = exact_duals(costs, size * random.normal(size=len(costs)), cuts, size * random.normal(size=len(cuts)))
        best = costs[orders[:, :-1], orders[:, 1:]].sum(axis=1).min()
        assert duals.bound <= best
        if size > 1e9:  # Passes only ever get the duals of a solved LP, which are not that large.
            continue
        tables = prefix_tables(costs, precedence, duals, is_backward)
        for cutoff in (best, best + 1):
            current = PrefixPass(tables, duals.bound, cutoff, 10_000)
            assert current.advance(10_000)
            assert (current.order() is None) == (cutoff == best)


def test_the_lp_relaxation_closes_much_of_the_gap_of_deliveries():
    problem = generate("delivery", 41, 3)
    plain = solve(problem, iterations=3000, beam=False, backend="cpu")
    assert plain.cost - max(lp_bound_values(problem, pass_bytes=0)) < 0.7 * (plain.cost - plain.lower_bound)


@pytest.mark.parametrize("norm", [1, 2, math.inf])
def test_the_spanning_tree_over_all_pairs_is_the_lightest(norm):
    random = np.random.default_rng(1)
    n = 300
    points = random.integers(0, 30, (n, 2)) + 500 * random.integers(0, 3, (n, 2))  # These clusters have many ties.
    tree = build_tree(pad_to_3d(points), np.arange(n), norm)
    weight_scale = WeightScale(0.0, 0.5, 4.0)
    penalties = random.integers(1, 80, n)
    weights = edge_weights(tree, weight_scale, np.argwhere(np.ones((n, n)))).reshape(n, n)
    weights += penalties + penalties[:, None]
    edges = return_value(boruvka_tree(tree, weight_scale, penalties, np.empty((0, 2), int)))
    assert weights[tuple(edges.T)].sum() == minimum_spanning_tree(weights).sum()


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "great-circle", "tsplib-euc"])
@pytest.mark.parametrize("ends", [{}, {"start": 3}, {"start": 3, "end": 8}, {"round_trip": True}], ids=str)
def test_held_and_karps_bound_is_close_to_the_best_order(metric, ends):
    points = np.random.default_rng(2).random((40, 2)) * (3 if metric == "great-circle" else 900)
    problem = Problem.from_points(points, metric=metric, **ends)
    best = solve(problem, iterations=2000, backend="cpu").cost
    assert 0.97 * best < held_karp_bound(problem) <= best + 1e-9


@pytest.mark.parametrize("pairs", [1, 6, 20])
@pytest.mark.parametrize("ends", [{}, {"start": 0}, {"start": 0, "end": 1}, {"round_trip": True}], ids=str)
def test_held_and_karps_bound_stays_close_with_jobs_that_follow_each_other_directly(pairs, ends):
    points = np.random.default_rng(pairs).random((80, 2)) * 900
    order = solve(Problem.from_points(points, **ends), iterations=2000, backend="cpu").order
    links = [(order[k], order[k + 1]) for k in range(0, 2 * pairs, 2)]
    problem = Problem.from_points(points, directly_before=links, **ends)
    best = solve(problem, iterations=2000, initial=order, backend="cpu").cost
    assert 0.96 * best < held_karp_bound(problem) <= best + 1e-9


MANY_POINTS = np.random.default_rng(0).random((1500, 2))
WAITING_FOR_THE_GAP = {"gap": 0, "iterations": 10_000, "ants": 2, "backend": "cpu"}


@pytest.fixture(scope="module")
def plain_result():
    return solve(Problem.from_points(MANY_POINTS), **WAITING_FOR_THE_GAP)


@pytest.mark.parametrize("feature", ["freeze", "directly_before", "initial_family", "lateness"])
def test_a_feature_that_changes_little_keeps_the_cost_and_the_gap_of_the_plain_problem(plain_result, feature):
    given = {
        "freeze": {},
        "directly_before": {"directly_before": [plain_result.order[9:11]]},
        "initial_family": {"families": np.arange(1500) % 3, "changeovers": 1e-6, "initial_family": 1},
        "lateness": {"due": [1] * 1500, "lateness": 1e-9},
    }
    frozen = {"initial": plain_result.order[:5], "freeze": 5} if feature == "freeze" else {}
    result = solve(Problem.from_points(MANY_POINTS, **given[feature]), **WAITING_FOR_THE_GAP, **frozen)
    assert result.cost < 1.02 * plain_result.cost
    assert result.gap < plain_result.gap + 0.02 < 0.06


def test_many_points_get_a_bound_without_a_matrix():
    problem = Problem.from_points(np.random.default_rng(0).random((3000, 2)), round_trip=True)
    result = solve(problem, gap=0.05, iterations=10**6, backend="cpu")
    assert result.stop_reason == "gap"
    assert 0 < result.gap <= 0.05
    assert "matrix" not in vars(presolve_of(problem).solvable.costs)


@pytest.mark.parametrize("unit", [1, 0.1])
@pytest.mark.parametrize("is_matrix", [False, True])
def test_a_plain_problem_of_families_is_proved(unit, is_matrix):
    random = np.random.default_rng(4)
    settings = random.integers(0, 99, (14, 3))
    changeovers = unit * (np.maximum(settings[:, None] - settings, 0).sum(axis=2) + 2)
    problem = Problem(families=random.integers(0, 14, 1200), changeovers=changeovers)
    result = solve(Problem(problem.costs) if is_matrix else problem, gap=0, iterations=3000, backend="cpu")
    assert result.optimal


def test_a_counted_run_improves_its_bound_alike_on_any_number_of_threads():
    problem = generate("delivery", 61, 1)
    one, two = (solve(problem, gap=0, iterations=1500, ants=4, backend="cpu", threads=threads) for threads in (1, 2))
    assert outcome(one) == outcome(two)
    assert one.lower_bound > 1.1 * solve(problem, iterations=0, beam=False, backend="cpu").lower_bound


def test_a_gap_above_one_is_refused(hassop):
    status, _, err = hassop("solve", "any.csv", "--gap", 2)
    assert status == 2
    assert "--gap must be a number from 0 to 1" in err


SCRIPT_WITH_ITS_OWN_HIGHS = """
import sys
from hassop_gpu import solve
from hassop_gpu.generate import generate
solve(generate("delivery", 41, 3), iterations=50, backend="cpu")
assert "highspy" not in sys.modules
import highspy
for _ in range(2):
    assert solve(generate("delivery", 41, 3), gap=0.2, iterations=5000, backend="cpu").stop_reason == "gap"
    solver = highspy.Highs()
    solver.setOptionValue("threads", 3)
    solver.addVar(0, 1)
    assert solver.run() == highspy.HighsStatus.kOk
"""


def test_highs_is_imported_late_and_does_not_disturb_a_caller_that_uses_it_too():
    subprocess.run([sys.executable, "-c", SCRIPT_WITH_ITS_OWN_HIGHS], check=True)
