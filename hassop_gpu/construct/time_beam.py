"""A first route for tight deadlines, by a beam search whose states also hold the time and the load.

Jobs are numbered by their deadlines. A state has done all jobs before its `base`, and those of the next WINDOW that its
bit mask `done` marks. Its rank is its time, plus a penalty for lateness and overload, plus an estimate of the time for
the jobs that are due next: their durations and their minimum spanning tree. Without that estimate, the beam fills up
with states that have passed by a job, and must go back for it later.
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
from .deadlines import tightened_windows
from .greedy import route_by_ranks

WINDOW = 62  # This many bits fit into a signed word.
LOOKAHEAD = 32  # A state may go on to this many jobs past its own position, and its spanning tree covers them.
BANDWIDTH = WINDOW + LOOKAHEAD  # No two jobs that a state deals with have numbers further apart.
NEAREST_CHILDREN = 6  # A state goes on to this many near jobs, and to the most urgent one.
VIOLATION_WEIGHT = 3.0  # A unit of lateness adds this much to a rank.
FIRST_WIDTH = 16
WIDTH_GROWTH = 4
MAX_WIDTH = 1024
INFINITY = np.float32(np.inf)
HASH_FACTOR = -0x61C8864680B583EB
EMPTY = -1
LOAD_CHANGE, LEAST_LOAD, MOST_LOAD = range(3)
JOB, PARENT = range(2)
STATE = np.dtype(
    [
        ("base", "i4"),
        ("last", "i4"),
        ("done", "i8"),
        ("finish", "f8"),
        ("load", "f8"),
        ("violation", "f8"),
        ("parent", "i8"),
    ]
)


class TimeBeamJobs(NamedTuple):
    """The jobs, numbered by their deadlines. Row i of the first three arrays has job j at `j - i + BANDWIDTH`."""

    legs: Array
    edges: Array  # This is the quicker of the two directions between two jobs, where the deadlines allow it.
    nearest: Array  # Each row lists its columns, beginning with the job that can start soonest.
    durations: Array
    earliest: Array
    latest: Array
    loads: Array
    predecessors: Array  # Bit `WINDOW - k` says that the job numbered k lower must be done first.
    load_weight: float  # A unit of overload counts as this much lateness.


class TimeBeamMemory(NamedTuple):
    """The memory of one pass."""

    states: Array
    children: Array
    ranks: Array
    selected: Array  # The numbers of the best children are moved to the front of this.
    hash_table: Array
    history: Array  # For each position and state, this holds the state's last job and its parent.
    unspanned: Array  # Prim's algorithm lists the jobs that are not yet in its tree here.
    distances: Array  # This holds their distances from the tree.


def time_beam_routes(instance: Instance, start: int | None, max_states: int) -> Iterator[Array]:
    """Yield the routes of ever wider passes, of which the last has up to `max_states` states in all."""
    schedule = instance.schedule
    assert schedule is not None
    n = instance.n
    widths = [min(max_states // n, MAX_WIDTH)]
    while widths[0] >= WIDTH_GROWTH * FIRST_WIDTH:
        widths.insert(0, widths[0] // WIDTH_GROWTH)
    if widths[0] < FIRST_WIDTH:
        return
    earliest, latest = tightened_windows(instance)
    by_deadline = route_by_ranks(instance, start, np.argsort(np.lexsort((earliest, latest))))
    jobs = _number_jobs(instance, by_deadline, latest)
    for width in widths:
        memory = _new_memory(n, width)
        root = memory.states[0]
        root["base"] = 1
        root["finish"] = schedule.opening[by_deadline[0]] + jobs.durations[0]
        root["load"] = schedule.initial_load + jobs.loads[0, LOAD_CHANGE]
        numbers = np.arange(n)
        _search(jobs, memory, numbers)
        yield by_deadline[numbers]


def _new_memory(n: int, width: int) -> TimeBeamMemory:
    max_children = (NEAREST_CHILDREN + 1) * width
    return TimeBeamMemory(
        states=np.zeros(width, STATE),
        children=np.zeros(max_children, STATE),
        ranks=np.empty(max_children),
        selected=np.empty(max_children, np.int64),
        hash_table=np.empty(2 << max_children.bit_length(), np.int32),
        history=np.empty((n, width, 2), np.int16),
        unspanned=np.empty(LOOKAHEAD, np.int64),
        distances=np.empty(LOOKAHEAD, np.float32),
    )


def _number_jobs(instance: Instance, order: Array, latest: Array) -> TimeBeamJobs:
    """Return the jobs' data, numbered along `order`."""
    schedule = instance.schedule
    assert schedule is not None
    n = instance.n
    earliest = schedule.earliest[order]
    durations = schedule.durations[order]
    latest = latest[order]

    unclipped = np.arange(n)[:, None] + np.arange(-BANDWIDTH, BANDWIDTH + 1)
    others = np.clip(unclipped, 0, n - 1)
    is_arc = (unclipped == others) & (others != np.arange(n)[:, None])
    tails, heads = (each.ravel() for each in np.broadcast_arrays(order[:, None], order[others]))
    if instance.costs.has_forbidden:
        is_arc &= instance.costs.between(tails, heads).reshape(n, -1) != np.inf
    legs = np.where(is_arc, schedule.travel.between(tails, heads).reshape(n, -1), np.inf)
    longest = min(legs.max(where=legs < np.inf, initial=0) + durations.max(), 1e30) or 1.0
    legs = np.minimum(legs, n * longest)

    least_waits = np.maximum(earliest[others] - np.minimum(latest + durations, 1e300)[:, None], 0)
    is_late = (np.maximum(earliest, -1e300) + durations)[:, None] + legs > latest[others]
    forward = np.where(is_late, longest, np.minimum(legs, longest))
    backward = forward[others, np.arange(2 * BANDWIDTH, -1, -1)]
    delays = np.maximum(legs, least_waits) + np.where(is_late, longest, 0.0)
    loads = np.column_stack([schedule.loads, schedule.least_loads, schedule.most_loads])[order]
    loads[:, LEAST_LOAD] -= schedule.load_tolerance / 2
    loads[:, MOST_LOAD] += schedule.load_tolerance / 2
    return TimeBeamJobs(
        legs=legs,
        edges=np.minimum(forward, backward).astype(np.float32),
        nearest=np.argsort(delays, axis=1, kind="stable").astype(np.uint8),
        durations=durations,
        earliest=earliest,
        latest=latest,
        loads=loads,
        predecessors=_predecessor_masks(instance, order),
        load_weight=float(longest / (np.abs(schedule.loads).max() or 1)),
    )


