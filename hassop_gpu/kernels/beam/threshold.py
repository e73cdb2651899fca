"""Finding the rank threshold, below which a layer has about as many children as its width, from a sample's histogram.

The groups of the sample are chosen by their keys. The bins are finest at the *centre*, where the threshold is expected.
They grow to both sides as floating-point numbers do, so that they cover all ranks.
"""

from typing import NamedTuple

from ..._jit.integers import bit_length, least, long, most, routine, word, word_range
from ..._jit.views import View, atomic_add, atomic_min
from ..._jit.warp import lane, lanes, long_minimum, total, width
from ..layout import Share, range_of
from .children import cheapest_child, group_in, rank_above_base, ranking_of
from .layout import ALL_RANKS, BINS, UNIT_BITS, Attempt, BeamCommand, LayerShape, WorkspaceField
from .memory import BeamMemory, array, depth_of, layer_at, shape_at, state_count

MANTISSA_BITS = 4  # Each doubling of the distance from the centre has 2 to this power bins.
HORIZON = 4 << UNIT_BITS  # A first attempt has bins up to this far above the centre.
PATIENCE = 12  # After this many retries, any threshold will do.
SMALL_BIN = 32  # A bin may hold this many children beyond half of those wanted, and still be fine enough.
FRACTION_BITS = 8


class RankThreshold(NamedTuple):
    """The rank below which children are kept, and whether the histogram was too coarse there to trust it."""

    rank: int
    is_too_coarse: bool


@routine
def sample_shift(states: int) -> int:
    """Return k, where one group in 2**k is sampled. That takes about four times the square root of their number."""
    return most(bit_length(long(states)) - 4, 0) >> 1


@routine
def bin_of(rank: int, centre: int) -> int:
    """Return the number of the bin that holds a rank."""
    distance = rank - centre if rank >= centre else centre - 1 - rank
    exponent = most(bit_length(distance) - MANTISSA_BITS - 1, 0)
    steps = (exponent << MANTISSA_BITS) + word(distance >> exponent)
    return BINS // 2 + steps if rank >= centre else BINS // 2 - 1 - steps


@routine
def bin_start(number: int, centre: int) -> int:
    """Return the lowest rank that a bin holds."""
    steps = number - BINS // 2 if number >= BINS // 2 else BINS // 2 - number
    exponent = most((steps >> MANTISSA_BITS) - 1, 0)
    distance = long(steps - (exponent << MANTISSA_BITS)) << exponent
    return centre + distance if number >= BINS // 2 else centre - distance


@routine
def fill_histogram(beam: BeamMemory, attempt: View, share: Share) -> None:
    """Count the children of the sampled groups, or after an overflow of all. A warp takes one group at a time."""
    depth = depth_of(attempt)
    centre = attempt[Attempt.CENTRE]
    horizon = _horizon_of(attempt)
    ranking = ranking_of(beam)
    layer = layer_at(beam, depth)
    shape = shape_at(beam, depth)
    sample = array(beam, WorkspaceField.SAMPLE)
    bins = array(beam, WorkspaceField.HISTOGRAM)
    takes_all = attempt[Attempt.OVERFLOWS] > 0
    groups = word(shape[LayerShape.STATES] if takes_all else shape[LayerShape.SAMPLED_GROUPS])
    min_rank = long(ALL_RANKS)
    max_rank = long(0)
    beyond_horizon = word(0)
    for k in word_range(share.number, groups, share.warps):
        group = group_in(ranking, layer, k if takes_all else sample[k])
        for index in lanes(0, group.ready_count):
            node = group.ready[index]
            cost = cheapest_child(ranking, group, node)[0]
            if cost < ranking.cutoff:
                rank = group.base_rank + rank_above_base(ranking, node, cost)
                if rank < horizon:
                    atomic_add(bins, bin_of(rank, centre), 1)
                else:
                    beyond_horizon += 1
                min_rank = least(min_rank, rank)
                max_rank = most(max_rank, rank)
    min_rank = long_minimum(min_rank)
    max_rank = ALL_RANKS - long_minimum(ALL_RANKS - max_rank)
    beyond_horizon = total(beyond_horizon)
    if (lane() == 0) & (min_rank <= max_rank):
        atomic_add(attempt, Attempt.BEYOND_HORIZON, beyond_horizon)
        atomic_min(attempt, Attempt.MIN_RANK, min_rank)
        atomic_min(attempt, Attempt.MINUS_MAX_RANK, -max_rank)


