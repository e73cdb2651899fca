"""One ant's turn. It takes steps from its colony's order until its work is done, and keeps or undoes each of them.

A step is kept by the Metropolis criterion of simulated annealing: it draws an exponentially distributed *threshold*,
whose median follows the temperature, and may add that much to the cost. The steps of a turn build on each other.
"""

from ..._jit.integers import least, long, most, routine, word
from ..._jit.views import View, longs, registers, words
from ..._jit.warp import lane, lanes, sync
from ..layout import NO_COST, TEMPERATURE_BITS, Command, Field, colony_and_member, colony_size
from ..random import ant_key, below, draw
from .index import close_index, drop_entries, open_index
from .journal import has_changed, has_space
from .labels import SPARE_ENTRIES
from .layout import (
    GPU_SLOTS,
    MOST_REMOVED,
    NOWHERE,
    AnnealingCounter,
    AnnealingField,
    JournalHeader,
    Record,
    Saving,
    StepHeader,
    best_of,
    counters_of,
    order_of,
)
from .memory import AnnealingAnt, AntState, AntWork, add_work, ant_in, step_delta
from .merge import claim_jobs
from .step import ANY_KIND, step

KIND_STRIDE = 159  # This is odd, and near 256 over the golden ratio, so any few iterations have a fair mix of kinds.

MOST_KEPT_ENTRIES = 8 * GPU_SLOTS  # A turn ends after this many, since look-ups in a warp's index then become slow.
LARGEST_WORD = (1 << 31) - 1
WINDOW_STRIDE = 4  # After each step, the window in which steps begin slides on by few jobs, so its data stays cached.
STEP_ENTRIES = 3 * MOST_REMOVED + SPARE_ENTRIES  # A step begins only if the journal has space for the largest rebuild.


@routine
def is_due(block: View, command: View, colony: int) -> bool:
    """Return whether the round has another iteration for a colony."""
    return counters_of(block, colony)[AnnealingCounter.ITERATION] < command[Command.LAST_ITERATION]


@routine
def run_ant(block: View, command: View, scratch: View, journal: View, number: int, variant: int) -> int:
    """Play the turn of the ant with this number, and return its work. The steps that it keeps stay in its journal."""
    colony, member = colony_and_member(block, number)
    counters = counters_of(block, colony)
    members = colony_size(block, colony)
    ant = ant_in(block, order_of(block, colony), journal, scratch, registers(), variant)
    iteration = counters[AnnealingCounter.ITERATION]
    above_best = counters[AnnealingCounter.COST] - counters[AnnealingCounter.BEST_COST]
    iteration_in_round = word(iteration - command[Command.FIRST_ITERATION])
    may_save = (iteration_in_round == 0) | (block[AnnealingField.SAVING] != Saving.EACH_ROUND)
    if may_save & (above_best < 0):
        _save_best(ant.order, ant.n, member, members)
    if (member == 0) & (lane() == 0):
        counters[AnnealingCounter.SEEN_COST] = counters[AnnealingCounter.COST] if may_save else long(NO_COST)
    # `layout.temperature_at` gives the same, but makes a GPU spill two more registers here.
    in_units = command[Command.TEMPERATURE] - command[Command.COOLING] * iteration_in_round
    temperature = word((counters[AnnealingCounter.UNIT] * in_units) >> TEMPERATURE_BITS)
    colony_key = ant_key(block[Field.SEED], iteration, -1 - colony)
    window = _first_window(ant.n - 1, colony_key, member, members)
    key = ant_key(block[Field.SEED], iteration, number)
    _take_steps(ant, key, window, temperature, _kind_of_steps(block, iteration), _clamped(most(above_best, 0)))
    _end_turn(ant, number, iteration_in_round)
    return ant.state[AntState.WORK]


@routine
def _save_best(order: View, n: int, member: int, members: int) -> None:
    """Copy this ant's share of the colony's order, which is a new best one."""
    best = best_of(order, n)
    share = (n + members - 1) // members
    for job in lanes(least(member * share, n), least((member + 1) * share, n)):
        record = words(order, job * Record.END)
        following = record[Record.NEXT]
        mode = record[Record.MODE]
        best[2 * job] = following
        best[2 * job + 1] = mode


