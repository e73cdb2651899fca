"""What all stages of a run share."""

from dataclasses import dataclass, replace

from ...arrays import Array
from ...families.detection import families_in
from ...model.instance import Instance
from ...plan.plan import Plan
from ...prepare.point_index import PointIndex, index_of
from ...runtime.limits import Limits


@dataclass(frozen=True)
class Context:
    instance: Instance
    plan: Plan
    limits: Limits
    points: PointIndex | None
    families: Array | None  # each job's, as given or as found


def context_for(instance: Instance, plan: Plan, limits: Limits) -> Context:
    construction = plan.construction
    if plan.expands_sets:
        instance = replace(instance, rules=instance.rules.expanded())
    points = index_of(instance, plan.machine.threads) if construction.has_points else None
    families = families_in(instance, construction.seeks_families) if construction.follows_families else instance.groups
    return Context(instance, plan, limits, points, families)
