"""Families with all other features, against brute force, and the first orders of large problems with families."""

import itertools
import math

import numpy as np
import pytest
from helpers import AS_GIVEN, brute_force, obeys, plain_cost, random_rules
from hypothesis import given, settings
from hypothesis import strategies as st

from hassop_gpu import InputError, Problem, SolveError, solve
from hassop_gpu.families.detection import families_in
from hassop_gpu.families.runs import with_runs_reordered
from hassop_gpu.families.sequence import assign_runs
from hassop_gpu.model.problem import instance_of


def is_together(order, families):
    return len(runs_of(order, families)) == len(set(families))


def runs_of(order, families):
    return [family for family, _ in itertools.groupby(families[job] for job in order)]


def optimum(costs, rows_of_job, families, rules, links, start, end, round_trip, together):
    """Return the least cost of all orders and ways, or None if there is no order even with forbidden arcs."""

    def is_feasible(order):
        return (
            start in (None, order[0])
            and end in (None, order[-1])
            and obeys(order, rules)
            and all(order.index(b) == order.index(a) + 1 for a, b in links)
            and (not together or is_together(order, families))
        )

    orders = filter(is_feasible, itertools.permutations(range(len(rows_of_job))))
    routes = (route for order in orders for route in itertools.product(*(rows_of_job[job] for job in order)))
    return min((plain_cost(costs, list(route), round_trip) for route in routes), default=None)


def random_case(seed):
    """Return the arguments of a small problem with families and random other features, and its optimum."""
    random = np.random.default_rng(seed)

    def chance(probability):
        return bool(random.random() < probability)

    n = int(random.integers(2, 7))
    family_count = int(random.integers(1, 4))
    families = random.integers(0, family_count, n).tolist()
    rows = n + 2 if chance(0.3) else n
    rows_of_job = [list(range(job, rows, n)) for job in range(n)]
    travel = random.integers(-3, 20, (rows, rows))
    table = random.integers(-2, 30, (family_count, family_count))
    if chance(0.4):
        travel = travel / 7
        table = np.where(random.random(table.shape) < 0.1, np.inf, table / 3)
    changeovers = table
    if chance(0.3):
        changeovers = 11
        table = 11 * (1 - np.eye(family_count, dtype=int))
    family_of_row = [families[row % n] for row in range(rows)]
    costs = (travel + table[np.ix_(family_of_row, family_of_row)]).tolist()
    shuffled = random.permutation(n).tolist()
    rules = random_rules(random, n, 0.15)
    links = [tuple(shuffled[:2])] if chance(0.3) else []
    options = {
        "start": shuffled[0] if chance(0.4) else None,
        "end": shuffled[-1] if chance(0.3) else None,
        "round_trip": chance(0.4),
        "together": chance(0.7),
    }
    arguments = {
        "costs": travel,
        "before": rules,
        "ways": dict(enumerate(rows_of_job)) if rows > n else None,
        "directly_before": links,
        "families": families,
        "changeovers": changeovers,
        **options,
    }
    return arguments, optimum(costs, rows_of_job, families, rules, links, **options)


@settings(max_examples=250)
@given(seed=st.integers(0, 10**6))
def test_families_with_any_other_features_are_solved_optimally(seed):
    arguments, best = random_case(seed)
    try:
        problem = Problem(**arguments, assume=AS_GIVEN)
    except InputError:
        assert best in (None, math.inf)
        return
    if best == math.inf:
        with pytest.raises(SolveError, match="forbidden"):
            solve(problem, iterations=60, backend="cpu")
        return
    result = solve(problem, iterations=60, backend="cpu", threads=1)
    assert result.cost == pytest.approx(best) == problem.check(result.order, result.ways)
    assert result.optimal or arguments["ways"] or arguments["directly_before"]
    assert all(point.lower_bound <= best + 1e-12 for point in result.history)
    assert not arguments["together"] or is_together(result.order, arguments["families"])


def random_changeovers(random, families, low, high):
    """Return a table in which only a change of family costs anything."""
    return random.integers(low, high, (families, families)) * (1 - np.eye(families, dtype=int))


