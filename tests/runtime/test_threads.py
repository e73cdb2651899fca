"""Set-up on several threads gives what it gives on one."""

import time
from functools import partial

import pytest

from hassop_gpu import solve
from hassop_gpu.generate import generate
from hassop_gpu.prepare.workers import Overdue, Workers


def test_results_keep_the_order_of_their_tasks():
    def finish_first_task_last(number):
        if number == 0:
            time.sleep(0.01)
        return number

    tasks = (partial(finish_first_task_last, number) for number in range(5))
    assert Workers(3).run(tasks) == [0, 1, 2, 3, 4]


def test_overdue_workers_give_up_the_remaining_tasks():
    done = []
    with pytest.raises(Overdue):
        Workers(1, lambda: len(done) == 2).run(partial(done.append, k) for k in range(5))
    assert done == [0, 1]


def test_a_counted_run_on_a_large_matrix_gives_the_same_order_and_bound_on_any_threads():
    problem = generate("changeover", 1100, 1)
    on_one_thread, on_two_threads = (
        solve(problem, ants=128, iterations=32, threads=threads, backend="cpu") for threads in (1, 2)
    )
    assert (on_one_thread.order, on_one_thread.lower_bound) == (on_two_threads.order, on_two_threads.lower_bound)
