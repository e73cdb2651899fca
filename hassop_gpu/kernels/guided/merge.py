"""The colony's update: every ant's changes that still fit go into the current order, and the pheromone follows.

A change is a set of arcs, not of places, so it stays valid however far other ants' changes have moved its nodes.
A crew of warps does the update, since all the ants wait for it.
"""

from ..crew import crew_lanes, crew_minimum, meet, member, members, share
from ..integers import least, long, routine, steps, word
from ..layout import BEST_ORDER, Field, Mail, Request, part
from ..orders import NOWHERE, Order, cost_of, locate, order_in
from ..views import View, halves, lanes_min, longs
from ..warp import lane, width
from .memory import CROWD, NO_CHANGE, Note, Terrain, ant_in, note_of, terrain_in
from .pheromone import deposit
from .splice import copy_together, match, splice, still_fits

BEST_ARCS = 8  # that get pheromone in one iteration, for each ant; they take turns
SWEEPS = 7  # over the notes: gains of a half, a quarter... of the largest, then any gain, then the rest


@routine
def local_update(colony: View, terrain: Terrain, notes: int) -> None:
    for number in crew_lanes(word(0), notes):
        note = note_of(colony, number)
        if note[Note.TRIED] != NOWHERE:
            lanes_min(terrain.pheromone, note[Note.TRIED], note[Note.LEVEL])
    meet()


@routine
def global_update(terrain: Terrain, best: View, iteration: int, ants: int, rho: int) -> None:
    arcs = terrain.instance.n - 1
    count = least(BEST_ARCS * ants, arcs)
    turns = (arcs + count - 1) // count
    turn = word(iteration & 0x3FFFFFFF)
    start = (turn - turn // turns * turns) * count
    for place in crew_lanes(start, least(start + count, arcs)):
        deposit(terrain, best[place], best[place + 1], rho)


@routine
def take(terrain: Terrain, current: Order, draft: Order, note: View, rho: int, board: View) -> bool:
    """Apply a change that still fits to both copies of the order, unless it makes a loop or breaks a rule."""
    start, stop = splice(terrain.instance, current, draft, note, board)
    if start < stop:
        arcs = halves(note, Note.ARCS)
        for k in crew_lanes(word(0), note[Note.CHANGED]):
            deposit(terrain, arcs[3 * k], arcs[3 * k + 1], rho)
        match(current, draft, terrain.instance.n, start, stop)
    return start < stop


@routine
def largest_gain(colony: View, notes: int, board: View) -> int:
    loss = word(0)
    for number in crew_lanes(word(0), notes):
        loss = least(loss, note_of(colony, number)[Note.LOSS])
    return -crew_minimum(board, loss)


@routine
def is_candidate(order: Order, note: View, low: int, high: int) -> bool:
    return low <= note[Note.LOSS] < high and still_fits(order, note)


@routine
def merge(colony: View, draft: Order, board: View, best: View, cost: int, best_cost: int) -> tuple[int, int]:
    """Returns the costs of the current and the best order. Lanes look ahead, and look again after each change."""
    terrain = terrain_in(colony)
    n, notes = terrain.instance.n, colony[Field.ANTS] * colony[Field.STEPS]
    current = order_in(part(colony, Field.CURRENT), n)
    match(draft, current, n, word(0), n)
    local_update(colony, terrain, notes)
    gain, high, unsaved = largest_gain(colony, notes, board), word(-NO_CHANGE), False
    for sweep in steps(0 if colony[Field.ANTS] >= CROWD else SWEEPS - 1, SWEEPS, 1):
        low = high
        high = word(NO_CHANGE) if sweep == SWEEPS - 1 else word(0) if sweep == SWEEPS - 2 else -(gain >> (1 + sweep))
        for first in steps(0, notes, members() * width()):
            number, turn = first + member() * width() + lane(), first - 1
            while True:
                fits = turn < number < notes and is_candidate(draft, note_of(colony, number), low, high)
                turn = crew_minimum(board, number if fits else notes)
                if turn == notes:
                    break
                note = note_of(colony, turn)
                if unsaved and note[Note.LOSS] > 0:
                    copy_together(best, word(0), draft.nodes, word(0), n)
                    meet()
                    unsaved = False
                if take(terrain, current, draft, note, colony[Field.RHO], board):
                    cost += note[Note.LOSS]
                    if cost < best_cost:
                        best_cost, unsaved = cost, True
    if unsaved:
        copy_together(best, word(0), draft.nodes, word(0), n)
        meet()
    return cost, best_cost


@routine
def update(colony: View, mailbox: View, scratch: View, backup: View) -> None:
    terrain, mail, best = terrain_in(colony), longs(mailbox, 0), halves(mailbox, BEST_ORDER)
    n, iteration, before = terrain.instance.n, mail[Mail.ITERATION], mail[Mail.BEST_COST]
    if mail[Mail.REQUEST] == Request.ADOPT:
        current = order_in(part(colony, Field.CURRENT), n)
        first, last = share(word(0), n)
        copy_together(current.nodes, word(0), best, word(0), n)
        locate(current, first, last)
        cost = best_cost = before = cost_of(terrain.instance, best)
    else:
        draft, board = ant_in(scratch, backup, n).order, scratch  # an ant's record of cuts comes first, and is free
        cost, best_cost = merge(colony, draft, board, best, mail[Mail.CURRENT_COST], before)
        global_update(terrain, best, iteration, colony[Field.ANTS], colony[Field.RHO])
        iteration += long(1)
    meet()
    if member() == 0 and lane() == 0:
        mail[Mail.CURRENT_COST], mail[Mail.BEST_COST] = cost, best_cost
        mail[Mail.REQUEST], mail[Mail.ITERATION] = Request.NONE, iteration
        if best_cost < before:
            mail[Mail.BEST_ITERATION] = iteration
