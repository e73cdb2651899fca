"""The quality suite: the working tree's costs against another commit's, at equal time, on every kind of problem.

For each case and seed, both sides solve the same instance, one straight after the other, and they take turns to go
first. A case's figure is the geometric mean of the ratios of their costs. A kind's figure, and the overall one, is
that of its cases. The standard errors measure the variation between seeds, with the choice of cases taken as fixed.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean, variance

from .cases import Case, Record, measure_batch, measure_stack, run_case, warm_up
from .results import Row
from .workers import Worker

# For each kind of problem, its instances and their time limits in seconds.
LIMITS = {
    "matrix-no-rules": {"random:0:150": 0.2, "random:0:1000": 0.8, "random:0:4000": 1.5},
    "matrix-sparse-rules": {"random:1:200": 1, "random:0.1:2000": 1.5, "random:2:1000": 2, "random:1:2000": 2.5},
    "matrix-dense-rules": {"random:15:300": 0.5, "random:4:700": 1.5, "random:15:1000": 1.5, "random:30:2000": 1},
    "changeovers": {"changeover:300": 0.5, "changeover:1500": 1},
    "points": {"points:300": 0.3, "points:3000": 1, "points:30000": 2},
    "cutting": {"cutting:300": 0.5, "cutting:2000": 1, "cutting:20000": 1.5},
    "deliveries": {"delivery:101": 0.5, "delivery:700": 1.5, "delivery:5000": 1.5},
    "ways": {"modes:100": 0.5, "contours:500": 0.8, "reversible:2000": 0.8},
    "directly-before": {"linked_matrix:300": 0.5, "linked_points:2000": 0.8},
    "forbidden-arcs": {"forbidden:200": 0.5, "forbidden:1000": 1},
    "rules-between-sets": {"layers:300": 0.3, "layers:3000": 1},
    "families": {"products:300": 0.5, "products:5000": 1, "tools:3000": 1},
    "together": {"together:300": 0.3, "together:3000": 1},
    "windows": {"windows:100": 0.5, "courier:150": 0.5, "deadlines:500": 1, "courier:2000": 1.5},
    "loads": {"parcels:201": 0.7, "parcels:2001": 1.5},
    "no-start": {"no_start:25": 0.3, "no_start:60": 0.7},
    "lateness": {"setups:60": 0.5, "late_points:150": 0.7, "plant:300": 1.5, "plant:2000": 1.5},
    "short-limits": {
        "random:4:200": 0.02,
        "delivery:1000": 0.05,
        "courier:200": 0.05,
        "random:2:800": 0.1,
        "cutting:10000": 0.15,
    },
}
CASES = [
    *(Case(kind, instance, seconds) for kind, limits in LIMITS.items() for instance, seconds in limits.items()),
    Case("stack", "delivery:51:200", 0.7, measure=measure_stack),
    Case("stack", "ordering:50:200", 0.5, measure=measure_stack),
    Case("batch", "mixed:80:40", 0.8, measure=measure_batch),
    Case("paper-preset", "random:1:100", 0.5, {"preset": "paper"}),
    Case("paper-preset", "random:15:300", 0.7, {"preset": "paper"}),
]
FORMATS = {
    "Cost ratio": ".4f",
    "Standard error": ".4f",
    "Time ratio": ".2f",
    "No order": "d",
    "No order, other side": "d",
}


@dataclass
class Comparison:
    """One case's records from both sides, with one for each seed."""

    case: Case
    ours: list[Record] = field(default_factory=list)
    theirs: list[Record] = field(default_factory=list)

    def log_ratios(self, key: str) -> list[float]:
        """Return the logarithm of our figure over theirs, for each seed with which both sides found an order.

        No case has an order of cost 0.
        """
        pairs = zip(self.ours, self.theirs, strict=True)
        return [math.log(ours[key] / theirs[key]) for ours, theirs in pairs if ours["cost"] and theirs["cost"]]


def compare(cases: list[Case], seeds: Sequence[int], ours: Worker, theirs: Worker) -> Iterator[Comparison]:
    """Run each case with each seed on both workers, and yield its comparison as soon as it is complete."""
    for number, case in enumerate(cases):
        comparison = Comparison(case)
        sides = [(ours, comparison.ours), (theirs, comparison.theirs)]
        if number % 2:
            sides.reverse()
        for worker, _ in sides:
            worker.call(warm_up, replace(case, seed=seeds[0]))
        for seed in seeds:
            for worker, records in sides:
                records.append(worker.call(run_case, replace(case, seed=seed)))
            sides.reverse()
        yield comparison


def summarize(comparisons: list[Comparison]) -> Row:
    """Return the figures of some cases together. Each case has the same weight."""
    comparable = [each for each in comparisons if each.log_ratios("cost")]
    costs = [each.log_ratios("cost") for each in comparable]
    row: Row = dict.fromkeys(FORMATS)
    if comparable:
        row["Cost ratio"] = math.exp(fmean(map(fmean, costs)))
        row["Time ratio"] = math.exp(fmean(fmean(each.log_ratios("seconds")) for each in comparable))
    if comparable and all(len(ratios) > 1 for ratios in costs):
        row["Standard error"] = math.sqrt(sum(variance(ratios) / len(ratios) for ratios in costs)) / len(costs)
    row["No order"] = sum(record["cost"] is None for each in comparisons for record in each.ours)
    row["No order, other side"] = sum(record["cost"] is None for each in comparisons for record in each.theirs)
    return row


def case_row(comparison: Comparison) -> Row:
    return {"Kind": comparison.case.group, "Instance": comparison.case.instance, **summarize([comparison])}


def kind_rows(comparisons: list[Comparison]) -> list[Row]:
    """Return a row for each kind of problem, and a last one for all cases."""
    kinds: dict[str, list[Comparison]] = {}
    for each in comparisons:
        kinds.setdefault(each.case.group, []).append(each)
    kinds["all"] = comparisons
    return [{"Kind": kind, **summarize(members)} for kind, members in kinds.items()]
