"""One ant's turn: steps from its colony's order, each kept or undone by annealing, until its work is done."""

from typing import NamedTuple

from ..._jit.integers import least, most, routine, word
from ..._jit.views import View, longs, registers, words
from ..._jit.warp import lane, lanes, sync
from ..layout import TEMPERATURE_BITS, Command, Field, colony_and_member, team_size
from ..random import ant_key, below, draw
from .claims import claim_jobs
from .index import close_index, drop_entries, open_index
from .journal import has_changed, has_room
from .layout import MOST_TAKEN, GuidedField, Record, Tally
from .memory import (
    NOWHERE,
    Ant,
    JournalHeader,
    State,
    StepHeader,
    Work,
    ant_in,
    best_of,
    order_of,
    step_loss,
    tally_of,
)
from .moves import SPARE_ENTRIES
from .step import step

STRIDE = 4  # the window in which steps start slides on by so many jobs, so that its data is in the cache


class Cooling(NamedTuple):
    """A round's heat, as its `Command` gives it."""

    first_iteration: int
    temperature: int
    step: int  # by which the heat falls in each iteration


@routine
def cooling_in(command: View) -> Cooling:
    return Cooling(command[Command.FIRST_ITERATION], command[Command.TEMPERATURE], command[Command.COOLING])


@routine
def is_due(block: View, command: View, colony: int) -> bool:
    return tally_of(block, colony)[Tally.ITERATION] < command[Command.LAST_ITERATION]


@routine
def run_ant(block: View, cooling: Cooling, scratch: View, journal: View, number: int, variant: int) -> int:
    """Returns the work done."""
    colony, member = colony_and_member(block, number)
    tally, team = tally_of(block, colony), team_size(block, colony)
    ant = ant_in(block, order_of(block, colony), journal, scratch, registers(), variant)
    iteration, above_best = tally[Tally.ITERATION], tally[Tally.COST] - tally[Tally.BEST_COST]
    if above_best < 0:
        save_best(ant.order, ant.n, member, team)
    tick = word(iteration - cooling.first_iteration)
    temperature = word((tally[Tally.UNIT] * (cooling.temperature - cooling.step * tick)) >> TEMPERATURE_BITS)
    window = first_window(ant.n - 1, ant_key(block[Field.SEED], iteration, -1 - colony), member, team)
    take_steps(ant, ant_key(block[Field.SEED], iteration, number), window, temperature, most(above_best, 0))
    hand_in(ant, number, tick)
    return ant.state[State.WORK]


@routine
def hand_in(ant: Ant, number: int, tick: int) -> None:
    """Finish the journal for the merge."""
    (colony, member), used = colony_and_member(ant.block, number), ant.state[State.USED]
    if lane() == 0:
        ant.journal[JournalHeader.USED] = used
        if member == 0:
            tally_of(ant.block, colony)[Tally.SEEN_COST] = tally_of(ant.block, colony)[Tally.COST]
    sync()
    if team_size(ant.block, colony) > 1:
        claim_jobs(ant, tick, member)
    close_index(ant)


@routine
def first_window(jobs: int, bits: int, member: int, team: int) -> int:
    """A colony's ants spread evenly over the jobs, from a random one on."""
    window = below(bits, jobs) + member * ((jobs + team - 1) // team)
    return window - window // jobs * jobs


@routine
def take_steps(ant: Ant, key: int, window: int, temperature: int, above_best: int) -> None:
    """Take a turn's steps, which build on each other. `above_best` is the colony's cost above its best."""
    state, steps = ant.state, word(0)
    state[State.USED], state[State.WORK] = Record.END, 0
    open_index(ant)
    while state[State.WORK] < ant.block[GuidedField.TURN_WORK] and has_room(ant, 3 * MOST_TAKEN + SPARE_ENTRIES):
        begin_step(ant)
        allowed = step(ant, window, draw(key, steps), temperature)
        steps, window = steps + 1, window + STRIDE if window + STRIDE < ant.n - 1 else word(0)
        is_accepted = (state[State.FAILED] == 0) & (step_loss(ant) <= allowed)
        # A new best order is only saved between turns, so the ant stops before it would spoil one.
        spoils_best = (ant.block[GuidedField.GUARDS_BEST] != 0) & (step_loss(ant) > 0) & (above_best < 0)
        if is_accepted and not spoils_best and (step_loss(ant) != 0 or has_changed(ant)):
            above_best += step_loss(ant)
            keep_step(ant, allowed)
        else:
            undo_step(ant)
            if is_accepted & spoils_best:
                break
    if lane() == 0:
        ant.journal[JournalHeader.STEPS], ant.journal[JournalHeader.WORK] = steps, state[State.WORK]


@routine
def begin_step(ant: Ant) -> None:
    """Open a step in the journal: a header, and its entries behind that."""
    state = ant.state
    state[State.BEGUN] = state[State.USED] = state[State.USED] + Record.END
    longs(state, State.LOSS)[0] = 0
    state[State.QUEUED] = 0
    state[State.FAILED] = 0
    state[State.PINNED] = NOWHERE
    state[State.WORK] += Work.STEP


@routine
def keep_step(ant: Ant, allowance: int) -> None:
    header = words(ant.journal, ant.state[State.BEGUN] - Record.END)
    if lane() == 0:
        header[StepHeader.STOP], header[Record.JOB] = ant.state[State.USED], 0  # `close_index` reads a job there
        longs(header, StepHeader.LOSS)[0], header[StepHeader.ALLOWANCE] = step_loss(ant), allowance


@routine
def undo_step(ant: Ant) -> None:
    drop_entries(ant, ant.state[State.BEGUN])
    ant.state[State.USED] = ant.state[State.BEGUN] - Record.END


@routine
def save_best(order: View, n: int, member: int, team: int) -> None:
    """This ant's share of the copy."""
    best, size = best_of(order, n), (n + team - 1) // team
    for job in lanes(least(member * size, n), least((member + 1) * size, n)):
        own = words(order, job * Record.END)
        best[2 * job], best[2 * job + 1] = own[Record.NEXT], own[Record.MODE]
