"""One problem's run: its best order in the user's terms, its bound, why it stops, and its result."""

import math
from collections.abc import Callable, Generator, Hashable, Iterable
from fractions import Fraction

import numpy as np

from ...arrays import Array, row_blocks
from ...errors import SolveError
from ...kernels.layout import Field
from ...model.problem import Problem
from ...options import Options
from ...result import Progress, Result
from .. import interrupts
from ..backends.blocks import Colony
from ..compiler import Clock
from ..prepare.graph import first_order
from ..prepare.warm_start import complete
from .guided import steps_per_iteration
from .limits import Limits
from .stage import Stage, prepare

FLOAT_TOLERANCE = 1e-9  # a proof on fractional costs holds to this share of the order's summed magnitudes
Callback = Callable[[Result], object]


def possible_starts(problem: Problem) -> list[int | None]:
    """The starts that each need a search of their own: one, except for a round trip with free ends.

    There, a first job that no rule mentions could as well come last, so only those that must precede another count.
    """
    if not problem.round_trip or problem._start is not None or problem._end is not None:
        return [problem._start]
    held_back = problem._rules.constrained()
    return [job for job, row in enumerate(problem._rules.rows) if (row or job == 0) and not held_back >> job & 1]


class Run:
    """A loop calls `begin_round`, `host_work` and `end_round` until `stop_reason` is set."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        ants: int,
        backend: str,
        clock: Clock | None = None,
        initial: Iterable[Hashable] | None = None,
        callback: Callback | None = None,
        cancelled: Callable[[], bool] = interrupts.requested,
    ) -> None:
        self.problem, self.options, self.ants, self.backend = problem, options, ants, backend
        self._clock, self._callback, self._cancelled = clock or Clock(), callback, cancelled
        self.stage: Stage | None = None
        self._limits = Limits(options, self._clock, self._solutions_per_iteration)
        self.stop_reason: str | None = None
        self._iterations = self._solutions = self._earlier_iterations = self._improved_at = 0
        self._history: list[Progress] = []
        self._starts = possible_starts(problem)
        self._settled: int | float = math.inf  # a bound for the starts that are done with
        self._cost: int | float = math.inf
        self._bound: int | float = -math.inf

        warm = None if initial is None else complete(problem, initial)
        if warm is not None and problem._start is None and self._starts != [None]:
            others = self._starts if any(problem._rules.rows) else []
            self._starts = [int(warm[0]), *(job for job in others if job != warm[0])]
        self._start = self._starts.pop(0)
        order = first_order(problem, self._start)
        self._jobs = warm if warm is not None and problem._cost(warm) <= problem._cost(order) else order
        self._setup: Generator[None, None, Stage] | None = None
        self._begin_stage(self._jobs)
        self._offer(self._jobs)

    @property
    def _solutions_per_iteration(self) -> int:
        if self.stage is not None:
            return self.ants * self.stage.colony.steps
        return self.ants * (1 if self.options.preset == "paper" else steps_per_iteration(self.ants))

    def begin_round(self) -> Colony | None:
        """The colony, if it has work for the back end."""
        if self.stage is None:
            return None
        if not self.stage.in_round:
            self.stage.begin_round(self._earlier_iterations, self._limits.last_iteration(self._improved_at))
        return self.stage.colony

    def host_work(self, threads: int, crowd: int = 1) -> None:
        """A piece of the set-up, or the beam's part of the round."""
        if self.stage is not None:
            self.stage.run_beam(threads, crowd)
        elif self._setup is not None:
            try:
                next(self._setup)
            except StopIteration as finished:
                self.stage, self._setup = finished.value, None
                self._offer(finished.value.jobs)

    def end_round(self) -> None:
        stage = self.stage
        if stage is not None:
            done = self._earlier_iterations + stage.colony.iteration
            self._solutions += (done - self._iterations) * self._solutions_per_iteration
            self._iterations = done
            if stage.in_round and not stage.colony.ticks_left and stage.end_round():
                self._offer(stage.jobs, self._earlier_iterations + stage.improved_at)
            if not stage.in_round:
                self._take_bound(stage)
        if self.stop_reason is None:
            between_rounds = self.stage is not None and not self.stage.in_round
            met = self._limits.met(self._cost, self._iterations if between_rounds else None, self._improved_at)
            self.stop_reason = "interrupted" if self._cancelled() else met

    def move_to_cpu(self, ants: int) -> None:
        """Go on from the best order, after the device has lost the colony's state."""
        self.backend = "cpu"
        if self.stage is not None:
            colony = self.stage.colony
            self.ants = colony.ants = colony.block[Field.ANTS] = min(ants, colony.ants)
            colony.adopt(colony.best)

    def result(self) -> Result:
        """Raises SolveError if the best order uses a forbidden arc."""
        problem, jobs = self.problem, self._jobs.tolist()
        problem._check_complete(jobs)
        cost = problem._cost(jobs)
        if cost == math.inf:
            verdict = "no order avoids" if self.stop_reason == "exhausted" else "no order was found that avoids"
            raise SolveError(f"{verdict} the forbidden arcs; the best one uses {problem._forbidden_in(jobs)}")
        if self._bound == -math.inf:
            self._bound = self._plain_bound()
        bound = min(self._bound, cost)
        seconds = self._clock.seconds()
        earliest = next((point.lower_bound for point in self._history if point.lower_bound > -math.inf), bound)
        history = [Progress(*point[:2], earliest if point[2] == -math.inf else point[2]) for point in self._history]
        return Result(
            name=problem.name,
            cost=cost,
            lower_bound=bound,
            gap=(cost - bound) / max(abs(cost), abs(bound)) if bound < cost else 0.0,
            optimal=bound == cost,
            order=[problem.names[job] for job in jobs],
            stop_reason=self.stop_reason or "running",
            iterations=self._iterations,
            solutions=self._solutions,
            seconds=seconds,
            compile_seconds=self._clock.compile_seconds(),
            backend=self.backend,
            preset=self.options.preset,
            ants=self.ants,
            seed=self.options.seed,
            history=history,
        )

    def _begin_stage(self, order: Array) -> None:
        self.stage, self._earlier_iterations = None, self._iterations
        self._setup = prepare(self.problem, order, self._start is not None, self.options, self.ants, self._limits)

    def _offer(self, jobs: Array, iteration: int | None = None) -> None:
        cost = self.problem._cost(jobs)
        if cost < self._cost or cost == self._cost == math.inf:
            self._jobs, self._cost = jobs, cost
            self._improved_at = self._iterations if iteration is None else iteration
            if cost < math.inf:
                self._history.append(Progress(self._clock.seconds(), cost, min(self._bound, cost)))
                if self._callback and self._callback(self.result()) and self.stop_reason is None:
                    self.stop_reason = "callback"

    def _take_bound(self, stage: Stage) -> None:
        bound = self._rounded_down(stage.user_bound)
        if stage.proved and not self.problem._whole and self._cost < math.inf:
            slack = min(float(stage.resolution), FLOAT_TOLERANCE * float(np.abs(self.problem._steps(self._jobs)).sum()))
            bound = self._cost if stage.user_bound + Fraction(slack + 4 * math.ulp(self._cost)) >= self._cost else bound
        finished = stage.proved or bound >= self._cost
        if finished and bound < self._cost < math.inf and stage.improved and self.stop_reason is None:
            # The scale was chosen for a much costlier first order. From this one, it can be finer.
            self._begin_stage(stage.jobs)
            return
        if finished:
            self._settled = min(self._settled, bound)
        if self._starts:
            overall = self._bound if self._bound > -math.inf else self._plain_bound()
        else:
            overall = min(self._settled, bound)
        if overall > self._bound:
            self._bound = overall
            if self._cost < math.inf:
                self._history.append(Progress(self._clock.seconds(), self._cost, min(overall, self._cost)))
        if self._bound >= self._cost:
            self.stop_reason = "optimal"
        elif finished and not self._starts:
            self.stop_reason = "exhausted"
        elif finished and self.stop_reason is None:
            self._start = self._starts.pop(0)
            self._begin_stage(first_order(self.problem, self._start))

    def _rounded_down(self, bound: Fraction) -> int | float:
        return math.ceil(bound) if self.problem._whole else float(bound) - 4 * math.ulp(float(bound))

    def _plain_bound(self) -> int | float:
        """Each job's cheapest way out, for when there is no better bound yet."""
        problem, n = self.problem, len(self.problem)
        cheapest: list[int | float] = []
        for rows in row_blocks(n) if n > 1 else ():
            off_diagonal = ~np.eye(rows.stop - rows.start, n, rows.start, bool)
            largest = np.iinfo(np.int64).max if problem.costs.dtype.kind == "i" else 1e300
            cheapest += problem.costs[rows].min(axis=1, where=off_diagonal, initial=largest).tolist()
        used = sorted(cheapest)[: n if problem.round_trip else n - 1]
        return self._rounded_down(Fraction(sum(map(int, used)) if problem._whole else math.fsum(used)))
