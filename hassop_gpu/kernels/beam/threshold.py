"""Finding the rank threshold, below which a layer has about as many children as its width, from a sample's histogram.

The groups of the sample are chosen by their keys. The bins are finest at the *centre*, where the threshold is expected.
They grow to both sides as floating-point numbers do, so that they cover all ranks. Most children lie far above the
threshold, so only those below a *horizon* are sought. If the forecast of those two was poor, the attempt is repeated.
"""

from typing import NamedTuple

from ..._jit.integers import bit_length, count_bits, least, long, most, routine, word, word_range
from ..._jit.views import View, atomic_add, atomic_min, words
from ..._jit.warp import ballot, is_cpu, lane, lanes, long_minimum, prefix_sum, total, width
from ..layout import Share
from .candidates import ChildSearch, find_children, new_search, queued_child
from .children import base_rank, logarithmic_step, rank_above_base
from .layout import ALL_RANKS, BINS, HISTOGRAMS, UNIT_BITS, Attempt, BeamCommand, BeamState, LayerShape, WorkspaceField
from .memory import BeamMemory, array, depth_of, row_in, shape_at, state_count

MANTISSA_BITS = 4  # Each doubling of the distance from the centre has 2 to this power bins.
COARSEST_RESOLUTION = UNIT_BITS - 6
MARGIN_BINS = 32  # The horizon is this many of the finest bins above the centre, plus twice the forecast's error.
PATIENCE = 12  # After this many retries, any threshold will do.
SMALL_BIN = 32  # A bin may hold this many children beyond half of those wanted, and still be fine enough.
FRACTION_BITS = 8


class RankThreshold(NamedTuple):
    """The rank below which children are kept, and whether the histogram was too coarse there to trust it."""

    rank: int
    bin_size: int
    is_too_coarse: bool


@routine
def sample_shift(states: int) -> int:
    """Return k, where one group in 2**k is sampled. That takes about four times the square root of their number."""
    return most(bit_length(long(states)) - 4, 0) >> 1


@routine
def sample_size(beam: BeamMemory, attempt: View) -> int:
    """Count the states of the sample. After an overflow, it has all."""
    shape = shape_at(beam, depth_of(attempt))
    if attempt[Attempt.OVERFLOWS] > 0:
        return word(shape[LayerShape.STATES])
    return word(shape[LayerShape.SAMPLED_STATES])


@routine
def bin_of(rank: int, centre: int, resolution: int) -> int:
    """Return the number of the bin that holds a rank."""
    distance = rank - centre if rank >= centre else centre - 1 - rank
    steps = logarithmic_step(distance >> resolution, MANTISSA_BITS)
    return BINS // 2 + steps if rank >= centre else BINS // 2 - 1 - steps


@routine
def bin_start(number: int, centre: int, resolution: int) -> int:
    """Return the lowest rank that a bin holds."""
    steps = number - BINS // 2 if number >= BINS // 2 else BINS // 2 - number
    exponent = most((steps >> MANTISSA_BITS) - 1, 0)
    distance = long(steps - (exponent << MANTISSA_BITS)) << (exponent + resolution)
    return centre + distance if number >= BINS // 2 else centre - distance


@routine
def fill_histogram(beam: BeamMemory, attempt: View, share: Share, scratch: View) -> None:
    """Count the sample's children below the horizon."""
    search = new_search(beam, attempt, attempt[Attempt.HORIZON], share, scratch)
    find_children(search, sample_size(beam, attempt), _sampled_state, _count_children, long(0))


@routine
def _sampled_state(search: ChildSearch, position: int) -> int:
    if search.attempt[Attempt.OVERFLOWS] > 0:
        return position
    return array(search.beam, WorkspaceField.SAMPLE)[position]


@routine
def _count_children(search: ChildSearch, count: int) -> None:
    """Add the queued children to the histogram, or on the CPU to one of several."""
    attempt = search.attempt
    centre = attempt[Attempt.CENTRE]
    resolution = word(attempt[Attempt.RESOLUTION])
    bins = array(search.beam, WorkspaceField.HISTOGRAM)
    if is_cpu():
        bins = words(bins, (search.share.number & (HISTOGRAMS - 1)) * BINS)
    min_rank = long(ALL_RANKS)
    max_rank = long(0)
    for position in lanes(0, count):
        parent, node, cost = queued_child(search, position)
        rank = base_rank(row_in(search.layer, parent[BeamState.LEADER])) + rank_above_base(search.ranking, node, cost)
        atomic_add(bins, bin_of(rank, centre, resolution), 1)
        min_rank = least(min_rank, rank)
        max_rank = most(max_rank, rank)
    min_rank = long_minimum(min_rank)
    max_rank = ALL_RANKS - long_minimum(ALL_RANKS - max_rank)
    if lane() == 0:
        atomic_min(attempt, Attempt.MIN_RANK, min_rank)
        atomic_min(attempt, Attempt.MINUS_MAX_RANK, -max_rank)


@routine
def _used_bins(attempt: View) -> tuple[int, int]:
    """Return the start and stop of the bins that hold the sample's children. The range is empty if there are none."""
    centre = attempt[Attempt.CENTRE]
    resolution = word(attempt[Attempt.RESOLUTION])
    if attempt[Attempt.MIN_RANK] == ALL_RANKS:
        return word(0), word(0)
    first_bin = bin_of(attempt[Attempt.MIN_RANK], centre, resolution)
    return first_bin, bin_of(-attempt[Attempt.MINUS_MAX_RANK], centre, resolution) + 1


