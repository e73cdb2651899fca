"""The beam's passes: against dynamic programming, on any number of threads, and when things run short."""

import threading
from contextlib import closing
from itertools import permutations

import numpy as np
import pytest
from helpers import beam_of, held_karp, obeys, outcome, random_problem, random_rules, tune, tune_search

from hassop_gpu import InputError, Problem, SolveError, solve
from hassop_gpu.backends.cpu import CpuBackend
from hassop_gpu.backends.devices import DeviceFailure
from hassop_gpu.generate import generate
from hassop_gpu.kernels.beam.layout import ALL_RANKS, BINS, Total
from hassop_gpu.kernels.beam.threshold import bin_of, bin_start
from hassop_gpu.kernels.layout import Field
from hassop_gpu.model.problem import presolve_of
from hassop_gpu.model.replanning import Start
from hassop_gpu.options import Options
from hassop_gpu.runtime.clock import OwnClock
from hassop_gpu.runtime.limits import Limits
from hassop_gpu.searches.beam import memory, parameters, parts, prices, sharing
from hassop_gpu.searches.beam.memory import Room
from hassop_gpu.searches.beam.parts import with_tail_reordered
from hassop_gpu.searches.beam.widths import next_width
from hassop_gpu.solver import plan_for

LOOSE = 10**9


def played(beam, room, threads=1, ticks=50):
    current = beam.start(room)
    with closing(CpuBackend(threads)) as backend:
        while current.outcome is None:
            coming = current.next_round(ticks, room.width, LOOSE, shares=3 * threads - 2)
            backend.submit([coming])
            current.read(coming, *backend.collect(lambda: False)[0])
    return current


def cost_of(problem, beam, order):
    return problem.check([problem.names[job] for job in beam.prover.graph.route(order)])


def test_a_proof_does_not_trust_the_keys(monkeypatch):
    monkeypatch.setattr(memory, "node_keys", lambda n: np.zeros(n, np.int64))
    problem = random_problem(25, 0.3, 1)
    result = solve(problem, iterations=20_000, backend="cpu", threads=1)
    assert result.optimal and result.cost == held_karp(problem)


@pytest.mark.parametrize("seed", range(6))
def test_a_narrow_pass_bounds_the_optimum_whatever_the_prices(seed):
    problem = random_problem(22, 0.25, seed)
    beam = beam_of(problem)
    entering, credits = np.random.default_rng(seed).integers(-(2**24), 2**24, (2, beam.n))
    beam._prices = beam._prices._replace(entering=entering, credits=credits)
    *narrow, whole = (beam.whole_pass(width, LOOSE)[0] for width in (1, 4, 16, 64, 100_000))
    assert cost_of(problem, beam, whole.order) == held_karp(problem) and whole.bound == ALL_RANKS
    assert all(min(each.bound, each.reach) <= whole.reach <= each.reach for each in narrow)
    assert narrow[0].bound < whole.reach < narrow[0].reach


