"""Plans where the beam's passes may run, and how much memory they may take."""

from dataclasses import replace

from ..errors import SolveError
from ..options import Options
from ..searches.beam.kind import BeamPlan
from ..searches.beam.memory import PassCapacity, most_filter_bytes, shortest_row
from ..searches.beam.parameters import DEFAULTS
from .facts import Facts, Machine

MEMORY_SHARE = 0.5  # A pass takes at most this share of the free memory, as the last one's may not be free yet.
USERS_MEMORY_SHARE = 0.9  # A pass of the user's width may take this share.
LEAST_BYTES = 1 << 26  # The host is taken to have at least this much free.
SHARED_WARPS = 256  # Each run of a large batch gets this many of a GPU's warps.
COUNTED_BACKEND_WIDTH = 2048  # A counted run cannot go by speeds. Narrower passes gain little from a second thread.


def plan_beam(facts: Facts, options: Options, machine: Machine, host_bytes: int, device_bytes: int) -> BeamPlan:
    """Plan the beam, given the bytes that the rest of the run takes. Raise SolveError if a given width cannot fit."""
    share = USERS_MEMORY_SHARE if options.beam_width else MEMORY_SHARE
    filter_bytes = most_filter_bytes(facts.jobs + 2)
    on_host = share * max(machine.free_memory / machine.runs - host_bytes - filter_bytes, LEAST_BYTES)
    plan = BeamPlan(host_bytes=on_host, backend_bytes=on_host, width=options.beam_width)
    if gpu := machine.gpu:
        runs = 1 if options.beam_width else machine.runs  # With a given width, a batch admits as many runs as fit.
        plan = replace(
            plan,
            warps=SHARED_WARPS if machine.runs > 8 else gpu.resident_ants,
            backend_bytes=share * (gpu.free_bytes / runs - device_bytes - filter_bytes),
            place=f"GPU {gpu.number}",
        )
    elif machine.threads > 1:
        plan = replace(plan, warps=machine.threads)
    if options.repeatable:
        plan = replace(plan, backend_from=COUNTED_BACKEND_WIDTH)
    else:
        plan = replace(plan, measures_backend=plan.warps > 1)
        if facts.suits_beam and not facts.is_small and options.seconds > 0 and not options.beam_width:
            least, most = DEFAULTS.tails_share_limits
            by_slack = DEFAULTS.tails_share_by_slack * facts.slack / facts.jobs
            plan = replace(plan, tails_share=min(max(by_slack, least), most))
    if plan.width and (refusal := plan.refusal(PassCapacity(facts.jobs + 2, plan.width, shortest_row(facts.slack)))):
        raise SolveError(refusal)
    return plan
