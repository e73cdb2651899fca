"""Turning an order from the host into a colony's linked list.

The host gives an order as *stops*: a pair of words, (node, mode), for each position.
"""

from ..._jit.integers import long, routine, word_range
from ..._jit.views import View, load_pair, words
from ..arcs import ArcCosts, any_costs, arc_cost
from ..layout import NO_COST, Field, Share, items_of, whole_task
from .layout import NOWHERE, AnnealingCounter, Record, counters_of, order_of


@routine
def _cost_after(costs: ArcCosts, stops: View, position: int) -> int:
    """Return the cost of the arc from a position to the next one."""
    return arc_cost(costs, stops[2 * position + 1], stops[2 * position + 3])


@routine
def cost_of(block: View, stops: View) -> int:
    """Return the cost of an order. One lane computes all of it."""
    total = long(0)
    for position in word_range(0, block[Field.N] - 1, 1):
        total += _cost_after(any_costs(block), stops, position)
    return total


@routine
def write_order(block: View, order: View, stops: View, share: Share) -> None:
    """Write this warp's share of an order's records. Each label is the job's position, until `upkeep` spaces them."""
    last = block[Field.N] - 1
    costs = any_costs(block)
    for position in items_of(share, last + 1):
        node, mode = load_pair(words(stops, 2 * position))
        record = words(order, node * Record.END)
        record[Record.PREVIOUS] = NOWHERE
        record[Record.IN] = 0
        record[Record.NEXT] = NOWHERE
        record[Record.OUT] = 0
        record[Record.LABEL] = position
        record[Record.MODE] = mode
        if position > 0:
            record[Record.PREVIOUS] = stops[2 * position - 2]
            record[Record.IN] = _cost_after(costs, stops, position - 1)
        if position < last:
            record[Record.NEXT] = stops[2 * position + 2]
            record[Record.OUT] = _cost_after(costs, stops, position)


@routine
def start_colonies(block: View, stops: View) -> int:
    """Give every colony this order and fresh counters, and return the order's cost. This runs on the CPU."""
    cost = cost_of(block, stops)
    for colony in word_range(0, block[Field.COLONIES], 1):
        write_order(block, order_of(block, colony), stops, whole_task())
        counters = counters_of(block, colony)
        counters[AnnealingCounter.ITERATION] = 0
        counters[AnnealingCounter.STEPS] = 0
        counters[AnnealingCounter.COST] = cost
        counters[AnnealingCounter.BEST_COST] = long(NO_COST)
        counters[AnnealingCounter.BEST_ITERATION] = 0
        counters[AnnealingCounter.MEASURED_AT] = long(NO_COST)
        counters[AnnealingCounter.RANK] = colony
    return cost
