"""Lateness at a price, working hours and replanning, against brute force and a plain simulation."""

import itertools
import math
import tracemalloc

import numpy as np
import pytest
from helpers import AS_GIVEN, obeys, outcome, plain_cost, plant, random_rules, run_of, tune
from hypothesis import given, settings
from hypothesis import strategies as st

from hassop_gpu import InputError, Problem, SolveError, solve, solve_many
from hassop_gpu.model import replanning
from hassop_gpu.model.problem import presolve_of
from hassop_gpu.model.schedule import arrivals_of
from hassop_gpu.prepare import legs


class WorkingClock:
    """Working time that passes minute by minute."""

    def __init__(self, periods):
        self.minutes = [minute for start, stop in periods or [(0, 400)] for minute in range(start, stop)]

    def worked_by(self, time):
        return sum(minute < time for minute in self.minutes)


def random_case(seed):
    """Return the arguments of a small problem with a random mix of all features."""
    random = np.random.default_rng(seed)
    n = int(random.integers(1, 7))

    def chance(probability):
        return bool(random.random() < probability)

    def some(low, high, share=1.0):
        return [int(random.integers(low, high)) if chance(share) else None for _ in range(n)]

    def price(whole):
        if chance(0.1):
            return math.inf
        return whole / 2 if chance(0.2) else float(whole)

    case = {"costs": random.integers(0, 9, (n, n)).tolist(), "durations": some(1, 8), "due": some(0, 60, 0.8)}
    opens_and_lengths = zip(some(0, 30, 0.3), some(1, 30, 0.3), strict=True)
    case["windows"] = [(opens, length and (opens or 0) + length) for opens, length in opens_and_lengths]
    case["lateness"] = [price(whole) for whole in some(0, 5)]
    case["before"] = random_rules(random, n, 0.1)
    case["round_trip"] = n > 1 and chance(0.3)
    case["begin"] = some(0, 9)[0]
    case["start"] = 0 if chance(0.4) else None
    case["directly_before"] = [(n - 1, n - 2)] if n > 2 and chance(0.2) else []
    if chance(0.5):
        case |= {"families": [0, *some(0, 2)[1:]], "changeovers": int(random.integers(1, 6)), "together": chance(0.2)}
        case |= {"initial_family": 0} if chance(0.5) and not case["round_trip"] else {}
    if chance(0.3):
        loads = some(-1, 3)
        case |= {"loads": loads, "capacity": max(sum(loads), 0) + 3, "initial_load": 1}
    if chance(0.3):
        case["travel_times"] = random.integers(0, 9, (n, n)).tolist()
    if chance(0.4):
        case["working_hours"] = [(2, 15), (20, 31), (50, 400)]
    return case


def is_allowed(case, order):
    """Return whether an order keeps every constraint that does not involve time."""
    families = case.get("families", [0] * len(order))
    changes = case.get("loads", [0] * len(order))
    loads = np.cumsum([1, *(changes[job] for job in order)])
    runs = len(list(itertools.groupby(families[job] for job in order)))
    return (
        case["start"] in (None, order[0])
        and obeys(order, case["before"])
        and all(order.index(b) == order.index(a) + 1 for a, b in case["directly_before"])
        and 0 <= loads.min() <= loads.max() <= case.get("capacity", 9)
        and (not case.get("together") or runs == len(set(families)))
    )


def simulated_cost(case, order):
    """Return an order's cost by a plain simulation. It is infinite if the order is not feasible."""
    if not is_allowed(case, order):
        return math.inf
    families = case.get("families", [0] * len(order))
    clock = WorkingClock(case.get("working_hours"))
    costs = np.array(case["costs"]) + case.get("changeovers", 0) * np.not_equal.outer(families, families)
    times = case.get("travel_times", costs)
    first_changeover = case["changeovers"] if "initial_family" in case and families[order[0]] != 0 else 0
    time = clock.worked_by(case["begin"]) + first_changeover
    late_by = {}
    for position, job in enumerate([*order, order[0]] if case["round_trip"] else order):
        if position > 0:
            previous = order[position - 1]
            time += case["durations"][previous] + times[previous][job]
        opens, closes = case["windows"][job]
        is_return = position == len(order)
        time = max(time, clock.worked_by(opens or 0))
        finish = time if is_return else time + case["durations"][job]
        deadlines = [(time, closes), (finish, case["due"][job])]
        late_by[job] = max([0, *(moment - clock.worked_by(limit) for moment, limit in deadlines if limit is not None)])
        if case["lateness"][job] == math.inf and closes is not None and not is_return and clock.minutes[time] > closes:
            return math.inf
    penalties = sum(case["lateness"][job] * amount for job, amount in late_by.items() if amount)
    return first_changeover + penalties + plain_cost(costs.tolist(), order, case["round_trip"])


