"""A sequence of families with repeats, where rules lead back and forth between them.

Each run does all the jobs of its family that are ready, so this is much like a shortest common supersequence. A beam
search finds one. It ranks prefixes by their cost plus the logarithm of the *weight* that is left, and a job weighs the
more, the more changes of family must follow it.
"""

import math
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from .._jit.routines import inlined
from ..arrays import Array
from ..construct.greedy import release
from ..model.instance import Instance
from ..prepare.quickselect import sort_least
from ..prepare.workers import Workers

RATIOS = (2.0, 3.0)  # of a job's weight to that of the one after it
PULLS = (0.35, 0.5, 0.7)  # what a ratio's worth of weight counts as, in rounds through all families
HEAVIEST = 20  # powers of the ratio
MOST_WIDTH = 512
WIDE_SEARCHES = 2  # the settings that do best in narrow ones share the width
REST = 8.0  # added to the weight that is left, since the last few jobs need no whole round
NONE = -1


class Task(NamedTuple):
    starts: Array  # the rules, with barriers
    later: Array
    waiting: Array
    families: Array
    weights: Array
    changeovers: Array  # the last row is from the start, and the last column to the end
    start: int  # it is done first; or NONE
    jobs: int  # so many are done in runs


class Beam(NamedTuple):
    """Two sets of slots for prefixes, which take turns. A width of 1 has only one."""

    waits: Array  # for each job, the number that it waits for; once it is ready, its family's next ready job
    firsts: Array  # each family's first ready job
    ready_weights: Array
    figures: Array  # cost, weight left, jobs left, last family
    parents: Array  # by depth and slot
    choices: Array
    ranks: Array
    children: Array  # each is its parent times the number of families, plus its family
    released: Array


