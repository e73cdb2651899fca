"""Users' costs between families, in any form, as one checked array."""

import math
import numbers
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .matrix import LARGEST_COST, on_host
from .names import Names, TypedNames, plain

MAX_TABLE = 5000  # families


class Labelled(NamedTuple):
    """A table from a file or a frame."""

    names: Names
    costs: Any
    missing: Array | None


def changeovers_of(given: Any, labels: list[Any]) -> Array:
    """The changeovers from each of these families to each; or, with no axes, what each change costs.

    A label of None is no family: a change to or from it is free.
    """
    given = plain(on_host(0 if given is None else given))
    if isinstance(given, numbers.Number) and not isinstance(given, bool | complex):
        cost = _checked(given, "changeovers")
        if None not in labels or cost == 0:
            return np.array(cost)
        _check_count(labels)
        is_family = np.array([label is not None for label in labels])
        return np.where(is_family[:, None] & is_family & ~np.eye(len(labels), dtype=bool), cost, 0)
    return _table(labels, _lookup(given, labels))


def changeovers_from(initial: Any, given: Any, labels: list[Any]) -> Array:
    """The changeovers from one family, which no job need have, to each of these."""
    given = plain(on_host(given))
    if isinstance(given, numbers.Number):
        return np.array([0 if label in (None, initial) else _checked(given, "changeovers") for label in labels])
    cost_of = _lookup(given, labels if initial in labels else [*labels, initial])
    return np.array([_between(initial, label, cost_of) for label in labels])


def _lookup(given: Any, labels: list[Any]) -> Callable[[Any, Any], Any]:
    """A function of two families, which gives None for a pair that is missing."""
    if isinstance(given, Labelled):
        return _cell_of(given, labels)
    if isinstance(given, Mapping):
        pairs = _pairs(given)
        return lambda a, b: pairs.get((a, b))
    return _cell_of(_numbered(given, [label for label in labels if label is not None]), labels)


def _check_count(labels: list[Any]) -> None:
    if len(labels) > MAX_TABLE:
        raise InputError(
            f"{len(labels):,} families are more than the limit of {MAX_TABLE:,}, unless each job has one and all "
            "changes cost the same"
        )


def _table(labels: list[Any], cost_of: Callable[[Any, Any], Any]) -> Array:
    _check_count(labels)
    return np.array([[_between(a, b, cost_of) for b in labels] for a in labels])


def _between(a: Any, b: Any, cost_of: Callable[[Any, Any], Any]) -> int | float:
    """Within a family, a missing pair means 0."""
    cost = 0 if a is None or b is None else plain(cost_of(a, b))
    if type(cost) is int and abs(cost) < 2**62:
        return cost
    if (cost is None or cost != cost) and a != b:
        raise InputError(f"the changeover from {a!r} to {b!r} is missing; give a cost, or inf to forbid it")
    return 0 if cost is None or cost != cost else _checked(cost, f"the changeover from {a!r} to {b!r}")


def _checked(cost: Any, what: str) -> int | float:
    if not isinstance(cost, numbers.Number) or isinstance(cost, bool | complex):
        raise InputError(f"{what} is {cost!r}, not a number")
    number: Any = cost
    if number != math.inf and not abs(number) <= LARGEST_COST:
        raise InputError(f"{what} is {cost}; a cost is a number within ±{LARGEST_COST:g}, or inf to forbid the change")
    return number if isinstance(cost, int) and abs(cost) < 2**62 else float(number)


def _pairs(given: Mapping[Any, Any]) -> dict[Any, Any]:
    """The changeovers by pair, from {(a, b): cost}, or {a: {b: cost}}."""
    if given and all(isinstance(row, Mapping) for row in given.values()):
        return {(a, b): cost for a, row in given.items() for b, cost in row.items()}
    for key in given:
        if not (isinstance(key, tuple) and len(key) == 2):
            raise InputError(f"changeovers must map pairs of families (a, b) to costs, but has the key {key!r}")
    return dict(given)


def _cell_of(table: Labelled, labels: list[Any]) -> Callable[[Any, Any], Any]:
    typed = TypedNames(table.names)
    spelled = {label: label if typed.is_exact(label) else str(label) for label in labels if label is not None}
    rows = {label: typed.job(name, "the changeovers lack a family") for label, name in spelled.items()}

    def cell(a: Any, b: Any) -> Any:
        return None if table.missing is not None and table.missing[rows[a], rows[b]] else table.costs[rows[a]][rows[b]]

    return cell


def _numbered(given: Any, labels: list[Any]) -> Labelled:
    """A bare matrix. Families that are numbers from 0 index it; others only if their order leaves no doubt."""
    is_table = isinstance(given, list | tuple | np.ndarray) and getattr(given, "ndim", 2) == 2
    if not (is_table and all(isinstance(row, list | tuple | np.ndarray) and len(row) == len(given) for row in given)):
        raise InputError("changeovers must be a number, a mapping of pairs to costs, a frame or a square matrix")
    if all(type(label) is int and 0 <= label < len(given) for label in labels):
        return Labelled(Names(None, len(given)), given, None)
    is_sorted = len(set(map(type, labels))) == 1 and labels == sorted(labels)
    if len(labels) != len(given) or not is_sorted:
        raise InputError(
            f"it is not clear which of the {len(labels)} families each of the changeovers' {len(given)} rows is for; "
            "number the families from 0, or give a mapping of pairs or a frame with labels"
        )
    return Labelled(Names(labels, len(labels)), given, None)
