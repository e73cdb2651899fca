"""One iteration of HAS-SOP: each ant builds and improves an order, and then the colony updates the pheromone.

A back end repeats three phases, each of which ends before the next begins: `run_ant` for every ant, `choose_best` and
`update`. The last two do nothing until every ant is done, so an iteration may take several repetitions.
"""

from ..._jit.integers import least, long, routine, word
from ..._jit.views import View, longs
from ..._jit.warp import lane, lanes, long_minimum, long_total, minimum, sync
from ..layout import Command, Field, Share, Summary, array_in, items_of, successors_in
from ..random import ant_key
from .construction import begin_construction, construct
from .layout import (
    NOWHERE,
    AntPhase,
    AntVariable,
    ColonyCounter,
    PaperField,
    PaperProblem,
    ant_in,
    built_successors,
    colony_counters,
    problem_in,
    scratch_words,
    state_of,
)
from .local_search import begin_local_search, improve
from .pheromone import update_pheromone
from .three_exchange import copy


@routine
def is_due(block: View, command: View) -> bool:
    """Return whether the round has an iteration left."""
    return colony_counters(block)[ColonyCounter.ITERATION] < command[Command.LAST_ITERATION]


@routine
def run_ant(block: View, scratch: View, number: int, budget: int, in_place: bool) -> int:
    """Continue with one ant until it is done or has spent the budget, and return the work that it did.

    The ant works in `scratch`. That is its own state if `in_place`, and otherwise gets a copy of its working memory.
    """
    problem = problem_in(block)
    n = problem.n
    state = state_of(block, number)
    phase = state[AntVariable.PHASE]
    if phase == AntPhase.DONE:
        return word(1)
    ant = ant_in(scratch, n)
    copied_words = word(0) if in_place else scratch_words(n)
    budget_left = budget
    sync()
    if phase == AntPhase.NEW:
        begin_construction(problem, ant)
        phase = word(AntPhase.BUILDING)
    else:
        copy(scratch, word(0), state, word(0), copied_words)
        sync()
    if phase == AntPhase.BUILDING:
        key = ant_key(block[Field.SEED], colony_counters(block)[ColonyCounter.ITERATION], number)
        budget_left = construct(block, problem, ant, key, budget_left)
        if ant.variables[AntVariable.PLACED] == n - 1:
            for position in lanes(1, n):
                built_successors(state, n)[ant.nodes[position - 1]] = ant.nodes[position]
            begin_local_search(ant, n, block[PaperField.SELECTION])
            phase = word(AntPhase.IMPROVING)
    cost = long(0)
    if phase == AntPhase.IMPROVING:
        is_done, budget_left = improve(block, problem, ant, budget_left)
        if is_done:
            phase = word(AntPhase.DONE)
        cost = _cost_of(problem, ant.nodes)
    if lane() == 0:
        ant.variables[AntVariable.PHASE] = phase
        longs(ant.variables, AntVariable.COST)[0] = cost
    sync()
    copy(state, word(0), scratch, word(0), copied_words)
    return budget - budget_left


@routine
def choose_best(block: View, command: View) -> None:
    """End the iteration if every ant is done, and keep its cheapest order if that is the best. One warp calls it."""
    counters = colony_counters(block)
    ends_iteration = is_due(block, command) and _earliest_phase(block) == AntPhase.DONE
    if ends_iteration:
        _keep_cheapest(block, counters[ColonyCounter.ITERATION] + 1)
    sync()
    if lane() == 0:
        counters[ColonyCounter.UPDATE_IS_DUE] = ends_iteration
        if ends_iteration:
            counters[ColonyCounter.ITERATION] += 1


@routine
def update(block: View, share: Share) -> None:
    """Update the pheromone and restart the ants, if `choose_best` has ended an iteration."""
    if colony_counters(block)[ColonyCounter.UPDATE_IS_DUE] != 0:
        update_pheromone(block, share)
        for number in items_of(share, block[Field.ANTS]):
            state_of(block, number)[AntVariable.PHASE] = AntPhase.NEW


@routine
def summarise(block: View, command: View, summary: View) -> None:
    """Write the round's summary. A run's last one also takes orders in mid-descent. One warp calls it."""
    counters = colony_counters(block)
    if command[Command.IS_LAST] != 0:
        _keep_cheapest(block, counters[ColonyCounter.ITERATION])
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


@routine
def _cost_of(problem: PaperProblem, nodes: View) -> int:
    cost = long(0)
    for position in lanes(1, problem.n):
        cost += problem.costs[nodes[position - 1] * problem.n + nodes[position]]
    return long_total(cost)


@routine
def _earliest_phase(block: View) -> int:
    """Return the phase of the ant that is furthest behind."""
    phase = word(AntPhase.DONE)
    for number in lanes(0, block[Field.ANTS]):
        phase = least(phase, state_of(block, number)[AntVariable.PHASE])
    return minimum(phase)


@routine
def _keep_cheapest(block: View, iteration: int) -> None:
    """Make the cheapest complete order of any ant the best so far, if it is better."""
    winner, cost = _cheapest_ant(block)
    sync()
    if winner != NOWHERE:
        nodes = ant_in(state_of(block, winner), block[Field.N]).nodes
        for position in lanes(1, block[Field.N]):
            array_in(block, PaperField.BEST_SUCCESSORS)[nodes[position - 1]] = nodes[position]
        if lane() == 0:
            colony_counters(block)[ColonyCounter.BEST_COST] = cost
            colony_counters(block)[ColonyCounter.BEST_ITERATION] = iteration
    sync()


@routine
def _cheapest_ant(block: View) -> tuple[int, int]:
    """Return the first ant with the cheapest complete order, and its cost. It is NOWHERE if none beats the best."""
    winner = word(NOWHERE)
    lowest_cost = colony_counters(block)[ColonyCounter.BEST_COST]
    for number in lanes(0, block[Field.ANTS]):
        state = state_of(block, number)
        cost = longs(state, AntVariable.COST)[0]
        if state[AntVariable.PHASE] >= AntPhase.IMPROVING and cost < lowest_cost:
            winner = number
            lowest_cost = cost
    lowest_of_all = long_minimum(lowest_cost)
    return minimum(winner if lowest_cost == lowest_of_all else block[Field.ANTS]), lowest_of_all