def _predecessor_masks(instance: Instance, order: Array) -> Array:
    """Return each job's predecessors within the window. One that lies further back is done anyway."""
    rules = instance.rules.pinned(order)
    numbers = np.argsort(order)
    gaps = numbers[rules.later] - numbers[rules.earlier]
    is_near = gaps <= WINDOW
    masks = np.zeros(instance.n, np.int64)
    np.bitwise_or.at(masks, numbers[rules.later[is_near]], 1 << (WINDOW - gaps[is_near]))
    if instance.end is not None:
        masks[-1] = (1 << WINDOW) - 1
    return masks


@compiled
def _search(jobs: TimeBeamJobs, memory: TimeBeamMemory, route: Array) -> None:
    """Run one pass from the first of `memory.states`, and fill `route` with the numbers of the best state's jobs."""
    n = len(route)
    states = memory.states
    count = 1
    for position in range(1, n):
        for slot in range(len(memory.hash_table)):
            memory.hash_table[slot] = EMPTY
        children = 0
        for parent in range(count):
            children = _expand(jobs, memory, parent, min(position + LOOKAHEAD, n), children)
        for child in range(children):
            memory.selected[child] = child
        width = len(states) if position < n - 1 else 1
        count = min(children, width)
        partition(memory.ranks, memory.selected, 0, children, min(count, children - 1))
        for k in range(count):
            states[k] = memory.children[memory.selected[k]]
            memory.history[position, k, JOB] = states[k].last
            memory.history[position, k, PARENT] = states[k].parent
    state = 0
    for position in range(n - 1, 0, -1):
        route[position] = memory.history[position, state, JOB]
        state = memory.history[position, state, PARENT]


