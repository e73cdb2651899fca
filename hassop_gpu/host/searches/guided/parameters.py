"""How the default search's ants are split into colonies, and how they behave.

All of it follows from the number of ants and the problem, never from the device, so all back ends agree.
"""

import math
from enum import Enum, auto

from ....kernels.layout import Field


class Ground(Enum):
    """What a problem is like, as far as the ants' parameters go."""

    GEOMETRIC = auto()  # its costs are distances
    OTHER = auto()
    LOOSE = auto()  # a large matrix of other costs, with so few rules that most moves are long


CROWD = 128  # ants
MAX_COLONIES = 32
SMALL_NODES = 1600  # in all colonies together: so many are worth having even with one ant each
NODES_PER_ANT = 16  # more ants on one order mostly get in each other's way
SPARING_NODES_PER_ANT = 8  # on a large matrix of other costs than distances, where few steps are kept
STEP = 150  # the work of a usual step
EFFORT = 520  # after which one stops descending
REACH = 150  # jobs in the longest stretch that an ordinary gain moves
FEW_LINKS = 256  # rules on one side of a job, which a step can afford to look at
LEAST_TURN = 420  # so that a GPU takes longer for an iteration than Python does to launch it
OVERTIME = 80  # by which an ant's turn may outlast the others'
CROWDED_TURN = 320  # where an order has more ants than it can use, few whole steps beat many that are cut short
REPLACED = 1 / 4  # of a crowd's colonies, in each round

# On other costs than distances, a rebuild leaves arcs that only a descent can mend.
GEOMETRIC = {Field.REBUILDS: 116, Field.SWAPS: 230, Field.SAMPLES: 8, Field.SWAP_REACH: 80, Field.DESCENT_SLACK: 2}
OTHER = {Field.REBUILDS: 96, Field.SWAPS: 192, Field.SAMPLES: 24, Field.SWAP_REACH: 400, Field.DESCENT_SLACK: 25}
# The few long arcs between clusters must not heat the clusters; in a matrix, such arcs are the problem.
GEOMETRIC[Field.LARGEST_EXCESS], OTHER[Field.LARGEST_EXCESS] = 8, 256
GEOMETRIC[Field.LENIENCY], OTHER[Field.LENIENCY] = 220, 192
CROWD_GEOMETRIC = {Field.REBUILDS: 165, Field.SWAPS: 240}  # with several colonies
CROWD_OTHER = {Field.REBUILDS: 30, Field.SWAPS: 100, Field.SAMPLES: 8, Field.LENIENCY: 64}

HOT, HOT_SMALL, HOT_LOOSE = 9.0, 5.0, 3.0  # the first heat; the second is for small matrices that are not geometric
CROWD_HEAT, LARGE_CROWD_HEAT, GEOMETRIC_CROWD_HEAT = 1.3, 1.8, 2.2  # larger gains win a merge, which acts like cooling
LARGE_NODES = 500  # from here on, those do better with more heat, and with more new arcs among their steps
LARGE = {Field.REBUILDS: 56, Field.SWAPS: 130}
LOOSE_NODES, LOOSE_RULES = 2000, 1 / 4  # at least, and at most for each node


def ground_of(n: int, rules: int, is_geometric: bool) -> Ground:
    if is_geometric:
        return Ground.GEOMETRIC
    return Ground.LOOSE if n >= LOOSE_NODES and rules <= LOOSE_RULES * n else Ground.OTHER


def colonies(n: int, ants: int, ground: Ground = Ground.GEOMETRIC) -> int:
    keeps_few_steps = ground is not Ground.GEOMETRIC and n >= LARGE_NODES and ants >= CROWD
    wanted = max((SPARING_NODES_PER_ANT if keeps_few_steps else NODES_PER_ANT) * ants // n, SMALL_NODES // n, 1)
    return min(1 << (wanted.bit_length() - 1), ants, MAX_COLONIES)


def journal_entries(n: int, ants: int) -> int:
    return 512 if ants >= CROWD else min((1 << 18) // ants, 512 + 8 * n)


def first_heat(n: int, ants: int, ground: Ground) -> float:
    is_crowded = ants >= CROWD and colonies(n, ants, ground) > 1
    if ground is Ground.GEOMETRIC:
        return HOT * GEOMETRIC_CROWD_HEAT if is_crowded else HOT
    hot = HOT_LOOSE if ground is Ground.LOOSE else HOT if n >= LARGE_NODES else HOT_SMALL
    return hot * (LARGE_CROWD_HEAT if n >= LARGE_NODES else CROWD_HEAT) if is_crowded else hot


def settings(n: int, ants: int, ground: Ground) -> dict[Field, int]:
    """For a block's header."""
    count, is_crowd, is_loose = colonies(n, ants, ground), ants >= CROWD, ground is Ground.LOOSE
    own = GEOMETRIC if ground is Ground.GEOMETRIC else OTHER | LARGE if n >= LARGE_NODES else OTHER
    if is_crowd and ground is not Ground.GEOMETRIC:
        own = own | CROWD_OTHER
    elif is_crowd and count > 1:
        own = own | CROWD_GEOMETRIC
    team = -(-ants // count)
    work = max(STEP * min(max(n // NODES_PER_ANT // team, 48 // team), 2000), LEAST_TURN)
    is_overrun = is_crowd and ground is Ground.GEOMETRIC and team * NODES_PER_ANT > n
    return own | {
        Field.COLONIES: count,
        Field.UNIT_SHARE: 256,
        Field.REPLACED: math.ceil(count * REPLACED) if is_crowd and count > 2 else 0,
        Field.TURN_WORK: CROWDED_TURN if is_overrun else work,
        Field.TURN_LIMIT: work + OVERTIME if team > 1 else 1 << 30,
        Field.EFFORT: 2 * n if is_loose else EFFORT,
        Field.REACH: n // 4 if is_loose else REACH,
        Field.MOST_LINKS: 1 << 30,
        Field.LONGEST: journal_entries(n, ants) // 2,
        Field.SWAP_REACH: min(own[Field.SWAP_REACH], n // 2),
        Field.GUARDS_BEST: n <= SMALL_NODES and team < 4,
    }


# A stack's ants are colonies of their own. Their turns are short, so that a problem can be given very little time.
LONE_TURN = 8 * STEP
LONE_HEAT = HOT
LONE_GEOMETRIC = {Field.UNIT_SHARE: 256}
LONE_OTHER = {Field.UNIT_SHARE: 142}


def lone_entries(n: int) -> int:
    return 512 + 2 * n


def lone_settings(n: int, ants: int, is_geometric: bool) -> dict[Field, int]:
    own = {Field.COLONIES: ants, Field.TURN_WORK: LONE_TURN, Field.LONGEST: lone_entries(n) // 2}
    usual = settings(n, 1, Ground.GEOMETRIC if is_geometric else Ground.OTHER)
    return usual | own | (LONE_GEOMETRIC if is_geometric else LONE_OTHER)
