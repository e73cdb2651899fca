"""The warp primitives that every kernel is written against. One warp is one ant.

The bodies here are the CPU's, where a warp has one lane and they compile away. `cuda_warp` gives the 32-lane ones.
Every lane of a warp must reach `ballot`, `shuffle`, `minimum`, `total` and `sync` together.
"""

from .integers import count_bits, long, lowest_bit, most, routine, word, word_range


@routine
def lane() -> int:
    return word(0)


@routine
def width() -> int:
    return word(1)


@routine
def ballot(flag: bool) -> int:
    """A word with one bit for each lane whose flag is set."""
    return word(flag)


@routine
def shuffle(value: int, source: int) -> int:
    """The word that lane `source` holds."""
    return value


@routine
def minimum(value: int) -> int:
    """The least of the lanes' words."""
    return value


@routine
def total(value: int) -> int:
    """The sum of the lanes' words."""
    return value


@routine
def sync() -> None:
    """Order the lanes' memory accesses: those before it come before those after it."""


@routine
def votes_below(votes: int) -> int:
    """The number of earlier lanes in a ballot."""
    return count_bits(votes & ~(word(-1) << lane()))


@routine
def up_to(votes: int, last: int) -> int:
    """A ballot without the lanes after `last`."""
    return votes & ~(word(-2) << last)


@routine
def first_lane(flag: bool) -> int:
    """The first lane whose flag is set. There must be one."""
    return lowest_bit(ballot(flag))


@routine
def maximum(value: int) -> int:
    return -minimum(-value)


@routine
def long_minimum(value: int) -> int:
    """The least of the lanes' longs, each in `range(2**61)`."""
    high, low = word(value >> 30), word(value & 0x3FFFFFFF)
    least_high = minimum(high)
    return (long(least_high) << 30) + minimum(low if high == least_high else word(1 << 30))


@routine
def long_total(value: int) -> int:
    """The sum of the lanes' longs, which are not negative. Each third is summed as a word."""
    low = word(value & 0x1FFFFF)
    middle = word((value >> 21) & 0x1FFFFF)
    high = word(value >> 42)
    return (long(total(high)) << 42) + (long(total(middle)) << 21) + total(low)


@routine
def long_from(value: int, source: int) -> int:
    """`shuffle`, for a long within ±2**61."""
    return (
        value
        if is_alone()
        else (long(shuffle(word(value >> 30), source)) << 30) + shuffle(word(value & 0x3FFFFFFF), source)
    )


@routine
def running_total(value: int) -> int:
    """The sum of the words of this lane and all earlier ones."""
    distance = word(1)
    while distance < width():
        earlier = shuffle(value, (lane() - distance) & 31)
        value, distance = value + earlier if lane() >= distance else value, 2 * distance
    return value


@routine
def long_running_total(value: int) -> int:
    distance = word(1)
    while distance < width():
        earlier = long_from(value, (lane() - distance) & 31)
        value, distance = value + earlier if lane() >= distance else value, 2 * distance
    return value


@routine
def running_maximum(value: int) -> int:
    distance = word(1)
    while distance < width():
        earlier = shuffle(value, (lane() - distance) & 31)
        value, distance = most(value, earlier) if lane() >= distance else value, 2 * distance
    return value


@routine
def is_alone() -> bool:
    """Whether this is a CPU thread. It skips work by a branch where a warp's lanes would rather all go on."""
    return width() == 1


@routine
def lanes(start: int, stop: int) -> range:
    """This lane's share of `range(start, stop)`. Lanes leave the loop at different times: no primitive may be in it."""
    return word_range(start + lane(), stop, width())


@routine
def chunks(start: int, stop: int) -> range:
    """The first index of each warp-wide chunk of `range(start, stop)`. The lanes stay together."""
    return word_range(start, stop, width())
