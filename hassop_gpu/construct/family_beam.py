"""A first route for families with tight deadlines, by a beam search over how far each family has got.

Where only a change of family takes time, and any order is on time, some order on time does each family's jobs by their
deadlines (Monma and Potts). So a state needs only the next job of each family, the last family and the time. A state
that is sure to be late is dropped. The others are ranked by the time that they have lost to changeovers and waiting,
and by the lateness that is likely to lie ahead.
"""

from collections.abc import Iterator
from itertools import cycle
from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from .._jit.routines import inlined
from ..arrays import Array
from ..model.instance import Instance
from ..prepare.quickselect import partition
from .deadlines import tightened_windows
from .greedy import route_by_ranks

MAX_FAMILIES = 64
LOOKAHEAD = 96  # A state looks for lateness among this many jobs, in the order of their deadlines.
LATENESS_WEIGHT = 30.0  # A unit of likely lateness adds this much to a rank.
CHANGEOVER_FACTORS = (1.3, 1.0, 1.6)  # The passes in turn expect a changeover to take this many times the mean.
FIRST_WIDTH = 16
MAX_WIDTH = 8192
# The budget is given in states of the time beam. Children here are cheaper, and little else finds such an order.
CHILDREN_PER_STATE = 16
WIDENED_BEFORE = 150  # The next pass is twice as wide for this many positions before a dead end.
WIDENED_AFTER = 30
EMPTY = -1
JOB, PARENT = range(2)
STATE = np.dtype(
    [
        ("base", "i8"),  # This is the first job that is not done.
        ("last_family", "i8"),
        ("hash", "i8"),  # This is the sum of the hashes of the jobs that are done.
        ("finish", "f8"),
        ("lost_time", "f8"),
        ("parent", "i8"),
    ]
)


class FamilyBeamJobs(NamedTuple):
    """The jobs, numbered by their deadlines."""

    families: Array
    next_in_family: Array  # This is n for a family's last job.
    durations: Array
    earliest: Array
    latest: Array
    hashes: Array
    changeovers: Array  # These are the times between families. An extra last row is for the start.
    least_changeovers: Array  # These two hold the least and the likely time of a change to each family.
    likely_changeovers: Array


class FamilyBeamLayer(NamedTuple):
    """Some states that have done equally many jobs."""

    states: Array
    next_jobs: Array  # By state and family, this is the next job, or n if there is none.


class FamilyBeamMemory(NamedTuple):
    """The memory of one pass."""

    layer: FamilyBeamLayer
    children: FamilyBeamLayer
    ranks: Array
    selected: Array  # The numbers of the best children are moved to the front of this.
    hash_table: Array
    history_starts: Array  # The states at position p have the rows of `history` from this entry on.
    history: Array  # A row holds a state's last job and its parent.


def family_beam_routes(
    instance: Instance, start: int | None, families: Array, max_states: int
) -> Iterator[Array | None]:
    """Yield None after each pass that fails, until one yields a route on time or the budget is spent.

    The search ignores the precedences, which only reorder its route afterwards.
    """
    schedule = instance.schedule
    assert schedule is not None
    n = instance.n
    earliest, latest = tightened_windows(instance)
    order = np.lexsort((earliest, latest + schedule.durations))
    _, first_jobs, families = np.unique(families[order], return_index=True, return_inverse=True)
    family_count = len(first_jobs)
    if not 1 < family_count <= MAX_FAMILIES:
        return
    jobs = _number_jobs(instance, order, families, first_jobs, earliest, latest)
    mean_changeovers = jobs.changeovers.sum(axis=0) / (family_count - 1)
    widths = np.full(n, FIRST_WIDTH)
    numbers = np.empty(n, np.int64)
    children_left = CHILDREN_PER_STATE * max_states
    for factor in cycle(CHANGEOVER_FACTORS):
        if family_count * widths.sum() > children_left or widths.max() > MAX_WIDTH:
            return
        jobs.likely_changeovers[:] = factor * mean_changeovers
        reached = _search(jobs, _new_memory(widths, first_jobs, schedule.opening.min()), numbers)
        if reached == n:
            yield route_by_ranks(instance, start, np.argsort(order[numbers]))
            return
        children_left -= family_count * int(widths[: reached + 1].sum())
        widths[max(reached - WIDENED_BEFORE, 0) : reached + WIDENED_AFTER] *= 2
        yield None


def _number_jobs(
    instance: Instance, order: Array, families: Array, first_jobs: Array, earliest: Array, latest: Array
) -> FamilyBeamJobs:
    """Return the jobs' data, numbered along `order`. `families` and `first_jobs` already use those numbers."""
    schedule = instance.schedule
    assert schedule is not None
    n = instance.n
    examples = order[first_jobs]
    is_same = np.eye(len(examples), dtype=bool)
    changeovers = np.where(is_same, 0, np.minimum(schedule.travel.block(examples, examples), 1e100))
    by_family = np.argsort(families, kind="stable")
    next_in_family = np.full(n, n)
    next_in_family[by_family[:-1]] = np.where(np.diff(families[by_family]) == 0, by_family[1:], n)
    return FamilyBeamJobs(
        families=families,
        next_in_family=next_in_family,
        durations=schedule.durations[order],
        earliest=earliest[order],
        latest=latest[order] + schedule.tolerance(latest[order]),
        hashes=np.random.default_rng(0).integers(0, 1 << 40, n),
        changeovers=np.vstack([changeovers, np.zeros(len(examples))]),
        least_changeovers=changeovers.min(axis=0, where=~is_same, initial=np.inf),
        likely_changeovers=np.empty(len(examples)),
    )


