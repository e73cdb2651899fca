"""The beam's passes, against dynamic programming, on any number of threads, and with little time or memory."""

import threading
from contextlib import closing

import numpy as np
import pytest
from helpers import beam_of, held_karp, outcome, random_problem, random_rules, tune, tune_search

from hassop_gpu import InputError, Problem, SolveError, solve
from hassop_gpu.backends.cpu import CpuBackend
from hassop_gpu.backends.devices import DeviceFailure
from hassop_gpu.generate import generate
from hassop_gpu.kernels.beam.layout import ALL_RANKS, PassTotal
from hassop_gpu.kernels.layout import Field
from hassop_gpu.model.replanning import WarmStart
from hassop_gpu.options import Options
from hassop_gpu.searches.beam import memory, parameters, prices
from hassop_gpu.searches.beam.memory import PassCapacity
from hassop_gpu.searches.beam.widths import next_width
from hassop_gpu.solver import plan_for

LOOSE_CUTOFF = 10**9  # No order of these problems reaches this cutoff.


def run_pass(beam, capacity, threads=1, attempts=50):
    """Run a pass to its end in rounds of `attempts` layers, and return it."""
    current = beam.start(capacity)
    with closing(CpuBackend(threads)) as backend:
        while current.outcome is None:
            coming = current.next_round(attempts, capacity.width, LOOSE_CUTOFF, shares=3 * threads - 2)
            backend.submit([coming])
            current.read(coming, *backend.collect(lambda: False)[0])
    return current


def pass_result(beam, width, cutoff=LOOSE_CUTOFF):
    result, _ = beam.whole_pass(width, cutoff)
    return result


def cost_of(problem, beam, order):
    """Return the problem's own cost for an order of the beam's nodes. An infeasible order raises an error."""
    return problem.check([problem.names[job] for job in beam.prover.graph.route(order)])


def test_a_proof_is_right_even_if_all_hash_keys_collide(monkeypatch):
    monkeypatch.setattr(memory, "node_keys", lambda n: np.zeros(n, np.int64))
    problem = random_problem(25, 0.3, 1)
    result = solve(problem, iterations=20_000, backend="cpu", threads=1)
    assert result.optimal
    assert result.cost == held_karp(problem)


@pytest.mark.parametrize("seed", range(6))
def test_a_narrow_pass_bounds_the_optimum_whatever_the_prices(seed):
    problem = random_problem(22, 0.25, seed)
    beam = beam_of(problem)
    entering, credits = np.random.default_rng(seed).integers(-(2**24), 2**24, (2, beam.n))
    beam._prices = beam._prices._replace(entering=entering, credits=credits)
    complete = pass_result(beam, 100_000)
    assert cost_of(problem, beam, complete.order) == held_karp(problem)
    assert complete.bound == ALL_RANKS  # It has dropped no state.
    optimum = complete.projected_cost

    narrow_passes = [pass_result(beam, width) for width in (1, 4, 16, 64)]
    for narrow in narrow_passes:
        assert min(narrow.bound, narrow.projected_cost) <= optimum <= narrow.projected_cost
    assert narrow_passes[0].bound < optimum < narrow_passes[0].projected_cost


