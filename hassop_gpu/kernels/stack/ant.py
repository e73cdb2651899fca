"""A round of one ant in a stack, and the summary of all problems."""

from ..._jit.integers import least, routine, word_range
from ..._jit.views import View, lanes_max, longs
from ..._jit.warp import lane, lanes, sync
from ..annealing.ant import run_ant
from ..annealing.layout import AnnealingCounter, AnnealingVariant, counters_of
from ..annealing.merge import merge
from ..annealing.upkeep import measure_sublist, relabel_sublist, sublist_count, write_summary
from ..layout import Command, Field, Share, Summary, is_first, whole_task
from .layout import StackCommand, StackField, active_until, problem_in, summary_of


@routine
def play_iterations(
    stack: View, command: View, number: int, scratch: View, journal: View, start: int, stop: int
) -> None:
    """Play a range of a round's iterations for the ant with this number. They are counted from the round's first."""
    problem = number // stack[StackField.ANTS_EACH]
    block = problem_in(stack, problem)
    colony = number - problem * stack[StackField.ANTS_EACH]
    if block[Field.N] == 0:
        return
    if start == 0:
        _space_labels(block, colony)
    counters = counters_of(block, colony)
    last = least(command[Command.FIRST_ITERATION] + stop, command[Command.LAST_ITERATION])
    while counters[AnnealingCounter.ITERATION] < last and _may_go_on(counters, command):
        run_ant(block, command, scratch, journal, colony, AnnealingVariant.STACKED)
        merge(block, journal, colony)
        sync()
    if (last == command[Command.LAST_ITERATION]) & _may_go_on(counters, command) & (lane() == 0):
        lanes_max(active_until(stack), 0, last)


@routine
def _space_labels(block: View, colony: int) -> None:
    for sublist in lanes(0, sublist_count(block)):
        measure_sublist(block, colony, sublist)
    sync()
    for sublist in lanes(0, sublist_count(block)):
        relabel_sublist(block, colony, sublist)
    sync()


@routine
def _may_go_on(counters: View, command: View) -> bool:
    """Return whether the counted limits allow an ant another iteration."""
    has_just_improved = counters[AnnealingCounter.COST] < counters[AnnealingCounter.BEST_COST]
    is_patient = (
        counters[AnnealingCounter.ITERATION] - counters[AnnealingCounter.BEST_ITERATION]
        < command[StackCommand.PATIENCE]
    )
    return (counters[AnnealingCounter.STEPS] < command[StackCommand.STEPS]) & (has_just_improved | is_patient)


@routine
def write_summaries(stack: View, command: View, summaries: View, share: Share) -> None:
    """Write the stack's summary, and this warp's share of the problems' summaries if orders are wanted.

    The stack's summary holds only an iteration, which stops advancing once every ant has met its counted limits.
    """
    if is_first(share):
        longs(summaries, 0)[Summary.ITERATION] = active_until(stack)[0]
    count = stack[StackField.COUNT] if command[Command.WANTS_ORDER] else 0
    for problem in word_range(share.number, count, share.warps):
        block = problem_in(stack, problem)
        if block[Field.N] != 0:
            write_summary(block, True, summary_of(stack, summaries, problem), whole_task())
