"""The plot of the cost of each step along an order."""

from typing import Any

import numpy as np

from ..model.problem import Problem, instance_of, labels_of, route_of
from ..result import Result
from .style import BLUE, GREY, MAX_NAMED_JOBS, add_legend, plain_axes, shown_names, styles_by_family


def plot_steps(problem: Problem, result: Result, ax: Any = None) -> Any:
    """Draw the cost of each step along the order. Each job's family is marked on the axis."""
    ax = plain_axes(ax)
    route = route_of(problem, result.order, result.ways)
    costs = instance_of(problem).objective.steps(route).astype(float)
    has_families = labels_of(problem).families is not None
    colour = GREY if has_families else BLUE
    places = np.arange(2, len(costs) + 2)  # Places count from 1, and the first step leads to the second job.
    if len(costs) <= MAX_NAMED_JOBS:
        ax.bar(places, costs, color=colour)
        names, style = shown_names(result.order)
        if problem.round_trip:
            names.append(names[0])
        ax.set_xticks([1, *places], names, rotation=90, fontsize=7, **style)
    else:
        ax.stairs(costs, np.append(places, places[-1] + 1) - 0.5, fill=True, color=colour)
        ax.set_xlabel("place in the order")
    if has_families and len(problem) > 1:
        square = {"markersize": 5, "markeredgewidth": 0, "clip_on": False, "zorder": 3}
        for members, style in styles_by_family(problem, route, len(route), marks_changes=False):
            ax.plot(members + 1, np.zeros(len(members)), "s", **square, **style)
        add_legend(ax)
    ax.set_ylabel("cost of the step to this job")
    ax.set_title("Cost of each step", loc="left" if has_families else "center")
    return ax
