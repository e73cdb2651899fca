"""The ablation suite, which measures what a mechanism or a threshold gains. `mechanisms` declares its rows.

For each seed of a row, one worker solves a fresh instance twice, with the solver as it is and with the row's switches
applied. The two sides take turns to go first. An effect's standard error is that of the differences within these pairs.
"""

import gc
import math
import tracemalloc
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from fnmatch import fnmatchcase
from statistics import fmean

from .cases import Case, Record, forget_problem, measure_solve, run_case, warm_up
from .results import Row, standard_error
from .switches import Switch, applied
from .workers import BenchmarkError, Worker

FORMATS = {"Limit": "s", "Seeds": "d"}
STORED_DIGITS = 7


class Figure(Enum):
    """What a row measures. The value is its key in the record of a run."""

    COST = "cost"
    LATENESS = "lateness"
    GAP = "gap"
    PROOFS = "optimal"
    NO_ORDER = "no_order"
    TIME = "seconds"
    MEMORY = "array_megabytes"


@dataclass(frozen=True)
class Ablation:
    """One row of the table.

    Attributes:
        what: The mechanism or the threshold, in plain words.
        switches: What switches it off.
        instance: The name of a generated problem, stack or batch.
        limit: The time limit in seconds, or the solver's keywords for another limit.
        seeds: The number of pairs of runs.
        figures: What the mechanism is meant to improve, and what it may cost.
        measure: The function that carries a run out.
    """

    what: str
    switches: list[Switch]
    instance: str
    limit: float | dict[str, float]
    seeds: int
    figures: Sequence[Figure] = (Figure.COST,)
    measure: Callable[[Case], Record] = measure_solve

    def case(self, seed: int) -> Case:
        if isinstance(self.limit, dict):
            return Case(self.what, self.instance, None, self.limit, self.measure, seed)
        return Case(self.what, self.instance, self.limit, {}, self.measure, seed)

    def with_time_factor(self, factor: float) -> "Ablation":
        return self if isinstance(self.limit, dict) else replace(self, limit=self.limit * factor)

    def description(self) -> Record:
        """Return the fields that tell this row's record from the others."""
        return {
            "switches": [str(switch) for switch in self.switches],
            "instance": self.instance,
            "limit": self.limit,
            "seeds": self.seeds,
            "figures": [figure.value for figure in self.figures],
        }


def select(ablations: list[Ablation], patterns: list[str]) -> list[Ablation]:
    """Return the rows whose instance or one of whose switches matches one of the shell patterns."""
    chosen = []
    for ablation in ablations:
        names = [ablation.instance, *map(str, ablation.switches)]
        if any(fnmatchcase(name, pattern) for name in names for pattern in patterns):
            chosen.append(ablation)
    if not chosen:
        raise BenchmarkError(f"no switch or instance matches {' or '.join(patterns)}")
    return chosen


def run(ablation: Ablation, worker: Worker) -> Record:
    """Return a row's record. For each side and figure, it has a list with one value for each seed."""
    sides: list[tuple[str, list[Switch]]] = [("usual", []), ("switched", ablation.switches)]
    record = ablation.description()
    for side, switches in sides:
        record[side] = {figure.value: [] for figure in ablation.figures}
        worker.call(_warm_up, ablation.case(seed=1), switches)
    for seed in range(1, ablation.seeds + 1):
        for side, switches in sides:
            outcome = worker.call(_run_once, ablation.case(seed), switches, Figure.MEMORY in ablation.figures)
            for key, values in record[side].items():
                values.append(_rounded(outcome.get(key)))
        sides.reverse()
    return record


def _warm_up(case: Case, switches: list[Switch]) -> None:
    with applied(switches):
        warm_up(case)
    forget_problem()
    gc.collect()
    gc.freeze()  # The collection before each run then passes over the compiler's many objects.


def _run_once(case: Case, switches: list[Switch], traces_memory: bool) -> Record:
    """Run the case on a new copy of its problem, since a problem keeps some of the work of an earlier run."""
    forget_problem()
    gc.collect()
    if traces_memory:
        tracemalloc.start()
    with applied(switches):
        outcome = run_case(case)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return {
        "optimal": False,
        "lateness": 0,
        "no_order": outcome["cost"] is None,
        "array_megabytes": peak_bytes / 2**20,
        **outcome,
    }


def _rounded(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.{STORED_DIGITS}g}")


def matched(ablations: list[Ablation], records: list[Record]) -> list[tuple[Ablation, Record]]:
    """Return each row that has a record, with the first such record. Records of other rows are left out."""
    pairs = []
    for ablation in ablations:
        description = ablation.description().items()
        record = next((record for record in records if description <= record.items()), None)
        if record:
            pairs.append((ablation, record))
    return pairs


def table_row(ablation: Ablation, record: Record) -> Row:
    limit = ablation.limit
    if isinstance(limit, dict):
        limit_text = ", ".join(f"`{name}={value}`" for name, value in limit.items())
    else:
        limit_text = f"{limit:g} s"
    effects = [
        describe_effect(figure, record["usual"][figure.value], record["switched"][figure.value])
        for figure in ablation.figures
    ]
    return {
        "Mechanism or threshold": ablation.what,
        "Switch": ", ".join(f"`{switch}`" for switch in ablation.switches),
        "Instance": f"`{ablation.instance}`",
        "Limit": limit_text,
        "Seeds": ablation.seeds,
        "Effect of the switch": "; ".join(effects),
    }


def describe_effect(figure: Figure, usual: Sequence[float | None], switched: Sequence[float | None]) -> str:
    """Return the change in a figure and its standard error, from the seeds with which both sides gave the figure."""
    name = figure.name.lower().replace("_", " ")
    pairs = [(a, b) for a, b in zip(usual, switched, strict=True) if a is not None and b is not None]
    if len(pairs) < 2:
        return f"{name} not comparable"
    if figure is Figure.COST:
        log_ratios = [math.log(b / a) for a, b in pairs]
        factor = math.exp(fmean(log_ratios))
        return f"cost {factor - 1:+z.1%} ± {factor * standard_error(log_ratios):.1%}"
    before, after = map(fmean, zip(*pairs, strict=True))
    error = standard_error([b - a for a, b in pairs])
    if figure in (Figure.PROOFS, Figure.NO_ORDER):
        runs = len(pairs)
        return f"{name} {runs * before:.0f} → {runs * after:.0f} ± {runs * error:.1f}"
    if figure is Figure.GAP:
        return f"gap {before:.1%} → {after:.1%} ± {error:.1%}"
    if figure is Figure.TIME:
        return f"time {1000 * before:,.0f} → {1000 * after:,.0f} ± {1000 * error:,.0f} ms"
    unit = " MB" if figure is Figure.MEMORY else ""
    return f"{name} {before:,.0f} → {after:,.0f} ± {error:,.0f}{unit}"
