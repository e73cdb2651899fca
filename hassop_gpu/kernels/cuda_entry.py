"""The CUDA kernels. A launch serves a batch: `blockIdx.y` is the instance, and each warp of its blocks is an ant.

`post` is the address of a table with a row of `Slot`s for each instance.
"""

from collections.abc import Callable

from numba import cuda, int32

from . import cuda_warp  # noqa: F401
from .guided.ant import run_ant
from .guided.memory import JournalHeader, Tally, tally_of
from .guided.merge import merge
from .guided.pheromone import deposit
from .integers import least, long, routine, word
from .layout import Field, Mail, Program, Slot
from .paper import colony as paper_colony
from .paper.layout import ants_are_due, update_is_due
from .views import View, longs, view_at, view_of, words
from .warp import lane

SIGNATURE = "void(int64, int32)"


@routine
def _memory(post: int) -> tuple[View, View, View, int]:
    """This warp's block, mailbox and row of the table, and its number."""
    slot = longs(view_at(post), 2 * Slot.END * word(cuda.blockIdx.y))
    number = word(cuda.blockIdx.x) * word(cuda.blockDim.y) + word(cuda.threadIdx.y)
    return view_at(slot[Slot.BLOCK]), view_at(slot[Slot.MAILBOX]), slot, number


@routine
def _shared(block: View) -> View:
    return words(view_of(cuda.shared.array(0, int32)), word(cuda.threadIdx.y) * block[Field.SCRATCH_WORDS])


@routine
def _journal(block: View, slot: View, number: int) -> View:
    return view_at(slot[Slot.BACKUPS] + long(number) * (4 * block[Field.BACKUP_WORDS]))


@routine
def _ants(post: int, program: int) -> None:
    block, mailbox, slot, number = _memory(post)
    if number < block[Field.ANTS]:
        colony, journal = (
            number - number // block[Field.COLONIES] * block[Field.COLONIES],
            _journal(block, slot, number),
        )
        if tally_of(block, mailbox, colony)[Tally.ITERATION] < longs(mailbox, 0)[Mail.LAST_ITERATION]:
            run_ant(block, mailbox, _shared(block), journal, number, program)
        elif lane() == 0:
            journal[JournalHeader.USED] = 0


def ants_for(program: Program) -> Callable[[int, int], None]:
    def default_ants(post: int, budget: int) -> None:
        _ants(long(post), program)

    default_ants.__name__ = default_ants.__qualname__ = (
        f"default_ants_{program.name.lower()}"  # compiled code goes by its name
    )
    return default_ants


def default_merge(post: int, budget: int) -> None:
    block, mailbox, slot, number = _memory(long(post))
    if number < block[Field.ANTS]:
        merge(block, mailbox, _journal(block, slot, number), number)


def default_deposit(post: int, budget: int) -> None:
    """Only as a round begins. Each warp takes a share of the jobs."""
    block, mailbox, _, number = _memory(long(post))
    jobs, begins = block[Field.N] - 1, longs(mailbox, 0)[Mail.FIRST_ITERATION]
    if block[Field.COLONIES] > 1 and tally_of(block, mailbox, 0)[Tally.ITERATION] == begins:
        size = (jobs + block[Field.ANTS] - 1) // block[Field.ANTS]
        deposit(block, mailbox, least(number * size, jobs), least((number + 1) * size, jobs))


def paper_ants(post: int, budget: int) -> None:
    block, mailbox, _, number = _memory(long(post))
    if number < block[Field.ANTS] and ants_are_due(mailbox):
        paper_colony.run_ant(block, mailbox, _shared(block), number, budget)


def paper_ants_global(post: int, budget: int) -> None:
    """For ants whose scratch does not fit in shared memory."""
    block, mailbox, slot, number = _memory(long(post))
    if number < block[Field.ANTS] and ants_are_due(mailbox):
        scratch = view_at(slot[Slot.SCRATCHES] + long(number) * (4 * block[Field.SCRATCH_WORDS]))
        paper_colony.run_ant(block, mailbox, scratch, number, budget)


def paper_update(post: int, budget: int) -> None:
    block, mailbox, _, _ = _memory(long(post))
    if update_is_due(mailbox):
        paper_colony.update(block, mailbox)