@pytest.mark.parametrize("n, density, high", [(700, 0.03, 1000), (400, 0.15, 3), (90, 0, 1)])
def test_threads_and_rounds_change_nothing(n, density, high):
    beam = beam_of(random_problem(n, density, high=high), warps=10)
    beam.reprice(500, beam.prover.best // 2)
    one, many = played(beam, beam.room_for(500)), played(beam, beam.room_for(500), threads=4, ticks=7)
    assert (one.outcome.order == many.outcome.order).all()
    assert (one.outcome.bound, one.progress) == (many.outcome.bound, many.progress)
    assert beam.prover._scaled.total(one.outcome.order) == one.outcome.reach


def test_layers_have_about_the_width_and_rows_follow_the_room_not_the_size():
    passes = [played(beam := beam_of(generate("random", n, 1, 5)), beam.room_for(1000)) for n in (600, 3000)]
    assert all(0.9 < each.progress.states / each.progress.depth / 1000 < 1.1 for each in passes)
    assert passes[1].progress.row_words < 1.3 * passes[0].progress.row_words


def test_a_layer_that_must_take_a_huge_arc_keeps_its_width():
    beam = beam_of(random_problem(60, 0.02))
    usual = played(beam, beam.room_for(300)).progress.states
    beam._block.longs(Field.COSTS).reshape(beam.n, beam.n)[0] += 10**8
    assert played(beam, beam.room_for(300)).progress.states == pytest.approx(usual, rel=0.03)


@pytest.mark.parametrize("short_of", ["rows", "records"])
def test_a_pass_that_is_short_of_memory_narrows_and_still_lands(short_of, monkeypatch):
    problem = generate("random", 800, 1, 4)
    beam = beam_of(problem)
    room = Room(beam.n, 2000, 3) if short_of == "rows" else beam.room_for(2000)
    if short_of == "records":
        monkeypatch.setattr(Room, "records", 1500)
    one, two = played(beam, room), played(beam, room, threads=2)
    assert cost_of(problem, beam, one.outcome.order) and one.progress.states < 0.9 * 2000 * beam.n
    assert (one.outcome.order == two.outcome.order).all()


def test_prices_make_a_pass_of_the_same_width_cheaper():
    for scale in (1, 1 / 3):  # fractions have a far finer unit
        given = generate("random", 700, 1, density=3)
        beam = beam_of(Problem(given.costs * scale, given.before, given.names))
        beam._cutoff = cutoff = beam.prover.first_cutoff
        beam._prices = prices.no_prices(beam.n, cutoff)
        unpriced = beam.whole_pass(300, cutoff)[0].reach
        beam.reprice(300, unpriced)
        assert beam.whole_pass(300, cutoff)[0].reach < 0.85 * unpriced


def test_bins_cover_all_ranks_in_order():
    centre = 1 << 40
    ranks = sorted({0, ALL_RANKS, *(centre + sign * 3**k // 2 for k in range(25) for sign in (-1, 1))})
    for rank in ranks:
        number = bin_of(rank, centre)
        assert 0 <= number < BINS and bin_start(number, centre) <= rank < bin_start(number + 1, centre)


def test_a_pass_from_a_prefix_keeps_it_and_bounds_nothing():
    problem = random_problem(150, 0.1)
    beam = beam_of(problem)
    for depth in (2, 67, 68, beam.n - 1):
        landed = beam.whole_pass(8, LOOSE, np.arange(depth))[0]
        assert landed.order[:depth].tolist() == list(range(depth)) and landed.bound == 0
        assert cost_of(problem, beam, landed.order) and beam.prover._scaled.total(landed.order) == landed.reach


@pytest.mark.parametrize("spoiled", [2 * Total.DEPTH, 2 * Total.END + 3])
def test_nonsense_from_a_device_is_a_failure(spoiled):
    beam = beam_of(random_problem(20, 0.2))
    current, backend = beam.start(beam.room_for(4)), CpuBackend(1)
    backend.submit([coming := current.next_round(40, 4, LOOSE)])
    (report,), _ = backend.collect(lambda: False)
    report.successors[spoiled] = 0
    with pytest.raises(DeviceFailure):
        current.read(coming, report)


def test_the_last_pass_takes_what_is_left():
    assert [next_width(100, left) for left in (5000, 1000, 110)] == [(400, False), (1000, True), (0, True)]


def test_a_given_width_gives_one_result_whatever_the_ants_and_threads():
    problem = generate("random", 300, 1, 3)
    settings = {"threads": 1}, {"threads": 3, "ants": 9, "iterations": 1}, {"threads": 2, "max_solutions": 0}
    results = [solve(problem, beam_width=3000, backend="cpu", **each) for each in settings]
    assert len({(tuple(each.order), each.lower_bound) for each in results}) == 1
    assert [each.stop_reason for each in results] == ["beam_width", "iterations", "max_solutions"]
    assert results[0].cost < solve(problem, beam_width=100, backend="cpu").cost


def test_a_counted_run_with_wide_passes_is_the_same_on_any_threads(monkeypatch):
    tune(monkeypatch, wide_from=64)
    problem, rounds = generate("random", 300, 1, 3), []
    read = sharing.BeamSearch.read
    monkeypatch.setattr(sharing.BeamSearch, "read", lambda *given: rounds.append(0) or read(*given))
    one, three = (solve(problem, iterations=300, ants=4, backend="cpu", threads=threads) for threads in (1, 3))
    assert outcome(one) == outcome(three) and rounds


@pytest.mark.parametrize(
    "options, error, words",
    [
        ({"beam_width": 10**9}, SolveError, r"width 1,000,000,000 .* needs at least [\d,]+ MiB.* widest is about"),
        ({"beam_width": 0}, InputError, "whole number from 1"),
        ({"beam_width": 5, "beam": False}, InputError, "turned off"),
        ({"beam_width": 5, "preset": "paper"}, InputError, "the paper's algorithm has none"),
    ],
)
def test_a_width_that_cannot_be_had_is_refused(options, error, words):
    with pytest.raises(error, match=words):
        solve(random_problem(30), backend="cpu", **options)


def test_a_beam_without_memory_proves_nothing(monkeypatch):
    monkeypatch.setattr("hassop_gpu.plan.beam.MEMORY_SHARE", 0)
    problem = random_problem(25, 0.25, 1)
    result = solve(problem, iterations=200, backend="cpu", threads=1)
    assert not result.optimal and result.lower_bound <= held_karp(problem)


def test_an_interrupt_lands_the_pass_under_way(monkeypatch):
    problem, stop, read = generate("random", 600, 1, 3), threading.Event(), sharing.BeamSearch.read
    tune_search(monkeypatch, parameters, counted_round=1 << 20, landing_seconds=0)

    def interrupting(search, *given):
        if search._current and search._current.rounds.progress.depth > 540:
            stop.set()
        return read(search, *given)

    narrow = solve(problem, beam_width=1, backend="cpu").cost
    monkeypatch.setattr(sharing.BeamSearch, "read", interrupting)
    result = solve(problem, beam_width=5000, backend="cpu", threads=1, stop=stop)
    assert result.stop_reason == "interrupted" and result.cost < narrow


@pytest.mark.parametrize("has_points", [False, True])
def test_a_large_problem_has_the_beam_on_a_band_of_its_costs(has_points, monkeypatch):
    random = np.random.default_rng(0)
    rules, points, costs = random_rules(random, 500, 0.1), random.random((500, 2)), random.random((500, 500))
    problem = Problem.from_points(points, before=rules) if has_points else Problem(costs, rules)
    band = beam_of(problem).prover.reduced_costs if not has_points else None
    assert band is None or len(band.cells) < 0.7 * 500**2
    small = solve(problem, beam_width=500, backend="cpu")
    tune(monkeypatch, assignment_up_to=100, assignment_first=50)
    large = solve(problem, beam_width=500, backend="cpu")
    assert large.cost == pytest.approx(small.cost, rel=0.02) and large.lower_bound > 0.9 * small.lower_bound


def test_a_beam_that_leads_hands_over_to_the_ants_when_it_is_done(monkeypatch):
    tune(monkeypatch, ants_cells_per_second=1, assignment_first=50)
    problem = generate("random", 300, 1, 4)
    monkeypatch.setattr("hassop_gpu.plan.beam.MEMORY_SHARE", 0)
    options = {"time_limit": 30, "stall": 0.1, "backend": "cpu"}
    assert plan_for(Start(problem), Options.of(**options)).bounds.beam_leads
    result = solve(problem, **options)
    assert result.stop_reason == "stall" and result.iterations > 0


@pytest.mark.parametrize(("density", "is_proved"), [(0.5, True), (0.12, False)])
def test_a_brief_beam_leaves_the_ants_only_what_it_cannot_prove(density, is_proved, monkeypatch):
    tune(monkeypatch, beam_seconds=100, brief_work_per_second=2000)
    problem = random_problem(90, density, 3)
    result = solve(problem, time_limit=30, stall=0.3, backend="cpu", threads=1)
    assert (result.optimal, result.solutions == 0) == (is_proved, is_proved)


@pytest.mark.parametrize("ends", [{}, {"start": 0}, {"start": 0, "end": 19}, {"start": 0, "round_trip": True}], ids=str)
def test_a_tail_gets_the_best_of_its_feasible_orders(ends):
    random = np.random.default_rng(5)
    rules = [(a, b) for a in range(1, 19) for b in range(a + 1, 19) if random.random() < 0.15]
    problem = Problem(random.integers(1, 1000, (20, 20)), before=rules, **ends)
    found = with_tail_reordered(presolve_of(problem).solvable, np.arange(20), 6, 1 << 24).tolist()
    orders = ([*range(14), *tail] for tail in permutations(range(14, 20)))
    feasible = [order for order in orders if obeys(order, rules) and ends.get("end", order[-1]) == order[-1]]
    assert found in feasible and problem.check(found) == min(map(problem.check, feasible)) < problem.check(range(20))


@pytest.mark.parametrize("beam_leads", [False, True])
def test_the_tails_are_reordered_once_the_beam_is_done(beam_leads, monkeypatch):
    tune(monkeypatch, **{"assignment_first": 100, "ants_cells_per_second": 1} if beam_leads else {})
    monkeypatch.setattr(sharing, "next_width", lambda *_: (0, True))  # so it is done after its first pass
    tune_search(monkeypatch, parameters, keeping_up=0)
    costs, reorder = [], parts.with_tail_reordered

    def watched(instance, route, length, effort):
        better = reorder(instance, route, length, min(effort, 1 << 22))
        costs.append([instance.objective.cost(each) for each in (route, better)])
        return better

    monkeypatch.setattr(parts, "with_tail_reordered", watched)
    seen = []
    problem = generate("random", 400, 1, 2)
    solve(
        problem,
        time_limit=20,
        backend="cpu",
        threads=1,
        callback=lambda r: seen.append(r.cost) or len(costs) == 3,
        stall=1,
    )
    assert len(costs) == 3 and costs[-1][1] < costs[0][0] and min(seen) <= costs[1][1]


def test_a_last_pass_is_wide_enough_for_a_proof_that_is_within_reach(monkeypatch):
    """An even width that the counted work pays for is too narrow for this problem's few crowded layers."""
    tune(monkeypatch, wide_from=64)
    problem, options = generate("random", 300, 4, 22), {"iterations": 100, "backend": "cpu", "ants": 1}
    assert solve(problem, **options).optimal
    tune_search(monkeypatch, parameters, proving_layer=0)
    assert not solve(problem, **options).optimal


@pytest.mark.parametrize(("used", "seconds"), [(0.2, 0.1), (0.95, 0.045)])
def test_the_tails_take_their_share_of_the_time_or_what_is_left(used, seconds, monkeypatch):
    limits = Limits(Options.of(time_limit=1), OwnClock())
    limits.clock.charge(used)

    def reordered(instance, route, length, effort):
        limits.clock.charge(effort / parameters.DEFAULTS.work_per_second)
        return route

    monkeypatch.setattr(parts, "with_tail_reordered", reordered)
    list(parts.with_tails_reordered(None, np.arange(1000), limits, share=0.1))
    assert limits.clock.seconds() - used == pytest.approx(seconds)
