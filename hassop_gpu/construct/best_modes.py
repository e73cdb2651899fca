"""Choosing the cheapest modes for a given order of jobs, as a shortest path through one layer of modes for each job."""

from functools import partial

from .._jit.compiler import compiled, even_if_interrupted
from ..arrays import Array
from ..kernels.shortest import cheapest_modes
from ..model.instance import Instance

_compiled_cheapest_modes = compiled(cheapest_modes)


def with_best_modes(instance: Instance, route: Array, max_seconds: float) -> Array:
    """Return the route with the cheapest modes for its order, or unchanged if that takes over `max_seconds` seconds.

    The time is an estimate that does not depend on the machine, so counted runs stay repeatable.
    """
    if instance.first_modes is None:
        return route
    jobs = instance.jobs(route)
    if instance.layers(jobs).seconds > max_seconds:
        return route
    return instance.cheapest_route(jobs, partial(even_if_interrupted, _compiled_cheapest_modes))
