"""The options of a run, checked."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

from . import machine
from .errors import InputError

DEFAULT_SECONDS = 10.0
LIMITS = {"time_limit", "iterations", "max_solutions", "no_improvement", "stall", "target"}
MAX_ANTS = 65_536
CHOICES = {
    "preset": ("default", "paper"),
    "backend": ("auto", "cpu", "cuda"),
    "selection": ("sequential", "dont-look", "stack"),
    "exchange_first": ("h", "i", "j", "best"),
}


class Unstated(float):
    """A default that may give way to one that suits the run."""


PAPER_DEFAULTS = {
    "selection": "stack",
    "exchange_first": "i",
    "or_exchange": False,
    "s": 10,
    "rho": 0.1,
    "phi": Unstated(0.1),
    "exponent": 1,
}
_RANGES: dict[str, tuple[type, float, float]] = {
    "time_limit": (numbers.Real, 0, math.inf),
    "iterations": (numbers.Integral, 0, 2**60),
    "max_solutions": (numbers.Integral, 0, 2**60),
    "no_improvement": (numbers.Integral, 1, 2**60),
    "stall": (numbers.Real, 0, math.inf),
    "target": (numbers.Real, -math.inf, math.inf),
    "gap": (numbers.Real, 0, 1),
    "seed": (numbers.Integral, -math.inf, math.inf),
    "ants": (numbers.Integral, 1, MAX_ANTS),
    "beam_width": (numbers.Integral, 1, 2**60),
    "freeze": (numbers.Integral, 0, 2**60),
    "threads": (numbers.Integral, 1, 1024),
    "device": (numbers.Integral, 0, 1023),
    "s": (numbers.Real, 0, math.inf),
    "rho": (numbers.Real, 0, 1),
    "phi": (numbers.Real, 0, 1),
    "exponent": (numbers.Real, 0, 16),
}


@dataclass(frozen=True)
class Options:
    """`solve` documents each."""

    time_limit: float | None = None
    iterations: int | None = None
    max_solutions: int | None = None
    no_improvement: int | None = None
    stall: float | None = None
    target: float | None = None
    gap: float | None = None
    seed: int = 0
    ants: int | None = None
    preset: str = "default"
    beam: bool = True
    beam_width: int | None = None
    freeze: int | None = None
    backend: str = "auto"
    threads: int | None = None
    device: int = 0
    selection: str | None = None
    exchange_first: str | None = None
    or_exchange: bool | None = None
    s: float | None = None
    rho: float | None = None
    phi: float | None = None
    exponent: float | None = None

    @classmethod
    def of(cls, *, as_flags: bool = False, **given: Any) -> "Options":
        """Check options, and leave out those that are None. Errors name them as Python does, or `as_flags`."""
        spell = (lambda name: f"--{name.replace('_', '-')}") if as_flags else str
        if unknown := set(given) - {field.name for field in fields(cls)}:
            raise InputError(f"unknown option {min(unknown)!r}")
        values = {name: _checked(name, value, spell(name)) for name, value in given.items() if value is not None}
        if values.get("preset") == "paper":
            values = PAPER_DEFAULTS | values
        elif misplaced := [name for name in PAPER_DEFAULTS if values.get(name, False) is not False]:
            mend = "--preset paper" if as_flags else "preset 'paper'"
            raise InputError(f"{spell(misplaced[0])} belongs to the paper's algorithm: add {mend}, or leave it out")
        if "beam_width" in values and not values.get("beam", True):
            raise InputError(f"{spell('beam_width')} needs the beam, which is turned off")
        if not values.keys() & {*LIMITS, "beam_width"}:
            values["time_limit"] = DEFAULT_SECONDS
        if values.get("time_limit") == math.inf:
            del values["time_limit"]
        return cls(**values)

    @property
    def repeatable(self) -> bool:
        """Whether work is shared out by counting, not by the clock, so that a run can be repeated exactly."""
        counts = self.iterations, self.max_solutions, self.no_improvement
        return self.time_limit is None or any(count is not None for count in counts)

    @property
    def ends_with_pass(self) -> bool:
        """Whether the pass of the user's width is the only limit."""
        return self.beam_width is not None and all(getattr(self, name) is None for name in LIMITS)

    @property
    def is_open_ended(self) -> bool:
        """Whether the run's length cannot be known."""
        return self.repeatable and self.iterations is None and self.max_solutions is None

    @property
    def seconds(self) -> float:
        """The time that a plan may count on. A repeatable run's plan must not depend on it."""
        return math.inf if self.repeatable or self.time_limit is None else self.time_limit

    def thread_count(self) -> int:
        return self.threads or machine.processors()


def stack_options(total_time: Any, *, as_flags: bool = False, **given: Any) -> tuple[Options, float | None]:
    """A stack's options for each problem, and its time in all. That has the default, if no limit is given."""
    has_limit = any(given.get(name) is not None for name in LIMITS)
    options = Options.of(as_flags=as_flags, **{**given, **({} if has_limit else {"time_limit": math.inf})})
    if total_time is None:
        total_time = math.inf if has_limit else DEFAULT_SECONDS
    total_time = _checked("time_limit", total_time, "--total-time" if as_flags else "total_time")
    if total_time == math.inf:
        return options, None
    return options if options.time_limit is not None else replace(options, time_limit=total_time), total_time


def check_event(stop: Any) -> Callable[[], bool] | None:
    """The `is_set` of the caller's event, if there is one."""
    if stop is not None and not callable(getattr(stop, "is_set", None)):
        raise InputError(f"stop must be a threading.Event, not {stop!r}")
    return None if stop is None else stop.is_set


def _checked(name: str, value: Any, spelled: str) -> Any:
    if name in CHOICES:
        if value not in CHOICES[name]:
            raise InputError(f"{spelled} must be one of {', '.join(CHOICES[name])}, not {value!r}")
        return value
    if name not in _RANGES:
        if value not in (True, False):
            raise InputError(f"{spelled} must be true or false, not {value!r}")
        return bool(value)
    kind, low, high = _RANGES[name]
    if kind is numbers.Integral and isinstance(value, float) and value.is_integer():
        value = int(value)
    number: Any = value
    if isinstance(value, bool) or not isinstance(value, kind) or not low <= number <= high:
        what = "a whole number" if kind is numbers.Integral else "a number"
        limits = "" if low == -math.inf else f" from {low} up" if high >= 2**60 else f" from {low} to {high:,}"
        raise InputError(f"{spelled} must be {what}{limits}, not {value!r}")
    return int(number) if isinstance(value, numbers.Integral) else float(number)
