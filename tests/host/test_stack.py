"""`solve_stack`, against brute force and against single problems."""

import threading
from dataclasses import replace

import numpy as np
import pytest
from helpers import brute_force, random_stack
from hypothesis import given
from hypothesis import strategies as st

from hassop_gpu import InputError, Problem, SolveError, solve, solve_stack
from hassop_gpu.host.stacks import pieces, workers
from hassop_gpu.host.stacks.search import search_piece
from hassop_gpu.plan import stacks
from hassop_gpu.plan.thresholds import THRESHOLDS

CPU = {"backend": "cpu", "iterations": 30}
ENDS = [{}, {"start": 0}, {"end": -1}, {"start": 0, "end": -1}]


def same(one, other):
    return (one.orders == other.orders).all() and np.array_equal(one.costs, other.costs, equal_nan=True)


@given(
    n=st.integers(1, 6),
    seed=st.integers(0, 999),
    ends=st.sampled_from(ENDS),
    round_trip=st.booleans(),
    symmetric=st.booleans(),
    forbidden=st.sampled_from([0, 0.3]),
    shift=st.sampled_from([0, -7.5, 1e12]),
)
def test_small_problems_match_brute_force(n, seed, ends, round_trip, symmetric, forbidden, shift):
    ends = {role: job % n for role, job in ends.items()}
    costs, masks = random_stack(4, n, 0.2 * bool(ends or not round_trip), seed)
    costs = np.where(np.random.default_rng(seed).random(costs.shape) < forbidden, np.inf, costs + shift)
    costs = np.minimum(costs, costs.transpose(0, 2, 1)) if symmetric else costs
    found = solve_stack(costs, before=masks, round_trip=round_trip, **ends, backend="cpu", iterations=100)
    for k in range(4):
        rules = np.argwhere(masks[k]).tolist()
        best = brute_force(costs[k].tolist(), rules, round_trip=round_trip, **ends)
        if best == np.inf:
            assert "forbidden arcs" in found.errors[k] and np.isnan(found.costs[k]) and (found.orders[k] == -1).all()
        else:
            problem = Problem(costs[k], rules, round_trip=round_trip, **ends)
            assert problem.check(found.orders[k]) == found.costs[k] == pytest.approx(best, rel=1e-15, abs=1e-9)


@pytest.mark.parametrize("metric, axes", [(None, 2), (None, 3), ("manhattan", 3), ("great-circle", 2)])
def test_points_are_priced_as_a_single_problems_are_and_solved_as_well(metric, axes):
    points, pairs = np.random.default_rng(1).random((3, 21, axes), np.float32) * 50, [(k, k + 10) for k in range(1, 11)]
    given = {"before": pairs, "start": 0, "round_trip": True}
    found = solve_stack(points=points, metric=metric, **given, backend="cpu", iterations=300)
    for k in range(3):
        problem = Problem.from_points(points[k], metric=metric or "euclidean", **given)
        assert problem.check(found.orders[k]) == pytest.approx(found.costs[k], rel=1e-15)
        assert found.costs[k] < 1.01 * solve(problem, iterations=100, backend="cpu").cost


def test_a_round_trip_with_rules_and_no_start_gets_feasible_orders():
    costs, masks = random_stack(20, 9, 0.3)
    masks = masks.transpose(0, 2, 1)
    found = solve_stack(costs, before=masks, round_trip=True, **CPU)
    checked = [Problem(costs[k], np.argwhere(masks[k]), round_trip=True).check(found.orders[k]) for k in range(20)]
    assert checked == pytest.approx(found.costs) and (found.orders[:, 0] != 0).any()


def test_the_beam_gives_problems_with_dense_rules_their_first_order(monkeypatch):
    costs, masks = random_stack(30, 50, 0.2)
    with_beam = solve_stack(costs, before=masks, **CPU).costs.mean()
    monkeypatch.setattr(stacks, "MOST_COUNTED_WIDTH", 0)
    assert with_beam < 0.99 * solve_stack(costs, before=masks, **CPU).costs.mean()


