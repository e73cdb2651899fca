"""What a move would do to the cost, the precedence rules, the times and the loads.

Each lane evaluates a move of its own, so nothing here may use a warp primitive. No test looks at more of the order than
the move changes, thanks to each position's latest start, as in Savelsbergh (1990). A lane follows only the first few
of those positions. If they do not rule a longer move out, the whole warp evaluates it in `long_moves`.
"""

from typing import NamedTuple

from ..._jit.integers import least, long, most, routine, word, word_range
from ..arcs import Side
from ..layout import Field, array_in
from ..segment_swaps import Reversal, SegmentSwap, old_position
from .layout import NodeLimit, WindowsAnt, cost, has_deadlines, has_loads, limit, position_of, time_between

TOO_LATE = 1 << 59  # This stands for more added lateness than any move is allowed.
UNDECIDED = -TOO_LATE  # This stands for the added lateness of a long move whose first positions allow it.
SHORT_MOVE = 10  # A lane follows this many positions.


class WindowsMove(NamedTuple):
    """A segment swap, perhaps the relocation of a partner after it, and what they add to the cost.

    Only a swap that takes a single job past a partner in a precedence rule has the second part. That partner then goes
    from the position `origin` to the position `destination`, beyond the job. Both are 0 in any other move.
    """

    swap: SegmentSwap
    origin: int
    destination: int
    cost_delta: int


@routine
def job_after(ant: WindowsAnt, move: WindowsMove, position: int) -> int:
    """Return the job that is at a position after the move."""
    source = position
    if (move.origin <= position) & (position < move.destination):
        source = position + 1
    if (move.destination < position) & (position <= move.origin):
        source = position - 1
    if position == move.destination:
        source = move.origin
    return ant.jobs[old_position(move.swap, source)]


@routine
def changed_range(move: WindowsMove) -> tuple[int, int]:
    """Return the start and the stop of the positions that the move changes."""
    start = move.swap.left
    if move.destination != 0:
        start = least(start, move.destination)
    return start, most(move.swap.stop, move.destination + 1)


@routine
def cost_delta(ant: WindowsAnt, swap: SegmentSwap) -> int:
    """Return what a swap adds to the cost.

    Only the arcs at the cuts count, since segments are reversed only where costs are symmetric.
    """
    before = ant.jobs[swap.left - 1]
    after = ant.jobs[swap.stop]
    left_first, left_last = _end_jobs(ant, swap.left, swap.middle)
    left_entry, left_exit = _oriented(left_first, left_last, swap.reversal == Reversal.LEFT)
    delta = cost(ant, left_exit, after) - cost(ant, before, left_first)
    if swap.right == swap.stop:  # There is only a left segment.
        return delta + cost(ant, before, left_entry) - cost(ant, left_last, after)

    right_first, right_last = _end_jobs(ant, swap.right, swap.stop)
    right_entry, right_exit = _oriented(right_first, right_last, swap.reversal == Reversal.RIGHT)
    delta += cost(ant, before, right_entry) - cost(ant, right_last, after)
    if swap.middle == swap.right:  # There is no middle segment.
        return delta + cost(ant, right_exit, left_entry) - cost(ant, left_last, right_first)

    middle_first, middle_last = _end_jobs(ant, swap.middle, swap.right)
    delta += cost(ant, right_exit, middle_first) - cost(ant, left_last, middle_first)
    return delta + cost(ant, middle_last, left_entry) - cost(ant, middle_last, right_first)


@routine
def _end_jobs(ant: WindowsAnt, start: int, stop: int) -> tuple[int, int]:
    """Return the first and the last job of a segment."""
    return ant.jobs[start], ant.jobs[stop - 1]


@routine
def _oriented(first: int, last: int, is_reversed: bool) -> tuple[int, int]:
    """Return the jobs by which a segment is entered and left."""
    if is_reversed:
        return last, first
    return first, last


class RuleCheck(NamedTuple):
    """Some jobs, the side to which they move, and the positions that they pass. Both are from before the move."""

    start: int
    stop: int
    side: int
    passed_start: int
    passed_stop: int
    exempt: int  # This is the position of a partner that comes along, or -1.


@routine
def breaks_rules(ant: WindowsAnt, move: WindowsMove) -> bool:
    """Return whether the move would break a precedence rule of one of the first few jobs in a moved segment."""
    for index in word_range(0, rule_checks(ant, move), 1):
        check = rule_check(move, index > 0)
        for position in word_range(check.start, least(check.stop, check.start + SHORT_MOVE), 1):
            if passes_partner(ant, check, position):
                return True
    return False


