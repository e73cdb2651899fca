"""Set-up on several threads gives what it gives on one."""

import time
from functools import partial

import pytest

from hassop_gpu import solve
from hassop_gpu.generate import generate
from hassop_gpu.prepare.workers import Overdue, Workers


def test_results_keep_the_order_of_their_chores():
    def slow(k):
        time.sleep(0.01 * (k == 0))
        return k

    assert Workers(3).run(partial(slow, k) for k in range(5)) == [0, 1, 2, 3, 4]


def test_an_overdue_run_gives_up_the_rest():
    done = []
    with pytest.raises(Overdue):
        Workers(1, lambda: len(done) == 2).run(partial(done.append, k) for k in range(5))
    assert done == [0, 1]


def test_many_ants_counted_on_a_large_matrix_get_the_same_order_and_bound_on_any_threads():
    problem = generate("changeover", 1100, 1)
    one, two = (solve(problem, ants=128, iterations=32, threads=threads, backend="cpu") for threads in (1, 2))
    assert (one.order, one.lower_bound) == (two.order, two.lower_bound)
