"""The distance between two nodes from their integer coordinates, for the searches that keep times."""

from .._jit.integers import routine
from .._jit.views import View, quad, words
from .annealing.costs import PORT_WORDS, distance, port_of
from .layout import Field


@routine
def length_between(block: View, ports: View, tail: int, head: int) -> int:
    """Return the distance from the exit of one node to the entry of another, or 0 at a free end.

    Each port is three coordinates and a flag, which is 0 at a free end and 1 elsewhere.
    """
    x0, y0, z0, tail_flag = quad(words(ports, PORT_WORDS * port_of(tail, 0)))
    x1, y1, z1, head_flag = quad(words(ports, PORT_WORDS * port_of(head, 1)))
    # A product needs no branch, so the lanes of a warp stay together in the innermost loops.
    return distance(block[Field.KIND], x0 - x1, y0 - y1, z0 - z1) * (tail_flag & head_flag)
