"""What happens to the colonies at the start and the end of a round. On a GPU each phase is a launch.

A round begins with selection: the costliest colonies take the orders of the cheapest. Then all labels are spaced
evenly, and the unit of the temperature is measured. It ends with a summary for the host.

Spacing the labels is list ranking. So that many lanes can share it, the order is cut into *sublists*, each of which
begins at a job whose number is a multiple of a power of two. One phase measures them, and the next labels them.
"""

from enum import IntEnum

from ..._jit.integers import least, long, most, routine, word, word_range
from ..._jit.views import View, load_quad, longs, store_quad, words
from ..._jit.warp import is_cpu
from ..arcs import NEIGHBOURS
from ..layout import NO_COST, Command, Field, Share, Summary, array_in, is_first, items_of, successors_in
from .layout import (
    LAST_LABEL,
    NOWHERE,
    SCALE_BITS,
    UNCLAIMED,
    AnnealingCommand,
    AnnealingCounter,
    AnnealingField,
    Record,
    Sublist,
    best_of,
    claim_of,
    counters_of,
    order_of,
)
from .orders import write_order

LEAST_UNIT = (1 << SCALE_BITS) // 20  # This keeps the temperature above 0 when nearly every arc is its job's cheapest.
REMEASURE_AFTER = 200  # The unit is measured again when the cost has fallen by one part in this many.
WHOLE_ORDER_BITS = 30  # With these SUBLIST_BITS, the whole order is one sublist.


class UpkeepPhase(IntEnum):
    """The phases that begin a round."""

    REPLACE = 0
    MEASURE = 1
    RELABEL = 2
    END = 3


@routine
def run_phase(phase: int, block: View, command: View, orders: View, share: Share) -> None:
    """Do this warp's share of one of the phases that begin a round. `orders` are those that the host has sent."""
    colonies = block[Field.COLONIES]
    if phase == UpkeepPhase.REPLACE and command[Command.FRESH_ORDERS] != 0:
        _restart_colonies(block, word(command[Command.FRESH_ORDERS]), orders, share)
    elif phase == UpkeepPhase.REPLACE:
        _replace_costliest(block, command, orders, share)
    else:
        for task in items_of(share, colonies * sublist_count(block)):
            sublist = task // colonies
            colony = task - sublist * colonies
            if phase == UpkeepPhase.MEASURE:
                measure_sublist(block, colony, sublist)
            else:
                relabel_sublist(block, colony, sublist)


