"""A first route for tight deadlines: a beam search whose states also hold the time.

Jobs are numbered by their deadlines. A state has done all jobs before its `base`, and some of the next WINDOW. Its rank
is its time, its faults, and an estimate of the time for the jobs that are next: their minimum spanning tree. Without
that, the beam fills up with states that have passed by a job, and must go back for it later.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._jit.compiler import compiled
from .._jit.routines import inlined
from ..arrays import Array
from ..model.instance import Instance
from ..prepare.bits import index
from ..prepare.quickselect import partition
from .deadlines import tightened
from .greedy import route_by_ranks

WINDOW = 62  # jobs: the bits of a long
AHEAD = 32  # jobs that a state may go on to, and that its tree spans
BAND = WINDOW + AHEAD  # no two of a state's jobs have numbers further apart
CHILDREN = 6  # the nearest jobs that a state goes on to, beside the most urgent one
LATE_WEIGHT = 3.0  # of a unit of time late, in a rank
FAR = np.float32(np.inf)
FIRST_WIDTH, GROWTH, WIDEST = 16, 4, 1024
STATE = np.dtype(
    [
        ("base", "i4"),
        ("last", "i4"),
        ("done", "i8"),
        ("finish", "f8"),
        ("load", "f8"),
        ("faults", "f8"),
        ("parent", "i8"),
    ]
)


class Jobs(NamedTuple):
    """By their numbers. A band has a column for each job from BAND before the row's to BAND after it."""

    legs: Array  # a band
    links: Array  # a band: the quicker way between two jobs that the deadlines allow
    nearest: Array  # each row's columns, the soonest first
    durations: Array
    earliest: Array
    latest: Array
    loads: Array  # columns: what it adds, and the least and the most after it
    needs: Array  # bit WINDOW - k: the job k before it must be done
    load_weight: float


class Memory(NamedTuple):
    states: Array
    children: Array
    ranks: Array  # of those
    items: Array
    slots: Array  # a hash table of the children
    trail: Array  # by place and state: its job and its parent
    outside: Array  # the jobs that are not yet in the tree,
    distances: Array  # and how far from it