@pytest.mark.parametrize("n", [60, 600])
@pytest.mark.parametrize("together", [False, True])
@pytest.mark.parametrize("ants", [2, 200])
def test_the_ants_improve_on_the_first_order_with_points_ways_and_rules(n, together, ants):
    random = np.random.default_rng(n)
    points = 100 * random.random((n, 2))
    families = np.arange(n) % 4
    table = random_changeovers(random, 4, 5, 20)
    problem = Problem.from_points(
        points,
        points + random.random((n, 2)),
        reversible=True,
        start=0,
        round_trip=True,
        together=together,
        before=[(k, k + 8) for k in range(1, 40, 3)],
        directly_before=[(5, 9), (42, 43)],
        families=families,
        changeovers=table,
    )
    first, result = (solve(problem, iterations=count, ants=ants, beam=False, backend="cpu") for count in (0, 40))
    assert result.lower_bound <= result.cost == problem.check(result.order, result.ways) < 0.96 * first.cost
    assert not together or is_together(result.order, families)
    changes = list(itertools.pairwise(runs_of([*result.order, 0], families)))
    assert result.changes == len(changes)
    assert result.changeover_cost == sum(table[change] for change in changes)


@pytest.mark.parametrize("as_matrix", [False, True])
@pytest.mark.parametrize("n", [150, 900])
def test_without_rules_the_first_order_solves_the_families_alone(n, as_matrix):
    random = np.random.default_rng(n)
    table = random_changeovers(random, 8, 20, 40)
    families = random.integers(0, 8, n)
    problem = Problem(table[np.ix_(families, families)]) if as_matrix else Problem(families=families, changeovers=table)
    assert solve(problem, iterations=0, backend="cpu").cost == brute_force(table.tolist())


def test_families_are_found_in_a_noisy_matrix_and_not_in_others():
    random = np.random.default_rng(0)
    families = random.integers(0, 15, 300)
    points = random.random((300, 2))
    costs = random.integers(30, 300, (15, 15))[np.ix_(families, families)] + random.integers(0, 15, (300, 300))
    found = families_in(instance_of(Problem(costs)), True)
    assert np.array_equal(found[:, None] == found, families[:, None] == families)
    for other in (random.random((300, 300)), Problem.from_points(points).costs):
        assert families_in(instance_of(Problem(other)), True) is None


@pytest.mark.parametrize("seed", range(5))
def test_the_sequence_of_families_is_the_cheapest_common_supersequence(seed):
    random = np.random.default_rng(seed)
    families = random.integers(0, 3, 12)
    table = random_changeovers(random, 3, 10, 30)
    chains = families.reshape(4, 3).tolist()
    rules = [(k, k + 1) for k in range(12) if k % 3 < 2]
    instance = instance_of(Problem(families=families, changeovers=table, before=rules))
    order = np.argsort(assign_runs(instance, families, table, 1 << 22), kind="stable").tolist()

    def contains(sequence, chain):
        rest = iter(sequence)
        return all(family in rest for family, _ in itertools.groupby(chain))

    sequences = (each for length in range(1, 8) for each in itertools.product(range(3), repeat=length))
    supersequences = (each for each in sequences if all(contains(each, chain) for chain in chains))
    best = min(plain_cost(table.tolist(), each) for each in supersequences)
    assert obeys(order, rules)
    assert plain_cost(table.tolist(), families[order].tolist()) == best


def test_whole_runs_are_moved_as_far_as_the_rules_allow():
    table = np.where(np.eye(5, k=-1), 1, 9) * (1 - np.eye(5, dtype=int))
    families = np.repeat(np.arange(5), 50)
    for rules, wanted in (([], [4, 3, 2, 1, 0]), ([(60, 110)], [1, 0, 4, 3, 2])):
        instance = instance_of(Problem(families=families, changeovers=table, before=rules))
        assert runs_of(with_runs_reordered(instance, np.arange(250), families, 1 << 20), families) == wanted


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_a_warm_start_that_lacks_jobs_keeps_families_together(preset):
    families = [k % 3 for k in range(30)]
    problem = Problem.from_points(
        np.random.default_rng(0).random((30, 2)), families=families, together=True, before=[(29, 0)]
    )
    assert is_together(solve(problem, initial=[3, 6, 1, 2], iterations=2, preset=preset, backend="cpu").order, families)
    with pytest.raises(InputError, match="leaves the family 0 after 3, and comes back to it at 6"):
        solve(problem, initial=[3, 1, 6], iterations=0)


def test_many_jobs_and_many_families_need_no_square_of_either():
    points = np.random.default_rng(0).random((30_000, 2))
    for problem in (
        Problem.from_points(points, families=np.arange(30_000) // 4, changeovers=2, together=True),
        Problem(families=np.arange(30_000) % 7, changeovers=2),
    ):
        result = solve(problem, iterations=1, backend="cpu")
        assert result.lower_bound >= result.changeover_cost - 1e-6
        assert result.changes == len(set(problem.families)) - 1
