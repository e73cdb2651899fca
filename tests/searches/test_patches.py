"""Patches, which repair a long order with tight windows one late spot at a time."""

import numpy as np
import pytest
from helpers import outcome, search_of, tight_problem, tune

from hassop_gpu import Problem, SolveError, solve
from hassop_gpu._jit.views import view_of
from hassop_gpu.generate import generate
from hassop_gpu.kernels.time_windows.layout import ant_in
from hassop_gpu.kernels.time_windows.schedule import compute_schedule
from hassop_gpu.searches.time_windows.patches import PatchChooser, lateness_along


def test_patches_find_an_order_where_annealing_the_whole_does_not(monkeypatch):
    tune(monkeypatch, most_deadline_states=0, few_late=-1, least_late_share=0)
    problem = tight_problem(500, 3)
    options = {"iterations": 4000, "ants": 2, "target": 10**9, "backend": "cpu"}
    result = solve(problem, threads=1, **options)
    assert problem.check(result.order) == result.cost
    assert outcome(result) == outcome(solve(problem, threads=2, **options))
    tune(monkeypatch, patches_from=10**6)
    with pytest.raises(SolveError, match="no order was found"):
        solve(problem, **options)


def test_the_host_finds_the_lateness_and_overloads_that_the_ants_count():
    search = search_of(generate("courier", 61, 1), 1)
    ant = ant_in(view_of(search.block.words), 0, False)
    reversed_order = [0, *range(ant.n - 2, 0, -1), ant.n - 1]
    for position, job in enumerate(reversed_order):
        ant.jobs[position] = job
    compute_schedule(ant)
    found = lateness_along(search.block, np.array(reversed_order))
    assert found.any()
    assert found.tolist() == list(ant.lateness[: ant.n])


def test_patches_lie_around_a_late_position_and_alternate_with_annealing_the_whole(monkeypatch):
    tune(monkeypatch, few_late=-1)
    n = 300
    search = search_of(Problem(np.ones((n, n)), windows=dict.fromkeys(range(n), (0, 250)), start=0), 1)
    nodes = np.arange(search.graph.n)
    late_positions = set(np.flatnonzero(lateness_along(search.block, nodes)))
    chooser = PatchChooser(search.block, np.random.default_rng(0))
    patches = [chooser.next_patch(iteration, nodes) for iteration in range(0, 4000, 20)]
    for patch in filter(None, patches):
        assert late_positions & set(patch.positions)
        assert patch.positions.stop <= len(nodes)
    is_patching = [patch is not None for patch in patches]
    assert not is_patching[0]
    assert np.count_nonzero(np.diff(is_patching)) == 3
