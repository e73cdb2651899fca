"""A beam search for a sequence of families with repeats, where the precedences lead back and forth between them.

Each run does all the jobs of its family that are ready, so this is much like finding a shortest common supersequence. A
state is a prefix of the sequence, with the jobs that it leaves ready and waiting. States are ranked by their cost plus
a multiple of the logarithm of the weight that remains. A job's weight grows geometrically with its height, which is the
number of changes of family that must follow it.
"""

import math
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from .._jit.routines import inlined
from ..arrays import Array
from ..construct.greedy import release_successors
from ..model.instance import Instance
from ..prepare.quickselect import partial_sort
from ..prepare.workers import Workers

WEIGHT_RATIOS = (2.0, 3.0)  # A job weighs this many times as much as one of the next lower height.
TOURS_PER_HEIGHT = (0.35, 0.5, 0.7)  # Each height that remains is taken to cost this many tours through all families.
MAX_HEIGHT = 20  # Greater heights are scaled down to this.
BASE_WEIGHT = 8.0  # This is added to the remaining weight, since the last few jobs need no whole tour.
MAX_WIDTH = 512
NARROW_DIVISOR = 16  # Each ranking is first tried at this fraction of the width.
WIDE_SEARCHES = 2  # The rankings that do best then share the whole width.
WORK_PER_FAMILY = 32
MAX_COST = 1e200  # This stands for a forbidden changeover.
NO_JOB = -1
COST, WEIGHT_LEFT, JOBS_LEFT, LAST_FAMILY, SUMMARY_SIZE = range(5)


class SequenceProblem(NamedTuple):
    """The input of the search. Its first three arrays are the precedences with their barriers, as in `Rules`."""

    starts: Array
    later: Array
    waiting: Array
    families: Array
    weights: Array
    changeovers: Array  # An extra last row is for the start, and an extra last column for the end.
    start: int  # This is the fixed first job, or NO_JOB.
    inner_jobs: int  # This many jobs are neither the fixed start nor the fixed end.


class SequenceBeam(NamedTuple):
    """The memory of the search.

    The first four arrays have a row for each state. The current layer and the next take turns in the two halves of
    those rows, except that a beam of width 1 updates its only state in place.
    """

    waiting: Array  # A job has the count of its predecessors that are not done. A ready one links to the next ready.
    first_ready: Array  # Each family has the head of its linked list of ready jobs.
    ready_weights: Array  # Each family has the total weight of that list.
    summaries: Array
    parents: Array  # These two are indexed by the depth, and by a state's number in its layer.
    chosen_families: Array
    ranks: Array
    children: Array  # A child is its parent times the number of families, plus its family.
    released: Array


class SequenceRanking(NamedTuple):
    """The two numbers that define how states are ranked."""

    weight_ratio: float
    tours_per_height: float


class SequenceResult(NamedTuple):
    """The cheapest sequence that one search has found."""

    cost: float
    run_of_job: Array
    runs: int


