"""One ant's turn. Each lane draws a move of its own, and the first that annealing accepts is made.

The next draws are those after the winner's, so a warp makes the moves that a CPU thread does.
"""

from ..._jit.integers import least, long, lowest_bit, most, routine, word
from ..._jit.views import View
from ..._jit.warp import ballot, chunks, lane, lanes, long_from, long_total, shuffle, sync, width
from ..annealing.ant import cooling_in
from ..layout import TEMPERATURE_BITS, Command, Field, part
from ..random import ant_key, below, draw, exponential
from ..segment_swaps import Move, shift_of, span_of
from .evaluation import added_lateness, breaks_rules
from .layout import TimedCommand, TimedField
from .memory import OPEN, Ant, Tally, ant_in, cost, grade_of, tally_of
from .moves import Focus, draw_move
from .schedule import make, work_out

LARGEST_LOSS = 7 << 23  # a larger one takes a forbidden arc, or splits a group
PENALTY_WEIGHT_BITS = 16  # its binary places
MOST_PENALTY_WEIGHT = 1 << 26
MELTING_PENALTY_WEIGHT = (
    1 << 20
)  # a stuck ant's, at least. Its order then forgets its windows, and regains them slowly.
HOTTEST = (1 << 22) - 1
DRAW_WORK = 16  # beside one for each place that a move changes


@routine
def is_due(block: View, command: View, number: int) -> bool:
    return tally_of(block, number)[Tally.ITERATION] < command[Command.LAST_ITERATION]


@routine
def lateness_for(block: View, penalty_weight: int, gain: int) -> int:
    """What a gain in cost is worth. At a lenience of 1, a unit of cost is worth 2**TIME_BITS of time."""
    worth, shift = long(gain) * penalty_weight, block[TimedField.TIME_BITS] - PENALTY_WEIGHT_BITS
    bound = long(OPEN) >> (shift + 1)
    return most(least(worth, bound), -bound) << shift


@routine
def run_ant(block: View, command: View, number: int, has_points: bool) -> int:
    """Returns the work done."""
    ant = ant_in(block, number, has_points)
    tally = tally_of(block, number)
    cooling = cooling_in(command)
    if tally[Tally.IS_WORKED_OUT] == 0:
        begin_order(ant, tally)
    iteration = tally[Tally.ITERATION]
    relative_temperature = cooling.temperature - cooling.step * (iteration - cooling.first_iteration)
    temperature = word(least((relative_temperature * block[TimedField.TEMPERATURE_UNIT]) >> TEMPERATURE_BITS, HOTTEST))
    key = ant_key(block[Field.SEED], iteration, number)
    start, size = word(command[TimedCommand.FOCUS_START]), word(command[TimedCommand.FOCUS_SIZE])
    late = late_place(ant, start, size, draw(key, -2)) if tally[Tally.LATENESS] > 0 else word(0)
    old_lateness = tally[Tally.LATENESS]
    work = anneal(ant, tally, key, temperature, Focus(start, size, late))
    penalty_weight = next_penalty_weight(block, tally, relative_temperature, command[TimedCommand.LEAST_PENALTY_WEIGHT])
    is_as_late = (
        (old_lateness > 0) & (tally[Tally.LATENESS] == old_lateness) & (command[TimedCommand.LEAST_PENALTY_WEIGHT] == 0)
    )
    stuck_turns = tally[Tally.STUCK_TURNS] + 1 if is_as_late else long(0)
    if stuck_turns >= block[TimedField.PATIENCE]:
        stuck_turns, penalty_weight = long(0), long(MELTING_PENALTY_WEIGHT) << (draw(key, -4) & 3)
    sync()
    if lane() == 0:
        tally[Tally.ITERATION] = iteration + 1
        tally[Tally.PENALTY_WEIGHT] = penalty_weight
        tally[Tally.STUCK_TURNS] = stuck_turns
    sync()
    return work


