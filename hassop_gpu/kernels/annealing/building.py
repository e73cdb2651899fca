"""Building orders by cheapest insertion. A *tie* is a group of jobs that rules connect, and goes in as a whole.

A team of ants builds each order, in *batches*. An order that is being built looks like this:

    stops:   | the order so far | tie 0 | tie 1 | tie 2 | tie 3 | ... |
                                ^ batch 0, for ants 0 and 1     ^ batch 2
                                                ^ batch 1

A batch has two phases, and on a GPU each is a launch:

1. Each ant finds the cheapest *gaps* for one tie. Gap g lies after place g of the order so far.
2. The team splices all of those jobs into their gaps, so the order so far grows to the start of the next batch.

In memory, the stops of all orders come first, as a round takes them. Each order's other arrays follow.
"""

from typing import NamedTuple

from ..._jit.integers import least, long, most, routine, word, word_range
from ..._jit.views import View, longs, words
from ..._jit.warp import lane, long_from, width
from ..layout import Command, Field, Share, items_of
from .costs import Costs, arc_cost
from .orders import any_costs

GAP_BITS = 13
OUT_OF_TIME = 1 << 30  # what a gap outside a job's window costs
NO_CHOICE = 1 << 59


class Batching(NamedTuple):
    orders: int
    team: int  # the ants for each order, and so the ties in a batch
    batches: int


class PartialOrder(NamedTuple):
    stops: View  # a (node, way) for each place
    old_stops: View  # a copy, which the splicing reads
    gaps: View  # by place: the gap that a waiting job goes into
    tie_starts: View  # by batch and ant: the place at which its tie begins. The next entry is where it ends.


class Windows(NamedTuple):
    """The times of an order that is being built, for the timed search, whose orders a single CPU thread builds."""

    exist: bool
    times: View  # each node's earliest, present and latest start, in longs


@routine
def no_windows(any_view: View) -> Windows:
    return Windows(False, longs(any_view, 0))


@routine
def batching_in(block: View, command: View) -> Batching:
    team = block[Field.ANTS] // block[Field.COLONIES]
    return Batching(word(command[Command.FRESH_ORDERS]), team, word(command[Command.BATCHES]))


@routine
def words_beside_stops(n: int, batching: Batching) -> int:
    """The scratch words that building one order needs. Their number is even, to keep pairs aligned."""
    return (3 * n + batching.team * batching.batches + 2) & -2


@routine
def partial_order(memory: View, n: int, batching: Batching, number: int) -> PartialOrder:
    own = words(memory, 2 * n * batching.orders + number * words_beside_stops(n, batching))
    return PartialOrder(words(memory, 2 * n * number), own, words(own, 2 * n), words(own, 3 * n))


@routine
def node_at(order: PartialOrder, place: int) -> int:
    return order.stops[2 * place]


@routine
def mode_at(order: PartialOrder, place: int) -> int:
    return order.stops[2 * place + 1]


