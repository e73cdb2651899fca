"""The cheapest ways for the order of a route."""

from functools import partial

import numpy as np

from .._jit.compiler import compiled, even_if_interrupted
from ..arrays import Array
from ..kernels.shortest import cheapest_modes
from ..model.instance import Instance

_loop = compiled(cheapest_modes)


def mode_pairs(instance: Instance) -> int:
    """Return about how many arcs `with_best_modes` looks at."""
    return 0 if instance.first_modes is None else int((np.diff(instance.first_modes) ** 2).sum())


def with_best_modes(instance: Instance, route: Array, longest: float) -> Array:
    """The route itself, if it has no ways, or so many that they would take over `longest` seconds.

    That is by an estimate which does not depend on the machine.
    """
    if instance.first_modes is None or instance.layers(jobs := instance.jobs(route)).seconds > longest:
        return route
    return instance.cheapest_route(jobs, partial(even_if_interrupted, _loop))