@routine
def next_penalty_weight(block: View, tally: View, temperature: int, given_floor: int) -> int:
    """The next lenience.

    It falls while the order is late, and rises while it is not. Unless a floor is given, that falls with the heat, so
    that an order that stays late is annealed too.
    """
    penalty_weight = tally[Tally.PENALTY_WEIGHT]
    change = ((penalty_weight * block[TimedField.ADAPTATION]) >> 8) + 1
    floor = (
        (temperature >> (TEMPERATURE_BITS - 8))
        * (temperature >> (TEMPERATURE_BITS - 8))
        * block[TimedField.LEAST_PENALTY_WEIGHT]
    ) >> 8
    floor = given_floor if given_floor != 0 else floor
    return least(
        most(penalty_weight - change if tally[Tally.LATENESS] > 0 else penalty_weight + change, floor + 1),
        MOST_PENALTY_WEIGHT,
    )


@routine
def begin_order(ant: Ant, tally: View) -> None:
    """The block's first, or one that has been copied from another ant."""
    for place in lanes(0, ant.n if tally[Tally.ITERATION] == 0 else 0):
        ant.jobs[place] = part(ant.block, TimedField.FIRST_ORDER)[place]
    sync()
    work_out(ant)
    total, lateness = long(0), long(0)
    for place in lanes(1, ant.n):
        total = total + cost(ant, ant.jobs[place - 1], ant.jobs[place])
        lateness = lateness + ant.lateness[place]
    total, lateness = long_total(total), long_total(lateness)
    if lane() == 0:
        tally[Tally.COST] = total
        tally[Tally.LATENESS] = lateness
        tally[Tally.IS_WORKED_OUT] = 1
    sync()


@routine
def late_place(ant: Ant, start: int, size: int, bits: int) -> int:
    """A late place among so many places: the next from a random one on, round their end.

    The order's first place is never late.
    """
    drawn = below(bits, size)
    for first in chunks(drawn, drawn + size):
        offset = least(first + lane(), drawn + size - 1)
        place = start + (offset if offset < size else offset - size)
        votes = ballot(place > 0 and ant.lateness[place] > 0)
        if votes != 0:
            return shuffle(place, lowest_bit(votes))
    return word(0)


@routine
def anneal(ant: Ant, tally: View, key: int, temperature: int, focus: Focus) -> int:
    total = tally[Tally.COST]
    lateness = tally[Tally.LATENESS]
    penalty_weight = tally[Tally.PENALTY_WEIGHT]
    best = tally[Tally.BEST_GRADE]
    drawn, draws = word(0), ant.block[TimedField.DRAWS]
    work = DRAW_WORK * draws
    while drawn < draws:
        stream = draw(key, drawn + lane())
        move, added = draw_move(ant, stream, focus), long(OPEN)
        allowed = lateness_for(ant.block, penalty_weight, exponential(draw(stream, 3), temperature) - move.loss)
        if (allowed + lateness >= 0) & (move.loss < LARGEST_LOSS) & (drawn + lane() < draws):
            if not breaks_rules(ant, move):
                added = added_lateness(ant, move, allowed + lateness)
        votes = ballot(added <= allowed)
        if votes == 0:
            drawn += width()
            continue
        winner = lowest_bit(votes)
        move = Move(shift_of(move.first, winner), shift_of(move.second, winner), shuffle(move.loss, winner))
        now = grade_of(total, lateness)
        total = total + move.loss
        lateness = lateness + long_from(added, winner)
        if (now < best) & (now < grade_of(total, lateness)):  # a new best order is saved just before it is spoilt
            best = save_best(ant, tally, now)
        sync()
        make(ant, move)
        drawn, work = drawn + winner + 1, work + span_of(move)[1] - span_of(move)[0]
    sync()
    if grade_of(total, lateness) < best:
        save_best(ant, tally, grade_of(total, lateness))
    if lane() == 0:
        tally[Tally.COST], tally[Tally.LATENESS] = total, lateness
    sync()
    return work


@routine
def save_best(ant: Ant, tally: View, grade: int) -> int:
    sync()
    for place in lanes(0, ant.n):
        ant.best[place] = ant.jobs[place]
    if lane() == 0:
        tally[Tally.BEST_GRADE], tally[Tally.BEST_ITERATION] = grade, tally[Tally.ITERATION]
    return grade
