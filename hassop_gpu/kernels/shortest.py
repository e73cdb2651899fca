"""The cheapest modes for a fixed order of jobs, as a shortest path through a graph with a layer for each job.

This file imports no compiler, since the model also calls the function as plain Python.
"""

from typing import Any

UNREACHABLE = 1e308


def cheapest_modes(
    sizes: Any, fixed_costs: Any, arcs: Any, closed: bool, distances: Any, came_from: Any, chosen: Any
) -> None:
    """Find the cheapest mode of each layer by dynamic programming.

    Args:
        sizes: The number of modes in each layer.
        fixed_costs: The costs of the first layer's modes themselves.
        arcs: For each layer but the last, a flattened matrix of the costs from its modes to the next layer's.
        closed: Whether the last layer is the first one again. Then each of that layer's modes is tried in turn.
        distances: Scratch memory with an item for each mode of each layer.
        came_from: Scratch memory of the same size, for the back pointers.
        chosen: This receives each layer's mode, counted from 0.
    """
    layers = len(sizes)
    best = 0.0
    for first in range(sizes[0] if closed else 1):
        for mode in range(sizes[0]):
            is_excluded = closed and mode != first
            distances[mode] = UNREACHABLE if is_excluded else fixed_costs[mode]

        start = 0  # Where the current layer begins in `distances`,
        matrix = 0  # and where its matrix begins in `arcs`.
        for layer in range(layers - 1):
            size = sizes[layer]
            next_size = sizes[layer + 1]
            for head in range(next_size):
                cheapest = distances[start] + arcs[matrix + head]
                cheapest_tail = 0
                for tail in range(1, size):
                    cost = distances[start + tail] + arcs[matrix + tail * next_size + head]
                    if cost < cheapest:
                        cheapest = cost
                        cheapest_tail = tail
                distances[start + size + head] = cheapest
                came_from[start + size + head] = cheapest_tail
            start += size
            matrix += size * next_size

        # A closed path ends in the mode in which it began, and an open one in the cheapest.
        mode = first
        for other in range(0 if closed else sizes[layers - 1]):
            mode = other if distances[start + other] < distances[start + mode] else mode
        if first == 0 or distances[start + mode] < best:
            best = distances[start + mode]
            for layer in range(layers - 1, -1, -1):
                chosen[layer] = mode
                mode = came_from[start + mode]
                start -= sizes[layer - 1]
