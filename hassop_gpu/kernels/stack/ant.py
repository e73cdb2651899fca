"""An ant that is a colony of its own. Nobody shares its order, so it plays a whole round in one go."""

from ..._jit.integers import routine, word_range
from ..._jit.views import View, lanes_max, longs
from ..._jit.warp import lane, lanes, sync
from ..annealing.ant import cooling_in, run_ant
from ..annealing.layout import Variant
from ..annealing.memory import Tally, tally_of
from ..annealing.merge import merge
from ..annealing.upkeep import measure_segment, relabel_segment, segment_count, summarise
from ..layout import Command, Field, Share, Summary, alone, is_first
from .layout import LoneCommand, LoneField, problem_in, summary_of


@routine
def play_round(stack: View, command: View, number: int, scratch: View, journal: View) -> None:
    problem = number // stack[LoneField.ANTS_EACH]
    block = problem_in(stack, problem)
    colony = number - problem * stack[LoneField.ANTS_EACH]
    if block[Field.N] == 0:
        return
    space_labels(block, colony)
    tally = tally_of(block, colony)
    while tally[Tally.ITERATION] < command[Command.LAST_ITERATION] and may_go_on(tally, command):
        run_ant(block, cooling_in(command), scratch, journal, colony, Variant.MATRIX)
        merge(block, journal, colony)
        sync()
    if may_go_on(tally, command) & (lane() == 0):
        lanes_max(longs(stack, stack[LoneField.ACTIVE_UNTIL]), 0, command[Command.LAST_ITERATION])


@routine
def space_labels(block: View, colony: int) -> None:
    for segment in lanes(0, segment_count(block)):
        measure_segment(block, colony, segment)
    sync()
    for segment in lanes(0, segment_count(block)):
        relabel_segment(block, colony, segment)
    sync()


@routine
def may_go_on(tally: View, command: View) -> bool:
    has_just_improved = tally[Tally.COST] < tally[Tally.BEST_COST]
    is_patient = tally[Tally.ITERATION] - tally[Tally.BEST_ITERATION] < command[LoneCommand.PATIENCE]
    return (tally[Tally.STEPS] < command[LoneCommand.STEPS]) & (has_just_improved | is_patient)


@routine
def summarise_all(stack: View, command: View, summaries: View, share: Share) -> None:
    """The summary's iteration falls short of the round's end once every ant has met its counted limits."""
    if is_first(share):
        longs(summaries, 0)[Summary.ITERATION] = longs(stack, stack[LoneField.ACTIVE_UNTIL])[0]
    for problem in word_range(share.number, stack[LoneField.COUNT] if command[Command.WANTS_ORDER] else 0, share.warps):
        if problem_in(stack, problem)[Field.N] != 0:
            summarise(problem_in(stack, problem), True, summary_of(stack, summaries, problem), alone())
