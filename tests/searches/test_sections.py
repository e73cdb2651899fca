"""The ants of the searches with times divide a long order into sections, and merge their results."""

import itertools

import numpy as np
import pytest
from helpers import iterate, outcome, search_of, tight_problem, tune

from hassop_gpu import Problem, SolveError, solve
from hassop_gpu._jit.views import view_of
from hassop_gpu.generate import generate
from hassop_gpu.kernels import sections
from hassop_gpu.kernels.independent_ants import AntCounter
from hassop_gpu.kernels.time_windows.layout import NodeLimit, TimetableArray, WindowsField, timetable_array
from hassop_gpu.searches.time_windows.timetable import costs_and_times, node_limits


def parcels(n, **more):
    """Return pickups and deliveries between random points, in a van that holds five parcels."""
    points = 1000 * np.random.default_rng(n).random((n, 2))
    pairs = np.arange(n).reshape(-1, 2).tolist()
    return Problem.from_points(points, before=pairs, loads=[1, -1] * (n // 2), capacity=5, **more)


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
        assert all(2 < last - first < block[WindowsField.CAPACITY] for first, last in found)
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


@pytest.mark.parametrize("problem", [generate("courier", 801, 2), parcels(600)], ids=["windows", "loads"])
def test_more_ants_reach_a_lower_cost_in_as_many_iterations(problem):
    initial = range(len(problem))
    one, many = (solve(problem, ants=ants, iterations=100, initial=initial, backend="cpu") for ants in (1, 12))
    assert many.cost < 0.99 * one.cost


def test_sections_give_the_same_order_on_any_number_of_threads():
    options = {"ants": 6, "iterations": 200, "backend": "cpu"}
    problem = parcels(400)
    assert outcome(solve(problem, threads=1, **options)) == outcome(solve(problem, threads=3, **options))


def test_sections_repair_a_late_order(monkeypatch):
    tune(monkeypatch, least_late_share=0, most_deadline_states=0)
    problem = tight_problem(320, 4)
    with pytest.raises(SolveError, match="late"):
        solve(problem, ants=4, iterations=1, backend="cpu")
    assert solve(problem, ants=4, iterations=4000, backend="cpu", threads=1).cost < np.inf
