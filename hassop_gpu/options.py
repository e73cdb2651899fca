"""The options of a run.

Each option is declared once, as a field of `Options`. That declaration drives its validation, its keyword and
documentation in `solve`, and its flag on the command line. This module imports nothing heavy, since `hassop --help`
needs it.
"""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from enum import Enum
from types import NoneType
from typing import Any, get_args

from . import machine
from .errors import InputError

DEFAULT_SECONDS = 10.0
MAX_ANTS = 65_536
MAX_COUNT = 2**60  # Counts must fit in the kernels' 64-bit integers, with room for sums.


class OptionGroup(Enum):
    """The headings under which `--help` lists the options."""

    LIMITS = "limits"
    SEARCH = "the search"
    PAPER = "with --preset paper or colony"
    COLONY = "with --preset colony"


# These are the presets to which the options of a group belong.
PRESETS_OF_GROUP = {OptionGroup.PAPER: ("paper", "colony"), OptionGroup.COLONY: ("colony",)}


@dataclass(frozen=True)
class OptionSpec:
    """The declaration of one option."""

    name: str
    annotation: Any
    default: Any
    group: OptionGroup
    help: str
    metavar: str | None = None
    minimum: float = -math.inf
    maximum: float = math.inf
    choices: tuple[str, ...] = ()
    paper_default: Any = None  # The published value, which the paper's preset uses if the option is not given.
    following_default: Any = None  # This takes its place where the ants follow the current order.
    aliases: tuple[str, ...] = ()  # Further flags for the same option.

    @property
    def types(self) -> set[type]:
        """The types that the annotation allows, apart from None."""
        return set(get_args(self.annotation) or [self.annotation]) - {NoneType}

    @property
    def description(self) -> str:
        """The help text, followed by the default if that is a number or a choice."""
        default = self.default
        if default is None:
            default = self.paper_default
        if default is None or isinstance(default, bool):
            return self.help
        if self.following_default is not None and self.paper_default is not None:
            return f"{self.help} Default: {default!r}, or {self.following_default!r} if the ants follow an order."
        return f"{self.help} Default: {default!r}."

    def check(self, value: Any, label: str) -> Any:
        """Return the value as a plain Python object, or raise an InputError that calls the option `label`."""
        if self.choices:
            if value not in self.choices:
                raise InputError(f"{label} must be one of {', '.join(self.choices)}, not {value!r}")
            return value
        if self.types == {bool}:
            if value not in (True, False):
                raise InputError(f"{label} must be true or false, not {value!r}")
            return bool(value)
        return self._check_number(value, label)

    def _check_number(self, value: Any, label: str) -> int | float:
        number_type: type = numbers.Real
        wanted = "a number"
        if self.types == {int}:
            number_type = numbers.Integral
            wanted = "a whole number"
            if isinstance(value, float) and value.is_integer():
                value = int(value)
        is_number = isinstance(value, number_type) and not isinstance(value, bool)
        if not is_number or not self.minimum <= value <= self.maximum:
            raise InputError(f"{label} must be {wanted}{self._range_in_words()}, not {value!r}")
        if isinstance(value, numbers.Integral):
            return int(value)
        return float(value)

    def _range_in_words(self) -> str:
        if self.minimum == -math.inf:
            return ""
        if self.maximum >= MAX_COUNT:
            return f" from {self.minimum} up"
        return f" from {self.minimum} to {self.maximum:,}"


def _option(group: OptionGroup, help: str, *, default: Any = None, **details: Any) -> Any:
    """Return a field of `Options`. The `details` are further fields of its `OptionSpec`."""
    return field(default=default, metadata={"group": group, "help": help, **details})


@dataclass(frozen=True)
class ColonyParameters:
    """The parameters of HAS-SOP, with a value for each. `Options` explains them. If q0 is None, it is 1 - s/n."""

    selection: str
    exchange_first: str
    or_exchange: bool
    local_search: bool
    s: float
    q0: float | None
    rho: float
    phi: float
    exponent: float
    candidate_lists: bool
    reduced_costs: bool
    follow: bool
    focus: bool
    annealing: bool


