"""The activity that runs the ants' rounds on the back end, whatever their kind of search."""

import math

from ...backends.rounds import Report, Round
from ...searches.search import Search, Span
from ..activity import Claim, Outcome, Resource, Slice, Work
from ..budget import ITERATIONS_PER_SECOND, RoundSizes
from ..speeds import Effort
from ..subproblem import Subproblem

FETCH_SECONDS = 0.15  # The best order is fetched at least this often, since a failing device would lose it.
TARGET_SHARE = 0.5  # In a timed run, the ants report as soon as they have gone this share of the way to a target.
UNFINISHED_WORK = 0.01  # A round in which no iteration has ended counts as this much, so that its time is not ignored.


class AntsActivity:
    """Plans the rounds of the subproblem's search, and takes in the orders that they report."""

    def __init__(self, subproblem: Subproblem) -> None:
        self._subproblem = subproblem
        self._budget = subproblem.budget
        self._claim = Claim(
            Resource.BACKEND,
            ITERATIONS_PER_SECOND,
            expected_gain=subproblem.context.plan.ants_expected_gain,
            reserved_share=subproblem.budget.least_search_share,
        )
        self._rounds_in_progress = 0
        self._last_size = 0
        self._fetch_due = 0.0  # It grows from 0 to 1 between two fetches of the best order.
        self.needs_every_order = subproblem.budget.watches_cost or subproblem.budget.is_counted
        self.is_closing = False  # A limit is met, and only the best order remains to be fetched.

    @property
    def has_unfetched_order(self) -> bool:
        """Whether the back end may hold a better order than the host."""
        search = self._subproblem.search
        return search is not None and search.has_more

    @property
    def is_between_iterations(self) -> bool:
        """Whether the ants have begun, and are not in the middle of an iteration that takes several rounds."""
        search = self._subproblem.search
        return search is not None and (search.can_queue or not search.unfinished)

    def claim(self) -> Claim | None:
        search = self._subproblem.search
        # Rounds that end early differ between back ends, so no set-up may depend on when they do.
        return self._claim if search and (search.can_queue or self._subproblem.is_set_up) else None

    def start(self, granted: Slice) -> Work | None:
        search = self._subproblem.search
        assert search is not None
        if self._rounds_in_progress and (self.is_closing or not search.can_queue):
            return None
        if self.is_closing:
            return self._queue(search, search.last_round(), 0) if search.has_more else None
        search.reported_gain = self._reported_gain()
        if search.unfinished and not self._rounds_in_progress:
            return self._queue(search, search.rest_of_round(), 0)
        sizes = RoundSizes(search.longest_round, search.counted_round, self._last_size, search.most_solutions)
        span = self._budget.next_span(granted, sizes)
        if span is None:
            return None
        self._last_size = len(span.iterations)
        wants_order = self._wants_order(search, span, granted.seconds / granted.shares[Resource.BACKEND])
        return self._queue(search, search.next_round(span, wants_order), self._last_size)

    def finish(self, work: Work, report: Report | None) -> Outcome:
        assert work.round is not None and report is not None
        search: Search = work.result
        self._rounds_in_progress -= 1
        self._budget.counts.queued_iterations -= len(work.round.iterations)
        cost_before = self._subproblem.reduced_cost()
        news = self._subproblem.take_report(search, report)
        effort = Effort(max(news.iterations, UNFINISHED_WORK), news.iterations)
        return Outcome(effort, self._subproblem.gain_since(cost_before))

    def _queue(self, search: Search, coming: Round, new_iterations: int) -> Work:
        """Return the work for a round. It remembers its search, which may be replaced before the report arrives."""
        self._rounds_in_progress += 1
        self._budget.counts.queued_iterations += len(coming.iterations)
        return Work(Effort(new_iterations, new_iterations), coming, search)

    def _reported_gain(self) -> float | None:
        """Return the search's `reported_gain`. A counted run sees every improvement, and no run passes a target."""
        if self._budget.is_counted:
            return 0.0
        target = self._budget.options.target
        if target is None:
            return None
        cost = self._subproblem.grade.cost
        gained = self._subproblem.first_grade.cost - cost
        return max(TARGET_SHARE * (cost - target) / gained, 0.0) if 0 < gained < math.inf else 0.0

    def _wants_order(self, search: Search, span: Span, seconds: float) -> bool:
        """Return whether a round should report its best order. With many ants, a timed run mostly leaves that there."""
        subproblem = self._subproblem
        self._fetch_due += seconds / FETCH_SECONDS
        is_used_on_host = not subproblem.is_set_up or subproblem.is_beam_active or subproblem.grade.cost == math.inf
        is_needed = self.needs_every_order or search.needs_orders or is_used_on_host
        is_last = span.progress[1] >= 1
        if is_needed or is_last or self._fetch_due >= 1 or not subproblem.context.plan.has_many_ants:
            self._fetch_due = 0.0
            return True
        return False