@pytest.mark.parametrize("n, density, high", [(700, 0.03, 1000), (400, 0.15, 3), (90, 0, 1)])
def test_a_pass_does_not_depend_on_the_threads_or_the_length_of_its_rounds(n, density, high):
    beam = beam_of(random_problem(n, density, high=high), warps=10)
    beam.reprice(500, beam.prover.best // 2)
    on_one_thread = run_pass(beam, beam.capacity_for(500))
    on_four_threads = run_pass(beam, beam.capacity_for(500), threads=4, attempts=7)
    assert (on_one_thread.outcome.order == on_four_threads.outcome.order).all()
    assert (on_one_thread.outcome.bound, on_one_thread.progress) == (
        on_four_threads.outcome.bound,
        on_four_threads.progress,
    )
    assert beam.prover._scaled.total(on_one_thread.outcome.order) == on_one_thread.outcome.projected_cost


def test_layers_have_about_the_width_and_rows_follow_the_slack_not_the_size():
    row_words = {}
    for n in (600, 3000):
        beam = beam_of(generate("random", n, 1, 5))
        progress = run_pass(beam, beam.capacity_for(1000)).progress
        assert 900 < progress.states / progress.depth < 1100
        row_words[n] = progress.row_words
    assert row_words[3000] < 1.3 * row_words[600]


def test_a_layer_that_must_take_a_huge_arc_keeps_its_width():
    beam = beam_of(random_problem(60, 0.02))
    usual_states = run_pass(beam, beam.capacity_for(300)).progress.states
    beam._block.longs(Field.COSTS).reshape(beam.n, beam.n)[0] += 10**8
    assert run_pass(beam, beam.capacity_for(300)).progress.states == pytest.approx(usual_states, rel=0.03)


@pytest.mark.parametrize("short_of", ["rows", "checkpoints"])
def test_a_pass_that_is_short_of_memory_narrows_and_still_ends(short_of, monkeypatch):
    problem = generate("random", 800, 1, 4)
    beam = beam_of(problem)
    if short_of == "rows":
        capacity = PassCapacity(beam.n, width=2000, row_words=3)
    else:
        capacity = beam.capacity_for(2000)
        monkeypatch.setattr(PassCapacity, "checkpoints", 1500)
    on_one_thread = run_pass(beam, capacity)
    on_two_threads = run_pass(beam, capacity, threads=2)
    assert cost_of(problem, beam, on_one_thread.outcome.order)
    assert on_one_thread.progress.states < 0.9 * 2000 * beam.n
    assert (on_one_thread.outcome.order == on_two_threads.outcome.order).all()


@pytest.mark.parametrize("scale", [1, 1 / 3], ids=["whole costs", "fractional costs"])
def test_prices_make_a_pass_of_the_same_width_cheaper(scale):
    unscaled = generate("random", 700, 1, density=3)
    beam = beam_of(Problem(unscaled.costs * scale, unscaled.before, unscaled.names))
    cutoff = beam.prover.first_cutoff  # Fractional costs have a far finer unit, so LOOSE would be too low.
    beam._cutoff = cutoff
    beam._prices = prices.no_prices(beam.n, cutoff)
    unpriced_cost = pass_result(beam, 300, cutoff).projected_cost
    beam.reprice(300, unpriced_cost)
    assert pass_result(beam, 300, cutoff).projected_cost < 0.85 * unpriced_cost


def test_a_pass_from_a_prefix_keeps_it_and_bounds_nothing():
    problem = random_problem(150, 0.1)
    beam = beam_of(problem)
    for depth in (2, 67, 68, beam.n - 1):
        completed, _ = beam.whole_pass(8, LOOSE_CUTOFF, np.arange(depth))
        assert completed.order[:depth].tolist() == list(range(depth))
        assert completed.bound == 0
        assert cost_of(problem, beam, completed.order)
        assert beam.prover._scaled.total(completed.order) == completed.projected_cost


@pytest.mark.parametrize("offset", [2 * PassTotal.DEPTH, 2 * PassTotal.END + 3], ids=["depth", "order"])
def test_a_report_that_cannot_be_true_is_a_failure_of_the_device(offset):
    beam = beam_of(random_problem(20, 0.2))
    current = beam.start(beam.capacity_for(4))
    coming = current.next_round(40, 4, LOOSE_CUTOFF)
    backend = CpuBackend(1)
    backend.submit([coming])
    (report,), _ = backend.collect(lambda: False)
    report.successors[offset] = 0
    with pytest.raises(DeviceFailure):
        current.read(coming, report)


@pytest.mark.parametrize("affordable, width, is_final", [(5000, 400, False), (1000, 1000, True), (110, 0, True)])
def test_the_last_pass_takes_what_is_left(affordable, width, is_final):
    assert next_width(100, affordable) == (width, is_final)


def test_a_given_width_gives_one_result_whatever_the_ants_and_threads():
    problem = generate("random", 300, 1, 3)
    settings = [{"threads": 1}, {"threads": 3, "ants": 9, "iterations": 1}, {"threads": 2, "max_solutions": 0}]
    results = [solve(problem, beam_width=3000, backend="cpu", **options) for options in settings]
    assert len({(tuple(result.order), result.lower_bound) for result in results}) == 1
    assert [result.stop_reason for result in results] == ["beam_width", "iterations", "max_solutions"]
    assert results[0].cost < solve(problem, beam_width=100, backend="cpu").cost


def watch_beam_rounds(monkeypatch, on_submit):
    """Call `on_submit` with each round of the beam that is submitted to a team of threads."""
    submit = CpuBackend.submit

    def watching_submit(backend, rounds):
        if rounds[0].workspace and backend.worth_in_threads > 1:
            on_submit(rounds[0])
        submit(backend, rounds)

    monkeypatch.setattr(CpuBackend, "submit", watching_submit)


def test_a_counted_run_with_wide_passes_is_the_same_on_any_threads(monkeypatch):
    monkeypatch.setattr("hassop_gpu.plan.beam.COUNTED_BACKEND_WIDTH", 64)
    problem = generate("random", 300, 1, 3)
    rounds = []
    watch_beam_rounds(monkeypatch, rounds.append)
    options = {"iterations": 300, "ants": 4, "backend": "cpu"}
    assert outcome(solve(problem, threads=1, **options)) == outcome(solve(problem, threads=3, **options))
    assert rounds


@pytest.mark.parametrize(
    "options, error, message",
    [
        ({"beam_width": 10**9}, SolveError, r"width 1,000,000,000 .* needs at least [\d,]+ MiB.* widest is about"),
        ({"beam_width": 0}, InputError, "whole number from 1"),
        ({"beam_width": 5, "beam": False}, InputError, "turned off"),
        ({"beam_width": 5, "preset": "paper"}, InputError, "the paper's algorithm has none"),
    ],
)
def test_an_impossible_width_is_refused(options, error, message):
    with pytest.raises(error, match=message):
        solve(random_problem(30), backend="cpu", **options)


def test_a_beam_without_memory_proves_nothing(monkeypatch):
    monkeypatch.setattr("hassop_gpu.plan.beam.MEMORY_SHARE", 0)
    problem = random_problem(25, 0.25, 1)
    result = solve(problem, iterations=200, backend="cpu", threads=1)
    assert not result.optimal
    assert result.lower_bound <= held_karp(problem)


def test_the_host_completes_a_pass_that_an_interrupt_cuts_short(monkeypatch):
    problem = generate("random", 600, 2, 3)
    tune_search(monkeypatch, parameters, longest_round=5, completion_seconds=0)
    narrow = solve(problem, beam_width=1, backend="cpu").cost
    stop = threading.Event()

    def stop_near_the_end(coming):
        if coming.iterations.start > 580:
            stop.set()

    watch_beam_rounds(monkeypatch, stop_near_the_end)
    result = solve(problem, beam_width=5000, backend="cpu", threads=2, stop=stop)
    assert result.stop_reason == "interrupted"
    assert result.cost < narrow


@pytest.mark.parametrize("has_points", [False, True])
def test_a_large_problem_has_the_beam_on_a_band_of_its_costs(has_points, monkeypatch):
    random = np.random.default_rng(0)
    rules = random_rules(random, 500, 0.1)
    points = random.random((500, 2))
    costs = random.random((500, 500))
    if has_points:
        problem = Problem.from_points(points, before=rules)
    else:
        problem = Problem(costs, rules)
        assert len(beam_of(problem).prover.reduced_costs.cells) < 0.7 * 500**2
    small = solve(problem, beam_width=500, backend="cpu")
    tune(monkeypatch, assignment_up_to=100, assignment_first=50)
    large = solve(problem, beam_width=500, backend="cpu")
    assert large.cost == pytest.approx(small.cost, rel=0.02)
    assert large.lower_bound > 0.9 * small.lower_bound


def test_a_beam_that_leads_hands_over_to_the_ants_when_it_is_done(monkeypatch):
    tune(monkeypatch, ants_cells_per_second=1, assignment_first=50)
    problem = generate("random", 300, 1, 4)
    monkeypatch.setattr("hassop_gpu.plan.beam.MEMORY_SHARE", 0)
    options = {"time_limit": 30, "stall": 0.1, "backend": "cpu"}
    assert plan_for(WarmStart(problem), Options.of(**options)).setup.beam_leads
    result = solve(problem, **options)
    assert result.stop_reason == "stall"
    assert result.iterations > 0


def test_a_last_pass_is_wide_enough_for_a_proof_that_is_within_reach(monkeypatch):
    """A few layers here have many states, so the counted work pays for no uniform width that gives a proof."""
    problem = generate("random", 300, 5, 22)
    options = {"iterations": 220, "backend": "cpu", "ants": 1}
    assert solve(problem, **options).optimal
    tune_search(monkeypatch, parameters, proving_layer=0)
    assert not solve(problem, **options).optimal