@routine
def find_threshold(beam: BeamMemory, attempt: View) -> RankThreshold:
    """Return the threshold that the histogram gives. Every warp finds the same, above the sample's best child."""
    centre = attempt[Attempt.CENTRE]
    min_rank = attempt[Attempt.MIN_RANK]
    max_rank = _max_binned_rank(attempt)
    bins = array(beam, WorkspaceField.HISTOGRAM)
    number = bin_of(min_rank, centre)
    last_bin = bin_of(max_rank, centre)
    wanted = _wanted_in_sample(beam, attempt)
    remaining = wanted

    # Find the bin in which the count is reached: first with a bin for each lane, and then one bin at a time.
    while number <= last_bin:
        in_chunk = total(bins[number + lane()] if number + lane() <= last_bin else word(0))
        if in_chunk > remaining:
            break
        remaining -= in_chunk
        number += width()
    if number > last_bin:
        if attempt[Attempt.BEYOND_HORIZON] <= remaining:
            return RankThreshold(long(ALL_RANKS), False)
        return RankThreshold(most(_horizon_of(attempt), min_rank), True)
    while bins[number] <= remaining:
        remaining -= bins[number]
        number += 1

    # Interpolate within that bin. The product has two parts, so that neither overflows.
    start = most(bin_start(number, centre), min_rank)
    span = least(bin_start(number + 1, centre), max_rank + 1) - start
    fraction = (long(remaining) << FRACTION_BITS) // bins[number]
    low_span = span & ((1 << FRACTION_BITS) - 1)
    rank = start + (span >> FRACTION_BITS) * fraction + ((low_span * fraction) >> FRACTION_BITS)
    is_overfull = bins[number] > (wanted >> 1) + SMALL_BIN
    return RankThreshold(most(rank, min_rank + 1), is_overfull & (span > 1) & (attempt[Attempt.RETRIES] < PATIENCE))


@routine
def clear_histogram(beam: BeamMemory, attempt: View, share: Share) -> None:
    """Clear the bins that the attempt has used."""
    bins = array(beam, WorkspaceField.HISTOGRAM)
    centre = attempt[Attempt.CENTRE]
    first_bin = bin_of(attempt[Attempt.MIN_RANK], centre)
    last_bin = bin_of(_max_binned_rank(attempt), centre)
    start, stop = range_of(share, most(last_bin + 1 - first_bin, 0))
    for number in lanes(first_bin + start, first_bin + stop):
        bins[number] = 0


@routine
def _wanted_in_sample(beam: BeamMemory, attempt: View) -> int:
    """Return how many of the histogram's children are to be below the threshold.

    A layer aims at its width, or at seven eighths of its capacity if that is less. After an overflow the histogram has
    all groups, and each further overflow halves the aim.
    """
    capacity = attempt[Attempt.CAPACITY]
    aim = word(least(beam.command[BeamCommand.WIDTH], capacity - (capacity >> 3)))
    overflows = word(attempt[Attempt.OVERFLOWS])
    if overflows > 0:
        return aim >> (overflows - 1)
    return aim >> sample_shift(state_count(beam, depth_of(attempt)))


@routine
def _horizon_of(attempt: View) -> int:
    """Return the rank from which children get no bin. Most lie far above the threshold, so this saves many atomics."""
    return long(ALL_RANKS) if attempt[Attempt.RETRIES] else attempt[Attempt.CENTRE] + HORIZON


@routine
def _max_binned_rank(attempt: View) -> int:
    return least(-attempt[Attempt.MINUS_MAX_RANK], _horizon_of(attempt) - 1)
