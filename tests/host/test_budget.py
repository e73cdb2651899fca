"""When the limits of a run are met."""

import pytest
from fakes import FakeClock

from hassop_gpu.host.budget import budget_for
from hassop_gpu.options import Options


@pytest.mark.parametrize(
    ("limit", "seconds", "count", "is_met"),
    [
        (0.001, 0.002, None, False),
        (0.001, 0.002, "iterations", True),
        (0.001, 0.002, "beam_states", True),
        (0.001, 0.006, None, True),
        (0, 0, None, True),
    ],
)
def test_a_tiny_limit_waits_a_little_for_the_searchs_first_step(limit, seconds, count, is_met):
    budget = budget_for(Options.of(time_limit=limit), FakeClock(), jobs=10)
    budget.clock.now = seconds
    if count:
        setattr(budget.counts, count, 1)
    assert budget.is_overdue() == is_met
    assert (budget.reason_to_stop(1, counts_apply=True) == "time_limit") == is_met


@pytest.mark.parametrize(("seconds", "progress"), [(0, 0.1), (2.9, 0.1), (6.5, 0.5), (10, 1)])
def test_a_counted_run_follows_the_clock_only_if_it_would_overrun_its_time_limit(seconds, progress):
    budget = budget_for(Options.of(iterations=1000, time_limit=10), FakeClock(), jobs=10)
    budget.counts.iterations = 100
    budget.clock.now = seconds
    assert budget.progress() == pytest.approx(progress)
