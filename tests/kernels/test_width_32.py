"""The kernels' source, uncompiled, on 32 threads that play one warp's lanes. It must match the compiled CPU code."""

import itertools
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import beam_of, iterate, next_round, orders_of, plant, random_problem, search_of

from hassop_gpu._jit import warp
from hassop_gpu._jit.integers import word
from hassop_gpu._jit.views import view_of
from hassop_gpu.backends.cpu import code_of
from hassop_gpu.backends.rounds import Report
from hassop_gpu.generate import generate
from hassop_gpu.kernels.annealing import ant, building, merge, upkeep
from hassop_gpu.kernels.annealing.layout import GuidedField
from hassop_gpu.kernels.annealing.memory import journal_of
from hassop_gpu.kernels.beam import passes
from hassop_gpu.kernels.beam.memory import Beam as BeamMemory
from hassop_gpu.kernels.lateness import ant as lateness
from hassop_gpu.kernels.lateness.layout import LatenessField
from hassop_gpu.kernels.layout import Field, Share
from hassop_gpu.kernels.paper import colony as paper
from hassop_gpu.kernels.paper.layout import PaperField
from hassop_gpu.kernels.time_windows import ant as timed
from hassop_gpu.kernels.time_windows import layout as timed_memory
from hassop_gpu.kernels.time_windows.layout import TimedField

WIDTH = 32
PRIMITIVES = {name: getattr(warp, name) for name in ("lane", "width", "ballot", "shuffle", "minimum", "total", "sync")}


class Warp:
    """One lane runs at a time, from one primitive to the next, the last lane first."""

    def __init__(self):
        self.local = threading.local()

    def lane(self):
        return self.local.lane

    def width(self):
        return WIDTH

    def gather(self, value):
        local = self.local
        values = self.values[local.calls % 2]
        values[local.lane], local.calls = value, local.calls + 1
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
        self.values, self.turns = [[None] * WIDTH, [None] * WIDTH], [threading.Lock() for _ in range(WIDTH)]
        for turn in self.turns[:-1]:
            turn.acquire()

        def play(lane):
            self.local.lane, self.local.calls = lane, 0
            assert self.turns[lane].acquire(timeout=20)
            routine(*arguments)
            self.turns[lane - 1].release()

        with ThreadPoolExecutor(WIDTH) as pool:
            list(pool.map(play, reversed(range(WIDTH))))


def command_of(planned):
    return [int(value) for value in planned.command()]


def shared_part(block):
    return block.words[: block.layout.shared_words]


def play(monkeypatch):
    lanes = Warp()
    for module in [module for name, module in sys.modules.items() if name.startswith("hassop_gpu.kernels")]:
        for name, primitive in PRIMITIVES.items():
            if getattr(module, name, None) is primitive:
                monkeypatch.setattr(module, name, getattr(lanes, name))
    return lanes


@pytest.mark.parametrize("n, options", [(12, {"exchange_first": "h", "selection": "dont-look"}), (36, {"s": 2})])
def test_a_warp_of_the_papers_ants_matches_the_cpu(n, options, monkeypatch):
    compiled, played = (search_of(random_problem(n, 0.03, seed=2), 2, preset="paper", **options) for _ in range(2))
    block, first = played.block, played.block[PaperField.BEST].copy()
    iterate(compiled, 1)

    lanes, words, command = play(monkeypatch), view_of(block.words), command_of(next_round(played, 1))
    for number in range(2):
        scratch = view_of(np.full(block.layout.scratch_words + 1, 0x1111, np.int32))
        lanes.launch(paper.run_ant, words, scratch, number, 10**8, False)
    lanes.launch(paper.choose_best, words, command)
    for number in range(2):
        lanes.launch(paper.update, words, Share(number, 2))
    assert (shared_part(block) == shared_part(compiled.block)).all() and (block[PaperField.BEST] != first).any()