def _new_memory(widths: Array, first_jobs: Array, start_time: float) -> FamilyBeamMemory:
    """Return the memory for a pass with a width for each position. Its first state is the empty prefix."""
    width = int(widths.max())
    max_children = width * len(first_jobs)
    layer = FamilyBeamLayer(np.zeros(width, STATE), np.tile(first_jobs, (width, 1)))
    layer.states[0]["last_family"] = len(first_jobs)
    layer.states[0]["finish"] = start_time
    return FamilyBeamMemory(
        layer=layer,
        children=FamilyBeamLayer(np.zeros(max_children, STATE), np.tile(first_jobs, (max_children, 1))),
        ranks=np.empty(max_children),
        selected=np.empty(max_children, np.int64),
        hash_table=np.empty(2 * max_children + 1, np.int64),
        history_starts=np.append(0, np.cumsum(widths)),
        history=np.empty((widths.sum(), 2), np.int32),
    )


@compiled
def _search(jobs: FamilyBeamJobs, memory: FamilyBeamMemory, route: Array) -> int:
    """Run one pass, and return how many positions it filled. If all, `route` has the best state's job numbers."""
    n = len(route)
    starts = memory.history_starts
    count = 1
    for position in range(n):
        alive = 0
        for child in range(_expand_layer(jobs, memory, count)):
            rank = _rank(jobs, memory.children, child)
            if rank < np.inf:
                memory.selected[alive] = child
                memory.ranks[alive] = rank
                alive += 1
        if alive == 0:
            return position
        width = starts[position + 1] - starts[position] if position < n - 1 else 1
        count = min(alive, width)
        partition(memory.ranks, memory.selected, 0, alive, min(count, alive - 1))
        _keep_selected(memory, count, starts[position])
    state = 0
    for position in range(n - 1, -1, -1):
        route[position] = memory.history[starts[position] + state, JOB]
        state = memory.history[starts[position] + state, PARENT]
    return n


@inlined
def _expand_layer(jobs: FamilyBeamJobs, memory: FamilyBeamMemory, count: int) -> int:
    """Create the children of the first `count` states, and return their number."""
    families = memory.layer.next_jobs.shape[1]
    table = memory.hash_table[: 2 * count * families + 1]
    for slot in range(len(table)):
        table[slot] = EMPTY
    children = 0
    for parent in range(count):
        for family in range(families):
            if memory.layer.next_jobs[parent, family] < len(jobs.families):
                children = _add_child(jobs, memory.layer, parent, family, memory.children, table, children)
    return children


@inlined
def _keep_selected(memory: FamilyBeamMemory, count: int, first_row: int) -> None:
    """Record the first `count` selected children in the history, and only then let them overwrite their parents."""
    layer = memory.layer
    children = memory.children
    for k in range(count):
        child = children.states[memory.selected[k]]
        memory.history[first_row + k, JOB] = layer.next_jobs[child.parent, child.last_family]
        memory.history[first_row + k, PARENT] = child.parent
    for k in range(count):
        layer.states[k] = children.states[memory.selected[k]]
        for family in range(layer.next_jobs.shape[1]):
            layer.next_jobs[k, family] = children.next_jobs[memory.selected[k], family]


@inlined
def _add_child(
    jobs: FamilyBeamJobs,
    layer: FamilyBeamLayer,
    parent: int,
    family: int,
    children: FamilyBeamLayer,
    table: Array,
    count: int,
) -> int:
    """Add a child to the `count` so far, or let it replace a slower one with the same jobs. Return the new count."""
    state = layer.states[parent]
    job = layer.next_jobs[parent, family]
    start = max(state.finish + jobs.changeovers[state.last_family, family], jobs.earliest[job])
    if start > jobs.latest[job]:
        return count
    lost_time = state.lost_time + start - state.finish
    key = state.hash + jobs.hashes[job]
    slot = (key + family) % len(table)
    while table[slot] != EMPTY:
        other = children.states[table[slot]]
        if other.hash == key and other.last_family == family:
            break
        slot = (slot + 1) % len(table)
    if table[slot] == EMPTY:
        table[slot] = count
        count += 1
    elif children.states[table[slot]].lost_time <= lost_time:
        return count

    child = children.states[table[slot]]
    next_jobs = children.next_jobs[table[slot]]
    child.base = len(jobs.families)
    for each in range(len(next_jobs)):
        next_jobs[each] = jobs.next_in_family[job] if each == family else layer.next_jobs[parent, each]
        child.base = min(child.base, next_jobs[each])
    child.last_family = family
    child.hash = key
    child.finish = start + jobs.durations[job]
    child.lost_time = lost_time
    child.parent = parent
    return count


@inlined
def _rank(jobs: FamilyBeamJobs, layer: FamilyBeamLayer, number: int) -> float:
    """Return a state's rank, which is infinite if some job is sure to be late.

    It looks ahead as if the jobs up to each deadline needed only one changeover for each family.
    """
    state = layer.states[number]
    next_jobs = layer.next_jobs[number]
    soonest = state.finish
    likely = state.finish
    lateness = 0.0
    for job in range(state.base, min(state.base + LOOKAHEAD, len(jobs.families))):
        family = jobs.families[job]
        if job == next_jobs[family] and family != state.last_family:
            soonest += jobs.least_changeovers[family]
            likely += jobs.likely_changeovers[family]
        if job >= next_jobs[family]:
            if soonest > jobs.latest[job]:
                return np.inf
            lateness = max(lateness, likely - jobs.latest[job])
            soonest += jobs.durations[job]
            likely += jobs.durations[job]
    return state.lost_time + LATENESS_WEIGHT * lateness
