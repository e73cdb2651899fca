"""One iteration of HAS-SOP: every ant builds and improves an order, then the best so far deposits pheromone."""

from ..._jit.integers import least, long, routine, word
from ..._jit.views import View, longs
from ..._jit.warp import lane, lanes, long_minimum, minimum, sync
from ..layout import Command, Field, Share, Summary, items_of, part, successors_in
from ..random import ant_key
from . import construction as construct
from . import local_search as exchange
from .layout import PaperField, Tally, instance_in, is_due, state_of, tally_of
from .memory import Phase, Saved, ant_in, built_arcs, scratch_words
from .pheromone import update_pheromone
from .three_exchange import NOWHERE, copy, cost_of


@routine
def run_ant(colony: View, scratch: View, number: int, budget: int, in_place: bool) -> int:
    """Go on with one ant until it is done or has used the budget. Returns the work done.

    It works in `scratch`, which is a copy of its own memory, or that memory itself if `in_place`.
    """
    instance = instance_in(colony)
    state = state_of(colony, number)
    rest = budget
    n, phase = instance.n, state[Saved.PHASE]
    if phase == Phase.DONE:
        return word(1)
    ant, copied = ant_in(scratch, n), word(0) if in_place else scratch_words(n)
    sync()
    if phase == Phase.NEW:
        construct.begin(instance, ant)
        phase = word(Phase.BUILDING)
    else:
        copy(scratch, word(0), state, word(0), copied)
        sync()
    if phase == Phase.BUILDING:
        key = ant_key(colony[Field.SEED], tally_of(colony)[Tally.ITERATION], number)
        rest = construct.construct(colony, instance, ant, key, rest)
        if ant.saved[Saved.PLACED] == n - 1:
            for place in lanes(1, n):
                built_arcs(state, n)[ant.order.nodes[place - 1]] = ant.order.nodes[place]
            exchange.begin(ant, n, colony[PaperField.SELECTION])
            phase = word(Phase.IMPROVING)
    cost = long(0)
    if phase == Phase.IMPROVING:
        finished, rest = exchange.descend(colony, instance, ant, rest)
        phase = word(Phase.DONE) if finished else phase
        cost = cost_of(instance, ant.order.nodes)
    if lane() == 0:
        ant.saved[Saved.PHASE] = phase
        longs(ant.saved, Saved.COST)[0] = cost
    sync()
    copy(state, word(0), scratch, word(0), copied)
    return budget - rest


@routine
def slowest_phase(colony: View) -> int:
    phase = word(Phase.DONE)
    for number in lanes(0, colony[Field.ANTS]):
        phase = least(phase, state_of(colony, number)[Saved.PHASE])
    return minimum(phase)


@routine
def cheapest_ant(colony: View) -> tuple[int, int]:
    """The first ant with the cheapest whole order, and its cost; NOWHERE and the best cost, if none beats that."""
    winner, cost = word(NOWHERE), tally_of(colony)[Tally.BEST_COST]
    for number in lanes(0, colony[Field.ANTS]):
        state = state_of(colony, number)
        if state[Saved.PHASE] >= Phase.IMPROVING and longs(state, Saved.COST)[0] < cost:
            winner, cost = number, longs(state, Saved.COST)[0]
    cheapest = long_minimum(cost)
    return minimum(winner if cost == cheapest else colony[Field.ANTS]), cheapest


@routine
def take_order(colony: View, number: int) -> None:
    """Take an ant's order as the best."""
    nodes = ant_in(state_of(colony, number), colony[Field.N]).order.nodes
    for place in lanes(1, colony[Field.N]):
        part(colony, PaperField.BEST)[nodes[place - 1]] = nodes[place]


@routine
def choose_best(colony: View, command: View) -> None:
    """One warp's work. If every ant is done, the iteration ends, and its cheapest order may be the new best."""
    tally = tally_of(colony)
    ends = is_due(colony, command) and slowest_phase(colony) == Phase.DONE
    if ends:
        keep_cheapest(colony, tally[Tally.ITERATION] + 1)
    sync()
    if lane() == 0:
        tally[Tally.UPDATE_IS_DUE] = ends
        tally[Tally.ITERATION] += ends


@routine
def keep_cheapest(colony: View, iteration: int) -> None:
    winner, cost = cheapest_ant(colony)
    sync()
    if winner != NOWHERE:
        take_order(colony, winner)
        if lane() == 0:
            tally_of(colony)[Tally.BEST_COST], tally_of(colony)[Tally.BEST_ITERATION] = cost, iteration
    sync()


@routine
def update(colony: View, share: Share) -> None:
    """Apply both rules for the pheromone after `choose_best`, and start the ants anew."""
    if tally_of(colony)[Tally.UPDATE_IS_DUE] != 0:
        update_pheromone(colony, share)
        for number in items_of(share, colony[Field.ANTS]):
            state_of(colony, number)[Saved.PHASE] = Phase.NEW


@routine
def summarise(colony: View, command: View, summary: View) -> None:
    """One warp's work."""
    tally, figures = tally_of(colony), longs(summary, 0)
    if command[Command.IS_LAST] != 0:
        keep_cheapest(colony, tally[Tally.ITERATION])
    if lane() == 0:
        figures[Summary.ITERATION] = tally[Tally.ITERATION]
        figures[Summary.SOLUTIONS] = tally[Tally.ITERATION] * colony[Field.ANTS]
        figures[Summary.BEST_COST], figures[Summary.BEST_ITERATION] = (
            tally[Tally.BEST_COST],
            tally[Tally.BEST_ITERATION],
        )
    for node in lanes(0, colony[Field.N] if command[Command.WANTS_ORDER] != 0 else 0):
        successors_in(summary)[2 * node] = part(colony, PaperField.BEST)[node]
        successors_in(summary)[2 * node + 1] = node
