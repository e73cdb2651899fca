"""One ant's iteration: a fixed number of annealing moves, and then the adaptation of its cost weight.

Each lane draws a move, and the first one that is accepted is made. The next draws are those after the winner's, so a
warp makes exactly the moves that a CPU thread does.
"""

from ..._jit.integers import least, long, lowest_bit, most, routine, word
from ..._jit.views import View
from ..._jit.warp import ballot, chunks, lane, lanes, long_total, shuffle, shuffle_long, sync, width
from ..independent_ants import AntCounter, counters_of
from ..layout import TEMPERATURE_BITS, Field, temperature_at
from ..random import ant_key, below, draw, exponential
from ..sections import SharedOrder, available_work, colony_counters, join_epoch, shared_order, spend_iteration
from ..segment_swaps import shuffle_swap
from .evaluation import TOO_LATE, UNDECIDED, WindowsMove, breaks_rules, lateness_delta
from .layout import (
    COST_WEIGHT_BITS,
    MAX_COST_WEIGHT,
    WindowsAnt,
    WindowsCommand,
    WindowsCounter,
    WindowsField,
    ant_in,
    cost,
    score_of,
)
from .long_moves import evaluate_long_move
from .moves import draw_kind, draw_move
from .schedule import apply_move, compute_schedule

MAX_COST_DELTA = 7 << 23  # A move that adds this much takes a forbidden arc, or splits a group.
MAX_COST_DIFFERENCE = 1 << 30  # A difference of two orders' costs is clamped to this, so that it fits in a word.
MAX_TEMPERATURE = (1 << 22) - 1  # It is in units of cost.
DRAW_WORK = 16  # A draw counts as this much work, and each position that a long move or an update visits as 1.
# A stuck ant restarts from one to eight times this cost weight. Its order then ignores the time windows, and comes
# back to them slowly.
RESTART_COST_WEIGHT = 1 << 20


@routine
def prepare_turn(block: View, number: int, has_points: bool) -> None:
    """Give an ant its section or the first order, and compute the schedule of any order that is new to it."""
    ant = ant_in(block, number, has_points)
    counters = counters_of(block, number)
    if ant.has_section:
        _join_colony(block, counters)
    if counters[WindowsCounter.HAS_SCHEDULE] == 0:
        if ant.has_section | (counters[AntCounter.ITERATION] == 0):
            for position in lanes(0, ant.n):
                ant.jobs[position] = shared_order(block, SharedOrder.CURRENT)[ant.first + position]
        begin_order(ant, counters)


@routine
def run_ant(block: View, command: View, number: int, has_points: bool) -> int:
    """Make one iteration of an ant that has been prepared, and return the work that it did."""
    counters = counters_of(block, number)
    work_left = available_work(block, counters)
    work = word(0)
    if work_left > 0:
        work = _iterate(ant_in(block, number, has_points), command, number, work_left)
    spend_iteration(block, counters, work)
    return work


@routine
def _join_colony(block: View, counters: View) -> None:
    """Make an ant ready for a new section. It is stuck for as long as the colony has been."""
    if lane() == 0:
        join_epoch(block, counters)
        counters[WindowsCounter.HAS_SCHEDULE] = 0
        counters[WindowsCounter.STUCK_ITERATIONS] = colony_counters(block)[WindowsCounter.STUCK_ITERATIONS]
    sync()


