"""The plan of a run, and `make_plan`, which is a pure function of the facts, the options and the machine."""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto

from ..errors import InputError, SolveError
from ..kernels.sizes import Dimensions
from ..model.costs import MAX_MATRIX, Matrix, travel_of
from ..model.instance import Instance
from ..options import MAX_ANTS, Options
from ..searches.beam.kind import BeamPlan
from ..searches.kind import SearchKind
from ..searches.time_windows.kind import WindowsKind
from ..searches.time_windows.parameters import for_repair
from .ants import FEWEST_GPU_ANTS, default_search, lateness_search, paper_search, time_windows_search
from .beam import plan_beam
from .bound_methods import BoundMethods, plan_bound_methods
from .facts import Facts, Machine
from .thresholds import THRESHOLDS

TRANSFER_WORDS_PER_JOB = 16  # The buffers for the orders that cross the bus take this many words for each job.
HOST_BYTES_PER_MODE = 1500
HOST_BYTES_PER_CELL = 24  # A problem with an assignment holds about this much for each cell of its matrix.
BAND_BYTES_PER_CELL = 16
MOST_LINKS_PER_JOB = 64  # Hardly any rules have more left after their transitive reduction.


class When(Enum):
    """When the assignment problem is solved."""

    NEVER = auto()
    FIRST = auto()  # The ants wait for it.
    BESIDE = auto()  # The ants begin without it.


@dataclass(frozen=True)
class Construction:
    """How the first order is built.

    Attributes:
        has_points: Whether the set-up and the ants work from coordinates, with no matrix.
        times_from_points: Whether travel times are computed from coordinates too.
        by_costs: Whether it follows the costs. Otherwise it only follows the deadlines.
        sweeps: Whether it sweeps the area in bands, instead of going to the nearest point.
        follows_families: Whether it goes family by family.
        seeks_families: Whether families are looked for in a plain matrix.
        family_work: The work that may go into the sequence of the families.
        deadline_states: The most states in a pass of the beam that seeks a first order on time.
        deadlines_by_family: Whether those states hold only how far each family has got.
        inserts_exactly: Whether jobs that an initial order lacks go to their best positions, however long that takes.
    """

    has_points: bool = False
    times_from_points: bool = False
    by_costs: bool = True
    sweeps: bool = False
    follows_families: bool = False
    seeks_families: bool = False
    family_work: int = 0
    deadline_states: int = 0
    deadlines_by_family: bool = False
    inserts_exactly: bool = False


@dataclass(frozen=True)
class SetupPlan:
    """What is built after the first order, and in which sequence.

    Attributes:
        closes_rules: Whether the transitive closure and reduction of the rules are computed.
        assignment: When the assignment problem is solved.
        gives_duals: Whether the ants work on the costs as reduced by the assignment's duals.
        has_beam: Whether the beam search runs.
        beam_leads: Whether the ants are set up only once the beam has nothing more to do.
        beam_has_head_start: Whether its first wide pass begins before the assignment is complete, or the ants are set
            up. The host does that work while the other threads or the GPU make the pass.
        has_branching: Whether a problem without rules gets a branch and bound on the assignment's cycles.
        has_exact: Whether dynamic programming solves the problem.
        most_cells: If the band of costs turns out to have more cells, there is no assignment after all.
        why_no_beam: The reason why there is no beam, as a clause.
    """

    closes_rules: bool
    assignment: When
    gives_duals: bool = False
    has_beam: bool = False
    beam_leads: bool = False
    beam_has_head_start: bool = False
    has_branching: bool = False
    has_exact: bool = False
    most_cells: float = math.inf
    why_no_beam: str = ""


