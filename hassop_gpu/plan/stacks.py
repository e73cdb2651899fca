"""The plan of a stack, which says how its problems are searched, and how many of them together."""

from dataclasses import dataclass, replace

from ..backends.devices import Device
from ..errors import SolveError
from ..options import Options
from ..searches.search import NEVER
from ..searches.stack import StackKind
from .ants import STEPS_PER_SECOND, traits_of
from .facts import Facts
from .thresholds import THRESHOLDS

CPU_PIECE_BYTES = 2 << 20  # A thread's piece has blocks of this size, so that Python is a small part of its set-up.
GPU_PIECE_BYTES = 256 << 20  # A GPU's piece takes this much on the host, which holds two at a time.
WAVES = 2  # A GPU's piece has this many times the ants that are resident at once.
MOST_SPARE_ANTS = 32  # A problem gets at most this many ants where a GPU has spare capacity.
STATES_PER_STEP = 20  # The beam gets this many states for each step of an ant.
LEAST_WIDTH = 10
MOST_COUNTED_WIDTH = 128  # Under a counted limit, a wider pass on the host would hold up a GPU.
MOST_TIMED_WIDTH = 2048


@dataclass(frozen=True)
class StackPlan:
    """The methods of a stack.

    Attributes:
        piece_size: The number of problems that are searched together.
        beam_width: The width of the one pass that gives the first order where rules are dense, or 0 for none.
    """

    search: StackKind
    piece_size: int
    beam_width: int


def plan_stack(
    count: int, facts: Facts, nodes: int, options: Options, seconds: float, gpus: list[Device]
) -> StackPlan | None:
    """Plan a stack that has `seconds` in all. Return None if its problems should be solved one by one."""
    jobs = facts.jobs
    seconds_each = min(seconds * options.thread_count() / count, options.seconds)
    if jobs > THRESHOLDS.stacked_up_to:
        return None
    if facts.suits_beam and not options.repeatable and seconds_each >= jobs * THRESHOLDS.unstacked_seconds_per_job:
        return None
    search = StackKind(nodes, options.ants or 1, traits_of(Facts(jobs, jobs), 1))
    width = _beam_width(search, jobs, options, seconds_each)
    if not gpus:
        return StackPlan(search, max(CPU_PIECE_BYTES // (4 * search.problem.shared_words * search.ants), 1), width)
    if not (options.ants or options.repeatable):
        spare = min(gpu.resident_ants for gpu in gpus) // min(
            -(-count // len(gpus)), _gpu_piece_size(search, jobs, gpus)
        )
        search = replace(search, ants=max(min(spare, MOST_SPARE_ANTS), 1))
    return StackPlan(search, _gpu_piece_size(search, jobs, gpus), width)


def _beam_width(search: StackKind, jobs: int, options: Options, seconds_each: float) -> int:
    """Return the width at which a pass takes about a tenth of a problem's time."""
    if options.repeatable:
        iterations = NEVER if options.iterations is None else options.iterations
        steps = min(options.max_solutions or NEVER, iterations * search.steps_per_turn)
        width = min(STATES_PER_STEP * steps // jobs, MOST_COUNTED_WIDTH)
    else:
        width = min(int(STATES_PER_STEP * seconds_each * STEPS_PER_SECOND / jobs), MOST_TIMED_WIDTH)
    return width if width >= LEAST_WIDTH else 0


def _gpu_piece_size(search: StackKind, jobs: int, gpus: list[Device]) -> int:
    """Return the number of problems in a GPU's piece. Raise SolveError if not even one fits."""
    smallest = min(gpus, key=lambda gpu: gpu.free_bytes)
    needed = 4 * (search.problem.words + 2 * search.summary_words)
    if (fitting := smallest.free_bytes * 9 // 10 // needed) == 0:
        raise SolveError(
            f"{jobs:,} jobs with {search.ants:,} ants need {needed / 2**20:,.1f} MiB of GPU memory, "
            f"but GPU {smallest.number} has {smallest.free_bytes / 2**20:,.1f} MiB free"
        )
    size = min(fitting, GPU_PIECE_BYTES // (9 * jobs**2 + 4 * search.problem.shared_words + 16 * search.nodes))
    wave = max(smallest.resident_ants // search.ants, 1)
    if size < wave:
        return max(size, 1)
    return min(size // wave, WAVES) * wave
