"""What the host does to a colony's order between rounds. It runs on the CPU alone."""

from ..integers import long, routine, word, word_range
from ..layout import Field
from ..views import View, longs, words
from .costs import arc_cost, costs_in
from .memory import LAST_LABEL, NOWHERE, UNCLAIMED, Record, claim_of


@routine
def write_order(block: View, order: View, nodes: View, ways: View) -> int:
    """From the node and the way at each place. Returns the order's cost."""
    n, total, cost, costs = block[Field.N], long(0), word(0), costs_in(block, block[Field.KIND] != 0)
    for place in word_range(0, n, 1):
        own = words(order, nodes[place] * Record.END)
        own[Record.PREVIOUS], own[Record.IN] = nodes[place - 1] if place > 0 else word(NOWHERE), cost
        own[Record.NEXT], cost = word(NOWHERE), word(0)
        if place < n - 1:
            own[Record.NEXT] = nodes[place + 1]
            cost = arc_cost(costs, ways[place], ways[place + 1])
        own[Record.OUT], own[Record.WAY] = cost, ways[place]
        total += cost
    return total


@routine
def read_order(records: View, size: int, way_at: int, n: int, nodes: View, ways: View) -> None:
    """From records of `size` words that begin with the next job: an order, or the copy of the best."""
    job = word(0)
    for place in word_range(0, n, 1):
        nodes[place], ways[place], job = job, records[job * size + way_at], records[job * size]


@routine
def space_labels(block: View, order: View) -> None:
    """Evenly, so that a difference of labels tells the length of a stretch again. This also clears the claims."""
    job = word(0)
    for place in word_range(0, block[Field.N], 1):
        order[job * Record.END + Record.LABEL] = place * block[Field.SPACING]
        longs(order, 0)[claim_of(job)] = long(UNCLAIMED)
        job = order[job * Record.END + Record.NEXT]
    order[(block[Field.N] - 1) * Record.END + Record.LABEL] = LAST_LABEL - 1