@dataclass(frozen=True)
class Options:
    """The validated options of a run. None means that an option was not given. Make an instance with `Options.of`."""

    time_limit: float | None = _option(
        OptionGroup.LIMITS,
        "Stop after this many seconds. Set-up counts; compiling, loading code and starting CUDA do not.",
        metavar="S",
        minimum=0,
    )
    iterations: int | None = _option(
        OptionGroup.LIMITS,
        "Stop after this many iterations. The same seed and number of ants then give the same order everywhere.",
        metavar="N",
        minimum=0,
        maximum=MAX_COUNT,
    )
    max_solutions: int | None = _option(
        OptionGroup.LIMITS,
        "Stop once the ants have tried this many orders. Such a run is repeatable too.",
        metavar="N",
        minimum=0,
        maximum=MAX_COUNT,
    )
    no_improvement: int | None = _option(
        OptionGroup.LIMITS,
        "Stop after this many iterations without a better order.",
        metavar="N",
        minimum=1,
        maximum=MAX_COUNT,
    )
    stall: float | None = _option(
        OptionGroup.LIMITS, "Stop after this many seconds without a better order.", metavar="S", minimum=0
    )
    target: int | float | None = _option(OptionGroup.LIMITS, "Stop at this cost or below.", metavar="COST")
    gap: float | None = _option(
        OptionGroup.LIMITS,
        "Stop once the gap to the lower bound is at most this, such as 0.02. The bound then gets more of the time. "
        "The gap may never be met, so the default time limit stays.",
        metavar="SHARE",
        minimum=0,
        maximum=1,
    )

    preset: str = _option(
        OptionGroup.SEARCH,
        "The algorithm; 'paper' is HAS-SOP as published, and 'colony' adds later improvements to that.",
        default="default",
        choices=("default", "paper", "colony"),
    )
    seed: int = _option(OptionGroup.SEARCH, "The seed of the random numbers.", default=0, metavar="N")
    ants: int | None = _option(
        OptionGroup.SEARCH,
        "The number of ants. By default it suits the device and the problem.",
        metavar="M",
        minimum=1,
        maximum=MAX_ANTS,
        aliases=("--m",),
    )
    beam: bool = _option(
        OptionGroup.SEARCH,
        "A beam search runs beside the ants, and gives proofs. Turn it off to use the ants alone.",
        default=True,
    )
    beam_width: int | None = _option(
        OptionGroup.SEARCH,
        "Make one pass of the beam with this width, instead of passes as wide as the time allows. "
        "Counted limits wait for that pass. With no limit, it ends the run.",
        metavar="W",
        minimum=1,
        maximum=MAX_COUNT,
    )
    freeze: int | None = _option(
        OptionGroup.SEARCH,
        "Keep this many jobs at the start of the initial order in place. Jobs that the problem lacks do not count.",
        metavar="N",
        minimum=0,
        maximum=MAX_COUNT,
    )
    backend: str = _option(
        OptionGroup.SEARCH,
        "Where to run; 'auto' takes a GPU if one works.",
        default="auto",
        choices=("auto", "cpu", "cuda"),
    )
    threads: int | None = _option(
        OptionGroup.SEARCH,
        "The number of CPU threads. By default all processors are used.",
        metavar="N",
        minimum=1,
        maximum=1024,
    )
    device: int = _option(OptionGroup.SEARCH, "The number of the GPU.", default=0, metavar="N", minimum=0, maximum=1023)

    selection: str | None = _option(
        OptionGroup.PAPER,
        "How the local search chooses its first position, h.",
        choices=("sequential", "dont-look", "stack"),
        paper_default="stack",
    )
    exchange_first: str | None = _option(
        OptionGroup.PAPER,
        "When a move is applied: the first that improves (j), or the best for one i, for one h, or of all.",
        choices=("h", "i", "j", "best"),
        paper_default="i",
    )
    or_exchange: bool | None = _option(OptionGroup.PAPER, "Keep i within three places of h.", paper_default=False)
    local_search: bool = _option(
        OptionGroup.PAPER,
        "Each ant improves its order by 3-exchanges. Turn it off to see orders as built.",
        default=True,
    )
    s: float | None = _option(
        OptionGroup.PAPER,
        "How many jobs of an order are drawn at random, on average, or how often an ant leaves the order it follows.",
        minimum=0,
        paper_default=10,
        following_default=1,
    )
    q0: float | None = _option(
        OptionGroup.PAPER,
        "The probability that an ant takes the most attractive arc, and does not draw one. "
        "It is 1 - s/n by default, or 0 if the ants follow an order.",
        minimum=0,
        maximum=1,
        following_default=0,
    )
    rho: float | None = _option(
        OptionGroup.PAPER, "The rate of the global pheromone update.", minimum=0, maximum=1, paper_default=0.1
    )
    phi: float | None = _option(
        OptionGroup.PAPER,
        "The rate of the local pheromone update.",
        minimum=0,
        maximum=1,
        paper_default=0.1,
        following_default=0.5,
    )
    exponent: float | None = _option(
        OptionGroup.PAPER, "The exponent of 1/cost in an ant's choice.", minimum=0, maximum=16, paper_default=1
    )

    candidate_lists: bool = _option(
        OptionGroup.COLONY,
        "Only each job's 16 cheapest arcs have pheromone, and are tried in moves. Turn it off to use all arcs.",
        default=True,
    )
    reduced_costs: bool = _option(
        OptionGroup.COLONY,
        "Those arcs are ranked by the reduced costs of the assignment problem. Turn it off to use the costs.",
        default=True,
    )
    follow: bool = _option(
        OptionGroup.COLONY,
        "An ant follows the colony's current order at all but a few jobs. Turn it off to choose at every job.",
        default=True,
    )
    focus: bool = _option(
        OptionGroup.COLONY,
        "The local search starts only where the ant has left that order. Turn it off to start from every job.",
        default=True,
    )
    annealing: bool = _option(
        OptionGroup.COLONY,
        "A dearer order may replace the current one. Turn it off to keep to the best order so far.",
        default=True,
    )

    @classmethod
    def of(cls, *, as_flags: bool = False, **given: Any) -> "Options":
        """Validate the given options, and add the default time limit if nothing else would end the run.

        An option that is None counts as not given. Errors name an option by its keyword, or by its flag if `as_flags`.
        """
        unknown = given.keys() - OPTION_SPECS.keys()
        if unknown:
            raise InputError(f"unknown option {min(unknown)!r}")
        values = {
            name: OPTION_SPECS[name].check(value, _label(name, as_flags))
            for name, value in given.items()
            if value is not None
        }
        _check_combination(values, as_flags)
        if values.keys().isdisjoint([*LIMITS, "beam_width"]):
            values["time_limit"] = DEFAULT_SECONDS
        if values.get("time_limit") == math.inf:
            del values["time_limit"]
        return cls(**values)

    @property
    def repeatable(self) -> bool:
        """Whether work is shared out by counting, not by the clock, so that a run can be repeated exactly."""
        counts = (self.iterations, self.max_solutions, self.no_improvement)
        return self.time_limit is None or any(count is not None for count in counts)

    @property
    def ends_with_pass(self) -> bool:
        """Whether the run ends with the beam's pass of the given width, since it has no other limit."""
        return self.beam_width is not None and all(getattr(self, name) is None for name in LIMITS)

    @property
    def is_open_ended(self) -> bool:
        """Whether the length of the run cannot be known in advance."""
        return self.repeatable and self.iterations is None and self.max_solutions is None

    @property
    def seconds(self) -> float:
        """The time that a plan may count on. It is infinite for a repeatable run, whose plan must not depend on it."""
        if self.repeatable or self.time_limit is None:
            return math.inf
        return self.time_limit

    def thread_count(self) -> int:
        return self.threads or machine.processors()

    def colony_parameters(self) -> ColonyParameters:
        """Return the parameters of HAS-SOP. An improvement is off if the preset lacks it, or one that it builds on."""
        values: dict[str, Any] = {
            spec.name: self.preset == "colony" and getattr(self, spec.name) for spec in specs_in(OptionGroup.COLONY)
        }
        values["reduced_costs"] &= values["candidate_lists"]
        values["focus"] &= values["follow"]
        for spec in specs_in(OptionGroup.PAPER):
            choices = [
                getattr(self, spec.name),
                spec.following_default if values["follow"] else None,
                spec.paper_default,
            ]
            values[spec.name] = next((value for value in choices if value is not None), None)
        return ColonyParameters(**values)


