"""Counter-based random numbers. A draw is a hash of a key and a counter, so it does not depend on who makes it or when.

Each ant gets a key from the seed, the iteration and its number. Any draw can be the key of a further stream.
"""

from .._jit.integers import leading_zeros, least, long, routine, unsigned_shift, word, wrapping_multiply

GOLDEN_RATIO = -0x61C88647  # 2**32 divided by the golden ratio, as a signed word.
MURMUR_FIRST = -0x7A143595  # The two multipliers of MurmurHash3's finaliser, as signed words.
MURMUR_SECOND = -0x3D4D51CB
LARGEST_MEDIAN = (1 << 26) - 1


@routine
def draw(key: int, counter: int) -> int:
    """Return 32 random bits."""
    bits = key ^ wrapping_multiply(counter + 1, GOLDEN_RATIO)
    bits = wrapping_multiply(bits ^ unsigned_shift(bits, 16), MURMUR_FIRST)
    bits = wrapping_multiply(bits ^ unsigned_shift(bits, 13), MURMUR_SECOND)
    return bits ^ unsigned_shift(bits, 16)


@routine
def ant_key(seed: int, iteration: int, ant: int) -> int:
    """Return the key of an ant's stream in one iteration. The iteration's number is a long."""
    high = word(iteration >> 30)
    low = word(iteration & 0x3FFFFFFF)
    return draw(draw(seed ^ high, low), ant)


@routine
def below(bits: int, limit: int) -> int:
    """Turn random bits into a uniform number in `range(limit)`."""
    return word((long(unsigned_shift(bits, 1)) * limit) >> 31)


@routine
def byte_below(bits: int, byte: int, limit: int) -> int:
    """Turn one of the four bytes of a draw into a nearly uniform number in `range(limit)`, for a small limit."""
    return (((bits >> (8 * byte)) & 255) * limit) >> 8


@routine
def draw_below(key: int, counter: int, limit: int) -> int:
    """Return a uniform number in `range(limit)`."""
    return below(draw(key, counter), limit)


@routine
def draw_low(key: int, counter: int, limit: int) -> int:
    """Return the lesser of two uniform numbers in `range(limit)`, so that low ones are likelier."""
    stream = draw(key, counter)
    return least(draw_below(stream, 0, limit), draw_below(stream, 1, limit))


@routine
def happens(key: int, counter: int, chance: int) -> bool:
    """Return True with a probability of `chance` in 256."""
    return (draw(key, counter) & 255) < chance


@routine
def exponential(bits: int, median: int) -> int:
    """Turn random bits into an exponentially distributed number. The median is at most LARGEST_MEDIAN.

    It is `median` times -log2 of a uniform number. The logarithm has eight binary places, and is taken to be linear
    between powers of two.
    """
    uniform = bits | 256  # This leaves at least eight bits after the leading one.
    zeros = leading_zeros(uniform)
    mantissa = unsigned_shift(uniform, 23 - zeros) & 255
    logarithm = 256 * zeros + 255 - mantissa
    return word((long(median) * logarithm) >> 8)
