"""The warp primitives against which every kernel is written. One warp is one ant.

The first seven bodies are the CPU's, where a warp has one lane and they compile away. `cuda_warp` replaces them on a
GPU, where it has 32. The rest are built from those seven. All lanes of a warp must call `ballot`, `shuffle`, `minimum`,
`total` and `sync` together, and so also whatever uses them.
"""

from .integers import count_bits, long, lowest_bit, most, routine, word, word_range
from .views import View

WORD_MASK = (1 << 32) - 1
LOW_BITS = 30  # Longs are compared as two words, and the lower one has this many of their bits.
LOW_MASK = (1 << LOW_BITS) - 1
THIRD_BITS = 21  # A long is summed in thirds, so that no sum over 32 lanes overflows a word.
THIRD_MASK = (1 << THIRD_BITS) - 1


@routine
def lane() -> int:
    """Return this thread's index in its warp."""
    return word(0)


@routine
def width() -> int:
    """Return the number of lanes in a warp."""
    return word(1)


@routine
def ballot(flag: bool) -> int:
    """Return a word with a bit set for each lane whose flag is true."""
    return word(flag)


@routine
def shuffle(value: int, source: int) -> int:
    """Return the word that lane `source` holds."""
    return value


@routine
def minimum(value: int) -> int:
    """Return the least of the lanes' words."""
    return value


@routine
def total(value: int) -> int:
    """Return the sum of the lanes' words."""
    return value


@routine
def sync() -> None:
    """Make the lanes' earlier memory accesses come before their later ones."""


@routine
def is_cpu() -> bool:
    """Return whether this is a CPU thread. The answer is a constant, so the other branch is not compiled."""
    return width() == 1


@routine
def lanes(start: int, stop: int) -> range:
    """Return this lane's share of `range(start, stop)`.

    Lanes leave such a loop at different times, so its body may not use a primitive.
    """
    return word_range(start + lane(), stop, width())


@routine
def chunks(start: int, stop: int) -> range:
    """Return the first index of each warp-wide chunk of `range(start, stop)`. The lanes stay together in this loop."""
    return word_range(start, stop, width())


@routine
def votes_below(votes: int) -> int:
    """Count the lanes before this one in a ballot."""
    return count_bits(votes & ~(word(-1) << lane()))


@routine
def votes_up_to(votes: int, last: int) -> int:
    """Return a ballot without the lanes after `last`."""
    return votes & ~(word(-2) << last)


@routine
def append_if(items: View, count: int, item: int, is_wanted: bool) -> int:
    """Append each lane's item to `count` items if it is wanted, in lane order. Return the new count."""
    votes = ballot(is_wanted)
    if is_wanted:
        items[count + votes_below(votes)] = item
    return count + count_bits(votes)


@routine
def first_lane(flag: bool) -> int:
    """Return the first lane whose flag is true. There must be one."""
    return lowest_bit(ballot(flag))


@routine
def maximum(value: int) -> int:
    """Return the greatest of the lanes' words."""
    return -minimum(-value)


@routine
def long_minimum(value: int) -> int:
    """Return the least of the lanes' longs, which must be in `range(2**61)`."""
    high = word(value >> LOW_BITS)
    low = word(value & LOW_MASK)
    least_high = minimum(high)
    if high != least_high:
        low = word(1 << LOW_BITS)
    return (long(least_high) << LOW_BITS) + minimum(low)


@routine
def long_total(value: int) -> int:
    """Return the sum of the lanes' longs, which must not be negative."""
    low = word(value & THIRD_MASK)
    middle = word((value >> THIRD_BITS) & THIRD_MASK)
    high = word(value >> (2 * THIRD_BITS))
    return (long(total(high)) << (2 * THIRD_BITS)) + (long(total(middle)) << THIRD_BITS) + total(low)


@routine
def shuffle_long(value: int, source: int) -> int:
    """Return the long that lane `source` holds. A GPU keeps a long in two registers, so its halves cost nothing."""
    if is_cpu():
        return value
    high = shuffle(word(value >> 32), source)
    low = shuffle(word(value), source)
    return (long(high) << 32) | (long(low) & long(WORD_MASK))


@routine
def prefix_sum(value: int) -> int:
    """Return the sum of the words of this lane and all earlier ones."""
    distance = word(1)
    while distance < width():
        earlier = shuffle(value, (lane() - distance) & 31)
        if lane() >= distance:
            value += earlier
        distance *= 2
    return value


@routine
def long_prefix_sum(value: int) -> int:
    """Return the sum of the longs of this lane and all earlier ones."""
    distance = word(1)
    while distance < width():
        earlier = shuffle_long(value, (lane() - distance) & 31)
        if lane() >= distance:
            value += earlier
        distance *= 2
    return value


@routine
def prefix_maximum(value: int) -> int:
    """Return the greatest of the words of this lane and all earlier ones."""
    distance = word(1)
    while distance < width():
        earlier = shuffle(value, (lane() - distance) & 31)
        if lane() >= distance:
            value = most(value, earlier)
        distance *= 2
    return value
