"""How many ants a run gets, and the memory that it needs."""

from ... import machine
from ...errors import InputError, SolveError
from ...model.costs import MAX_MATRIX
from ...model.instance import Instance
from ...options import Options
from ..backends.blocks import Dimensions, paper_layout
from ..backends.devices import Device
from ..construct import ties
from ..prepare.changes import Changes
from ..prepare.points import needs_matrix
from ..searches.guided import parameters
from ..searches.guided.search import layout_of
from ..searches.paper.search import PAPER_ANTS, may_fill_device
from ..searches.timed import search as timed

PROVER_BESIDE = 4000
REPEATABLE_ANTS = 4
FEWEST_GPU_ANTS = 32
PAPER_CROWD = 1024
STEPS_PER_SECOND = 100_000  # of one thread, roughly
STEPS_PER_JOB = 500  # that each colony should get
EXCHANGED_WORDS = 16  # for each job: the buffers of the orders that cross the bus
PLOT_WORDS = 32  # and for each colony, those in which ants build orders: two, each with room to grow
HOST_BYTES_PER_WAY = 1500


def cpu_ants(options: Options, instance: Instance, threads: int) -> int:
    """One for each thread; more, as colonies of one ant each, if there is time for them."""
    if options.ants or options.preset == "paper":
        return options.ants or PAPER_ANTS
    if options.repeatable:
        return max(threads, REPEATABLE_ANTS)
    if instance.schedule is not None:
        return threads
    affordable = int(STEPS_PER_SECOND * (options.time_limit or 0) * threads / (STEPS_PER_JOB * instance.n))
    return max(threads, parameters.colonies(instance.n + 2, 1 << min(max(affordable.bit_length() - 1, 0), 4)))


def gpu_ants(options: Options, instance: Instance, resident: int, alone: bool) -> int:
    """Enough to fill the device, but no more than the colonies can use; fewer if other instances share it."""
    if options.preset == "paper" and alone and may_fill_device(options):
        return min(resident, PAPER_CROWD)
    if options.ants or options.preset == "paper":
        return options.ants or PAPER_ANTS
    return max(FEWEST_GPU_ANTS, min(resident, (4 if alone else 1) << instance.n.bit_length()))


def device_bytes(instance: Instance, preset: str, ants: int) -> int:
    """At most."""
    if preset == "paper" and instance.n > MAX_MATRIX:
        raise InputError(
            f"the paper's preset needs a matrix, so it takes at most {MAX_MATRIX:,} jobs, not {instance.n:,}"
        )
    rules = min(len(instance.rules), 64 * instance.n) + sum(len(a) + len(b) for a, b in instance.rules.sets)
    changes = None if needs_matrix(instance) else Changes.of(instance)
    size = Dimensions(instance.n + 2, len(instance.costs) + 2, 2 * rules, ants, changes.table.size if changes else 0)
    if instance.schedule is not None:
        layout = timed.layout_of(size)
    else:
        layout = paper_layout(size) if preset == "paper" else layout_of(size, not needs_matrix(instance), True)
    may_build = preset != "paper" and instance.schedule is None and ties.FEWEST_JOBS <= size.n <= ties.MOST_JOBS
    return 4 * (layout.words + (EXCHANGED_WORDS + may_build * PLOT_WORDS * layout.colonies) * size.n)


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
    if (needed := host_bytes(instance, preset, ants)) > machine.memory():
        raise SolveError(
            f"{instance.n:,} jobs with {ants:,} ants need {needed / 2**20:,.0f} MiB of memory, "
            f"but this machine or container has {machine.memory() / 2**20:,.0f} MiB"
        )
