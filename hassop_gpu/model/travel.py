"""Travel times between jobs: some costs over a speed. Points need no matrix."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array, row_blocks
from .costs import FEW_POINTS, Costs, FamilyCosts, Matrix, Points


@dataclass(frozen=True, eq=False)
class Travel:
    """From the end of one job to the start of another. All are floats."""

    costs: Costs
    speed: float = 1.0

    def between(self, a: Any, b: Any) -> Array:
        return self.costs.between(a, b) / self.speed

    def block(self, rows: Array, columns: Array) -> Array:
        return self.costs.block(rows, columns).astype(float) / self.speed

    def pick(self, leave: Array, enter: Array) -> "Travel":
        return Travel(self.costs.pick(leave, enter), self.speed)

    @cached_property
    def matrix(self) -> Array:
        jobs = np.arange(len(self.costs))
        return np.concatenate([self.block(jobs[rows], jobs) for rows in row_blocks(len(jobs))])

    @cached_property
    def longest(self) -> Array:
        """For each job: no way from it that is allowed takes longer."""
        with np.errstate(over="ignore"):
            return _dearest(self.costs) / self.speed

    @property
    def whole(self) -> bool:
        return self.speed == 1 and self.costs.whole

    def negative_arc(self) -> tuple[int, int] | None:
        if _least(self.costs) >= 0:
            return None
        jobs = np.arange(len(self.costs))
        for rows in row_blocks(len(jobs)):
            for a, b in np.argwhere(self.costs.block(jobs[rows], jobs) < 0)[:1]:
                return rows.start + int(a), int(b)
        return None


def _dearest(costs: Costs) -> Array:
    if isinstance(costs, FamilyCosts):
        table = costs.changeovers.astype(float)
        table = np.where(table < math.inf, table, 0)
        own = table.max(axis=1)[costs.leave] if table.ndim else np.full(len(costs), max(table.item(), 0))
        return own if costs.travel is None else own + _dearest(costs.travel)
    if isinstance(costs, Points) and len(costs) > FEW_POINTS:  # no way is longer than the detour over the first point
        hub, distance, rounding = costs.entries[:1], costs.metric.distance, 2 * (costs.metric.rounding is not None)
        return (distance(costs.exits, hub) + distance(hub, costs.entries).max() + rounding) * (1 + 1e-9)
    values = costs.values
    blocks = (values[rows] for rows in row_blocks(len(values)))
    return np.concatenate([block.max(axis=1, where=block < math.inf, initial=0) for block in blocks]).astype(float)


def _least(costs: Costs) -> float:
    if isinstance(costs, FamilyCosts):
        return float(costs.changeovers.min(initial=0)) + (0 if costs.travel is None else _least(costs.travel))
    return float(costs.values.min()) if isinstance(costs, Matrix) else 0.0