@routine
def _first_window(jobs: int, bits: int, member: int, members: int) -> int:
    """Return the first job of the window in which an ant's steps begin.

    The ants of a colony spread evenly over the jobs, from a random one on, so that few of their steps conflict.
    """
    window = below(bits, jobs) + member * ((jobs + members - 1) // members)
    return window - window // jobs * jobs


@routine
def _kind_of_steps(block: View, iteration: int) -> int:
    """Return the number that chooses the kind of all steps of an iteration, or ANY_KIND.

    The code for one kind fits into a GPU's instruction cache, and that for all three does not. The number follows from
    the iteration alone, so that problems which share a launch agree on it.
    """
    if block[AnnealingField.KIND_BY_ITERATION] == 0:
        return word(ANY_KIND)
    return (word(iteration & 255) * KIND_STRIDE) & 255


@routine
def _take_steps(ant: AnnealingAnt, key: int, window: int, temperature: int, kind: int, above_best: int) -> None:
    """Take the steps of a turn. `above_best` is how much more the order costs than the colony's best one."""
    state = ant.state
    steps = word(0)
    state[AntState.USED] = Record.END
    state[AntState.WORK] = 0
    open_index(ant)
    while _has_time_and_space(ant):
        _begin_step(ant)
        threshold = step(ant, window, draw(key, steps), temperature, kind)
        steps += 1
        window += WINDOW_STRIDE
        if window >= ant.n - 1:
            window = word(0)
        delta = step_delta(ant)
        is_accepted = (state[AntState.FAILED] == 0) & (delta <= threshold)
        # A new best order is saved only between turns, so the ant stops before it would lose one.
        loses_best = (ant.block[AnnealingField.SAVING] == Saving.EACH_STEP) & (delta > 0) & (above_best < 0)
        if is_accepted and not loses_best and (delta != 0 or has_changed(ant)):
            above_best = _clamped(above_best + delta)
            _keep_step(ant, threshold)
        else:
            _undo_step(ant)
            if is_accepted & loses_best:
                break
    if lane() == 0:
        ant.journal[JournalHeader.STEPS] = steps


@routine
def _clamped(cost: int) -> int:
    """Return the word that is nearest to a long. It takes a GPU one register less."""
    return word(least(most(cost, -LARGEST_WORD), LARGEST_WORD))


@routine
def _has_time_and_space(ant: AnnealingAnt) -> bool:
    """Return whether the ant may begin another step."""
    has_time = ant.state[AntState.WORK] < ant.block[AnnealingField.TURN_WORK]
    return has_time & has_space(ant, STEP_ENTRIES) & (ant.state[AntState.USED] < MOST_KEPT_ENTRIES * Record.END)


@routine
def _begin_step(ant: AnnealingAnt) -> None:
    """Leave space for a step's header in the journal, and reset the step's variables."""
    state = ant.state
    state[AntState.USED] += Record.END
    state[AntState.STEP_START] = state[AntState.USED]
    longs(state, AntState.DELTA)[0] = 0
    state[AntState.QUEUED] = 0
    state[AntState.FAILED] = 0
    state[AntState.PINNED] = NOWHERE
    add_work(ant, AntWork.STEP)


@routine
def _keep_step(ant: AnnealingAnt, threshold: int) -> None:
    header = words(ant.journal, ant.state[AntState.STEP_START] - Record.END)
    if lane() == 0:
        header[StepHeader.STOP] = ant.state[AntState.USED]
        header[Record.JOB] = 0  # `close_index` takes the header for an entry, and reads a job here.
        longs(header, StepHeader.DELTA)[0] = step_delta(ant)
        header[StepHeader.THRESHOLD] = threshold


@routine
def _undo_step(ant: AnnealingAnt) -> None:
    drop_entries(ant, ant.state[AntState.STEP_START])
    ant.state[AntState.USED] = ant.state[AntState.STEP_START] - Record.END


@routine
def _end_turn(ant: AnnealingAnt, number: int, iteration_in_round: int) -> None:
    """Finish the journal for the merge, and claim the changed jobs if the colony has other ants."""
    colony, member = colony_and_member(ant.block, number)
    if lane() == 0:
        ant.journal[JournalHeader.USED] = ant.state[AntState.USED]
    sync()
    if colony_size(ant.block, colony) > 1:
        claim_jobs(ant, iteration_in_round, member)
    close_index(ant)
