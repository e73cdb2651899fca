"""Setting up HAS-SOP: its parameters, and the costs, heuristic values and pheromone in its block."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...arrays import Array
from ...backends.blocks import WARPS_PER_THREAD_BLOCK, Block, Layout, Program, aligned
from ...bounds.group_penalty import with_group_penalties
from ...kernels.layout import Field
from ...kernels.paper.layout import (
    INITIAL_PHEROMONE,
    RATE_BITS,
    ColonyCounter,
    ExchangeRule,
    PaperField,
    PaperVariant,
    Selection,
    scratch_words,
    sizes_of,
)
from ...kernels.sizes import Dimensions
from ...prepare.band import BLOCKED
from ...prepare.graph import Graph, furthest_positions
from ...prepare.scaling import IntegerCosts, scale
from ...prepare.workers import Workers
from ..kind import SearchInputs
from ..search import Search

SHARED_BYTES = 48 << 10  # A thread block may have this much shared memory on any GPU.
MAX_ARC_COST = 1 << 28  # The costs of a move's six arcs then fit in a word.
TYPICAL_BITS = 14  # Costs are scaled so that the median arc of the first order has this many bits.
MAX_VISIBILITY = (1 << 30) - 1
CELLS_PER_ROUND = 1 << 20  # A counted run's round has about this much work, if an ant takes n * n.

# These translate the values of the options `selection` and `exchange_first`.
SELECTIONS = {"sequential": Selection.SEQUENTIAL, "dont-look": Selection.DONT_LOOK, "stack": Selection.STACK}
EXCHANGE_RULES = {
    "j": ExchangeRule.FIRST_FOUND,
    "i": ExchangeRule.BEST_FOR_I,
    "h": ExchangeRule.BEST_FOR_H,
    "best": ExchangeRule.BEST_OF_ALL,
}


@dataclass(frozen=True)
class PaperKind:
    """The parameters of HAS-SOP, under the paper's names. `Options` explains them, and has their defaults."""

    title: ClassVar[str] = "HAS-SOP as published, with its pheromone matrix"
    ants: int
    s: float
    rho: float
    phi: float
    exponent: float
    selection: str
    exchange_first: str
    or_exchange: bool

    def device_words(self, size: Dimensions) -> int:
        return layout_of(size, self.ants).words

    def set_up(self, inputs: SearchInputs) -> Search:
        """Fill a block with the problem. Its best order is at first the one along which the nodes are numbered."""
        graph = inputs.graph
        n = graph.n
        scaled = scale(with_group_penalties(inputs.instance, graph).instance, graph, inputs.workers)
        block = Block(layout_of(Dimensions(n, n, len(graph.links)), self.ants), inputs.seed)
        block[Field.LINK_START][:] = graph.link_start
        block[Field.LINKS].view(np.uint16)[: len(graph.links)] = graph.links
        furthest_positions(graph.blocked, graph.position_ranges, block[PaperField.FURTHEST])
        _fill_matrices(block, scaled, self.exponent, inputs.workers)
        costs = block[Field.COSTS].reshape(n, n)
        if n > 2:
            block[PaperField.CHEAPEST_ARCS][:] = np.concatenate([costs[1:-1].min(axis=0), costs[:, 1:-1].min(axis=1)])
        first_cost = int(costs.diagonal(1).sum(dtype=np.int64))
        block[PaperField.BEST_SUCCESSORS][:] = np.arange(1, n + 1)
        block.longs(Field.COUNTERS)[ColonyCounter.BEST_COST] = first_cost
        block.longs(PaperField.DEPOSIT)[0] = min(n * max(first_cost, 1) * INITIAL_PHEROMONE, 2**63 - 1)
        self._write_parameters(block.words, n)
        return PaperSearch(block, graph, first_cost)

    def _write_parameters(self, header: Array, n: int) -> None:
        header[PaperField.Q0] = round(max(0.0, 1 - self.s / n) * 2**RATE_BITS)
        header[PaperField.RHO] = round(self.rho * 2**RATE_BITS)
        header[PaperField.PHI] = round(self.phi * 2**RATE_BITS)
        rule = EXCHANGE_RULES[self.exchange_first]
        header[PaperField.EXCHANGE_RULE] = rule
        header[PaperField.SELECTION] = SELECTIONS[self.selection]
        if rule == ExchangeRule.BEST_OF_ALL:  # The best move of all can only be found by trying every h.
            header[PaperField.SELECTION] = Selection.SEQUENTIAL
        header[PaperField.OR_EXCHANGE] = self.or_exchange


class PaperSearch(Search):
    """The rounds of HAS-SOP, which need no settings from the host."""

    can_queue = False  # An iteration may need more launches than its round was given.
    turn_work = CELLS_PER_ROUND

    def __init__(self, block: Block, graph: Graph, first_cost: int) -> None:
        super().__init__(block, graph)
        self.counted_round = CELLS_PER_ROUND // graph.n**2 // block.layout.ants
        self.most_solutions = block.layout.ants
        self._reported = first_cost
        self._fetched = first_cost


def layout_of(size: Dimensions, ants: int) -> Layout:
    """Return the layout of a block. On a GPU, the ants work in shared memory if they fit there."""
    shared_words = aligned(scratch_words(size.n))
    variant = PaperVariant.SHARED_MEMORY
    if 4 * shared_words * WARPS_PER_THREAD_BLOCK > SHARED_BYTES:
        shared_words = 0
        variant = PaperVariant.IN_PLACE
    header: dict[int, int] = {Field.N: size.n, Field.ANTS: ants, Field.COLONIES: 1}
    return Layout(Program("paper", variant), sizes_of(size, shared_words), header)


def _fill_matrices(block: Block, scaled: IntegerCosts, exponent: float, workers: Workers) -> None:
    """Fill in the costs c, the visibility η and the pheromone τ.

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
        block[PaperField.VISIBILITY].reshape(n, n)[rows] = _visibility(costs, exponent)
        block[PaperField.PHEROMONE].reshape(n, n)[rows] = INITIAL_PHEROMONE

    workers.for_rows(fill, n, ())


def _visibility(costs: Array, exponent: float) -> Array:
    """Return (1/c) ** exponent relative to the largest of each row, since an ant only compares arcs of one row."""
    relative = costs.min(axis=1, keepdims=True) / costs
    if exponent != 1:
        relative = relative**exponent
    return np.maximum(relative * MAX_VISIBILITY, 1)
