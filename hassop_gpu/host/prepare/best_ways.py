"""The cheapest ways for the order of a route."""

import numpy as np

from ...arrays import Array
from ...kernels.shortest import cheapest_ways
from ...model.instance import Instance
from ..compiler import compiled

MOST_PAIRS = 1 << 23
_search = compiled(cheapest_ways)


def way_pairs(instance: Instance) -> int:
    """About how many arcs `with_best_ways` looks at."""
    return 0 if instance.first_ways is None else int((np.diff(instance.first_ways) ** 2).sum())


def with_best_ways(instance: Instance, route: Array, always: bool = False) -> Array:
    """The route itself, if it has no ways or too many."""
    if instance.first_ways is None or not (always or way_pairs(instance) <= MOST_PAIRS):
        return route
    return instance.cheapest_route(instance.jobs(route), _search)
