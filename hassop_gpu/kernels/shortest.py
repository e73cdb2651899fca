"""The cheapest ways for a fixed order of jobs: a shortest path with a layer for each job. It runs compiled or not."""

from typing import Any


def cheapest_ways(sizes: Any, tolls: Any, arcs: Any, closed: bool, reach: Any, came_from: Any, chosen: Any) -> None:
    """Put each layer's way, counted from 0, in `chosen`.

    `arcs` has, for each layer but the last, the costs from each of its ways to each of the next layer's. If `closed`,
    the last layer is the first one again. `tolls` are the first layer's own costs.
    `reach` and `came_from` have room for all layers' ways.
    """
    best, count = 0.0, len(sizes)
    for first in range(sizes[0] if closed else 1):
        for way in range(sizes[0]):
            reach[way] = 1e308 if closed and way != first else tolls[way]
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
        way = first
        for other in range(0 if closed else sizes[count - 1]):
            way = other if reach[at + other] < reach[at + way] else way
        if first == 0 or reach[at + way] < best:
            best = reach[at + way]
            for layer in range(count - 1, -1, -1):
                chosen[layer], way = way, came_from[at + way]
                at -= sizes[layer - 1]
