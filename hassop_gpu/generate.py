"""Seeded instances: random matrices like those of SOPLIB, and four kinds that imitate real applications.

The same kind, size and seed must always give the same instance, since benchmarks keep best-known costs for them. So
the order in which random numbers are drawn must not change.
"""

from typing import Any

import numpy as np

from .arrays import Array
from .errors import InputError
from .model.costs import MAX_TIMED_POINTS, check_matrix_size, check_point_count
from .model.problem import Problem
from .model.rules import Rules

KINDS = ("random", "delivery", "cutting", "changeover", "courier")
MIN_JOBS = 3
SIDE = 10_000  # Points lie in a square with this side.
MAX_RANDOM_COST = 1000

MAX_CUTS_IN_PART = 8
HOLE_SPREAD = SIDE / 40  # This is the standard deviation of a hole's distance from its part's outline, on each axis.
EXIT_SPREAD = SIDE / 250  # This is the same for the distance between the two ends of a cut.

MAX_FAMILIES = 20
JOBS_PER_FAMILY = 4
CHANGEOVER_RANGE = (30, 300)
NOISE_RANGE = (0, 15)  # Every arc costs this much on top of its changeover.
MAX_CHAIN_LENGTH = 5

WALK_SPREAD = SIDE / 12  # This is the standard deviation of a leg of the courier's planted route, on each axis.
SERVICE_TIME = 100
WINDOW_REACH = 12  # A window reaches up to this many average legs to either side of the planted arrival.
MAX_PARCELS_ON_BOARD = 5
WEIGHT_RANGE = (1, 10)


def generate(kind: str, n: int, seed: int, density: float = 15) -> Problem:
    """Return an instance with n jobs in all. For the kind "random", `density` percent of the pairs have a rule."""
    _check_arguments(kind, n, seed, density)
    random = np.random.default_rng(seed)
    if kind == "random":
        return _random_matrix(random, n, density, f"random.{density:g}.{n}.{seed}")
    generators = {"delivery": _delivery, "cutting": _cutting, "changeover": _changeover, "courier": _courier}
    return generators[kind](random, n, f"{kind}.{n}.{seed}")


def _check_arguments(kind: str, n: int, seed: int, density: float) -> None:
    if n < MIN_JOBS:
        raise InputError(f"a generated instance needs at least {MIN_JOBS} jobs, not {n}")
    if not 0 <= density <= 100:
        raise InputError(f"the density is a percentage from 0 to 100, not {density}")
    if seed < 0:
        raise InputError(f"the seed of an instance must not be negative, as {seed} is")
    if kind in ("delivery", "cutting"):
        check_point_count(n)
    else:
        check_matrix_size(n)
    if kind == "courier" and n > MAX_TIMED_POINTS:
        raise InputError(f"{n:,} jobs are more than the limit of {MAX_TIMED_POINTS:,} with time windows")


def _random_matrix(random: np.random.Generator, n: int, density: float, name: str) -> Problem:
    """Return uniform costs with rules between random pairs. The rules follow a hidden order, so they have no cycle."""
    rank = random.permutation(n)
    before = (random.random((n, n), np.float32) < density / 100) & (rank[:, None] < rank)
    ends = [0, -1]
    before[ends, :] = False
    before[:, ends] = False
    costs = random.integers(0, MAX_RANDOM_COST, (n, n), endpoint=True)
    rules: Any = Rules.from_matrix(before)
    return Problem(costs, rules, range(1, n + 1), start=1, end=n, name=name)


