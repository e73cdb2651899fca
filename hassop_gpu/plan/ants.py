"""Chooses the ants' kind of search, and their number."""

from dataclasses import replace

from ..options import Options
from ..searches.annealing import parameters as annealing
from ..searches.annealing.kind import AnnealingKind
from ..searches.kind import SearchKind
from ..searches.lateness import parameters as lateness
from ..searches.lateness.kind import LatenessKind
from ..searches.paper.kind import PaperKind
from ..searches.time_windows import parameters as time_windows
from ..searches.time_windows.kind import WindowsKind
from .facts import Facts, Machine
from .thresholds import THRESHOLDS

PAPER_ANTS = 10
FOLLOWING_ANTS_PER_THREAD = 4  # An iteration waits for its slowest ant, so ants that follow an order need spare ones.
MOST_FOLLOWED_JOBS = 20_000_000  # Their orders have at most this many jobs in all, which take under 450 MB.
REPEATABLE_ANTS = 4  # A counted run on a CPU has at least this many.
FEWEST_GPU_ANTS = 32
STEPS_PER_SECOND = 100_000  # One thread makes roughly this many steps of the default search.
STEPS_PER_JOB = 500  # There are spare colonies only if each gets this many steps.
MOST_SPARE_ANTS = 16
MUCH_SLACK = 1200  # With erratic costs and this much slack, under 1% of the steps are kept.


def paper_search(facts: Facts, options: Options, machine: Machine, most_ants: int, has_points: bool) -> SearchKind:
    """Return HAS-SOP. It fills the machine only in a timed run for which the user has left its size open."""
    parameters = options.colony_parameters()
    ants = options.ants or PAPER_ANTS
    if options.ants is None and options.phi is None and not options.repeatable:
        if machine.gpu and not machine.shares_gpu:
            ants = min(machine.gpu.resident_ants, most_ants)
        elif parameters.follow:
            ants = machine.threads * (FOLLOWING_ANTS_PER_THREAD if facts.jobs <= THRESHOLDS.many_followers_up_to else 1)
        if parameters.candidate_lists:
            ants = min(ants, MOST_FOLLOWED_JOBS // facts.jobs)
    if options.ants is None and ants != PAPER_ANTS:  # All ants together then wear an arc's pheromone as ten would.
        parameters = replace(parameters, phi=1 - (1 - parameters.phi) ** (PAPER_ANTS / ants))
    has_auction = parameters.reduced_costs and _has_auction(facts)
    return PaperKind(ants, parameters, ants >= THRESHOLDS.many_ants, options.is_open_ended, has_points, has_auction)


def _has_auction(facts: Facts) -> bool:
    return facts.jobs > THRESHOLDS.assignment_up_to and facts.modes == facts.jobs and not facts.has_groups


def default_search(facts: Facts, options: Options, machine: Machine, most_ants: int, has_points: bool) -> SearchKind:
    ants = options.ants or min(_ants(facts, options, machine), most_ants)
    return AnnealingKind(
        ants, traits_of(facts, ants), has_points, _may_have_trials(facts), _has_auction(facts), options.is_open_ended
    )


def time_windows_search(
    facts: Facts, options: Options, machine: Machine, most_ants: int, has_points: bool
) -> WindowsKind:
    ants = options.ants or min(_ants(facts, options, machine), most_ants)
    parameters = time_windows.DEFAULTS
    if options.is_open_ended:  # A long repair would look like a stall, since it finds no feasible order until it ends.
        parameters = replace(parameters, repair_length=parameters.cycle_length)
    seeks_components = _may_have_trials(facts) and not (options.is_open_ended or has_points)
    return WindowsKind(ants, parameters, seeks_components, facts.leg_cells if has_points else 0)


def lateness_search(facts: Facts, options: Options, machine: Machine, most_ants: int, has_points: bool) -> LatenessKind:
    ants = _ants(facts, options, machine)
    if not (machine.gpu or options.repeatable):
        ants = max(ants, lateness.DEFAULTS.ants_for(facts.jobs, options.seconds * machine.threads))
    ants = options.ants or min(ants, most_ants)
    is_by_job = not has_points and (facts.has_travel or facts.times_are_matrix)
    cells = (facts.jobs + 2) ** 2 if is_by_job else 2 * facts.leg_cells
    has_legs = facts.times_are_matrix or not facts.is_free
    return LatenessKind(ants, ants >= THRESHOLDS.many_ants, has_legs, has_points, cells)


def _may_have_trials(facts: Facts) -> bool:
    has_plain_costs = not (facts.has_groups or facts.changeovers or facts.has_forbidden)
    return has_plain_costs and not facts.is_small and facts.jobs <= THRESHOLDS.trials_up_to


def traits_of(facts: Facts, ants: int) -> annealing.Traits:
    return annealing.Traits(
        has_many_ants=ants >= THRESHOLDS.many_ants,
        is_large=facts.jobs >= THRESHOLDS.large_from,
        has_few_rules=facts.has_few_rules,
        is_erratic=facts.is_erratic,
        keeps_few_steps=facts.is_erratic and facts.slack >= MUCH_SLACK,
    )


def _ants(facts: Facts, options: Options, machine: Machine) -> int:
    """Return the number of ants.

    A GPU gets as many as the colonies can use. A CPU gets one for each thread, and more if there is time for them.
    """
    if machine.gpu:
        usable = (1 if machine.shares_gpu else 4) << facts.jobs.bit_length()
        return max(FEWEST_GPU_ANTS, min(machine.gpu.resident_ants, usable))
    if options.repeatable:
        return max(machine.threads, REPEATABLE_ANTS)
    if facts.has_times:
        return machine.threads
    steps = STEPS_PER_SECOND * (options.time_limit or 0) * machine.threads
    affordable = int(min(steps / (STEPS_PER_JOB * facts.jobs), MOST_SPARE_ANTS))
    power_of_two = 1 << max(affordable.bit_length() - 1, 0)
    return max(machine.threads, annealing.DEFAULTS.colonies(facts.jobs + 2, power_of_two))
