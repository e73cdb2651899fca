"""Generated instances, which need nothing but a name and a seed.

A problem is named `KIND:JOBS`, or `random:PERCENT:JOBS` for a random matrix with rules between that share of the pairs.
The kinds are those of `hassop generate`, and those of `GENERATORS` below. Some of these take a parameter in the
same position as that percentage. Each kind but `overbooked` has a feasible order. Where deadlines or forbidden arcs are
tight, they are laid around an order that is drawn first.

A stack or a batch is named `KIND:JOBS:PROBLEMS`.
"""

from collections.abc import Callable
from itertools import combinations, pairwise
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from hassop_gpu import Problem
from hassop_gpu.generate import generate

Array = NDArray[Any]
SPACING = 100  # The area grows with the number of points, so that neighbours stay about this far apart.
N2S_SEED = 6666
N2S_DEPOTS = 10_000


def make_problem(name: str, seed: int) -> Problem:
    """Return the problem that the name and the seed stand for."""
    kind, *parameters, jobs = name.split(":")
    if kind in GENERATORS:
        return GENERATORS[kind](np.random.default_rng(seed), int(jobs), *map(float, parameters))
    return generate(kind, int(jobs), seed, *map(float, parameters))


def _scatter(random: Generator, n: int) -> Array:
    return random.uniform(0, SPACING * n**0.5, (n, 2))


def _matrix(random: Generator, n: int) -> Array:
    return random.integers(1, 1000, (n, n))


def _changeovers(random: Generator, families: int) -> Array:
    table = random.integers(20, 120, (families, families))
    np.fill_diagonal(table, 0)
    return table


def _pairs(order: Array, count: int) -> list[list[int]]:
    """Return `count` disjoint pairs of jobs that follow each other in the order."""
    return order[: 2 * count].reshape(count, 2).tolist()


def _by_job(order: Array, by_position: Array) -> Array:
    """Return values that are listed along an order, listed by job."""
    return by_position[np.argsort(order)]


def _rules_along(random: Generator, order: Array, count: float) -> list[list[int]]:
    """Return about `count` rules between random pairs of jobs, all of which the order obeys."""
    positions = np.sort(random.integers(0, len(order), (int(count), 2)), axis=1)
    return order[positions[positions[:, 0] < positions[:, 1]]].tolist()


def uniform(random: Generator, n: int, rules_per_job: float = 0) -> Problem:
    """Return a random matrix whose costs span so wide a range that the cheapest arcs seldom tie."""
    costs = random.integers(1, 100_000, (n, n), np.int32)
    return Problem(costs, _rules_along(random, random.permutation(n), rules_per_job * n))


def crane(random: Generator, n: int, rules_per_job: float = 0) -> Problem:
    """Return an asymmetric matrix of distances, between jobs that each end away from their start."""
    entries = _scatter(random, n).astype(np.float32)
    exits = entries + random.normal(0, 2 * SPACING, (n, 2)).astype(np.float32)
    costs = np.hypot(exits[:, None, 0] - entries[:, 0], exits[:, None, 1] - entries[:, 1]).astype(np.int32)
    return Problem(costs, _rules_along(random, random.permutation(n), rules_per_job * n))


def chains(random: Generator, n: int) -> Problem:
    """Return points in chains of 40, whose rules are given transitively closed."""
    rules = [rule for first in range(0, n, 40) for rule in combinations(range(first, min(first + 40, n)), 2)]
    return Problem.from_points(_scatter(random, n), before=rules)


def points(random: Generator, n: int) -> Problem:
    """Return a round trip through random points, with no rules."""
    return Problem.from_points(_scatter(random, n), round_trip=True)


