"""The beam's layers, against a slow search over sets, with and without filters, and in a very large workspace."""

import mmap
from contextlib import closing
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import beam_of, random_problem

from hassop_gpu import Problem
from hassop_gpu.backends.blocks import MOST_WORDS
from hassop_gpu.backends.cpu import CpuBackend
from hassop_gpu.kernels.beam.candidates import MASK_BITS
from hassop_gpu.kernels.beam.layout import (
    ALL_RANKS,
    BINS,
    MIDDLE_RANK,
    NODE_BITS,
    NODE_MASK,
    TIE_MASK,
    Attempt,
    BeamState,
    Checkpoint,
    PassControl,
    WorkspaceField,
    table_words_for,
)
from hassop_gpu.kernels.beam.threshold import COARSEST_RESOLUTION, bin_of, bin_start
from hassop_gpu.model.rules import Rules
from hassop_gpu.prepare.band import BandMatrix
from hassop_gpu.prepare.workers import Workers
from hassop_gpu.searches.beam import memory
from hassop_gpu.searches.beam.memory import MAX_WIDTH, LayerParameters, PassCapacity, longest_row, node_keys
from hassop_gpu.searches.beam.passes import BeamPass, block_for
from hassop_gpu.searches.beam.prices import no_prices

CUTOFF = 10**9  # No order of these problems reaches this cutoff.
GIB = 1 << 30


