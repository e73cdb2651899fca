"""The costs and times of some arcs, exactly as the ants find them."""

import numpy as np

from ..._jit.compiler import compiled
from ..._jit.integers import signed, word
from ..._jit.views import view_of
from ...arrays import Array
from ...kernels.annealing.costs import Kind
from ...kernels.layout import Field
from ...kernels.time_windows.memory import ant_in, cost, time_between


def arcs_between(block: Array, tails: Array, heads: Array) -> tuple[Array, Array]:
    """For nodes of any shapes that broadcast."""
    tails, heads = (np.array(nodes, np.int64) for nodes in np.broadcast_arrays(tails, heads))
    costs, times = np.empty((2, tails.size), np.int64)
    _look_up(block, tails.ravel(), heads.ravel(), costs, times)
    return costs.reshape(tails.shape), times.reshape(tails.shape)


@compiled
def _look_up(block: Array, tails: Array, heads: Array, costs: Array, times: Array) -> None:
    ant = ant_in(view_of(block), word(0), block[Field.KIND] != Kind.MATRIX)
    for k in range(len(tails)):
        costs[k] = signed(cost(ant, word(tails[k]), word(heads[k])))
        times[k] = signed(time_between(ant, word(tails[k]), word(heads[k])))
