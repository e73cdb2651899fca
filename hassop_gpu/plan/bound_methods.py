"""Chooses the methods that improve the lower bound while the search goes on."""

from dataclasses import dataclass

from ..options import Options
from .facts import Facts, Machine
from .thresholds import THRESHOLDS

MEMORY_SHARE = 0.25  # A search of prefixes takes at most this share of the free memory.
PASS_BYTES = 1 << 28  # It also takes at most this much, which serves for about ten seconds.
WANTED_PASS_BYTES = 1 << 32  # It may take this much if the user waits for a gap.
LEAST_PASS_BYTES = 1 << 20


@dataclass(frozen=True)
class BoundMethods:
    """The methods of a run.

    Attributes:
        between_families: Whether to bound the changeovers, if the problem turns out to have families.
        by_held_karp: Whether to run Held and Karp's ascent.
        by_lp: Whether to solve the LP relaxation.
        has_passes: Whether a search of prefixes follows that, which may also find an order.
        pass_bytes: The memory for that search.
        is_wanted: Whether the user waits for a gap.
        from_seconds: The time at which the methods begin. In a counted run, it is in nominal seconds.
    """

    between_families: bool = False
    by_held_karp: bool = False
    by_lp: bool = False
    has_passes: bool = False
    pass_bytes: int = 0
    is_wanted: bool = False
    from_seconds: float = 0.0

    @property
    def has_methods(self) -> bool:
        return self.between_families or self.by_held_karp or self.by_lp


def plan_bound_methods(facts: Facts, options: Options, machine: Machine, has_assignment: bool) -> BoundMethods:
    """Return the methods. A run that is meant to show one search alone has some only if the user waits for a gap."""
    is_wanted = options.gap is not None
    is_usual_run = options.preset == "default" and options.beam
    if facts.is_free:
        return BoundMethods()
    if is_wanted:
        most_bytes = WANTED_PASS_BYTES
        from_seconds = 0.0
    elif not is_usual_run or options.beam_width:
        return BoundMethods()
    elif (
        facts.has_times and facts.has_prices
    ):  # The arcs, which are all that the methods know, are then little of the cost.
        return BoundMethods()
    else:
        most_bytes = PASS_BYTES
        from_seconds = THRESHOLDS.counted_bounds_from_seconds if options.repeatable else THRESHOLDS.bounds_from_seconds
    has_time_for_trees = is_wanted or facts.jobs <= THRESHOLDS.held_karp_jobs_per_second * options.seconds
    # With modes, the LP relaxation gives each arc the best ones, and so stays far too low.
    does_lp_pay = facts.modes == facts.jobs and facts.jobs**2 <= THRESHOLDS.lp_cells_per_second * options.seconds
    suits_lp = facts.jobs <= THRESHOLDS.assignment_first and (is_wanted or does_lp_pay)
    free_bytes = MEMORY_SHARE * machine.free_memory / machine.runs
    return BoundMethods(
        between_families=facts.changeovers > 2 or facts.is_matrix,
        by_held_karp=facts.is_symmetric and has_time_for_trees and facts.jobs >= THRESHOLDS.fewest_points,
        by_lp=has_assignment and suits_lp and not facts.has_set_rules,
        has_passes=is_usual_run and not facts.has_times and facts.jobs <= THRESHOLDS.prefix_search_up_to,
        pass_bytes=int(max(min(most_bytes, free_bytes), LEAST_PASS_BYTES)),
        is_wanted=is_wanted,
        from_seconds=from_seconds,
    )
