"""The cost of each step."""

from typing import Any

import numpy as np

from ..model.problem import Problem, instance_of, route_of
from ..result import Result
from .style import BLUE, GREY, MOST_LABELS, add_legend, by_family, plain_axes, shown_names


def plot_steps(problem: Problem, result: Result, ax: Any = None) -> Any:
    """The cost of each step along the order."""
    ax = plain_axes(ax)
    steps = instance_of(problem).objective.steps(route_of(problem, result.order, result.ways)).astype(float)
    places = np.arange(2, len(steps) + 2)
    if len(steps) <= MOST_LABELS:
        ax.bar(places, steps, color=BLUE if not problem.families else GREY)
        labels, style = shown_names(result.order)
        ax.set_xticks([1, *places], [*labels, labels[0]][: len(steps) + 1], rotation=90, fontsize=7, **style)
    else:
        ax.stairs(steps, np.append(places, places[-1] + 1) - 0.5, fill=True, color=GREY if problem.families else BLUE)
        ax.set_xlabel("place in the order")
    if problem.families and len(problem) > 1:
        route = route_of(problem, result.order, result.ways)
        for own, style in by_family(problem, route, len(route), with_changes=False):
            ax.plot(own + 1, np.zeros(len(own)), "s", markersize=5, markeredgewidth=0, clip_on=False, zorder=3, **style)
        add_legend(ax)
    ax.set_ylabel("cost of the step to this job")
    ax.set_title("Cost of each step", loc="left" if problem.families else "center")
    return ax
