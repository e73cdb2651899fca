"""The end of an iteration of HAS-SOP, in which the best ant replaces the current order and updates the pheromone.

A back end repeats three phases, each of which ends before the next begins: a turn for every ant, `end_iteration` and
`update`. The last two do nothing until every ant is done, so an iteration may take several repetitions.
"""

from ..._jit.integers import least, long, most, routine, word
from ..._jit.views import View, longs
from ..._jit.warp import lane, lanes, sync
from ..layout import Command, Field, Share, Summary, array_in, is_first, items_of, successors_in, whole_task
from .layout import (
    ANT_BITS,
    NO_BID,
    NOWHERE,
    AntPhase,
    AntVariable,
    ColonyCounter,
    PaperCommand,
    PaperField,
    any_problem_in,
    colony_counters,
    cost_in,
    node_at,
    state_of,
)
from .pheromone import global_update, local_update, set_deposit


@routine
def is_due(block: View, command: View) -> bool:
    """Return whether the round has an iteration left."""
    counters = colony_counters(block)
    has_improved = counters[ColonyCounter.BEST_ITERATION] > command[Command.FIRST_ITERATION]
    is_paused = has_improved & (counters[ColonyCounter.BEST_COST] < command[PaperCommand.PAUSE_BELOW])
    return (counters[ColonyCounter.ITERATION] < command[Command.LAST_ITERATION]) & (not is_paused)


@routine
def end_iteration(block: View, share: Share) -> None:
    """If every ant is done, apply the local update, and decide which ant's order replaces the current one."""
    counters = colony_counters(block)
    has_ended = counters[ColonyCounter.FINISHED_ANTS] == block[Field.ANTS]
    if has_ended:
        local_update(block, share)
    if is_first(share):
        counters[ColonyCounter.UPDATE_IS_DUE] = has_ended
        if has_ended:
            _choose_winner(block, counters)


@routine
def _choose_winner(block: View, counters: View) -> None:
    """Count the iteration, and record the winner of its bids. A new best order wins before any other."""
    if counters[ColonyCounter.BEST_ITERATION] == counters[ColonyCounter.ITERATION]:  # The current order was saved.
        counters[ColonyCounter.UNSAVED_START] = block[Field.N]
        counters[ColonyCounter.UNSAVED_STOP] = 0
    counters[ColonyCounter.ITERATION] += 1
    bid = counters[ColonyCounter.CHEAPEST_BID]
    if bid == long(NO_BID):
        bid = counters[ColonyCounter.ANNEALED_BID]
    counters[ColonyCounter.WINNER] = NOWHERE
    start = block[Field.N]
    stop = word(0)
    if bid != long(NO_BID):
        winner = state_of(block, _bidder(bid))
        start = winner[AntVariable.WINDOW_START]
        stop = winner[AntVariable.WINDOW_STOP]
        counters[ColonyCounter.WINNER] = _bidder(bid)
        counters[ColonyCounter.CURRENT_COST] = cost_in(winner)
    set_deposit(counters)
    counters[ColonyCounter.CHANGED_START] = start
    counters[ColonyCounter.CHANGED_STOP] = stop
    counters[ColonyCounter.UNSAVED_START] = least(counters[ColonyCounter.UNSAVED_START], start)
    counters[ColonyCounter.UNSAVED_STOP] = most(counters[ColonyCounter.UNSAVED_STOP], stop)
    if counters[ColonyCounter.CURRENT_COST] < counters[ColonyCounter.BEST_COST]:
        counters[ColonyCounter.BEST_COST] = counters[ColonyCounter.CURRENT_COST]
        counters[ColonyCounter.BEST_ITERATION] = counters[ColonyCounter.ITERATION]


@routine
def _bidder(bid: int) -> int:
    return word(bid & ((1 << ANT_BITS) - 1))


@routine
def update(block: View, share: Share) -> None:
    """If an iteration has just ended, take the winner's order, apply the global update, and restart the ants."""
    counters = colony_counters(block)
    if counters[ColonyCounter.UPDATE_IS_DUE] == 0:
        return
    problem = any_problem_in(block)
    current = array_in(block, PaperField.CURRENT)
    has_winner = counters[ColonyCounter.WINNER] != NOWHERE
    winner = state_of(block, word(most(counters[ColonyCounter.WINNER], 0)))
    start = word(counters[ColonyCounter.CHANGED_START])
    stop = word(counters[ColonyCounter.CHANGED_STOP])
    if block[PaperField.DEVIATIONS] == 0:  # Ants that build whole orders need pheromone on all of the current one.
        start = word(0)
        stop = problem.n - 1
    for offset in items_of(share, stop - start):
        position = start + offset
        if has_winner:
            tail = node_at(problem, winner, position)
            head = node_at(problem, winner, position + 1)
            current[position] = tail
        else:
            tail = current[position]
            head = current[position + 1]
        global_update(block, problem, tail, head)
    if counters[ColonyCounter.BEST_ITERATION] == counters[ColonyCounter.ITERATION]:
        unsaved_start = word(counters[ColonyCounter.UNSAVED_START])
        _save_as_best(block, winner, unsaved_start, word(counters[ColonyCounter.UNSAVED_STOP]), share)
    for number in items_of(share, block[Field.ANTS]):
        state_of(block, number)[AntVariable.PHASE] = AntPhase.NEW
    if is_first(share):
        counters[ColonyCounter.FINISHED_ANTS] = 0
        counters[ColonyCounter.CHEAPEST_BID] = long(NO_BID)
        counters[ColonyCounter.ANNEALED_BID] = long(NO_BID)


@routine
def _save_as_best(block: View, state: View, start: int, stop: int, share: Share) -> None:
    """Copy a window of an ant's order into the best order."""
    problem = any_problem_in(block)
    successors = array_in(block, PaperField.BEST_SUCCESSORS)
    for offset in items_of(share, stop - start):
        successors[node_at(problem, state, start + offset)] = node_at(problem, state, start + offset + 1)


@routine
def summarise(block: View, command: View, summary: View) -> None:
    """Write the round's summary. A run's last one also takes orders in mid-descent. One warp calls it."""
    counters = colony_counters(block)
    bid = counters[ColonyCounter.CHEAPEST_BID]
    if (command[Command.IS_LAST] != 0) & (bid != long(NO_BID)):
        _save_as_best(block, state_of(block, _bidder(bid)), word(0), block[Field.N] - 1, whole_task())
        if lane() == 0:
            counters[ColonyCounter.BEST_COST] = bid >> ANT_BITS
            counters[ColonyCounter.BEST_ITERATION] = counters[ColonyCounter.ITERATION]
        sync()
    if lane() == 0:
        figures = longs(summary, 0)
        figures[Summary.ITERATION] = counters[ColonyCounter.ITERATION]
        figures[Summary.SOLUTIONS] = counters[ColonyCounter.ITERATION] * block[Field.ANTS]
        figures[Summary.BEST_COST] = counters[ColonyCounter.BEST_COST]
        figures[Summary.BEST_ITERATION] = counters[ColonyCounter.BEST_ITERATION]
    if command[Command.WANTS_ORDER] != 0:
        for node in lanes(0, block[Field.N]):
            successors_in(summary)[2 * node] = array_in(block, PaperField.BEST_SUCCESSORS)[node]
            successors_in(summary)[2 * node + 1] = node  # Each node has one mode, which has the node's number.
