"""What a plan is made from: a few numbers about the problem and the machine."""

from dataclasses import dataclass, field

import numpy as np

from .. import machine
from ..arrays import Array
from ..backends.devices import Device
from ..model.costs import MAX_MATRIX, FamilyCosts, Matrix, Points, needs_matrix, travel_of
from ..model.presolve import Presolve
from ..prepare.legs import max_leg_cells
from .slack import estimated_slack
from .thresholds import THRESHOLDS

SAMPLED_ROWS = 32


@dataclass(frozen=True)
class Facts:
    """The size and the features of a problem, as the solver sees it.

    Attributes:
        modes: The modes of all jobs together.
        rules: The number of rules. One between sets counts as the sum of their sizes.
        slack: The mean number of other jobs whose order the rules leave open, relative to a job.
        is_matrix: Whether the costs need a matrix. Otherwise they follow from coordinates and families.
        changeovers: The cells in the table of changeovers.
        has_modes: Whether the user has given ways, even if they come to one for each job.
        has_groups: Whether families must stay together.
        has_times: Whether there are times or loads.
        has_deadlines: Whether there are deadlines that must be met.
        has_prices: Whether lateness has a price.
        has_travel: Whether the costs hold more than changeovers.
        is_free: Whether all arcs cost nothing.
        times_are_matrix: Whether the travel times need a matrix.
        leg_cells: The cells in the table of times and changeovers that stands in for such a matrix.
        is_symmetric: Whether travel is between points, and each job but a chain is left where it is entered.
        is_erratic: Whether the reverse of a cheap arc is no cheaper than any other arc, unlike with distances.
    """

    jobs: int
    modes: int
    rules: int = 0
    slack: float = 0
    is_matrix: bool = True
    matrix_bytes: int = 0
    changeovers: int = 0
    has_modes: bool = False
    has_set_rules: bool = False
    has_groups: bool = False
    has_forbidden: bool = False
    has_times: bool = False
    has_deadlines: bool = False
    has_prices: bool = False
    has_travel: bool = True
    is_free: bool = False
    times_are_matrix: bool = False
    leg_cells: int = 4
    is_symmetric: bool = False
    is_erratic: bool = False

    @property
    def is_small(self) -> bool:
        return self.jobs < THRESHOLDS.small_below

    @property
    def has_few_rules(self) -> bool:
        return self.rules <= THRESHOLDS.few_rules_per_job * self.jobs

    @property
    def is_dense(self) -> bool:
        """Whether the rules settle the order of most pairs."""
        return 2 * self.slack < self.jobs

    @property
    def suits_beam(self) -> bool:
        """Whether the beam is likely to beat the ants. With erratic costs, a few rules are enough to trap those."""
        return self.is_dense or (self.is_erratic and self.rules > THRESHOLDS.trapping_rules_per_job * self.jobs)


@dataclass(frozen=True)
class Machine:
    """What a run may use.

    Attributes:
        shares_gpu: Whether the other runs of a batch use the GPU too.
        runs: The number of runs that may share the memory at once.
    """

    threads: int
    gpu: Device | None = None
    shares_gpu: bool = False
    memory: float = field(default_factory=lambda: machine.memory())
    free_memory: float = field(default_factory=machine.free_memory, compare=False)
    runs: int = 1


def facts_of(presolve: Presolve, may_compile: bool = True) -> Facts:
    """Return the facts about a problem. Without compiled code, they are the same but take longer."""
    instance = presolve.solvable
    costs = instance.costs
    travel = travel_of(costs)
    rules = instance.rules
    schedule = instance.schedule
    has_symmetric_points = isinstance(travel, Points) and (travel.is_symmetric or presolve.chains is not None)
    return Facts(
        jobs=instance.n,
        modes=len(costs),
        rules=len(rules) + sum(len(earlier) + len(later) for earlier, later in rules.sets),
        slack=estimated_slack(rules, may_compile) if instance.n <= MAX_MATRIX else instance.n,
        is_matrix=needs_matrix(costs),
        matrix_bytes=costs.values.nbytes if isinstance(costs, Matrix) else 8 * len(costs) ** 2,
        changeovers=max(costs.changeovers.size, 2) if isinstance(costs, FamilyCosts) else 0,
        has_modes=presolve.has_modes,
        has_set_rules=bool(rules.sets),
        has_groups=instance.groups is not None,
        has_forbidden=costs.has_forbidden,
        has_times=schedule is not None,
        has_deadlines=schedule is not None and schedule.has_deadlines,
        has_prices=schedule is not None and schedule.original.soft_deadlines is not None,
        has_travel=travel is not None,
        is_free=isinstance(costs, FamilyCosts) and costs.travel is None and not costs.changeovers.any(),
        times_are_matrix=schedule is not None and needs_matrix(schedule.travel.costs),
        leg_cells=0 if schedule is None else max_leg_cells(instance),
        is_symmetric=has_symmetric_points and len(costs) == instance.n and not needs_matrix(costs),
        is_erratic=isinstance(costs, Matrix) and instance.n >= THRESHOLDS.small_below and _is_erratic(costs.values),
    )


def _is_erratic(values: Array) -> bool:
    """Judge by a sample of rows whether the reverse of a row's cheapest arc ranks far from the cheapest in its own row.

    Costs of 0 are passed over, since files have them where rules exclude an arc.
    """
    tails = np.arange(1, len(values), len(values) // SAMPLED_ROWS + 1)
    heads = np.where(values[tails] == 0, np.inf, values[tails]).argmin(axis=1)
    is_cheaper = (values[heads] < values[heads, tails, None]) & (values[heads] != 0)
    return bool(np.median(is_cheaper.mean(axis=1)) > 1 / 5)
