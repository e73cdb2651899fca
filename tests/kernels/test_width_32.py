"""The kernels' source, uncompiled, on 32 threads that play one warp's lanes. It must match the compiled CPU code."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import iterate, random_problem, search_of

from hassop_gpu.generate import generate
from hassop_gpu.kernels import warp
from hassop_gpu.kernels.guided import ant, merge, pheromone
from hassop_gpu.kernels.integers import word
from hassop_gpu.kernels.layout import Field, Mail
from hassop_gpu.kernels.paper import colony as paper
from hassop_gpu.kernels.views import view_of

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
    nest, first = played.nest, played.nest.best.copy()
    iterate(compiled, 1)

    lanes = play(monkeypatch)
    memory = [view_of(array) for array in (nest.block, nest.mailbox, np.full(nest.scratch_words + 1, 0x1111, np.int32))]
    for number in range(2):
        lanes.launch(paper.run_ant, *memory, number, 10**8)
    lanes.launch(paper.update, *memory[:2])
    assert (nest.best == compiled.nest.best).all() and (nest.best != first).any()
    assert nest.mail[Mail.BEST_COST] == compiled.nest.mail[Mail.BEST_COST]
    assert (nest[Field.PHEROMONE] == compiled.nest[Field.PHEROMONE]).all()


@pytest.mark.parametrize("problem", [random_problem(36, 0.03, seed=2), generate("delivery", 900, 1)], ids=len)
def test_a_warp_of_the_default_ants_matches_the_cpu(problem, monkeypatch):
    compiled, played = (search_of(problem, 2) for _ in range(2))
    nest = played.nest
    nest.block[Field.TURN_WORK] = compiled.nest.block[Field.TURN_WORK] = 400
    first = nest.orders.copy()
    iterate(compiled, 1)
    played.begin_round(1, (0.3, 0.3))

    lanes = play(monkeypatch)
    block, mailbox, scratch = map(view_of, (nest.block, nest.mailbox, np.full(nest.scratch_words, 0x1111, np.int32)))
    journals = [view_of(np.zeros(nest.backup_words, np.int32)) for _ in range(2)]
    if nest.colonies > 1:
        lanes.launch(pheromone.deposit, block, mailbox, 0, nest.n - 1)
    for number, journal in enumerate(journals):
        lanes.launch(ant.run_ant, block, mailbox, scratch, journal, number, nest.program)
    for number, journal in enumerate(journals):
        lanes.launch(merge.merge, block, mailbox, journal, number)
    assert (nest.mailbox == compiled.nest.mailbox).all() and (nest.orders != first).any()
