"""The plot of the cost and the lower bound over time."""

from typing import Any

import numpy as np

from ..result import Result, format_number
from .style import BLUE, ORANGE, plain_axes


def plot_history(result: Result, ax: Any = None) -> Any:
    """Draw the best cost and the lower bound over time."""
    ax = plain_axes(ax)
    seconds, costs, bounds = np.array([*result.history, (result.seconds, result.cost, result.lower_bound)], float).T
    cost_label = f"best order: {_short(result.cost)}"
    bound_label = f"lower bound: {_short(result.lower_bound)}"
    ax.step(seconds, costs, where="post", color=BLUE, label=cost_label, marker="o", markevery=[-1])
    ax.step(seconds, bounds, where="post", color=ORANGE, label=bound_label, linestyle="--")
    ax.set(xlabel="seconds", ylabel="cost", title="Proved optimal" if result.optimal else "Cost over time")
    ax.set_xlim(left=0)
    ax.legend(frameon=False)
    return ax


def _short(cost: int | float) -> str:
    return format_number(cost) if isinstance(cost, int) else f"{cost:.6g}"
