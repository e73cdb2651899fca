"""What a run returns."""

from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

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
        lower_bound: No order costs less.
        gap: `(cost - lower_bound) / max(|cost|, |lower_bound|)`.
        optimal: Whether it is proved that no order costs less.
        stop_reason: "optimal", "time_limit", "iterations", "max_solutions", "no_improvement", "stall", "target",
            "callback", "interrupted", "exhausted" or "device_failure"; "running" in a callback.
        solutions: The orders that ants made; in the default search, their steps.
        seconds: The run's time, set-up included, without `compile_seconds`.
    """

    name: str
    cost: int | float
    lower_bound: int | float
    gap: float
    optimal: bool
    order: list[Any] = field(repr=False)
    ways: list[Any] | None = field(default=None, repr=False)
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

    def summary(self) -> str:
        quality = (
            "optimal"
            if self.optimal
            else f"not proved optimal: the best possible is between this and the lower bound {number(self.lower_bound)}"
        )
        compiled = f", after {self.compile_seconds:.1f} s of compilation" if self.compile_seconds else ""
        return (
            f"{self.name + ': ' if self.name else ''}cost {number(self.cost)}, {quality}\n"
            f"{self.solutions:,} solutions in {self.iterations:,} iterations and {self.seconds:.2f} s on {self.backend}"
            f"{compiled}; stopped by: {self.stop_reason.replace('_', ' ')}"
        )

    def to_dict(self) -> dict[str, Any]:
        """The object that `hassop solve --json` prints."""
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        return {"version": FORMAT_VERSION, **values, "history": [point._asdict() for point in self.history]}


def number(value: int | float) -> str:
    """For people: seven digits, but all of those before the point."""
    return str(value) if isinstance(value, int) else f"{value:.0f}" if 1e6 <= abs(value) < 1e15 else f"{value:.7g}"
