"""The activity that reorders the last jobs of the best order, once the beam has made its final pass.

A pass's prices are for the whole problem, and say little once few jobs are left, so its last steps are its costliest.
Each of a few ever shorter tails therefore becomes a small problem with its own assignment and prices.
"""

from collections import deque

from ...backends.rounds import Report
from ...searches.beam.parameters import DEFAULTS
from ...searches.beam.small_problems import with_tail_reordered
from ..activity import Claim, Outcome, Resource, Slice, Work
from ..speeds import Effort
from ..subproblem import Subproblem
from .beam import BeamActivity

CLAIM = Claim(Resource.HOST, DEFAULTS.work_per_second, reserved_share=0.95)
LAST_TAIL_ENDS = 0.995  # This is a share of the time limit.


class TailsActivity:
    def __init__(self, subproblem: Subproblem, beam: BeamActivity) -> None:
        self._subproblem = subproblem
        self._beam = beam
        self._lengths = deque(length for length in DEFAULTS.tail_lengths if 2 * length <= subproblem.instance.n)

    def claim(self) -> Claim | None:
        return CLAIM if self._lengths and self._beam.has_ended_near_ants else None

    def start(self, granted: Slice) -> Work:
        """Reorder one tail. That cannot be interrupted, so it may take longer than the slice."""
        subproblem = self._subproblem
        limit = subproblem.budget.options.time_limit or 0
        seconds = min(subproblem.budget.seconds_left(LAST_TAIL_ENDS), 2 * DEFAULTS.tails_share * limit)
        work = int(min(seconds / len(self._lengths), DEFAULTS.tail_seconds) * DEFAULTS.work_per_second)
        route = with_tail_reordered(subproblem.instance, subproblem.route, self._lengths.popleft(), work)
        return Work(Effort(max(work, 0)), result=route)

    def finish(self, work: Work, report: Report | None) -> Outcome:
        self._subproblem.share(work.result)
        return Outcome(work.effort)
