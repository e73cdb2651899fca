"""The *edge*: the rank below which a layer has about as many children as its width. A sample's histogram gives it.

The groups of the sample are chosen by their keys. The bins are finest where the edge is expected, and grow to both
sides as floating-point numbers do, so that they cover all ranks.
"""

from typing import NamedTuple

from ..._jit.integers import bit_length, least, long, most, routine, word, word_range
from ..._jit.views import View, add_to, lower_to
from ..._jit.warp import lane, lanes, long_minimum, total, width
from ..layout import Share, stretch_of
from .children import cheapest, group_in, own_rank, ranking_of
from .layout import ALL_RANKS, BINS, UNIT_BITS, BeamCommand, Part, Shape, Tick
from .memory import Beam, array, layer_at, shape_at

FINE_BITS = 4  # so 16 bins for each doubling of the distance
HORIZON = 4 << UNIT_BITS
PATIENCE = 12  # retries, after which any edge will do


class Edge(NamedTuple):
    rank: int
    is_rough: bool


@routine
def sample_bits(states: int) -> int:
    """One group in two to this power is sampled: about 4 times the root of their number."""
    return most(bit_length(long(states)) - 4, 0) >> 1


@routine
def bin_of(rank: int, centre: int) -> int:
    distance = rank - centre if rank >= centre else centre - 1 - rank
    shift = most(bit_length(distance) - FINE_BITS - 1, 0)
    steps = (shift << FINE_BITS) + word(distance >> shift)
    return BINS // 2 + steps if rank >= centre else BINS // 2 - 1 - steps


@routine
def bin_start(number: int, centre: int) -> int:
    steps = number - BINS // 2 if number >= BINS // 2 else BINS // 2 - number
    shift = most((steps >> FINE_BITS) - 1, 0)
    distance = long(steps - (shift << FINE_BITS)) << shift
    return centre + distance if number >= BINS // 2 else centre - distance


@routine
def count_sample(beam: Beam, tick: View, share: Share) -> None:
    """After an overflow, all groups are counted. A warp takes one at a time."""
    depth, centre = word(tick[Tick.DEPTH]), tick[Tick.CENTRE]
    ranking, layer, shape = ranking_of(beam), layer_at(beam, depth), shape_at(beam, depth)
    sample, bins = array(beam, Part.SAMPLE), array(beam, Part.BINS)
    takes_all = tick[Tick.OVERFLOWS] > 0
    count = word(shape[Shape.STATES] if takes_all else shape[Shape.SAMPLED])
    lowest, highest = long(ALL_RANKS), long(0)
    horizon, beyond = horizon_of(tick), word(0)
    for k in word_range(share.number, count, share.warps):
        group = group_in(ranking, layer, k if takes_all else sample[k])
        for choice in lanes(0, group.choices):
            node = group.ready[choice]
            cost = cheapest(ranking, group, node)[0]
            if cost < ranking.cutoff:
                rank = group.base + own_rank(ranking, node, cost)
                if rank < horizon:
                    add_to(bins, bin_of(rank, centre), 1)
                beyond += rank >= horizon
                lowest, highest = least(lowest, rank), most(highest, rank)
    lowest, highest = long_minimum(lowest), ALL_RANKS - long_minimum(ALL_RANKS - highest)
    beyond = total(beyond)
    if (lane() == 0) & (lowest <= highest):
        add_to(tick, Tick.BEYOND, beyond)
        lower_to(tick, Tick.LEAST_RANK, lowest)
        lower_to(tick, Tick.MOST_RANK, -highest)


@routine
def horizon_of(tick: View) -> int:
    """Most children lie far above the edge. A first try only counts those, which spares the bins their atomics."""
    return long(ALL_RANKS) if tick[Tick.RETRIES] else tick[Tick.CENTRE] + HORIZON


@routine
def highest_in_bins(tick: View) -> int:
    return least(-tick[Tick.MOST_RANK], horizon_of(tick) - 1)


@routine
def find_edge(beam: Beam, tick: View) -> Edge:
    """Every warp finds the same. The sample's best child is always below it."""
    lowest, highest, centre = tick[Tick.LEAST_RANK], highest_in_bins(tick), tick[Tick.CENTRE]
    overflows = word(tick[Tick.OVERFLOWS])
    bits = word(0) if overflows else sample_bits(word(shape_at(beam, word(tick[Tick.DEPTH]))[Shape.STATES]))
    fitting = tick[Tick.ROOM] - (tick[Tick.ROOM] >> 3)
    aim = word(least(beam.command[BeamCommand.WIDTH], fitting)) >> most(overflows - 1, 0)
    bins, number, last = array(beam, Part.BINS), bin_of(lowest, centre), bin_of(highest, centre)
    wanted = aim >> bits
    while number <= last:  # first a bin for each lane at a time, and then one by one
        found = total(bins[number + lane()] if number + lane() <= last else word(0))
        if found > wanted:
            break
        wanted -= found
        number += width()
    if number > last:
        keeps_all = tick[Tick.BEYOND] <= wanted
        return Edge(long(ALL_RANKS) if keeps_all else most(horizon_of(tick), lowest), not keeps_all)
    while bins[number] <= wanted:
        wanted -= bins[number]
        number += 1
    start = most(bin_start(number, centre), lowest)
    span = least(bin_start(number + 1, centre), highest + 1) - start
    fraction = (long(wanted) << 8) // bins[number]
    edge = start + (span >> 8) * fraction + ((span & 255) * fraction >> 8)
    is_crowded = bins[number] > (aim >> bits >> 1) + 32
    return Edge(most(edge, lowest + 1), is_crowded & (span > 1) & (tick[Tick.RETRIES] < PATIENCE))


@routine
def clear_bins(beam: Beam, tick: View, share: Share) -> None:
    bins, centre = array(beam, Part.BINS), tick[Tick.CENTRE]
    first = bin_of(tick[Tick.LEAST_RANK], centre)
    start, stop = stretch_of(share, most(bin_of(highest_in_bins(tick), centre) + 1 - first, 0))
    for number in lanes(first + start, first + stop):
        bins[number] = 0
