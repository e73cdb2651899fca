"""Completing partial orders by cheapest insertion, with many ants for each order.

The unit of insertion is a *component*: a small set of jobs that rules connect, such as a pickup and its delivery. The
host takes components out of an order and lists them behind it. They go back in *batches* of one for each ant:

    stops:   | the order so far | component 0 | component 1 | component 2 | component 3 | ... |
                                ^ batch 0, for ants 0 and 1 ^ batch 1                   ^ batch 2

A batch has two phases, and on a GPU each is a launch:

1. Each ant finds the cheapest *gaps* for the jobs of one component. Gap g lies after position g of the order so far.
2. The ants splice all those jobs into their gaps, so that the order so far extends to the start of the next batch.

In memory, the stops of all orders come first, as a round expects them. The other arrays of each order follow.
"""

from typing import NamedTuple

from ..._jit.integers import least, long, most, routine, word, word_range
from ..._jit.views import View, longs, words
from ..._jit.warp import lane, shuffle_long, width
from ..arcs import ArcCosts, any_costs, arc_cost
from ..layout import Command, Field, Share, items_of
from ..sizes import Struct, ends, takes

GAP_BITS = 13
GAP_MASK = (1 << GAP_BITS) - 1
WINDOW_PENALTY = 1 << 30  # The cost of a gap outside a job's time window.
NO_CHOICE = 1 << 59


class Batching(NamedTuple):
    """The number of orders to complete, and how their insertions are divided among ants and batches."""

    orders: int
    ants_each: int  # The ants for each order, and so the components in a batch.
    batches: int


class PartialOrder(NamedTuple):
    """The arrays of an order that is being built."""

    stops: View  # A (node, mode) for each position.
    old_stops: View  # A copy of those, which the splicing reads.
    gaps: View  # For the position of each waiting job, the gap that it goes into.
    component_starts: View  # For each batch and ant, where its component begins. The next item is where it ends.


class StartTime(Struct):
    """The times at which a node may start, in longs."""

    EARLIEST = takes(1)
    PRESENT = takes(1)  # This is its start in the order so far.
    LATEST = takes(1)
    END = ends()


class Windows(NamedTuple):
    """The time windows that insertions should respect. If there are any, one CPU thread builds the order."""

    exist: bool
    times: View  # A `StartTime` for each node.


@routine
def no_windows(any_view: View) -> Windows:
    """Return the absence of windows. The view is never read, but the compiler needs one."""
    return Windows(False, longs(any_view, 0))


@routine
def batching_in(block: View, command: View) -> Batching:
    ants_each = block[Field.ANTS] // block[Field.COLONIES]
    return Batching(word(command[Command.FRESH_ORDERS]), ants_each, word(command[Command.BATCHES]))


@routine
def words_beside_stops(n: int, batching: Batching) -> int:
    """Return the size of a `PartialOrder` without its stops. It is even, so that pairs stay aligned."""
    return (3 * n + batching.ants_each * batching.batches + 2) & -2


@routine
def partial_order(memory: View, n: int, batching: Batching, number: int) -> PartialOrder:
    """Return the arrays of one of the orders in this memory."""
    scratch = words(memory, 2 * n * batching.orders + number * words_beside_stops(n, batching))
    return PartialOrder(words(memory, 2 * n * number), scratch, words(scratch, 2 * n), words(scratch, 3 * n))


