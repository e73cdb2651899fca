"""The ants of the searches with times divide a long order into sections, and merge their results."""

import itertools

import numpy as np
import pytest
from helpers import iterate, outcome, plant, search_of, tight_problem, tune

from hassop_gpu import Problem, SolveError, solve
from hassop_gpu._jit.views import view_of
from hassop_gpu.generate import generate
from hassop_gpu.kernels import sections
from hassop_gpu.kernels.independent_ants import AntCounter, counters_of
from hassop_gpu.kernels.lateness import layout as lateness
from hassop_gpu.kernels.lateness.layout import INFEASIBLE_SCORE, LatenessField
from hassop_gpu.kernels.lateness.schedule import penalty_of
from hassop_gpu.kernels.lateness.stand_ins import take_section
from hassop_gpu.kernels.time_windows.layout import NodeLimit, TimetableArray, timetable_array
from hassop_gpu.searches.time_windows.timetable import costs_and_times, node_limits

POINTS = 1000 * np.random.default_rng(0).random((1000, 2))


def parcels(n, **more):
    """Return pickups and deliveries between random points, in a van that holds five parcels."""
    pairs = np.arange(n).reshape(-1, 2).tolist()
    return Problem.from_points(POINTS[:n], before=pairs, loads=[1, -1] * (n // 2), capacity=5, **more)


@pytest.mark.parametrize("ants", [1, 2, 7, 100])
def test_the_sections_cover_the_order_and_each_has_its_own_ants(ants):
    block = view_of(search_of(parcels(400), ants).block.words)
    cuts = set()
    for epoch in range(24):
        sections.colony_counters(block)[AntCounter.EPOCH] = epoch
        indices = range(sections.section_count(block))
        found = [sections.section_at(block, index) for index in indices]
        assert (found[0].first, found[-1].last) == (0, 401)
        assert all(one.last == other.first for one, other in itertools.pairwise(found))
        assert all(2 < last - first < block[sections.SectionField.CAPACITY] for first, last in found)
        replicas = [range(*sections.replicas_of(block, index)) for index in indices]
        assert all(replicas)
        owners = [index for index in indices for _ in replicas[index]]
        assert owners == [sections.section_of_ant(block, number) for number in range(ants)]
        cuts |= {section.first for section in found}
    assert ants == 1 or len(cuts) > 8


@pytest.mark.parametrize(
    "problem", [generate("courier", 401, 1), parcels(400, due=[160_000] * 400)], ids=["narrow windows", "one deadline"]
)
def test_the_shared_order_keeps_its_timetable_and_knows_its_cost(problem):
    search = search_of(problem, 9)
    block = view_of(search.block.words)
    n = search.graph.n
    costs_so_far = []
    for progress in np.linspace(0, 1, 9):
        iterate(search, 8, threads=2, progress=progress)
        nodes = np.array(sections.shared_order(block, sections.SharedOrder.CURRENT)[:n])
        starts = np.array(timetable_array(block, TimetableArray.STARTS)[:n])
        loads = np.array(timetable_array(block, TimetableArray.LOADS)[:n])
        limits = node_limits(search.block)[nodes].T
        costs, times = costs_and_times(search.block.words, nodes[:-1], nodes[1:])
        assert (np.diff(starts) >= times).all()
        assert ((limits[NodeLimit.EARLIEST] <= starts) & (starts <= limits[NodeLimit.LATEST])).all()
        assert (loads == limits[NodeLimit.LOAD].cumsum()).all()
        assert (loads <= limits[NodeLimit.MAX_LOAD]).all()
        costs_so_far.append(costs.sum())
        assert sections.colony_counters(block)[AntCounter.BEST_SCORE] == min(costs_so_far)
    assert costs_so_far[-1] < costs_so_far[0]


LATENESS_PROBLEMS = {
    "runs": plant(520, 1),
    "waits and a round trip": plant(
        520, 2, windows={9 * k: (200 * k, None) for k in range(1, 50)}, round_trip=True, start=0
    ),
    "groups and a start": plant(520, 3, together=True, start=7),
    "rules and loads": parcels(520, due=np.linspace(0, 50_000, 520), lateness=0.1),
}


@pytest.mark.parametrize("problem", LATENESS_PROBLEMS.values(), ids=LATENESS_PROBLEMS)
def test_the_merged_sections_have_the_score_of_their_whole_order(problem):
    search = search_of(problem, 5)
    route = None
    scores = []
    for _ in range(3):
        better = iterate(search, 12, threads=2).route
        route = route if better is None else better
        scores.append(sections.colony_counters(view_of(search.block.words))[AntCounter.BEST_SCORE])
        whole = search_of(problem, 1)
        whole.begin(route)
        whole.block.words[LatenessField.SCANS] = 0
        iterate(whole, 1)
        assert counters_of(view_of(whole.block.words), 0)[AntCounter.BEST_SCORE] == scores[-1]
    assert scores[2] < scores[0] < INFEASIBLE_SCORE


def test_a_stand_in_prices_the_delay_of_all_later_jobs():
    search = search_of(LATENESS_PROBLEMS["waits and a round trip"], 3)
    iterate(search, 4)
    block = view_of(search.block.words)
    take_section(block, 0)
    ant = lateness.ant_in(block, 0, True)
    last = ant.n - 1
    jobs = sections.shared_order(block, sections.SharedOrder.CURRENT)[last : search.graph.n]
    arrivals = lateness.timetable_array(block, lateness.TimetableArray.ARRIVALS)[last : search.graph.n]
    finishes = lateness.timetable_array(block, lateness.TimetableArray.FINISHES)[last : search.graph.n]
    legs = [*np.subtract(arrivals[1:], finishes[:-1]).tolist(), 0]

    def simulated(time):
        total = 0
        for job, leg in zip(jobs, legs, strict=True):
            total += penalty_of(ant, job, time)[0]
            record = lateness.record_of(ant, job)
            time = max(time, record[lateness.JobRecord.EARLIEST]) + record[lateness.JobRecord.DURATION] + leg
        return total

    def priced(time):
        return penalty_of(ant, lateness.job_at(ant, last), time)[0]

    for delay in (-100, -10, 5, 30, 100):
        time = arrivals[0] + delay
        assert priced(time) - priced(arrivals[0]) == pytest.approx(simulated(time) - simulated(arrivals[0]), rel=0.05)


def test_sections_keep_hard_deadlines_that_bind():
    families = np.arange(600) // 10 % 10
    changeovers = np.random.default_rng(0).integers(10, 60, (10, 10)) * (1 - np.eye(10, dtype=int))
    ends = np.cumsum(np.append(0, changeovers[families[:-1], families[1:]]) + 5)
    problem = Problem(families=families, changeovers=changeovers, durations=5, due=ends + 200)
    search = search_of(problem, 4)
    block = view_of(search.block.words)
    latest = search.block[LatenessField.JOBS].reshape(-1, lateness.JobRecord.END)[:, lateness.JobRecord.LATEST]
    iterate(search, 1)
    first_score = sections.colony_counters(block)[AntCounter.BEST_SCORE]
    for _ in range(20):
        iterate(search, 4)
        nodes = sections.shared_order(block, sections.SharedOrder.CURRENT)[: search.graph.n]
        arrivals = lateness.timetable_array(block, lateness.TimetableArray.ARRIVALS)[: search.graph.n]
        assert (arrivals <= latest[nodes]).all()
    assert sections.colony_counters(block)[AntCounter.BEST_SCORE] < first_score


@pytest.mark.parametrize(
    "problem, initial",
    [
        (generate("courier", 801, 2), range(801)),
        (parcels(600), None),
        (plant(3000, 1), None),
    ],
    ids=["windows", "loads", "lateness"],
)
def test_more_ants_reach_a_lower_cost_in_as_many_iterations(problem, initial):
    one, many = (solve(problem, ants=ants, iterations=100, initial=initial, backend="cpu") for ants in (1, 12))
    assert many.cost < 0.995 * one.cost


@pytest.mark.parametrize("problem", [parcels(400), plant(520, 1)], ids=["loads", "lateness"])
def test_sections_give_the_same_order_on_any_number_of_threads(problem):
    options = {"ants": 6, "iterations": 200, "backend": "cpu"}
    assert outcome(solve(problem, threads=1, **options)) == outcome(solve(problem, threads=3, **options))


def test_sections_repair_a_late_order(monkeypatch):
    tune(monkeypatch, least_late_share=0, most_deadline_states=0)
    problem = tight_problem(320, 4)
    with pytest.raises(SolveError, match="late"):
        solve(problem, ants=4, iterations=1, backend="cpu")
    assert solve(problem, ants=4, iterations=4000, backend="cpu", threads=1).cost < np.inf
