"""Families with all other features, against brute force; and the orders that large problems begin with."""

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
from hassop_gpu.families.sequence import phases_of
from hassop_gpu.model.problem import instance_of


def is_together(order, families):
    return len(list(itertools.groupby(families[job] for job in order))) == len(set(families))


def runs_of(order, families):
    return [family for family, _ in itertools.groupby(families[job] for job in order)]


def best_by_hand(costs, rows, families, rules, links, start, end, round_trip, together):
    """None if there is no order, even with forbidden arcs."""
    found = [
        plain_cost(costs, list(route), round_trip)
        for order in itertools.permutations(range(len(rows)))
        if start in (None, order[0]) and end in (None, order[-1]) and obeys(order, rules)
        if all(order.index(b) == order.index(a) + 1 for a, b in links)
        and (not together or is_together(order, families))
        for route in itertools.product(*(rows[job] for job in order))
    ]
    return min(found, default=None)


@settings(max_examples=250)
@given(seed=st.integers(0, 10**6))
def test_all_features_together_against_brute_force(seed):
    random = np.random.default_rng(seed)
    n, k, chance = int(random.integers(2, 7)), int(random.integers(1, 4)), lambda p: bool(random.random() < p)
    families, size = random.integers(0, k, n).tolist(), n + 2 * chance(0.3)
    rows = [list(range(job, size, n)) for job in range(n)]
    travel, table = random.integers(-3, 20, (size, size)), random.integers(-2, 30, (k, k))
    if chance(0.4):
        travel, table = travel / 7, np.where(random.random((k, k)) < 0.1, np.inf, table / 3)
    changeovers = table
    if chance(0.3):
        changeovers, table = 11, 11 * (1 - np.eye(k, dtype=int))
    of_row = [families[row % n] for row in range(size)]
    costs, hidden = (travel + table[np.ix_(of_row, of_row)]).tolist(), random.permutation(n).tolist()
    rules, links = random_rules(random, n, 0.15), [tuple(hidden[:2])] * chance(0.3)
    ends = {"start": hidden[0] if chance(0.4) else None, "end": hidden[-1] if chance(0.3) else None}
    ends |= {"round_trip": chance(0.4), "together": chance(0.7)}
    best = best_by_hand(costs, rows, families, rules, links, **ends)
    ways = dict(enumerate(rows)) if size > n else None
    try:
        problem = Problem(
            travel,
            rules,
            ways=ways,
            directly_before=links,
            families=families,
            changeovers=changeovers,
            assume=AS_GIVEN,
            **ends,
        )
    except InputError:
        assert best in (None, math.inf)
        return
    if best == math.inf:
        with pytest.raises(SolveError, match="forbidden"):
            solve(problem, iterations=60, backend="cpu")
        return
    result = solve(problem, iterations=60, backend="cpu", threads=1)
    assert result.cost == pytest.approx(best) == problem.check(result.order, result.ways)
    assert result.optimal or ways or links
    assert all(point.lower_bound <= best + 1e-12 for point in result.history)
    assert not ends["together"] or is_together(result.order, families)


@pytest.mark.parametrize("n", [60, 600])
@pytest.mark.parametrize("together", [False, True])
@pytest.mark.parametrize("ants", [2, 200])
def test_the_ants_improve_on_the_first_order_with_points_ways_and_rules(n, together, ants):
    random = np.random.default_rng(n)
    points, families, table = (
        100 * random.random((n, 2)),
        np.arange(n) % 4,
        random.integers(5, 20, (4, 4)) * (1 - np.eye(4)),
    )
    problem = Problem.from_points(
        points, points + random.random((n, 2)), reversible=True, start=0, round_trip=True, together=together,
        before=[(k, k + 8) for k in range(1, 40, 3)], directly_before=[(5, 9), (42, 43)],
        families=families, changeovers=table,
    )  # fmt: skip
    first, result = (solve(problem, iterations=count, ants=ants, beam=False, backend="cpu") for count in (0, 40))
    assert result.lower_bound <= result.cost == problem.check(result.order, result.ways) < 0.96 * first.cost
    assert not together or is_together(result.order, families)
    changes = [
        (families[a], families[b]) for a, b in itertools.pairwise([*result.order, 0]) if families[a] != families[b]
    ]
    assert (result.changes, result.changeover_cost) == (len(changes), sum(table[change] for change in changes))


@pytest.mark.parametrize("as_matrix", [False, True])
@pytest.mark.parametrize("n", [150, 900])
def test_without_rules_the_first_order_solves_the_families_alone(n, as_matrix):
    random = np.random.default_rng(n)
    table, families = random.integers(20, 40, (8, 8)) * (1 - np.eye(8, dtype=int)), random.integers(0, 8, n)
    problem = Problem(table[np.ix_(families, families)]) if as_matrix else Problem(families=families, changeovers=table)
    assert solve(problem, iterations=0, backend="cpu").cost == brute_force(table.tolist())


def test_families_are_found_in_a_noisy_matrix_and_not_in_others():
    random = np.random.default_rng(0)
    families, points = random.integers(0, 15, 300), random.random((300, 2))
    costs = random.integers(30, 300, (15, 15))[np.ix_(families, families)] + random.integers(0, 15, (300, 300))
    found = families_in(instance_of(Problem(costs)), True)
    assert np.array_equal(found[:, None] == found, families[:, None] == families)
    for other in (random.random((300, 300)), Problem.from_points(points).costs):
        assert families_in(instance_of(Problem(other)), True) is None


@pytest.mark.parametrize("seed", range(5))
def test_the_sequence_of_families_against_all_sequences(seed):
    random = np.random.default_rng(seed)
    families, table = random.integers(0, 3, 12), random.integers(10, 30, (3, 3)) * (1 - np.eye(3, dtype=int))
    chains, rules = families.reshape(4, 3).tolist(), [(k, k + 1) for k in range(12) if k % 3 < 2]
    instance = instance_of(Problem(families=families, changeovers=table, before=rules))
    order = np.argsort(phases_of(instance, families, table, 1 << 22), kind="stable").tolist()

    def holds(sequence, chain):
        rest = iter(sequence)
        return all(family in rest for family, _ in itertools.groupby(chain))

    sequences = (each for length in range(1, 8) for each in itertools.product(range(3), repeat=length))
    best = min(plain_cost(table.tolist(), each) for each in sequences if all(holds(each, chain) for chain in chains))
    assert obeys(order, rules) and plain_cost(table.tolist(), families[order].tolist()) == best


def test_whole_runs_are_moved_as_far_as_the_rules_allow():
    table, families = np.where(np.eye(5, k=-1), 1, 9) * (1 - np.eye(5, dtype=int)), np.repeat(np.arange(5), 50)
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
        assert result.lower_bound >= result.changeover_cost - 1e-6 and result.changes == len(set(problem.families)) - 1
