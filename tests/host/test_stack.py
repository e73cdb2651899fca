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

COUNTED_ON_CPU = {"backend": "cpu", "iterations": 30}
ENDS = [{}, {"start": 0}, {"end": -1}, {"start": 0, "end": -1}]


def are_equal(one, other):
    """Return whether two stacks' results have the same orders and costs."""
    return (one.orders == other.orders).all() and np.array_equal(one.costs, other.costs, equal_nan=True)


def assert_errors(result, causes):
    """Assert that exactly the problems in `causes` have failed, and that each message has the given text."""
    assert result.errors.keys() == causes.keys()
    for number, cause in causes.items():
        assert cause in result.errors[number]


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
    # A round trip with rules and no fixed end has a test of its own below.
    density = 0 if round_trip and not ends else 0.2
    costs, masks = random_stack(4, n, density, seed)
    is_forbidden = np.random.default_rng(seed).random(costs.shape) < forbidden
    costs = np.where(is_forbidden, np.inf, costs + shift)
    if symmetric:
        costs = np.minimum(costs, costs.transpose(0, 2, 1))
    result = solve_stack(costs, before=masks, round_trip=round_trip, **ends, backend="cpu", iterations=100)
    for k in range(4):
        rules = np.argwhere(masks[k]).tolist()
        optimum = brute_force(costs[k].tolist(), rules, round_trip=round_trip, **ends)
        if optimum == np.inf:
            assert "forbidden arcs" in result.errors[k]
            assert np.isnan(result.costs[k])
            assert (result.orders[k] == -1).all()
        else:
            problem = Problem(costs[k], rules, round_trip=round_trip, **ends)
            assert problem.check(result.orders[k]) == result.costs[k] == pytest.approx(optimum, rel=1e-15, abs=1e-9)


@pytest.mark.parametrize("metric, axes", [(None, 2), (None, 3), ("manhattan", 3), ("great-circle", 2)])
def test_points_are_priced_as_a_single_problems_are_and_solved_as_well(metric, axes):
    points = np.random.default_rng(1).random((3, 21, axes), np.float32) * 50
    pairs = [(k, k + 10) for k in range(1, 11)]
    constraints = {"before": pairs, "start": 0, "round_trip": True}
    result = solve_stack(points=points, metric=metric, **constraints, backend="cpu", iterations=300)
    for k in range(3):
        problem = Problem.from_points(points[k], metric=metric or "euclidean", **constraints)
        assert problem.check(result.orders[k]) == pytest.approx(result.costs[k], rel=1e-15)
        assert result.costs[k] < 1.01 * solve(problem, iterations=100, backend="cpu").cost


def test_a_round_trip_with_rules_and_no_start_gets_feasible_orders():
    costs, masks = random_stack(20, 9, 0.3)
    masks = masks.transpose(0, 2, 1)
    result = solve_stack(costs, before=masks, round_trip=True, **COUNTED_ON_CPU)
    checked = [Problem(costs[k], np.argwhere(masks[k]), round_trip=True).check(result.orders[k]) for k in range(20)]
    assert checked == pytest.approx(result.costs)
    assert (result.orders[:, 0] != 0).any()


def test_the_beam_gives_problems_with_dense_rules_their_first_order(monkeypatch):
    costs, masks = random_stack(30, 50, 0.2)
    with_beam = solve_stack(costs, before=masks, **COUNTED_ON_CPU).costs.mean()
    monkeypatch.setattr(stacks, "MOST_COUNTED_WIDTH", 0)
    assert with_beam < 0.99 * solve_stack(costs, before=masks, **COUNTED_ON_CPU).costs.mean()


def test_every_form_of_rules_means_the_same():
    costs, masks = random_stack(5, 12, 0.1)
    masks[2] = False
    lists = [np.argwhere(mask) for mask in masks]
    padded = np.stack([np.pad(pairs, ((0, 20 - len(pairs)), (0, 0)), constant_values=-1) for pairs in lists])
    with_separate_rules = solve_stack(costs, before=masks, **COUNTED_ON_CPU)
    for form in (masks.astype(np.float32), masks.tolist(), lists, [pairs.tolist() for pairs in lists], padded):
        assert are_equal(solve_stack(costs, before=form, **COUNTED_ON_CPU), with_separate_rules)
    with_shared_rules = solve_stack(costs, before=masks[[0] * 5], **COUNTED_ON_CPU)
    for form in (masks[0], lists[0], lists[0].tolist(), [tuple(pair) for pair in lists[0]]):
        assert are_equal(solve_stack(costs.tolist(), before=form, **COUNTED_ON_CPU), with_shared_rules)
    assert not are_equal(with_shared_rules, with_separate_rules)


@pytest.mark.parametrize(
    "limit", [{"iterations": 20}, {"max_solutions": 150, "ants": 3}, {"no_improvement": 5}], ids=str
)
def test_counted_limits_give_each_problem_its_own_order_however_the_stack_is_cut(limit, monkeypatch):
    costs, masks = random_stack(9, 40, 0.02)
    whole = solve_stack(costs, before=masks, threads=1, backend="cpu", **limit)
    assert not are_equal(solve_stack(costs, before=masks, seed=1, backend="cpu", **limit), whole)
    assert whole.costs.mean() < 0.8 * solve_stack(costs, before=masks, backend="cpu", iterations=0).costs.mean()
    monkeypatch.setattr(stacks, "CPU_PIECE_BYTES", 1)
    assert are_equal(solve_stack(costs, before=masks, threads=3, total_time=900, backend="cpu", **limit), whole)
    assert (solve_stack(costs[4:5], before=masks[4:5], backend="cpu", **limit).orders == whole.orders[4]).all()


