"""The CUDA kernels. A launch serves a batch: `blockIdx.y` is the instance, and each warp of its blocks is an ant.

`table` is the address of a `Command` for each instance. What the second argument means depends on the kernel.
"""

from collections.abc import Callable
from enum import IntEnum

from numba import cuda, int32

from . import cuda_warp  # noqa: F401
from .guided.ant import Schedule, is_due, run_ant, schedule_in
from .guided.building import Plot, Windows, build
from .guided.lone import Quota, play_alone
from .guided.memory import JournalHeader, journal_of
from .guided.merge import merge
from .guided.upkeep import Phase, summarise, upkeep
from .integers import long, routine, word
from .layout import Command, Field, Program, Share, Summary, colony_and_member
from .paper import colony as paper
from .paper.layout import is_due as paper_is_due
from .paper.layout import state_of
from .routines import named_for
from .timed import ant as timed
from .timed import upkeep as between_rounds
from .views import View, lanes_max, longs, view_at, view_of, words
from .warp import lane

Kernel = Callable[..., None]


class PaperPhase(IntEnum):
    CHOOSE_BEST = 0
    UPDATE = 1
    SUMMARISE = 2


@routine
def _instance(table: int) -> tuple[View, View]:
    """This warp's block and command."""
    command = longs(view_at(table), 2 * Command.END * word(cuda.blockIdx.y))
    return view_at(command[Command.BLOCK]), command


@routine
def _warp() -> Share:
    size = word(cuda.blockDim.y)
    return Share(word(cuda.blockIdx.x) * size + word(cuda.threadIdx.y), word(cuda.gridDim.x) * size)


@routine
def _shared(block: View) -> View:
    return words(view_of(cuda.shared.array(0, int32)), word(cuda.threadIdx.y) * block[Field.SCRATCH_WORDS])


def default_ants(program: Program) -> Kernel:
    def ants(table: int, unused: int) -> None:
        (block, command), number = _instance(long(table)), _warp().number
        if number < block[Field.ANTS]:
            if is_due(block, command, colony_and_member(block, number)[0]):
                run_ant(block, schedule_in(command), _shared(block), journal_of(block, number), number, program)
            elif lane() == 0:
                journal_of(block, number)[JournalHeader.USED] = 0

    return named_for(ants, program)


def default_merge(table: int, unused: int) -> None:
    block, number = _instance(long(table))[0], _warp().number
    if number < block[Field.ANTS]:
        merge(block, journal_of(block, number), number)


def default_upkeep(table: int, phase: int) -> None:
    block, command = _instance(long(table))
    upkeep(phase, block, command, view_at(command[Command.NEWCOMER]), view_at(command[Command.SUMMARY]), _warp())


def default_building(table: int, phase: int) -> None:
    block, command = _instance(long(table))
    team = block[Field.ANTS] // block[Field.COLONIES]
    plot = Plot(word(command[Command.FRESH_ORDERS]), team, word(command[Command.BATCHES]))
    if phase < 2 * plot.batches:
        build(block, view_at(command[Command.NEWCOMER]), plot, word(phase), Windows(False, command), _warp())


def lone_ants(
    blocks: int, journals: int, active_until: int, block_words: int, ants: int, count: int,
    first: int, heat: int, cooling: int, last: int, steps: int, patience: int,
) -> None:  # fmt: skip
    """One round for a stack's `count` blocks, which lie one after another, as do the journals."""
    number = _warp().number
    problem = number // word(ants)
    block = view_at(long(blocks) + 4 * long(block_words) * problem)
    if problem < count and block[Field.N] != 0:
        journal = view_at(long(journals) + 4 * long(number) * block[Field.ANT_WORDS])
        schedule, quota = Schedule(long(first), long(heat), long(cooling)), Quota(long(steps), long(patience))
        goes_on = play_alone(block, number - problem * word(ants), schedule, long(last), quota, _shared(block), journal)
        if goes_on & (lane() == 0):
            lanes_max(longs(view_at(long(active_until)), 0), 0, long(last))


def lone_summaries(blocks: int, block_words: int, count: int, summaries: int) -> None:
    problem = _warp().number
    block = view_at(long(blocks) + 4 * long(block_words) * problem)
    if problem < count and block[Field.N] != 0:
        summary = view_at(long(summaries) + 8 * long(problem) * (Summary.END + block[Field.N]))
        summarise(block, True, summary, Share(word(0), word(1)))


def timed_ants(table: int, unused: int) -> None:
    """They share nothing, so they play a whole round."""
    (block, command), number = _instance(long(table)), _warp().number
    while number < block[Field.ANTS] and timed.is_due(block, command, number):
        timed.run_ant(block, command, number)


def timed_upkeep(table: int, phase: int) -> None:
    (block, command), share = _instance(long(table)), _warp()
    if phase == Phase.REPLACE:
        between_rounds.begin_round(block, command, view_at(command[Command.NEWCOMER]), share)
    elif share.number == 0:
        between_rounds.summarise(block, command, view_at(command[Command.SUMMARY]))


def paper_ants(program: Program) -> Kernel:
    in_place = program == Program.PAPER_IN_PLACE

    def ants(table: int, budget: int) -> None:
        (block, command), number = _instance(long(table)), _warp().number
        if number < block[Field.ANTS] and paper_is_due(block, command):
            scratch = state_of(block, number) if in_place else _shared(block)
            paper.run_ant(block, scratch, number, budget, in_place)

    return named_for(ants, program)


def paper_update(table: int, phase: int) -> None:
    (block, command), share = _instance(long(table)), _warp()
    if phase == PaperPhase.UPDATE:
        paper.update(block, share)
    elif share.number == 0 and phase == PaperPhase.CHOOSE_BEST:
        paper.choose_best(block, command)
    elif share.number == 0:
        paper.summarise(block, command, view_at(command[Command.SUMMARY]))