@routine
def build(block: View, memory: View, batching: Batching, phase: int, windows: Windows, share: Share) -> None:
    """One phase of all orders. Batch b has the phases 2b and 2b + 1."""
    for task in word_range(share.number, batching.orders * batching.team, share.warps):
        ant = Share(task // batching.orders, batching.team)
        order = partial_order(memory, block[Field.N], batching, task - ant.number * batching.orders)
        starts = words(order.tie_starts, (phase >> 1) * batching.team)
        length, new_length = starts[0], starts[batching.team]
        if phase & 1 == 0:
            for k in items_of(ant, 2 * new_length):
                order.old_stops[k] = order.stops[k]
            find_gaps(any_costs(block), order, windows, length, starts[ant.number], starts[ant.number + 1] - 1)
        else:
            splice(order, length, new_length, ant)


@routine
def find_gaps(costs: Costs, order: PartialOrder, windows: Windows, length: int, first: int, last: int) -> None:
    """Choose the gaps for the tie from place `first` to `last`.

    Its outermost two jobs choose first, and the others go between them.

    So the jobs keep their sequence, and the tie's rules hold.
    """
    low, high = word(0), length - 2
    while first <= last:
        low, high = gaps_in(cheapest_choice(costs, order, windows, first, last, low, high))
        if lane() == 0:
            note_gap(order, windows, first, low)
            note_gap(order, windows, last, high)
        first, last = first + 1, last - 1


@routine
def note_gap(order: PartialOrder, windows: Windows, place: int, gap: int) -> None:
    order.gaps[place] = gap
    if windows.exist:
        own, before = 3 * node_at(order, place), 3 * node_at(order, gap)
        windows.times[own + 1] = most(windows.times[before + 1], windows.times[own])


@routine
def choice_of(added: int, first_gap: int, last_gap: int) -> int:
    """A cost and two gaps in one long, which sorts by the cost. The choices for each job add up to that for both."""
    return (long(added) << (2 * GAP_BITS)) + (first_gap << GAP_BITS) + last_gap


@routine
def gaps_in(choice: int) -> tuple[int, int]:
    mask = (1 << GAP_BITS) - 1
    return word(choice >> GAP_BITS) & mask, word(choice) & mask


@routine
def cheapest_choice(
    costs: Costs, order: PartialOrder, windows: Windows, first: int, last: int, low: int, high: int
) -> int:
    """The cheapest insertion for two waiting jobs, or for one that is both, among the gaps from `low` to `high`.

    Each lane scans a stretch of the gaps, for the best choice for the first job, for the last, and for both.
    """
    a, b = mode_at(order, first), mode_at(order, last)
    between = arc_cost(costs, a, b) if first < last else word(0)
    size = (high - low) // width() + 1
    for_first = for_last = for_both = long(NO_CHOICE)
    for gap in word_range(low + lane() * size, least(low + (lane() + 1) * size, high + 1), 1):
        tail, head = mode_at(order, gap), mode_at(order, gap + 1)
        cut = arc_cost(costs, tail, head)
        into_first = arc_cost(costs, tail, a) - cut + window_penalty(order, windows, first, gap)
        out_of_last = arc_cost(costs, b, head) + window_penalty(order, windows, last, gap)
        for_both = least(for_both, choice_of(into_first + between + out_of_last, gap, gap))
        if first < last:
            last_here = choice_of(arc_cost(costs, tail, b) - cut + out_of_last, word(0), gap)
            for_last = least(for_last, last_here)
            for_both = least(for_both, for_first + last_here)
            for_first = least(for_first, choice_of(into_first + arc_cost(costs, a, head), gap, word(0)))
    return best_of_lanes(for_first, for_last, for_both)


@routine
def best_of_lanes(for_first: int, for_last: int, for_both: int) -> int:
    """The two jobs go into one lane's stretch, or the first goes into an earlier lane's than the last."""
    earlier = best = long(NO_CHOICE)
    for source in word_range(0, width(), 1):
        best = least(best, least(long_from(for_both, source), earlier + long_from(for_last, source)))
        earlier = least(earlier, long_from(for_first, source))
    return best


@routine
def window_penalty(order: PartialOrder, windows: Windows, place: int, gap: int) -> int:
    if not windows.exist:
        return long(0)
    own = 3 * node_at(order, place)
    tail = 3 * node_at(order, gap)
    head = 3 * node_at(order, gap + 1)
    is_too_late = windows.times[tail + 1] > windows.times[own + 2]
    is_too_early = windows.times[head + 1] < windows.times[own]
    return long(OUT_OF_TIME if is_too_late | is_too_early else 0)


@routine
def splice(order: PartialOrder, length: int, new_length: int, ant: Share) -> None:
    """Each job moves on by the number of new ones that come before it. Those in one gap keep their sequence."""
    for old in items_of(ant, new_length):
        gap = old - 1 if old < length else order.gaps[old]
        place = gap + 1
        for other in word_range(length, new_length, 1):
            leads_in_same_gap = (other < old) | (old < length)
            place += word(order.gaps[other] < gap + word(leads_in_same_gap))
        order.stops[2 * place] = order.old_stops[2 * old]
        order.stops[2 * place + 1] = order.old_stops[2 * old + 1]
