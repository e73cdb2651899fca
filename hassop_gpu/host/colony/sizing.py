"""How many ants a run gets, and the memory that it needs."""

from ... import machine
from ...errors import InputError, SolveError
from ...kernels.guided.memory import NEIGHBOURS, Record, colony_words
from ...kernels.paper import memory as paper
from ...model.costs import MAX_MATRIX
from ...model.instance import Instance
from ...options import Options
from ..backends.devices import Device
from ..backends.nests import aligned, fits_shared
from ..prepare.places import needs_matrix
from . import parameters
from .setup import PROVER_BESIDE

PAPER_ANTS = 10
REPEATABLE_ANTS = 4
FEWEST_GPU_ANTS = 32
STEPS_PER_SECOND = 100_000  # of one thread, roughly
STEPS_PER_JOB = 500  # that each colony should get
HOST_BYTES_PER_WAY = 1500


def cpu_ants(options: Options, instance: Instance, threads: int) -> int:
    """One for each thread; more, as colonies of one ant each, if there is time for them."""
    if options.ants or options.preset == "paper":
        return options.ants or PAPER_ANTS
    if options.repeatable:
        return max(threads, REPEATABLE_ANTS)
    affordable = int(STEPS_PER_SECOND * (options.time_limit or 0) * threads / (STEPS_PER_JOB * instance.n))
    return max(threads, parameters.colonies(instance.n + 2, 1 << min(max(affordable.bit_length() - 1, 0), 4)))


def gpu_ants(options: Options, instance: Instance, resident: int, alone: bool) -> int:
    """Enough to fill the device, but no more than the colonies can use; fewer if other instances share it."""
    if options.ants or options.preset == "paper":
        return options.ants or PAPER_ANTS
    return max(FEWEST_GPU_ANTS, min(resident, (4 if alone else 1) << instance.n.bit_length()))


def device_bytes(instance: Instance, preset: str, ants: int) -> int:
    n, slots, links = instance.n + 2, len(instance.costs) + 2, 2 * min(len(instance.rules), 64 * instance.n)
    if preset == "paper":
        scratch = aligned(paper.scratch_words(n))
        words = 3 * n * n + ants * (aligned(paper.state_words(n)) + (0 if fits_shared(scratch) else scratch))
    else:
        words = slots * (slots if needs_matrix(instance) else 9) + 5 * n * NEIGHBOURS
        words += parameters.colonies(n, ants) * colony_words(n) + ants * (Record.END + 1) * parameters.journal_entries(
            n, ants
        )
    return 4 * (words + links + 6 * n + 1024)


def fitting_ants(options: Options, instance: Instance, device: Device, alone: bool = True) -> int:
    """`gpu_ants`, or fewer if they do not fit and the user has not set their number."""
    ants = gpu_ants(options, instance, device.resident_ants, alone)
    while (needed := device_bytes(instance, options.preset, ants)) > device.free_bytes:
        if options.ants or ants <= FEWEST_GPU_ANTS:
            raise SolveError(
                f"{instance.n:,} jobs with {ants:,} ants need {needed / 2**20:,.1f} MiB of GPU memory, "
                f"but GPU {device.number} has {device.free_bytes / 2**20:,.1f} MiB free"
            )
        ants = max(ants // 2, FEWEST_GPU_ANTS)
    return ants


def host_bytes(instance: Instance, preset: str, ants: int) -> int:
    size = len(instance.costs)
    matrices = 16 * size**2 if preset == "paper" or size <= PROVER_BESIDE else 0
    held = instance.costs.values.nbytes if needs_matrix(instance) and not matrices else 0
    return matrices + held + HOST_BYTES_PER_WAY * size + device_bytes(instance, preset, ants)


def check_host_memory(instance: Instance, preset: str, ants: int) -> None:
    if preset == "paper" and instance.n > MAX_MATRIX:
        raise InputError(
            f"the paper's preset needs a matrix, so it takes at most {MAX_MATRIX:,} jobs, not {instance.n:,}"
        )
    if (needed := host_bytes(instance, preset, ants)) > machine.memory():
        raise SolveError(
            f"{instance.n:,} jobs with {ants:,} ants need {needed / 2**20:,.0f} MiB of memory, "
            f"but this machine or container has {machine.memory() / 2**20:,.0f} MiB"
        )