@dataclass(frozen=True)
class Plan:
    """The methods of a run.

    Attributes:
        search: The ants' kind of search.
        expands_sets: Whether rules between sets become pairs. Otherwise each is pinned to one of its jobs.
        grades_forbidden: Whether a forbidden arc costs the ants more the longer its shortest detour is.
        levels_costs: Whether all allowed arcs count alike while the ants cannot get rid of forbidden ones.
        untimed: The plan for the problem without its times and loads, in case few of them bind.
        least_late: The search for the least late order, in case none is found on time.
    """

    facts: Facts
    machine: Machine
    construction: Construction
    search: SearchKind
    setup: SetupPlan
    beam: BeamPlan | None = None
    bound_methods: BoundMethods = BoundMethods()
    expands_sets: bool = False
    grades_forbidden: bool = False
    levels_costs: bool = False
    untimed: "Plan | None" = None
    least_late: SearchKind | None = None

    def repairing(self) -> "Plan":
        """Return the plan for the rest of a run that has found a cheap order by other means."""
        if not isinstance(self.search, WindowsKind):
            return self
        search = replace(self.search, parameters=for_repair(self.search.parameters), seeks_components=False)
        return replace(self, search=search)

    def making_least_late(self) -> "Plan":
        assert self.least_late is not None
        setup = SetupPlan(closes_rules=False, assignment=When.NEVER)
        return replace(self, search=self.least_late, setup=setup, bound_methods=BoundMethods())

    @property
    def backend(self) -> str:
        return "cuda" if self.machine.gpu else "cpu"

    @property
    def has_many_ants(self) -> bool:
        return self.search.ants >= THRESHOLDS.many_ants

    @property
    def ants_expected_gain(self) -> float:
        """The fraction of the reduced cost that the ants are expected to save, whatever they have gained so far.

        Annealing gains most at its end, and ants with a small share of the time show hardly any gain at first. Where
        the problem does not suit the beam, they usually overtake it all the same.
        """
        return 0.005 if self.facts.suits_beam else 0.2

    @property
    def device_bytes(self) -> int:
        """An upper bound on the GPU memory that the run takes, apart from the beam's."""
        facts = self.facts
        changeovers = 0
        if self.construction.has_points:
            changeovers = max(facts.changeovers, 2 if facts.has_groups else 0)
        links = 2 * min(facts.rules, MOST_LINKS_PER_JOB * facts.jobs)
        size = Dimensions(facts.jobs + 2, facts.modes + 2, links, changeovers)
        words = sum(kind.device_words(size) for kind in (self.search, self.least_late) if kind)
        untimed_bytes = self.untimed.device_bytes if self.untimed else 0
        return 4 * (words + TRANSFER_WORDS_PER_JOB * size.n) + untimed_bytes

    @property
    def host_bytes(self) -> int:
        """An estimate of the host's memory that the run takes, apart from the beam's."""
        facts = self.facts
        has_matrix = self.construction.by_costs and not self.construction.has_points
        matrices = facts.matrix_bytes if has_matrix else 0
        if facts.modes > THRESHOLDS.assignment_up_to and self.setup.has_beam:
            matrices += BAND_BYTES_PER_CELL * _band_cells(facts)
        elif self.setup.assignment is not When.NEVER or facts.modes <= THRESHOLDS.assignment_first:
            matrices = BAND_BYTES_PER_CELL * facts.modes**2
        return matrices + HOST_BYTES_PER_MODE * facts.modes + self.device_bytes


