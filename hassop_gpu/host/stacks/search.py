"""The search on one piece of a stack, as a workload of the scheduler that is its own only activity."""

from dataclasses import replace

from ...arrays import Array
from ...backends.blocks import Block
from ...backends.rounds import Backend, Report, Round
from ...kernels.layout import Summary
from ...kernels.stack.layout import StackCommand
from ...options import Options
from ...runtime import interrupts
from ...runtime.clock import Clock
from ...searches.annealing.parameters import DEFAULTS
from ...searches.search import MOST_ITERATIONS, NEVER
from ...searches.stack import StackKind
from ...searches.temperature import CyclicCooling
from ..activity import Claim, Outcome, Resource, Slice, Work
from ..budget import ITERATIONS_PER_SECOND, Budget, CountedBudget, RoundSizes, TimedBudget
from ..scheduler import Scheduler
from ..speeds import Effort

CLAIM = Claim(Resource.BACKEND, ITERATIONS_PER_SECOND, reserved_share=1.0)
COUNTED_ROUND = 64  # A round of a counted run has at most this many iterations.
COUNTED_ROUND_TURNS = 2048  # It also has at most this many turns for the ants of one problem.


def search_piece(search: StackKind, block: Block, backend: Backend, options: Options) -> Array | None:
    """Search all problems of a block, and return a row for each with every node's successor and mode.

    The time limit in `options` is for the whole block, and the counted limits are for each problem. The result is None
    if an interrupt comes while the kernels are being compiled.
    """
    workload = PieceSearch(search, block, options)
    Scheduler(backend, workload.budget.clock).run(workload)
    if workload.summaries is None:
        return None
    return workload.summaries.reshape(-1, search.summary_words)[:, 2 * Summary.END :]


class PieceSearch:
    """All problems of the block anneal in step.

    Each ant stops by itself at its share of `max_solutions`, or after `no_improvement` iterations. The temperature
    cannot depend on when they do, or a problem's result would depend on the others in its block.
    """

    def __init__(self, search: StackKind, block: Block, options: Options) -> None:
        steps = NEVER
        expected_iterations = None
        if options.max_solutions is not None:
            steps = -(-options.max_solutions // search.ants)
            expected_iterations = steps // search.steps_per_turn + 1
        common = replace(options, max_solutions=None, no_improvement=None)
        self.budget: Budget = (
            CountedBudget(common, Clock(), expected_iterations) if options.repeatable else TimedBudget(common, Clock())
        )
        self.is_finished = False
        self.summaries: Array | None = None
        turn_work = search.steps_per_turn * DEFAULTS.step_work
        cycle = DEFAULTS.cycle_length(search.nodes, turn_work, options.is_open_ended)
        self._annealing = CyclicCooling(DEFAULTS.hot, DEFAULTS.cold, cycle)
        self._block = block
        self._quotas: dict[int, int] = {
            StackCommand.STEPS: steps,
            StackCommand.PATIENCE: options.no_improvement or NEVER,
        }
        self._counted_round = max(min(COUNTED_ROUND, COUNTED_ROUND_TURNS // search.ants), 1)
        self._last_size = 0
        self._is_closing = self._is_limit_met()
        self._is_fetching = False

    @property
    def activities(self) -> list["PieceSearch"]:
        return [self]

    def is_overdue(self) -> bool:
        return self._is_closing

    def review(self, is_waiting: bool) -> None:
        self._is_closing = self._is_closing or self._is_limit_met()
        self.is_finished = self.summaries is not None

    def abandon(self) -> None:
        self.is_finished = True

    def claim(self) -> Claim | None:
        return None if self._is_fetching else CLAIM

    def start(self, granted: Slice) -> Work | None:
        if self._is_closing:
            self._is_fetching = True
            return Work(Effort(), Round(self._block, range(0), wants_order=True))
        sizes = RoundSizes(MOST_ITERATIONS, self._counted_round, self._last_size, 1)
        span = self.budget.next_span(granted, sizes)
        if span is None:
            return None
        self._last_size = len(span.iterations)
        self.budget.counts.queued_iterations += self._last_size
        settings = self._annealing.settings(span.iterations, span.progress) | self._quotas
        return Work(Effort(self._last_size, self._last_size), Round(self._block, span.iterations, False, settings))

    def finish(self, work: Work, report: Report | None) -> Outcome:
        assert work.round is not None and report is not None
        iterations = work.round.iterations
        if work.round.wants_order:
            self.summaries = report.successors
        elif report.iteration < iterations.stop:  # All ants have met their quotas.
            self._is_closing = True
        self.budget.counts.queued_iterations -= len(iterations)
        self.budget.counts.iterations += len(iterations)
        return Outcome(work.effort)

    def _is_limit_met(self) -> bool:
        return interrupts.requested() or self.budget.reason_to_stop(NEVER, counts_apply=True) is not None
