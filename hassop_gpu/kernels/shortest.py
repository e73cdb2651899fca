"""The cheapest ways for a fixed order of jobs: a shortest path with a layer for each job. It runs compiled or not."""

from typing import Any


def cheapest_modes(
    sizes: Any, fixed_costs: Any, arcs: Any, closed: bool, reach: Any, came_from: Any, chosen: Any
) -> None:
    """Put each layer's way, counted from 0, in `chosen`.

    `arcs` has, for each layer but the last, the costs from each of its ways to each of the next layer's. If `closed`,
    the last layer is the first one again. `fixed_costs` are the first layer's own costs.
    `reach` and `came_from` have room for all layers' ways.
    """
    best, count = 0.0, len(sizes)
    for first in range(sizes[0] if closed else 1):
        for mode in range(sizes[0]):
            reach[mode] = 1e308 if closed and mode != first else fixed_costs[mode]
        at = arc = 0
        for layer in range(count - 1):
            size, following = sizes[layer], sizes[layer + 1]
            for b in range(following):
                cost, source = reach[at] + arcs[arc + b], 0
                for a in range(1, size):
                    if reach[at + a] + arcs[arc + a * following + b] < cost:
                        cost, source = reach[at + a] + arcs[arc + a * following + b], a
                reach[at + size + b], came_from[at + size + b] = cost, source
            at, arc = at + size, arc + size * following
        mode = first
        for other in range(0 if closed else sizes[count - 1]):
            mode = other if reach[at + other] < reach[at + mode] else mode
        if first == 0 or reach[at + mode] < best:
            best = reach[at + mode]
            for layer in range(count - 1, -1, -1):
                chosen[layer], mode = mode, came_from[at + mode]
                at -= sizes[layer - 1]
