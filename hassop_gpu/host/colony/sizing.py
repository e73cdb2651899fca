"""How many ants a run gets, and the memory that it needs."""

from ... import machine
from ...errors import SolveError
from ...kernels.guided import memory as guided
from ...kernels.paper import memory as paper
from ...model.problem import Problem
from ...options import Options
from ..backends.blocks import aligned
from ..backends.devices import Device
from .guided import steps_per_iteration

ANTS_PER_BLOCK = 4
SHARED_BYTES = 48 << 10
PAPER_ANTS = 10
REPEATABLE_ANTS = 4
FEWEST_GPU_ANTS = 32


def fits_shared(scratch_words: int) -> bool:
    return 4 * scratch_words * ANTS_PER_BLOCK <= SHARED_BYTES


def cpu_ants(options: Options, threads: int) -> int:
    """Each further ant loses some work in the merge, so a CPU gets few."""
    if options.ants or options.preset == "paper":
        return options.ants or PAPER_ANTS
    return max(threads, REPEATABLE_ANTS) if options.repeatable else threads


def gpu_ants(options: Options, problem: Problem, device: Device) -> int:
    """Enough to fill the device, but not so many that they all crowd the same few places of the order."""
    if options.ants or options.preset == "paper":
        return options.ants or PAPER_ANTS
    return max(FEWEST_GPU_ANTS, min(device.resident_ants, 1 << len(problem).bit_length()))


def device_bytes(problem: Problem, preset: str, ants: int) -> int:
    n = len(problem) + 2
    if preset == "paper":
        shared, state, scratch, backup = 3 * n * n, paper.state_words(n), paper.scratch_words(n), 0
    else:
        shared = 2 * n * n + 5 * n * guided.NEIGHBOURS
        state, scratch, backup = (
            steps_per_iteration(ants) * guided.Note.END,
            guided.scratch_words(n),
            guided.backup_words(n),
        )
    each = aligned(state) + aligned(backup) + (0 if fits_shared(aligned(scratch)) else aligned(scratch))
    links = min(sum(row.bit_count() for row in problem._rules.rows), 64 * n)
    return 4 * (shared + links + 4 * n + ants * each + 1024)


def fitting_ants(options: Options, problem: Problem, device: Device) -> int:
    """`gpu_ants`, or fewer if they do not fit and the user has not set their number."""
    ants = gpu_ants(options, problem, device)
    while (needed := device_bytes(problem, options.preset, ants)) > device.free_bytes:
        if options.ants or ants <= FEWEST_GPU_ANTS:
            raise SolveError(
                f"{len(problem):,} jobs with {ants:,} ants need {needed / 2**20:,.1f} MiB of GPU memory, "
                f"but GPU {device.number} has {device.free_bytes / 2**20:,.1f} MiB free"
            )
        ants = max(ants // 2, FEWEST_GPU_ANTS)
    return ants


def check_host_memory(problem: Problem, preset: str, ants: int) -> None:
    needed = 16 * len(problem) ** 2 + device_bytes(problem, preset, ants if preset == "paper" else 1)
    if needed > (present := machine.memory()):
        raise SolveError(
            f"{len(problem):,} jobs with {ants:,} ants need {needed / 2**30:,.1f} GiB of memory, "
            f"but this machine has {present / 2**30:,.1f} GiB"
        )
