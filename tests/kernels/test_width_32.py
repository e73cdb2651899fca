"""The kernels' source gives the compiled CPU code's results when it runs uncompiled as a warp of 32 Python threads."""

import itertools
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import beam_of, command_of, iterate, next_round, orders_of, plant, random_problem, search_of

from hassop_gpu._jit import warp
from hassop_gpu._jit.integers import word
from hassop_gpu._jit.views import view_of
from hassop_gpu.backends.cpu import code_of
from hassop_gpu.backends.rounds import Report
from hassop_gpu.generate import generate
from hassop_gpu.kernels.annealing import ant, building, merge, upkeep
from hassop_gpu.kernels.annealing.layout import AnnealingField, journal_of
from hassop_gpu.kernels.beam import passes
from hassop_gpu.kernels.beam.memory import BeamMemory as BeamMemory
from hassop_gpu.kernels.lateness import ant as lateness
from hassop_gpu.kernels.lateness.layout import LatenessField
from hassop_gpu.kernels.layout import Field, Share
from hassop_gpu.kernels.paper import ant as paper_ant
from hassop_gpu.kernels.paper import colony as paper
from hassop_gpu.kernels.paper.layout import PaperField
from hassop_gpu.kernels.sections import SectionField
from hassop_gpu.kernels.time_windows import ant as windows
from hassop_gpu.kernels.time_windows import layout as timed_memory
from hassop_gpu.kernels.time_windows.layout import WindowsField

WIDTH = 32
GARBAGE = 0x1111  # Scratch memory begins with this, since a GPU does not clear it.
PRIMITIVES = {name: getattr(warp, name) for name in ("lane", "width", "ballot", "shuffle", "minimum", "total", "sync")}


class EmulatedWarp:
    """The warp primitives for 32 threads. One lane at a time runs to the next primitive, the last lane first."""

    def __init__(self):
        self.local = threading.local()

    def lane(self):
        return self.local.lane

    def width(self):
        return WIDTH

    def gather(self, value):
        """Return the values of all lanes, once each has given its own."""
        local = self.local
        values = self.values[local.calls % 2]  # Two lists alternate, as a lane gives its next value before others read.
        values[local.lane] = value
        local.calls += 1
        self.turns[local.lane - 1].release()
        assert self.turns[local.lane].acquire(timeout=20), "some lanes never reached this primitive"
        return values

    def ballot(self, flag):
        return word(sum(1 << lane for lane, vote in enumerate(self.gather(flag)) if vote))

    def shuffle(self, value, source):
        return self.gather(value)[source]

    def minimum(self, value):
        return min(self.gather(value))

    def total(self, value):
        return sum(self.gather(value))

    def sync(self):
        self.gather(None)

    def launch(self, routine, *arguments):
        """Call a routine in every lane."""
        self.values = [[None] * WIDTH, [None] * WIDTH]
        self.turns = [threading.Lock() for _ in range(WIDTH)]
        for turn in self.turns[:-1]:
            turn.acquire()

        def run_lane(lane):
            self.local.lane = lane
            self.local.calls = 0
            assert self.turns[lane].acquire(timeout=20)
            routine(*arguments)
            self.turns[lane - 1].release()

        with ThreadPoolExecutor(WIDTH) as pool:
            list(pool.map(run_lane, reversed(range(WIDTH))))


def shared_part(block):
    return block.words[: block.layout.shared_words]


def garbage(words):
    return view_of(np.full(words, GARBAGE, np.int32))


def emulate_warp(monkeypatch):
    """Replace the warp primitives in all uncompiled kernel source, and return the warp that they now belong to."""
    emulator = EmulatedWarp()
    modules = [module for name, module in sys.modules.items() if name.startswith("hassop_gpu.kernels")]
    for module in [warp, *modules]:
        for name, primitive in PRIMITIVES.items():
            if getattr(module, name, None) is primitive:
                monkeypatch.setattr(module, name, getattr(emulator, name))
    return emulator


@pytest.mark.parametrize("n, options", [(12, {"exchange_first": "h", "selection": "dont-look"}), (36, {"s": 2})])
def test_a_warp_of_the_papers_ants_matches_the_cpu(n, options, monkeypatch):
    compiled, emulated = (search_of(random_problem(n, 0.03, seed=2), 2, preset="paper", **options) for _ in range(2))
    block = emulated.block
    first = block[PaperField.BEST_SUCCESSORS].copy()
    iterate(compiled, 1)

    emulator = emulate_warp(monkeypatch)
    words = view_of(block.words)
    command = command_of(next_round(emulated, 1))
    for number in range(2):
        scratch = garbage(block.layout.scratch_words + 1)
        emulator.launch(paper_ant.run_matrix_ant, words, command, scratch, number, 10**8, False)
    for phase, number in itertools.product((paper.end_iteration, paper.update), range(2)):
        emulator.launch(phase, words, Share(number, 2))
    assert (shared_part(block) == shared_part(compiled.block)).all()
    assert (block[PaperField.BEST_SUCCESSORS] != first).any()


