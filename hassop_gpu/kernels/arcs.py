"""The arcs between jobs, as all families that anneal see them: their ends, and their costs from a matrix or points.

Each mode of a job has two *ports*. An order leaves it by the port on side 0, and enters it by the one on side 1. With
points, a port is four words: three coordinates, and a fixed cost that every arc at that port pays.

A job's *candidates* are its cheapest arcs on each side. A port may also have a *family*, which decides its changeovers,
and a *group*, whose jobs must stay together. These families of jobs have nothing to do with the families of kernels.
"""

from enum import IntEnum
from typing import NamedTuple

from .._jit.integers import long, most, routine, square_root, word
from .._jit.views import View, load_pair, load_quad, words
from .layout import Field, array_in
from .sizes import Dimensions

NEIGHBOURS = 16  # Each job has this many candidate arcs out of it, and as many into it.
UNUSABLE = 1 << 30  # This is the cost of an entry that only pads its list.
PORT_WORDS = 4
FREE = -(1 << 30)  # Added to a port's fixed cost, this marks a free start or end, which is equally far from all ports.
NO_FAMILY = -1  # The family of a free start or end, which pays no changeover.
NEW_GROUP = 10 << 24  # A change of group costs more than any arc, so that each group stays together.


class Side(IntEnum):
    """The two directions along an order. Most routines are written for AHEAD, and BEHIND is their mirror image."""

    AHEAD = 0
    BEHIND = 1


class Reversible(IntEnum):
    """Which jobs cost the same when the order runs through them backwards, so that a move may reverse them."""

    NONE = 0
    ALL = 1
    SOME = 2


class CostKind(IntEnum):
    """The source of the costs, which is a matrix or one of three distances between points."""

    MATRIX = 0
    EUCLIDEAN = 1
    MANHATTAN = 2
    CHEBYSHEV = 3


class ArcCosts(NamedTuple):
    """What `cost_between` reads. The two flags are constants in the ants' entry points."""

    block: View
    values: View  # The matrix, or the ports.
    has_points: bool
    has_families: bool
    rows: int


def arc_arrays(size: Dimensions, has_points: bool) -> dict[int, int]:
    """Return the sizes of the arrays with the costs, candidate arcs and rules."""
    has_families = size.changeovers > 0
    return {
        Field.FAMILIES: 4 * size.modes if has_families else 0,
        Field.CHANGEOVERS: size.changeovers,
        Field.LINK_START: 2 * size.n + 1,
        Field.LINKS: size.links,
        Field.SCALES: size.n,
        Field.MIRRORS: size.modes,
        Field.NEIGHBOURS: 4 * size.n * NEIGHBOURS,
        Field.COSTS: size.modes * (2 * PORT_WORDS if has_points else size.modes),
    }


@routine
def opposite(side: int) -> int:
    return 1 - side


@routine
def end_of(job: int, side: int) -> int:
    """Return an *arc end*, which is a job and the side of it on which the arc lies, in one word."""
    return 2 * job + side


@routine
def job_and_side(end: int) -> tuple[int, int]:
    return end >> 1, end & 1


@routine
def costs_in(block: View, has_points: bool, has_families: bool) -> ArcCosts:
    return ArcCosts(block, array_in(block, Field.COSTS), has_points, has_families, block[Field.ROWS])


@routine
def any_costs(block: View) -> ArcCosts:
    """Return a block's costs, for code that is compiled once for all variants."""
    return costs_in(block, block[Field.COST_KIND] != CostKind.MATRIX, block[Field.HAS_FAMILIES] != 0)


@routine
def port_of(mode: int, side: int) -> int:
    return 2 * mode + side


@routine
def arc_cost(costs: ArcCosts, tail: int, head: int) -> int:
    """Return the cost from one mode to another."""
    return cost_between(costs, 0, port_of(tail, 0), port_of(head, 1))


@routine
def cost_between(costs: ArcCosts, side: int, port: int, other: int) -> int:
    """Return the cost from `port` to `other` if `side` is 0, and the other way if it is 1.

    It takes ports rather than modes because a reversed segment is left where it used to be entered.
    """
    leaving = other if side else port
    entering = port if side else other
    if not costs.has_points:
        return costs.values[(leaving >> 1) * costs.rows + (entering >> 1)]
    # The header comes first, so that a GPU loads it while it waits for the ports.
    kind, round_up, round_mask, free_cost = load_quad(words(costs.block, Field.COST_KIND))
    x0, y0, z0, fixed0 = load_quad(words(costs.values, PORT_WORDS * port))
    x1, y1, z1, fixed1 = load_quad(words(costs.values, PORT_WORDS * other))
    length = (distance(kind, x0 - x1, y0 - y1, z0 - z1) + round_up) & round_mask
    fixed_cost = fixed0 + fixed1
    if fixed_cost < 0:  # A port is FREE.
        length = free_cost
    cost = length + (fixed_cost & ~FREE)
    if costs.has_families:
        cost += changeover(costs.block, leaving, entering)
    return cost


@routine
def family_and_group(block: View, port: int) -> tuple[int, int]:
    return load_pair(words(array_in(block, Field.FAMILIES), 2 * port))


@routine
def changeover(block: View, leaving: int, entering: int) -> int:
    """Return the changeover from one port to another."""
    old_family, old_group = family_and_group(block, leaving)
    new_family, new_group = family_and_group(block, entering)
    rows = block[Field.CHANGEOVER_ROWS]
    if (old_family | new_family) < 0:  # One of them is NO_FAMILY.
        return word(0)
    cell = old_family * rows + new_family if rows else word(old_family != new_family)
    cost = array_in(block, Field.CHANGEOVERS)[cell]
    if old_group != new_group:
        cost += NEW_GROUP
    return cost


@routine
def distance(kind: int, x: int, y: int, z: int) -> int:
    """Return the length of a vector."""
    if kind == CostKind.EUCLIDEAN:
        return square_root(long(x) * x + long(y) * y + long(z) * z)
    x = most(x, -x)
    y = most(y, -y)
    z = most(z, -z)
    if kind == CostKind.MANHATTAN:
        return x + y + z
    return most(most(x, y), z)


@routine
def length_between(block: View, ports: View, tail: int, head: int) -> int:
    """Return the distance from the exit of one node to the entry of another, or 0 at a free end.

    This is for travel times. Each of these ports is three coordinates and a flag, which is 0 at a free end and 1
    elsewhere.
    """
    x0, y0, z0, tail_flag = load_quad(words(ports, PORT_WORDS * port_of(tail, 0)))
    x1, y1, z1, head_flag = load_quad(words(ports, PORT_WORDS * port_of(head, 1)))
    # A product needs no branch, so the lanes of a warp stay together in the innermost loops.
    return distance(block[Field.COST_KIND], x0 - x1, y0 - y1, z0 - z1) * (tail_flag & head_flag)
