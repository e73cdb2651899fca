"""The work that an ant counts against its budget. It decides only where the ant pauses, and never what the ant does.

Every loop whose length grows with the problem is counted, so that a budget bounds the time of a turn. On a GPU, a unit
of work takes a warp at most about 20 cycles, and touches at most about one 32-byte sector of global memory.
"""

from ..._jit.integers import routine
from ..._jit.warp import is_cpu

STEP_WORK = 4  # Placing a node, or trying a left segment, counts as this much work for each lane.
CHOICE_WORK = 64  # Choosing among a node's ready arcs counts as this much for each lane,
SEARCH_WORK = 16  # and searching its candidate arcs for a move as this much.
WARP_VISIT_WORK = 4  # Visiting a node counts as this much on a GPU, and as 1 on the CPU.


@routine
def visit_work(nodes: int) -> int:
    """Return the work of a loop in which the lanes visit this many nodes between them."""
    return nodes if is_cpu() else WARP_VISIT_WORK * nodes
