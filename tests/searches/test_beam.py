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
from hassop_gpu.host.activities import beam as beam_activity
from hassop_gpu.host.activities import tails
from hassop_gpu.kernels.beam.layout import ALL_RANKS, BINS, PassTotal
from hassop_gpu.kernels.beam.threshold import bin_of, bin_start
from hassop_gpu.kernels.layout import Field
from hassop_gpu.model.problem import presolve_of
from hassop_gpu.model.replanning import WarmStart
from hassop_gpu.options import Options
from hassop_gpu.searches.beam import memory, parameters, prices
from hassop_gpu.searches.beam.memory import PassCapacity
from hassop_gpu.searches.beam.small_problems import with_tail_reordered
from hassop_gpu.searches.beam.widths import next_width
from hassop_gpu.solver import plan_for

LOOSE = 10**9


def played(beam, capacity, threads=1, attempts=50):
    current = beam.start(capacity)
    with closing(CpuBackend(threads)) as backend:
        while current.outcome is None:
            coming = current.next_round(attempts, capacity.width, LOOSE, shares=3 * threads - 2)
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
    assert all(min(each.bound, each.projected_cost) <= whole.projected_cost <= each.projected_cost for each in narrow)
    assert narrow[0].bound < whole.projected_cost < narrow[0].projected_cost


