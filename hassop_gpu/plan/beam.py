"""Where the beam's passes run, and how much memory they may take."""

from dataclasses import replace

from ..errors import SolveError
from ..options import Options
from ..searches.beam.kind import BeamPlan, Brief
from ..searches.beam.memory import Room, shortest_row
from ..searches.beam.parameters import DEFAULTS
from .facts import Facts, Machine
from .thresholds import THRESHOLDS

MEMORY_SHARE = 0.5  # of what is free. On a GPU, the last pass's may not have been given back yet.
USERS_MEMORY_SHARE = 0.9
SHARES_PER_THREAD = 8  # of a phase, so that a slow thread holds the others up for little
SHARED_WARPS = 256  # for each run of a batch
GPU_WORTH = 50  # threads, until it has been measured
STATE_WORK = 10  # beside 1 for each of the places that the rules leave a job
TICK_SECONDS = 200e-6  # what Python takes to launch a layer


def is_brief(facts: Facts, options: Options) -> bool:
    """Whether the run is so short that ever wider passes would spend it all in Python."""
    return (
        options.seconds < THRESHOLDS.beam_seconds
        and not options.beam_width
        and facts.jobs > THRESHOLDS.beam_always_up_to
    )


def plan_beam(facts: Facts, options: Options, machine: Machine, host_bytes: int, device_bytes: int) -> BeamPlan:
    """The bytes are what the rest of the run takes. Raises SolveError if the user's width cannot fit."""
    share, gpu = (USERS_MEMORY_SHARE if options.beam_width else MEMORY_SHARE), machine.gpu
    on_host = share * max(machine.free_memory / machine.runs - host_bytes, THRESHOLDS.least_beam_bytes)
    common = BeamPlan(options.beam_width, wide_from=THRESHOLDS.wide_from, host_bytes=on_host, wide_bytes=on_host)
    if facts.room > THRESHOLDS.sparse_room * facts.jobs and not facts.suits_beam:
        common = replace(common, most_share=THRESHOLDS.sparse_share)
    if is_brief(facts, options):
        work = THRESHOLDS.brief_work_per_second * options.seconds
        width = max(int(work / (facts.jobs * (facts.room + STATE_WORK))), 1)
        common = replace(common, brief=Brief(width, work))
    elif facts.suits_beam and facts.jobs >= THRESHOLDS.tails_from and not options.beam_width:
        most_seconds = DEFAULTS.tail_seconds * len(DEFAULTS.tail_lengths)
        common = replace(common, tails_share=min(DEFAULTS.tails_share, most_seconds / options.seconds))
    if gpu is None:
        shares = SHARES_PER_THREAD * machine.threads if machine.threads > 1 else 1
        plan = replace(common, warps=shares, worth=machine.threads)
    else:
        runs = 1 if options.beam_width else machine.runs  # a batch then takes in as many as fit
        plan = replace(
            common,
            warps=SHARED_WARPS if machine.runs > 8 else gpu.resident_ants,
            wide_bytes=share * (gpu.free_bytes / runs - device_bytes),
            place=f"GPU {gpu.number}",
        )
        if not options.repeatable:
            free_width = max(THRESHOLDS.gpu_free_width // machine.runs, THRESHOLDS.gpu_wide_from)
            plan = replace(
                plan, wide_from=THRESHOLDS.gpu_wide_from, free_width=free_width, least_tick_seconds=TICK_SECONDS
            )
            plan = replace(plan, worth=GPU_WORTH / machine.runs)
    if plan.width and (refusal := plan.refusal(Room(facts.jobs + 2, plan.width, shortest_row(facts.room)))):
        raise SolveError(refusal)
    return plan
