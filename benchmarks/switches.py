"""Switches, which change the solver for the length of a `with` block. The ablations use them in a worker."""

import pkgutil
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, fields
from typing import Any
from unittest import mock

from hassop_gpu.plan.thresholds import Thresholds
from hassop_gpu.searches.annealing.kind import _tuned_layout

from .workers import BenchmarkError

HUGE = 10**12  # This stands for infinity where the solver needs a whole number.


@dataclass(frozen=True)
class FixedField:
    """A field or a property of a dataclass, and the value that it has in all instances, whatever they were given."""

    owner: type
    name: str
    value: Any

    def __str__(self) -> str:
        value = "∞" if self.value == HUGE else self.value
        if self.owner is Thresholds:
            return f"{self.name}={value}"
        return f"{self.owner.__name__}.{self.name}={value}"

    def patch(self) -> AbstractContextManager[Any]:
        is_field = any(field.name == self.name for field in fields(self.owner))
        if not (is_field or isinstance(getattr(self.owner, self.name, None), property)):
            raise BenchmarkError(f"{self.owner.__name__} has no field {self.name}")
        # A property with a setter hides the value in each instance, and lets new instances be made.
        constant = property(lambda instance: self.value, lambda instance, value: None)
        return mock.patch.object(self.owner, self.name, constant, create=True)


@dataclass(frozen=True)
class Stub:
    """A function that returns None in place of its result. `caller` is the module of the package that calls it."""

    caller: str
    name: str

    def __str__(self) -> str:
        return f"{self.name}()=None"

    def patch(self) -> AbstractContextManager[Any]:
        return mock.patch.object(pkgutil.resolve_name(f"hassop_gpu.{self.caller}"), self.name, return_value=None)


Switch = FixedField | Stub


def fixed(owner: type, **values: Any) -> list[Switch]:
    return [FixedField(owner, name, value) for name, value in values.items()]


def threshold(**values: Any) -> list[Switch]:
    return fixed(Thresholds, **values)


@contextmanager
def applied(switches: Iterable[Switch]) -> Iterator[None]:
    """Apply the switches. Raise an error if the target of one does not exist."""
    with ExitStack() as stack:
        # The annealing search caches its parameters, which must not pass from one side of a switch to the other.
        _tuned_layout.cache_clear()
        stack.callback(_tuned_layout.cache_clear)
        for switch in switches:
            stack.enter_context(switch.patch())
        yield