def phases_of(instance: Instance, families: Array, between: Array, effort: int, threads: int = 1) -> Array:
    """The number of each job's run, in a cheap sequence. `between` has the costs between families."""
    rules = instance.rules.with_barriers
    k = len(between)
    ends = [instance.start, instance.end]
    heights, waiting = np.zeros(rules.n, np.int64), rules.waiting.astype(np.int32)
    _find_heights(rules.starts, rules.later, np.array(rules.sorted_jobs()), families, heights)
    changeovers = np.minimum(np.pad(between.astype(float), (0, 1)), 1e200)
    np.fill_diagonal(changeovers, 0)
    if instance.start is not None:
        changeovers[k, :k] = changeovers[families[instance.start], :k]
    if (last := instance.start if instance.round_trip and instance.end is None else instance.end) is not None:
        changeovers[:k, k] = changeovers[:k, families[last]]
    waiting[[job for job in ends if job is not None]] += 1
    cheapest = np.where(changeovers > 0, changeovers, np.inf)[:k, :k].min(axis=1)
    tour = cheapest[cheapest < 1e200].sum() or 1.0  # about the cost of a round through all families

    def search(setting: tuple[float, float], width: int, depth: int) -> tuple[float, Array, int]:
        ratio, pull = setting
        weights = ratio ** (heights * min(1, HEAVIEST / max(heights.max(), 1)))
        weights[instance.n :] = weights[[job for job in ends if job is not None]] = 0
        first = NONE if instance.start is None else instance.start
        task = Task(
            rules.starts, rules.later, waiting, families, weights, changeovers, first, instance.n - 2 + ends.count(None)
        )
        phases = np.zeros(rules.n, np.int64)
        cost, runs = _search(task, _beam(width, depth, rules.n, k), pull * tour / math.log(ratio), phases)
        return cost, phases[: instance.n], runs

    cost, phases, runs = search((RATIOS[-1], PULLS[1]), 1, instance.n + 1)
    if (width := min(effort // (runs * (rules.n // 2 + 32 * k)), MOST_WIDTH)) >= 1:
        settings = list(product(RATIOS, PULLS))
        narrow = max(width // 16, 1)
        wide = max(width // WIDE_SEARCHES, 1)
        tried = Workers(threads).run(partial(search, each, narrow, 2 * runs) for each in settings)
        best = np.argsort([each[0] for each in tried], kind="stable")[:WIDE_SEARCHES]
        tried += Workers(threads).run(partial(search, settings[k], wide, 2 * runs) for k in best)
        cost, phases, _ = min((cost, phases, runs), *tried, key=lambda each: each[0])
    if instance.end is not None:
        phases[instance.end] = phases.max() + 1
    return phases


def _beam(width: int, depth: int, n: int, k: int) -> Beam:
    slots = 2 * width if width > 1 else 1
    waits, firsts = np.empty((slots, n), np.int32), np.empty((slots, k), np.int32)
    parents, choices = np.empty((2, depth, width), np.int32)
    ranks = np.empty(width * k)
    children = np.empty(width * k, np.int64)
    released = np.empty(n + 1, np.int64)
    return Beam(waits, firsts, np.empty((slots, k)), np.empty((slots, 4)), parents, choices, ranks, children, released)


@compiled
def _find_heights(starts: Array, later: Array, order: Array, families: Array, heights: Array) -> None:
    """The changes of family that must follow each job. Passing a barrier counts as one."""
    for job in order[::-1]:
        for other in later[starts[job] : starts[job + 1]]:
            changes = job < len(families) and (other >= len(families) or families[other] != families[job])
            heights[job] = max(heights[job], heights[other] + changes)


@compiled
def _search(task: Task, beam: Beam, pull: float, phases: Array) -> tuple[float, int]:
    """Returns the least cost, which is infinite if the beam is not deep enough, and its number of runs."""
    (most_depth, width), count, here = beam.parents.shape, 1, 0
    best, best_depth, best_slot = np.inf, 0, 0
    _begin(task, beam, phases)
    for depth in range(most_depth):
        there = (width - here) if width > 1 else 0
        count = _expand(task, beam, here, count, there, depth, pull, best, phases)
        for slot in range(count):
            cost, _, jobs_left, last = beam.figures[there + slot]
            if jobs_left == 0 and cost + task.changeovers[int(last), -1] < best:
                best = cost + task.changeovers[int(last), -1]
                best_depth = depth + 1
                best_slot = slot
        here = there
        if count == 0:
            break
    for depth in range(best_depth - 1, -1, -1):
        beam.choices[depth, 0], best_slot = beam.choices[depth, best_slot], beam.parents[depth, best_slot]
    _begin(task, beam, phases)
    for depth in range(best_depth):
        _do_run(task, beam, 0, beam.choices[depth, 0], depth + 1, phases)
    return best, best_depth


@inlined
def _begin(task: Task, beam: Beam, phases: Array) -> None:
    """Put the empty prefix into slot 0."""
    figures, count = beam.figures[0], 0
    figures[0], figures[1], figures[2], figures[3] = 0, 0, task.jobs, len(task.changeovers) - 1
    for family in range(beam.firsts.shape[1]):
        beam.firsts[0, family], beam.ready_weights[0, family] = NONE, 0
    for job in range(len(task.waiting)):
        beam.waits[0, job], beam.released[count] = task.waiting[job], job
        figures[1], count = figures[1] + task.weights[job], count + (task.waiting[job] == 0)
    if task.start != NONE:
        count = release(task.start, len(task.families), task.starts, task.later, beam.waits[0], beam.released, count)
        phases[task.start] = 0
    _enlist(task, beam, 0, count)


@inlined
def _enlist(task: Task, beam: Beam, slot: int, count: int) -> None:
    """The jobs that have just been released."""
    for job in beam.released[:count]:
        family = task.families[job]
        beam.waits[slot, job], beam.firsts[slot, family] = beam.firsts[slot, family], job
        beam.ready_weights[slot, family] += task.weights[job]


@inlined
def _do_run(task: Task, beam: Beam, slot: int, family: int, phase: int, phases: Array) -> None:
    figures, waits = beam.figures[slot], beam.waits[slot]
    figures[0], figures[3] = figures[0] + task.changeovers[int(figures[3]), family], family
    while beam.firsts[slot, family] != NONE:
        job = beam.firsts[slot, family]
        beam.firsts[slot, family], phases[job] = waits[job], phase
        figures[1], figures[2] = figures[1] - task.weights[job], figures[2] - 1
        _enlist(task, beam, slot, release(job, len(task.families), task.starts, task.later, waits, beam.released, 0))
    beam.ready_weights[slot, family] = 0


@inlined
def _expand(
    task: Task, beam: Beam, here: int, count: int, there: int, depth: int, pull: float, cutoff: float, phases: Array
) -> int:
    """Go from `count` slots to the best of their children, without twins. Returns the number of those."""
    kept, k = 0, beam.firsts.shape[1]
    for child in beam.children[: _rank_children(task, beam, here, count, pull, cutoff)]:
        parent, family, slot = child // k, child % k, there + kept
        if here != there:
            _copy(beam.waits[here + parent], beam.waits[slot])
            _copy(beam.firsts[here + parent], beam.firsts[slot])
            _copy(beam.ready_weights[here + parent], beam.ready_weights[slot])
            _copy(beam.figures[here + parent], beam.figures[slot])
        _do_run(task, beam, slot, family, depth, phases)
        beam.parents[depth, kept], beam.choices[depth, kept], own = parent, family, beam.figures[slot]
        is_new = True
        for other in beam.figures[there:slot]:
            is_new &= other[2] != own[2] or other[3] != own[3] or abs(other[1] - own[1]) > 1e-6
        kept += is_new
        if kept == beam.parents.shape[1]:
            break
    return kept


@inlined
def _rank_children(task: Task, beam: Beam, here: int, count: int, pull: float, cutoff: float) -> int:
    """Put the best in order: twice the width, as some will be twins. Returns their number."""
    k, ranked = beam.firsts.shape[1], 0
    for parent in range(count):
        cost, weight, _, last = beam.figures[here + parent]
        for family in range(k):
            reach = cost + task.changeovers[int(last), family]
            if beam.firsts[here + parent, family] != NONE and reach < cutoff:
                left = max(weight - beam.ready_weights[here + parent, family], 0)
                beam.ranks[ranked] = reach + pull * math.log(left + REST)
                beam.children[ranked] = parent * k + family
                ranked += 1
    return sort_least(beam.ranks, beam.children, ranked, 2 * beam.parents.shape[1])


@inlined
def _copy(source: Array, target: Array) -> None:
    for k in range(len(source)):
        target[k] = source[k]
