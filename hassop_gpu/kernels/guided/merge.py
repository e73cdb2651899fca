"""The colony's update: every ant's changes that still fit go into the current order, and the pheromone follows.

A change is a set of arcs, not of places, so it stays valid however far other ants' changes have moved its nodes.
"""

from ..integers import least, long, lowest_bit, routine, steps, word
from ..layout import BEST_ORDER, Field, Mail, Request, part
from ..orders import NOWHERE, Order, copy, copy_span, cost_of, locate, order_in
from ..views import View, halves, lanes_min, longs
from ..warp import ballot, chunks, lane, lanes, minimum, sync
from .memory import NO_CHANGE, Note, Terrain, ant_in, note_of, terrain_in
from .pheromone import deposit
from .splice import splice, still_fits

BEST_ARCS = 8  # that get pheromone in one iteration, for each ant; they take turns
SWEEPS = 7  # over the notes: gains of a half, a quarter... of the largest, then any gain, then the rest


@routine
def local_update(colony: View, terrain: Terrain, notes: int) -> None:
    for number in lanes(0, notes):
        note = note_of(colony, number)
        if note[Note.TRIED] != NOWHERE:
            lanes_min(terrain.pheromone, note[Note.TRIED], note[Note.LEVEL])
    sync()


@routine
def global_update(terrain: Terrain, best: View, iteration: int, ants: int, rho: int) -> None:
    arcs = terrain.instance.n - 1
    count = least(BEST_ARCS * ants, arcs)
    turns = (arcs + count - 1) // count
    turn = word(iteration & 0x3FFFFFFF)
    start = (turn - turn // turns * turns) * count
    for place in lanes(start, least(start + count, arcs)):
        deposit(terrain, best[place], best[place + 1], rho)


@routine
def take(terrain: Terrain, current: Order, draft: Order, note: View, rho: int) -> bool:
    """Apply a change that still fits to both copies of the order, unless it makes a loop or breaks a rule."""
    start, stop = splice(terrain.instance, current, draft, note)
    if start < stop:
        copy_span(current, draft, terrain.instance.n, start, stop)
        arcs = halves(note, Note.ARCS)
        for k in lanes(0, note[Note.CHANGED]):
            deposit(terrain, arcs[3 * k], arcs[3 * k + 1], rho)
    return start < stop


@routine
def largest_gain(colony: View, notes: int) -> int:
    loss = word(0)
    for number in lanes(0, notes):
        loss = least(loss, note_of(colony, number)[Note.LOSS])
    return -minimum(loss)


@routine
def is_candidate(order: Order, note: View, low: int, high: int) -> bool:
    return low <= note[Note.LOSS] < high and still_fits(order, note)


@routine
def merge(colony: View, terrain: Terrain, draft: Order, best: View, cost: int, best_cost: int) -> tuple[int, int]:
    """Returns the costs of the current and the best order. Lanes look ahead, and look again after each change."""
    n, notes = terrain.instance.n, colony[Field.ANTS] * colony[Field.STEPS]
    current = order_in(part(colony, Field.CURRENT), n)
    copy_span(draft, current, n, word(0), n)
    local_update(colony, terrain, notes)
    gain, high, unsaved = largest_gain(colony, notes), word(-NO_CHANGE), False
    # An ant's later steps build on its earlier ones, so only single steps may be taken out of turn.
    for sweep in steps(0 if colony[Field.STEPS] == 1 else SWEEPS - 1, SWEEPS, 1):
        low = high
        high = word(NO_CHANGE) if sweep == SWEEPS - 1 else word(0) if sweep == SWEEPS - 2 else -(gain >> (1 + sweep))
        for first in chunks(0, notes):
            number = first + lane()
            votes = ballot(number < notes and is_candidate(draft, note_of(colony, number), low, high))
            while votes != 0:
                turn = first + lowest_bit(votes)
                votes &= votes - 1
                note = note_of(colony, turn)
                if unsaved and note[Note.LOSS] > 0:
                    copy(best, word(0), draft.nodes, word(0), n)
                    sync()
                    unsaved = False
                if take(terrain, current, draft, note, colony[Field.RHO]):
                    cost += note[Note.LOSS]
                    if cost < best_cost:
                        best_cost, unsaved = cost, True
                    sync()
                    votes = ballot(turn < number < notes and is_candidate(draft, note_of(colony, number), low, high))
    if unsaved:
        copy(best, word(0), draft.nodes, word(0), n)
        sync()
    return cost, best_cost


@routine
def update(colony: View, mailbox: View, scratch: View, backup: View) -> None:
    terrain, mail, best = terrain_in(colony), longs(mailbox, 0), halves(mailbox, BEST_ORDER)
    n, iteration, before = terrain.instance.n, mail[Mail.ITERATION], mail[Mail.BEST_COST]
    if mail[Mail.REQUEST] == Request.ADOPT:
        current = order_in(part(colony, Field.CURRENT), n)
        copy(current.nodes, word(0), best, word(0), n)
        locate(current, word(0), n)
        cost = best_cost = before = cost_of(terrain.instance, best)
    else:
        cost, best_cost = merge(
            colony, terrain, ant_in(scratch, backup, n).order, best, mail[Mail.CURRENT_COST], before
        )
        global_update(terrain, best, iteration, colony[Field.ANTS], colony[Field.RHO])
        iteration += long(1)
    sync()
    if lane() == 0:
        mail[Mail.CURRENT_COST], mail[Mail.BEST_COST] = cost, best_cost
        mail[Mail.REQUEST], mail[Mail.ITERATION] = Request.NONE, iteration
        if best_cost < before:
            mail[Mail.BEST_ITERATION] = iteration