@routine
def _iterate(ant: WindowsAnt, command: View, number: int, work_left: int) -> int:
    """Anneal, adapt the cost weight, and return the work done."""
    block = ant.block
    counters = counters_of(block, number)
    iteration = counters[AntCounter.ITERATION]
    key = ant_key(block[Field.SEED], iteration, number)
    temperature = temperature_at(command, iteration)
    in_cost_units = (temperature * block[WindowsField.TEMPERATURE_UNIT]) >> TEMPERATURE_BITS
    old_lateness = counters[WindowsCounter.LATENESS]
    late_position = word(0)
    # The moves draw with the counters from 0 up, so the other draws use negative ones.
    if old_lateness > 0:
        late_position = _draw_late_position(ant, draw(key, -2))

    work = _anneal(ant, counters, key, word(least(in_cost_units, MAX_TEMPERATURE)), late_position, work_left)

    given_minimum = command[WindowsCommand.MIN_COST_WEIGHT]
    cost_weight = _adapted_cost_weight(block, counters, temperature, given_minimum)
    stuck_iterations = long(0)
    if (old_lateness > 0) & (counters[WindowsCounter.LATENESS] == old_lateness) & (given_minimum == 0):
        stuck_iterations = counters[WindowsCounter.STUCK_ITERATIONS] + 1
    if stuck_iterations >= block[WindowsField.PATIENCE]:  # A still lower weight would only deepen the trap.
        stuck_iterations = long(0)
        cost_weight = long(RESTART_COST_WEIGHT) << (draw(key, -4) & 3)
    sync()
    if lane() == 0:
        counters[WindowsCounter.COST_WEIGHT] = cost_weight
        counters[WindowsCounter.STUCK_ITERATIONS] = stuck_iterations
    return work


@routine
def cost_as_lateness(block: View, cost_weight: int, amount: int) -> int:
    """Return the lateness that an amount of cost is worth. The result stays within half of TOO_LATE on either side."""
    shift = block[WindowsField.TIME_BITS] - COST_WEIGHT_BITS
    bound = long(TOO_LATE) >> (shift + 1)
    return most(least(long(amount) * cost_weight, bound), -bound) << shift


@routine
def difference_as_lateness(block: View, cost_weight: int, difference: int) -> int:
    """Return the lateness that the difference of two orders' costs is worth, which is a long."""
    clamped = word(least(most(difference, -MAX_COST_DIFFERENCE), MAX_COST_DIFFERENCE))
    return cost_as_lateness(block, cost_weight, clamped)


@routine
def begin_order(ant: WindowsAnt, counters: View) -> None:
    """Compute the schedule, cost and lateness of an order that the ant has been given."""
    sync()
    compute_schedule(ant)
    total_cost = long(0)
    lateness = long(0)
    for position in lanes(1, ant.n):
        total_cost += cost(ant, ant.jobs[position - 1], ant.jobs[position])
        lateness += ant.lateness[position]
    total_cost = long_total(total_cost)
    lateness = long_total(lateness)
    if lane() == 0:
        counters[WindowsCounter.COST] = total_cost
        counters[WindowsCounter.LATENESS] = lateness
        counters[WindowsCounter.HAS_SCHEDULE] = 1
    sync()


@routine
def _draw_late_position(ant: WindowsAnt, bits: int) -> int:
    """Return a position at which the order is late, or 0 if there is none. The first position is never late.

    It is the first one from a random position on, wrapping round at the end of the order.
    """
    first = below(bits, ant.n)
    for chunk in chunks(first, first + ant.n):
        position = least(chunk + lane(), first + ant.n - 1)
        if position >= ant.n:
            position -= ant.n
        votes = ballot(position > 0 and ant.lateness[position] > 0)
        if votes != 0:
            return shuffle(position, lowest_bit(votes))
    return word(0)