def test_bad_problems_are_named_and_do_not_stop_the_rest():
    costs, masks = random_stack(8, 6, 0.1)
    good = solve_stack(costs, before=masks, start=0, **COUNTED_ON_CPU)
    costs[1, 2, 3] = np.nan
    costs[2, 4, 1] = -np.inf
    masks[3, 1, 2] = True  # This rule and the next form a cycle.
    masks[3, 2, 1] = True
    masks[4] = False
    masks[4, 5, 0] = True  # This puts a job before the start.
    costs[5, :, 3] = np.inf  # No arc leads to job 3.
    costs[7, 2, 2] = np.nan  # This does no harm, since the diagonal is not used.
    result = solve_stack(costs, before=masks, start=0, **COUNTED_ON_CPU)
    causes = {
        1: "from 2 to 3 (costs[2][3]) is NaN",
        2: "-inf",
        3: "cycle: 1 before 2",
        4: "0 is the start",
        5: "forbidden",
    }
    assert_errors(result, causes)
    assert np.isnan(result.costs[1:6]).all()
    assert (result.orders[1:6] == -1).all()
    assert (result.orders[[0, 6, 7]] == good.orders[[0, 6, 7]]).all()
    assert result.summary().startswith("3 solved, 5 with")


def test_bad_points_and_pairs_of_one_problem_are_named():
    points = np.random.default_rng(0).random((5, 4, 2))
    points[1, 2, 0] = np.inf
    result = solve_stack(points=points, before=[[(0, 1)], [], [(0, 4)], [(1, 2), (3,)], [(2, 2)]], **COUNTED_ON_CPU)
    causes = {1: "number 3 of the points", 2: "rule 1, (0, 4)", 3: "rule 2", 4: "cycle"}
    assert_errors(result, causes)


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
    """The part of a PyTorch tensor that the package uses. It appends the length of each copy to `reads`."""

    def __init__(self, values, reads):
        self._values = values
        self._reads = reads
        self.shape = values.shape
        self.dtype = f"torch.{values.dtype}"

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
    costs, masks = random_stack(300, 30, 0.05)
    reads = []
    original_costs = costs.copy()
    result = solve_stack(Tensor(costs, reads), before=Tensor(masks, reads), backend="cpu", iterations=1)
    assert are_equal(result, solve_stack(costs, before=masks, backend="cpu", iterations=1))
    assert max(reads) < 100
    assert 600 <= sum(reads) < 610
    assert (costs == original_costs).all()


def test_time_is_shared_evenly_and_a_limit_of_zero_still_gives_orders(monkeypatch):
    costs, _ = random_stack(40, 20, 0)
    monkeypatch.setattr(stacks, "CPU_PIECE_BYTES", 1)
    assert not np.isnan(solve_stack(costs, total_time=0, backend="cpu").costs).any()
    assert solve_stack(costs, total_time=0.3, backend="cpu").seconds > 0.25
    limits = []

    def record_time_limit(search, block, backend, options):
        limits.append(options.time_limit)
        return search_piece(search, block, backend, replace(options, time_limit=0))

    monkeypatch.setattr(workers, "search_piece", record_time_limit)
    solve_stack(costs, total_time=4000, threads=1, backend="cpu")
    assert limits == pytest.approx([4000 / left for left in range(40, 0, -1)], rel=0.02)  # None of it is used up.


def test_a_stop_returns_what_has_been_found(monkeypatch):
    stop = threading.Event()
    hand_in = pieces.Piece.hand_in

    def stop_and_hand_in(*arguments):
        stop.set()
        return hand_in(*arguments)

    monkeypatch.setattr(pieces.Piece, "hand_in", stop_and_hand_in)
    costs, _ = random_stack(400, 30, 0)
    result = solve_stack(costs, stop=stop, threads=1, **COUNTED_ON_CPU)
    is_solved = ~np.isnan(result.costs)
    assert result.stop_reason == "interrupted"
    assert is_solved[0]
    assert not is_solved[-1]
    assert not result.errors
    assert ((result.orders >= 0).all(axis=1) == is_solved).all()
    assert "not reached" in result.summary()


@pytest.mark.parametrize("successors", [[1, 2, 1, 0], [1, 99, 3, 0], [2, 3, 1, -1]], ids=["loop", "range", "rule"])
def test_an_order_that_is_not_feasible_is_never_returned(successors, monkeypatch):
    def search_and_corrupt(*arguments):
        successors_and_modes = search_piece(*arguments)
        successors_and_modes[0, ::2] = successors
        return successors_and_modes

    monkeypatch.setattr(workers, "search_piece", search_and_corrupt)
    with pytest.raises(SolveError, match="not a feasible order"):
        solve_stack(np.ones((1, 4, 4)), before=[(1, 2)], start=0, end=3, **COUNTED_ON_CPU)


def test_large_problems_are_solved_one_by_one():
    points = np.random.default_rng(0).random((3, THRESHOLDS.stacked_up_to + 1, 2))
    points[1, 0] = np.nan
    result = solve_stack(points=points, before=[(5, 2)], backend="cpu", iterations=2)
    assert list(result.errors) == [1]
    assert Problem.from_points(points[2], before=[(5, 2)]).check(result.orders[2]) == result.costs[2]


def test_a_tensor_may_be_an_order():
    problem = Problem(np.arange(9).reshape(3, 3))
    order = Tensor(np.array([0, 1, 2]), [])
    assert problem.check(order) == solve(problem, initial=order, time_limit=0).cost == 6


def test_big_endian_arrays_are_read():
    costs, _ = random_stack(3, 9, 0)
    pairs = np.array([(4, 1)])
    big_endian = solve_stack(costs.astype(">f8"), before=pairs.astype(">i4"), **COUNTED_ON_CPU)
    assert are_equal(big_endian, solve_stack(costs, before=pairs, **COUNTED_ON_CPU))