def host_cells(instance: Instance) -> int:
    """Estimate the host's memory for a problem that has no plan yet, in cells of a matrix."""
    modes = len(instance.costs)
    has_matrix = modes <= THRESHOLDS.assignment_up_to or isinstance(travel_of(instance.costs), Matrix)
    matrix_cells = modes**2 if has_matrix else 0
    return matrix_cells + modes * (HOST_BYTES_PER_MODE // HOST_BYTES_PER_CELL)


def wants_gpu(facts: Facts, options: Options) -> bool:
    """Return whether a single run should look for a GPU. On a long order, a few ants that follow it beat many."""
    if options.backend != "auto":
        return options.backend == "cuda"
    has_few_ants = options.colony_parameters().focus and facts.jobs > THRESHOLDS.many_followers_up_to
    return facts.jobs >= THRESHOLDS.gpu_from and not (has_few_ants and options.ants is None)


def make_plan(facts: Facts, options: Options, machine: Machine) -> Plan:
    """Return the plan of a run. Unless the user has set their number, there are as many ants as fit on the GPU.

    Raises:
        InputError: The preset or the options do not suit such a problem.
        SolveError: The memory is too small for it.
    """
    plan = _methods(facts, options, machine, MAX_ANTS)
    while machine.gpu and plan.device_bytes > machine.gpu.free_bytes:
        if options.ants or plan.search.ants <= FEWEST_GPU_ANTS:
            free = f"GPU {machine.gpu.number} has {machine.gpu.free_bytes / 2**20:,.1f} MiB free"
            raise _too_large(plan, f"{plan.device_bytes / 2**20:,.1f} MiB of GPU memory, but {free}")
        plan = _methods(facts, options, machine, max(plan.search.ants // 2, FEWEST_GPU_ANTS))
    if plan.host_bytes > machine.memory:
        fitted = f"this machine or container has {machine.memory / 2**20:,.0f} MiB"
        raise _too_large(plan, f"{plan.host_bytes / 2**20:,.0f} MiB of memory, but {fitted}")
    if options.beam_width and not plan.setup.has_beam:
        raise InputError(f"a beam width is given, but this run has no beam, since {plan.setup.why_no_beam}")
    return _with_beam_and_bounds(plan, options, plan.host_bytes, plan.device_bytes)


def _methods(facts: Facts, options: Options, machine: Machine, most_ants: int) -> Plan:
    if options.preset != "default":
        return _paper_plan(facts, options, machine, most_ants)
    if facts.has_times:
        return _plan_with_times(facts, options, machine, most_ants)
    return _default_plan(facts, options, machine, most_ants)


def _with_beam_and_bounds(plan: Plan, options: Options, host_bytes: int, device_bytes: int) -> Plan:
    """Add the methods that share the memory which the rest of the run leaves."""
    beam = None
    if plan.setup.has_beam:
        beam = plan_beam(plan.facts, options, plan.machine, host_bytes, device_bytes)
    has_assignment = plan.setup.assignment is not When.NEVER
    return replace(
        plan,
        beam=beam,
        bound_methods=plan_bound_methods(plan.facts, options, plan.machine, has_assignment),
        untimed=plan.untimed and _with_beam_and_bounds(plan.untimed, options, host_bytes, device_bytes),
    )


def _too_large(plan: Plan, need: str) -> SolveError:
    return SolveError(f"{plan.facts.jobs:,} jobs with {plan.search.ants:,} ants need {need}")


def _paper_plan(facts: Facts, options: Options, machine: Machine, most_ants: int) -> Plan:
    """Plan HAS-SOP. With candidate lists it has the default's first order and set-up, but nothing else beside it."""
    preset = "the paper's preset" if options.preset == "paper" else "the preset 'colony'"
    if facts.has_modes:
        raise InputError(f"{preset} cannot choose among a job's ways; use the default preset")
    if facts.has_times:
        raise InputError(f"{preset} knows no time windows or loads; use the default preset")
    parameters = options.colony_parameters()
    why_no_beam = "the paper's algorithm has none"
    if parameters.candidate_lists:
        plan = _default_plan(facts, replace(options, beam=False, beam_width=None), machine, most_ants)
        setup = replace(plan.setup, gives_duals=plan.setup.gives_duals and parameters.reduced_costs)
        if setup.assignment is When.BESIDE:  # Ants that took over its duals later would lose their pheromone.
            setup = replace(setup, assignment=When.FIRST)
        search = paper_search(facts, options, machine, most_ants, plan.construction.has_points)
        return replace(plan, search=search, setup=replace(setup, why_no_beam=why_no_beam), levels_costs=False)
    if facts.jobs > MAX_MATRIX:
        needs = "needs a matrix" if options.preset == "paper" else "needs a matrix if it has no candidate lists"
        raise InputError(f"{preset} {needs}, so it takes at most {MAX_MATRIX:,} jobs, not {facts.jobs:,}")
    return Plan(
        facts,
        machine,
        Construction(family_work=_family_work(options), inserts_exactly=True),
        paper_search(facts, options, machine, most_ants, has_points=False),
        SetupPlan(closes_rules=True, assignment=When.FIRST, why_no_beam=why_no_beam),
        expands_sets=True,
    )


def _default_plan(facts: Facts, options: Options, machine: Machine, most_ants: int) -> Plan:
    grades_forbidden = facts.has_forbidden and facts.modes <= THRESHOLDS.assignment_up_to
    is_matrix_quick = facts.modes < THRESHOLDS.large_from or facts.jobs < THRESHOLDS.fewest_points
    has_points = not (facts.is_matrix or grades_forbidden or is_matrix_quick)
    construction = Construction(
        has_points=has_points,
        sweeps=has_points and facts.rules > 0 and not facts.has_set_rules,
        follows_families=True,
        seeks_families=not facts.is_small,
        family_work=_family_work(options),
    )
    return Plan(
        facts,
        machine,
        construction,
        default_search(facts, options, machine, most_ants, has_points),
        _default_setup(facts, options, machine, has_points),
        grades_forbidden=grades_forbidden and facts.modes == facts.jobs,
        levels_costs=grades_forbidden,
    )


def _plan_with_times(facts: Facts, options: Options, machine: Machine, most_ants: int) -> Plan:
    """Plan a problem with time windows, loads or a price of lateness."""
    untimed = _default_plan(replace(facts, has_times=False), options, machine, most_ants)
    has_points = not (facts.is_matrix or facts.times_are_matrix) and facts.jobs > THRESHOLDS.timed_matrix_up_to
    lateness = lateness_search(facts, options, machine, most_ants, has_points)
    has_only_changeovers = not (facts.has_travel or facts.is_free or facts.times_are_matrix)
    # Deadlines with changeovers alone need moves of whole runs, which only the search for lateness has.
    needs_runs = has_only_changeovers and facts.has_deadlines and not facts.is_small
    is_annealed = not (facts.has_prices or needs_runs)
    by_costs = facts.has_travel or is_annealed
    wants_exact = options.beam and not facts.has_set_rules and facts.jobs <= THRESHOLDS.exact_times_up_to
    is_quick = facts.jobs <= THRESHOLDS.assignment_first and _has_time_for_assignment(facts.jobs, options)
    has_assignment = is_quick and (by_costs or wants_exact)
    setup = SetupPlan(
        closes_rules=has_assignment or (is_annealed and not has_points),
        assignment=When.FIRST if has_assignment else When.NEVER,
        gives_duals=has_assignment and is_annealed and not facts.has_groups,
        has_exact=has_assignment and wants_exact,
        why_no_beam="it knows no times or loads",
    )
    construction = replace(
        untimed.construction,
        has_points=has_points and by_costs,
        times_from_points=has_points,
        by_costs=by_costs,
        deadline_states=_deadline_states(facts, options),
        deadlines_by_family=has_only_changeovers,
    )
    return Plan(
        facts,
        machine,
        construction,
        time_windows_search(facts, options, machine, most_ants, has_points) if is_annealed else lateness,
        setup,
        grades_forbidden=untimed.grades_forbidden and not has_points,
        untimed=None if facts.is_small or facts.is_free else untimed,
        least_late=replace(lateness, is_least_late=True) if facts.has_deadlines and not facts.has_prices else None,
    )


def _family_work(options: Options) -> int:
    return int(min(THRESHOLDS.most_family_work, THRESHOLDS.family_work_per_second * options.seconds))


def _deadline_states(facts: Facts, options: Options) -> int:
    if not facts.has_deadlines or facts.has_groups or facts.is_small:
        return 0
    states = THRESHOLDS.deadline_states_per_second * options.seconds
    if options.iterations is not None:
        states = min(states, THRESHOLDS.deadline_states_per_iteration * options.iterations)
    return int(min(states, THRESHOLDS.most_deadline_states))


def _default_setup(facts: Facts, options: Options, machine: Machine, has_points: bool) -> SetupPlan:
    has_many_rules = facts.rules > THRESHOLDS.many_rules_per_job * facts.jobs or facts.is_dense
    most_cells = _most_band_cells(options, machine)
    reason = _why_no_assignment(facts, options, has_points, has_many_rules) or _why_no_band(facts, options, most_cells)
    if reason:
        return SetupPlan(has_many_rules and facts.jobs <= MAX_MATRIX, When.NEVER, why_no_beam=reason)
    why_no_beam = _why_no_beam(facts, options)
    has_beam = not why_no_beam
    has_modes = facts.modes > facts.jobs
    is_quick = facts.jobs <= THRESHOLDS.assignment_first
    are_ants_slow = not has_points and facts.modes**2 > THRESHOLDS.ants_cells_per_second * options.seconds
    favours_beam = has_beam and facts.suits_beam and not has_modes
    beam_leads = favours_beam and are_ants_slow and not is_quick
    has_head_start = favours_beam and not has_points and _allows_head_start(facts, options, machine)
    gives_duals = not (has_points or facts.has_groups or beam_leads) and facts.modes <= THRESHOLDS.assignment_up_to
    fits_exact = facts.jobs <= THRESHOLDS.exact_modes_up_to and facts.modes <= THRESHOLDS.assignment_first
    return SetupPlan(
        closes_rules=True,
        assignment=When.FIRST if gives_duals and is_quick else When.BESIDE,
        gives_duals=gives_duals,
        has_beam=has_beam,
        beam_leads=beam_leads,
        beam_has_head_start=has_head_start,
        has_branching=options.beam and not facts.has_set_rules,
        has_exact=has_beam and has_modes and fits_exact,
        most_cells=most_cells,
        why_no_beam=why_no_beam,
    )


def _allows_head_start(facts: Facts, options: Options, machine: Machine) -> bool:
    """Return whether a beam that suits a matrix may begin before the rest of the set-up.

    Its passes then depend on where the clock has cut the assignment. With forbidden arcs or with families that stay
    together, it may find no feasible order, so the ants must not wait for it.
    """
    is_parallel = (machine.threads > 1 or machine.gpu is not None) and not machine.shares_gpu
    must_repeat = options.repeatable or options.beam_width is not None
    needs_ants = facts.has_groups or facts.has_forbidden
    return is_parallel and not (must_repeat or needs_ants or facts.is_small)


def _has_time_for_assignment(size: int, options: Options) -> bool:
    return size**2 <= THRESHOLDS.cells_per_second * options.seconds


def _why_no_assignment(facts: Facts, options: Options, has_points: bool, has_many_rules: bool) -> str:
    """Return why the assignment problem is not solved, or an empty string if it may be."""
    if has_points and facts.has_set_rules:
        return "there are rules between large sets"
    if options.beam_width:
        return ""
    if has_points and not options.beam:
        return "it is turned off"
    if has_points and not has_many_rules and facts.modes > THRESHOLDS.assignment_first:
        return "the rules are sparse"
    if facts.modes <= THRESHOLDS.assignment_first and not _has_time_for_assignment(facts.modes, options):
        return "the time is too short"
    return ""


def _why_no_band(facts: Facts, options: Options, most_cells: float) -> str:
    """Return why a large problem has no assignment, or an empty string if it has one.

    It has one only for the beam's sake, and only over the band of arcs that its rules allow.
    """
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
    """Estimate the cells in the band of costs, if no job has far more slack than the others."""
    return int(facts.jobs * min(facts.jobs, 5 * facts.slack + 1))


def _most_band_cells(options: Options, machine: Machine) -> float:
    in_time = math.inf if options.beam_width else THRESHOLDS.band_cells_per_second * options.seconds
    in_memory = machine.memory / machine.runs / (2 * HOST_BYTES_PER_CELL)
    return max(min(in_time, in_memory), (THRESHOLDS.assignment_up_to + 2) ** 2)


def _why_no_beam(facts: Facts, options: Options) -> str:
    """Return why a problem with an assignment has no beam, or an empty string if it has one."""
    if not options.beam:
        return "it is turned off"
    if facts.has_set_rules:
        return "there are rules between large sets"
    least_seconds = THRESHOLDS.beam_seconds
    if not facts.is_matrix:
        least_seconds = max(least_seconds, facts.jobs**2 / THRESHOLDS.priced_cells_per_second)
    is_short = options.seconds < least_seconds and not options.beam_width
    if is_short and facts.jobs > THRESHOLDS.beam_always_up_to and not facts.is_dense:
        return "the time is short, and the rules are sparse"
    return ""
