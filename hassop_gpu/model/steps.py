"""A result as a table with a row for each step, including a round trip's return.

The solver's columns come first, and the user's columns follow them.
"""

import math
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from ..arrays import Array
from ..result import Result
from .instance import Instance
from .labels import ProblemLabels
from .records import Records, as_values
from .times import moment_of

PLAN_COLUMNS = (
    "position",
    "name",
    "step_cost",
    "running_cost",
    "way",
    "family",
    "start",
    "wait",
    "load",
    "late_by",
    "finish",
)


@dataclass(frozen=True)
class Steps:
    """What the table needs beside a result's fields. It holds no instance, so that it keeps no matrix alive.

    Attributes:
        costs: The cost of beginning with the first job, followed by that of each arc.
        is_whole: Whether all costs are whole numbers.
        families: The label of the family at each place.
        late_by: The lateness at each place, with an entry of its own for a round trip's return.
    """

    costs: Array
    is_whole: bool
    families: list[Any] | None
    records: tuple[Records, ...]
    late_by: list[Any] | None

    @classmethod
    def of(cls, instance: Instance, labels: ProblemLabels, route: Array, shows_lateness: bool) -> "Steps":
        """Return the steps of a route of the user's instance."""
        entry_cost = np.zeros(1, np.int64) if instance.entry_costs is None else instance.entry_costs[route[:1]]
        costs = np.append(entry_cost, instance.objective.steps(route))
        families = labels.families.labels_of(instance.jobs(route)) if labels.families else None
        late_by = None
        if labels.times and shows_lateness:
            late_by = labels.times.late_by(labels.times.schedule.along(route, instance.round_trip))
        return cls(costs, instance.whole, families, labels.records, late_by)

    def columns(self, result: Result, as_typed: bool) -> dict[str, list[Any]]:
        """Return the table's columns by their titles, with None for an empty cell.

        Text that spells numbers or times is converted to those, unless the cells are wanted `as_typed`.
        """
        table = self._plan_columns(result)
        if not as_typed:
            for title in table.keys() & {"start", "finish"}:
                table[title] = [moment_of(time) for time in table[title]]
        for records in self.records:
            for title, cells in records.columns_for(result.ways or result.order, result.order):
                if _repeats(table.get(title.lower()), cells):
                    continue
                if not (as_typed or records.is_frame):
                    cells = as_values(cells, records.has_decimal_commas)
                table[_unused_title(title, table)] = cells + [None] * (len(self.costs) - len(cells))
        return table

    def _plan_columns(self, result: Result) -> dict[str, list[Any]]:
        """Return those of the `PLAN_COLUMNS` that the result has."""
        step_costs = [int(cost) if self.is_whole else float(cost) for cost in self.costs.tolist()]
        if not step_costs[0]:
            step_costs[0] = 0  # A free beginning is written as 0, and not as 0.0.
        running_costs = list(accumulate(step_costs))
        if not self.is_whole:
            running_costs[-1] = math.fsum(step_costs)
        row_count = len(step_costs)

        def with_return(cells: list[Any] | None, last: Any = None) -> list[Any] | None:
            """Add the cell of a round trip's return, which is `last`, or else the first cell again."""
            if not cells:
                return None
            return [*cells, cells[0] if last is None else last][:row_count]

        columns = {
            "position": list(range(1, row_count + 1)),
            "name": with_return(result.order),
            "step_cost": step_costs,
            "running_cost": running_costs,
            "way": with_return(result.ways),
            "family": with_return(self.families),
            "start": with_return(result.starts, result.finish),
            "wait": with_return(result.waits, 0),
            "load": result.loads and with_return(result.loads, result.loads[-1]),
            "late_by": self.late_by,
            "finish": with_return(result.finishes, result.finish),
        }
        return {title: cells for title, cells in columns.items() if cells}


def _repeats(column: list[Any] | None, cells: list[Any]) -> bool:
    """Return whether the user's cells only repeat a column that the table has, as a column "name" usually does."""
    return column is not None and all(str(one) == str(other) for one, other in zip(column, cells, strict=False))


def _unused_title(title: str, table: dict[str, list[Any]]) -> str:
    """Return a title for one of the user's columns. With one of `PLAN_COLUMNS`, the plan would be misread later."""
    while title.lower() in PLAN_COLUMNS or title in table or not title:
        title = f"{title} (input)".strip()
    return title
