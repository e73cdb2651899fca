"""The picture that `--plot` saves."""

from pathlib import Path
from typing import Any, cast

from ..fonts import fonts_for
from ..formats.output import WRITER_MARK, atomic
from ..model.problem import Problem
from ..result import Result
from .history import plot_history
from .route import plot_route, positions_of
from .schedule import plot_schedule
from .steps import plot_steps


def save_overview(path: Path, problem: Problem, result: Result) -> None:
    """Save the route, or else the cost of each step, beside the history. A schedule goes below both."""
    from matplotlib.figure import Figure

    has_schedule = result.starts is not None
    rows = [["order", "history"]]
    if has_schedule:
        rows.append(["schedule", "schedule"])
    figure = Figure((11, 4.6 * len(rows)), layout="constrained")
    panels = figure.subplot_mosaic(cast(Any, rows), width_ratios=(3, 2))
    if has_schedule:
        plot_schedule(problem, result, panels["schedule"])
    if positions_of(problem):
        plot_route(problem, result, panels["order"])
    else:
        plot_steps(problem, result, panels["order"])
    plot_history(result, panels["history"])
    font_families, missing = fonts_for(result.name)
    title = "".join(letter for letter in result.name if letter not in missing)
    figure.suptitle(title, parse_math=False, fontfamily=font_families)
    save_figure(path, figure)


def save_figure(path: Path, figure: Any) -> None:
    """Save a figure in the format that the file's ending names, with the mark by which this program knows its own
    files.
    """
    with atomic(path, None) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=110, metadata={"Creator": WRITER_MARK})
