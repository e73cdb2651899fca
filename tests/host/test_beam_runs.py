"""The beam in a timed run: its head start on the rest of the set-up, and the tails after its final pass."""

from itertools import permutations

import numpy as np
import pytest
from helpers import obeys, tune

from hassop_gpu import Problem, solve
from hassop_gpu.generate import generate
from hassop_gpu.host.activities import beam_widening, setup
from hassop_gpu.model.problem import presolve_of
from hassop_gpu.prepare import assignment
from hassop_gpu.searches.beam.small_problems import Tail

ENDS = [
    {},
    {"start": 0},
    {"start": 0, "end": 19},
    {"start": 0, "round_trip": True},
    {"start": 0, "end": 19, "round_trip": True},
    {"end": 19, "round_trip": True},
]


@pytest.mark.parametrize("ends", ENDS, ids=str)
@pytest.mark.parametrize("seed", [6, 7])
def test_a_tail_gets_the_best_of_its_feasible_orders(ends, seed):
    random = np.random.default_rng(seed)
    rules = [(a, b) for a in range(2, 19) for b in range(a + 1, 19) if random.random() < 0.15]
    problem = Problem(random.integers(1, 1000, (20, 20)), before=rules, **ends)
    tail = Tail(presolve_of(problem).solvable, np.arange(20), 6)
    result, _ = tail.beam.whole_pass(1000, tail.prover.cutoff)
    changed_meanwhile = np.array([0, *range(2, 13), 1, *range(13, 20)])
    reordered = tail.reordered(changed_meanwhile, result).tolist()
    orders = ([*changed_meanwhile[:14].tolist(), *last] for last in permutations(range(14, 20)))
    feasible = [order for order in orders if obeys(order, rules) and ends.get("end", order[-1]) == order[-1]]
    assert reordered in feasible
    assert problem.check(reordered) == min(map(problem.check, feasible))


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("beam_leads", [False, True])
def test_the_tails_improve_the_order_once_the_passes_are_done(beam_leads, threads, monkeypatch):
    if beam_leads:
        tune(monkeypatch, assignment_first=100, ants_cells_per_second=1)
    monkeypatch.setattr(beam_widening, "next_width", lambda *_: (0, True))  # There is only one pass.
    monkeypatch.setattr(beam_widening.WideningPasses, "_width_in_time", lambda *_, **__: 0)
    problem = generate("random", 400, 1, 2)
    tail_orders = []
    reordered = Tail.reordered

    def reorder_and_record(*arguments):
        route = reordered(*arguments)
        if route is not None:
            tail_orders.append([problem.names[job] for job in route])
        return route

    monkeypatch.setattr(Tail, "reordered", reorder_and_record)
    monkeypatch.setattr("hassop_gpu.plan.beam.MEMORY_SHARE", 0.01)  # That keeps the tails narrow, and so quick.
    result = solve(problem, time_limit=20, backend="cpu", threads=threads, callback=lambda _: len(tail_orders) > 0)
    assert result.stop_reason == "callback"
    assert result.cost <= problem.check(tail_orders[0])


def test_a_beam_with_a_head_start_is_followed_by_the_whole_assignment_and_by_the_ants(monkeypatch):
    problem = generate("random", 400, 1, 1)
    whole = solve(problem, iterations=1, backend="cpu", beam=False).lower_bound
    monkeypatch.setattr(assignment, "SHORT_SLICE_CELLS", 1000)
    monkeypatch.setattr(setup, "HEAD_START_SHARE", 0)
    first_wide_pass = []
    next_pass = beam_widening.WideningPasses.next_pass

    def note_state(series, granted):
        coming = next_pass(series, granted)
        if series.has_begun_wide_pass and not first_wide_pass:
            first_wide_pass.append((series._subproblem.search, series._subproblem.prover.user_bound))
        return coming

    monkeypatch.setattr(beam_widening.WideningPasses, "next_pass", note_state)
    result = solve(problem, time_limit=30, backend="cpu", threads=2, callback=lambda best: best.iterations > 0)
    ((search, bound),) = first_wide_pass
    assert search is None and bound < whole
    assert result.stop_reason == "callback"
    assert result.lower_bound >= whole
