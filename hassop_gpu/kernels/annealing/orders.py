"""Writing an order into a colony's records, and reading one back."""

from ..._jit.integers import long, routine, word_range
from ..._jit.views import View, pair, words
from ..layout import NO_COST, Field, Share, alone, items_of
from .costs import Costs, Kind, arc_cost, costs_in
from .layout import Record, Tally
from .memory import NOWHERE, order_of, tally_of


@routine
def any_costs(block: View) -> Costs:
    """The costs of a block, for code that serves every variant."""
    return costs_in(block, block[Field.KIND] != Kind.MATRIX, block[Field.HAS_FAMILIES] != 0)


@routine
def cost_after(costs: Costs, stops: View, place: int) -> int:
    """`stops` has a (node, way) for each place."""
    return arc_cost(costs, stops[2 * place + 1], stops[2 * place + 3])


@routine
def cost_of(block: View, stops: View) -> int:
    """One lane's work."""
    total = long(0)
    for place in word_range(0, block[Field.N] - 1, 1):
        total += cost_after(any_costs(block), stops, place)
    return total


@routine
def write_order(block: View, order: View, stops: View, share: Share) -> None:
    """Labels are in turn, but not yet spaced."""
    last, costs = block[Field.N] - 1, any_costs(block)
    for place in items_of(share, last + 1):
        node, mode = pair(words(stops, 2 * place))
        own = words(order, node * Record.END)
        own[Record.PREVIOUS] = NOWHERE
        own[Record.IN] = 0
        own[Record.NEXT] = NOWHERE
        own[Record.OUT] = 0
        own[Record.LABEL], own[Record.MODE] = place, mode
        if place > 0:
            own[Record.PREVIOUS], own[Record.IN] = stops[2 * place - 2], cost_after(costs, stops, place - 1)
        if place < last:
            own[Record.NEXT], own[Record.OUT] = stops[2 * place + 2], cost_after(costs, stops, place)


@routine
def found_colonies(block: View, stops: View) -> int:
    """Give every colony this order and a fresh tally, on the CPU. Returns the order's cost."""
    cost = cost_of(block, stops)
    for colony in word_range(0, block[Field.COLONIES], 1):
        write_order(block, order_of(block, colony), stops, alone())
        tally = tally_of(block, colony)
        tally[Tally.ITERATION] = tally[Tally.STEPS] = tally[Tally.BEST_ITERATION] = 0
        tally[Tally.BEST_COST] = tally[Tally.MEASURED_AT] = long(NO_COST)
        tally[Tally.COST], tally[Tally.RANK] = cost, colony
    return cost