def test_every_form_of_rules_means_the_same():
    costs, masks = random_stack(5, 12, 0.1)
    masks[2] = False
    lists = [np.argwhere(mask) for mask in masks]
    padded = np.stack([np.pad(pairs, ((0, 20 - len(pairs)), (0, 0)), constant_values=-1) for pairs in lists])
    each = solve_stack(costs, before=masks, **CPU)
    for form in (masks.astype(np.float32), masks.tolist(), lists, [pairs.tolist() for pairs in lists], padded):
        assert same(solve_stack(costs, before=form, **CPU), each)
    shared = solve_stack(costs, before=masks[[0] * 5], **CPU)
    for form in (masks[0], lists[0], lists[0].tolist(), [tuple(pair) for pair in lists[0]]):
        assert same(solve_stack(costs.tolist(), before=form, **CPU), shared)
    assert not same(shared, each)


@pytest.mark.parametrize(
    "limit", [{"iterations": 20}, {"max_solutions": 150, "ants": 3}, {"no_improvement": 5}], ids=str
)
def test_counted_limits_give_each_problem_its_own_order_however_the_stack_is_cut(limit, monkeypatch):
    costs, masks = random_stack(9, 40, 0.02)
    whole = solve_stack(costs, before=masks, threads=1, backend="cpu", **limit)
    assert not same(solve_stack(costs, before=masks, seed=1, backend="cpu", **limit), whole)
    assert whole.costs.mean() < 0.8 * solve_stack(costs, before=masks, backend="cpu", iterations=0).costs.mean()
    monkeypatch.setattr(stacks, "CPU_PIECE_BYTES", 1)
    assert same(solve_stack(costs, before=masks, threads=3, total_time=900, backend="cpu", **limit), whole)
    assert (solve_stack(costs[4:5], before=masks[4:5], backend="cpu", **limit).orders == whole.orders[4]).all()


def test_bad_problems_are_named_and_do_not_stop_the_rest():
    costs, masks = random_stack(8, 6, 0.1)
    good = solve_stack(costs, before=masks, start=0, **CPU)
    costs[1, 2, 3], costs[2, 4, 1], costs[5, :, 3], costs[7, 2, 2] = np.nan, -np.inf, np.inf, np.nan
    masks[3, 1, 2] = masks[3, 2, 1] = True
    masks[4], masks[4, 5, 0] = False, True
    found = solve_stack(costs, before=masks, start=0, **CPU)
    causes = {
        1: "from 2 to 3 (costs[2][3]) is NaN",
        2: "-inf",
        3: "cycle: 1 before 2",
        4: "0 is the start",
        5: "forbidden",
    }
    assert found.errors.keys() == causes.keys() and all(causes[k] in found.errors[k] for k in causes)
    assert np.isnan(found.costs[1:6]).all() and (found.orders[1:6] == -1).all()
    assert (found.orders[[0, 6, 7]] == good.orders[[0, 6, 7]]).all() and found.summary().startswith("3 solved, 5 with")


def test_bad_points_and_pairs_of_one_problem_are_named():
    points = np.random.default_rng(0).random((5, 4, 2))
    points[1, 2, 0] = np.inf
    found = solve_stack(points=points, before=[[(0, 1)], [], [(0, 4)], [(1, 2), (3,)], [(2, 2)]], **CPU)
    causes = {1: "number 3 of the points", 2: "rule 1, (0, 4)", 3: "rule 2", 4: "cycle"}
    assert found.errors.keys() == causes.keys() and all(causes[k] in found.errors[k] for k in causes)


@pytest.mark.parametrize(
    "given, message",
    [
        ({}, "either costs"),
        ({"costs": np.ones((3, 3))}, r"shape \(B, n, n\), .* but have \(3, 3\)"),
        ({"costs": [np.ones((3, 3)), np.ones((2, 2))]}, "use solve_many"),
        ({"costs": np.full((1, 3, 3), "a")}, "real numbers"),
        ({"points": np.ones((2, 5, 4))}, r"\(B, n, 2\) or \(B, n, 3\)"),
        ({"costs": np.ones((2, 4, 4)), "before": np.ones((3, 4, 4), bool)}, r"\(2, P, 2\), or a mask .* \(2, 4, 4\)"),
        ({"costs": np.ones((2, 4, 4)), "before": [(0, 4)]}, "not a pair of jobs from 0 to 3"),
        ({"costs": np.ones((2, 4, 4)), "before": [(0, 1), (1, 0)]}, "cycle"),
        ({"costs": np.ones((3, 2, 2)), "before": np.array([[0, 1], [0, 0]])}, "pairs or a mask"),
        ({"costs": np.ones((2, 4, 4)), "start": 4}, "start must be the number of a job"),
        ({"costs": np.ones((2, 4, 4)), "metric": "manhattan"}, "metric goes with points"),
        ({"costs": np.ones((2, 4, 4)), "total_time": -1}, "total_time must be a number from 0 up"),
    ],
)
def test_what_is_wrong_with_the_whole_stack_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        solve_stack(**given)


