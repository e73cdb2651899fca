"""The cost and the bound over time."""

from typing import Any

import numpy as np

from ..result import Result, number
from .style import BLUE, ORANGE, plain_axes


def plot_history(result: Result, ax: Any = None) -> Any:
    """The best cost and the lower bound, over time."""
    ax = plain_axes(ax)
    seconds, costs, bounds = np.array([*result.history, (result.seconds, result.cost, result.lower_bound)], float).T
    ax.step(
        seconds, costs, where="post", color=BLUE, label=f"best order: {_short(result.cost)}", marker="o", markevery=[-1]
    )
    ax.step(
        seconds, bounds, where="post", color=ORANGE, linestyle="--", label=f"lower bound: {_short(result.lower_bound)}"
    )
    ax.set(xlabel="seconds", ylabel="cost", title="Proved optimal" if result.optimal else "Cost over time")
    ax.set_xlim(left=0)
    ax.legend(frameon=False)
    return ax


def _short(cost: int | float) -> str:
    return number(cost) if isinstance(cost, int) else f"{cost:.6g}"
