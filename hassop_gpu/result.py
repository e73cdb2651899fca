"""The results of solving one problem, and of solving a stack."""

from dataclasses import InitVar, dataclass, field, fields
from datetime import datetime
from typing import Any, NamedTuple, Self

from .arrays import Array

FORMAT_VERSION = 1


class _Moment(NamedTuple):
    seconds: float
    cost: float
    lower_bound: float


class Progress(_Moment):
    """A moment at which the cost or the bound improved. As a tuple, it is `(seconds, cost, lower_bound)`.

    Attributes:
        iteration: The iteration that made the improvement, counted from 1. It is 0 before the ants have begun.
        solutions: The orders that the ants had made by the end of that iteration.
    """

    iteration: int
    solutions: int

    def __new__(cls, seconds: float, cost: float, lower_bound: float, iteration: int = 0, solutions: int = 0) -> Self:
        progress = super().__new__(cls, seconds, cost, lower_bound)
        progress.iteration = iteration
        progress.solutions = solutions
        return progress

    def __repr__(self) -> str:
        return f"Progress({', '.join(f'{key}={value!r}' for key, value in self.to_dict().items())})"

    def to_dict(self) -> dict[str, float]:
        return self._asdict() | vars(self)

    def with_bound(self, lower_bound: float) -> "Progress":
        return Progress(self.seconds, self.cost, lower_bound, self.iteration, self.solutions)


@dataclass(frozen=True, kw_only=True)
class Result:
    """The best order found. It has been checked against the problem, and its cost recomputed from the user's numbers.

    Attributes:
        order: The jobs' names. A round trip does not repeat its first job.
        ways: The way at each place of the order: a row's name, "forward" or "backward". None if the problem has none.
        changes, changeover_cost: The number of changes of family, and the sum of all changeovers. None without
        families.
        starts, waits, finishes: When the job at each place starts, how long it has waited, and when it is done. Times
            are in the form in which the user gave them. None without times.
        finish: When all jobs are done, or when a round trip is back.
        late_by, late_jobs: How late the job at each place is, and how many jobs are late. A round trip's first job has
            the lateness of the return. None unless lateness has a price, or a deadline is missed.
        arc_cost, lateness_cost: The two parts of the cost. None unless lateness has a price.
        loads: The load after each place. None without loads.
        feasible: Whether the order meets all constraints. Only the order that a SolveError carries does not.
        lower_bound: A cost that no order can beat.
        gap: `(cost - lower_bound) / max(|cost|, |lower_bound|)`.
        optimal: Whether it is proved that no order costs less.
        stop_reason: "optimal", "time_limit", "iterations", "max_solutions", "no_improvement", "stall", "target",
            "gap", "beam_width", "callback", "interrupted", "exhausted", "device_failure" or "out_of_memory".
            It is "running" in a callback.
        solutions: The number of orders that the ants have made. In the default search, each step counts as one.
        seconds: The run's time, including set-up but not `compile_seconds`.
        options: The keywords of `solve` that applied to the run, with the values that it used for those not given.
        solver_version: The version of hassop_gpu.
        hardware: The model of the processor, and that of the GPU or None.
        history: Each moment at which the cost or the bound improved.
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
    options: dict[str, Any] = field(default_factory=dict, repr=False)
    solver_version: str = field(default="", repr=False)
    hardware: dict[str, Any] = field(default_factory=dict, repr=False)
    history: list[Progress] = field(repr=False)
    warnings: list[str] = field(default_factory=list, repr=False)
    # This is the `Steps` for `to_frame`. It is not a field, so that `dataclasses.asdict` gives only plain values.
    _steps: InitVar[Any] = None

    def __post_init__(self, _steps: Any) -> None:
        object.__setattr__(self, "_steps", _steps)

    def summary(self) -> str:
        """Return a few lines that describe the result to a person."""
        title = f"{self.name}: " if self.name else ""
        lines = [f"{title}cost {format_number(self.cost)}, {self._describe_quality()}"]
        if self.changes is not None:
            changes = "1 change" if self.changes == 1 else f"{self.changes:,} changes"
            lines.append(f"{changes} of family; changeovers cost {format_number(self.changeover_cost or 0)}")
        if self.starts and self.waits:
            first, last = (
                format_number(time) if isinstance(time, float) else time for time in (self.starts[0], self.finish)
            )
            lines.append(f"from {first} to {last}, with waits of {format_number(sum(self.waits))} in all")
        if self.arc_cost is not None:
            lines.append(
                f"{self.late_jobs:,} of {len(self.order):,} jobs late; "
                f"lateness costs {format_number(self.lateness_cost or 0)}, and the arcs {format_number(self.arc_cost)}"
            )
        compiled = f", after {self.compile_seconds:.1f} s of compilation" if self.compile_seconds else ""
        lines.append(
            f"{self.solutions:,} solutions in {self.iterations:,} iterations and {self.seconds:.2f} s on {self.backend}"
            f"{compiled}; stopped by: {self.stop_reason.replace('_', ' ')}"
        )
        return "\n".join(lines)

    def _describe_quality(self) -> str:
        if not self.feasible:
            return "NOT FEASIBLE: this is the least late order that was found"
        if self.optimal:
            return "optimal"
        bound = format_number(self.lower_bound)
        return f"not proved optimal: the best possible is between this and the lower bound {bound}"

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `hassop solve --json` prints. Fields that are None are left out, except for `ways`."""
        document: dict[str, Any] = {"version": FORMAT_VERSION}
        for item in fields(self):
            value = getattr(self, item.name)
            if value is not None or item.name == "ways":
                document[item.name] = value
        if isinstance(self.finish, datetime):
            document["finish"] = self.finish.isoformat()
            for key in document.keys() & {"starts", "finishes"}:
                document[key] = [time.isoformat() for time in document[key]]
        document["history"] = [point.to_dict() for point in self.history]
        return document

    def to_frame(self) -> Any:
        """Return the table that `--output plan.csv` has, as a pandas frame with real numbers and times.

        Raise ImportError if pandas is not installed.
        """
        try:
            import pandas
        except ImportError:
            raise ImportError("to_frame needs pandas: pip install pandas") from None
        return pandas.DataFrame(table_of(self, as_typed=False))


