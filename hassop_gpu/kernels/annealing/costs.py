"""The cost of an arc, from a matrix or from coordinates.

Each way has a *port* on each side: it is left by that on side 0, and entered by that on side 1. For points, a port is
four words: three coordinates, and a toll that every arc at the port pays.
"""

from enum import IntEnum
from typing import NamedTuple

from ..._jit.integers import long, most, root, routine, word
from ..._jit.views import View, pair, quad, words
from ..layout import Field, part

FREE = -(1 << 30)  # added to a port's toll: it stands for a free start or end, which is equally far from all
NO_FAMILY = -1  # that of a free start or end, which pays no changeover
PORT_WORDS = 4
NEW_GROUP = 10 << 24  # what a change of group costs: more than any arc, so that each group stays together


class Kind(IntEnum):
    """How costs are found."""

    MATRIX = 0
    STRAIGHT = 1
    ALONG_AXES = 2
    LONGEST_AXIS = 3


class Costs(NamedTuple):
    block: View
    values: View  # the matrix, or the ports
    has_points: bool  # these two are constants of the entry point
    has_families: bool
    rows: int


@routine
def costs_in(block: View, has_points: bool, has_families: bool) -> Costs:
    return Costs(block, part(block, Field.COSTS), has_points, has_families, block[Field.ROWS])


@routine
def port_of(mode: int, side: int) -> int:
    return 2 * mode + side


@routine
def arc_cost(costs: Costs, tail: int, head: int) -> int:
    """The cost from one way to another."""
    return cost_between(costs, 0, port_of(tail, 0), port_of(head, 1))


@routine
def cost_between(costs: Costs, side: int, port: int, other: int) -> int:
    """The cost from `port` to `other` if `side` is 0, and back if it is 1.

    A reversed stretch is left where it was entered.
    """
    if not costs.has_points:
        row, column = (other, port) if side else (port, other)
        return costs.values[(row >> 1) * costs.rows + (column >> 1)]
    # These come first, so that a GPU loads them while it waits for the ports.
    kind, round_up, round_mask, free_cost = quad(words(costs.block, Field.KIND))
    a, b = quad(words(costs.values, PORT_WORDS * port)), quad(words(costs.values, PORT_WORDS * other))
    length = (distance(kind, a[0] - b[0], a[1] - b[1], a[2] - b[2]) + round_up) & round_mask
    fixed_cost = a[3] + b[3]
    cost = (length if fixed_cost >= 0 else free_cost) + (fixed_cost & ~FREE)
    if costs.has_families:
        cost += changeover(costs.block, other if side else port, port if side else other)
    return cost


@routine
def family_and_group(block: View, port: int) -> tuple[int, int]:
    return pair(words(part(block, Field.FAMILIES), 2 * port))


@routine
def changeover(block: View, leaving: int, entering: int) -> int:
    """The changeover from one port to another."""
    (a, a_group), (b, b_group) = family_and_group(block, leaving), family_and_group(block, entering)
    rows = block[Field.CHANGEOVER_ROWS]
    if (a | b) < 0:  # one is NO_FAMILY
        return word(0)
    return part(block, Field.CHANGEOVERS)[a * rows + b if rows else word(a != b)] + NEW_GROUP * word(a_group != b_group)


@routine
def distance(kind: int, x: int, y: int, z: int) -> int:
    if kind == Kind.STRAIGHT:
        return root(long(x) * x + long(y) * y + long(z) * z)
    x, y, z = most(x, -x), most(y, -y), most(z, -z)
    return x + y + z if kind == Kind.ALONG_AXES else most(most(x, y), z)