@routine
def rule_checks(ant: WindowsAnt, move: WindowsMove) -> int:
    """Return the number of checks that a move needs."""
    if array_in(ant.block, Field.LINK_START)[ant.nodes] == 0:
        return word(0)
    has_two = (move.swap.middle < move.swap.right) | (move.destination != 0)
    return word(2) if has_two else word(1)


@routine
def passes_partner(ant: WindowsAnt, check: RuleCheck, position: int) -> bool:
    """Return whether the job at a position has a direct successor or predecessor among those that it passes."""
    link_start = array_in(ant.block, Field.LINK_START)
    links_at = ant.jobs[position] + check.side * ant.nodes
    for link in word_range(link_start[links_at], link_start[links_at + 1], 1):
        other = position_of(ant, array_in(ant.block, Field.LINKS)[link])
        if (check.passed_start <= other) & (other < check.passed_stop) & (other != check.exempt):
            return True
    return False


@routine
def rule_check(move: WindowsMove, is_second: bool) -> RuleCheck:
    """Return the first or the second check of a move.

    A rule can only break between two jobs that pass each other, so it is enough to check one job of each such pair.
    With a middle segment, that takes both outer ones. Without, one suffices: the one that is reversed, since its jobs
    also pass each other, or else the shorter. A job and the partner that comes along are each checked.
    """
    left, middle, right, stop, reversal = move.swap
    partner = word(-1)
    if move.destination != 0:
        takes_right = move.destination < move.origin
        partner = move.origin - 1 if takes_right else move.origin + 1  # This undoes the shift by the swap.
        if is_second:
            side = word(Side.BEHIND) if takes_right else word(Side.AHEAD)
            passed_stop = most(partner, move.destination) + 1
            return RuleCheck(partner, partner + 1, side, least(partner, move.destination), passed_stop, partner)
    elif middle < right:
        takes_right = is_second
    elif reversal == Reversal.NONE:
        takes_right = stop - right < middle - left
    else:
        takes_right = reversal == Reversal.RIGHT
    if takes_right:
        return RuleCheck(right, stop, word(Side.BEHIND), left, stop if reversal == Reversal.RIGHT else right, partner)
    return RuleCheck(left, middle, word(Side.AHEAD), left if reversal == Reversal.LEFT else middle, stop, partner)


@routine
def overload(ant: WindowsAnt, job: int, load: int) -> int:
    """Return how far the load after a job is outside that job's limits."""
    return most(load - limit(ant, job, NodeLimit.MAX_LOAD), 0) + most(limit(ant, job, NodeLimit.MIN_LOAD) - load, 0)


@routine
def lateness_delta(ant: WindowsAnt, move: WindowsMove, allowed: int, lateness: int) -> int:
    """Return what a short move adds to the order's `lateness`, or UNDECIDED for a long one.

    Return TOO_LATE instead, as soon as it is clear that the move adds more than `allowed`.
    """
    start, stop = changed_range(move)
    is_long = stop > start + SHORT_MOVE
    removed = lateness
    if (lateness > 0) & (not is_long):
        removed = lateness_caused_after(ant, stop, ant.jobs[stop - 1], ant.starts[stop - 1])
        for position in word_range(start, stop, 1):
            removed += ant.lateness[position]
    job = ant.jobs[start - 1]
    time = ant.starts[start - 1]
    load = ant.loads[start - 1]
    added = -removed
    for position in word_range(start, least(stop, start + SHORT_MOVE), 1):
        if added > allowed:
            break
        previous = job
        job = job_after(ant, move, position)
        if has_deadlines(ant):
            time = most(time + time_between(ant, previous, job), limit(ant, job, NodeLimit.EARLIEST))
            late_by = most(time - limit(ant, job, NodeLimit.LATEST), 0)
            time -= late_by  # A late job counts as starting at its deadline.
            added += late_by
        if has_loads(ant):
            load += limit(ant, job, NodeLimit.LOAD)
            added += overload(ant, job, load)
    if added > allowed:
        return long(TOO_LATE)
    if is_long:
        return long(UNDECIDED)
    return added + lateness_caused_after(ant, stop, job, time)


@routine
def lateness_caused_after(ant: WindowsAnt, stop: int, job: int, time: int) -> int:
    """Return the lateness that a job, which starts at this time, causes in the positions from `stop` on."""
    if not has_deadlines(ant):
        return long(0)
    return most(time + time_between(ant, job, ant.jobs[stop]) - ant.latest_starts[stop], 0)
