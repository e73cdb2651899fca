"""Set-up on several threads gives what it gives on one."""

import threading
import time
from functools import partial

import pytest

from hassop_gpu import solve
from hassop_gpu.generate import generate
from hassop_gpu.host.chores import delayed, results_of


def test_results_keep_the_order_of_their_chores():
    def slow(k):
        time.sleep(0.01 * (k == 0))
        return k

    assert results_of([partial(slow, k) for k in range(5)], threads=3) == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("threads", [1, 2])
def test_delayed_pieces_come_in_the_same_turns_on_any_threads(threads):
    assert list(delayed(iter([1, None, 2, 3]), 2, threads)) == [None, None, 1, None, 2, 3]


def test_a_second_thread_works_ahead_and_its_errors_come_out_in_their_turn():
    begun = threading.Event()

    def pieces():
        begun.set()
        raise MemoryError
        yield

    turns = delayed(pieces(), 1, threads=2)
    assert next(turns) is None and begun.wait(30)
    with pytest.raises(MemoryError):
        next(turns)


def test_a_counted_crowd_on_a_large_matrix_gets_the_same_order_and_bound_on_any_threads():
    problem = generate("changeover", 1100, 1)
    one, two = (solve(problem, ants=128, iterations=32, threads=threads, backend="cpu") for threads in (1, 2))
    assert (one.order, one.lower_bound) == (two.order, two.lower_bound)
