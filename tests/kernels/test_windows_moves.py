"""The time window search evaluates a move from what it changes. Here the whole order is simulated instead."""

import itertools

import numpy as np
import pytest
from helpers import iterate, obeys, search_of

from hassop_gpu import Problem
from hassop_gpu._jit.views import view_of
from hassop_gpu.generate import generate
from hassop_gpu.kernels.independent_ants import counters_of
from hassop_gpu.kernels.time_windows.ant import RESTART_COST_WEIGHT
from hassop_gpu.kernels.time_windows.evaluation import (
    SHORT_MOVE,
    TOO_LATE,
    UNDECIDED,
    breaks_rules,
    changed_range,
    job_after,
    lateness_delta,
)
from hassop_gpu.kernels.time_windows.layout import (
    MoveKind,
    NodeLimit,
    WindowsCounter,
    WindowsField,
    ant_in,
    cost,
    limit,
    time_between,
)
from hassop_gpu.kernels.time_windows.long_moves import evaluate_long_move
from hassop_gpu.kernels.time_windows.moves import NO_MOVE, draw_move
from hassop_gpu.kernels.time_windows.schedule import apply_move


def plain_cost(ant, jobs):
    return sum(cost(ant, tail, head) for tail, head in itertools.pairwise(jobs))


def plain_lateness(ant, jobs):
    """Return an order's lateness and overload, where a late job counts as starting at its deadline."""
    time = limit(ant, 0, NodeLimit.EARLIEST)
    load = limit(ant, 0, NodeLimit.LOAD)
    total = 0
    for previous, job in itertools.pairwise(jobs):
        earliest, latest, change, min_load, max_load = (limit(ant, job, which) for which in range(NodeLimit.END))
        time = max(time + time_between(ant, previous, job), earliest)
        load += change
        total += max(time - latest, 0) + max(load - max_load, min_load - load, 0)
        time = min(time, latest)
    return total


@pytest.mark.parametrize("seed", range(3))
def test_each_kind_of_move_is_evaluated_as_the_whole_order_would_be(seed):
    search = search_of(generate("courier", 41, seed), 1)
    iterate(search, 1, progress=0)
    ant = ant_in(view_of(search.block.words), 0, False)
    graph = search.graph
    rules = [(a, b) for a in range(graph.n) for b in graph.links[graph.link_start[a] : graph.link_start[a + 1]]]
    kinds_made = set()
    for key in np.random.default_rng(seed).integers(-(2**31), 2**31, 3000).tolist():
        move = draw_move(ant, key % len(MoveKind), key, 20)
        if move.cost_delta == NO_MOVE:
            continue
        old = list(ant.jobs[: ant.n])
        new = [job_after(ant, move, position) for position in range(ant.n)]
        assert sorted(new) == sorted(old)
        assert move.cost_delta == plain_cost(ant, new) - plain_cost(ant, old)
        if changed_range(move)[1] - changed_range(move)[0] <= SHORT_MOVE:
            assert breaks_rules(ant, move) == (not obeys(new, rules))
        lateness = plain_lateness(ant, old)
        added = plain_lateness(ant, new) - lateness
        assert lateness_delta(ant, move, added, lateness) in (added, UNDECIDED)
        assert evaluate_long_move(ant, move, added, lateness)[0] == (added if obeys(new, rules) else TOO_LATE)
        if obeys(new, rules):
            apply_move(ant, move)
            kinds_made.add((move.swap.reversal, move.swap.middle < move.swap.right, move.destination > 0))
    assert len(kinds_made) == 5


def test_each_ant_knows_its_cost_and_lateness_after_adopting_other_orders():
    search = search_of(generate("courier", 61, 1), 6)
    search.block.words[WindowsField.ADOPTION_CHANCE] = 256
    for _ in range(3):
        iterate(search, 2, threads=2, progress=0)
    block = view_of(search.block.words)
    for number in range(6):
        ant = ant_in(block, number, False)
        jobs = list(ant.jobs[: ant.n])
        assert counters_of(block, number)[WindowsCounter.LATENESS] == plain_lateness(ant, jobs)
        assert counters_of(block, number)[WindowsCounter.COST] == plain_cost(ant, jobs)


def test_an_ant_whose_lateness_never_changes_restarts_its_cost_weight():
    search = search_of(Problem(np.full((14, 14), 10), windows=[(0, 25)] * 14, start=0), 1)
    counters = counters_of(view_of(search.block.words), 0)
    patience = search.block.words[WindowsField.PATIENCE]
    cost_weights = []
    for _ in range(patience):
        iterate(search, 1, threads=1, progress=0)
        cost_weights.append(counters[WindowsCounter.COST_WEIGHT])
    assert patience > 10
    assert max(cost_weights[:-1]) < RESTART_COST_WEIGHT <= cost_weights[-1]
