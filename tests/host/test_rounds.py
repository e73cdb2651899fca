"""What the host and the kernels do between two rounds."""

import mmap
import sys

import numpy as np
import pytest
from helpers import begin_round, colony_counters, iterate, next_round, orders_of, random_problem, search_of

from hassop_gpu import SolveError, solve
from hassop_gpu._jit.compiler import compiled
from hassop_gpu._jit.views import view_of
from hassop_gpu.backends.cpu import CpuBackend
from hassop_gpu.backends.devices import DeviceFailure
from hassop_gpu.kernels.annealing.layout import AnnealingCommand, AnnealingCounter, AnnealingField, Record
from hassop_gpu.kernels.layout import Field
from hassop_gpu.kernels.paper.layout import state_of
from hassop_gpu.kernels.sizes import Dimensions
from hassop_gpu.searches.annealing import kind as annealing_kind
from hassop_gpu.searches.annealing.parameters import DEFAULTS
from hassop_gpu.searches.paper import kind as paper


@pytest.mark.parametrize("fault", ["loop", "range", "way", "rule", "count"])
def test_a_report_that_cannot_be_true_is_a_failure_of_the_device(fault, monkeypatch):
    problem, collect = random_problem(30, 0.1), CpuBackend.collect

    def spoiled(backend, is_overdue):
        (report,), seconds = collect(backend, is_overdue)
        links, n = report.successors.reshape(-1, 2), len(report.successors) // 2
        if fault == "rule":
            links[:-1, 0] = [n - 2, n - 1, *range(1, n - 2)]
        links[5] = {"loop": (0, 5), "range": (10**9, 5), "way": (links[5, 0], 6)}.get(fault, links[5])
        return [report._replace(best_cost=-1, iteration=99 if fault == "count" else report.iteration)], seconds

    monkeypatch.setattr(CpuBackend, "collect", spoiled)
    with pytest.raises(DeviceFailure, match="the device sent back"):
        iterate(search_of(problem, 2), 1)


def test_with_many_ants_the_costliest_colonies_go_on_from_the_cheapest():
    search = search_of(random_problem(60, 0.01, high=1000), 128)
    iterate(search, 3)
    before = orders_of(search.block)[:, :, Record.NEXT].copy()
    ranked, count = (
        np.argsort(colony_counters(search.block)[:, AnnealingCounter.COST], kind="stable"),
        search.block.words[AnnealingField.REPLACED],
    )
    begin_round(search.block)
    before[ranked[::-1][:count]] = before[ranked[:count]]
    assert count == 8 and (orders_of(search.block)[:, :, Record.NEXT] == before).all()
    assert (
        colony_counters(search.block)[:, AnnealingCounter.COST] == orders_of(search.block)[:, :, Record.OUT].sum(axis=1)
    ).all()


def test_the_hosts_order_replaces_a_colonys_only_if_it_is_cheaper():
    problem = random_problem(60, 0.01, high=1000)
    good, first = (np.array(solve(problem, iterations=count, backend="cpu", beam=False).order) for count in (50, 0))
    search, costs = search_of(problem, 1), []
    for route in (good, first):
        search.adopt(route)
        begin_round(search.block, coming := next_round(search, 0))
        costs.append(colony_counters(search.block)[0, AnnealingCounter.COST])
    assert costs[0] == costs[1] < coming.settings[AnnealingCommand.NEWCOMER_COST]


@compiled
def mark(block, ant):
    state_of(view_of(block), ant)[0] = 7


@pytest.mark.skipif(sys.platform != "linux", reason="it maps memory that it does not reserve")
def test_the_papers_ants_may_have_more_memory_than_a_word_can_count():
    layout = paper.layout_of(Dimensions(20_000, 20_000, 0), 24_576)
    no_reserve = 0x4000
    block = np.frombuffer(mmap.mmap(-1, 4 * layout.words, mmap.MAP_PRIVATE | no_reserve), np.int32)
    block[: len(layout.header)] = layout.header
    mark(block, 24_575)
    assert layout.words > 2**31 and block[-layout.header[Field.ANT_WORDS]] == 7
    with pytest.raises(SolveError, match="do not fit in one block"):
        annealing_kind.layout_of(Dimensions(60_000, 60_000, 2**31), True, 512, DEFAULTS.header(60_000, 1))


def test_with_many_ants_the_best_order_is_fetched_only_now_and_then(monkeypatch):
    wishes, submit = [], CpuBackend.submit
    monkeypatch.setattr("hassop_gpu.host.activities.ants.FETCH_WORK", 3 * DEFAULTS.least_turn_work)
    monkeypatch.setattr(
        CpuBackend, "submit", lambda backend, rounds: wishes.append(rounds[0].wants_order) or submit(backend, rounds)
    )
    solve(random_problem(80, 0.01), iterations=20, ants=512, backend="cpu", beam=False)
    assert 2 <= sum(wishes[5:17]) <= 8
