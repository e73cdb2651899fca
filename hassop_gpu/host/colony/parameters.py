"""How the default search's ants are split into colonies, and how they behave.

All of it follows from the number of ants and the problem, never from the device, so all back ends agree.
"""

import math

from ...kernels.guided.memory import MAX_COLONIES
from ...kernels.layout import Field

CROWD = 128  # ants
SMALL_NODES = 1600  # in all colonies together: so many are worth having even with one ant each
NODES_PER_ANT = 16  # more ants on one order mostly get in each other's way
STEP = 150  # the work of a usual step
EFFORT = 520  # after which one stops descending
LEAST_TURN = 420  # so that a GPU takes longer for an iteration than Python does to launch it
OVERTIME = 80  # by which an ant's turn may outlast the others'
REPLACED = 1 / 8  # of a crowd's colonies, in each round
TRAILS, CROWD_TRAILS = 20, 40
# Costs that are distances, and others: there, a rebuild leaves arcs that only a descent can mend.
GEOMETRIC = {Field.REBUILDS: 116, Field.SWAPS: 230, Field.SAMPLES: 8, Field.SWAP_REACH: 80, Field.DESCENT_SLACK: 2}
OTHER = {Field.REBUILDS: 96, Field.SWAPS: 192, Field.SAMPLES: 24, Field.SWAP_REACH: 400, Field.DESCENT_SLACK: 25}
# The few long arcs between clusters must not heat the clusters; in a matrix, such arcs are the problem.
GEOMETRIC[Field.LARGEST_EXCESS], OTHER[Field.LARGEST_EXCESS] = 8, 256
HOT, HOT_SMALL = 9.0, 5.0  # the first heat; the second is for small matrices that are not geometric
CROWD_HEAT = 1.3  # larger gains win a crowd's merge, which acts like cooling
LARGE_NODES = 500  # from here on, those do better with more heat, and with more new arcs among their steps
LARGE = {Field.REBUILDS: 56, Field.SWAPS: 130}


def colonies(n: int, ants: int) -> int:
    wanted = max(SMALL_NODES // n, NODES_PER_ANT * ants // n, 1)
    return min(1 << (wanted.bit_length() - 1), ants, MAX_COLONIES)


def journal_entries(n: int, ants: int) -> int:
    return 512 if ants >= CROWD else min((1 << 18) // ants, 512 + 8 * n)


def first_heat(n: int, ants: int, is_geometric: bool) -> float:
    hot = HOT if is_geometric or n >= LARGE_NODES else HOT_SMALL
    return hot * CROWD_HEAT if ants >= CROWD and colonies(n, ants) > 1 else hot


def settings(n: int, ants: int, is_geometric: bool) -> dict[Field, int]:
    """For a block's header."""
    count, kind = colonies(n, ants), GEOMETRIC if is_geometric else OTHER | LARGE if n >= LARGE_NODES else OTHER
    team = -(-ants // count)
    work = max(STEP * min(max(n // NODES_PER_ANT // team, 48 // team), 2000), LEAST_TURN)
    return kind | {
        Field.COLONIES: count,
        Field.UNIT_SHARE: 256,
        Field.REPLACED: math.ceil(count * REPLACED) if ants >= CROWD and count > 2 else 0,
        Field.TURN_WORK: work,
        Field.TURN_LIMIT: work + OVERTIME if team > 1 else 1 << 30,
        Field.EFFORT: EFFORT,
        Field.LENIENCY: 192,
        Field.LONGEST: journal_entries(n, ants) // 2,
        Field.TRAILS: 0 if count == 1 else CROWD_TRAILS if ants >= CROWD else TRAILS,
        Field.SWAP_REACH: min(kind[Field.SWAP_REACH], n // 2),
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
    own = {Field.COLONIES: ants, Field.TRAILS: 0, Field.TURN_WORK: LONE_TURN, Field.LONGEST: lone_entries(n) // 2}
    return settings(n, 1, is_geometric) | own | (LONE_GEOMETRIC if is_geometric else LONE_OTHER)
