"""When a time limit is met."""

import pytest
from helpers import random_problem, tune

from hassop_gpu import solve
from hassop_gpu.model.replanning import Start
from hassop_gpu.options import Options
from hassop_gpu.runtime import limits
from hassop_gpu.runtime.clock import OwnClock
from hassop_gpu.runtime.limits import Limits
from hassop_gpu.searches.beam.narrow import Beam
from hassop_gpu.solver import plan_for


@pytest.mark.parametrize(
    ("limit", "seconds", "count", "is_met"),
    [
        (0.001, 0.002, None, False),
        (0.001, 0.002, "iterations", True),
        (0.001, 0.002, "states", True),
        (0.001, 0.006, None, True),
        (0, 0, None, True),
    ],
)
def test_a_tiny_limit_waits_a_little_for_the_searchs_first_step(limit, seconds, count, is_met):
    run = Limits(Options.of(time_limit=limit), OwnClock())
    run.clock.charge(seconds)
    if count:
        setattr(run.counts, count, 1)
    assert run.is_overdue() == (run.met(1, counted=True) == "time_limit") == is_met


def test_a_brief_pass_keeps_its_width_though_the_set_up_has_taken_all_the_time(monkeypatch):
    monkeypatch.setattr(limits, "FIRST_STEP_SECONDS", 100)
    tune(monkeypatch, cells_per_second=1e12, brief_work_per_second=1e11)
    widths, play = [], Beam.play

    def noted(beam, current, ticks, width, *others):
        widths.append(width)
        play(beam, current, ticks, width, *others)

    monkeypatch.setattr(Beam, "play", noted)
    problem, options = random_problem(90, 0.12, 3), {"time_limit": 1e-6, "backend": "cpu", "threads": 1}
    solve(problem, **options)
    assert set(widths) == {plan_for(Start(problem), Options.of(**options)).beam.brief.width}
