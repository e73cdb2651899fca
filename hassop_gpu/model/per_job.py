"""Values that users give for each job, in any container."""

import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from .matrix import on_host
from .names import Names, plain
from .times import Given


def is_one(given: Any) -> bool:
    return isinstance(given, str | Given) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0


def for_each(given: Any, names: Names, what: str) -> list[Any]:
    """A value for each job: by position, or by name from a mapping, or from a series or frame that has the names."""
    n = len(names.all)
    if given is None:
        return [None] * n
    if isinstance(given, Mapping):
        found = {names.job(name, what): value for name, value in given.items()}
        return [found.get(job) for job in range(n)]
    if hasattr(given, "loc"):
        given = given.loc[list(names.all)] if names.are_labels(given.index, what) else given
        given = list(given.itertuples(index=False, name=None)) if hasattr(given, "columns") else given
    if is_one(given := on_host(given)) or isinstance(given, set):
        raise InputError(f"{what} must be a list with an entry for each job, not {given!r}")
    if len(listed := list(given)) != n:
        raise InputError(f"there are {len(listed)} {what} for {n} jobs")
    return listed


def one_or_each(given: Any, names: Names, what: str) -> list[Any]:
    return [given] * len(names.all) if is_one(given) else for_each(given, names, what)


def amount(value: Any, what: str, least: float) -> float:
    value = plain(value)
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not least <= value <= 1e300:
        lowest = "" if least < 0 else " from 0 up" if least == 0 else " above 0"
        raise InputError(f"{what} must be a number{lowest}, not {value!r}")
    return float(value)


def precision_of(*given: Any) -> float:
    """That of the coarsest floats among some users' values, as a share of a number; 0 if none is below a double's."""
    return max((_precision(each) for each in given), default=0.0)


def _precision(given: Any, depth: int = 0) -> float:
    if isinstance(given, list | tuple | Mapping) and depth < 2:
        values = list(given.values() if isinstance(given, Mapping) else given)
        some = [*values[:4], *values[-1:]] if depth or len(values) > 1000 else values
        return max((_precision(each, depth + 1) for each in some), default=0.0)
    kinds = str(list(given.dtypes) if hasattr(given, "columns") else getattr(given, "dtype", "")).lower()
    coarse = {"bfloat16": 2.0**-7, "float16": float(np.finfo(np.float16).eps), "float32": 2.0**-23}
    return next((precision for name, precision in coarse.items() if name in kinds), 0.0)
