"""The parts of the beam's set-up against slow, obvious code, on one thread and on several."""

import numpy as np
import pytest
from helpers import random_problem, return_value
from scipy.optimize import linear_sum_assignment

from hassop_gpu.construct.greedy import first_route
from hassop_gpu.kernels.beam.layout import PARTNERS_EACH
from hassop_gpu.model.problem import instance_of
from hassop_gpu.prepare import assignment
from hassop_gpu.prepare.band import BLOCKED, bandwidth_of
from hassop_gpu.prepare.graph import build_graph
from hassop_gpu.prepare.scaling import scale
from hassop_gpu.prepare.workers import Workers
from hassop_gpu.searches.beam.likely_arcs import CANDIDATES, cheapest_arcs, partners_of


def graph_and_band(n, density, workers):
    instance = instance_of(random_problem(n, density, high=1000))
    graph = build_graph(instance, first_route(instance, None, None), False, True)
    return graph, scale(instance, graph, workers, bandwidth_of(graph.blocked)).costs


def as_square(band):
    tails, heads = np.indices((band.n, band.n))
    return band.at(tails, heads)


@pytest.mark.parametrize("density", [0, 0.01, 0.2])
def test_blocked_arcs_and_positions_follow_from_the_closure(density):
    graph, _ = graph_and_band(150, density, Workers())
    before = graph.rules.closure()
    before[0, 1:] = True
    before[:-1, -1] = True
    has_node_between = before.astype(int) @ before.astype(int) > 0
    blocked = np.unpackbits(graph.blocked.view(np.uint8), axis=1, count=graph.n, bitorder="little")
    assert (blocked == before.T | has_node_between | np.eye(graph.n, dtype=bool)).all()
    assert (graph.position_ranges == np.column_stack([before.sum(axis=0), graph.n - 1 - before.sum(axis=1)])).all()


@pytest.mark.parametrize(("n", "density", "threads"), [(12, 0.1, 1), (700, 0.005, 1), (700, 0.2, 3)])
def test_the_cheapest_arcs_at_each_node_are_listed_once(n, density, threads):
    _, band = graph_and_band(n, density, Workers(threads))
    costs = as_square(band)
    expected = set()
    for node in range(band.n):
        for arcs in ([(node, other) for other in range(band.n)], [(other, node) for other in range(band.n)]):
            possible = [arc for arc in arcs if costs[arc] < BLOCKED]
            expected.update(sorted(possible, key=lambda arc: (costs[arc], (arc[1] - arc[0]) % band.n))[:CANDIDATES])
    tails, heads = cheapest_arcs(band, Workers(threads))
    assert sorted(zip(tails.tolist(), heads.tolist(), strict=True)) == sorted(expected)


def test_partners_are_among_the_likeliest_at_both_ends():
    n = 40
    random = np.random.default_rng(1)
    tails, heads = np.nonzero((random.random((n, n)) < 0.12) & ~np.eye(n, dtype=bool))
    probabilities = random.random(len(tails))
    likeliest = [
        sorted(np.flatnonzero((tails == node) | (heads == node)), key=lambda arc: -probabilities[arc])[:PARTNERS_EACH]
        for node in range(n)
    ]
    partners, chances = partners_of(tails.astype(np.int32), heads.astype(np.int32), probabilities, n)
    for node in range(n):
        arcs = [arc for arc in likeliest[node] if arc in likeliest[tails[arc]] and arc in likeliest[heads[arc]]]
        expected = [(tails[arc] + heads[arc] - node, probabilities[arc]) for arc in arcs]
        assert [pair for pair in zip(partners[node], chances[node], strict=True) if pair[1]] == expected


@pytest.mark.parametrize("centres_duals", [False, True])
@pytest.mark.parametrize("density", [0.005, 0.2])
def test_an_assignment_that_is_cut_short_and_resumed_is_optimal(density, centres_duals, monkeypatch):
    monkeypatch.setattr(assignment, "SLICE_CELLS", 10_000)
    _, band = graph_and_band(700, density, Workers(3))
    costs = as_square(band)[:-1, 1:]
    optimum = costs[linear_sum_assignment(np.minimum(costs, 1 << 40))].sum()
    first = return_value(assignment.reduce_costs(band, lambda cells: False, Workers(3)))
    reduced = as_square(band)
    rest = return_value(assignment.resume_assignment(band, first, lambda cells: True, centres_duals))
    first_total = first.u.sum() + first.v.sum()
    assert first_total < first_total + rest.u.sum() + rest.v.sum() == optimum
    assert (as_square(band) == reduced).all()
    assert (reduced - rest.u[:, None] - rest.v >= 0).all()