def towns(random: Generator, n: int) -> Problem:
    """Return a round trip from job 0 through points in eight clusters, with pickups and deliveries anywhere."""
    centres = _scatter(random, n)[:8]
    places = centres[random.integers(0, 8, n)] + random.normal(0, SPACING * n**0.5 / 15, (n, 2))
    return Problem.from_points(places, before=_pairs(np.arange(1, n), (n - 1) // 2), start=0, round_trip=True)


def reversible(random: Generator, n: int) -> Problem:
    """Return straight cuts that may be made in either direction."""
    entries = _scatter(random, n)
    exits = entries + random.normal(0, SPACING, (n, 2))
    return Problem.from_points(entries, exits, start=0, reversible=True)


def contours(random: Generator, n: int) -> Problem:
    """Return contours that may each be entered at one of four points, with rules between a tenth of them."""
    entries = np.repeat(_scatter(random, n), 4, axis=0) + random.normal(0, SPACING / 2, (4 * n, 2))
    ways = {f"contour{job}": range(4 * job, 4 * job + 4) for job in range(n)}
    rules = [(f"contour{a}", f"contour{b}") for a, b in _pairs(random.permutation(n), n // 20)]
    return Problem.from_points(entries, ways=ways, before=rules)


def modes(random: Generator, n: int) -> Problem:
    """Return jobs with three ways each, and a random matrix between all ways."""
    ways = {f"job{job}": range(3 * job, 3 * job + 3) for job in range(n)}
    return Problem(_matrix(random, 3 * n), ways=ways, round_trip=True)


def linked_points(random: Generator, n: int) -> Problem:
    """Return points of which a fifth are in pairs that must follow each other directly."""
    return Problem.from_points(_scatter(random, n), directly_before=_pairs(random.permutation(n), n // 10))


def linked_matrix(random: Generator, n: int) -> Problem:
    """Return a random matrix with pairs that must follow each other directly, and other pairs with plain rules."""
    pairs = _pairs(random.permutation(n), n // 2)
    return Problem(_matrix(random, n), before=pairs[n // 10 :], directly_before=pairs[: n // 10])


def forbidden(random: Generator, n: int) -> Problem:
    """Return a random matrix with some rules, in which nine arcs of ten are forbidden."""
    order = random.permutation(n)
    is_allowed = random.random((n, n)) < 0.1
    is_allowed[order[:-1], order[1:]] = True
    positions = np.sort(_pairs(random.permutation(n), n // 5), axis=1)
    return Problem(np.where(is_allowed, _matrix(random, n), np.inf), before=order[positions].tolist())


def sparse(random: Generator, n: int) -> Problem:
    """Return a random matrix with a few rules, in which only about four arcs from each job are allowed."""
    order = random.permutation(n)
    is_allowed = random.random((n, n)) < 3 / n
    is_allowed[order[:-1], order[1:]] = True
    return Problem(np.where(is_allowed, _matrix(random, n), np.inf), _rules_along(random, order, n / 10))


def layers(random: Generator, n: int) -> Problem:
    """Return points in three sets, each of which must be finished before the next begins."""
    sets = [part.tolist() for part in np.array_split(random.permutation(n), 3)]
    return Problem.from_points(_scatter(random, n), before=list(pairwise(sets)))


def products(random: Generator, n: int) -> Problem:
    """Return jobs in 30 families, with changeovers as the only costs and with short chains of rules."""
    rules = [(job, job + 1) for job in range(n - 1) if job % 5 < 4 and random.random() < 0.8]
    return Problem(families=random.integers(0, 30, n), changeovers=_changeovers(random, 30), before=rules)


def tools(random: Generator, n: int) -> Problem:
    """Return points in six families, where a change of family costs as much as several arcs."""
    families = random.integers(0, 6, n)
    return Problem.from_points(_scatter(random, n), families=families, changeovers=10 * _changeovers(random, 6))


def together(random: Generator, n: int) -> Problem:
    """Return points in ten overlapping families, each of which must be done in one run."""
    return Problem.from_points(_scatter(random, n), families=np.arange(n) % 10, together=True)


def _strip_route(places: Array) -> Array:
    """Return a fair route, which goes back and forth along horizontal strips."""
    strips = places[:, 1] // (2 * SPACING)
    along = np.where(strips % 2 == 0, places[:, 0], -places[:, 0])
    return np.lexsort((along, strips))


def deadlines(random: Generator, n: int) -> Problem:
    """Return points that are each due up to 30 arcs after a fair route reaches them."""
    places = _scatter(random, n)
    order = _strip_route(places)
    arcs = np.linalg.norm(np.diff(places[order], axis=0), axis=1)
    due = np.append(0, arcs.cumsum()) + random.uniform(1, 30 * arcs.mean(), n)
    return Problem.from_points(places, start=int(order[0]), due=_by_job(order, due))


def route(random: Generator, n: int) -> Problem:
    """Return pickups and deliveries with wide windows, which lie around a poor route."""
    places = _scatter(random, n)
    order = _strip_route(places + random.normal(0, 2 * SPACING, (n, 2)))
    arrivals = np.append(0, np.linalg.norm(np.diff(places[order], axis=0), axis=1).cumsum())
    reach = random.uniform(0, arrivals[-1] / 2, (2, n))
    windows = np.column_stack([(arrivals - reach[0]).clip(0), arrivals + reach[1]])
    rules = order[np.sort(_pairs(random.permutation(n), n // 2), axis=1)].tolist()
    return Problem.from_points(places, before=rules, start=int(order[0]), windows=_by_job(order, windows))


def campaigns(random: Generator, n: int) -> Problem:
    """Return jobs in ten families, each of which is due soon after a plan with runs of ten jobs has done it."""
    families = np.arange(n) // 10 % 10
    changeovers = _changeovers(random, 10) // 2
    durations = random.integers(1, 10, n)
    ends = np.cumsum(np.append(0, changeovers[families[:-1], families[1:]]) + durations)
    due = ends + random.integers(0, ends[-1] // 20, n)
    shuffled = random.permutation(n)
    return Problem(
        families=families[shuffled], changeovers=changeovers, durations=durations[shuffled], due=due[shuffled]
    )


def urgent(random: Generator, n: int, count: float = 5) -> Problem:
    """Return a random matrix with `count` jobs that must be in the first half of the order. Travel takes no time."""
    due = dict.fromkeys(random.choice(n, int(count), replace=False).tolist(), n // 2)
    return Problem(_matrix(random, n), due=due, durations=1, travel_times=np.zeros((n, n), np.int8))


def shift(random: Generator, n: int) -> Problem:
    """Return a random matrix with one deadline for all jobs, which a good order meets and a greedy one misses."""
    return Problem(_matrix(random, n), due=np.full(n, 2300 + n))


def any_start(random: Generator, n: int) -> Problem:
    """Return a round trip through points that may begin anywhere. A quarter of them have deadlines."""
    due = random.uniform(0.25, 0.9, n // 4) * SPACING * n
    return Problem.from_points(_scatter(random, n), due=dict(enumerate(due)), round_trip=True)


def overbooked(random: Generator, n: int) -> Problem:
    """Return points with random deadlines, which are far too early for any order."""
    return Problem.from_points(_scatter(random, n), start=0, due=random.uniform(0.2, 0.6, n) * SPACING * n)


def _windows_around(random: Generator, costs: Array, order: Array, half_width: int) -> Array:
    """Return a window for each job that the order keeps. The first job's window lasts until the trip is back."""
    arrivals = np.append(0, costs[order, np.roll(order, -1)].cumsum())
    earliest = arrivals[:-1] - random.integers(0, half_width, len(order))
    latest = arrivals[:-1] + random.integers(0, half_width, len(order))
    latest[0] = arrivals[-1] + half_width
    return _by_job(order, np.column_stack([earliest.clip(0), latest]))


def windows(random: Generator, n: int) -> Problem:
    """Return a round trip on a random matrix, with windows that are about twenty arcs wide."""
    costs = random.integers(10, 100, (n, n))
    order = random.permutation(n)
    return Problem(costs, start=int(order[0]), round_trip=True, windows=_windows_around(random, costs, order, 1000))


def no_start(random: Generator, n: int) -> Problem:
    """Return a round trip with narrow windows, whose first job the solver must find."""
    costs = random.integers(10, 100, (n, n))
    return Problem(costs, round_trip=True, windows=_windows_around(random, costs, random.permutation(n), 400))


def parcels(random: Generator, n: int) -> Problem:
    """Return pickups and deliveries from job 0, in a van that holds 20 parcels."""
    pairs = np.array(_pairs(np.arange(1, n), (n - 1) // 2))
    loads = np.zeros(n, int)
    loads[pairs[:, 0]] = 1
    loads[pairs[:, 1]] = -1
    return Problem.from_points(_scatter(random, n), before=pairs.tolist(), start=0, loads=loads, capacity=20)


def plant(random: Generator, n: int, families: float = 12) -> Problem:
    """Return one machine's overloaded order book, with families and a price for each job's lateness."""
    durations = random.integers(10, 90, n)
    return Problem(
        families=random.integers(0, int(families), n),
        changeovers=_changeovers(random, int(families)),
        durations=durations,
        due=random.integers(durations.sum() // 10, durations.sum(), n),
        lateness=random.choice([1, 1, 1, 3, 3, 10], n),
    )


def setups(random: Generator, n: int) -> Problem:
    """Return one machine's jobs, with a set-up time for each pair and a price for each job's lateness."""
    durations = random.integers(50, 150, n)
    due = random.integers(durations.sum() // 5, durations.sum() * 3 // 4, n)
    return Problem(random.integers(0, 50, (n, n)), durations=durations, due=due, lateness=random.integers(1, 10, n))


def late_points(random: Generator, n: int, price: float = 0.01) -> Problem:
    """Return points with random due dates, whose lateness has a price."""
    return Problem.from_points(_scatter(random, n), start=0, due=random.uniform(0, 2 * SPACING * n, n), lateness=price)


GENERATORS: dict[str, Callable[..., Problem]] = {
    generator.__name__: generator
    for generator in (
        uniform,
        crane,
        chains,
        points,
        towns,
        reversible,
        contours,
        modes,
        linked_points,
        linked_matrix,
        forbidden,
        sparse,
        layers,
        products,
        tools,
        together,
        deadlines,
        route,
        campaigns,
        urgent,
        shift,
        any_start,
        overbooked,
        windows,
        no_start,
        parcels,
        plant,
        setups,
        late_points,
    )
}


def make_stack(name: str, seed: int) -> dict[str, Any]:
    """Return the arguments of `solve_stack` for a stack of one of these kinds.

    - `delivery` has a depot, and pickups with their deliveries, in the unit square.
    - `n2s` is the same with the seed that gives the test set of Ma et al.'s N2S.
    - `ordering` has random costs, and a rule for a fifth of the pairs, or as `ordering:PERCENT` for that share.
    """
    kind, *numbers = name.split(":")
    *percent, n, count = map(int, numbers)
    random = np.random.RandomState(N2S_SEED if kind == "n2s" else seed)
    if kind == "ordering":
        costs = random.random_sample((count, n, n)).astype(np.float32)
        density = percent[0] / 100 if percent else 0.2
        return {"costs": costs, "before": np.triu(random.random_sample(costs.shape) < density, 1), "start": 0}
    # N2S draws the depots of its whole data set before any other point.
    depots = random.uniform(size=(max(count, N2S_DEPOTS), 1, 2))[:count]
    places = np.concatenate([depots, random.uniform(size=(count, n - 1, 2))], axis=1)
    pickups = np.arange(1, n // 2 + 1)
    return {"points": places, "before": np.column_stack([pickups, pickups + n // 2]), "start": 0, "round_trip": True}


def problem_in_stack(stack: dict[str, Any], number: int) -> Problem:
    """Return one problem of a stack from `make_stack`."""
    if "costs" in stack:
        return Problem(stack["costs"][number], np.argwhere(stack["before"][number]).tolist(), start=0)
    return Problem.from_points(stack["points"][number], before=stack["before"].tolist(), start=0, round_trip=True)


def make_batch(name: str, seed: int) -> list[Problem]:
    """Return problems with from half of `JOBS` to all of them. The kind `mixed` takes four kinds in turn."""
    kind, *sizes = name.split(":")
    n, count = map(int, sizes)
    kinds = ["random:4", "delivery", "cutting", "changeover"] if kind == "mixed" else [kind]
    jobs = np.random.default_rng(seed).integers(n // 2, n, count, endpoint=True)
    return [make_problem(f"{kinds[k % len(kinds)]}:{jobs[k]}", seed * count + k) for k in range(count)]
