"""Which search the ants make, and how many they are."""

from dataclasses import replace

from ..options import Options
from ..searches.annealing import parameters as guided
from ..searches.annealing.kind import Guided
from ..searches.kind import Kind
from ..searches.lateness import parameters as lateness
from ..searches.lateness.kind import Lateness
from ..searches.paper.kind import Paper
from ..searches.time_windows import parameters as timed
from ..searches.time_windows.kind import Timed
from .facts import Facts, Machine
from .thresholds import THRESHOLDS

PAPER_ANTS, PAPER_CROWD = 10, 1024
REPEATABLE_ANTS = 4
FEWEST_GPU_ANTS = 32
STEPS_PER_SECOND = 100_000  # of one thread, roughly
STEPS_PER_JOB = 500  # that each colony should get
MOST_SPARE_ANTS = 16


def paper_search(options: Options, machine: Machine, most_ants: int) -> Kind:
    """The colony fills a GPU only if the user has left its size open, and needs no particular orders from it."""
    paper = Paper(ants=options.ants or PAPER_ANTS, **options.paper_parameters())
    is_open = options.ants is None and options.phi is None and not options.repeatable
    if not is_open or machine.gpu is None or machine.shares_gpu:
        return paper
    ants = min(machine.gpu.resident_ants, PAPER_CROWD, most_ants)
    return replace(paper, ants=ants, phi=1 - (1 - paper.phi) ** (PAPER_ANTS / ants))  # all wear an arc as ten would


def default_search(facts: Facts, options: Options, machine: Machine, most_ants: int, has_points: bool) -> Kind:
    ants = options.ants or min(_ants(facts, options, machine), most_ants)
    has_auction = facts.jobs > THRESHOLDS.assignment_up_to and facts.modes == facts.jobs and not facts.has_groups
    return Guided(ants, traits_of(facts, ants), has_points, _seeks_ties(facts), has_auction, options.is_open_ended)


def timed_search(facts: Facts, options: Options, machine: Machine, most_ants: int, has_points: bool) -> Timed:
    ants = options.ants or min(_ants(facts, options, machine), most_ants)
    hot = timed.DEFAULTS.hot_with_rules if facts.rules > THRESHOLDS.tied_rules * facts.jobs else timed.DEFAULTS.hot
    seeks_ties = _seeks_ties(facts) and not (options.is_open_ended or has_points)
    return Timed(
        ants,
        replace(timed.DEFAULTS, hot=hot),
        seeks_ties,
        facts.jobs >= THRESHOLDS.patches_from,
        facts.leg_cells * has_points,
    )


def lateness_search(facts: Facts, options: Options, machine: Machine, most_ants: int, has_points: bool) -> Lateness:
    ants = _ants(facts, options, machine)
    if not (machine.gpu or options.repeatable):
        ants = max(ants, lateness.DEFAULTS.ants_for(facts.jobs, options.seconds * machine.threads))
    ants = options.ants or min(ants, most_ants)
    is_by_job = not has_points and (facts.has_travel or facts.times_are_matrix)
    cells = (facts.jobs + 2) ** 2 if is_by_job else 2 * facts.leg_cells
    has_legs = facts.times_are_matrix or not facts.is_free
    return Lateness(ants, ants >= THRESHOLDS.crowd, has_legs, has_points, cells, THRESHOLDS.run_length)


def _seeks_ties(facts: Facts) -> bool:
    has_plain_costs = not (facts.has_groups or facts.changeovers or facts.has_forbidden)
    return has_plain_costs and THRESHOLDS.trials_from <= facts.jobs <= THRESHOLDS.trials_up_to


def traits_of(facts: Facts, ants: int) -> guided.Traits:
    return guided.Traits(
        is_crowd=ants >= THRESHOLDS.crowd,
        is_small=facts.jobs <= THRESHOLDS.small,
        is_large=facts.jobs >= THRESHOLDS.large,
        is_loose=facts.jobs >= THRESHOLDS.loose and facts.rules <= THRESHOLDS.loose_rules * facts.jobs,
    )


def _ants(facts: Facts, options: Options, machine: Machine) -> int:
    """The number of ants.

    On a GPU, as many as the colonies can use. On a CPU, one for each thread, and more if there is time for them.
    """
    if machine.gpu:
        usable = (1 if machine.shares_gpu else 4) << facts.jobs.bit_length()
        return max(FEWEST_GPU_ANTS, min(machine.gpu.resident_ants, usable))
    if options.repeatable:
        return max(machine.threads, REPEATABLE_ANTS)
    if facts.has_times:
        return machine.threads
    affordable = int(STEPS_PER_SECOND * (options.time_limit or 0) * machine.threads / (STEPS_PER_JOB * facts.jobs))
    power_of_two = min(1 << max(affordable.bit_length() - 1, 0), MOST_SPARE_ANTS)
    return max(machine.threads, guided.DEFAULTS.colonies(facts.jobs + 2, power_of_two))