def beam_routes(instance: Instance, start: int | None, most_states: int) -> Iterator[Array]:
    """Those of ever wider passes, up to so many states in a pass."""
    schedule, n = instance.schedule, instance.n
    assert schedule is not None
    widths = [min(most_states // n, WIDEST)]
    while widths[0] >= GROWTH * FIRST_WIDTH:
        widths.insert(0, widths[0] // GROWTH)
    if widths[0] < FIRST_WIDTH:
        return
    earliest, latest = tightened(instance)
    by_deadline = route_by_ranks(instance, start, np.argsort(np.lexsort((earliest, latest))))
    jobs = _jobs(instance, by_deadline, latest)
    finish, load = schedule.opening[by_deadline[0]] + jobs.durations[0], schedule.initial_load + jobs.loads[0, 0]
    for width in widths:
        most, numbers = (CHILDREN + 1) * width, np.arange(n)
        memory = Memory(
            np.zeros(width, STATE), np.zeros(most, STATE), np.empty(most), np.empty(most, np.int64),
            np.empty(2 << most.bit_length(), np.int32), np.empty((n, width, 2), np.int16),
            np.empty(AHEAD, np.int64), np.empty(AHEAD, np.float32),
        )  # fmt: skip
        memory.states[0] = 1, 0, 0, finish, load, 0, 0
        _search(jobs, memory, numbers)
        yield by_deadline[numbers]


def _jobs(instance: Instance, order: Array, latest: Array) -> Jobs:
    schedule, n = instance.schedule, instance.n
    assert schedule is not None
    numbers = np.arange(n)[:, None] + np.arange(-BAND, BAND + 1)
    others = np.clip(numbers, 0, n - 1)
    tails, heads = (each.ravel() for each in np.broadcast_arrays(order[:, None], order[others]))
    legs = np.where(
        (numbers == others) & (others != others[:, BAND, None]),
        schedule.travel.between(tails, heads).reshape(n, -1),
        np.inf,
    )
    if instance.costs.has_forbidden:
        legs[instance.costs.between(tails, heads).reshape(n, -1) == np.inf] = np.inf
    earliest, durations, latest = schedule.earliest[order], schedule.durations[order], latest[order]
    longest = min(legs.max(where=legs < np.inf, initial=0) + durations.max(), 1e30) or 1.0
    legs = np.minimum(legs, n * longest)
    waits = np.maximum(earliest[others] - np.minimum(latest + durations, 1e300)[:, None], 0)
    is_late = (np.maximum(earliest, -1e300) + durations)[:, None] + legs > latest[others]
    modes = np.where(is_late, longest, np.minimum(legs, longest))
    links = np.minimum(modes, modes[others, np.arange(2 * BAND, -1, -1)]).astype(np.float32)
    nearest = np.argsort(np.maximum(legs, waits) + longest * is_late, axis=1, kind="stable").astype(np.uint8)
    loads = np.column_stack([schedule.loads, schedule.least_loads, schedule.most_loads])[order]
    loads[:, 1:] += np.array([-0.5, 0.5]) * schedule.load_tolerance
    load_weight = float(longest / (np.abs(schedule.loads).max() or 1))
    return Jobs(legs, links, nearest, durations, earliest, latest, loads, _needs(instance, order), load_weight)


def _needs(instance: Instance, order: Array) -> Array:
    """A job that is further back than the window is done anyway."""
    rules, numbers, needs = instance.rules.pinned(order), np.argsort(order), np.zeros(instance.n, np.int64)
    gaps = numbers[rules.later] - numbers[rules.earlier]
    np.bitwise_or.at(needs, numbers[rules.later[gaps <= WINDOW]], 1 << (WINDOW - gaps[gaps <= WINDOW]))
    if instance.end is not None:
        needs[-1] = (1 << WINDOW) - 1
    return needs


@compiled
def _search(jobs: Jobs, memory: Memory, route: Array) -> None:
    """The `route` gets the numbers of the best state's jobs."""
    states, trail, count = memory.states, memory.trail, 1
    for place in range(1, len(route)):
        for slot in range(len(memory.slots)):
            memory.slots[slot] = -1
        made = 0
        for parent in range(count):
            made = _extend(jobs, memory, parent, min(place + AHEAD, len(route)), made)
        for child in range(made):
            memory.items[child] = child
        count = min(made, len(states) if place < len(route) - 1 else 1)
        partition(memory.ranks, memory.items, 0, made, min(count, made - 1))
        for kept in range(count):
            states[kept] = memory.children[memory.items[kept]]
            trail[place, kept, 0], trail[place, kept, 1] = states[kept].last, states[kept].parent
    kept = 0
    for place in range(len(route) - 1, 0, -1):
        route[place], kept = trail[place, kept, 0], trail[place, kept, 1]


@inlined
def _extend(jobs: Jobs, memory: Memory, parent: int, horizon: int, made: int) -> int:
    """Returns how many children there are now."""
    state, taken = memory.states[parent], 0
    estimate = _time_left(jobs, memory, state.base, state.done, horizon)
    made = _offer(jobs, memory, parent, state.base, estimate, made)
    for column in jobs.nearest[state.last]:
        job = state.last + column - BAND
        bit = job - state.base
        if 0 < bit < WINDOW and job < horizon and (state.done >> bit) & 1 == 0:
            if (jobs.needs[job] >> (WINDOW - bit)) & ~state.done == 0:
                made, taken = _offer(jobs, memory, parent, job, estimate, made), taken + 1
                if taken == CHILDREN:
                    break
    return made


@inlined
def _time_left(jobs: Jobs, memory: Memory, base: int, done: int, horizon: int) -> float:
    """For the jobs up to the horizon: their durations, and their minimum spanning tree by Prim's method."""
    outside, distances, count, work = memory.outside, memory.distances, 0, jobs.durations[base]
    tree: Any = 0.0
    for job in range(base + 1, horizon):
        if job - base >= WINDOW or (done >> (job - base)) & 1 == 0:
            outside[count], distances[count] = job, FAR
            count, work = count + 1, work + jobs.durations[job]
    newest = base
    while count:
        links, least, pick = jobs.links[index(newest)], FAR, 0
        for k in range(count):
            distance = distances[k] = min(distances[k], links[index(outside[k] - newest + BAND)])
            pick, least = k if distance < least else pick, min(distance, least)
        tree, newest, count = tree + least, outside[pick], count - 1
        outside[pick], distances[pick] = outside[count], distances[count]
    return work + tree


@inlined
def _offer(jobs: Jobs, memory: Memory, parent: int, job: int, estimate: float, made: int) -> int:
    """Add a child, or let it replace a worse one with the same jobs. A late job goes on from its deadline."""
    state, children, slots = memory.states[parent], memory.children, memory.slots
    start = max(state.finish + jobs.legs[state.last, job - state.last + BAND], jobs.earliest[job])
    late, load = max(start - jobs.latest[job], 0.0), state.load + jobs.loads[job, 0]
    overload = max(jobs.loads[job, 1] - load, load - jobs.loads[job, 2], 0.0)
    faults, finish = state.faults + late + jobs.load_weight * overload, start - late + jobs.durations[job]
    base, done = np.int64(state.base), state.done | 1 << (job - state.base)
    while done & 1:
        base, done = base + 1, done >> 1
    rank = start - late + estimate + LATE_WEIGHT * faults
    if base < len(jobs.needs):  # the most urgent job can start no sooner than if it came next
        rank += LATE_WEIGHT * max(finish + jobs.legs[job, base - job + BAND] - jobs.latest[base], 0.0)
    slot = ((done * 63 + job) * -0x61C8864680B583EB >> 40) & (len(slots) - 1)
    while slots[slot] >= 0 and (children[slots[slot]].done != done or children[slots[slot]].last != job):
        slot = (slot + 1) & (len(slots) - 1)
    child = slots[slot]
    if child < 0:
        slots[slot] = child = made
        made += 1
    elif memory.ranks[child] <= rank:
        return made
    memory.ranks[child], new = rank, children[child]
    new.base, new.last, new.done, new.parent = base, job, done, parent
    new.finish, new.load, new.faults = finish, load, faults
    return made