def assign_runs(instance: Instance, families: Array, between: Array, effort: int, threads: int = 1) -> Array:
    """Return the number of each job's run in a cheap sequence. `between` holds the costs between families.

    A greedy search comes first. If the `effort` allows, each ranking is then tried narrowly, and the best ones widely.
    """
    search = _SequenceSearch(instance, families, between)
    best = search.run(SequenceRanking(WEIGHT_RATIOS[-1], TOURS_PER_HEIGHT[1]), 1, instance.n + 1)
    work_per_run = instance.rules.with_barriers.n // 2 + WORK_PER_FAMILY * len(between)
    width = min(effort // (best.runs * work_per_run), MAX_WIDTH)
    if width >= 1:
        workers = Workers(threads)
        depth = 2 * best.runs
        rankings = [SequenceRanking(*each) for each in product(WEIGHT_RATIOS, TOURS_PER_HEIGHT)]
        narrow = workers.run(partial(search.run, each, max(width // NARROW_DIVISOR, 1), depth) for each in rankings)
        winners = np.argsort([result.cost for result in narrow], kind="stable")[:WIDE_SEARCHES]
        wide = workers.run(partial(search.run, rankings[k], max(width // WIDE_SEARCHES, 1), depth) for k in winners)
        best = min(best, *narrow, *wide, key=lambda result: result.cost)
    if instance.end is not None:
        best.run_of_job[instance.end] = best.run_of_job.max() + 1
    return best.run_of_job


class _SequenceSearch:
    """What all searches of one problem share. They only read it, so they can run on several threads."""

    def __init__(self, instance: Instance, families: Array, between: Array) -> None:
        rules = instance.rules.with_barriers
        self._instance = instance
        self._rules = rules
        self._families = families
        self._ends = [job for job in (instance.start, instance.end) if job is not None]
        self._waiting = rules.in_degrees.astype(np.int32)
        self._waiting[self._ends] += 1  # They never become ready.
        heights = np.zeros(rules.n, np.int64)
        _find_heights(rules.starts, rules.later, np.array(rules.topological_order()), families, heights)
        self._heights = heights * min(1, MAX_HEIGHT / max(heights.max(), 1))
        self._changeovers = _changeovers_with_ends(instance, families, between)
        cheapest = np.where(self._changeovers > 0, self._changeovers, np.inf)[:-1, :-1].min(axis=1)
        self._tour_cost = cheapest[cheapest < MAX_COST].sum() or 1.0

    def run(self, ranking: SequenceRanking, width: int, max_runs: int) -> SequenceResult:
        """Search once. The cost is infinite if no sequence of at most `max_runs` runs is found."""
        instance = self._instance
        weights = ranking.weight_ratio**self._heights
        weights[instance.n :] = 0
        weights[self._ends] = 0
        problem = SequenceProblem(
            starts=self._rules.starts,
            later=self._rules.later,
            waiting=self._waiting,
            families=self._families,
            weights=weights,
            changeovers=self._changeovers,
            start=NO_JOB if instance.start is None else instance.start,
            inner_jobs=instance.n - len(self._ends),
        )
        beam = _new_beam(width, max_runs, self._rules.n, len(self._changeovers) - 1)
        log_factor = ranking.tours_per_height * self._tour_cost / math.log(ranking.weight_ratio)
        run_of_job = np.zeros(self._rules.n, np.int64)
        cost, runs = _search(problem, beam, log_factor, run_of_job)
        return SequenceResult(cost, run_of_job[: instance.n], runs)


def _changeovers_with_ends(instance: Instance, families: Array, between: Array) -> Array:
    changeovers = np.minimum(np.pad(between.astype(float), (0, 1)), MAX_COST)
    np.fill_diagonal(changeovers, 0)
    if instance.start is not None:
        changeovers[-1, :-1] = changeovers[families[instance.start], :-1]
    last_job = instance.start if instance.round_trip and instance.end is None else instance.end
    if last_job is not None:
        changeovers[:-1, -1] = changeovers[:-1, families[last_job]]
    return changeovers


def _new_beam(width: int, depth: int, jobs: int, families: int) -> SequenceBeam:
    states = 2 * width if width > 1 else 1
    return SequenceBeam(
        waiting=np.empty((states, jobs), np.int32),
        first_ready=np.empty((states, families), np.int32),
        ready_weights=np.empty((states, families)),
        summaries=np.empty((states, SUMMARY_SIZE)),
        parents=np.empty((depth, width), np.int32),
        chosen_families=np.empty((depth, width), np.int32),
        ranks=np.empty(width * families),
        children=np.empty(width * families, np.int64),
        released=np.empty(jobs, np.int64),
    )


@compiled
def _find_heights(starts: Array, later: Array, topological: Array, families: Array, heights: Array) -> None:
    """Count the changes of family that must follow each job. Passing a barrier counts as one."""
    n = len(families)
    for job in topological[::-1]:
        for successor in later[starts[job] : starts[job + 1]]:
            height = heights[successor]
            if job < n and (successor >= n or families[successor] != families[job]):
                height += 1
            heights[job] = max(heights[job], height)


@compiled
def _search(problem: SequenceProblem, beam: SequenceBeam, log_factor: float, run_of_job: Array) -> tuple[float, int]:
    """Fill in each job's run in the best sequence that the beam finds, and return its cost and its number of runs."""
    max_depth, width = beam.parents.shape
    best_cost = np.inf
    best_depth = 0
    best_state = 0
    _reset_first_state(problem, beam, run_of_job)
    layer = 0  # This is the first row of the current layer.
    count = 1
    for depth in range(max_depth):
        next_layer = width - layer if width > 1 else 0
        children = _rank_children(problem, beam, layer, count, log_factor, best_cost)
        count = _create_children(problem, beam, children, layer, next_layer, depth, run_of_job)
        for state in range(count):
            cost, _, jobs_left, last_family = beam.summaries[next_layer + state]
            cost += problem.changeovers[int(last_family), -1]
            if jobs_left == 0 and cost < best_cost:
                best_cost = cost
                best_depth = depth + 1
                best_state = state
        layer = next_layer
        if count == 0:
            break

    # The best sequence is traced back into column 0, and then replayed to number the runs.
    for depth in range(best_depth - 1, -1, -1):
        beam.chosen_families[depth, 0] = beam.chosen_families[depth, best_state]
        best_state = beam.parents[depth, best_state]
    _reset_first_state(problem, beam, run_of_job)
    for depth in range(best_depth):
        _append_run(problem, beam, 0, beam.chosen_families[depth, 0], depth + 1, run_of_job)
    return best_cost, best_depth


@inlined
def _reset_first_state(problem: SequenceProblem, beam: SequenceBeam, run_of_job: Array) -> None:
    """Put the empty prefix into row 0."""
    summary = beam.summaries[0]
    summary[COST] = 0
    summary[WEIGHT_LEFT] = 0
    summary[JOBS_LEFT] = problem.inner_jobs
    summary[LAST_FAMILY] = len(problem.changeovers) - 1
    for family in range(beam.first_ready.shape[1]):
        beam.first_ready[0, family] = NO_JOB
        beam.ready_weights[0, family] = 0
    count = 0
    for job in range(len(problem.waiting)):
        beam.waiting[0, job] = problem.waiting[job]
        summary[WEIGHT_LEFT] += problem.weights[job]
        if problem.waiting[job] == 0:
            beam.released[count] = job
            count += 1
    if problem.start != NO_JOB:
        count = _release(problem, beam, 0, problem.start, count)
        run_of_job[problem.start] = 0
    _link_released(problem, beam, 0, count)


@inlined
def _release(problem: SequenceProblem, beam: SequenceBeam, row: int, job: int, count: int) -> int:
    n = len(problem.families)
    return release_successors(job, n, problem.starts, problem.later, beam.waiting[row], beam.released, count)


@inlined
def _link_released(problem: SequenceProblem, beam: SequenceBeam, row: int, count: int) -> None:
    """Add the `count` jobs that have just been released to their families' lists of ready jobs."""
    for job in beam.released[:count]:
        family = problem.families[job]
        beam.waiting[row, job] = beam.first_ready[row, family]
        beam.first_ready[row, family] = job
        beam.ready_weights[row, family] += problem.weights[job]


@inlined
def _append_run(
    problem: SequenceProblem, beam: SequenceBeam, row: int, family: int, run: int, run_of_job: Array
) -> None:
    """Extend a state by all jobs of a family that are ready, or that become ready meanwhile."""
    summary = beam.summaries[row]
    summary[COST] += problem.changeovers[int(summary[LAST_FAMILY]), family]
    summary[LAST_FAMILY] = family
    while beam.first_ready[row, family] != NO_JOB:
        job = beam.first_ready[row, family]
        beam.first_ready[row, family] = beam.waiting[row, job]
        run_of_job[job] = run
        summary[WEIGHT_LEFT] -= problem.weights[job]
        summary[JOBS_LEFT] -= 1
        _link_released(problem, beam, row, _release(problem, beam, row, job, 0))
    beam.ready_weights[row, family] = 0


@inlined
def _rank_children(
    problem: SequenceProblem, beam: SequenceBeam, layer: int, count: int, log_factor: float, cutoff: float
) -> int:
    """Sort the best children of a layer's states to the front, and return their number.

    That is up to twice the width, since some will turn out to be duplicates.
    """
    families = beam.first_ready.shape[1]
    children = 0
    for parent in range(count):
        cost, weight_left, _, last_family = beam.summaries[layer + parent]
        for family in range(families):
            child_cost = cost + problem.changeovers[int(last_family), family]
            if beam.first_ready[layer + parent, family] != NO_JOB and child_cost < cutoff:
                child_weight = max(weight_left - beam.ready_weights[layer + parent, family], 0)
                beam.ranks[children] = child_cost + log_factor * math.log(child_weight + BASE_WEIGHT)
                beam.children[children] = parent * families + family
                children += 1
    return partial_sort(beam.ranks, beam.children, children, 2 * beam.parents.shape[1])


@inlined
def _create_children(
    problem: SequenceProblem,
    beam: SequenceBeam,
    children: int,
    layer: int,
    next_layer: int,
    depth: int,
    run_of_job: Array,
) -> int:
    """Fill the next layer with the best of the ranked children, without duplicates, and return its size."""
    families = beam.first_ready.shape[1]
    count = 0
    for child in beam.children[:children]:
        parent = child // families
        family = child % families
        row = next_layer + count
        if layer != next_layer:
            _copy(beam.waiting[layer + parent], beam.waiting[row])
            _copy(beam.first_ready[layer + parent], beam.first_ready[row])
            _copy(beam.ready_weights[layer + parent], beam.ready_weights[row])
            _copy(beam.summaries[layer + parent], beam.summaries[row])
        _append_run(problem, beam, row, family, depth, run_of_job)
        beam.parents[depth, count] = parent
        beam.chosen_families[depth, count] = family
        if not _is_duplicate(beam.summaries[row], beam.summaries[next_layer:row]):
            count += 1
        if count == beam.parents.shape[1]:
            break
    return count


@inlined
def _is_duplicate(summary: Array, others: Array) -> bool:
    """Return whether another state ends in the same family, and has as many jobs and as much weight left."""
    is_duplicate = False
    for other in others:
        is_duplicate |= (
            other[JOBS_LEFT] == summary[JOBS_LEFT]
            and other[LAST_FAMILY] == summary[LAST_FAMILY]
            and abs(other[WEIGHT_LEFT] - summary[WEIGHT_LEFT]) <= 1e-6
        )
    return is_duplicate


@inlined
def _copy(source: Array, target: Array) -> None:
    for k in range(len(source)):
        target[k] = source[k]
