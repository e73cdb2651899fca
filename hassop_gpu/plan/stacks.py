"""The plan for a stack: how its problems are searched, and how many of them together."""

from dataclasses import dataclass, replace

from ..backends.devices import Device
from ..errors import SolveError
from ..options import Options
from ..searches.search import NEVER
from ..searches.stack import Lone
from .ants import STEPS_PER_SECOND, traits_of
from .facts import Facts
from .thresholds import THRESHOLDS

CPU_PIECE_BYTES = 2 << 20  # of its blocks: enough that Python takes a small part of their set-up
PIECE_BYTES = 256 << 20  # of a GPU's piece, on the host, which holds two at a time
WAVES = 2  # in a GPU's piece: times the ants that are resident at once
MOST_SPARE_ANTS = 32  # for each problem, where a GPU has room for more than one
STATES_PER_STEP = 20  # of the beam, for each step of an ant
LEAST_WIDTH, COUNTED_WIDTH, TIMED_WIDTH = 10, 128, 2048


@dataclass(frozen=True)
class StackPlan:
    search: Lone
    piece_size: int  # in problems
    beam_width: int  # of the one pass that gives the first order where rules are dense; 0 for none


def plan_stack(
    count: int, facts: Facts, nodes: int, options: Options, seconds: float, gpus: list[Device]
) -> StackPlan | None:
    """Plan a stack for so many `seconds` in all. None if the problems are to be solved one by one, as in a batch."""
    jobs, seconds_each = facts.jobs, min(seconds * options.thread_count() / count, options.seconds)
    has_time_for_prices = (
        not options.repeatable and seconds_each >= THRESHOLDS.priced_seconds + jobs * THRESHOLDS.priced_job_seconds
    )
    if jobs > (THRESHOLDS.dense_stacked_up_to if facts.is_dense else THRESHOLDS.stacked_up_to) or (
        facts.suits_beam and has_time_for_prices
    ):
        return None
    search = Lone(nodes, options.ants or 1, traits_of(Facts(jobs, jobs), 1))
    width = _beam_width(search, jobs, options, seconds_each)
    if not gpus:
        return StackPlan(search, max(CPU_PIECE_BYTES // (4 * search.problem.shared_words * search.ants), 1), width)
    if not (options.ants or options.repeatable):
        spare = min(gpu.resident_ants for gpu in gpus) // min(-(-count // len(gpus)), _gpu_size(search, jobs, gpus))
        search = replace(search, ants=max(min(spare, MOST_SPARE_ANTS), 1))
    return StackPlan(search, _gpu_size(search, jobs, gpus), width)


def _beam_width(search: Lone, jobs: int, options: Options, seconds_each: float) -> int:
    """The width that takes about a tenth of a problem's time. Under a counted limit, it must not hold up a GPU."""
    if options.repeatable:
        iterations = NEVER if options.iterations is None else options.iterations
        steps = min(options.max_solutions or NEVER, iterations * search.steps_per_turn)
        width = min(STATES_PER_STEP * steps // jobs, COUNTED_WIDTH)
    else:
        width = min(int(STATES_PER_STEP * seconds_each * STEPS_PER_SECOND / jobs), TIMED_WIDTH)
    return width if width >= LEAST_WIDTH else 0


def _gpu_size(search: Lone, jobs: int, gpus: list[Device]) -> int:
    """Raises SolveError if not even one problem fits."""
    smallest = min(gpus, key=lambda gpu: gpu.free_bytes)
    needed = 4 * (search.problem.words + 2 * search.summary_words)
    if (fitting := smallest.free_bytes * 9 // 10 // needed) == 0:
        raise SolveError(
            f"{jobs:,} jobs with {search.ants:,} ants need {needed / 2**20:,.1f} MiB of GPU memory, "
            f"but GPU {smallest.number} has {smallest.free_bytes / 2**20:,.1f} MiB free"
        )
    size = min(fitting, PIECE_BYTES // (9 * jobs**2 + 4 * search.problem.shared_words + 16 * search.nodes))
    wave = max(smallest.resident_ants // search.ants, 1)
    return max(min(size // wave, WAVES) * wave if size >= wave else size, 1)
