"""Counter-based random numbers: a draw depends on (seed, iteration, ant, counter), not on who makes it or when."""

from .._jit.integers import leading_zeros, least, long, routine, unsigned_shift, word, wrapping_multiply


@routine
def draw(key: int, counter: int) -> int:
    """32 random bits. They also serve as the key of a further stream."""
    x = key ^ wrapping_multiply(counter + 1, -0x61C88647)
    x = wrapping_multiply(x ^ unsigned_shift(x, 16), -0x7A143595)  # MurmurHash3's finaliser
    x = wrapping_multiply(x ^ unsigned_shift(x, 13), -0x3D4D51CB)
    return x ^ unsigned_shift(x, 16)


@routine
def ant_key(seed: int, iteration: int, ant: int) -> int:
    return draw(draw(seed ^ word(iteration >> 30), word(iteration & 0x3FFFFFFF)), ant)


@routine
def below(bits: int, limit: int) -> int:
    """Uniform in `range(limit)`."""
    return word((long(unsigned_shift(bits, 1)) * limit) >> 31)


@routine
def draw_below(key: int, counter: int, limit: int) -> int:
    return below(draw(key, counter), limit)


@routine
def draw_low(key: int, counter: int, limit: int) -> int:
    """A number in `range(limit)`, the likelier the lower: the lesser of two draws."""
    stream = draw(key, counter)
    return least(draw_below(stream, 0, limit), draw_below(stream, 1, limit))


@routine
def happens(key: int, counter: int, chance: int) -> bool:
    """`chance` is in 256ths."""
    return draw(key, counter) & 255 < chance


@routine
def exponential(bits: int, median: int) -> int:
    """`median` times -log2 of a uniform number, with the logarithm linear between powers of two. `median` < 2**26."""
    zeros = leading_zeros(bits | 256)
    fraction = unsigned_shift(bits | 256, 23 - zeros) & 255
    return word((long(median) * (256 * zeros + 255 - fraction)) >> 8)