def _delivery(random: np.random.Generator, n: int, name: str) -> Problem:
    """Return a van's round trip from a depot, in which each parcel is picked up before it is dropped."""
    parcels = range(1, (n - 1) // 2 + 1)
    rules = [(f"pick{parcel}", f"drop{parcel}") for parcel in parcels]
    names = ["depot", *(stop for rule in rules for stop in rule)]
    if len(names) < n:
        names.append("errand")
    points = random.integers(0, SIDE, (n, 2))
    return Problem.from_points(points, before=rules, names=names, start="depot", round_trip=True, name=name)


def _consecutive_groups(random: np.random.Generator, count: int, largest: int) -> Array:
    """Split `count` items into consecutive groups of 1 to `largest` items, and return each item's group."""
    sizes = random.integers(1, largest, count, endpoint=True)
    return np.repeat(np.arange(count), sizes)[:count]


def _cutting(random: np.random.Generator, n: int, name: str) -> Problem:
    """Return the cuts of parts on a sheet. Holes come before their part's outline, and a cut ends near its start."""
    parts = _consecutive_groups(random, n - 1, MAX_CUTS_IN_PART)
    is_outline = np.append(True, np.diff(parts) > 0)
    names = ["home"]
    rules = []
    for cut, part in enumerate(parts):
        outline = f"part{part + 1}"
        if is_outline[cut]:
            names.append(outline)
        else:
            names.append(f"hole{cut}")
            rules.append((f"hole{cut}", outline))
    part_positions = random.uniform(0, SIDE, (n, 2))
    offsets = random.normal(0, HOLE_SPREAD, (n - 1, 2))
    offsets[is_outline] = 0
    points = np.vstack([(0, 0), part_positions[parts] + offsets]).round()
    exits = (points + random.normal(0, EXIT_SPREAD, (n, 2))).round()
    return Problem.from_points(points, exits, before=rules, names=names, start="home", name=name)


def _changeover(random: np.random.Generator, n: int, name: str) -> Problem:
    """Return jobs in product families, with costly changes between families and chains that keep their order."""
    family_count = min(MAX_FAMILIES, max(2, n // JOBS_PER_FAMILY))
    families = random.integers(0, family_count, n)
    changeovers = random.integers(*CHANGEOVER_RANGE, (family_count, family_count))
    np.fill_diagonal(changeovers, 0)
    names = [f"job{number}" for number in range(1, n + 1)]
    chains = _consecutive_groups(random, n, MAX_CHAIN_LENGTH)
    rules = [(names[job], names[job + 1]) for job in np.flatnonzero(np.diff(chains) == 0)]
    costs = changeovers[families][:, families] + random.integers(*NOISE_RANGE, (n, n))
    return Problem(costs, rules, names, name=name)


def _courier(random: np.random.Generator, n: int, name: str) -> Problem:
    """Return a round trip with parcels, time windows and a capacity.

    The constraints are planted around the order 0, 1, ..., n - 1, so that this order is feasible.
    """
    walk = np.cumsum(random.normal(0, WALK_SPREAD, (n, 2)), axis=0)
    points = np.abs((walk + SIDE / 2) % (2 * SIDE) - SIDE).round()  # The walk bounces off the sides of the square.
    windows = _planted_windows(random, points)
    loads, rules = _planted_parcels(random, n)
    return Problem.from_points(
        points,
        before=rules,
        start=0,
        round_trip=True,
        name=name,
        windows=windows,
        durations=SERVICE_TIME,
        loads=loads,
        capacity=np.cumsum(loads).max(),
    )


def _planted_windows(random: np.random.Generator, points: Array) -> Array:
    """Return a window of whole numbers for each point, around the time at which a trip in their order arrives."""
    steps = np.roll(points, -1, axis=0) - points
    arc_times = np.hypot(steps[:, 0], steps[:, 1]) + SERVICE_TIME
    arrivals = np.append(0, np.cumsum(arc_times))  # The last entry is the return to the start.
    reach = random.uniform(0, WINDOW_REACH * arc_times.mean(), (len(points), 2))
    earliest = arrivals[:-1] - reach[:, 0]
    latest = arrivals[:-1] + reach[:, 1]
    earliest[0] = 0
    latest[0] = arrivals[-1] + 1
    return np.column_stack([np.floor(earliest).clip(0), np.ceil(latest)])


def _planted_parcels(random: np.random.Generator, n: int) -> tuple[Array, list[tuple[int, int]]]:
    """Make each job after the first a pickup or a delivery. Return the loads, and the pairs of pickup and delivery."""
    loads = np.zeros(n, int)
    on_board: list[int] = []
    rules = []
    for job in range(1, n):
        must_deliver = len(on_board) >= min(MAX_PARCELS_ON_BOARD, n - job)
        if on_board and (must_deliver or random.random() < 0.5):
            pickup = on_board.pop(random.integers(len(on_board)))
            rules.append((pickup, job))
            loads[job] = -loads[pickup]
        else:
            loads[job] = random.integers(*WEIGHT_RANGE)
            on_board.append(job)
    return loads, rules
