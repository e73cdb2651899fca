"""Pictures stay legible: each family has its own colour, no name covers another, and the hours off show."""

import itertools

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from hassop_gpu import Problem, plot_route, plot_schedule, solve

POINTS = np.random.default_rng(0).normal(size=(60, 2))


def drawn(plot, problem):
    """Solve a problem, draw it with a plotting function, and return the axes."""
    figure = Figure(layout="constrained")
    ax = plot(problem, solve(problem, iterations=20, backend="cpu"), figure.subplots())
    FigureCanvasAgg(figure).draw()
    return ax


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count, colours", [(18, 20), (40, 2)])
def test_a_legend_never_repeats_a_colour(count, colours):
    legend = drawn(plot_route, Problem.from_points(POINTS, families=np.arange(60) % count, changeovers=1)).get_legend()
    assert len({line.get_color() for line in legend.get_lines()}) == len(legend.get_texts()) == colours


def test_names_do_not_overlap():
    ax = drawn(plot_route, Problem.from_points(POINTS[:40], names=[f"customer {k}" for k in range(40)]))
    boxes = [name.get_window_extent() for name in ax.texts if name.get_text() and name.get_visible()]
    assert len(boxes) > 25 and not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_a_schedule_is_on_the_real_clock():
    given = {"begin": "2026-03-06 08:00", "working_hours": "Mon-Fri 08:00-12:00", "lateness": 1}
    ax = drawn(plot_schedule, Problem(durations=[180, 180], due=["2026-03-06 11:00", "2026-03-06 12:00"], **given))
    assert {"hours off", "a late job"} <= {text.get_text() for text in ax.get_legend().get_texts()}
    assert ax.get_xlim()[1] > 3 * 1440 and "2026-03-09" in ax.get_xticklabels()[-1].get_text()
