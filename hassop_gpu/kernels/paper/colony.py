"""One iteration of HAS-SOP: every ant builds and improves an order, then the best so far deposits pheromone."""

from ..integers import least, long, routine, word, word_range
from ..layout import MAIL_WORDS, Field, Mail
from ..random import ant_key
from ..views import View, halves, longs
from ..warp import lane, lanes, minimum, sync
from . import construct, exchange
from .layout import Request, instance_in, state_of
from .memory import Phase, Saved, ant_in, built_arcs, scratch_words
from .orders import copy, cost_of
from .pheromone import global_update, local_update


@routine
def run_ant(colony: View, mailbox: View, scratch: View, number: int, budget: int) -> int:
    """Go on with one ant until it is done or has used the budget. Returns the work done."""
    instance, state, rest = instance_in(colony), state_of(colony, number), budget
    n, phase = instance.n, state[Saved.PHASE]
    if phase == Phase.DONE:
        return word(1)
    ant = ant_in(scratch, n)
    if phase == Phase.NEW:
        construct.begin(instance, ant)
        phase = word(Phase.BUILDING)
    else:
        copy(scratch, word(0), state, word(0), scratch_words(n))
        sync()
    if phase == Phase.BUILDING:
        key = ant_key(colony[Field.SEED], longs(mailbox, 0)[Mail.ITERATION], number)
        rest = construct.construct(colony, instance, ant, key, rest)
        if ant.saved[Saved.PLACED] == n - 1:
            for place in lanes(1, n):
                built_arcs(state, n)[ant.order.nodes[place - 1]] = ant.order.nodes[place]
            exchange.begin(ant, n, colony[Field.SELECTION])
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
    copy(state, word(0), scratch, word(0), scratch_words(n))
    return budget - rest


@routine
def slowest_phase(colony: View) -> int:
    phase = word(Phase.DONE)
    for number in lanes(0, colony[Field.ANTS]):
        phase = least(phase, state_of(colony, number)[Saved.PHASE])
    return minimum(phase)


@routine
def take_best(colony: View, best: View, best_cost: int) -> int:
    """Copy the first of the cheapest whole orders to `best`, if it beats that. Returns the best cost."""
    n, winner = colony[Field.N], word(-1)
    for number in word_range(0, colony[Field.ANTS], 1):
        state = state_of(colony, number)
        if state[Saved.PHASE] >= Phase.IMPROVING and longs(state, Saved.COST)[0] < best_cost:
            winner, best_cost = number, longs(state, Saved.COST)[0]
    if winner >= 0:
        copy(best, word(0), ant_in(state_of(colony, winner), n).order.nodes, word(0), n)
    sync()
    return best_cost


@routine
def update(colony: View, mailbox: View) -> None:
    """End the iteration if every ant is done, or carry out the host's request."""
    mail, best = longs(mailbox, 0), halves(mailbox, MAIL_WORDS)
    request, iteration, before = mail[Mail.REQUEST], mail[Mail.ITERATION], mail[Mail.BEST_COST]
    if request == Request.NONE and slowest_phase(colony) < Phase.DONE:
        return
    cost = cost_of(instance_in(colony), best) if request == Request.ADOPT else take_best(colony, best, before)
    if request == Request.NONE:
        local_update(colony)
        global_update(colony, best, cost)
        for number in lanes(0, colony[Field.ANTS]):
            state_of(colony, number)[Saved.PHASE] = Phase.NEW
        iteration += 1
    sync()
    if lane() == 0:
        mail[Mail.REQUEST], mail[Mail.ITERATION], mail[Mail.BEST_COST] = Request.NONE, iteration, cost
        if cost < before:
            mail[Mail.BEST_ITERATION] = iteration
