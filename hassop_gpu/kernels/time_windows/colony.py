"""The shared order of a colony that works on `sections`, and its timetable.

The timetable gives each position a start time that the order can keep. A section must end by the time of its last
position, so the sections cannot make each other late. Nor can they change each other's loads, since each keeps its
jobs. The sum of their lateness is never below the whole order's.

A replica may pass through late orders, but its result is the latest punctual one, if it has seen any. So a part of the
shared order that is punctual stays so.
"""

from ..._jit.integers import least, long, most, routine, word
from ..._jit.views import View
from ..._jit.warp import lane, lanes, long_minimum, long_total, sync
from ..independent_ants import NO_SCORE, AntCounter, best_of_lanes, counters_of
from ..sections import SharedOrder, colony_counters, end_epoch, replicas_of, section_count, shared_order, turn_stop
from .ant import begin_order, difference_as_lateness
from .evaluation import TOO_LATE
from .layout import MAX_COST_WEIGHT, TimetableArray, WindowsCounter, WindowsField, ant_in, score_of, timetable_array

SHARE_BITS = 20  # A share of the slack has this many binary places.


@routine
def start_with_slack(start: int, latest_start: int, position: int, last: int) -> int:
    """Return a position's time in the timetable, which uses a share `position / last` of its slack.

    The starts and the latest starts are both schedules that the order can keep. So is any mixture of them whose share
    never falls along the order. Every part of the order thus gets some of the slack that they all have in common.
    """
    slack = most(latest_start - start, 0)
    share = (long(position) << SHARE_BITS) // last
    low_bits = slack & ((1 << SHARE_BITS) - 1)
    return start + (slack >> SHARE_BITS) * share + ((low_bits * share) >> SHARE_BITS)


@routine
def merge_section(block: View, index: int, has_points: bool) -> None:
    """Write the best result of a section's replicas into the shared order and its timetable. One warp calls it."""
    first_replica, stop = replicas_of(block, index)
    winner = _best_replica(block, first_replica, stop)
    ant = ant_in(block, winner, has_points)
    counters = counters_of(block, winner)
    if _falls_back(counters):
        for position in lanes(0, ant.n):
            ant.jobs[position] = ant.best[position]
        begin_order(ant, counters)
    for position in lanes(1, ant.n - 1):
        job = ant.jobs[position]
        shared = ant.first + position
        shared_order(block, SharedOrder.CURRENT)[shared] = job
        ant.shared_positions[job] = shared
        timetable_array(block, TimetableArray.LOADS)[shared] = ant.loads[position]
        time = start_with_slack(ant.starts[position], ant.latest_starts[position], position, ant.n - 1)
        timetable_array(block, TimetableArray.STARTS)[shared] = time
    if lane() == 0:
        counters_of(block, first_replica)[WindowsCounter.WINNER] = winner


@routine
def _falls_back(counters: View) -> bool:
    """Return whether an ant's result is the punctual order that it has saved, instead of its current one."""
    return (counters[WindowsCounter.LATENESS] > 0) & (counters[AntCounter.BEST_SCORE] < long(NO_SCORE))


@routine
def _best_replica(block: View, start: int, stop: int) -> int:
    """Return the first ant with the best result. Late ones lose, and are compared at the lowest of the cost weights."""
    cost_weight = long(MAX_COST_WEIGHT)
    for number in lanes(start, stop):
        cost_weight = least(cost_weight, counters_of(block, number)[WindowsCounter.COST_WEIGHT])
    cost_weight = long_minimum(cost_weight)
    reference_cost = counters_of(block, start)[WindowsCounter.COST]
    best = stop
    best_score = long(NO_SCORE)
    for number in lanes(start, stop):
        counters = counters_of(block, number)
        score = counters[WindowsCounter.COST]
        if _falls_back(counters):
            score = counters[AntCounter.BEST_SCORE]
        elif counters[WindowsCounter.LATENESS] > 0:
            extra = difference_as_lateness(block, cost_weight, score - reference_cost)
            score = score_of(score, counters[WindowsCounter.LATENESS] + extra + (long(TOO_LATE) >> 1))
        if (score < best_score) | (best == stop):
            best = number
            best_score = score
    return best_of_lanes(best, best_score)


@routine
def sum_sections(block: View, command: View) -> None:
    """End the epoch, once all sections have been merged. One warp calls it."""
    total_cost = long(0)
    lateness = long(0)
    for index in lanes(0, section_count(block)):
        winner = word(counters_of(block, replicas_of(block, index)[0])[WindowsCounter.WINNER])
        total_cost += counters_of(block, winner)[WindowsCounter.COST]
        lateness += counters_of(block, winner)[WindowsCounter.LATENESS]
    total_cost = long_total(total_cost)
    lateness = long_total(lateness)
    sync()
    if lane() == 0:
        colony = colony_counters(block)
        stuck_iterations = colony[WindowsCounter.STUCK_ITERATIONS]
        if (lateness == colony[WindowsCounter.LATENESS]) & (stuck_iterations < block[WindowsField.PATIENCE]):
            stuck_iterations += turn_stop(block, command) - colony[AntCounter.ITERATION]
        else:
            stuck_iterations = long(0)
        colony[WindowsCounter.STUCK_ITERATIONS] = stuck_iterations
        colony[WindowsCounter.LATENESS] = lateness
    end_epoch(block, command, score_of(total_cost, lateness))
