"""The CUDA kernels. A launch serves a batch: `blockIdx.y` is the instance, and each warp of its blocks is an ant.

`post` is the address of a table with a row of `Slot`s for each instance. Each kernel comes in two forms, for ants whose
scratch is in shared memory and in global memory, so that the compiler knows which it addresses.
"""

from collections.abc import Callable

from numba import cuda, int32

from . import cuda_warp  # noqa: F401
from .crew import CREW
from .guided import ant as guided_ant
from .guided import merge as guided_merge
from .integers import long, routine, word
from .layout import Field, Slot, ants_are_due, update_is_due
from .paper import colony as paper_colony
from .views import View, longs, view_at, view_of, words


@routine
def _memory(post: int, number: int, warp: int, shared: bool) -> tuple[View, View, View, View]:
    """The colony, its mailbox, and one ant's scratch and backup. `warp` is its number in the block."""
    slot = longs(view_at(long(post)), 2 * Slot.END * word(cuda.blockIdx.y))
    colony = view_at(slot[Slot.COLONY])
    size = colony[Field.SCRATCH_WORDS]
    backup = view_at(slot[Slot.BACKUPS] + long(number) * (4 * colony[Field.BACKUP_WORDS]))
    if shared:
        scratch = words(view_of(cuda.shared.array(0, int32)), warp * size)
    else:
        scratch = view_at(slot[Slot.SCRATCHES] + long(number) * (4 * size))
    return colony, view_at(slot[Slot.MAILBOX]), scratch, backup


@routine
def _ants(run_ant: Callable[..., int], post: int, budget: int, shared: bool) -> None:
    number = word(cuda.blockIdx.x) * word(cuda.blockDim.y) + word(cuda.threadIdx.y)
    colony, mailbox, scratch, backup = _memory(post, number, word(cuda.threadIdx.y), shared)
    if number < colony[Field.ANTS] and ants_are_due(mailbox):
        run_ant(colony, mailbox, scratch, backup, number, word(budget))


@routine
def _update(update: Callable[..., None], post: int, shared: bool) -> None:
    colony, mailbox, scratch, backup = _memory(post, word(0), word(0), shared)
    if update_is_due(mailbox):
        update(colony, mailbox, scratch, backup)


def default_ants(post: int, budget: int) -> None:
    _ants(guided_ant.run_ant, long(post), budget, True)


def default_update(post: int, budget: int) -> None:
    _update(guided_merge.update, long(post), True)


def default_ants_global(post: int, budget: int) -> None:
    _ants(guided_ant.run_ant, long(post), budget, False)


def default_update_global(post: int, budget: int) -> None:
    _update(guided_merge.update, long(post), False)


def paper_ants(post: int, budget: int) -> None:
    _ants(paper_colony.run_ant, long(post), budget, True)


def paper_ants_global(post: int, budget: int) -> None:
    _ants(paper_colony.run_ant, long(post), budget, False)


def paper_update(post: int, budget: int) -> None:
    _update(paper_colony.update, long(post), False)


# By preset, and by whether the scratch is shared.
KERNELS = {
    ("default", True): (default_ants, default_update),
    ("default", False): (default_ants_global, default_update_global),
    ("paper", True): (paper_ants, paper_update),
    ("paper", False): (paper_ants_global, paper_update),
}
UPDATE_WARPS = {"default": CREW, "paper": 1}
SIGNATURE = "void(int64, int32)"
