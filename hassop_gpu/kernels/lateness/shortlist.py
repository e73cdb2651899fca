"""The moves of a scan that need a simulation, in the GENERAL variant. The whole warp calls each routine here.

A simulation by one lane would keep the others waiting. The lanes therefore list the moves whose lower bounds promise a
gain, and the warp then simulates the most promising one, whose gain often rules the others out.
"""

from ..._jit.integers import count_bits, long, lowest_bit, routine, word
from ..._jit.views import View, longs, words
from ..._jit.warp import ballot, chunks, lane, lanes, sync, votes_below
from ..independent_ants import best_of_lanes
from ..segment_swaps import Reversal, SegmentSwap, no_swap
from .evaluation import simulated_delta
from .layout import INFEASIBLE_SCORE, LatenessAnt, LatenessArray, ListedMove, array


@routine
def add_to_list(ant: LatenessAnt, move: SegmentSwap, bound: int, listed: int) -> int:
    """List the moves of the lanes whose bounds are negative, and return the new length of the list."""
    votes = ballot(bound < 0)
    if bound < 0:
        entry = _entry(ant, listed + votes_below(votes))
        longs(entry, ListedMove.BOUND)[0] = bound
        cuts = words(entry, ListedMove.CUTS)
        cuts[0] = move.left
        cuts[1] = move.middle
        cuts[2] = move.right
        cuts[3] = move.stop
    return listed + count_bits(votes)


@routine
def best_listed(ant: LatenessAnt, listed: int) -> tuple[SegmentSwap, int]:
    """Return the listed move that gains most or `no_swap`, and the work of the simulations."""
    sync()
    best = no_swap()
    best_delta = long(0)
    work = word(0)
    favourite = _lowest_bound(ant, listed)
    index = favourite
    unseen = word(0)
    while index < listed:
        cuts = words(_entry(ant, index), ListedMove.CUTS)
        move = SegmentSwap(cuts[0], cuts[1], cuts[2], cuts[3], word(Reversal.NONE))
        delta, move_work = simulated_delta(ant, move)
        work += move_work
        if delta < best_delta:
            best = move
            best_delta = delta
        index = _next_below(ant, unseen, listed, best_delta, favourite)
        unseen = index + 1
    return best, work


@routine
def first_lowest(index: int, delta: int) -> int:
    """Return the lowest of the indices that the lanes hold with the lowest delta."""
    return best_of_lanes(index, delta + 2 * long(INFEASIBLE_SCORE))  # That takes no negative values.


@routine
def _entry(ant: LatenessAnt, index: int) -> View:
    """Return a `ListedMove`."""
    return words(array(ant, LatenessArray.END), index * ListedMove.END)


@routine
def _bound_at(ant: LatenessAnt, index: int) -> int:
    return longs(_entry(ant, index), ListedMove.BOUND)[0]


@routine
def _lowest_bound(ant: LatenessAnt, listed: int) -> int:
    """Return the index of the first move with the lowest bound, or 0 if the list is empty."""
    lowest = long(0)
    found = listed
    for index in lanes(0, listed):
        if _bound_at(ant, index) < lowest:
            lowest = _bound_at(ant, index)
            found = index
    return first_lowest(found, lowest)


@routine
def _next_below(ant: LatenessAnt, start: int, listed: int, cutoff: int, skipped: int) -> int:
    """Return the next index but `skipped`, from `start` on, whose bound is below the cutoff, or else `listed`."""
    for chunk in chunks(start, listed):
        index = chunk + lane()
        votes = ballot((index < listed) & (index != skipped) and _bound_at(ant, index) < cutoff)
        if votes != 0:
            return chunk + lowest_bit(votes)
    return listed
