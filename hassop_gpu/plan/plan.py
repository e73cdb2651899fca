"""`make_plan`: a pure function from the facts, the options and the machine to all that will run."""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto

from ..errors import InputError, SolveError
from ..kernels.sizes import Dimensions
from ..model.costs import MAX_MATRIX, Matrix, travel_of
from ..model.instance import Instance
from ..options import MAX_ANTS, Options
from ..searches.beam.kind import BeamPlan
from ..searches.kind import Kind
from ..searches.time_windows.kind import Timed
from ..searches.time_windows.parameters import for_repair
from .ants import FEWEST_GPU_ANTS, default_search, lateness_search, paper_search, timed_search
from .beam import plan_beam
from .bound_methods import BoundMethods, plan_bound_methods
from .facts import Facts, Machine
from .thresholds import THRESHOLDS

EXCHANGED_WORDS = 16  # for each job: the buffers of the orders that cross the bus
HOST_BYTES_PER_MODE = 1500


class When(Enum):
    NEVER = auto()
    FIRST = auto()  # before the ants begin
    BESIDE = auto()


@dataclass(frozen=True)
class Construction:
    """How the first order is made."""

    has_points: bool = False  # whether the set-up and the ants work from coordinates, with no matrix
    times_from_points: bool = False
    by_costs: bool = True  # or else only by the deadlines
    sweeps: bool = False
    follows_families: bool = False
    seeks_families: bool = False  # in a plain matrix
    family_work: int = 0
    deadline_states: int = 0  # at most, in a pass of the beam that holds times
    deadlines_by_family: bool = False  # whether its states only hold how far each family has got
    inserts_exactly: bool = False  # the jobs that a given order lacks, however long that takes


@dataclass(frozen=True)
class Bounds:
    closes_rules: bool
    assignment: When
    gives_duals: bool = False  # to the ants
    has_beam: bool = False
    beam_leads: bool = False  # the ants are only set up once it has nothing more to do
    has_branching: bool = False
    has_exact: bool = False
    most_cells: float = math.inf  # of the band of costs. With more, there is no assignment after all.
    lacking: str = ""  # why there is no beam


@dataclass(frozen=True)
class Plan:
    facts: Facts
    machine: Machine
    construction: Construction
    search: Kind
    bounds: Bounds
    beam: BeamPlan | None = None
    bound_methods: BoundMethods = BoundMethods()
    expands_sets: bool = False  # into pairs; otherwise each rule between sets is pinned to one of its jobs
    is_crowd: bool = False
    grades_forbidden: bool = False
    levels_costs: bool = False  # while the ants cannot get rid of forbidden arcs
    reorders_runs: bool = False
    untimed: "Plan | None" = None  # for the problem without its times and loads, in case that few of them bind
    untimed_share: float = 0.0  # of the run
    least_late: Kind | None = None  # in case that no order on time is found

    def repairing(self) -> "Plan":
        """For the rest of a run that has found a cheap order by other means."""
        search = (
            replace(self.search, parameters=for_repair(self.search.parameters), seeks_ties=False)
            if isinstance(self.search, Timed)
            else self.search
        )
        return replace(self, search=search)

    def making_least_late(self) -> "Plan":
        assert self.least_late is not None
        return replace(self, search=self.least_late, bounds=Bounds(False, When.NEVER), bound_methods=BoundMethods())

    @property
    def ants_expected_gain(self) -> float:
        """The fraction of the reduced cost that the ants are expected to save, whatever they have gained so far.

        Annealing gains most at its end, so its early gains say little. Where the problem does not suit the beam, the
        ants usually overtake it as they cool.
        """
        return 0.005 if self.facts.suits_beam else 0.2

    @property
    def backend(self) -> str:
        return "cuda" if self.machine.gpu else "cpu"

    @property
    def device_bytes(self) -> int:
        """An upper bound on the GPU memory that the run takes."""
        facts = self.facts
        changeovers = max(facts.changeovers, 2 * facts.has_groups) * self.construction.has_points
        size = Dimensions(facts.jobs + 2, facts.modes + 2, 2 * min(facts.rules, 64 * facts.jobs), changeovers)
        words = sum(kind.device_words(size) for kind in (self.search, self.least_late) if kind)
        return 4 * (words + EXCHANGED_WORDS * size.n) + (self.untimed.device_bytes if self.untimed else 0)

    @property
    def host_bytes(self) -> int:
        matrices = self.facts.matrix_bytes * (self.construction.by_costs and not self.construction.has_points)
        if self.facts.modes > THRESHOLDS.assignment_up_to and self.bounds.has_beam:
            matrices += 16 * _band_cells(self.facts)
        elif self.bounds.assignment is not When.NEVER or self.facts.modes <= THRESHOLDS.assignment_first:
            matrices = 16 * self.facts.modes**2
        return matrices + HOST_BYTES_PER_MODE * self.facts.modes + self.device_bytes