OPTION_SPECS = {each.name: OptionSpec(each.name, each.type, each.default, **each.metadata) for each in fields(Options)}


def specs_in(group: OptionGroup) -> list[OptionSpec]:
    return [spec for spec in OPTION_SPECS.values() if spec.group is group]


# Giving one of these limits removes the default time limit. A gap does not, since it may never be met.
LIMITS = [spec.name for spec in specs_in(OptionGroup.LIMITS) if spec.name != "gap"]


def flag_of(name: str) -> str:
    """Return the command line's spelling of a keyword, such as `--time-limit` for `time_limit`."""
    return "--" + name.replace("_", "-")


def stack_options(total_time: Any, *, as_flags: bool = False, **given: Any) -> tuple[Options, float | None]:
    """Return the options for each problem of a stack, and the seconds for the whole stack, or None for no limit.

    If no limit is given, the default time limit applies to the whole stack and not to each problem.
    """
    has_limit = any(given.get(name) is not None for name in LIMITS)
    if not has_limit:
        given["time_limit"] = math.inf
    options = Options.of(as_flags=as_flags, **given)
    if total_time is None:
        total_time = math.inf if has_limit else DEFAULT_SECONDS
    total_time = OPTION_SPECS["time_limit"].check(total_time, _label("total_time", as_flags))
    if total_time == math.inf:
        return options, None
    if options.time_limit is None:
        options = replace(options, time_limit=total_time)
    return options, total_time