@pytest.mark.parametrize("n, density, high", [(700, 0.03, 1000), (400, 0.15, 3), (90, 0, 1)])
def test_threads_and_rounds_change_nothing(n, density, high):
    beam = beam_of(random_problem(n, density, high=high), warps=10)
    beam.reprice(500, beam.prover.best // 2)
    one, many = played(beam, beam.capacity_for(500)), played(beam, beam.capacity_for(500), threads=4, attempts=7)
    assert (one.outcome.order == many.outcome.order).all()
    assert (one.outcome.bound, one.progress) == (many.outcome.bound, many.progress)
    assert beam.prover._scaled.total(one.outcome.order) == one.outcome.projected_cost


def test_layers_have_about_the_width_and_rows_follow_the_slack_not_the_size():
    passes = [played(beam := beam_of(generate("random", n, 1, 5)), beam.capacity_for(1000)) for n in (600, 3000)]
    assert all(0.9 < each.progress.states / each.progress.depth / 1000 < 1.1 for each in passes)
    assert passes[1].progress.row_words < 1.3 * passes[0].progress.row_words


def test_a_layer_that_must_take_a_huge_arc_keeps_its_width():
    beam = beam_of(random_problem(60, 0.02))
    usual = played(beam, beam.capacity_for(300)).progress.states
    beam._block.longs(Field.COSTS).reshape(beam.n, beam.n)[0] += 10**8
    assert played(beam, beam.capacity_for(300)).progress.states == pytest.approx(usual, rel=0.03)


@pytest.mark.parametrize("short_of", ["rows", "records"])
def test_a_pass_that_is_short_of_memory_narrows_and_still_ends(short_of, monkeypatch):
    problem = generate("random", 800, 1, 4)
    beam = beam_of(problem)
    capacity = PassCapacity(beam.n, 2000, 3) if short_of == "rows" else beam.capacity_for(2000)
    if short_of == "records":
        monkeypatch.setattr(PassCapacity, "checkpoints", 1500)
    one, two = played(beam, capacity), played(beam, capacity, threads=2)
    assert cost_of(problem, beam, one.outcome.order) and one.progress.states < 0.9 * 2000 * beam.n
    assert (one.outcome.order == two.outcome.order).all()


def test_prices_make_a_pass_of_the_same_width_cheaper():
    for scale in (1, 1 / 3):  # fractions have a far finer unit
        given = generate("random", 700, 1, density=3)
        beam = beam_of(Problem(given.costs * scale, given.before, given.names))
        beam._cutoff = cutoff = beam.prover.first_cutoff
        beam._prices = prices.no_prices(beam.n, cutoff)
        unpriced = beam.whole_pass(300, cutoff)[0].projected_cost
        beam.reprice(300, unpriced)
        assert beam.whole_pass(300, cutoff)[0].projected_cost < 0.85 * unpriced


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
        completed = beam.whole_pass(8, LOOSE, np.arange(depth))[0]
        assert completed.order[:depth].tolist() == list(range(depth)) and completed.bound == 0
        assert (
            cost_of(problem, beam, completed.order)
            and beam.prover._scaled.total(completed.order) == completed.projected_cost
        )


@pytest.mark.parametrize("spoiled", [2 * PassTotal.DEPTH, 2 * PassTotal.END + 3])
def test_nonsense_from_a_device_is_a_failure(spoiled):
    beam = beam_of(random_problem(20, 0.2))
    current, backend = beam.start(beam.capacity_for(4)), CpuBackend(1)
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


def watch_beam_rounds(monkeypatch, on_report):
    """Call `on_report` for each round of the beam that a team of threads has run."""
    submit = CpuBackend.submit

    def watching_submit(backend, rounds):
        if rounds[0].workspace and backend.worth_in_threads > 1:
            on_report(rounds[0])
        submit(backend, rounds)

    monkeypatch.setattr(CpuBackend, "submit", watching_submit)


def test_a_counted_run_with_wide_passes_is_the_same_on_any_threads(monkeypatch):
    monkeypatch.setattr("hassop_gpu.plan.beam.COUNTED_BACKEND_WIDTH", 64)
    problem = generate("random", 300, 1, 3)
    rounds = []
    watch_beam_rounds(monkeypatch, rounds.append)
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


def test_the_host_completes_a_pass_that_an_interrupt_cuts_short(monkeypatch):
    problem = generate("random", 600, 1, 3)
    tune_search(monkeypatch, parameters, longest_round=5, completion_seconds=0)
    narrow = solve(problem, beam_width=1, backend="cpu").cost
    stop = threading.Event()
    watch_beam_rounds(monkeypatch, lambda coming: coming.iterations.start > 560 and stop.set())
    result = solve(problem, beam_width=5000, backend="cpu", threads=2, stop=stop)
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
    assert plan_for(WarmStart(problem), Options.of(**options)).setup.beam_leads
    result = solve(problem, **options)
    assert result.stop_reason == "stall" and result.iterations > 0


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
    if beam_leads:
        tune(monkeypatch, assignment_first=100, ants_cells_per_second=1)
    monkeypatch.setattr(beam_activity, "next_width", lambda *_: (0, True))  # The beam is done after its first pass.
    tune_search(monkeypatch, parameters, level_with_ants=0)
    tail_costs = []
    reported_costs = []

    def watched(instance, route, length, work):
        better = with_tail_reordered(instance, route, length, min(work, 1 << 22))
        tail_costs.append([instance.objective.cost(each) for each in (route, better)])
        return better

    def stop_after_three_tails(best):
        reported_costs.append(best.cost)
        return len(tail_costs) == 3

    monkeypatch.setattr(tails, "with_tail_reordered", watched)
    problem = generate("random", 400, 1, 2)
    solve(problem, time_limit=20, stall=1, backend="cpu", threads=1, callback=stop_after_three_tails)
    assert len(tail_costs) == 3 and tail_costs[-1][1] < tail_costs[0][0] and min(reported_costs) <= tail_costs[1][1]


def test_a_last_pass_is_wide_enough_for_a_proof_that_is_within_reach(monkeypatch):
    """An even width that the counted work pays for is too narrow for this problem's few layers with many states."""
    problem, options = generate("random", 300, 4, 22), {"iterations": 100, "backend": "cpu", "ants": 1}
    assert solve(problem, **options).optimal
    tune_search(monkeypatch, parameters, proving_layer=0)
    assert not solve(problem, **options).optimal
