"""The kernels' source, uncompiled, on 32 threads that play one warp's lanes. It must match the compiled CPU code."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import iterate, random_problem, stage_of

from hassop_gpu.kernels import warp
from hassop_gpu.kernels.guided import ant, merge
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


@pytest.mark.parametrize(
    "preset, n, options",
    [("default", 36, {}), ("paper", 12, {"exchange_first": "h", "selection": "dont-look"}), ("paper", 36, {"s": 2})],
)
def test_a_warp_of_32_lanes_matches_the_cpu(preset, n, options, monkeypatch):
    problem = random_problem(n, 0.03, seed=2)
    compiled, played = (stage_of(problem, 2, preset=preset, **options).colony for _ in range(2))
    for colony in (compiled, played):
        colony.mail[Mail.TEMPERATURE] = colony.mail[Mail.BEST_COST] // n
        colony.block[Field.STEPS] = min(colony.steps, 6)
    first = played.best.copy()
    iterate(compiled, preset, 1)

    lanes = Warp()
    for module in [module for name, module in sys.modules.items() if name.startswith("hassop_gpu.kernels")]:
        for name, primitive in PRIMITIVES.items():
            if getattr(module, name, None) is primitive:
                monkeypatch.setattr(module, name, getattr(lanes, name))
    run_ant, update = (paper.run_ant, paper.update) if preset == "paper" else (ant.run_ant, merge.update)
    own = [np.full(size + 1, 0x1111, np.int32) for size in (played.scratch_words, played.backup_words)]
    memory = [view_of(array) for array in (played.block, played.mailbox, *own)]
    for number in range(2):
        lanes.launch(run_ant, *memory, number, 10**8)
    lanes.launch(update, *memory)

    assert (played.best == compiled.best).all() and (played.best != first).any()
    assert played.mail[Mail.BEST_COST] == compiled.mail[Mail.BEST_COST]
    assert (played[Field.PHEROMONE] == compiled[Field.PHEROMONE]).all()
