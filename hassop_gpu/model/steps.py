"""A result as a table with a row for each step, a round trip's return included: our columns, and then the user's."""

import math
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from ..arrays import Array
from ..result import Result
from .families import Families
from .instance import Instance
from .labels import ProblemLabels
from .records import Records, as_values
from .times import moment_of

OURS = "position name step_cost running_cost way family start wait load late_by finish".split()


@dataclass(frozen=True)
class Steps:
    """What the table needs beside the result. It does not keep the problem's costs alive."""

    costs: Array  # of each step, after that of beginning with the first job
    is_whole: bool
    families: list[Any] | None
    records: tuple[Records, ...]
    late_by: list[Any] | None  # the return has its own

    @classmethod
    def of(cls, instance: Instance, labels: ProblemLabels, route: Array, shows_lateness: bool) -> "Steps":
        timed = labels.times
        entry = np.zeros(1, np.int64) if instance.entry is None else instance.entry[route[:1]]
        late_by = timed.late_by(timed.schedule.along(route, instance.round_trip)) if timed and shows_lateness else None
        families = _labels(labels.families, instance.jobs(route))
        return cls(np.append(entry, instance.objective.steps(route)), instance.whole, families, labels.records, late_by)

    def columns(self, result: Result, as_typed: bool) -> dict[str, list[Any]]:
        """None is an empty cell. Unless it is wanted `as_typed`, text that spells numbers or times becomes those."""
        table = self._ours(result)
        if not as_typed:
            table |= {key: [moment_of(time) for time in table[key]] for key in ("start", "finish") if key in table}
        for records in self.records:
            for title, cells in records.columns_for(result.ways or result.order, result.order):
                if not _repeats(table.get(title.lower()), cells):
                    cells = cells if as_typed or records.is_frame else as_values(cells, records.has_decimal_commas)
                    table[_free_title(title, table)] = cells + [None] * (len(self.costs) - len(cells))
        return table

    def _ours(self, result: Result) -> dict[str, list[Any]]:
        steps = [int(step) if self.is_whole else float(step) for step in self.costs.tolist()]
        steps[0] = steps[0] or 0
        running, count = list(accumulate(steps)), len(steps)
        running[-1] = running[-1] if self.is_whole else math.fsum(steps)

        def closed(values: list[Any] | None, last: Any = None) -> list[Any] | None:
            return values and [*values, values[0] if last is None else last][:count]

        columns = (
            list(range(1, count + 1)), closed(result.order), steps, running, closed(result.ways), closed(self.families),
            closed(result.starts, result.finish), closed(result.waits, 0),
            result.loads and closed(result.loads, result.loads[-1]), self.late_by,
            closed(result.finishes, result.finish),
        )  # fmt: skip
        return {title: cells for title, cells in zip(OURS, columns, strict=True) if cells}


def _labels(families: Families | None, jobs: Array) -> list[Any] | None:
    if families is None:
        return None
    return [families.labels[family] for family in families.of_job[jobs].tolist()]


def _repeats(ours: list[Any] | None, cells: list[Any]) -> bool:
    """As the user's own column "name" does."""
    pairs = zip(ours or (), cells, strict=False)
    return ours is not None and all(str(one) == str(other) for one, other in pairs)


def _free_title(title: str, table: dict[str, list[Any]]) -> str:
    """None of ours may be taken, or the table would be misread as an order."""
    while title.lower() in OURS or title in table or not title:
        title = f"{title} (input)".strip()
    return title
