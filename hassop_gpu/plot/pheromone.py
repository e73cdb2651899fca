"""The plot of a colony's pheromone."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..model.arc_weights import NO_JOB
from ..model.inputs import on_host
from .style import MAX_NAMED_JOBS, plain_axes, shown_names

if TYPE_CHECKING:
    from ..colony import Colony

MOST_PIXELS = 400  # With more jobs, each pixel shows the highest level among several arcs.
LOWEST_SHOWN = 1 / 1024


def plot_pheromone(colony: "Colony", ax: Any = None) -> Any:
    """Draw the pheromone matrix, with the jobs along the best order. That order's arcs lie just above the diagonal."""
    from matplotlib.colors import LogNorm

    ax = plain_axes(ax)
    order = colony.best.order
    n = len(order)
    index_of = {name: job for job, name in enumerate(colony.problem.names)}
    side = min(n, MOST_PIXELS)
    pixel_of = np.argsort([index_of[name] for name in order]) * side // n
    levels = np.maximum(on_host(colony.pheromone), LOWEST_SHOWN)
    candidates = on_host(colony.candidates)
    heads = np.broadcast_to(np.arange(n), (n, n)) if candidates is None else candidates
    image = np.zeros((side, side))
    for job in range(n):
        is_arc = (heads[job] != NO_JOB) & (heads[job] != job)
        np.maximum.at(image[pixel_of[job]], pixel_of[heads[job, is_arc]], levels[job, is_arc])

    scale = LogNorm(levels.min(initial=1), levels.max(initial=2))
    extent = (0.5, n + 0.5, n + 0.5, 0.5)
    drawn = ax.imshow(np.ma.masked_equal(image, 0), norm=scale, cmap="YlGnBu", extent=extent, interpolation="nearest")
    ax.figure.colorbar(drawn, ax=ax, label="pheromone, in multiples of its initial level")
    if n <= MAX_NAMED_JOBS:
        names, style = shown_names(order)
        ax.set_xticks(range(1, n + 1), names, rotation=90, fontsize=7, **style)
        ax.set_yticks(range(1, n + 1), names, fontsize=7, **style)
    ax.set(xlabel="to, along the best order", ylabel="from, along the best order", title="Pheromone on each arc")
    return ax
