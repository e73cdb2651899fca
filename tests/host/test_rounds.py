"""What the host and the kernels do between two rounds."""

import mmap
import sys
import threading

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
from hassop_gpu.options import Options
from hassop_gpu.searches.annealing import kind as annealing_kind
from hassop_gpu.searches.annealing.parameters import DEFAULTS
from hassop_gpu.searches.paper.kind import PaperKind


@pytest.mark.parametrize("fault", ["loop", "range", "mode", "rule", "count"])
def test_a_report_that_cannot_be_true_is_a_failure_of_the_device(fault, monkeypatch):
    problem = random_problem(30, 0.1)
    collect = CpuBackend.collect

    def collect_and_corrupt(backend, is_overdue):
        (report,), seconds = collect(backend, is_overdue)
        successors, modes = report.successors.reshape(-1, 2).T
        n = len(successors)
        if fault == "loop":
            successors[5] = 0
        elif fault == "range":
            successors[5] = 10**9
        elif fault == "mode":
            modes[5] = 6
        elif fault == "rule":
            successors[:-1] = [n - 2, n - 1, *range(1, n - 2)]  # This is the first order backwards.
        else:
            report = report._replace(iteration=99)
        return [report._replace(best_cost=-1)], seconds  # The host reads an order only if it is a better one.

    monkeypatch.setattr(CpuBackend, "collect", collect_and_corrupt)
    with pytest.raises(DeviceFailure, match="the device sent back"):
        iterate(search_of(problem, 2), 1)


def test_with_many_ants_the_costliest_colonies_go_on_from_the_cheapest():
    search = search_of(random_problem(60, 0.01, high=1000), 128)
    block = search.block
    iterate(search, 3)
    replaced = block.words[AnnealingField.REPLACED]
    assert replaced == 8
    by_cost = np.argsort(colony_counters(block)[:, AnnealingCounter.COST], kind="stable")
    cheapest = by_cost[:replaced]
    costliest = by_cost[::-1][:replaced]
    expected_successors = orders_of(block)[:, :, Record.NEXT].copy()
    expected_successors[costliest] = expected_successors[cheapest]

    begin_round(block)

    orders = orders_of(block)
    assert (orders[:, :, Record.NEXT] == expected_successors).all()
    assert (colony_counters(block)[:, AnnealingCounter.COST] == orders[:, :, Record.OUT].sum(axis=1)).all()


def test_the_hosts_order_replaces_a_colonys_only_if_it_is_cheaper():
    problem = random_problem(60, 0.01, high=1000)
    search = search_of(problem, 1)

    def offer_order(iterations):
        """Offer the order that some iterations find, and return its cost and the colony's cost afterwards."""
        search.adopt(np.array(solve(problem, iterations=iterations, backend="cpu", beam=False).order))
        coming = next_round(search, 0)
        begin_round(search.block, coming)
        return coming.settings[AnnealingCommand.NEWCOMER_COST], colony_counters(search.block)[0, AnnealingCounter.COST]

    _, after_good_order = offer_order(50)
    poor_cost, after_poor_order = offer_order(0)
    assert after_good_order == after_poor_order < poor_cost


@compiled
def mark_state_of_ant(block, ant):
    state_of(view_of(block), ant)[0] = 7


@pytest.mark.skipif(sys.platform != "linux", reason="it maps memory that it does not reserve")
def test_the_papers_ants_may_have_more_memory_than_a_word_can_count():
    kind = PaperKind(24_576, Options(preset="paper").colony_parameters(), has_many_ants=True, is_open_ended=False)
    layout = kind.layout_of(Dimensions(20_000, 20_000, 0))
    no_reserve = 0x4000  # This is Linux's MAP_NORESERVE.
    block = np.frombuffer(mmap.mmap(-1, 4 * layout.words, mmap.MAP_PRIVATE | no_reserve), np.int32)
    block[: len(layout.header)] = layout.header
    mark_state_of_ant(block, 24_575)
    assert layout.words > 2**31
    assert block[-layout.header[Field.ANT_WORDS]] == 7
    with pytest.raises(SolveError, match="do not fit in one block"):
        annealing_kind.layout_of(Dimensions(60_000, 60_000, 2**31), True, 512, DEFAULTS.header(60_000, 1))


@pytest.mark.parametrize("limit, fetches_all", [({"iterations": 20}, True), ({"time_limit": 600}, False)])
def test_with_many_ants_only_a_counted_run_fetches_each_best_order(monkeypatch, limit, fetches_all):
    stop = threading.Event()
    fetches_order = []
    submit = CpuBackend.submit

    def record_and_submit(backend, rounds):
        fetches_order.append(rounds[0].wants_order)
        if len(fetches_order) == 17:
            stop.set()
        return submit(backend, rounds)

    monkeypatch.setattr("hassop_gpu.host.activities.ants.FETCH_SECONDS", 10**6)
    monkeypatch.setattr(CpuBackend, "submit", record_and_submit)
    solve(random_problem(80, 0.01), ants=512, backend="cpu", beam=False, stop=stop, **limit)
    assert fetches_order[5:17] == [fetches_all] * 12
