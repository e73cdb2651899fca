"""One ant's turn: a fixed number of annealing moves, and then the adaptation of its cost weight.

Each lane draws a move, and the first one that is accepted is made. The next draws are those after the winner's, so a
warp makes exactly the moves that a CPU thread does.
"""

from ..._jit.integers import least, long, lowest_bit, most, routine, word
from ..._jit.views import View
from ..._jit.warp import ballot, chunks, lane, lanes, long_total, shuffle, shuffle_long, sync, width
from ..independent_ants import AntCounter, counters_of, temperature_at
from ..layout import TEMPERATURE_BITS, Field, array_in
from ..random import ant_key, below, draw, exponential
from ..segment_swaps import shuffle_swap
from .evaluation import TOO_LATE, WindowsMove, breaks_rules, changed_range, lateness_delta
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
from .moves import draw_move
from .schedule import apply_move, compute_schedule

MAX_COST_DELTA = 7 << 23  # A move that adds this much takes a forbidden arc, or splits a group.
MAX_TEMPERATURE = (1 << 22) - 1  # It is in units of cost.
DRAW_WORK = 16  # A draw counts as this much work, and each position that a move changes as 1.
# A stuck ant restarts from one to eight times this cost weight. Its order then ignores the time windows, and comes
# back to them slowly.
RESTART_COST_WEIGHT = 1 << 20


@routine
def run_ant(block: View, command: View, number: int, has_points: bool) -> int:
    """Play one turn of an ant, and return the work that it did."""
    ant = ant_in(block, number, has_points)
    counters = counters_of(block, number)
    if counters[WindowsCounter.HAS_SCHEDULE] == 0:
        _begin_order(ant, counters)
    iteration = counters[AntCounter.ITERATION]
    temperature = temperature_at(command, iteration)
    in_cost_units = (temperature * block[WindowsField.TEMPERATURE_UNIT]) >> TEMPERATURE_BITS
    # The moves draw with the counters from 0 up, so the turn's other draws use negative ones.
    key = ant_key(block[Field.SEED], iteration, number)
    old_lateness = counters[WindowsCounter.LATENESS]
    late_position = word(0)
    if old_lateness > 0:
        late_position = _draw_late_position(ant, draw(key, -2))

    work = _anneal(ant, counters, key, word(least(in_cost_units, MAX_TEMPERATURE)), late_position)

    given_minimum = command[WindowsCommand.MIN_COST_WEIGHT]
    cost_weight = _adapted_cost_weight(block, counters, temperature, given_minimum)
    stuck_turns = long(0)
    if (old_lateness > 0) & (counters[WindowsCounter.LATENESS] == old_lateness) & (given_minimum == 0):
        stuck_turns = counters[WindowsCounter.STUCK_TURNS] + 1
    if stuck_turns >= block[WindowsField.PATIENCE]:  # A still lower weight would only deepen the trap.
        stuck_turns = long(0)
        cost_weight = long(RESTART_COST_WEIGHT) << (draw(key, -4) & 3)
    sync()
    if lane() == 0:
        counters[AntCounter.ITERATION] = iteration + 1
        counters[AntCounter.SOLUTIONS] = (iteration + 1) * block[WindowsField.DRAWS]
        counters[WindowsCounter.COST_WEIGHT] = cost_weight
        counters[WindowsCounter.STUCK_TURNS] = stuck_turns
    sync()
    return work


@routine
def cost_as_lateness(block: View, cost_weight: int, amount: int) -> int:
    """Return the lateness that an amount of cost is worth. The result stays within half of TOO_LATE on either side."""
    shift = block[WindowsField.TIME_BITS] - COST_WEIGHT_BITS
    bound = long(TOO_LATE) >> (shift + 1)
    return most(least(long(amount) * cost_weight, bound), -bound) << shift


@routine
def _begin_order(ant: WindowsAnt, counters: View) -> None:
    """Compute the schedule, cost and lateness of the block's first order, or of one that the ant has been given."""
    if counters[AntCounter.ITERATION] == 0:
        for position in lanes(0, ant.n):
            ant.jobs[position] = array_in(ant.block, WindowsField.FIRST_ORDER)[position]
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
def _anneal(ant: WindowsAnt, counters: View, key: int, temperature: int, late_position: int) -> int:
    """Draw the turn's moves, make those that are accepted, and return the work done."""
    total_cost = counters[WindowsCounter.COST]
    lateness = counters[WindowsCounter.LATENESS]
    cost_weight = counters[WindowsCounter.COST_WEIGHT]
    best_score = counters[AntCounter.BEST_SCORE]
    draws = ant.block[WindowsField.DRAWS]
    drawn = word(0)
    work = DRAW_WORK * draws
    while drawn < draws:
        move_key = draw(key, drawn + lane())
        move = draw_move(ant, move_key, late_position)
        # The Metropolis rule, solved for the lateness that the move may add.
        allowed_cost = exponential(draw(move_key, 3), temperature)
        allowed = cost_as_lateness(ant.block, cost_weight, allowed_cost - move.cost_delta)
        is_hopeful = (allowed + lateness >= 0) & (move.cost_delta < MAX_COST_DELTA) & (drawn + lane() < draws)
        added = long(TOO_LATE)
        if is_hopeful and not breaks_rules(ant, move):
            added = lateness_delta(ant, move, allowed + lateness)
        accepted = ballot(added <= allowed)
        if accepted == 0:
            drawn += width()
            continue

        winner = lowest_bit(accepted)
        move = _shuffle_move(move, winner)
        old_score = score_of(total_cost, lateness)
        total_cost += move.cost_delta
        lateness += shuffle_long(added, winner)
        # Copying is slow, so a new best order is saved only when a move is about to worsen it.
        if (old_score < best_score) & (old_score < score_of(total_cost, lateness)):
            best_score = old_score
            _save_best(ant, counters, best_score)
        sync()
        apply_move(ant, move)
        start, stop = changed_range(move)
        work += stop - start
        drawn += winner + 1
    sync()
    if score_of(total_cost, lateness) < best_score:
        _save_best(ant, counters, score_of(total_cost, lateness))
    if lane() == 0:
        counters[WindowsCounter.COST] = total_cost
        counters[WindowsCounter.LATENESS] = lateness
    sync()
    return work


@routine
def _shuffle_move(move: WindowsMove, source: int) -> WindowsMove:
    """Return the move that lane `source` holds."""
    first = shuffle_swap(move.first, source)
    second = shuffle_swap(move.second, source)
    return WindowsMove(first, second, shuffle(move.cost_delta, source))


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
