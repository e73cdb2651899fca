"""The search for lateness prices a move by bounds and sums. Here the whole order is worked out instead."""

import numpy as np
import pytest
from helpers import iterate, plant, search_of

from hassop_gpu._jit.views import view_of
from hassop_gpu.kernels.lateness.evaluation import NO_GAIN, loss_of
from hassop_gpu.kernels.lateness.layout import FAULTY
from hassop_gpu.kernels.lateness.memory import ant_in, tally_of
from hassop_gpu.kernels.lateness.orders import make
from hassop_gpu.kernels.lateness.schedule import grade_of, work_out
from hassop_gpu.kernels.segment_swaps import Shift

WAITS = {"windows": {job: (30 * job, 40 * job) for job in range(0, 16, 3)}}


@pytest.mark.parametrize("more", [{}, WAITS, {"round_trip": True, "start": 0}], ids=["plain", "waits", "a round trip"])
def test_a_move_loses_what_the_order_does_and_no_bound_hides_a_gain(more):
    search, random = search_of(plant(16, 1, **more), 1), np.random.default_rng(0)
    iterate(search, 1)
    words = view_of(search.block.words)
    ant, gains = ant_in(words, 0, bool(search.block.layout.program.variant)), 0
    for _ in range(150):
        early, middle, late, stop = sorted(random.choice(np.arange(1, ant.n), 4, replace=False).tolist())
        move = Shift(early, middle, late if random.random() < 0.5 else middle, stop, 0)
        before, has_middle = grade_of(ant), move.middle < move.late
        exact, below_zero = (loss_of(ant, move, has_middle, ceiling) for ceiling in (NO_GAIN, 0))
        make(ant, tally_of(words, 0), move)
        work_out(ant, move.early, move.stop)
        assert exact == grade_of(ant) - before and grade_of(ant) < FAULTY
        assert below_zero == exact if exact < 0 else below_zero >= 0
        gains += exact < 0
    assert gains > 20