@pytest.mark.parametrize("problem", [random_problem(36, 0.03, seed=2), generate("delivery", 900, 1)], ids=len)
def test_a_warp_of_the_default_ants_matches_the_cpu(problem, monkeypatch):
    compiled, played = (search_of(problem, 2) for _ in range(2))
    block, first = played.block, orders_of(played.block).copy()
    block.words[GuidedField.TURN_WORK] = compiled.block.words[GuidedField.TURN_WORK] = 400
    iterate(compiled, 1)

    lanes, words, command = play(monkeypatch), view_of(block.words), command_of(next_round(played, 1))
    scratch, summary = (view_of(np.full(size, 0x1111, np.int32)) for size in (block.layout.scratch_words, 2000))
    for phase, number in itertools.product((upkeep.Phase.MEASURE, upkeep.Phase.RELABEL), range(2)):
        lanes.launch(upkeep.begin_phase, phase, words, command, None, Share(number, 2))
    cooling, journals = ant.cooling_in(command), [journal_of(words, number) for number in range(2)]
    for number, journal in enumerate(journals):
        lanes.launch(ant.run_ant, words, cooling, scratch, journal, number, block.layout.program.variant)
    for number, journal in enumerate(journals):
        lanes.launch(merge.merge, words, journal, number)
    lanes.launch(upkeep.end_with_summary, words, command, summary, Share(0, 1))
    for field in (GuidedField.ORDERS, Field.TALLIES):
        assert (block[field] == compiled.block[field]).all()
    assert (orders_of(block) != first).any()


def test_a_warp_of_the_timed_ants_matches_the_cpu(monkeypatch):
    compiled, played = (search_of(generate("courier", 45, 1), 1) for _ in range(2))
    block = played.block
    block.words[TimedField.DRAWS] = compiled.block.words[TimedField.DRAWS] = 200
    iterate(compiled, 1)

    play(monkeypatch).launch(timed.run_ant, view_of(block.words), command_of(next_round(played, 1)), 0, False)
    jobs = list(timed_memory.ant_in(view_of(block.words), 0, False).jobs[: block.layout.n])
    assert (block.words == compiled.block.words).all() and jobs != sorted(jobs)


@pytest.mark.parametrize("problem", [plant(40, 1), plant(40, 1, 30, windows={2: (90, None)})], ids=["runs", "waits"])
def test_a_warp_that_prices_lateness_matches_the_cpu(problem, monkeypatch):
    compiled, played = (search_of(problem, 1) for _ in range(2))
    block = played.block
    block.words[LatenessField.SCANS] = compiled.block.words[LatenessField.SCANS] = 5
    iterate(compiled, 1)

    command, is_general = command_of(next_round(played, 1)), bool(block.layout.program.variant)
    play(monkeypatch).launch(lateness.run_ant, view_of(block.words), command, 0, is_general)
    jobs = list(lateness.array(lateness.ant_in(view_of(block.words), 0, is_general), lateness.Array.JOBS)[:42])
    assert (block.words == compiled.block.words).all() and jobs != list(block[LatenessField.FIRST_ORDER])


def test_warps_play_the_layers_of_the_beam_that_the_cpu_does(monkeypatch):
    beam = beam_of(random_problem(14, 0.1, seed=2))
    expected, _ = beam.whole_pass(40, 10**9)
    current, lanes = beam.start(beam.room_for(40)), play(monkeypatch)
    coming = current.next_round(20, 40, 10**9)
    memory = BeamMemory(view_of(coming.block.words), view_of(coming.workspace.on_host), command_of(coming))
    passes.begin_pass(memory)
    scratch, summary = view_of(np.zeros(512, np.int32)), np.zeros(coming.summary_words, np.int32)
    for tick, phase, number in itertools.product(range(20), range(3), (1, 0)):
        lanes.launch(passes.play_phase, memory, tick, phase, Share(number, 2), scratch)
    passes.summarise(memory, view_of(summary))
    current.read(coming, Report.of(summary))
    assert (current.outcome.order == expected.order).all() and current.outcome.bound == expected.bound < expected.reach


def test_warps_build_the_orders_that_the_cpu_does(monkeypatch):
    search = search_of(generate("delivery", 70, 1), 128)
    block, coming = search.block, next_round(search, 1)
    expected, memory, command = coming.orders.copy(), coming.orders, command_of(coming)
    code_of(block.layout.program).prepare_round(block.words, coming.command(), expected)
    assert (expected != memory).any()

    lanes, words = play(monkeypatch), view_of(block.words)
    batching = building.batching_in(words, command)
    for phase, member in itertools.product(range(2 * batching.batches), range(batching.team)):
        second_order = Share(member * batching.orders + 1, batching.team * batching.orders)
        lanes.launch(building.build, words, view_of(memory), batching, phase, building.no_windows(words), second_order)
    stops = slice(2 * block.layout.n, 4 * block.layout.n)
    assert (memory[stops] == expected[stops]).all() and (memory[stops][::2] != range(block.layout.n)).any()