def test_an_empty_stack_has_empty_results():
    assert solve_stack(np.zeros((0, 5, 5)), backend="cpu").orders.shape == (0, 5)


class Tensor:
    """What is used of PyTorch's. It notes how many problems are asked for at once."""

    def __init__(self, values, reads):
        self._values, self._reads, self.shape, self.dtype = values, reads, values.shape, f"torch.{values.dtype}"

    def __getitem__(self, rows):
        return Tensor(self._values[rows], self._reads)

    def detach(self):
        return self

    def cpu(self):
        self._reads.append(len(self._values))
        return self

    def is_floating_point(self):
        return False

    def numpy(self):
        return self._values


def test_tensors_are_read_a_piece_at_a_time_and_left_as_they_were():
    (costs, masks), reads = random_stack(300, 30, 0.05), []
    kept = costs.copy()
    found = solve_stack(Tensor(costs, reads), before=Tensor(masks, reads), backend="cpu", iterations=1)
    assert same(found, solve_stack(costs, before=masks, backend="cpu", iterations=1))
    assert max(reads) < 100 and 600 <= sum(reads) < 610 and (costs == kept).all()


def test_time_is_shared_evenly_and_none_still_gives_orders(monkeypatch):
    costs, _ = random_stack(40, 20, 0)
    monkeypatch.setattr(stacks, "CPU_PIECE_BYTES", 1)
    assert not np.isnan(solve_stack(costs, total_time=0, backend="cpu").costs).any()
    assert solve_stack(costs, total_time=0.3, backend="cpu").seconds > 0.25
    limits = []

    def not_searching(search, block, backend, options):
        limits.append(options.time_limit)
        return search_piece(search, block, backend, replace(options, time_limit=0))

    monkeypatch.setattr(workers, "search_piece", not_searching)
    solve_stack(costs, total_time=4000, threads=1, backend="cpu")
    assert limits == pytest.approx([4000 / left for left in range(40, 0, -1)], rel=0.02)  # None of it is used up.


def test_a_stop_returns_what_has_been_found(monkeypatch):
    stop, hand_in = threading.Event(), pieces.Piece.hand_in
    monkeypatch.setattr(pieces.Piece, "hand_in", lambda *arguments: stop.set() or hand_in(*arguments))
    found = solve_stack(random_stack(400, 30, 0)[0], stop=stop, threads=1, **CPU)
    solved = ~np.isnan(found.costs)
    assert found.stop_reason == "interrupted" and solved[0] and not solved[-1] and not found.errors
    assert ((found.orders >= 0).all(axis=1) == solved).all() and "not reached" in found.summary()


@pytest.mark.parametrize("fault", ["loop", "range", "rule"])
def test_an_order_that_is_not_feasible_is_never_returned(fault, monkeypatch):
    def spoiled(*arguments):
        found = search_piece(*arguments)
        found[0, ::2] = {"loop": [1, 2, 1, 0], "range": [1, 99, 3, 0], "rule": [2, 3, 1, -1]}[fault]
        return found

    monkeypatch.setattr(workers, "search_piece", spoiled)
    with pytest.raises(SolveError, match="not a feasible order"):
        solve_stack(np.ones((1, 4, 4)), before=[(1, 2)], start=0, end=3, **CPU)


def test_large_problems_are_solved_one_by_one():
    points = np.random.default_rng(0).random((3, THRESHOLDS.stacked_up_to + 1, 2))
    points[1, 0] = np.nan
    found = solve_stack(points=points, before=[(5, 2)], backend="cpu", iterations=2)
    assert list(found.errors) == [1]
    assert Problem.from_points(points[2], before=[(5, 2)]).check(found.orders[2]) == found.costs[2]


def test_a_tensor_may_be_an_order():
    problem, order = Problem(np.arange(9).reshape(3, 3)), Tensor(np.array([0, 1, 2]), [])
    assert problem.check(order) == solve(problem, initial=order, time_limit=0).cost == 6


def test_big_endian_arrays_are_read():
    costs, pairs = random_stack(3, 9, 0)[0], np.array([(4, 1)])
    assert same(
        solve_stack(costs.astype(">f8"), before=pairs.astype(">i4"), **CPU), solve_stack(costs, before=pairs, **CPU)
    )
