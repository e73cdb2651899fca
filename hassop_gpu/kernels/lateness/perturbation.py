"""The random moves with which a step begins. They obey the precedence rules, and the whole warp draws the same one."""

from ..._jit.integers import least, most, routine, word_range
from ..random import draw_below, happens
from ..segment_swaps import SegmentSwap, no_swap, relocation, three_exchange
from .layout import LatenessAnt, LatenessArray, LatenessField, array, family_at
from .orders import feasible_range

# These chances are in 256ths.
FORWARD_CHANCE = 128
JOIN_CHANCE = 85
SPLIT_CHANCE = 128  # This applies to the moves of runs that are not joins.


@routine
def draw_perturbation(ant: LatenessAnt, key: int) -> SegmentSwap:
    """Return a random move, or `no_swap` if the rules do not allow the one that was drawn.

    It is the move of a run, or a 3-exchange of two short segments whose lengths are uniform.
    """
    start = 1 + draw_below(key, 0, ant.n - 2)
    if happens(key, 1, ant.block[LatenessField.RUN_CHANCE]):
        return _move_of_run(ant, start, key)
    if start >= ant.n - 2:
        return no_swap()
    reach = ant.block[LatenessField.PERTURBATION_REACH]
    middle = start + 1 + draw_below(key, 2, least(reach, ant.n - 2 - start))
    last_cut = least(feasible_range(ant, start, middle)[1], middle + reach)
    if last_cut <= middle:
        return no_swap()
    return three_exchange(start, middle, middle + 1 + draw_below(key, 3, last_cut - middle))


@routine
def _move_of_run(ant: LatenessAnt, position: int, key: int) -> SegmentSwap:
    """Return a relocation of the run at a position, in a random direction.

    The run either joins the next run of its family, or passes a few others. In the second case it may be split at the
    position, so that only its leading part moves.
    """
    run_starts = array(ant, LatenessArray.RUN_STARTS)
    run_stops = array(ant, LatenessArray.RUN_STOPS)
    start = run_starts[position]
    stop = run_stops[position]
    is_forward = happens(key, 4, FORWARD_CHANCE)
    joins = happens(key, 5, JOIN_CHANCE)
    if not joins and happens(key, 6, SPLIT_CHANCE):
        if is_forward:
            start = position
        else:
            stop = position + 1
    runs_to_pass = ant.n if joins else 1 + draw_below(key, 7, ant.block[LatenessField.RUN_REACH])
    low, high = feasible_range(ant, start, stop)
    target = stop if is_forward else start
    for _ in word_range(0, runs_to_pass, 1):
        beyond = target if is_forward else target - 1
        is_blocked = (beyond < low) | (beyond >= high)
        if is_blocked or (joins and family_at(ant, beyond) == family_at(ant, position)):
            break
        target = least(run_stops[beyond], high) if is_forward else most(run_starts[beyond], low)
    return relocation(start, stop, target, False)