@pytest.mark.parametrize("problem", [random_problem(36, 0.03, seed=2), generate("delivery", 900, 1)], ids=len)
def test_a_warp_of_the_annealing_search_matches_the_cpu(problem, monkeypatch):
    compiled, emulated = (search_of(problem, 2) for _ in range(2))
    for search in (compiled, emulated):
        search.block.words[AnnealingField.TURN_WORK] = 400
    block = emulated.block
    first = orders_of(block).copy()
    iterate(compiled, 1)

    emulator = emulate_warp(monkeypatch)
    words = view_of(block.words)
    command = command_of(next_round(emulated, 1))
    for phase, number in itertools.product((upkeep.UpkeepPhase.MEASURE, upkeep.UpkeepPhase.RELABEL), range(2)):
        emulator.launch(upkeep.run_phase, phase, words, command, None, Share(number, 2))
    scratch = garbage(block.layout.scratch_words)
    journals = [journal_of(words, number) for number in range(2)]
    for number, journal in enumerate(journals):
        emulator.launch(ant.run_ant, words, command, scratch, journal, number, block.layout.program.variant)
    for number, journal in enumerate(journals):
        emulator.launch(merge.merge, words, journal, number)
    emulator.launch(upkeep.finish_round, words, command, garbage(2000), Share(0, 1))
    for field in (AnnealingField.ORDERS, Field.COUNTERS):
        assert (block[field] == compiled.block[field]).all()
    assert (orders_of(block) != first).any()


def test_a_warp_of_the_time_windows_search_matches_the_cpu(monkeypatch):
    compiled, emulated = (search_of(generate("courier", 45, 1), 1) for _ in range(2))
    block = emulated.block
    for search in (compiled, emulated):
        search.block.words[WindowsField.DRAWS] = 200
    iterate(compiled, 1)

    emulator = emulate_warp(monkeypatch)
    emulator.launch(windows.prepare_turn, view_of(block.words), 0, False)
    emulator.launch(windows.run_ant, view_of(block.words), command_of(next_round(emulated, 1)), 0, False)
    jobs = list(timed_memory.ant_in(view_of(block.words), 0, False).jobs[: block.layout.n])
    assert (block.words == compiled.block.words).all()
    assert jobs != sorted(jobs)


@pytest.mark.parametrize("problem", [plant(40, 1), plant(40, 1, 30, windows={2: (90, None)})], ids=["runs", "waits"])
def test_a_warp_of_the_lateness_search_matches_the_cpu(problem, monkeypatch):
    compiled, emulated = (search_of(problem, 1) for _ in range(2))
    block = emulated.block
    for search in (compiled, emulated):
        search.block.words[LatenessField.SCANS] = 5
    iterate(compiled, 1)

    command = command_of(next_round(emulated, 1))
    is_general = bool(block.layout.program.variant)
    emulate_warp(monkeypatch).launch(lateness.run_ant, view_of(block.words), command, 0, is_general)
    jobs = list(lateness.array(lateness.ant_in(view_of(block.words), 0, is_general), lateness.LatenessArray.JOBS)[:42])
    assert (block.words == compiled.block.words).all()
    assert jobs != list(block[SectionField.SHARED_ORDERS][:42])


def test_warps_build_the_layers_of_the_beam_that_the_cpu_does(monkeypatch):
    beam = beam_of(random_problem(14, 0.1, seed=2))
    expected, _ = beam.whole_pass(40, 10**9)
    current = beam.start(beam.capacity_for(40))
    emulator = emulate_warp(monkeypatch)
    coming = current.next_round(20, 40, 10**9)
    memory = BeamMemory(view_of(coming.block.words), view_of(coming.workspace.on_host), command_of(coming))
    passes.begin_pass(memory)
    scratch = view_of(np.zeros(512, np.int32))
    summary = np.zeros(coming.summary_words, np.int32)
    for attempt, phase, number in itertools.product(range(20), range(3), (1, 0)):
        emulator.launch(passes.play_phase, memory, attempt, phase, Share(number, 2), scratch)
    passes.summarise(memory, view_of(summary))
    current.read(coming, Report.of(summary))
    assert (current.outcome.order == expected.order).all()
    assert current.outcome.bound == expected.bound < expected.projected_cost


def test_warps_complete_partial_orders_as_the_cpu_does(monkeypatch):
    search = search_of(generate("delivery", 100, 1), 128)
    block = search.block
    coming = next_round(search, 1)
    memory = coming.orders
    expected = memory.copy()
    code_of(block.layout.program).prepare_round(block.words, coming.command(), expected)
    assert (expected != memory).any()

    emulator = emulate_warp(monkeypatch)
    words = view_of(block.words)
    batching = building.batching_in(words, command_of(coming))
    windows = building.no_windows(words)
    for phase, member in itertools.product(range(2 * batching.batches), range(batching.ants_each)):
        share_of_second_order = Share(member * batching.orders + 1, batching.ants_each * batching.orders)
        emulator.launch(building.build, words, view_of(memory), batching, phase, windows, share_of_second_order)
    second_order = slice(2 * block.layout.n, 4 * block.layout.n)
    assert (memory[second_order] == expected[second_order]).all()
    assert (memory[second_order][::2] != range(block.layout.n)).any()
