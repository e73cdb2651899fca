"""Patches, which mend a long order with tight windows one late spot at a time."""

import numpy as np
import pytest
from helpers import outcome, search_of, tight_problem, tune

from hassop_gpu import Problem, SolveError, solve
from hassop_gpu._jit.views import view_of
from hassop_gpu.generate import generate
from hassop_gpu.kernels.time_windows import memory, schedule
from hassop_gpu.searches.time_windows import patches
from hassop_gpu.searches.time_windows.parameters import DEFAULTS


def test_patches_find_an_order_where_annealing_the_whole_does_not(monkeypatch):
    tune(monkeypatch, most_deadline_states=0, untimed_from=10**6, least_late_share=0)
    problem, options = tight_problem(500, 3), {"iterations": 4000, "ants": 2, "target": 10**9, "backend": "cpu"}
    result = solve(problem, threads=1, **options)
    assert problem.check(result.order) == result.cost
    assert outcome(result) == outcome(solve(problem, threads=2, **options))
    tune(monkeypatch, patches_from=10**6)
    with pytest.raises(SolveError, match="no order was found"):
        solve(problem, **options)


def test_the_host_finds_the_lateness_and_overloads_that_the_ants_count():
    search = search_of(generate("courier", 61, 1), 1)
    ant, n = memory.ant_in(view_of(search.block.words), 0, False), search.graph.n
    for place, job in enumerate([0, *range(n - 2, 0, -1), n - 1]):
        ant.jobs[place] = job
    schedule.work_out(ant)
    found = patches.lateness_along(search.block, np.array(ant.jobs[: ant.n]))
    assert found.tolist() == list(ant.lateness[: ant.n]) and found.any()


def test_patches_lie_around_a_late_place_and_take_turns_with_the_whole(monkeypatch):
    tune(monkeypatch, untimed_from=10**6)
    n = 300
    search = search_of(Problem(np.ones((n, n)), windows=dict.fromkeys(range(n), (0, 250)), start=0), 1)
    nodes, patching = np.arange(search.graph.n), patches.Patching(search.block, DEFAULTS, np.random.default_rng(0))
    late, is_patching = set(np.flatnonzero(patches.lateness_along(search.block, nodes))), []
    for iteration in range(0, 4000, 20):
        patching.advance(iteration, nodes)
        is_patching.append(patching.patch is not None)
        if patch := patching.patch:
            assert late & set(patch.places) and patch.places.stop <= len(nodes)
    assert not is_patching[0] and np.count_nonzero(np.diff(is_patching)) == 3
