"""Costs or travel times as the first routes read them: from a matrix, or from families and coordinates."""

import math
from typing import NamedTuple

import numpy as np

from .._jit.routines import inlined
from ..arrays import Array
from ..model.costs import Costs, FamilyCosts, Points, travel_of
from ..prepare.tree import in_space


class ArcValues(NamedTuple):
    table: Array  # flat. An arc's cell is the sum of its tail's row and its head's column.
    rows: Array  # each job's
    columns: Array
    exits: Array  # empty without points
    entries: Array
    norm: float
    scale: float


def values_of(costs: Costs, has_points: bool, scale: float = 1.0) -> ArcValues:
    travel, jobs, none = travel_of(costs), np.arange(len(costs)), np.empty((0, 3))
    if travel is not None and not has_points:
        table = np.require(costs.matrix, float, ["C", "W"]).ravel()
        return ArcValues(table, jobs * len(jobs), jobs, none, none, 0.0, scale)
    table, rows, columns = np.zeros(1), 0 * jobs, 0 * jobs
    if isinstance(costs, FamilyCosts):
        leave, columns = np.array([costs.leave, costs.enter], np.int64)
        if costs.changeovers.ndim:
            table, rows = costs.changeovers.astype(float).ravel(), leave * len(costs.changeovers)
        else:  # all arcs within a family meet in one cell
            within = int(leave.max())
            table, rows = np.full(within + columns.max() + 1, float(costs.changeovers)), within - leave
            table[within] = 0
    if not isinstance(travel, Points):
        return ArcValues(table, rows, columns, none, none, 0.0, scale)
    exits, entries = (np.array(in_space(travel.metric.space(each))) for each in (travel.exits, travel.entries))
    return ArcValues(table, rows, columns, exits, entries, float(travel.metric.norm), scale)


@inlined
def value_between(values: ArcValues, tail: int, head: int) -> float:
    value = values.table[values.rows[tail] + values.columns[head]]
    if len(values.exits):
        x = abs(values.exits[tail, 0] - values.entries[head, 0])
        y = abs(values.exits[tail, 1] - values.entries[head, 1])
        z = abs(values.exits[tail, 2] - values.entries[head, 2])
        value += (
            math.sqrt(x * x + y * y + z * z) if values.norm == 2 else x + y + z if values.norm == 1 else max(x, y, z)
        )
    return value * values.scale
