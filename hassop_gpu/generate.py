"""Seeded instances of the kinds that users bring, and of SOPLIB's."""

from typing import Any

import numpy as np

from .arrays import Array
from .errors import InputError
from .model.costs import MAX_TIMED_POINTS, check_points, check_size
from .model.problem import Problem
from .model.rules import Rules

KINDS = ("random", "delivery", "cutting", "changeover", "courier")
FIELD = 10_000
SERVICE, WINDOW_LEGS, PARCELS = 100, 12, 5  # a courier's time at a stop, reach of a window, and most parcels on board


def generate(kind: str, n: int, seed: int, density: float = 15) -> Problem:
    """A problem of n jobs in all. `density` is the percentage of pairs with a rule, for the kind "random"."""
    if n < 3:
        raise InputError(f"a generated instance needs at least 3 jobs, not {n}")
    if not 0 <= density <= 100:
        raise InputError(f"the density is a percentage from 0 to 100, not {density}")
    if seed < 0:
        raise InputError(f"the seed of an instance must not be negative, as {seed} is")
    (check_points if kind in ("delivery", "cutting") else check_size)(n)
    if kind == "courier" and n > MAX_TIMED_POINTS:
        raise InputError(f"{n:,} jobs are more than the limit of {MAX_TIMED_POINTS:,} with time windows")
    random = np.random.default_rng(seed)
    if kind == "random":
        return _soplib(random, n, density, f"random.{density:g}.{n}.{seed}")
    return {"delivery": _delivery, "cutting": _cutting, "changeover": _changeover, "courier": _courier}[kind](
        random, n, f"{kind}.{n}.{seed}"
    )


def _soplib(random: np.random.Generator, n: int, density: float, name: str) -> Problem:
    """Uniform costs, and rules between random pairs of a hidden order."""
    rank = random.permutation(n)
    before = (random.random((n, n), np.float32) < density / 100) & (rank[:, None] < rank)
    before[[0, -1]] = before[:, [0, -1]] = False
    costs = random.integers(0, 1000, (n, n), endpoint=True)
    rules: Any = Rules.from_matrix(before)
    return Problem(costs, rules, range(1, n + 1), start=1, end=n, name=name)


def _delivery(random: np.random.Generator, n: int, name: str) -> Problem:
    """A van leaves its depot and returns; each parcel is picked up before it is dropped."""
    parcels = range(1, (n - 1) // 2 + 1)
    rules = [(f"pick{parcel}", f"drop{parcel}") for parcel in parcels]
    names = ["depot", *(stop for rule in rules for stop in rule), "errand"][:n]
    points = random.integers(0, FIELD, (n, 2))
    return Problem.from_points(points, before=rules, names=names, start="depot", round_trip=True, name=name)


def _runs(random: np.random.Generator, count: int, longest: int) -> Array:
    """For each of `count` items, the number of its run; runs have from 1 to `longest` items."""
    return np.repeat(np.arange(count), random.integers(1, longest, count, endpoint=True))[:count]


def _cutting(random: np.random.Generator, n: int, name: str) -> Problem:
    """Parts on a sheet. Holes are cut before their outline, and a cut ends a little away from where it starts."""
    part = _runs(random, n - 1, 8)
    is_outline = np.append(True, np.diff(part) > 0)
    names = [
        f"part{p}" if outline else f"hole{k}" for k, (p, outline) in enumerate(zip(part + 1, is_outline, strict=True))
    ]
    points = random.uniform(0, FIELD, (n, 2))[part] + ~is_outline[:, None] * random.normal(0, FIELD / 40, (n - 1, 2))
    points = np.vstack([(0, 0), points]).round()
    exits = (points + random.normal(0, FIELD / 250, (n, 2))).round()
    rules = [(hole, f"part{p}") for hole, p in zip(names, part + 1, strict=True) if hole.startswith("hole")]
    return Problem.from_points(points, exits, before=rules, names=["home", *names], start="home", name=name)


def _changeover(random: np.random.Generator, n: int, name: str) -> Problem:
    """Jobs in product families, with costly changes between families, and chains of jobs that keep their order."""
    families = min(20, max(2, n // 4))
    family, change = random.integers(0, families, n), random.integers(30, 300, (families, families))
    np.fill_diagonal(change, 0)
    names, chain = [f"job{k}" for k in range(1, n + 1)], _runs(random, n, 5)
    rules = [(names[k], names[k + 1]) for k in np.flatnonzero(np.diff(chain) == 0)]
    return Problem(change[family][:, family] + random.integers(0, 15, (n, n)), rules, names, name=name)


def _courier(random: np.random.Generator, n: int, name: str) -> Problem:
    """A round trip with parcels, windows and a capacity. They are laid round the order of the names."""
    points = np.cumsum(random.normal(0, FIELD / 12, (n, 2)), axis=0)
    points = np.abs((points + FIELD / 2) % (2 * FIELD) - FIELD).round()  # a random walk that bounces off the edges
    legs = np.hypot(*(np.roll(points, -1, axis=0) - points).T) + SERVICE
    starts = np.append(0, np.cumsum(legs))
    windows = starts[:-1, None] + random.uniform(0, WINDOW_LEGS * legs.mean(), (n, 2)) * (-1, 1)
    windows[0] = 0, starts[-1] + 1
    loads, carried, rules = np.zeros(n, int), list[int](), []
    for job in range(1, n):
        if carried and (len(carried) >= min(PARCELS, n - job) or random.random() < 0.5):
            rules.append((carried.pop(random.integers(len(carried))), job))
            loads[job] = -loads[rules[-1][0]]
        else:
            loads[job] = random.integers(1, 10)
            carried.append(job)
    windows = np.column_stack([np.floor(windows[:, 0]).clip(0), np.ceil(windows[:, 1])])
    return Problem.from_points(
        points, before=rules, start=0, round_trip=True, name=name,
        windows=windows, durations=SERVICE, loads=loads, capacity=np.cumsum(loads).max(),
    )  # fmt: skip
