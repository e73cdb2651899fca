"""Which methods raise the lower bound while the search goes on."""

import math
from dataclasses import dataclass

from ..options import Options
from .facts import Facts, Machine
from .thresholds import THRESHOLDS

MEMORY_SHARE = 0.25  # of what is free


@dataclass(frozen=True)
class BoundMethods:
    between_families: bool = False  # if the problem turns out to have any
    by_held_karp: bool = False
    by_lp: bool = False
    has_passes: bool = False  # over prefixes, which may also find an order
    pass_bytes: int = 0
    is_wanted: bool = False  # whether the user waits for a gap
    from_seconds: float = 0.0  # of the run; counted, in a repeatable one

    @property
    def has_methods(self) -> bool:
        return self.between_families or self.by_held_karp or self.by_lp


def plan_bound_methods(facts: Facts, options: Options, machine: Machine, has_assignment: bool) -> BoundMethods:
    """Runs that are short, or that are meant to show one search alone, raise it only if the user waits for it."""
    is_wanted = options.gap is not None
    is_plain = options.preset == "default" and options.beam
    if not is_wanted and (not is_plain or options.beam_width or options.seconds < THRESHOLDS.raising_seconds):
        return BoundMethods()
    pays_for_lateness = facts.has_times and facts.has_prices  # the arcs are then little of the cost
    if facts.is_free or (pays_for_lateness and not is_wanted):
        return BoundMethods()
    in_time = math.sqrt(THRESHOLDS.programme_cells_per_second * options.seconds)
    most_jobs = THRESHOLDS.wanted_programme_up_to if is_wanted else min(THRESHOLDS.programme_up_to, in_time)
    by_lp = has_assignment and facts.jobs <= most_jobs and not facts.has_set_rules
    by_lp &= is_wanted or facts.modes == facts.jobs  # it gives each arc the best ways, and so stays far too low
    has_time = is_wanted or facts.jobs <= THRESHOLDS.tree_jobs_per_second * options.seconds
    most_bytes = THRESHOLDS.wanted_pass_bytes if is_wanted else THRESHOLDS.pass_bytes
    return BoundMethods(
        between_families=facts.changeovers > 2 or facts.is_matrix,
        by_held_karp=facts.is_symmetric and has_time and facts.jobs >= THRESHOLDS.trees_from,
        by_lp=by_lp,
        has_passes=is_plain and not facts.has_times and facts.jobs <= THRESHOLDS.passes_up_to,
        pass_bytes=int(
            max(min(most_bytes, MEMORY_SHARE * machine.free_memory / machine.runs), THRESHOLDS.least_pass_bytes)
        ),
        is_wanted=is_wanted,
        from_seconds=0.0
        if is_wanted
        else THRESHOLDS.counted_raising_from
        if options.repeatable
        else THRESHOLDS.raising_from,
    )
