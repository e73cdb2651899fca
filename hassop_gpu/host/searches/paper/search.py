"""The paper's colony: its set-up from the user's own costs, and its rounds."""

from collections.abc import Generator

import numpy as np

from ....arrays import Array, row_blocks
from ....kernels.layout import Field
from ....kernels.paper.layout import Tally
from ....kernels.paper.memory import INITIAL_PHEROMONE, RATE_BITS, ExchangeFirst, Selection
from ....options import Options, Unstated
from ...backends.blocks import Block, Dimensions, paper_layout
from ...prepare.closure import furthest_places
from ...prepare.graph import Graph
from ...prepare.scaling import BLOCKED, Scaled
from ..search import Search

PAPER_ANTS = 10
LARGEST = 1 << 28  # six arcs' costs fit in a word
TYPICAL_BITS = 14
FULL_VISIBILITY = 1 << 30
CELLS_PER_ROUND = 1 << 20


class PaperSearch(Search):
    can_queue = False  # an iteration may take more launches than it was given

    def __init__(self, block: Block, graph: Graph) -> None:
        super().__init__(block, graph)
        self.counted_round = CELLS_PER_ROUND // graph.n**2 // block.layout.ants
        self.turn_work, self.most_solutions = CELLS_PER_ROUND, block.layout.ants
        self._reported = self._fetched = int(block[Field.TALLIES].view(np.int64)[Tally.BEST_COST])


def build_block(graph: Graph, scaled: Scaled, ants: int, options: Options) -> Generator[None, None, Block]:
    """`scaled` must not have been reduced by duals yet. The best order is at first that of the nodes' numbers."""
    n = graph.n
    colony = Block(paper_layout(Dimensions(n, n, len(graph.links), ants)), options.seed)
    colony[Field.LINK_START][:], colony[Field.BEST][:] = graph.link_start, np.arange(1, n + 1)
    colony[Field.LINKS].view(np.uint16)[: len(graph.links)] = graph.links
    costs, visibility, pheromone = (
        colony[field].reshape(n, n) for field in (Field.COSTS, Field.VISIBILITY, Field.PHEROMONE)
    )

    # η = 1/c and 1/L need costs that are not negative; adding a constant to all changes no order's rank.
    floors = scaled.floors.astype(float)
    floors = (floors - min(floors.min(), 0)) / float(scaled.unit)
    along = np.sort(scaled.costs.diagonal(1) + floors[:-1])
    along = along[(along > 0) & (along < scaled.forbidden)]
    factor = 2.0 ** (TYPICAL_BITS - int(np.frexp(along[len(along) // 2] if len(along) else scaled.grain)[1]))
    zero = max(0.5 * scaled.grain * factor, 1)  # c = 0 counts as half the smallest cost
    for rows in row_blocks(n):
        block = scaled.costs[rows]
        plain = np.minimum(block * factor, LARGEST / 4) + np.minimum(floors[rows, None] * factor, LARGEST / 4)
        plain[block >= scaled.forbidden] = LARGEST
        costs[rows] = plain
        visibility[rows] = _visibility(np.maximum(plain, zero, out=plain), block == BLOCKED, options.exponent or 0)
        pheromone[rows] = INITIAL_PHEROMONE
        if rows.stop < n:
            yield

    furthest_places(graph.blocked, graph.places, colony[Field.FURTHEST])
    if n > 2:
        colony[Field.FLOORS][:] = np.concatenate([costs[1:-1].min(axis=0), costs[:, 1:-1].min(axis=1)])
    first_cost = colony[Field.TALLIES].view(np.int64)[Tally.BEST_COST] = int(costs.diagonal(1).sum(dtype=np.int64))
    colony[Field.DEPOSIT].view(np.int64)[0] = min(n * max(first_cost, 1) * INITIAL_PHEROMONE, 2**63 - 1)
    rates = max(0.0, 1 - (options.s or 0) / n), options.rho or 0, _local_rate(options, ants)
    colony.words[[Field.EXPLOIT, Field.RHO, Field.PHI]] = [round(rate * 2**RATE_BITS) for rate in rates]
    rule = ExchangeFirst[str(options.exchange_first).upper()]
    selection = Selection[str(options.selection).upper().replace("-", "_")]
    colony.words[Field.SELECTION] = Selection.SEQUENTIAL if rule == ExchangeFirst.BEST else selection
    colony.words[[Field.EXCHANGE_FIRST, Field.OR_EXCHANGE]] = rule, bool(options.or_exchange)
    return colony


def may_fill_device(options: Options) -> bool:
    """Whether the user has left the colony's size open, and needs no particular orders from it."""
    return options.ants is None and isinstance(options.phi, Unstated) and not options.repeatable


def _local_rate(options: Options, ants: int) -> float:
    """φ. A crowd's local updates together take as much from an arc as those of the paper's few ants."""
    rate = options.phi or 0
    return 1 - (1 - rate) ** (PAPER_ANTS / ants) if may_fill_device(options) and ants != PAPER_ANTS else rate


def _visibility(costs: Array, blocked: Array, exponent: float) -> Array:
    """(1/c) to a power, as a share of the row's largest: an ant only ever compares arcs of one row."""
    costs[blocked] = LARGEST
    share = costs.min(axis=1, keepdims=True) / costs
    return np.maximum((share if exponent == 1 else share**exponent) * (FULL_VISIBILITY - 1), 1)
