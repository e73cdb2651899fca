"""What a plan is made from: a few numbers about the problem, and the machine. Finding them compiles nothing."""

from dataclasses import dataclass, field

from ... import machine
from ...model.costs import MAX_MATRIX, FamilyCosts, Matrix, travel_of
from ...model.named import Named
from ..backends.devices import Device


@dataclass(frozen=True)
class Facts:
    jobs: int
    ways: int  # of all jobs together
    rules: int = 0  # one between sets counts as the sum of their sizes
    room: float = 0  # the jobs that the rules leave a job free to pass, on average
    is_matrix: bool = True  # or else the costs can be computed from three coordinates and from families
    matrix_bytes: int = 0
    changeovers: int = 0  # the cells of their table
    has_ways: bool = False  # as the user sees it, even if they come to one for each job
    has_set_rules: bool = False
    has_groups: bool = False
    has_forbidden: bool = False
    has_times: bool = False  # or loads


@dataclass(frozen=True)
class Machine:
    threads: int
    gpu: Device | None = None
    shares_gpu: bool = False  # with the other runs of a batch
    memory: float = field(default_factory=lambda: machine.memory())


def facts_of(named: Named) -> Facts:
    instance = named.solvable
    costs = instance.costs
    rules = instance.rules
    travel = travel_of(instance.costs)
    return Facts(
        jobs=instance.n,
        ways=len(costs),
        rules=len(rules) + sum(len(earlier) + len(later) for earlier, later in rules.sets),
        room=rules.room if instance.n <= MAX_MATRIX else instance.n,
        is_matrix=isinstance(travel, Matrix) or (travel is not None and travel.entries.shape[1] > 3),
        matrix_bytes=costs.values.nbytes if isinstance(costs, Matrix) else 8 * len(costs) ** 2,
        changeovers=max(costs.changeovers.size, 2) if isinstance(costs, FamilyCosts) else 0,
        has_ways=named.ways is not None,
        has_set_rules=bool(rules.sets),
        has_groups=instance.groups is not None,
        has_forbidden=costs.has_forbidden,
        has_times=instance.schedule is not None,
    )
