"""Time windows and loads, against brute force and a plain simulation."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from helpers import obeys, outcome, plain_cost, random_rules
from hypothesis import given, settings
from hypothesis import strategies as st

from hassop_gpu import InputError, Problem, SolveError, solve, solve_many
from hassop_gpu.generate import generate
from hassop_gpu.model.problem import labels_of

TENTH = Fraction(1, 10)


def is_on_time(order, times, windows, due, durations, loads, capacity, round_trip):
    """Return whether an order keeps all windows, due dates and the capacity, in exact arithmetic."""
    time = windows[order[0]][0] or 0
    load = 0
    for position, job in enumerate([*order, order[0]] if round_trip else order):
        opens, closes = windows[job]
        if position > 0:
            previous = order[position - 1]
            time += durations[previous] + times[previous][job]
            if opens is not None:
                time = max(time, opens)
        finish = time
        if position < len(order):  # The return of a round trip does not do the first job again.
            load += loads[job]
            finish += durations[job]
        is_late = (closes is not None and time > closes) or (due[job] is not None and finish > due[job])
        if is_late or not 0 <= load <= capacity:
            return False
    return True


def floats(values):
    """Return nested lists of fractions as floats. None stays None."""
    if isinstance(values, list | tuple):
        return [floats(value) for value in values]
    return None if values is None else float(values)


def random_window(random, start):
    """Return a window near a start time, either side of which may be open."""
    opens = None
    closes = None
    if random.random() >= 0.3:
        opens = start - TENTH * int(random.integers(2)) * int(random.integers(9))
    if random.random() >= 0.3:
        closes = start + TENTH * int(random.choice([0, 0, -1, 4, 12, 40]))
    return opens, closes


def random_case(seed):
    """Return the costs, the times and loads, and the other arguments of a small problem.

    Times are in tenths, which floats cannot hold. A hidden order meets many of the windows exactly.
    """
    random = np.random.default_rng(seed)

    def chance(probability):
        return bool(random.random() < probability)

    n = int(random.integers(1, 8))
    arc_draws = random.random((n, n))
    forbidden_share = 0.1 if chance(0.3) else 0
    costs = np.where(arc_draws < forbidden_share, np.inf, random.integers(0, 30, (n, n))).tolist()
    times = [[TENTH * int(random.integers(1, 9)) for _ in range(n)] for _ in range(n)]
    for job in range(n):
        times[job][job] = 0
    durations = [TENTH * int(random.integers(3)) for _ in range(n)]
    hidden = random.permutation(n).tolist()
    legs = (durations[a] + times[a][b] for a, b in itertools.pairwise(hidden))
    starts = dict(zip(hidden, itertools.accumulate(legs, initial=TENTH), strict=True))
    windows = [random_window(random, starts[job]) for job in range(n)]
    due = [starts[job] + 1 if chance(0.2) else None for job in range(n)]
    loads = [TENTH * int(random.integers(-2, 5)) for _ in range(n)] if chance(0.4) else [0] * n
    capacity = max(sum(loads), 0) + TENTH * int(random.integers(3))
    others = {
        "before": random_rules(random, n, 0.07),
        "directly_before": [hidden[-2:]] if n > 1 and chance(0.3) else [],
        "start": hidden[0] if chance(0.5) else None,
        "end": hidden[-1] if n > 1 and chance(0.2) else None,
        "round_trip": chance(0.4),
        "families": random.integers(0, 2, n).tolist(),
        "together": chance(0.2),
    }
    return costs, (times, windows, due, durations, loads, capacity), others


def brute_force_cost(costs, timing, before, directly_before, start, end, round_trip, families, together):
    """Return the optimal cost by trying every order. It is infinite if none is feasible."""
    found = [
        plain_cost(costs, order, round_trip) if len(order) > 1 else 0
        for order in itertools.permutations(range(len(costs)))
        if start in (None, order[0]) and end in (None, order[-1]) and obeys(order, before)
        if all(order.index(b) == order.index(a) + 1 for a, b in directly_before)
        if not together or len(list(itertools.groupby(families[job] for job in order))) == len(set(families))
        if is_on_time(order, *timing, round_trip)
    ]
    return min(found, default=math.inf)


@settings(max_examples=400)
@given(seed=st.integers(0, 10**6), beam=st.booleans())
def test_all_features_together_against_brute_force(seed, beam):
    """Without the beam, no exact method runs, so the ants must find the optimum. They try only one start."""
    costs, timing, others = random_case(seed)
    best = brute_force_cost(costs, timing, **others)
    names = ("travel_times", "windows", "due", "durations", "loads", "capacity")
    uses_beam = beam or (others["round_trip"] and others["start"] is None)
    may_miss = others["together"] and not beam
    try:
        problem = Problem(costs, **dict(zip(names, floats(timing), strict=True)), **others)
        result = solve(problem, iterations=400 if uses_beam else 60, beam=uses_beam, backend="cpu", threads=1)
    except InputError:
        assert best == math.inf
    except SolveError as error:
        assert best == math.inf or may_miss
        assert error.result is None or not (error.result.feasible or error.result.optimal)
    else:
        assert is_on_time(result.order, *timing, others["round_trip"])
        assert result.lower_bound <= best
        assert result.cost == problem.check(result.order)
        assert result.cost == best or may_miss
        assert result.optimal or not beam


@settings(max_examples=300)
@given(seed=st.integers(0, 10**6), has_loads=st.booleans())
def test_a_chain_as_one_job_is_feasible_exactly_when_its_jobs_are(seed, has_loads):
    random = np.random.default_rng(seed)
    chains = [[0], [1, 2, 3], [4], [5]]
    earliest = np.cumsum(random.integers(0, 7, 6))
    given = {"windows": np.c_[earliest, earliest + random.integers(0, 12, 6)], "durations": random.integers(0, 2, 6)}
    if has_loads:
        given = {"loads": random.integers(-3, 4, 6), "capacity": 6, "initial_load": 3}
    try:
        problem = Problem(random.integers(1, 4, (6, 6)), directly_before=[(1, 2), (2, 3)], **given)
    except InputError:
        return
    apart = labels_of(problem).times.schedule
    joined = apart.with_chains_contracted(chains)
    for order in itertools.permutations(range(4)):
        jobs = np.concatenate([chains[k] for k in order])
        assert (joined.lateness(np.array(order), False) == 0) == (apart.lateness(jobs, False) == 0)


def test_the_load_begins_at_the_initial_one():
    costs = [[0, 1, 1], [1, 0, 1], [5, 9, 0]]
    result = solve(Problem(costs, loads=[1, 1, -2], capacity=3, initial_load=3), iterations=5, backend="cpu")
    assert (result.order, list(result.loads)) == ([2, 0, 1], [1, 2, 3])


def test_the_ants_bring_a_round_trip_back_in_time():
    """The arcs of the cheapest round trip are the slowest."""
    costs = 5 - 4 * np.roll(np.eye(20, dtype=int), 1, axis=1)
    windows = [(0, 20 + 8 * 3)] + [None] * 19
    problem = Problem(costs, travel_times=np.where(costs == 1, 4, 1), windows=windows, start=0, round_trip=True)
    assert solve(problem, iterations=100, backend="cpu").cost == 8 * 1 + 12 * 5


def test_threads_and_batches_give_one_result_from_which_a_run_can_start():
    problem = generate("courier", 101, 2)
    options = {"iterations": 300, "ants": 4, "backend": "cpu"}
    result = solve(problem, threads=1, **options)
    assert outcome(result) == outcome(solve(problem, threads=2, **options))
    assert outcome(result) == outcome(*solve_many([problem], **options))
    assert result.cost < problem.check(problem.names)
    assert min(result.loads) == 0
    assert solve(problem, iterations=0, initial=result.order, backend="cpu").cost == result.cost
    assert solve(problem, initial=result.order[:-2], **options).feasible


@pytest.mark.parametrize("n, verdict", [(4, "no order keeps"), (30, "no order was found that keeps")])
def test_the_least_late_order_comes_with_the_error_and_impossible_needs_a_proof(n, verdict):
    windows = [(0, 25)] * 4 + [None] * (n - 4)
    with pytest.raises(SolveError, match=f"^{verdict} .* [0-3] is 5 late \\(at 30, not by 25\\)$") as caught:
        solve(Problem(np.full((n, n), 10), windows=windows), iterations=200, backend="cpu")
    result = caught.value.result
    assert sorted(result.order[:4]) == [0, 1, 2, 3] and result.to_dict()["feasible"] is False
    assert "NOT FEASIBLE" in result.summary()


@pytest.mark.parametrize(
    "given, message",
    [
        ({"windows": {"b": (9, 5)}}, "'b' cannot start before 9, but must start by 5"),
        (
            {"windows": {"b": (5, 9)}, "due": {"b": 6}, "durations": 2},
            "'b' cannot start before 5 and takes 2, but is due at 6",
        ),
        ({"windows": {"c": (0, 19)}, "start": "a"}, "after the start at 'a', 'c' cannot start before 20"),
        (
            {"windows": {"a": (30, 40), "b": (0, 35)}, "before": [("a", "b")]},
            "with the rule 'a' before 'b', 'b' cannot",
        ),
        (
            {"windows": {"c": (0, 99)}, "directly_before": [("a", "c")]},
            "directly after 'a', 'c' cannot start before 100",
        ),
        ({"windows": {"a": (5, 6), "b": (5, 6)}}, "'a' and 'b' cannot both be on time"),
        (
            {"windows": {"a": (0, 39)}, "start": "a", "round_trip": True},
            "after 'c' the trip cannot be back at 'a' before 40",
        ),
        ({"loads": [1, 9, -9], "capacity": 5}, "the load of 'b', 9, is beyond the capacity of 5"),
        ({"loads": [1, -2, 0]}, "the load after all jobs is -1"),
        ({"capacity": 5}, "needs loads"),
        ({"windows": [(0, 1)] * 2}, "2 windows for 3 jobs"),
        ({"windows": [0, 1, 2]}, "the window of 'a' must be a pair"),
        ({"durations": [0, -1, 0]}, "the duration of 'b' is -1"),
        ({"durations": 1, "travel_times": -np.ones((3, 3))}, "from 'a' to 'b' is -1"),
        ({"loads": [1, 0, 0], "capacity": 2, "initial_load": 3}, "initial load of 3 is above the capacity of 2"),
        ({"loads": [1, "x", 0]}, "the load of 'b' must be a number, not 'x'"),
        ({"due": [None, -math.inf, None]}, "the due date of 'b' is -inf"),
        ({"due": [None, True, None]}, "the due date of 'b' is True, not a time"),
        ({"durations": pd.Series([1, 2, 3], ["c", "B", "a"])}, "durations: the labels .* lack 'b'"),
        ({"families": pd.Series([1, 2, 3, 4], [*"cbaa"]), "changeovers": 1}, "families: .* 4 for 3 jobs"),
        ({"durations": 1, "travel_times": pd.DataFrame(1, [*"cba"], [*"cbx"])}, "travel_times: its columns: .* 'a'"),
        ({"durations": 1, "ways": {"x": ["a", "b"]}}, "cannot be combined with ways"),
    ],
)
def test_plain_contradictions_are_refused_at_once(given, message):
    with pytest.raises(InputError, match=message):
        Problem([[0, 10, 100], [10, 0, 10], [100, 10, 0]], names=list("abc"), **given)


@pytest.mark.parametrize("given", [{"loads": [1, -1] * 20, "capacity": 2}, {"windows": [(0, 1e18)] * 40}])
def test_with_no_deadline_that_could_be_missed_the_ants_still_search(given):
    problem = Problem.from_points(np.random.default_rng(0).random((40, 2)), start=0, **given)
    result = solve(problem, iterations=200, backend="cpu")
    assert 0 < result.lower_bound < result.cost < problem.check(range(40)) / 2


@pytest.mark.parametrize("rows, columns", [("cab", "cab"), ("bca", "cab"), (None, "cab"), ("cab", None)])
def test_a_frame_of_travel_times_is_taken_by_its_labels(rows, columns):
    times = pd.DataFrame([[0, 1, 2], [3, 0, 4], [5, 6, 0]], [*"abc"], [*"abc"])
    values = times.loc[[*(rows or columns)], [*(columns or rows)]].to_numpy()
    frame = pd.DataFrame(values, rows and [*rows], columns and [*columns])
    problem = Problem(np.ones((3, 3)), [("a", "b"), ("b", "c")], [*"abc"], durations=0, travel_times=frame)
    assert solve(problem, backend="cpu").starts == [0, 1, 5]


def test_a_detour_that_is_quicker_than_the_direct_arc_is_no_contradiction():
    costs = [[0, 10, 100], [10, 0, 10], [100, 10, 0]]
    windows = [(0, 0), None, (0, 20)]
    problem = Problem(costs, [(0, 2)], start=0, windows=windows)
    assert solve(problem, backend="cpu").starts == [0, 10, 20]
    with pytest.raises(InputError, match="the paper's preset knows no time windows"):
        solve(problem, preset="paper")