@routine
def add_up_histograms(beam: BeamMemory, attempt: View, shares: int) -> None:
    """Move the counts of all shares with numbers below `shares` to the first histogram. This is for the CPU only."""
    bins = array(beam, WorkspaceField.HISTOGRAM)
    first_bin, stop_bin = _used_bins(attempt)
    for histogram in word_range(1, least(shares, HISTOGRAMS), 1):
        others = words(bins, histogram * BINS)
        for number in word_range(first_bin, stop_bin, 1):
            bins[number] += others[number]
            others[number] = 0


@routine
def clear_histogram(beam: BeamMemory, attempt: View) -> None:
    bins = array(beam, WorkspaceField.HISTOGRAM)
    first_bin, stop_bin = _used_bins(attempt)
    for number in lanes(first_bin, stop_bin):
        bins[number] = 0


@routine
def find_threshold(beam: BeamMemory, attempt: View) -> RankThreshold:
    """Return the threshold that the histogram gives. Every warp finds the same, above the sample's best child."""
    bins = array(beam, WorkspaceField.HISTOGRAM)
    wanted = _wanted_in_sample(beam, attempt)
    first_bin, stop_bin = _used_bins(attempt)
    number, remaining = _bin_that_exceeds(bins, first_bin, stop_bin, wanted)
    if number >= stop_bin:
        return RankThreshold(attempt[Attempt.HORIZON], long(0), attempt[Attempt.HORIZON] != ALL_RANKS)

    # Interpolate within that bin. The product has two parts, so that neither overflows.
    centre = attempt[Attempt.CENTRE]
    resolution = word(attempt[Attempt.RESOLUTION])
    min_rank = attempt[Attempt.MIN_RANK]
    start = most(bin_start(number, centre, resolution), min_rank)
    span = least(bin_start(number + 1, centre, resolution), 1 - attempt[Attempt.MINUS_MAX_RANK]) - start
    fraction = (long(remaining) << FRACTION_BITS) // bins[number]
    low_span = span & ((1 << FRACTION_BITS) - 1)
    rank = start + (span >> FRACTION_BITS) * fraction + ((low_span * fraction) >> FRACTION_BITS)
    is_overfull = bins[number] > (wanted >> 1) + SMALL_BIN
    is_too_coarse = is_overfull & (span > 1) & (attempt[Attempt.RETRIES] < PATIENCE)
    return RankThreshold(most(rank, min_rank + 1), span, is_too_coarse)


@routine
def _bin_that_exceeds(bins: View, first_bin: int, stop_bin: int, wanted: int) -> tuple[int, int]:
    """Return the first bin at which the running count exceeds `wanted`, and how many of its children are wanted."""
    for chunk in word_range(first_bin, stop_bin, width()):
        count = word(0)
        if chunk + lane() < stop_bin:
            count = bins[chunk + lane()]
        in_chunk = total(count)
        if in_chunk > wanted:
            is_all_wanted = prefix_sum(count) <= wanted
            return chunk + count_bits(ballot(is_all_wanted)), wanted - total(count if is_all_wanted else word(0))
        wanted -= in_chunk
    return stop_bin, wanted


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
def record_threshold(attempt: View, threshold: RankThreshold) -> None:
    attempt[Attempt.THRESHOLD] = threshold.rank
    attempt[Attempt.THRESHOLD_BIN_SIZE] = threshold.bin_size
    attempt[Attempt.IS_TOO_COARSE] = threshold.is_too_coarse


@routine
def forecast_next_layer(attempt: View, following: View) -> None:
    """Expect the threshold to move as it lately has. A layer that kept all its children is likely to do so again."""
    keeps_all = attempt[Attempt.THRESHOLD] == ALL_RANKS
    expected = attempt[Attempt.LAST_THRESHOLD] + attempt[Attempt.DRIFT]
    threshold = attempt[Attempt.THRESHOLD]
    if keeps_all:  # The sample's best rank stands in, if it had any child.
        threshold = attempt[Attempt.MIN_RANK]
    if threshold == ALL_RANKS:
        threshold = attempt[Attempt.LAST_THRESHOLD]

    resolution = word(COARSEST_RESOLUTION)
    if not keeps_all:
        resolution = least(bit_length(attempt[Attempt.THRESHOLD_BIN_SIZE] >> 1), resolution)
    margin = long(MARGIN_BINS) << resolution

    # One huge arc must not set the drift, so an error counts only as far as the recent ones went.
    error = threshold - expected
    usual_error = attempt[Attempt.FORECAST_ERROR]
    believed_error = least(most(error, -usual_error - margin), usual_error + margin)
    drift = attempt[Attempt.DRIFT] + (believed_error >> 2)
    usual_error = least(most(most(error, -error), usual_error - (usual_error >> 3)), ALL_RANKS)
    centre = least(most(threshold + drift, 0), ALL_RANKS)
    following[Attempt.LAST_THRESHOLD] = threshold
    following[Attempt.DRIFT] = drift
    following[Attempt.FORECAST_ERROR] = usual_error
    following[Attempt.CENTRE] = centre
    following[Attempt.RESOLUTION] = resolution
    following[Attempt.HORIZON] = ALL_RANKS
    if not keeps_all:
        following[Attempt.HORIZON] = least(centre + margin + 2 * usual_error, ALL_RANKS)


@routine
def forecast_retry(attempt: View, following: View) -> None:
    """Centre a retry on the threshold that has failed. If that let too many children through, it is the horizon."""
    threshold = attempt[Attempt.THRESHOLD]
    following[Attempt.RESOLUTION] = 0
    if threshold != ALL_RANKS:
        following[Attempt.CENTRE] = threshold
    if attempt[Attempt.CHILDREN] > 0:
        following[Attempt.HORIZON] = threshold
    elif threshold == attempt[Attempt.HORIZON]:
        following[Attempt.HORIZON] = ALL_RANKS