def host_cells(instance: Instance) -> int:
    """Roughly the host's memory for a problem that has no plan yet, in cells of 24 bytes."""
    modes = len(instance.costs)
    has_matrix = modes <= THRESHOLDS.assignment_up_to or isinstance(travel_of(instance.costs), Matrix)
    return modes * (modes * has_matrix + HOST_BYTES_PER_MODE // 24)


def wants_gpu(facts: Facts, options: Options) -> bool:
    """Whether to look for one, for a single run."""
    return options.backend == "cuda" or (options.backend == "auto" and facts.jobs >= THRESHOLDS.gpu_from)


def make_plan(facts: Facts, options: Options, machine: Machine) -> Plan:
    """Raises InputError if the preset cannot solve such a problem, and SolveError if memory is too small for it."""
    plan_for = _paper_plan if options.preset == "paper" else _timed_plan if facts.has_times else _default_plan
    plan = plan_for(facts, options, machine, MAX_ANTS)
    while machine.gpu and plan.device_bytes > machine.gpu.free_bytes:
        if options.ants or plan.search.ants <= FEWEST_GPU_ANTS:
            free = f"GPU {machine.gpu.number} has {machine.gpu.free_bytes / 2**20:,.1f} MiB free"
            raise _too_large(plan, f"{plan.device_bytes / 2**20:,.1f} MiB of GPU memory, but {free}")
        plan = plan_for(facts, options, machine, max(plan.search.ants // 2, FEWEST_GPU_ANTS))
    if plan.host_bytes > machine.memory:
        fitted = f"this machine or container has {machine.memory / 2**20:,.0f} MiB"
        raise _too_large(plan, f"{plan.host_bytes / 2**20:,.0f} MiB of memory, but {fitted}")
    plan = _with_bound_methods(plan, options)
    if plan.untimed and plan.untimed.bounds.has_beam:
        beam = plan_beam(plan.untimed.facts, options, machine, plan.host_bytes, plan.device_bytes)
        plan = replace(plan, untimed=replace(plan.untimed, beam=beam))
    if plan.bounds.has_beam:
        return replace(plan, beam=plan_beam(facts, options, machine, plan.host_bytes, plan.device_bytes))
    if options.beam_width:
        raise InputError(f"a beam width is given, but this run has no beam, since {plan.bounds.lacking}")
    return plan


def _with_bound_methods(plan: Plan, options: Options) -> Plan:
    bound_methods = plan_bound_methods(plan.facts, options, plan.machine, plan.bounds.assignment is not When.NEVER)
    if plan.untimed:
        plan = replace(plan, untimed=_with_bound_methods(plan.untimed, options))
    return replace(plan, bound_methods=bound_methods)


def _too_large(plan: Plan, need: str) -> SolveError:
    return SolveError(f"{plan.facts.jobs:,} jobs with {plan.search.ants:,} ants need {need}")


def _paper_plan(facts: Facts, options: Options, machine: Machine, most_ants: int) -> Plan:
    if facts.has_modes:
        raise InputError("the paper's preset cannot choose among a job's ways; use the default preset")
    if facts.has_times:
        raise InputError("the paper's preset knows no time windows or loads; use the default preset")
    if facts.jobs > MAX_MATRIX:
        raise InputError(
            f"the paper's preset needs a matrix, so it takes at most {MAX_MATRIX:,} jobs, not {facts.jobs:,}"
        )
    search = paper_search(options, machine, most_ants)
    construction = Construction(family_work=_family_work(options), inserts_exactly=True)
    bounds = Bounds(closes_rules=True, assignment=When.FIRST, lacking="the paper's algorithm has none")
    return Plan(
        facts, machine, construction, search, bounds, expands_sets=True, is_crowd=search.ants >= THRESHOLDS.crowd
    )


def _default_plan(facts: Facts, options: Options, machine: Machine, most_ants: int) -> Plan:
    grades_forbidden = facts.has_forbidden and facts.modes <= THRESHOLDS.graded_up_to
    is_few = facts.modes <= THRESHOLDS.matrix_up_to or facts.jobs < THRESHOLDS.fewest_listed
    has_points = not (facts.is_matrix or grades_forbidden or is_few)
    construction = Construction(
        has_points=has_points,
        sweeps=has_points and facts.rules >= THRESHOLDS.swept_rules * facts.jobs and not facts.has_set_rules,
        follows_families=True,
        seeks_families=facts.jobs >= THRESHOLDS.families_from and options.seconds >= THRESHOLDS.families_seconds,
        family_work=_family_work(options),
    )
    search = default_search(facts, options, machine, most_ants, has_points)
    return Plan(
        facts, machine, construction, search, _bounds(facts, options, machine, has_points),
        is_crowd=search.ants >= THRESHOLDS.crowd,
        grades_forbidden=grades_forbidden and facts.modes == facts.jobs,
        levels_costs=grades_forbidden,
        reorders_runs=True,
    )  # fmt: skip


def _timed_plan(facts: Facts, options: Options, machine: Machine, most_ants: int) -> Plan:
    untimed = _default_plan(replace(facts, has_times=False), options, machine, most_ants)
    has_points = not (facts.is_matrix or facts.times_are_matrix) and facts.jobs > THRESHOLDS.timed_matrix_up_to
    lateness = lateness_search(facts, options, machine, most_ants, has_points)
    is_by_family = not (facts.has_travel or facts.is_free or facts.times_are_matrix)
    needs_runs = (
        is_by_family and facts.has_deadlines and facts.jobs >= THRESHOLDS.patches_from
    )  # which annealing cannot move
    is_annealed = not (facts.has_prices or needs_runs)
    search = timed_search(facts, options, machine, most_ants, has_points) if is_annealed else lateness
    by_costs = facts.has_travel or is_annealed
    has_exact = options.beam and not facts.has_set_rules and facts.jobs <= THRESHOLDS.exact_times_up_to
    has_time = (
        facts.jobs <= THRESHOLDS.assignment_first and facts.jobs**2 <= THRESHOLDS.cells_per_second * options.seconds
    )
    has_assignment = has_time and (by_costs or has_exact)
    bounds = Bounds(
        closes_rules=not has_points and is_annealed or has_assignment,
        assignment=When.FIRST if has_assignment else When.NEVER,
        gives_duals=has_assignment and is_annealed and not facts.has_groups,
        has_exact=has_exact and has_assignment,
        lacking="it knows no times or loads",
    )
    construction = replace(
        untimed.construction, has_points=has_points and by_costs, times_from_points=has_points, by_costs=by_costs,
        deadline_states=_deadline_states(facts, options), deadlines_by_family=is_by_family,
    )  # fmt: skip
    return Plan(
        facts, machine, construction, search, bounds,
        is_crowd=search.ants >= THRESHOLDS.crowd,
        grades_forbidden=untimed.grades_forbidden and not has_points,
        untimed=untimed if facts.jobs >= THRESHOLDS.untimed_from and not facts.is_free else None,
        untimed_share=_untimed_share(facts, options, has_points),
        least_late=replace(lateness, is_least_late=True) if facts.has_deadlines and not facts.has_prices else None,
    )  # fmt: skip


def _untimed_share(facts: Facts, options: Options, has_points: bool) -> float:
    """It leaves time to set up a large matrix for the repair."""
    set_up = 0 if has_points else facts.jobs**2 / THRESHOLDS.timed_cells_per_second / max(options.seconds, 1e-9)
    return min(max(THRESHOLDS.repair_begins - set_up, THRESHOLDS.least_untimed_share), THRESHOLDS.untimed_share)


def _family_work(options: Options) -> int:
    return int(min(THRESHOLDS.most_family_work, THRESHOLDS.family_work_per_second * options.seconds))


def _deadline_states(facts: Facts, options: Options) -> int:
    if not facts.has_deadlines or facts.has_groups or facts.jobs < THRESHOLDS.patches_from:
        return 0
    states = THRESHOLDS.deadline_states_per_second * options.seconds
    if options.iterations is not None:
        states = min(states, THRESHOLDS.deadline_states_per_iteration * options.iterations)
    return int(min(states, THRESHOLDS.most_deadline_states))


def _bounds(facts: Facts, options: Options, machine: Machine, has_points: bool) -> Bounds:
    is_dense = facts.rules > THRESHOLDS.dense_rules * facts.jobs or facts.is_dense
    closes_rules = is_dense and facts.jobs <= MAX_MATRIX
    most_cells = _most_cells(options, machine)
    if lacking := _why_no_assignment(facts, options, has_points, is_dense) or _why_no_band(facts, options, most_cells):
        return Bounds(closes_rules, When.NEVER, lacking=lacking)
    is_quick = facts.jobs <= THRESHOLDS.assignment_first
    gives_duals = not (has_points or facts.has_groups or facts.modes > THRESHOLDS.assignment_up_to)
    may_prove = options.beam and not facts.has_set_rules
    lacking = _why_no_beam(facts, options)
    is_small = facts.jobs <= THRESHOLDS.exact_modes_up_to and facts.modes <= THRESHOLDS.exact_rows_up_to
    is_slow_for_ants = not has_points and facts.modes**2 > THRESHOLDS.ants_cells_per_second * options.seconds
    beam_leads = not (lacking or is_quick) and is_slow_for_ants and facts.suits_beam and facts.jobs == facts.modes
    gives_duals &= not beam_leads
    return Bounds(
        closes_rules=True,
        assignment=When.FIRST if gives_duals and is_quick else When.BESIDE,
        gives_duals=gives_duals,
        has_beam=not lacking,
        beam_leads=beam_leads,
        has_branching=may_prove,
        has_exact=not lacking and facts.modes > facts.jobs and is_small,
        most_cells=most_cells,
        lacking=lacking,
    )


def _why_no_assignment(facts: Facts, options: Options, has_points: bool, is_dense: bool) -> str:
    if has_points and facts.has_set_rules:
        return "there are rules between large sets"
    if options.beam_width:
        return ""
    if has_points and not options.beam:
        return "it is turned off"
    if has_points and not is_dense and facts.modes > THRESHOLDS.assignment_first:
        return "the rules are sparse"
    if facts.modes <= THRESHOLDS.assignment_first and facts.modes**2 > THRESHOLDS.cells_per_second * options.seconds:
        return "the time is too short"
    return ""


def _why_no_band(facts: Facts, options: Options, most_cells: float) -> str:
    """A large problem has an assignment only for the beam's sake, and only over the arcs that its rules allow."""
    if facts.modes <= THRESHOLDS.assignment_up_to:
        return ""
    if facts.jobs > MAX_MATRIX:
        return f"it takes at most {MAX_MATRIX:,} jobs"
    if facts.modes > facts.jobs or facts.has_groups:
        return f"it takes at most {THRESHOLDS.assignment_up_to:,} jobs with ways, or with families that stay together"
    if not options.beam_width and not facts.suits_beam:
        return "the rules are sparse"
    if _band_cells(facts) > most_cells:
        return "the time or the memory is too short for its set-up"
    return _why_no_beam(facts, options)


def _band_cells(facts: Facts) -> int:
    """About so many, if no job is far freer than the others."""
    return int(facts.jobs * min(facts.jobs, 5 * facts.room + 1))


def _most_cells(options: Options, machine: Machine) -> float:
    in_time = math.inf if options.beam_width else THRESHOLDS.band_cells_per_second * options.seconds
    return max(min(in_time, machine.memory / machine.runs / 48), (THRESHOLDS.assignment_up_to + 2) ** 2)


def _why_no_beam(facts: Facts, options: Options) -> str:
    if not options.beam:
        return "it is turned off"
    if facts.has_set_rules:
        return "there are rules between large sets"
    least_seconds = max(
        THRESHOLDS.beam_seconds, 0 if facts.is_matrix else facts.jobs**2 / THRESHOLDS.priced_cells_per_second
    )
    is_short = options.seconds < least_seconds and not options.beam_width
    if is_short and facts.jobs > THRESHOLDS.beam_always_up_to and not facts.is_dense:
        return "the time is short, and the rules are sparse"
    return ""