def table_of(result: Result, as_typed: bool) -> dict[str, list[Any]]:
    """Return the table of a result's steps, as `Steps.columns` does. A result made by hand has only its order."""
    steps = vars(result)["_steps"]
    if steps is None:
        return {"position": list(range(1, len(result.order) + 1)), "name": result.order}
    table: dict[str, list[Any]] = steps.columns(result, as_typed)
    return table


def gap_between(cost: float, bound: float) -> float:
    """Return the relative gap between a cost and a lower bound."""
    return (cost - bound) / max(abs(cost), abs(bound)) if bound < cost else 0.0


def format_number(value: int | float) -> str:
    """Return a number for people to read, with seven significant digits, but with all of those before the point."""
    if isinstance(value, int):
        return str(value)
    return f"{value:.0f}" if 1e6 <= abs(value) < 1e15 else f"{value:.7g}"


@dataclass(frozen=True, kw_only=True, eq=False)
class StackResult:
    """An order for each problem of a stack. Each has been checked, and its cost recomputed from the user's numbers.

    Attributes:
        orders: Integers of shape (B, n). A problem with no order has a row of -1.
        costs: Floats of shape (B,); NaN for a problem with no order.
        errors: What is wrong with each bad problem, by its number. One that an interrupt left out is not listed.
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
        """Return a line that describes the result to a person."""
        solved = self.costs[self.costs == self.costs]  # NaN is unequal to itself.
        not_reached = len(self.costs) - len(solved) - len(self.errors)
        counts = [f"{len(solved):,} solved"]
        if self.errors:
            counts.append(f"{len(self.errors):,} with errors")
        if not_reached:
            counts.append(f"{not_reached:,} not reached")
        mean = f"; mean cost {format_number(float(solved.mean()))}" if len(solved) else ""
        return f"{', '.join(counts)} in {self.seconds:.2f} s on {self.backend}{mean}"
