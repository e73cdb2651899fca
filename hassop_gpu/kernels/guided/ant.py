"""One ant's iteration: a few steps from the current order. Each deviates, descends, and is kept or undone."""

from ..integers import count_bits, lowest_bit, routine, steps, unsigned_shift, word
from ..layout import Field, Mail, part
from ..orders import NOWHERE, Move, Order, copy_span, no_move, order_in
from ..random import ant_key, draw, exponential
from ..views import View, longs
from ..warp import lane
from .cuts import Step, changed_cuts, head_now, make, new_step, write_change
from .deviation import SAMPLES, costly_place, follow_trail, skip_ahead
from .memory import CROWD, CUTS, NEIGHBOURS, NO_CHANGE, Ant, Note, Terrain, ant_in, note_of, terrain_in
from .pheromone import evaporated
from .search import improve

TRAIL_ATTEMPTS = 4
EFFORT = 400  # candidate arcs that a descent may try: no ant keeps a launch waiting for long
STEP_WORK = 3000  # in the back ends' units of a few nanoseconds


@routine
def rejoined_at(order: Order, move: Move, a: int) -> int:
    """Of an exchange that was found from a and is not made yet, the tail of the closing arc."""
    place = order.places[a]
    return order.nodes[move.j if place == move.h else move.h if place == move.i else move.i]


@routine
def deviate(colony: View, terrain: Terrain, ant: Ant, key: int) -> tuple[Step, int, int]:
    """Returns the step so far, the first candidate arc that was tried, and the pinned node."""
    instance, order, dice = terrain.instance, ant.order, draw(key, 0)
    step, tried, pinned, node = new_step(instance.n), word(NOWHERE), word(NOWHERE), word(NOWHERE)
    skips, focused = dice & 255 >= colony[Field.TRAIL_CHANCE], (dice >> 8) & 255 < colony[Field.FOCUS_CHANCE]
    once = (dice >> 16) & 1 != 0  # otherwise a second trail starts from the arc by which the ant rejoined
    for attempt in steps(0, TRAIL_ATTEMPTS, 1):
        if skips:
            move = skip_ahead(instance, order, draw(key, 1), word(SAMPLES if focused else 1))
        else:
            if step.cuts == 0 and focused:
                node = order.nodes[
                    costly_place(instance, order, draw(key, 8 + attempt), word(0), instance.n - 1, word(SAMPLES))
                ]
            move, k = follow_trail(terrain, order, draw(key, 16 + attempt), node, pinned)
            tried = k if tried == NOWHERE else tried
            if move.h < 0:
                continue
            if step.cuts == 0 and unsigned_shift(dice, 24) < colony[Field.PIN_CHANCE]:
                pinned = k // NEIGHBOURS
            node = rejoined_at(order, move, k // NEIGHBOURS)
        if move.h >= 0:
            step = make(instance, ant, step, move)
        if skips or once or step.cuts > 3:
            break
    return step, tried, pinned


@routine
def descend(terrain: Terrain, ant: Ant, step: Step, pinned: int) -> Step:
    """Search from both ends of each new arc, until none gains or the ant is back where it started."""
    effort = word(0)
    while step.active != 0 and step.cuts <= CUTS - 3 and effort < EFFORT:
        cut, move = lowest_bit(step.active), no_move()
        step = Step(step.cuts, step.active ^ (word(1) << cut), step.loss, step.low, step.high)
        if ant.tails[cut] != pinned:
            move, tried = improve(terrain, ant.order, word(1), ant.tails[cut], pinned)
            effort += tried
            if move.h < 0:
                move, tried = improve(terrain, ant.order, word(-1), head_now(ant, cut), pinned)
                effort += tried
        if move.h >= 0:
            step = make(terrain.instance, ant, step, move)
            effort += 4
            if step.loss == 0 and changed_cuts(ant, step.cuts) == 0:
                break
    return step


@routine
def run_ant(colony: View, mailbox: View, scratch: View, backup: View, number: int, budget: int) -> int:
    """Returns the work done. It is small and bounded, so the budget is not needed."""
    terrain, mail, count = terrain_in(colony), longs(mailbox, 0), colony[Field.STEPS]
    n = terrain.instance.n
    ant, current = ant_in(scratch, backup, n), order_in(part(colony, Field.CURRENT), n)
    copy_span(ant.order, current, n, word(0), n)
    kept = current  # until a step is kept, the ant needs no backup of its own
    stream, temperature = ant_key(colony[Field.SEED], mail[Mail.ITERATION], number), word(mail[Mail.TEMPERATURE])
    is_own = False
    for index in steps(0, count, 1):
        key, note = draw(stream, index), note_of(colony, number * count + index)
        step, tried, pinned = deviate(colony, terrain, ant, key)
        step = descend(terrain, ant, step, pinned)
        changed = changed_cuts(ant, step.cuts)
        accepted = changed != 0 and step.loss <= exponential(draw(key, 2), temperature)
        if accepted:
            write_change(ant, step.cuts, changed, note)
        if changed != 0 and index + 1 < count:
            if accepted and colony[Field.ANTS] < CROWD:
                copy_span(ant.kept, ant.order, n, step.low + 1 if is_own else word(0), step.high + 1 if is_own else n)
                kept, is_own = ant.kept, True
            else:
                copy_span(ant.order, kept, n, step.low + 1, step.high + 1)
        if lane() == 0:
            note[Note.CHANGED], note[Note.TRIED] = count_bits(changed) if accepted else word(0), tried
            note[Note.LOSS] = step.loss if accepted else word(NO_CHANGE)
            if tried != NOWHERE:
                note[Note.LEVEL] = evaporated(terrain.pheromone[tried], colony[Field.PHI])
    return count * (STEP_WORK + 2 * n)