def stop_check_of(stop: Any) -> Callable[[], bool] | None:
    """Validate the caller's `stop` event, and return its `is_set` method, or None if there is no event."""
    if stop is None:
        return None
    if not callable(getattr(stop, "is_set", None)):
        raise InputError(f"stop must be a threading.Event, not {stop!r}")
    return stop.is_set


def _label(name: str, as_flags: bool) -> str:
    return flag_of(name) if as_flags else name


def misplaced(label: str, presets: tuple[str, ...], as_flags: bool = False) -> InputError:
    """Return the error for an option that only these presets have."""
    owner = "the paper's algorithm" if "paper" in presets else "the improved colony"
    remedy = " or ".join(f"--preset {preset}" if as_flags else f"preset {preset!r}" for preset in presets)
    return InputError(f"{label} belongs to {owner}: add {remedy}, or leave it out")


def _asks_for_something(spec: OptionSpec, values: dict[str, Any]) -> bool:
    """Return whether an option is given, other than a switch that is in its usual position."""
    usual = spec.default if spec.paper_default is None else spec.paper_default
    return spec.name in values and not (isinstance(usual, bool) and values[spec.name] is usual)


def _check_combination(values: dict[str, Any], as_flags: bool) -> None:
    """Raise an InputError for an option that another option would leave without effect."""
    preset = values.get("preset", "default")
    for group, presets in PRESETS_OF_GROUP.items():
        for spec in specs_in(group):
            if preset not in presets and _asks_for_something(spec, values):
                label = _label(f"no_{spec.name}" if as_flags and spec.default is True else spec.name, as_flags)
                raise misplaced(label, presets, as_flags)
    if {"s", "q0"} <= values.keys() and not (preset == "colony" and values.get("follow", True)):
        raise InputError(f"give {_label('s', as_flags)} or {_label('q0', as_flags)} but not both, since q0 is 1 - s/n")
    if "beam_width" in values and not values.get("beam", True):
        raise InputError(f"{_label('beam_width', as_flags)} needs the beam, which is turned off")
