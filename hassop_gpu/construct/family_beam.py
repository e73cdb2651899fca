"""A first route for families with tight deadlines: a beam search over how far each family has got.

Where only a change of family takes time, some order on time does each family's jobs by their deadlines, if any order is
on time (Monma and Potts). So a state is the next job of each family, the last family and the time. One that is sure to
be late is dropped. The others rank by the time that they have lost, and by the lateness that is likely to lie ahead.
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
from .deadlines import tightened
from .greedy import route_by_ranks

MOST_FAMILIES = 64
AHEAD = 96  # places in the order of the deadlines, over which a state looks for lateness
LATE_WEIGHT = 30.0  # of a unit of time that a job is likely to be late, in a rank
CAUTIONS = 1.3, 1.0, 1.6  # times the mean change into a family: what the passes expect of one, in turn
FIRST_WIDTH, WIDEST = 16, 8192
CHILDREN_PER_STATE = 16  # of the other beam's budget. They are cheaper, and little else finds such an order.
BEFORE, AFTER = 150, 30  # the places around a dead end at which the next pass is twice as wide
STATE = np.dtype(
    [("base", "i8"), ("last", "i8"), ("hash", "i8"), ("finish", "f8"), ("lost", "f8"), ("parent", "i8")]
)  # `base` is the first job that is not done


class Jobs(NamedTuple):
    """Numbered by their deadlines."""

    families: Array
    following: Array  # the next job of the same family, or n
    durations: Array
    earliest: Array
    latest: Array
    hashes: Array
    changes: Array  # the times between two families; a last row is for the start
    entries: Array  # by family: the least time to change to it, and the likely one


class Layer(NamedTuple):
    states: Array
    heads: Array  # by state and family: the next job, or n


class Memory(NamedTuple):
    ranks: Array  # of the children
    items: Array
    slots: Array  # a hash table of the children
    trail_starts: Array  # by place
    trail: Array  # for each state: its job and its parent


def family_routes(instance: Instance, start: int | None, families: Array, most_states: int) -> Iterator[Array | None]:
    """What each pass finds, until one is on time or `most_states` are spent. Rules only reorder its route."""
    assert instance.schedule is not None
    earliest, latest = tightened(instance)
    n, order = instance.n, np.lexsort((earliest, latest + instance.schedule.durations))
    _, heads, families = np.unique(families[order], return_index=True, return_inverse=True)
    if not 1 < (count := len(heads)) <= MOST_FAMILIES:
        return
    jobs, widths = _jobs(instance, order, families, heads, (earliest, latest)), np.full(n, FIRST_WIDTH)
    mean_changes, route = jobs.changes.sum(axis=0) / (count - 1), np.empty(n, np.int64)
    children_left = CHILDREN_PER_STATE * most_states
    for caution in cycle(CAUTIONS):
        if count * widths.sum() > children_left or (width := int(widths.max())) > WIDEST:
            return
        jobs.entries[:, 1], most = caution * mean_changes, width * count
        layer, children = (Layer(np.zeros(size, STATE), np.tile(heads, (size, 1))) for size in (width, most))
        layer.states[0] = 0, count, 0, instance.schedule.opening.min(), 0, 0
        memory = Memory(
            np.empty(most), np.empty(most, np.int64), np.empty(2 * most + 1, np.int64),
            np.append(0, np.cumsum(widths)), np.empty((widths.sum(), 2), np.int32),
        )  # fmt: skip
        if (reached := _search(jobs, layer, children, memory, route)) == n:
            yield route_by_ranks(instance, start, np.argsort(order[route]))
            return
        children_left -= count * int(widths[: reached + 1].sum())
        widths[max(reached - BEFORE, 0) : reached + AFTER] *= 2
        yield None


def _jobs(instance: Instance, order: Array, families: Array, heads: Array, windows: tuple[Array, Array]) -> Jobs:
    schedule, n, is_same = instance.schedule, instance.n, np.eye(len(heads), dtype=bool)
    assert schedule is not None
    changes = np.where(is_same, 0, np.minimum(schedule.travel.block(order[heads], order[heads]), 1e100))
    by_family, following = np.argsort(families, kind="stable"), np.full(n, n)
    following[by_family[:-1]] = np.where(np.diff(families[by_family]) == 0, by_family[1:], n)
    least, latest = changes.min(axis=0, where=~is_same, initial=np.inf), windows[1][order]
    return Jobs(
        families, following, schedule.durations[order], windows[0][order], latest + schedule.tolerance(latest),
        np.random.default_rng(0).integers(0, 1 << 40, n), np.vstack([changes, 0 * least]), np.c_[least, least],
    )  # fmt: skip


@compiled
def _search(jobs: Jobs, layer: Layer, children: Layer, memory: Memory, route: Array) -> int:
    """Returns how many places it has filled. If all, the `route` has the numbers of the best state's jobs."""
    ranks, items, slots, trail_starts, trail = memory
    n, families, count = len(route), layer.heads.shape[1], 1
    for place in range(n):
        size, made, alive = 2 * count * families + 1, 0, 0
        for slot in range(size):
            slots[slot] = -1
        for parent in range(count):
            for family in range(families):
                if layer.heads[parent, family] < n:
                    made = _offer(jobs, layer, parent, family, children, slots[:size], made)
        for child in range(made):
            items[alive], ranks[alive] = child, _rank(jobs, children, child)
            alive += ranks[alive] < np.inf
        if alive == 0:
            return place
        count = min(alive, trail_starts[place + 1] - trail_starts[place] if place < n - 1 else 1)
        partition(ranks, items, 0, alive, min(count, alive - 1))
        for kept in range(count):
            state, row = children.states[items[kept]], trail_starts[place] + kept
            trail[row, 0], trail[row, 1] = layer.heads[state.parent, state.last], state.parent
        for kept in range(count):
            layer.states[kept] = children.states[items[kept]]
            for family in range(families):
                layer.heads[kept, family] = children.heads[items[kept], family]
    kept = 0
    for place in range(n - 1, -1, -1):
        route[place], kept = trail[trail_starts[place] + kept, 0], trail[trail_starts[place] + kept, 1]
    return n


