"""One ant's turn: steps from its colony's order. Each deviates, descends, and is kept or undone."""

from ..integers import least, long, lowest_bit, routine, word
from ..layout import Field, Mail, part, team_size
from ..random import ant_key, below, draw, exponential
from ..views import View, longs, registers, words
from ..warp import ballot, chunks, lane, lanes, minimum, shuffle, sync
from .descent import descend, enqueue_new_arcs
from .journal import close_index, drop_entries, has_changed, has_room, open_index, record
from .memory import (
    MOST_TAKEN,
    NOWHERE,
    UNCLAIMED,
    Ant,
    JournalHeader,
    Record,
    State,
    StepHeader,
    Tally,
    ant_in,
    best_of,
    candidates,
    order_of,
    tally_of,
)  # fmt: skip
from .merge import claim_jobs, priority_of
from .pheromone import take_trail
from .rebuild import put_back, take_around
from .stretches import no_move
from .swap import swap_at

STEP_WORK = 12  # the least that a step counts as
EFFORT = 800  # and the work after which it stops descending
FOCUS_CHANCE = 160  # in 256ths: that a step starts at a costly arc
TIED_CHANCE = 90  # that a rebuild also takes jobs that rules tie to its own
RANKS = 12  # of the candidates that a new arc may be
WINDOW, STRIDE = 256, 4  # a step starts within a window of jobs that slides on, so that its data is in the cache


@routine
def start_of_step(ant: Ant, window: int, key: int, samples: int) -> int:
    """Of some random jobs, the first whose outgoing arc is furthest above its cheapest."""
    best, found = word(-1 << 30), word(0)
    for first in chunks(0, samples):
        job = window + below(draw(key, first + lane()), least(WINDOW, ant.n - 1))
        job -= ant.n - 1 if job >= ant.n - 1 else 0
        excess = record(ant, job)[Record.OUT] - candidates(ant, job, 0)[1] if first + lane() < samples else best
        highest = -minimum(-excess)
        if highest > best:
            best, found = highest, shuffle(job, lowest_bit(ballot(excess == highest)))
    return found


@routine
def step(ant: Ant, window: int, key: int, temperature: int) -> int:
    """Leave the order by a trail, a rebuild, a swap or a new arc, then descend. Returns the loss that it may make."""
    block, own, dice, more = ant.block, ant.state, draw(key, 0), draw(key, 1)
    kind, focused = dice & 255, (dice >> 8) & 255 < FOCUS_CHANCE
    limit = least(own[State.WORK] + EFFORT, block[Field.TURN_LIMIT])
    job = start_of_step(ant, window, draw(key, 2), block[Field.SAMPLES] if focused else word(1))
    scale = long(part(block, Field.SCALES)[job])
    allowed = long(exponential(draw(key, 5), word(least((temperature * scale) >> 10, (1 << 26) - 1))))
    move, count, leaving = no_move(), word(0), word(NOWHERE)
    if kind < block[Field.REBUILDS]:
        with_tied, on_trail = (dice >> 16) & 255 < TIED_CHANCE, kind < block[Field.TRAILS]
        promising = long(UNCLAIMED) if on_trail else allowed + scale * block[Field.DESCENT_SLACK]
        if on_trail:
            taken, wish = take_trail(ant, draw(key, 3))
        else:
            taken, wish = take_around(ant, job, draw(key, 3), with_tied), word(NOWHERE)
        put_back(ant, taken, draw(key, 4), with_tied or on_trail, wish)
        if own[State.FAILED] == 0 and longs(own, State.LOSS)[0] <= promising:
            enqueue_new_arcs(ant)
    elif kind < block[Field.SWAPS]:
        move, count = swap_at(ant, job, draw(key, 3), focused)
    else:
        leaving = 2 * job if more & 1 == 0 else 2 * record(ant, job)[Record.NEXT] + 1
    rank = least(below(more, RANKS), below(dice, RANKS))
    descend(ant, move, count, leaving, rank, limit)
    return allowed


@routine
def save_best(order: View, n: int, member: int, team: int) -> None:
    """This ant's share of the copy."""
    best, size = best_of(order, n), (n + team - 1) // team
    for job in lanes(least(member * size, n), least((member + 1) * size, n)):
        best[2 * job], best[2 * job + 1] = order[job * Record.END + Record.NEXT], order[job * Record.END + Record.WAY]


@routine
def run_ant(block: View, mailbox: View, scratch: View, journal: View, number: int, has_ways: bool) -> int:
    """Returns the work done."""
    member = number // block[Field.COLONIES]
    colony, mail = number - member * block[Field.COLONIES], longs(mailbox, 0)
    tally, team = tally_of(block, mailbox, colony), team_size(block, colony)
    ant = ant_in(block, order_of(block, mailbox, colony), journal, scratch, registers(), has_ways)
    own, iteration, above_best = ant.state, tally[Tally.ITERATION], tally[Tally.COST] - tally[Tally.BEST_COST]
    if above_best < 0:
        save_best(ant.order, ant.n, member, team)
    tick = word(iteration - mail[Mail.FIRST_ITERATION])
    temperature = (mail[Mail.TEMPERATURE] - mail[Mail.COOLING] * tick) >> 16
    window = below(ant_key(block[Field.SEED], iteration, -1 - colony), ant.n - 1) + member * (
        (ant.n - 2 + team) // team
    )
    window -= window // (ant.n - 1) * (ant.n - 1)
    stream, steps, total = ant_key(block[Field.SEED], iteration, number), word(0), long(0)
    own[State.USED], own[State.WORK] = Record.END, 0
    allowance = long(0)
    open_index(ant)
    while own[State.WORK] < block[Field.TURN_WORK] and has_room(ant, 3 * MOST_TAKEN + 8):
        key, note = draw(stream, steps), own[State.USED]
        own[State.BEGUN] = own[State.USED] = note + Record.END
        longs(own, State.LOSS)[0], own[State.QUEUED], own[State.FAILED], own[State.PINNED] = 0, 0, 0, NOWHERE
        own[State.WORK] += STEP_WORK
        allowed, steps = step(ant, window, key, temperature), steps + 1
        window = window + STRIDE if window + STRIDE < ant.n - 1 else word(0)
        loss = longs(own, State.LOSS)[0]
        kept = own[State.FAILED] == 0 and loss <= allowed
        # A new best order is only saved between turns, so the ant stops before it would spoil one.
        spoils = block[Field.GUARDS_BEST] != 0 and loss > 0 and total < least(-above_best, 0)
        if kept and not spoils and (loss != 0 or has_changed(ant)):
            if lane() == 0:
                journal[note + StepHeader.STOP], journal[note + Record.JOB] = own[State.USED], 0
                longs(words(journal, note), StepHeader.LOSS)[0] = loss
            total, allowance = total + loss, allowance + allowed
        else:
            drop_entries(ant, note + Record.END)
            own[State.USED] = note
            if kept and spoils:
                break
    close_index(ant)
    # If only the largest gains won, a crowd would be a cold search. So a step also counts what it was allowed to lose.
    rank = priority_of(tick, total - allowance + (allowance >> 2), member)
    if lane() == 0:
        journal[JournalHeader.USED], journal[JournalHeader.STEPS], longs(journal, JournalHeader.PRIORITY)[0] = (
            own[State.USED],
            steps,
            rank,
        )
        if member == 0:
            tally[Tally.SEEN_COST] = tally[Tally.COST]
    sync()
    if team > 1:
        claim_jobs(ant.order, journal, own[State.USED], rank)
    return own[State.WORK]
