"""One ant's work in an iteration: it builds an order, improves it, and bids with it to replace the current order.

The ant does this in turns, each of which ends when it has spent a budget of work.
"""

from collections.abc import Callable
from typing import Any

from ..._jit.integers import least, long, routine, word
from ..._jit.views import View, atomic_add, atomic_min, longs
from ..._jit.warp import ballot, lane, lanes, sync
from ..layout import TEMPERATURE_BITS, Field, array_in, temperature_at
from ..random import LARGEST_MEDIAN, ant_key, draw, exponential
from .candidate_search import search_candidates
from .construction import construct
from .following import construct_from_lists, follow
from .labeling import search_by_labeling
from .layout import (
    ANT_BITS,
    AntPhase,
    AntVariable,
    ColonyCounter,
    PaperAnt,
    PaperField,
    PaperProblem,
    built_order,
    colony_counters,
    cost_in,
    list_ant_in,
    matrix_ant_in,
    problem_in,
    scratch_words,
    state_of,
)
from .local_search import begin_local_search, improve
from .pheromone import count_uses
from .three_exchange import copy
from .work import visit_work

ALLOWANCE_DRAW = -2  # This counter of an ant's random numbers is for its bid. Construction counts up from 0.


@routine
def run_matrix_ant(block: View, command: View, scratch: View, number: int, budget: int, in_place: bool) -> int:
    """Give an ant with whole matrices a turn, and return the work that it did.

    The ant works in `scratch`. That is its own state if `in_place`, and otherwise gets a copy of its working memory.
    """
    problem = problem_in(block, False, False)
    state = state_of(block, number)
    phase = state[AntVariable.PHASE]
    if phase == AntPhase.DONE:
        return word(1)
    copied_words = word(0) if in_place else scratch_words(problem.n)
    sync()
    if phase != AntPhase.NEW:
        copy(scratch, word(0), state, word(0), copied_words)
        sync()
    ant = matrix_ant_in(scratch, problem.n)
    work = _take_turn(block, command, problem, ant, number, phase, budget, construct, search_by_labeling)
    copy(state, word(0), scratch, word(0), copied_words)
    return work


@routine
def run_list_ant(block: View, command: View, number: int, budget: int, has_points: bool) -> int:
    """Give an ant with candidate lists a turn, and return the work that it did."""
    problem = problem_in(block, True, has_points)
    ant = list_ant_in(state_of(block, number), problem.n)
    phase = ant.variables[AntVariable.PHASE]
    if phase == AntPhase.DONE:
        return word(1)
    return _take_turn(block, command, problem, ant, number, phase, budget, construct_from_lists, search_candidates)


@routine
def _take_turn(
    block: View,
    command: View,
    problem: PaperProblem,
    ant: PaperAnt,
    number: int,
    phase: int,
    budget: int,
    build_anew: Callable[..., tuple[bool, int]],
    search: Callable[..., Any],
) -> int:
    """Go on from a phase until the ant is done or has spent the budget. Return the work that it did."""
    state = state_of(block, number)
    key = ant_key(block[Field.SEED], colony_counters(block)[ColonyCounter.ITERATION], number)
    budget_left = budget
    if phase == AntPhase.NEW:
        budget_left -= _take_current_order(block, problem, ant)
        phase = word(AntPhase.BUILDING)
    if phase == AntPhase.BUILDING:
        if block[PaperField.DEVIATIONS] != 0:
            is_built, budget_left = follow(block, problem, ant, state, key, budget_left)
        else:
            is_built, budget_left = build_anew(block, problem, ant, state, key, budget_left)
        if is_built:
            _end_construction(block, problem, ant, state)
            phase = word(AntPhase.IMPROVING)
    if phase == AntPhase.IMPROVING:
        is_done = True
        if block[PaperField.HAS_LOCAL_SEARCH] != 0:
            is_done, budget_left = improve(block, problem, ant, search, budget_left)
        _bid_for_best(block, ant, number)
        if is_done:
            _bid_for_current(block, command, ant, number, draw(key, ALLOWANCE_DRAW))
            phase = word(AntPhase.DONE)
    sync()
    if lane() == 0:
        ant.variables[AntVariable.PHASE] = phase
    sync()
    return budget - budget_left


