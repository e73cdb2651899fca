"""How the default search's ants are split into colonies, and how they behave.

All of it follows from the number of ants and the problem, never from the device, so all back ends agree.
"""

from functools import lru_cache

import numpy as np

from ...arrays import Array
from ...kernels.guided.memory import MAX_COLONIES
from ...kernels.layout import Field

CROWD = 128  # ants
SMALL_NODES = 1600  # in all colonies together: so many are worth having even with one ant each
NODES_PER_ANT = 16  # more ants on one order mostly get in each other's way
STEP = 150  # the work of a usual step
EFFORT = 550  # after which one stops descending
OVERTIME = 120  # by which an ant's turn may outlast the others'
REPLACED = 1 / 8  # of a crowd's colonies, in each round
TRAILS, CROWD_TRAILS = 20, 40
# Costs that are distances, and others: there, a rebuild leaves arcs that only a descent can mend.
GEOMETRIC = {Field.REBUILDS: 116, Field.SWAPS: 230, Field.SAMPLES: 8, Field.SWAP_REACH: 80, Field.DESCENT_SLACK: 2}
OTHER = {Field.REBUILDS: 96, Field.SWAPS: 192, Field.SAMPLES: 24, Field.SWAP_REACH: 400, Field.DESCENT_SLACK: 25}
LARGE_NODES = 500  # from here on, those do better with more heat, and with more new arcs among their steps
LARGE = {Field.REBUILDS: 56, Field.SWAPS: 130}


def colonies(n: int, ants: int) -> int:
    wanted = max(SMALL_NODES // n, NODES_PER_ANT * ants // n, 1)
    return min(1 << (wanted.bit_length() - 1), ants, MAX_COLONIES)


def journal_entries(n: int, ants: int) -> int:
    return 512 if ants >= CROWD else min((1 << 18) // ants, 512 + 8 * n)


@lru_cache(maxsize=256)
def settings(n: int, ants: int, geometric: bool) -> tuple[Array, Array]:
    """Fields, and their values."""
    count, found = colonies(n, ants), dict(GEOMETRIC if geometric else OTHER)
    found |= LARGE if not geometric and n >= LARGE_NODES else {}
    team = -(-ants // count)
    work = STEP * min(max(n // NODES_PER_ANT // team, 48 // team, 2), 2000)
    found |= {
        Field.TURN_WORK: work,
        Field.EFFORT: EFFORT,
        Field.TURN_LIMIT: work + OVERTIME if team > 1 else 1 << 30,
        Field.LONGEST: journal_entries(n, ants) // 2,
        Field.TRAILS: 0 if count == 1 else CROWD_TRAILS if ants >= CROWD else TRAILS,
        Field.SWAP_REACH: min(found[Field.SWAP_REACH], n // 2),
        Field.GUARDS_BEST: n <= SMALL_NODES and team < 4,
    }
    return np.array(list(found), int), np.array(list(found.values()), int)