def priced_beam(problem, warps=1):
    beam = beam_of(problem, warps)
    beam.reprice(1000, max(beam.prover.best // 3, 1))
    return beam


def play(backend, current, attempts, width, threads=1):
    coming = current.next_round(attempts, width, CUTOFF, threads)
    backend.submit([coming])
    current.read(coming, *backend.collect(lambda: False)[0])


def finish(backend, current, width, threads=1):
    """Play a pass to its end, and return its order, its bound and its number of states."""
    with closing(backend):
        while current.outcome is None:
            play(backend, current, 50, width, threads)
    return current.outcome.order.tolist(), current.outcome.bound, current.progress.states


def workspace_longs(current, field):
    words = current.workspace.on_host
    return words[words[: 2 * WorkspaceField.END].view(np.int64)[field] :].view(np.int64)


class SlowBeam:
    """A layer as a dictionary from a set of nodes and a last node to a cost. It is told each layer's threshold."""

    def __init__(self, beam, current):
        graph = beam.prover.graph
        self.n = graph.n
        self.costs = beam.prover.reduced_costs
        self.prices = beam._prices
        self.entry_prices = workspace_longs(current, WorkspaceField.ENTRY_PRICES)[: self.n].tolist()
        self.keys = node_keys(self.n).tolist()
        self.predecessors = [set(graph.links[a:b].tolist()) for a, b in pairwise(graph.link_start[self.n :])]
        self.predecessors[-1] = set(range(self.n - 1))
        self.layer = {(frozenset([0]), 0): 0}
        self.key_and_credit = {frozenset([0]): (0, 0)}
        self.lowest_dropped = ALL_RANKS

    def extend(self, threshold):
        children = {}
        for (nodes, last), cost in self.layer.items():
            for node in range(self.n):
                if node not in nodes and self.predecessors[node] <= nodes:
                    total = cost + int(self.costs.cells[last * self.costs.stride + node])
                    children[nodes, node] = min(children.get((nodes, node), total), total)
        self.layer = {}
        for (nodes, node), cost in children.items():
            key, credit = self.key_and_credit[nodes]
            scaled_cost = cost << self.prices.scale_up >> self.prices.scale_down
            if MIDDLE_RANK + (key & TIE_MASK) - credit + scaled_cost - self.entry_prices[node] < threshold:
                self.layer[nodes | {node}, node] = cost
                self.key_and_credit[nodes | {node}] = key ^ self.keys[node], credit + self.credit_for(nodes, node)
            else:
                self.lowest_dropped = min(self.lowest_dropped, cost)

    def credit_for(self, nodes, node):
        partners = self.prices.partners.reshape(self.n, -1)[node].tolist()
        charges = sum(partner >> NODE_BITS for partner in partners if partner & NODE_MASK not in nodes)
        return int(self.prices.credits[node]) - charges


@pytest.mark.parametrize(
    "n, density, high, width",
    [(150, 0.02, 1000, 40), (330, 0.12, 1000, 40), (70, 0, 3, 60)],
    ids=["sparse", "dense, in a band", "many ties"],
)
def test_each_layer_has_exactly_the_cheapest_children_below_its_threshold(n, density, high, width):
    beam = priced_beam(random_problem(n, density, high=high))
    current = beam.start(beam.capacity_for(width))
    slow = SlowBeam(beam, current)
    attempts = workspace_longs(current, WorkspaceField.CONTROL)[PassControl.ATTEMPTS :]
    backend = CpuBackend(1)
    while current.outcome is None:
        before = current.progress
        play(backend, current, 1, width)
        if current.progress.depth > before.depth:
            attempt = attempts[before.attempts % 2 * Attempt.END :]
            slow.extend(int(attempt[Attempt.THRESHOLD]))
            count = current.progress.states - before.states
            states = workspace_longs(current, WorkspaceField.EVEN_STATES + current.progress.depth % 2)
            costs, recent_nodes = states[: count * BeamState.END // 2].reshape(count, -1).T[:2]
            expected = sorted((last, cost) for (_, last), cost in slow.layer.items())
            assert sorted(zip(recent_nodes & NODE_MASK, costs, strict=True)) == expected
    assert attempt[Attempt.FILTERED_NODES] == beam.n
    assert current.outcome.bound == slow.lowest_dropped
    assert [current.outcome.projected_cost] == list(slow.layer.values())


def long_window_starter(warps=1):
    """Return a function that starts a pass without rules, whose window has more longs than a lane looks at at once."""
    n = 64 * MASK_BITS + 70
    nothing = np.zeros(0, np.int32)
    link_start = np.zeros(2 * n + 1, np.int32)
    graph = SimpleNamespace(n=n, link_start=link_start, links=nothing, rules=Rules(link_start[: n + 1], nothing))
    costs = BandMatrix(np.random.default_rng(0).integers(0, 100_000, n * n), n, n, n)
    block = block_for(graph, costs, warps, Workers())
    return lambda width: BeamPass(block, graph, PassCapacity(n, width, longest_row(n)), no_prices(n, 100 * n))


def test_filters_save_most_of_the_work_and_change_no_result(monkeypatch):
    start = long_window_starter()
    passes = []
    for filter_speed in (8, 0):
        monkeypatch.setattr(memory, "DEFAULTS", LayerParameters(filter_speed=filter_speed))
        current = start(32)
        passes.append((finish(CpuBackend(1), current, 32), current.progress.work))
    (filtered, filtered_work), (unfiltered, unfiltered_work) = passes
    assert filtered == unfiltered
    assert filtered_work < unfiltered_work / 3


def test_layers_narrow_if_they_would_have_too_many_candidates(monkeypatch):
    """With equal costs no filter rules anything out, so only this limits the time of a launch."""
    beam = beam_of(Problem(np.ones((200, 200), int)))
    monkeypatch.setattr(memory, "DEFAULTS", LayerParameters(max_candidates=100_000))
    current = beam.start(beam.capacity_for(5000))
    play(CpuBackend(1), current, 40, 5000)
    assert 100_000 / 400 < current.progress.states / current.progress.depth < 100_000 / 150


@pytest.mark.parametrize("resolution", [0, COARSEST_RESOLUTION])
def test_bins_cover_all_ranks_in_order(resolution):
    centre = 1 << 40
    ranks = sorted({0, ALL_RANKS, *(centre + sign * 3**k // 2 for k in range(25) for sign in (-1, 1))})
    for rank in ranks:
        number = bin_of(rank, centre, resolution)
        assert 0 <= number < BINS
        assert bin_start(number, centre, resolution) <= rank < bin_start(number + 1, centre, resolution)


@pytest.mark.parametrize("row_words", [40, 1300])
def test_a_pass_can_fill_the_memory_of_a_large_gpu(row_words):
    assert 71 * GIB < PassCapacity(20_000, 10**10, row_words).within(72 * GIB).bytes <= 72 * GIB


def test_the_offsets_of_the_widest_pass_fit_in_a_word():
    widest = PassCapacity(20_000, 10**10, 8).within(10_000 * GIB)
    assert widest.width == MAX_WIDTH
    offsets = [widest.states * BeamState.END, widest.checkpoints * Checkpoint.END, table_words_for(widest.states)]
    assert max(offsets) <= MOST_WORDS


def pass_with_distant_rows(monkeypatch):
    """Return a pass whose 32nd row begins at 2**31 words and its 64th at 2**32, and its result in ordinary memory."""
    beam = priced_beam(random_problem(20, 0.08), warps=4)
    expected = finish(CpuBackend(1), beam.start(PassCapacity(beam.n, 60, 1000)), 60)
    monkeypatch.setattr(memory, "DEFAULTS", LayerParameters(row_alignment=1 << 26))
    monkeypatch.setattr(PassCapacity, "all_row_words", 110 << 26)
    memory._workspace_layout.cache_clear()
    current = beam.start(PassCapacity(beam.n, 60, 1 << 26))
    memory._workspace_layout.cache_clear()
    return current, expected


def test_rows_beyond_2_to_the_31_words_give_the_same_pass(monkeypatch):
    current, expected = pass_with_distant_rows(monkeypatch)
    if not hasattr(mmap, "MAP_PRIVATE"):
        pytest.skip("this system cannot map memory without reserving it")
    no_reserve = getattr(mmap, "MAP_NORESERVE", 0x4000)  # Python names this flag only from 3.13 on.
    try:
        pages = mmap.mmap(-1, 4 * current.workspace.words, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | no_reserve)
    except OSError:
        pytest.skip("the address space is limited")
    words = np.frombuffer(pages, np.int32)
    words[: len(current.workspace.start)] = current.workspace.start
    current.workspace.on_host = words
    assert finish(CpuBackend(2), current, 60, threads=2) == expected
    assert workspace_longs(current, WorkspaceField.ODD_ROWS)[1 << 31] != 0  # This is the key of the 64th row.


def cuda_backend(least_bytes=0):
    """Return a back end on the first GPU. Importing it needs CuPy, which a machine without a GPU may lack."""
    from hassop_gpu.backends.cuda import CudaBackend
    from hassop_gpu.backends.cuda_device import describe

    device = describe(0)
    if device.free_bytes < least_bytes:
        pytest.skip("the device has too little memory")
    return CudaBackend(device)


@pytest.mark.gpu
def test_rows_beyond_2_to_the_31_words_give_the_same_pass_on_a_gpu(monkeypatch):
    current, expected = pass_with_distant_rows(monkeypatch)
    assert finish(cuda_backend(4 * current.workspace.words + GIB), current, 60) == expected


@pytest.mark.gpu
@pytest.mark.parametrize(
    "n, density, width, warps, attempts",
    [(330, 0.12, 90, 2, 140), (150, 0.02, 700, 4, 30), (150, 0.02, 60, 64, 30)],
    ids=["dense, in a band", "full queues", "several lanes for a state"],
)
def test_a_gpu_counts_the_states_and_the_work_that_a_cpu_does(n, density, width, warps, attempts):
    beam = priced_beam(random_problem(n, density, high=1000), warps)
    assert_same_progress(lambda: beam.start(beam.capacity_for(width)), attempts, width)


@pytest.mark.gpu
def test_a_gpu_does_so_in_a_long_window():
    start = long_window_starter()
    assert_same_progress(lambda: start(40), 5, 40)


def assert_same_progress(start, attempts, width):
    reports = []
    for backend in (CpuBackend(1), cuda_backend()):
        current = start()
        with closing(backend):
            play(backend, current, attempts, width)
        reports.append(current.progress)
    assert reports[0] == reports[1]
    assert reports[0].states > width * attempts / 2
