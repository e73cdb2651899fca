"""Candidates, links and medians, against sorting."""

import itertools

import numpy as np
import pytest
from helpers import outcome, random_problem, search_of
from hypothesis import given
from hypothesis import strategies as st

from hassop_gpu import arrays, solve
from hassop_gpu.generate import generate
from hassop_gpu.kernels.annealing.memory import NEIGHBOURS
from hassop_gpu.prepare import graph
from hassop_gpu.prepare import quickselect as selection
from hassop_gpu.prepare.arcs import UNUSABLE, arcs_in


@pytest.mark.parametrize("n, cells", [(9, 10**6), (60, 10**6), (60, 500), (200, 10**6)])
def test_candidates_are_the_cheapest_arcs_that_the_rules_allow(n, cells, monkeypatch):
    monkeypatch.setattr(arrays, "BLOCK_CELLS", cells)
    search = search_of(random_problem(n, 0.03, high=20), 1)
    arcs, size = arcs_in(search.block), search.graph.n
    blocked = np.unpackbits(search.graph.blocked.view(np.uint8), axis=1, bitorder="little")
    for node, side in itertools.product(range(size), range(2)):
        pairs = [(other, node) if side else (node, other) for other in range(size)]
        ranked = sorted((arcs.costs[a, b], (b - a) % size, a + b - node) for a, b in pairs if not blocked[a, b])
        expected = [[other, cost] for cost, _, other in ranked] + [[size // 2, UNUSABLE]] * NEIGHBOURS
        assert arcs.lists[node, side].view(np.int32).reshape(-1, 2).tolist() == expected[:NEIGHBOURS]


@given(st.sets(st.tuples(st.integers(0, 7), st.integers(0, 7))))
def test_links_are_sorted_on_both_sides(pairs):
    starts, links = np.empty(17, np.int32), np.empty(2 * len(pairs), np.int32)
    graph.list_links(np.array([*pairs, (0, 0)], np.int32).T.copy(), len(pairs), starts, links)
    expected = [sorted(pair[1 - side] for pair in pairs if pair[side] == node) for side in (0, 1) for node in range(8)]
    assert [links[a:b].tolist() for a, b in itertools.pairwise(starts)] == expected


@given(st.lists(st.integers(-3, 9)))
def test_the_median_of_positive_values(values):
    positive = sorted(value for value in values if value > 0) or [99]
    assert selection.positive_median(np.array(values, float), 99) == positive[len(positive) // 2]


@pytest.mark.parametrize("kind, n", [("cutting", 20_000), ("changeover", 1100)])
def test_the_set_up_is_the_same_on_any_number_of_threads(kind, n, monkeypatch):
    monkeypatch.setattr(arrays, "BLOCK_CELLS", 10**5)
    one, many = (solve(generate(kind, n, 1), iterations=40, ants=2, threads=count, backend="cpu") for count in (1, 4))
    assert outcome(one) == outcome(many)


@given(st.lists(st.integers(-9, 9), max_size=70), st.integers(1, 80))
def test_the_least_keys_come_first_with_their_items(values, wanted):
    keys, items = np.array([*values, -99]), np.arange(len(values) + 1)
    count = selection.sort_least(keys, items, len(values), wanted)
    assert keys[:count].tolist() == [values[item] for item in items[:count]] == sorted(values)[:wanted]
    assert sorted(items[:-1]) == list(range(len(values)))
