"""The compiled routines that sort and select, against Python's `sorted`."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hassop_gpu.kernels.arcs import NEIGHBOURS, UNUSABLE
from hassop_gpu.prepare.candidates import list_candidates
from hassop_gpu.prepare.graph import list_links
from hassop_gpu.prepare.quickselect import partial_sort, positive_median


@pytest.mark.parametrize("n, rows_per_call", [(9, 9), (60, 60), (60, 8), (200, 200)])
def test_candidates_are_the_cheapest_arcs_that_are_not_blocked(n, rows_per_call):
    random = np.random.default_rng(n)
    costs = random.integers(0, 20, (n, n), np.int32)
    is_blocked = random.random((n, 256)) < 0.3
    blocked = np.packbits(is_blocked, axis=1, bitorder="little").view(np.int64)
    candidates = np.empty((n, 2, NEIGHBOURS), np.int64)

    for start in range(0, n, rows_per_call):
        list_candidates(start, min(start + rows_per_call, n), costs, blocked, candidates)

    padding = [[n // 2, UNUSABLE]] * NEIGHBOURS
    for node, side in itertools.product(range(n), range(2)):
        ranked = []
        for other in range(n):
            tail, head = (other, node) if side else (node, other)
            if not is_blocked[tail, head]:
                ranked.append((costs[tail, head], (head - tail) % n, other))
        expected = [[other, cost] for cost, _, other in sorted(ranked)] + padding
        assert candidates[node, side].view(np.int32).reshape(-1, 2).tolist() == expected[:NEIGHBOURS]


@given(st.sets(st.tuples(st.integers(0, 7), st.integers(0, 7))))
def test_successors_and_predecessors_are_listed_in_ascending_order(pairs):
    starts = np.empty(17, np.int32)
    links = np.empty(2 * len(pairs), np.int32)
    list_links(np.array([*pairs, (0, 0)], np.int32).T.copy(), len(pairs), starts, links)
    successors = [sorted(b for a, b in pairs if a == node) for node in range(8)]
    predecessors = [sorted(a for a, b in pairs if b == node) for node in range(8)]
    assert [links[start:stop].tolist() for start, stop in itertools.pairwise(starts)] == successors + predecessors


@given(st.lists(st.integers(-3, 9)))
def test_the_median_ignores_values_that_are_not_positive(values):
    positive = sorted(value for value in values if value > 0) or [99]
    assert positive_median(np.array(values, float), 99) == positive[len(positive) // 2]


@given(st.lists(st.integers(-9, 9), max_size=70), st.integers(1, 80))
def test_a_partial_sort_puts_the_least_keys_first_with_their_items(values, wanted):
    keys = np.array([*values, -99])
    items = np.arange(len(keys))
    count = partial_sort(keys, items, len(values), wanted)
    assert keys[:count].tolist() == [values[item] for item in items[:count]] == sorted(values)[:wanted]
    assert sorted(items[:-1]) == list(range(len(values)))