@routine
def _take_current_order(block: View, problem: PaperProblem, ant: PaperAnt) -> int:
    """Begin an iteration with a copy of the current order, and return the work of that.

    An ant with lists still has its last order. It copies only where that, or the current order since, has changed.
    """
    counters = colony_counters(block)
    variables = ant.variables
    if problem.has_lists:
        copied = _copy_window(block, ant, variables[AntVariable.WINDOW_START], variables[AntVariable.WINDOW_STOP])
        changed_start = word(counters[ColonyCounter.CHANGED_START])
        copied += _copy_window(block, ant, changed_start, word(counters[ColonyCounter.CHANGED_STOP]))
    else:
        copied = _copy_window(block, ant, word(0), problem.n)
        for node in lanes(0, problem.n):
            ant.is_active[node] = 0
    if lane() == 0:
        longs(variables, AntVariable.COST)[0] = counters[ColonyCounter.CURRENT_COST]
        variables[AntVariable.WINDOW_START] = problem.n
        variables[AntVariable.WINDOW_STOP] = 0
        variables[AntVariable.CHOSEN] = 0
        variables[AntVariable.PLACED] = 0
        variables[AntVariable.ATTEMPTS] = 0
        variables[AntVariable.CURSOR] = 0
    sync()
    return visit_work(copied)


@routine
def _copy_window(block: View, ant: PaperAnt, start: int, stop: int) -> int:
    """Copy a window of the current order, which may be empty, and return its length."""
    current = array_in(block, PaperField.CURRENT)
    for position in lanes(start, stop):
        node = current[position]
        ant.nodes[position] = node
        ant.positions[node] = position
    sync()
    return stop - least(start, stop)


@routine
def _end_construction(block: View, problem: PaperProblem, ant: PaperAnt, state: View) -> None:
    count_uses(block, state, ant.variables[AntVariable.CHOSEN])
    if block[PaperField.KEEPS_BUILT] != 0:
        for position in lanes(0, problem.n):
            built_order(block, state)[position] = ant.nodes[position]
    begin_local_search(block, problem, ant)


@routine
def _bid_for_best(block: View, ant: PaperAnt, number: int) -> None:
    """Bid with the ant's order if it beats the best. It may do so at each pause, since its cost only falls."""
    counters = colony_counters(block)
    cost = cost_in(ant.variables)
    if (lane() == 0) & (cost < counters[ColonyCounter.BEST_COST]):
        atomic_min(counters, ColonyCounter.CHEAPEST_BID, (cost << ANT_BITS) | number)


@routine
def _bid_for_current(block: View, command: View, ant: PaperAnt, number: int, bits: int) -> None:
    """Count the ant as finished, and bid with its order if the Metropolis criterion would accept that.

    Each ant draws an allowance of its own, and bids its cost less that. If the cheapest order alone were put to the
    test, a large colony would always find one that is hardly dearer than the current order, and would never leave it.
    """
    counters = colony_counters(block)
    temperature = temperature_at(command, counters[ColonyCounter.ITERATION]) >> TEMPERATURE_BITS
    cost = cost_in(ant.variables)
    bid = cost - exponential(bits, word(least(temperature, long(LARGEST_MEDIAN))))
    is_accepted = bid < counters[ColonyCounter.CURRENT_COST]
    if cost == counters[ColonyCounter.CURRENT_COST] and not _differs_from_current(block, ant):
        is_accepted = False
        if lane() == 0:
            ant.variables[AntVariable.WINDOW_STOP] = 0  # The next iteration then has nothing to undo.
    if lane() == 0:
        if is_accepted:
            atomic_min(counters, ColonyCounter.ANNEALED_BID, (bid << ANT_BITS) | number)
        atomic_add(counters, ColonyCounter.FINISHED_ANTS, 1)


@routine
def _differs_from_current(block: View, ant: PaperAnt) -> bool:
    current = array_in(block, PaperField.CURRENT)
    differences = word(0)
    for position in lanes(ant.variables[AntVariable.WINDOW_START], ant.variables[AntVariable.WINDOW_STOP]):
        differences |= ant.nodes[position] ^ current[position]
    sync()
    return ballot(differences != 0) != 0