@inlined
def _offer(jobs: Jobs, layer: Layer, parent: int, family: int, children: Layer, slots: Array, made: int) -> int:
    """Add a child, or let it replace a later one with the same jobs. Returns how many there are now."""
    state, job, others = layer.states[parent], layer.heads[parent, family], children.states
    start = max(state.finish + jobs.changes[state.last, family], jobs.earliest[job])
    if start > jobs.latest[job]:
        return made
    lost, key = state.lost + start - state.finish, state.hash + jobs.hashes[job]
    slot = (key + family) % len(slots)
    while slots[slot] >= 0 and (others[slots[slot]].hash != key or others[slots[slot]].last != family):
        slot = (slot + 1) % len(slots)
    if slots[slot] < 0:
        slots[slot], made = made, made + 1
    elif others[slots[slot]].lost <= lost:
        return made
    child, heads = others[slots[slot]], children.heads[slots[slot]]
    child.base = len(jobs.following)
    for other in range(len(heads)):
        heads[other] = jobs.following[job] if other == family else layer.heads[parent, other]
        child.base = min(child.base, heads[other])
    child.last, child.hash, child.parent = family, key, parent
    child.finish, child.lost = start + jobs.durations[job], lost
    return made


@inlined
def _rank(jobs: Jobs, layer: Layer, number: int) -> float:
    """It looks ahead as if the jobs up to each deadline took only one change for each family. Infinite if hopeless."""
    state, heads = layer.states[number], layer.heads[number]
    soonest, likely, late = state.finish, state.finish, 0.0
    for job in range(state.base, min(state.base + AHEAD, len(jobs.following))):
        family = jobs.families[job]
        if job == heads[family] and family != state.last:
            soonest, likely = soonest + jobs.entries[family, 0], likely + jobs.entries[family, 1]
        if job >= heads[family]:
            if soonest > jobs.latest[job]:
                return np.inf
            late = max(late, likely - jobs.latest[job])
            soonest, likely = soonest + jobs.durations[job], likely + jobs.durations[job]
    return state.lost + LATE_WEIGHT * late