@inlined
def _expand(jobs: TimeBeamJobs, memory: TimeBeamMemory, parent: int, horizon: int, children: int) -> int:
    """Add a state's children among the jobs below `horizon`, and return the new number of all children."""
    state = memory.states[parent]
    estimate = _time_for_remaining(jobs, memory, state.base, state.done, horizon)
    children = _add_child(jobs, memory, parent, state.base, estimate, children)
    added = 0
    for column in jobs.nearest[state.last]:
        job = state.last + column - BANDWIDTH
        bit = job - state.base
        if not (0 < bit < WINDOW and job < horizon) or (state.done >> bit) & 1:
            continue
        is_ready = (jobs.predecessors[job] >> (WINDOW - bit)) & ~state.done == 0
        if is_ready:
            children = _add_child(jobs, memory, parent, job, estimate, children)
            added += 1
            if added == NEAREST_CHILDREN:
                break
    return children


@inlined
def _time_for_remaining(jobs: TimeBeamJobs, memory: TimeBeamMemory, base: int, done: int, horizon: int) -> float:
    """Return the durations of the remaining jobs below `horizon`, plus their spanning tree by Prim's algorithm."""
    unspanned = memory.unspanned
    distances = memory.distances
    count = 0
    durations = jobs.durations[base]
    for job in range(base + 1, horizon):
        if job - base >= WINDOW or (done >> (job - base)) & 1 == 0:
            unspanned[count] = job
            distances[count] = INFINITY
            count += 1
            durations += jobs.durations[job]
    tree_length: Any = 0.0
    newest = base
    while count:
        edges = jobs.edges[index(newest)]
        least = INFINITY
        nearest = 0
        for k in range(count):
            distance = min(distances[k], edges[index(unspanned[k] - newest + BANDWIDTH)])
            distances[k] = distance
            nearest = k if distance < least else nearest
            least = min(distance, least)
        tree_length += least
        newest = unspanned[nearest]
        count -= 1
        unspanned[nearest] = unspanned[count]
        distances[nearest] = distances[count]
    return durations + tree_length


@inlined
def _add_child(jobs: TimeBeamJobs, memory: TimeBeamMemory, parent: int, job: int, estimate: float, count: int) -> int:
    """Add a child to the `count` so far, or let it replace a worse one with the same jobs. Return the new count.

    A late job is charged for its lateness, and then taken to have started at its deadline.
    """
    state = memory.states[parent]
    start = max(state.finish + jobs.legs[state.last, job - state.last + BANDWIDTH], jobs.earliest[job])
    lateness = max(start - jobs.latest[job], 0.0)
    start -= lateness
    finish = start + jobs.durations[job]
    load = state.load + jobs.loads[job, LOAD_CHANGE]
    overload = max(jobs.loads[job, LEAST_LOAD] - load, load - jobs.loads[job, MOST_LOAD], 0.0)
    violation = state.violation + lateness + jobs.load_weight * overload
    base = np.int64(state.base)
    done = state.done | 1 << (job - state.base)
    while done & 1:
        base += 1
        done >>= 1
    rank = start + estimate + VIOLATION_WEIGHT * violation
    if base < len(jobs.durations):
        # The most urgent job can start no sooner than if it came next.
        rank += VIOLATION_WEIGHT * max(finish + jobs.legs[job, base - job + BANDWIDTH] - jobs.latest[base], 0.0)

    slot = _find_slot(memory, done, job)
    number = memory.hash_table[slot]
    if number == EMPTY:
        number = count
        memory.hash_table[slot] = number
        count += 1
    elif memory.ranks[number] <= rank:
        return count
    memory.ranks[number] = rank
    child = memory.children[number]
    child.base = base
    child.last = job
    child.done = done
    child.finish = finish
    child.load = load
    child.violation = violation
    child.parent = parent
    return count


@inlined
def _find_slot(memory: TimeBeamMemory, done: int, last: int) -> int:
    """Return the slot of the child with these jobs, or an empty one. Within a layer, `done` determines the base."""
    table = memory.hash_table
    mask = len(table) - 1
    slot = (((done * 63 + last) * HASH_FACTOR) >> 40) & mask
    while table[slot] != EMPTY:
        other = memory.children[table[slot]]
        if other.done == done and other.last == last:
            break
        slot = (slot + 1) & mask
    return slot