@routine
def build(block: View, memory: View, batching: Batching, phase: int, windows: Windows, share: Share) -> None:
    """Do this warp's share of one phase, for all orders. Batch b has the phases 2b and 2b + 1."""
    for task in word_range(share.number, batching.orders * batching.ants_each, share.warps):
        ant = Share(task // batching.orders, batching.ants_each)
        order = partial_order(memory, block[Field.N], batching, task - ant.number * batching.orders)
        starts = words(order.component_starts, (phase >> 1) * batching.ants_each)
        length = starts[0]
        new_length = starts[batching.ants_each]
        if (phase & 1) == 0:
            for k in items_of(ant, 2 * new_length):
                order.old_stops[k] = order.stops[k]
            _find_gaps(any_costs(block), order, windows, length, starts[ant.number], starts[ant.number + 1] - 1)
        else:
            _splice(order, length, new_length, ant)


@routine
def _mode_at(order: PartialOrder, position: int) -> int:
    return order.stops[2 * position + 1]


@routine
def _times_at(order: PartialOrder, position: int) -> int:
    """Return where the `StartTime` of the node at a position begins."""
    return StartTime.END * order.stops[2 * position]


@routine
def _find_gaps(costs: ArcCosts, order: PartialOrder, windows: Windows, length: int, first: int, last: int) -> None:
    """Choose the gaps for the component that waits at the positions from `first` to `last`.

    Its outermost two jobs choose first, and the others go between them. So the jobs keep their sequence, and the
    component's rules hold.
    """
    low = word(0)
    high = length - 2
    while first <= last:
        low, high = _gaps_in(_cheapest_choice(costs, order, windows, first, last, low, high))
        if lane() == 0:
            _note_gap(order, windows, first, low)
            _note_gap(order, windows, last, high)
        first += 1
        last -= 1


@routine
def _note_gap(order: PartialOrder, windows: Windows, position: int, gap: int) -> None:
    """Store a waiting job's gap, and estimate its start there."""
    order.gaps[position] = gap
    if windows.exist:
        times = windows.times
        job = _times_at(order, position)
        tail = _times_at(order, gap)
        times[job + StartTime.PRESENT] = most(times[tail + StartTime.PRESENT], times[job + StartTime.EARLIEST])


@routine
def _choice(cost: int, first_gap: int, last_gap: int) -> int:
    """Pack a cost and two gaps into a long that sorts by the cost. The choices for two jobs add up to that for both."""
    return (long(cost) << (2 * GAP_BITS)) + (first_gap << GAP_BITS) + last_gap


@routine
def _gaps_in(choice: int) -> tuple[int, int]:
    return word(choice >> GAP_BITS) & GAP_MASK, word(choice) & GAP_MASK


@routine
def _cheapest_choice(
    costs: ArcCosts, order: PartialOrder, windows: Windows, first: int, last: int, low: int, high: int
) -> int:
    """Return the cheapest choice for two waiting jobs among the gaps from `low` to `high`. They may be the same job.

    Each lane scans a range of the gaps for its best choices: for the first job, for the last, and for both.
    """
    first_mode = _mode_at(order, first)
    last_mode = _mode_at(order, last)
    between = arc_cost(costs, first_mode, last_mode) if first < last else word(0)
    gaps_each = (high - low) // width() + 1
    for_first = long(NO_CHOICE)
    for_last = long(NO_CHOICE)
    for_both = long(NO_CHOICE)
    for gap in word_range(low + lane() * gaps_each, least(low + (lane() + 1) * gaps_each, high + 1), 1):
        tail = _mode_at(order, gap)
        head = _mode_at(order, gap + 1)
        cut = arc_cost(costs, tail, head)
        into_first = arc_cost(costs, tail, first_mode) - cut + _window_penalty(order, windows, first, gap)
        out_of_last = arc_cost(costs, last_mode, head) + _window_penalty(order, windows, last, gap)
        for_both = least(for_both, _choice(into_first + between + out_of_last, gap, gap))
        if first < last:
            last_here = _choice(arc_cost(costs, tail, last_mode) - cut + out_of_last, word(0), gap)
            for_last = least(for_last, last_here)
            for_both = least(for_both, for_first + last_here)
            for_first = least(for_first, _choice(into_first + arc_cost(costs, first_mode, head), gap, word(0)))
    return _best_of_lanes(for_first, for_last, for_both)


@routine
def _best_of_lanes(for_first: int, for_last: int, for_both: int) -> int:
    """Combine the lanes' choices. Both jobs go into one lane's range, or the first goes into an earlier lane's."""
    for_first_earlier = long(NO_CHOICE)
    best = long(NO_CHOICE)
    for source in word_range(0, width(), 1):
        together = shuffle_long(for_both, source)
        apart = for_first_earlier + shuffle_long(for_last, source)
        best = least(best, least(together, apart))
        for_first_earlier = least(for_first_earlier, shuffle_long(for_first, source))
    return best


@routine
def _window_penalty(order: PartialOrder, windows: Windows, position: int, gap: int) -> int:
    """Return the penalty for a waiting job if the present starts around a gap lie outside its window."""
    if not windows.exist:
        return long(0)
    times = windows.times
    job = _times_at(order, position)
    tail = _times_at(order, gap)
    head = _times_at(order, gap + 1)
    is_too_late = times[tail + StartTime.PRESENT] > times[job + StartTime.LATEST]
    is_too_early = times[head + StartTime.PRESENT] < times[job + StartTime.EARLIEST]
    return long(WINDOW_PENALTY if is_too_late | is_too_early else 0)


@routine
def _splice(order: PartialOrder, length: int, new_length: int, ant: Share) -> None:
    """Move this ant's share of the jobs to their new positions.

    Each job moves on by the number of new ones that come before it. New jobs in one gap keep their sequence.
    """
    for old in items_of(ant, new_length):
        gap = old - 1 if old < length else order.gaps[old]
        position = gap + 1
        for other in word_range(length, new_length, 1):
            leads_in_same_gap = (other < old) | (old < length)
            position += word(order.gaps[other] < gap + word(leads_in_same_gap))
        order.stops[2 * position] = order.old_stops[2 * old]
        order.stops[2 * position + 1] = order.old_stops[2 * old + 1]