@settings(max_examples=400)
@given(seed=st.integers(0, 10**6), beam=st.booleans())
def test_all_features_together_against_brute_force(seed, beam):
    """Without the beam, no exact method runs, so the ants must find the optimum."""
    case = random_case(seed)
    best = min(simulated_cost(case, order) for order in itertools.permutations(range(len(case["due"]))))
    beam |= case["round_trip"] and case["start"] is None
    try:
        problem = Problem(**case, assume=AS_GIVEN)
        result = solve(problem, iterations=300, beam=beam, backend="cpu", threads=1)
    except (InputError, SolveError):
        assert best == math.inf
    else:
        assert result.lower_bound <= best == result.cost
        assert result.cost == simulated_cost(case, result.order) == problem.check(result.order)
        assert result.optimal or not beam
        assert result.arc_cost + result.lateness_cost == result.cost
        assert result.late_jobs == np.count_nonzero(result.late_by)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("families", [2, 11])
def test_the_ants_alone_reach_what_dynamic_programming_proves(seed, families):
    problem = plant(11, seed, families)
    proved = solve(problem, iterations=5000, backend="cpu")
    assert proved.optimal and solve(problem, iterations=300, beam=False, backend="cpu").cost == proved.cost


def test_threads_and_batches_give_one_result_that_beats_the_order_of_the_due_dates():
    problem = plant(150, 1)
    options = {"iterations": 60, "ants": 4, "backend": "cpu"}
    result = solve(problem, threads=1, **options)
    assert outcome(result) == outcome(solve(problem, threads=2, **options))
    assert outcome(result) == outcome(*solve_many([problem], **options))
    assert result.cost < problem.check(np.argsort(problem.due).tolist()) / 3


def test_legs_from_points_serve_as_well_as_a_matrix(monkeypatch):
    random = np.random.default_rng(1)
    problem = Problem.from_points(100 * random.random((60, 2)), due=900 * random.random(60), lateness=0.5, start=0)
    with_matrix = solve(problem, iterations=400, backend="cpu").cost
    tune(monkeypatch, timed_matrix_up_to=0)
    assert solve(problem, iterations=400, backend="cpu").cost == pytest.approx(with_matrix, rel=0.03)


def test_the_least_late_order_is_least_by_what_it_reports():
    random = np.random.default_rng(3)
    given = {"durations": random.integers(5, 60, 40), "due": random.integers(70, 600, 40), "begin": 0}
    with pytest.raises(SolveError, match="--lateness") as caught:
        solve(Problem(**given), iterations=4000, backend="cpu")
    assert sum(caught.value.result.late_by) == solve(Problem(**given, lateness=1), iterations=2000).cost


def test_work_pauses_over_a_weekend_and_only_working_time_is_late():
    problem = Problem(
        names=["a", "b", "c"],
        durations=[120, 60, 30],
        due=["2026-03-06 21:00", "2026-03-06 21:30", None],
        lateness=2,
        before=[("a", "b"), ("b", "c")],
        begin="2026-03-06 20:00",
        working_hours="Mon-Fri 06:00-22:00",
    )
    result = solve(problem, backend="cpu")
    assert result.starts == ["2026-03-06 20:00", "2026-03-09 06:00", "2026-03-09 07:00"]
    assert result.finishes[0] == "2026-03-06 22:00" and (result.late_by, result.cost) == ([60, 90, 0], 300)
    assert (problem.working_hours, problem.lateness, problem.due[2]) == ("Mon-Fri 06:00-22:00", [2, 2, 2], None)


def test_an_outdated_plan_is_completed_and_its_beginning_frozen(caplog):
    problem = plant(30, 2)
    yesterday = [29, "gone", 3, 17, *range(4, 12)]
    result = solve(problem, initial=yesterday, freeze=3, iterations=100, backend="cpu")
    assert "'gone'" in caplog.text and "'gone'" in result.to_dict()["warnings"][0]
    assert result.order[:3] == [29, 3, 17]
    assert solve(problem, iterations=100, backend="cpu").cost < result.cost == problem.check(result.order)


def test_the_end_cannot_be_frozen_before_other_jobs():
    problem = Problem.from_points([(0, 0), (1, 0), (5, 0)], names=["home", "new", "newer"], end="home")
    with pytest.raises(InputError, match="the end, 'home', would come before other jobs"):
        solve(problem, initial=["gone", "went", "home"], freeze=1)
    assert solve(problem, initial=["new", "newer", "home"], freeze=3, backend="cpu").order == ["new", "newer", "home"]


def test_the_final_check_uses_the_users_problem_and_not_the_one_that_is_searched(monkeypatch):
    problem = Problem.from_points([(0, 0), (1, 0), (5, 0)], end=1)
    monkeypatch.setattr(replanning, "presolve_frozen", lambda _, jobs: presolve_of(Problem(problem.costs, start=0)))
    with pytest.raises(InputError, match="must end with 1"):
        solve(problem, initial=[0], freeze=1, backend="cpu")


