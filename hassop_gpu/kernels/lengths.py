"""The distance between two nodes' whole coordinates, for the searches that keep times."""

from .._jit.integers import routine
from .._jit.views import View, quad, words
from .annealing.costs import PORT_WORDS, distance, port_of
from .layout import Field


@routine
def length_between(block: View, ports: View, tail: int, head: int) -> int:
    """A port's last word is 0 at a free end, and otherwise 1."""
    a, b = quad(words(ports, PORT_WORDS * port_of(tail, 0))), quad(words(ports, PORT_WORDS * port_of(head, 1)))
    return distance(block[Field.KIND], a[0] - b[0], a[1] - b[1], a[2] - b[2]) * (a[3] & b[3])
