"""What a run returns."""

from dataclasses import InitVar, dataclass, field, fields
from datetime import datetime
from typing import Any, NamedTuple

from .arrays import Array

FORMAT_VERSION = 1


class Progress(NamedTuple):
    """A moment at which the cost or the bound improved."""

    seconds: float
    cost: float
    lower_bound: float


@dataclass(frozen=True, kw_only=True)
class Result:
    """The best order found. It has been checked against the problem, and its cost recomputed from the user's numbers.

    Attributes:
        order: The jobs' names. A round trip does not repeat its first job.
        ways: The way at each place of the order: a row's name, "forward" or "backward". None if the problem has none.
        changes, changeover_cost: The changes of family, and what all changeovers add. None without families.
        starts, waits, finish: When the job at each place starts, how long it waited, and when all is done or the trip
            is back. Times are in the user's own form. None without times.
        finishes: When the job at each place is done.
        late_by, late_jobs: How late the job at each place is, and how many are. A round trip's first job has the
            lateness of the return. None unless lateness has a price, or a deadline is missed.
        arc_cost, lateness_cost: The parts of the cost. None unless lateness has a price.
        loads: What is carried after each place. None without loads.
        feasible: False only for the least late order, which a SolveError carries.
        lower_bound: No order costs less.
        gap: `(cost - lower_bound) / max(|cost|, |lower_bound|)`.
        optimal: Whether it is proved that no order costs less.
        stop_reason: "optimal", "time_limit", "iterations", "max_solutions", "no_improvement", "stall", "target",
            "gap", "beam_width", "callback", "interrupted", "exhausted", "device_failure" or "out_of_memory";
            "running" in a callback.
        solutions: The orders that ants made; in the default search, their steps.
        seconds: The run's time, set-up included, without `compile_seconds`.
        warnings: What went less well than it could have, such as a GPU that failed. The order is right all the same.
    """

    name: str
    cost: int | float
    lower_bound: int | float
    gap: float
    optimal: bool
    order: list[Any] = field(repr=False)
    ways: list[Any] | None = field(default=None, repr=False)
    changes: int | None = field(default=None, repr=False)
    changeover_cost: int | float | None = field(default=None, repr=False)
    starts: list[Any] | None = field(default=None, repr=False)
    waits: list[int | float] | None = field(default=None, repr=False)
    finish: Any = field(default=None, repr=False)
    finishes: list[Any] | None = field(default=None, repr=False)
    late_by: list[int | float] | None = field(default=None, repr=False)
    late_jobs: int | None = field(default=None, repr=False)
    arc_cost: int | float | None = field(default=None, repr=False)
    lateness_cost: int | float | None = field(default=None, repr=False)
    loads: list[int | float] | None = field(default=None, repr=False)
    feasible: bool = field(default=True, repr=False)
    stop_reason: str
    iterations: int
    solutions: int
    seconds: float
    compile_seconds: float
    backend: str
    preset: str
    ants: int
    seed: int
    history: list[Progress] = field(repr=False)
    warnings: list[str] = field(default_factory=list, repr=False)
    _steps: InitVar[Any] = None  # This is no field, so that `dataclasses.asdict` gives only plain values.

    def __post_init__(self, _steps: Any) -> None:
        object.__setattr__(self, "_steps", _steps)

    def summary(self) -> str:
        quality = (
            "optimal"
            if self.optimal
            else f"not proved optimal: the best possible is between this and the lower bound {number(self.lower_bound)}"
        )
        quality = quality if self.feasible else "NOT FEASIBLE: this is the least late order that was found"
        compiled = f", after {self.compile_seconds:.1f} s of compilation" if self.compile_seconds else ""
        changes = ""
        if self.changes is not None:
            changes = f"{self.changes:,} change{'s' * (self.changes != 1)} of family; "
            changes += f"changeovers cost {number(self.changeover_cost or 0)}\n"
        times = ""
        if self.starts and self.waits:
            first, last = (number(each) if isinstance(each, float) else each for each in (self.starts[0], self.finish))
            times = f"from {first} to {last}, with waits of {number(sum(self.waits))} in all\n"
        if self.arc_cost is not None:
            times += f"{self.late_jobs:,} of {len(self.order):,} jobs late; lateness costs "
            times += f"{number(self.lateness_cost or 0)}, and the arcs {number(self.arc_cost)}\n"
        return (
            f"{self.name + ': ' if self.name else ''}cost {number(self.cost)}, {quality}\n{changes}{times}"
            f"{self.solutions:,} solutions in {self.iterations:,} iterations and {self.seconds:.2f} s on {self.backend}"
            f"{compiled}; stopped by: {self.stop_reason.replace('_', ' ')}"
        )

    def to_dict(self) -> dict[str, Any]:
        """The object that `hassop solve --json` prints."""
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        values = {key: value for key, value in values.items() if value is not None or key == "ways"}
        if isinstance(self.finish, datetime):
            values |= {
                key: [time.isoformat() for time in values[key]] for key in {"starts", "finishes"} & values.keys()
            }
            values["finish"] = self.finish.isoformat()
        return {"version": FORMAT_VERSION, **values, "history": [point._asdict() for point in self.history]}

    def to_frame(self) -> Any:
        """The table that `--output plan.csv` has, as a pandas frame with real numbers and times.

        Raises ImportError without pandas.
        """
        try:
            import pandas
        except ImportError:
            raise ImportError("to_frame needs pandas: pip install pandas") from None
        return pandas.DataFrame(table_of(self, as_typed=False))


def table_of(result: Result, as_typed: bool) -> dict[str, list[Any]]:
    """As `Steps.columns` has it. A result that was made by hand knows only its order."""
    steps = vars(result)["_steps"]
    if steps is None:
        return {"position": list(range(1, len(result.order) + 1)), "name": result.order}
    table: dict[str, list[Any]] = steps.columns(result, as_typed)
    return table


def gap_between(cost: float, bound: float) -> float:
    return (cost - bound) / max(abs(cost), abs(bound)) if bound < cost else 0.0


def number(value: int | float) -> str:
    """A number for people: seven digits, but all of those before the point."""
    return str(value) if isinstance(value, int) else f"{value:.0f}" if 1e6 <= abs(value) < 1e15 else f"{value:.7g}"


@dataclass(frozen=True, kw_only=True, eq=False)
class StackResult:
    """An order for each problem of a stack. Each has been checked, and its cost recomputed from the user's numbers.

    Attributes:
        orders: Integers of shape (B, n). A problem with no order has a row of -1.
        costs: Floats of shape (B,); NaN for a problem with no order.
        errors: For each bad problem's number, what is wrong. One that an interrupt left out is not among them.
        stop_reason: "finished", "interrupted" or "device_failure".
        seconds: The call's time, without `compile_seconds`.
        warnings: As in a Result.
    """

    orders: Array = field(repr=False)
    costs: Array = field(repr=False)
    errors: dict[int, str] = field(repr=False)
    stop_reason: str
    seconds: float
    compile_seconds: float
    backend: str
    warnings: list[str] = field(default_factory=list, repr=False)

    def summary(self) -> str:
        solved = self.costs[self.costs == self.costs]
        left_out = len(self.costs) - len(solved) - len(self.errors)
        counts = {"solved": len(solved), "with errors": len(self.errors), "not reached": left_out}
        parts = [f"{count:,} {what}" for what, count in counts.items() if count or what == "solved"]
        mean = f"; mean cost {number(float(solved.mean()))}" if len(solved) else ""
        return f"{', '.join(parts)} in {self.seconds:.2f} s on {self.backend}{mean}"
