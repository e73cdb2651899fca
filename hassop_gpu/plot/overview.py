"""The picture that `--plot` saves."""

from pathlib import Path
from typing import Any, cast

from ..fonts import fonts_for
from ..formats.output import MARK, atomic
from ..model.problem import Problem
from ..result import Result
from .history import plot_history
from .route import plot_route, positions_of
from .schedule import plot_schedule
from .steps import plot_steps


def save_overview(path: Path, problem: Problem, result: Result) -> None:
    """The route if there is one, or else the steps, beside the history. A schedule goes below them."""
    from matplotlib.figure import Figure

    rows = [["left", "right"], *[["schedule"] * 2] * (result.starts is not None)]
    figure = Figure((11, 4.6 * len(rows)), layout="constrained")
    panels = figure.subplot_mosaic(cast(Any, rows), width_ratios=(3, 2))
    left, right = panels["left"], panels["right"]
    if result.starts is not None:
        plot_schedule(problem, result, panels["schedule"])
    (plot_route if positions_of(problem) else plot_steps)(problem, result, left)
    plot_history(result, right)
    families, missing = fonts_for(result.name)
    title = "".join(letter for letter in result.name if letter not in missing)
    figure.suptitle(title, parse_math=False, fontfamily=families)
    save_figure(path, figure)


def save_figure(path: Path, figure: Any) -> None:
    with atomic(path, None) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=110, metadata={"Creator": MARK})
