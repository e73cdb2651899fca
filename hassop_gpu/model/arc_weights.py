"""The user's heuristic and pheromone for HAS-SOP: their checks, and how their jobs relate to the solver's."""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .inputs import is_pandas, on_host
from .presolve import Presolve
from .problem import Problem, labels_of

NO_JOB = -1
HIGHEST_PHEROMONE = 1 << 20  # Pheromone is given in multiples of τ0.
LOWEST_PEAK = 1 / 64  # The ants have it in 1024ths of τ0, so an array that stays below this would lose its shape.


class JobsOfNodes(NamedTuple):
    """The user's jobs that each of the solver's stands for: several for a chain, and none for an added start.

    Those of the solver's job k are `jobs[starts[k] : starts[k + 1]]`.
    """

    starts: Array
    jobs: Array

    @classmethod
    def of(cls, presolve: Presolve) -> "JobsOfNodes":
        jobs = np.arange(presolve.original.n)
        counts = np.ones_like(jobs)
        if presolve.chains:
            jobs = np.concatenate(presolve.chains.members)
            counts = np.array([len(chain) for chain in presolve.chains.members])
        counts = np.pad(counts, (1, presolve.solvable.n - len(counts)))
        return cls(np.cumsum(counts), jobs)

    def counts_of(self, solvers_jobs: Array) -> Array:
        """Count the user's jobs in each of some of the solver's. A negative number is a dummy, and has none."""
        return np.where(solvers_jobs < 0, 0, np.diff(self.starts)[solvers_jobs])

    def along(self, solvers_jobs: Array) -> Array:
        """Return the user's jobs that some of the solver's stand for, one after another."""
        counts = self.counts_of(solvers_jobs)
        shifts = self.starts[solvers_jobs] - (np.cumsum(counts) - counts)
        return self.jobs[np.arange(counts.sum()) + np.repeat(shifts, counts)]

    def first_of(self, solvers_jobs: Array) -> Array:
        """Return the user's job by which each of some of the solver's is entered, or NO_JOB."""
        first_jobs = self.jobs.take(self.starts[solvers_jobs], mode="clip")
        return np.where(self.counts_of(solvers_jobs) > 0, first_jobs, NO_JOB)

    def last_of(self, solvers_jobs: Array) -> Array:
        """Return the user's job by which each of some of the solver's is left, or NO_JOB."""
        return np.where(self.counts_of(solvers_jobs) > 0, self.jobs[self.starts[solvers_jobs + 1] - 1], NO_JOB)


class ArcWeights(NamedTuple):
    """The user's checked arrays, with a row and a column for each of the user's jobs. Either may be None."""

    heuristic: Array | None
    pheromone: Array | None
    jobs: JobsOfNodes


def arc_weights_of(problem: Problem, presolve: Presolve, heuristic: Any, pheromone: Any) -> ArcWeights | None:
    """Check the user's arrays. Return None if neither is given."""
    if heuristic is None and pheromone is None:
        return None
    if heuristic is not None:
        heuristic = _checked(problem, "heuristic", heuristic, None)
        np.fill_diagonal(heuristic, 0)  # It is infinite in 1 / costs.
        _refuse_any(problem, "heuristic", heuristic, None, heuristic == np.inf, "must be finite")
    if pheromone is not None:
        pheromone = checked_pheromone(problem, pheromone, None)
    return ArcWeights(heuristic, pheromone, JobsOfNodes.of(presolve))


def checked_pheromone(problem: Problem, values: Any, candidates: Array | None) -> Array:
    """Return a checked copy of levels of pheromone. They may have the shape of the `candidates`, if those are given."""
    levels = _checked(problem, "pheromone", values, candidates)
    unit = "is counted in multiples of its initial level"
    _refuse_any(
        problem, "pheromone", levels, candidates, levels > HIGHEST_PHEROMONE, f"{unit}, up to {HIGHEST_PHEROMONE:,}"
    )
    if levels.size and levels.max() < LOWEST_PEAK:
        raise InputError(f"pheromone {unit}, to the nearest 1/1024, but is at most {levels.max():g} here; scale it up")
    return levels


def _checked(problem: Problem, name: str, values: Any, candidates: Array | None) -> Array:
    """Return the values as a new array of floats, if they have a right shape and none is NaN or negative."""
    n = len(problem)
    if is_pandas(values) and any(list(axis) != list(problem.names) for axis in values.axes):
        raise InputError(f"the rows and columns of {name} must be the jobs, in the order of `problem.names`")
    try:
        given = np.ma.filled(on_host(values), np.nan)
        weights = given.astype(np.float32 if given.dtype == np.float32 else float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of real numbers, not {type(values).__name__}") from None
    shapes = [(n, n)] if candidates is None else [candidates.shape, (n, n)]
    if weights.shape not in shapes:
        raise InputError(
            f"{name} must have the shape {' or '.join(map(str, shapes))} for {n:,} jobs, not {weights.shape}"
        )
    _refuse_any(problem, name, weights, candidates, np.isnan(weights), "must have no NaN")
    _refuse_any(problem, name, weights, candidates, weights < 0, "must not be negative")
    return weights


def _refuse_any(problem: Problem, name: str, values: Array, candidates: Array | None, is_bad: Array, rule: str) -> None:
    """Raise an InputError that names the first bad item and its arc."""
    if not is_bad.any():
        return
    row, column = np.unravel_index(is_bad.argmax(), is_bad.shape)
    head = candidates[row, column] if candidates is not None and candidates.shape == values.shape else column
    spell = labels_of(problem).spell
    arc = "" if head == NO_JOB else f", from {spell(row)} to {spell(head)},"
    raise InputError(f"{name} {rule}, but {name}[{row}, {column}]{arc} is {values[row, column]:g}")
