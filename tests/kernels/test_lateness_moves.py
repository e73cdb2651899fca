"""The lateness search evaluates a move by bounds and prefix sums. Here the whole order is recomputed instead."""

import numpy as np
import pytest
from helpers import iterate, plant, search_of

from hassop_gpu._jit.views import view_of
from hassop_gpu.kernels.independent_ants import counters_of
from hassop_gpu.kernels.lateness.evaluation import REJECTED, delta_bound, plain_delta, simulated_delta
from hassop_gpu.kernels.lateness.layout import INFEASIBLE_SCORE, ant_in
from hassop_gpu.kernels.lateness.orders import apply_move
from hassop_gpu.kernels.lateness.schedule import score_of, update_schedule
from hassop_gpu.kernels.segment_swaps import Reversal, SegmentSwap

WAITS = {"windows": {job: (30 * job, 40 * job) for job in range(0, 16, 3)}}


@pytest.mark.parametrize("more", [{}, WAITS, {"round_trip": True, "start": 0}], ids=["plain", "waits", "a round trip"])
def test_the_delta_of_a_move_is_exact_and_no_bound_hides_a_gain(more):
    search = search_of(plant(16, 1, **more), 1)
    iterate(search, 1)
    block = view_of(search.block.words)
    ant = ant_in(block, 0, bool(search.block.layout.program.variant))
    counters = counters_of(block, 0)
    random = np.random.default_rng(0)
    gains = 0
    for _ in range(150):
        left, middle, right, stop = sorted(random.choice(np.arange(1, ant.n), 4, replace=False).tolist())
        has_middle = random.random() < 0.5
        move = SegmentSwap(left, middle, right if has_middle else middle, stop, Reversal.NONE)
        before = score_of(ant, counters)
        bound = delta_bound(ant, move, has_middle)
        exact = simulated_delta(ant, move)[0] if ant.is_general else plain_delta(ant, move, has_middle, REJECTED)
        with_cutoff = exact if ant.is_general else plain_delta(ant, move, has_middle, 0)
        apply_move(ant, counters, move)
        update_schedule(ant, left, stop)
        assert bound <= exact == score_of(ant, counters) - before
        assert score_of(ant, counters) < INFEASIBLE_SCORE
        assert min(with_cutoff, 0) == min(exact, 0)
        gains += exact < 0
    assert gains > 20