@routine
def _restart_colonies(block: View, count: int, orders: View, share: Share) -> None:
    """Give colony k the host's order k modulo `count`."""
    for colony in word_range(0, block[Field.COLONIES], 1):
        stops = words(orders, 2 * block[Field.N] * (colony - colony // count * count))
        write_order(block, order_of(block, colony), stops, share)


@routine
def _replace_costliest(block: View, command: View, newcomer: View, share: Share) -> None:
    """Give the costliest colonies the cheapest colonies' orders.

    The very costliest takes the host's `newcomer` instead, if there is one that is cheaper than its own order.
    """
    last = block[Field.COLONIES] - 1
    takes_newcomer = (
        command[AnnealingCommand.NEWCOMER_COST]
        < counters_of(block, _colony_of_rank(block, last))[AnnealingCounter.COST]
    )
    if takes_newcomer:
        write_order(block, order_of(block, _colony_of_rank(block, last)), newcomer, share)
    for rank in word_range(word(takes_newcomer), block[AnnealingField.REPLACED], 1):
        source = order_of(block, _colony_of_rank(block, rank))
        target = order_of(block, _colony_of_rank(block, last - rank))
        for k in items_of(share, block[Field.N] * (Record.END // 4)):
            store_quad(words(target, 4 * k), load_quad(words(source, 4 * k)))


@routine
def _colony_of_rank(block: View, rank: int) -> int:
    colony = word(0)
    while counters_of(block, colony)[AnnealingCounter.RANK] != rank:
        colony += 1
    return colony


@routine
def _sublist_bits(block: View) -> int:
    return word(WHOLE_ORDER_BITS) if is_cpu() else block[AnnealingField.SUBLIST_BITS]


@routine
def sublist_count(block: View) -> int:
    """Return the number of sublists in an order. For a CPU thread, it is one."""
    return ((block[Field.N] - 1) >> _sublist_bits(block)) + 1


@routine
def _sublist_of(block: View, colony: int, sublist: int) -> View:
    return words(array_in(block, AnnealingField.SUBLISTS), Sublist.END * (colony * sublist_count(block) + sublist))


@routine
def measure_sublist(block: View, colony: int, sublist: int) -> None:
    """Walk a sublist with one lane, and fill in its `Sublist`."""
    order = order_of(block, colony)
    bits = _sublist_bits(block)
    measures = _sublist_of(block, colony, sublist)
    job = sublist << bits
    length = word(0)
    cost = long(0)
    excess = long(0)
    measures[Sublist.LABEL] = order[job * Record.END + Record.LABEL]
    while job != NOWHERE and (length == 0 or (job & ((1 << bits) - 1)) != 0):
        record = words(order, job * Record.END)
        scale = long(array_in(block, Field.SCALES)[job])
        cheapest_cost = array_in(block, Field.NEIGHBOURS)[4 * NEIGHBOURS * job + 1]
        above_cheapest = most(record[Record.OUT] - cheapest_cost, 0)
        excess += (least(scale * block[AnnealingField.LARGEST_EXCESS], above_cheapest) << SCALE_BITS) // scale
        cost += record[Record.OUT]
        length += 1
        job = record[Record.NEXT]
    measures[Sublist.LENGTH] = length
    longs(measures, Sublist.COST)[0] = cost
    longs(measures, Sublist.EXCESS)[0] = excess


@routine
def relabel_sublist(block: View, colony: int, sublist: int) -> None:
    """Space a sublist's labels evenly, with one lane, and clear its jobs' claims.

    A difference between labels then tells the length of a segment again.
    """
    order = order_of(block, colony)
    measures = _sublist_of(block, colony, sublist)
    job = sublist << _sublist_bits(block)
    start = word(0)
    for k in word_range(0, sublist_count(block), 1):
        other = _sublist_of(block, colony, k)
        if other[Sublist.LABEL] < measures[Sublist.LABEL]:
            start += other[Sublist.LENGTH]
    for position in word_range(start, start + measures[Sublist.LENGTH], 1):
        is_last = job == block[Field.N] - 1
        label = LAST_LABEL - 1 if is_last else position * block[AnnealingField.LABEL_SPACING]
        order[job * Record.END + Record.LABEL] = label
        longs(order, 0)[claim_of(job)] = long(UNCLAIMED)
        job = order[job * Record.END + Record.NEXT]
    if sublist == 0:
        _set_cost_and_unit(block, colony)


@routine
def _set_cost_and_unit(block: View, colony: int) -> None:
    """Add up a colony's cost, and measure the unit of its temperature again if the cost has fallen enough.

    The unit follows how far the order's arcs are above their jobs' cheapest arcs on average, in the jobs' scales.
    """
    counters = counters_of(block, colony)
    cost = long(0)
    excess = long(0)
    for k in word_range(0, sublist_count(block), 1):
        measures = _sublist_of(block, colony, k)
        cost += longs(measures, Sublist.COST)[0]
        excess += longs(measures, Sublist.EXCESS)[0]
    counters[AnnealingCounter.COST] = cost
    if cost + cost // REMEASURE_AFTER < counters[AnnealingCounter.MEASURED_AT]:
        mean_excess = excess // (block[Field.N] - 1)
        counters[AnnealingCounter.UNIT] = ((mean_excess + LEAST_UNIT) * block[AnnealingField.UNIT_SHARE]) >> 8
        counters[AnnealingCounter.MEASURED_AT] = cost


@routine
def finish_round(block: View, command: View, summary: View, share: Share) -> None:
    """Write the round's summary, and rank the colonies for the next round's selection."""
    write_summary(block, command[Command.WANTS_ORDER] != 0, summary, share)
    for colony in items_of(share, block[Field.COLONIES]):
        counters_of(block, colony)[AnnealingCounter.RANK] = _rank_of(block, colony)


@routine
def write_summary(block: View, wants_order: bool, summary: View, share: Share) -> None:
    """Write this warp's share of a summary. The best order is some colony's present one, or the copy of its best."""
    best_colony = word(0)
    best_cost = long(NO_COST)
    iteration = long(NO_COST)
    steps = long(0)
    for colony in word_range(0, block[Field.COLONIES], 1):
        counters = counters_of(block, colony)
        iteration = least(iteration, counters[AnnealingCounter.ITERATION])
        steps += counters[AnnealingCounter.STEPS]
        cost = least(counters[AnnealingCounter.COST], counters[AnnealingCounter.BEST_COST])
        if cost < best_cost:
            best_colony = colony
            best_cost = cost
    counters = counters_of(block, best_colony)
    order = order_of(block, best_colony)
    is_copy = counters[AnnealingCounter.BEST_COST] == best_cost
    if is_first(share):
        figures = longs(summary, 0)
        figures[Summary.ITERATION] = iteration
        figures[Summary.SOLUTIONS] = steps
        figures[Summary.BEST_COST] = best_cost
        figures[Summary.BEST_ITERATION] = (
            counters[AnnealingCounter.BEST_ITERATION] if is_copy else counters[AnnealingCounter.ITERATION]
        )
    for job in items_of(share, block[Field.N] if wants_order else 0):
        if is_copy:
            copy = words(best_of(order, block[Field.N]), 2 * job)
            successor = copy[0]
            mode = copy[1]
        else:
            record = words(order, job * Record.END)
            successor = record[Record.NEXT]
            mode = record[Record.MODE]
        successors_in(summary)[2 * job] = successor
        successors_in(summary)[2 * job + 1] = mode


@routine
def _rank_of(block: View, colony: int) -> int:
    """Count the colonies that are cheaper than this one, or as cheap with a lower number."""
    rank = word(0)
    cost = counters_of(block, colony)[AnnealingCounter.COST]
    for other in word_range(0, block[Field.COLONIES], 1):
        other_cost = counters_of(block, other)[AnnealingCounter.COST]
        rank += word((other_cost < cost) | ((other_cost == cost) & (other < colony)))
    return rank
