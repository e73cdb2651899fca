"""The statistics of each instance of a batch over its runs, which are the rows of `instances.csv`."""

from dataclasses import dataclass, field
from statistics import mean, stdev
from typing import Any

from .batch_inputs import BatchRun
from .best_known import gap_to, reaches

# A file that begins with these columns is taken for a batch's own table, so new ones must go behind them.
INSTANCE_COLUMNS = (
    "input",
    "name",
    "runs",
    "failed_runs",
    "unfinished_runs",
    "best",
    "mean",
    "standard_deviation",
    "worst",
    "mean_seconds",
    "mean_seconds_to_best",
)
GAP_COLUMNS = ("best_known", "best_gap", "mean_gap", "runs_at_best_known")
InstanceRow = dict[str, Any]  # A cell that is missing or None is blank.


@dataclass
class InstanceRuns:
    """The runs of one instance. The lists have an entry for each complete run, and the other runs are only counted."""

    position: int  # This is the number of one of its runs, which is enough to sort the instances.
    label: str
    best_known: int | float | None
    name: str = ""
    failed: int = 0
    unfinished: int = 0
    costs: list[int | float] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    seconds_to_best: list[float] = field(default_factory=list)

    def row(self) -> InstanceRow:
        row: InstanceRow = {
            "input": self.label,
            "name": self.name,
            "runs": len(self.costs),
            "failed_runs": self.failed,
            "unfinished_runs": self.unfinished,
            "best_known": self.best_known,
        }
        if not self.costs:
            return row
        row["best"] = min(self.costs)
        row["mean"] = mean(self.costs)
        if len(self.costs) > 1:
            row["standard_deviation"] = stdev(self.costs)
        row["worst"] = max(self.costs)
        row["mean_seconds"] = mean(self.seconds)
        row["mean_seconds_to_best"] = mean(self.seconds_to_best)
        if self.best_known is not None:
            row["best_gap"] = gap_to(self.best_known, row["best"])
            row["mean_gap"] = gap_to(self.best_known, row["mean"])
            row["runs_at_best_known"] = sum(reaches(self.best_known, cost) for cost in self.costs)
        return row


class InstanceStatistics:
    """Collects the runs of a batch by instance. They may arrive in any order."""

    def __init__(self) -> None:
        self._by_stem: dict[str, InstanceRuns] = {}

    def add(self, run: BatchRun, status: str, document: dict[str, Any] | None, best_known: int | float | None) -> None:
        """Add a run with its status in the summary, and the document of its result if it has one."""
        runs = self._by_stem.setdefault(run.item.stem, InstanceRuns(run.number, run.item.label, best_known))
        if document:
            runs.name = document["name"]
        if document and status == "ok":
            runs.seconds_to_best.append(_seconds_to_best(document))
            runs.seconds.append(document["seconds"])
            runs.costs.append(document["cost"])
        elif status == "error":
            runs.failed += 1
        else:
            runs.unfinished += 1

    def rows(self) -> list[InstanceRow]:
        """Return a row for each instance, in the order of the inputs."""
        return [runs.row() for runs in sorted(self._by_stem.values(), key=lambda runs: runs.position)]


def _seconds_to_best(document: dict[str, Any]) -> float:
    """Return when a run first had its lowest cost. Later entries of its history only improve the bound."""
    first_best = min(document["history"], key=lambda point: point["cost"], default=document)
    return float(first_best["seconds"])