@routine
def _anneal(ant: WindowsAnt, counters: View, key: int, temperature: int, late_position: int, work_left: int) -> int:
    """Draw an iteration's moves, make those that are accepted, and return the work done.

    It ends early if long moves and updates alone use up `work_left`.
    """
    total_cost = counters[WindowsCounter.COST]
    lateness = counters[WindowsCounter.LATENESS]
    cost_weight = counters[WindowsCounter.COST_WEIGHT]
    best_score = counters[AntCounter.BEST_SCORE]
    draws = ant.block[WindowsField.DRAWS]
    kind_key = draw(key, -3)
    drawn = word(0)
    work = word(0)
    while (drawn < draws) & (work < work_left):
        move_key = draw(key, drawn + lane())
        move = draw_move(ant, draw_kind(ant, kind_key, drawn + lane()), move_key, late_position)
        # The Metropolis rule, solved for the lateness that the move may add.
        allowed_cost = exponential(draw(move_key, 3), temperature)
        allowed = cost_as_lateness(ant.block, cost_weight, allowed_cost - move.cost_delta)
        is_hopeful = (allowed + lateness >= 0) & (move.cost_delta < MAX_COST_DELTA) & (drawn + lane() < draws)
        added = long(TOO_LATE)
        if is_hopeful and not breaks_rules(ant, move):
            added = lateness_delta(ant, move, allowed, lateness)
        winner, added, evaluation_work = _first_accepted(ant, move, added, allowed, lateness, work_left - work)
        work += evaluation_work
        drawn += winner + 1
        if added == long(TOO_LATE):
            continue

        move = _shuffle_move(move, winner)
        old_score = score_of(total_cost, lateness)
        becomes_late = (lateness == 0) & (added > 0)
        total_cost += move.cost_delta
        lateness += added
        # Copying is slow, so an order is saved only when a move is about to spoil it.
        leaves_best = (old_score < best_score) & (old_score < score_of(total_cost, lateness))
        if becomes_late if ant.has_section else leaves_best:
            best_score = old_score
            _save_best(ant, counters, best_score)
        sync()
        work += apply_move(ant, move)
    drawn = least(drawn, draws)
    sync()
    if not ant.has_section and score_of(total_cost, lateness) < best_score:
        _save_best(ant, counters, score_of(total_cost, lateness))
    if lane() == 0:
        counters[WindowsCounter.COST] = total_cost
        counters[WindowsCounter.LATENESS] = lateness
        counters[AntCounter.SOLUTIONS] += drawn
    sync()
    return work + DRAW_WORK * drawn


@routine
def _first_accepted(
    ant: WindowsAnt, move: WindowsMove, added: int, allowed: int, lateness: int, work_left: int
) -> tuple[int, int, int]:
    """Return the first lane whose move is accepted, the lateness that it adds, and the work spent on long moves.

    If no move is accepted before the lanes or the work run out, return the last lane that counts, and TOO_LATE.
    """
    work = word(0)
    votes = ballot(added <= allowed)
    while votes != 0:
        source = lowest_bit(votes)
        its_added = shuffle_long(added, source)
        if its_added != long(UNDECIDED):
            return source, its_added, work
        its_allowed = shuffle_long(allowed, source)
        its_added, its_work = evaluate_long_move(ant, _shuffle_move(move, source), its_allowed, lateness)
        work += its_work
        if its_added <= its_allowed:
            return source, its_added, work
        if work >= work_left:
            return source, long(TOO_LATE), work
        votes &= votes - 1
    return width() - 1, long(TOO_LATE), work


@routine
def _shuffle_move(move: WindowsMove, source: int) -> WindowsMove:
    """Return the move that lane `source` holds."""
    return WindowsMove(
        shuffle_swap(move.swap, source),
        shuffle(move.origin, source),
        shuffle(move.destination, source),
        shuffle(move.cost_delta, source),
    )


@routine
def _save_best(ant: WindowsAnt, counters: View, score: int) -> None:
    """Copy the current order, which has this score, to the ant's best."""
    sync()
    for position in lanes(0, ant.n):
        ant.best[position] = ant.jobs[position]
    if lane() == 0:
        counters[AntCounter.BEST_SCORE] = score
        counters[AntCounter.BEST_ITERATION] = counters[AntCounter.ITERATION]


@routine
def _adapted_cost_weight(block: View, counters: View, temperature: int, given_minimum: int) -> int:
    """Return the next cost weight, which is lower if the order is late, and otherwise higher.

    Unless the host gives a minimum, that falls with the square of the temperature. An order that stays late is then
    annealed too.
    """
    cost_weight = counters[WindowsCounter.COST_WEIGHT]
    change = ((cost_weight * block[WindowsField.WEIGHT_STEP]) >> 8) + 1
    if counters[WindowsCounter.LATENESS] > 0:
        change = -change
    minimum = given_minimum
    if given_minimum == 0:
        coarse_temperature = temperature >> (TEMPERATURE_BITS - COST_WEIGHT_BITS // 2)
        minimum = (coarse_temperature * coarse_temperature * block[WindowsField.MIN_COST_WEIGHT]) >> 8
    return least(most(cost_weight + change, minimum + 1), MAX_COST_WEIGHT)