def test_a_misspelt_job_is_not_dropped_from_the_frozen_ones():
    problem = Problem.from_points([(0, 0), (1, 0), (5, 0)], names=["Mill", "dock", "pier"])
    with pytest.raises(InputError, match="'mill' where the problem has 'Mill'"):
        solve(problem, initial=["mill", "pier"], freeze=1)


@pytest.mark.parametrize(
    "huge, large",
    [
        ({"lateness": 1e9}, {"lateness": 1000}),
        ({"lateness": 1e15}, {"lateness": 1000}),
        ({"durations": 1e10, "due": 2e10}, {"durations": 1e5, "due": 2e5}),
        ({"windows": (1e10, None), "due": None}, {"windows": (1e5, None), "due": None}),
    ],
    ids=str,
)
def test_one_huge_value_leaves_the_rest_of_the_plan_as_good(huge, large):
    book = plant(80, 1)

    def with_one(values):
        given = {key: list(getattr(book, key) or [None] * 80) for key in ("durations", "due", "lateness", "windows")}
        for key, value in values.items():
            given[key][40] = value
        return plant(80, 1, **given)

    found, reference = (solve(with_one(each), iterations=1500, ants=2, backend="cpu") for each in (huge, large))
    assert found.cost < 1.02 * with_one(huge).check(reference.order)


@pytest.mark.parametrize("seed", range(12))
def test_the_narrow_table_for_many_families_has_the_legs_of_the_square_one(monkeypatch, seed):
    random = np.random.default_rng(seed)
    given = {"families": random.integers(0, 12, 40), "changeovers": 9, "durations": 5, "together": seed % 4 == 1}
    given |= {"due": random.integers(100, 900, 40), "lateness": 1, "windows": {3: (-20, None), 4: (30, None)}}
    given |= [{}, {"start": 0}, {"start": 0, "round_trip": True}, {"initial_family": 2}][seed // 3]
    given |= {"directly_before": [(1, 2)]} if seed % 4 == 2 else {}
    problem = Problem.from_points(100 * random.random((40, 2)), **given)
    found = []
    for few in (1000, 2):
        monkeypatch.setattr(legs, "FEW_FAMILIES", few)
        tune(monkeypatch, timed_matrix_up_to=0)
        run = run_of(problem, 1)
        instance = run.context.instance
        graph = run.subproblem.search.graph
        table = legs.LegTable(instance, graph, arrivals_of(instance.schedule), has_points=True)
        cells = (table.offsets[:-1, None] + table.columns[1:])[~np.eye(graph.n - 1, k=-1, dtype=bool)]
        found.append([part(slice(None)).ravel()[cells] for part in (table.costs, table.times, table.changes_group)])
    assert table.shape[0] == 2 and np.array_equal(*found)


def test_a_family_for_each_job_needs_no_table_of_all_pairs():
    n = 10_000
    problem = Problem(families=np.arange(n), changeovers=30, due=np.arange(n), lateness=1, initial_family=7)
    tracemalloc.start()
    result = solve(problem, iterations=1, ants=1, backend="cpu")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.changes >= n - 1 and peak < 2 * n * n


@pytest.mark.parametrize("changeovers", [500, 500 * (1 - np.eye(3))], ids=["one cost", "a table"])
@pytest.mark.parametrize("n", [600, 6000])
def test_many_points_begin_with_their_initial_family_and_need_no_start(n, changeovers):
    points = np.random.default_rng(0).random((n, 2))
    families = np.arange(n) % 3
    problem = Problem.from_points(points, families=families, changeovers=changeovers, initial_family=1)
    result = solve(problem, iterations=300, backend="cpu")
    assert families[result.order[0]] == 1 and result.changes == 2
    assert result.lower_bound <= result.cost == problem.check(result.order) < result.history[0].cost


@pytest.mark.parametrize(
    "given, message",
    [
        ({"lateness": -1}, "price of lateness.* -1"),
        ({"lateness": [1, "x", 1]}, "price of lateness of 1 .*'x'"),
        ({"lateness": 1, "due": None}, "needs due dates or windows"),
        ({"lateness": 1, "working_hours": [(0, 20)]}, "working hours"),
        ({"working_hours": [(9, 3)]}, "is not after its start"),
        ({"working_hours": "Mon-Fri 06:00-22:00"}, "needs dates or times of day"),
        ({"working_hours": "whenever"}, "not a pattern such as"),
        ({"initial_family": "red"}, "famil"),
        ({"due": [5, 50, 50]}, "--lateness"),
    ],
)
def test_bad_input_is_named(given, message):
    with pytest.raises(InputError, match=message):
        Problem(**{"durations": [10, 10, 10], "due": [50, 50, 50], "begin": 0, **given})
