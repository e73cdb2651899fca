"""The costs of a colony with whole matrices, as the paper has them."""

import numpy as np

from ...arrays import Array
from ...backends.blocks import Block
from ...bounds.group_penalty import with_group_penalties
from ...kernels.layout import Field
from ...kernels.paper.layout import PaperField
from ...prepare.band import BLOCKED
from ...prepare.graph import furthest_positions
from ...prepare.scaling import IntegerCosts, scale
from ...prepare.workers import Workers
from ..kind import SearchInputs
from .weights import visibility_from_costs

MAX_ARC_COST = 1 << 28  # The costs of a move's six arcs then fit in a word.
TYPICAL_BITS = 14  # Costs are scaled so that the median arc of the first order has this many bits.


def fill_matrices(block: Block, inputs: SearchInputs, exponent: float) -> None:
    """Fill in the costs, the visibility η that follows from them, and the bounds that shorten the local search."""
    graph = inputs.graph
    n = graph.n
    scaled = scale(with_group_penalties(inputs.instance, graph).instance, graph, inputs.workers)
    furthest_positions(graph.blocked, graph.position_ranges, block[PaperField.FURTHEST])
    _fill_costs_and_visibility(block, scaled, exponent, inputs.workers)
    block.words[Field.ROWS] = n
    costs: Array = block[Field.COSTS].reshape(n, n)
    if n > 2:
        block[PaperField.CHEAPEST_ARCS][:] = np.concatenate([costs[1:-1].min(axis=0), costs[:, 1:-1].min(axis=1)])


def _fill_costs_and_visibility(block: Block, scaled: IntegerCosts, exponent: float, workers: Workers) -> None:
    """Fill in the costs c and the visibility η.

    The paper's rules need the costs themselves, so each row gets back what scaling took from it. η = 1/c and 1/L need
    costs that are not negative, and adding a constant to all of them changes no order's rank.
    """
    n = block.layout.n
    row_offsets = scaled.row_minima.astype(float)
    row_offsets = (row_offsets - min(row_offsets.min(), 0)) / float(scaled.unit)
    first_arcs = np.sort(scaled.costs.square.diagonal(1) + row_offsets[:-1])
    first_arcs = first_arcs[(first_arcs > 0) & (first_arcs < scaled.forbidden)]
    typical_cost = first_arcs[len(first_arcs) // 2] if len(first_arcs) else scaled.granularity
    factor = 2.0 ** (TYPICAL_BITS - int(np.frexp(typical_cost)[1]))
    cost_of_zero = max(0.5 * scaled.granularity * factor, 1)  # In η, a cost of 0 counts as half of the smallest unit.
    cap = MAX_ARC_COST / 4  # Any allowed arc stays well below a forbidden one.

    def fill(start: int, stop: int) -> None:
        rows = slice(start, stop)
        reduced = scaled.costs.square[rows]
        costs = np.minimum(reduced * factor, cap) + np.minimum(row_offsets[rows, None] * factor, cap)
        costs[reduced >= scaled.forbidden] = MAX_ARC_COST
        block[Field.COSTS].reshape(n, n)[rows] = costs
        np.maximum(costs, cost_of_zero, out=costs)
        costs[reduced == BLOCKED] = MAX_ARC_COST
        block[PaperField.VISIBILITY].reshape(n, n)[rows] = visibility_from_costs(costs, exponent)

    workers.for_rows(fill, n, ())
