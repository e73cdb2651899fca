"""The series of passes that reorder the last jobs of the best order, after the final pass over the whole problem.

A pass's prices are for the whole problem, and say little once few jobs are left, so its last steps are its costliest.
Each of a few ever shorter *tails* therefore becomes a small problem with its own assignment and prices. Its pass gains
most if it is about as wide as the one that made the order, so it runs wherever it can be widest.
"""

from collections import deque

from ...bounds.results import PassResult
from ...searches.beam.kind import BeamPlan
from ...searches.beam.parameters import DEFAULTS
from ...searches.beam.small_problems import Tail
from ...searches.beam.widths import PassWork
from ..activity import Claim, Resource, Slice
from ..subproblem import Subproblem
from .beam_pass import Deadline, RunningPass

RESERVED_SHARE = 0.95
SET_UP_LAYERS = 100  # On a GPU, setting a tail up takes about as long as this many narrow layers.
LONGEST_OVERRUN = 2  # If the passes before have ended early, the tails take at most this many times their share.


class TailPasses:
    """A `PassSeries` with one pass for each tail. The tails share their time by their lengths."""

    def __init__(self, subproblem: Subproblem, plan: BeamPlan, last_pass: PassWork, resources: list[Resource]) -> None:
        """Begin now. `last_pass` is the one that made the order, and `resources` are those that the tails may use."""
        self._subproblem = subproblem
        self._plan = plan
        self._resources = resources
        self._unit_work = last_pass.unit_work
        self._least_width = last_pass.mean_width * DEFAULTS.narrowest_tail
        self._lengths = deque(length for length in DEFAULTS.tail_lengths if 2 * length <= subproblem.instance.n)
        budget = subproblem.budget
        self._end = Deadline(budget, min(budget.progress() + LONGEST_OVERRUN * plan.tails_share, DEFAULTS.tails_end))
        self._tail: Tail

    @property
    def cutoff(self) -> int:
        return self._tail.prover.cutoff

    def claim(self, resource: Resource) -> Claim:
        return Claim(resource, DEFAULTS.work_per_second, reserved_share=RESERVED_SHARE)

    def next_pass(self, granted: Slice) -> RunningPass | None:
        """Allocate the next tail's pass. The longest tails are left out if all of them would be too narrow to gain."""
        while self._lengths:
            layers = sum(self._lengths) + SET_UP_LAYERS * len(self._lengths)
            length = self._lengths.popleft()
            work = {each: self._end.work_left(granted, each, layers, RESERVED_SHARE) for each in self._resources}
            resource = max(work, key=work.__getitem__)
            width = int(work[resource] / (self._unit_work * layers))
            if width > self._least_width:
                return self._allocate(length, width, resource, (length + SET_UP_LAYERS) / layers)
        return None

    def end_pass(self, ended: RunningPass, result: PassResult) -> None:
        # A pass that the cutoff has thinned out must not make the next one absurdly wide.
        self._unit_work = max(ended.work_model.unit_work, ended.work_model.state_work / 2)
        route = self._tail.reordered(self._subproblem.route, result)
        if route is not None:
            self._subproblem.share(route)

    def _allocate(self, length: int, width: int, resource: Resource, part: float) -> RunningPass | None:
        """Return the pass for a tail, which gets this `part` of the time that is left."""
        plan = self._plan
        now = self._end.budget.progress()
        deadline = self._end._replace(progress=now + part * (self._end.progress - now))
        self._tail = Tail(self._subproblem.instance, self._subproblem.route, length, plan.warps)
        beam = self._tail.beam
        capacity = beam.capacity_for(DEFAULTS.spare_width * width)
        capacity = capacity.within(plan.backend_bytes if resource is Resource.BACKEND else plan.host_bytes)
        if not capacity.width:
            return None
        beam.reprice(width, int(DEFAULTS.tail_pricing * self._tail.prover.best))
        work_model = PassWork(beam.n, min(width, capacity.width), self._unit_work)
        return RunningPass(beam, beam.start(capacity), work_model, resource, deadline)
