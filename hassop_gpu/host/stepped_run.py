"""A run of HAS-SOP that has no scheduler. Its caller asks for each iteration, and may see and change the pheromone."""

import math
import weakref
from dataclasses import replace
from typing import Any

import numpy as np

from ..backends.rounds import Report, Round
from ..backends.user_arrays import user_arrays_on
from ..kernels.paper.transfer import Transfer
from ..model.arc_weights import NO_JOB, ArcWeights, JobsOfNodes, checked_pheromone
from ..model.problem import instance_of
from ..model.replanning import WarmStart
from ..options import Options
from ..plan.plan import Plan
from ..result import Result
from ..runtime import interrupts
from ..runtime.clock import Clock
from ..searches.paper.kind import PaperKind
from ..searches.paper.transfers import Transfers
from ..searches.search import Span
from .problem_run import ProblemRun


class SteppedRun:
    """Owns a back end until it is closed or dropped. The arrays that it returns are on that back end."""

    def __init__(
        self, start: WarmStart, plan: Plan, options: Options, clock: Clock, weights: ArcWeights | None
    ) -> None:
        assert isinstance(plan.search, PaperKind)
        plan = replace(plan, search=replace(plan.search, keeps_built=True))
        self._problem = start.problem
        self._problem_run = ProblemRun(start, plan, options, clock, weights)
        run = self._problem_run.run
        run.set_up_at_once()
        self._subproblem = run.subproblem
        assert run.subproblem.search is not None
        self._search = run.subproblem.search
        self._transfers = Transfers(self._search, start.presolve.solvable, JobsOfNodes.of(start.presolve))
        self._arrays = user_arrays_on(plan.machine.gpu)
        self._backend = run.new_backend()
        if self._backend.is_device:  # A team of CPU threads leaves by itself, and a finaliser must not wait for it.
            weakref.finalize(self, self._backend.close)
        # The user may change the pheromone that was last lent out. Its buffer has one more item, for the kernel's flag.
        self._lent_buffer: Any = None
        self._lent: Any = None

    def close(self) -> None:
        self._backend.close()

    def result(self) -> Result:
        return self._problem_run.result()

    def iterate(self) -> int:
        """Make one iteration, or complete the one that was interrupted. Return its number."""
        search = self._search
        counts = self._subproblem.budget.counts
        self._take_back_pheromone()
        with interrupts.caught():
            if search.unfinished:
                coming = search.rest_of_round()
            else:
                coming = search.next_round(Span(range(counts.iterations, counts.iterations + 1), (0, 0)), True)
            self._subproblem.take_report(search, self._run(coming))
            while search.unfinished and not interrupts.requested():
                self._subproblem.take_report(search, self._run(search.rest_of_round()))
            if interrupts.requested():
                raise KeyboardInterrupt
        return counts.iterations

    def orders_and_costs(self) -> tuple[Any, Any, Any]:
        """Return the last iteration's orders as improved and as built, and the costs of the first."""
        ants = self._search.block.layout.ants
        cells = 2 * ants * len(self._problem)
        buffer = self._arrays.empty(cells + ants)
        self._transfer(Transfer.ORDERS, buffer)
        orders, built = buffer[:cells].view(np.int64).reshape(2, ants, -1)
        if self._transfers.prices_orders:
            return orders, built, buffer[cells:]
        objective = instance_of(self._problem).objective
        costs = [
            math.inf if objective.split_group(order) else objective.cost(order)
            for order in self._arrays.to_host(orders)
        ]
        return orders, built, self._arrays.from_host(np.array(costs, float))

    def candidates(self) -> Any:
        candidates = self._transfers.candidates
        return None if candidates is None else self._arrays.from_host(candidates)

    def lend_pheromone(self) -> Any:
        """Return the pheromone as an array that stands for it until the next iteration."""
        if self._lent is None:
            buffer = self._arrays.empty(math.prod(self._transfers.pheromone_shape) + 1)
            self._transfer(Transfer.PHEROMONE_OUT, buffer)
            self._lend(buffer)
        return self._lent

    def set_pheromone(self, levels: Any) -> None:
        """Check levels of pheromone, and lend out a copy of them."""
        if levels is self._lent and levels is not None:  # This follows an operator such as `*=`.
            return
        candidates = self._transfers.candidates
        checked = checked_pheromone(self._problem, levels, candidates)
        if candidates is not None and checked.shape != candidates.shape:
            checked = np.where(candidates == NO_JOB, 1, np.take_along_axis(checked, candidates, axis=1))
        self._lend(self._arrays.from_host(np.append(checked.astype(float), 0)))

    def _lend(self, buffer: Any) -> None:
        self._lent_buffer = buffer
        self._lent = buffer[:-1].reshape(self._transfers.pheromone_shape)

    def _take_back_pheromone(self) -> None:
        """Write the lent pheromone into the block. If the kernel finds a bad level, raise an error that names it."""
        if self._lent is None:
            return
        self._transfer(Transfer.PHEROMONE_IN, self._lent_buffer)
        if self._arrays.to_host(self._lent_buffer[-1:]).any():
            checked_pheromone(self._problem, self._arrays.to_host(self._lent), self._transfers.candidates)
        self._lent_buffer = None
        self._lent = None

    def _transfer(self, task: Transfer, buffer: Any) -> None:
        with interrupts.caught():
            self._run(self._transfers.round_for(task, self._arrays.address_of(buffer)))
            if interrupts.requested():
                raise KeyboardInterrupt

    def _run(self, coming: Round) -> Report:
        self._backend.submit([coming])
        (report,), _ = self._backend.collect(interrupts.requested)
        return report
