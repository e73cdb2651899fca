"""A pass of the beam while it runs, and the protocol of a series of passes."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ...bounds.results import PassResult
from ...searches.beam.passes import BeamPass
from ...searches.beam.problem import BeamProblem
from ...searches.beam.widths import PassWork
from ..activity import Claim, Resource, Slice
from ..budget import Budget
from ..speeds import Effort

MOST_NARROWING = 16  # A pass that is behind time narrows by at most this factor.
FREE_WIDTH_PART = 4  # Nor does it go below the free width divided by this, which would save hardly any time.
PREFIX_INTERVAL = 4  # Once in this many rounds, a pass reports a prefix from which the host could complete it.


class Deadline(NamedTuple):
    """When a pass should end.

    Attributes:
        budget: The budget of the run.
        progress: The progress of the run by then, from 0 to 1.
        later_layers: The time before then must also pay for this many other layers of the same width.
    """

    budget: Budget
    progress: float
    later_layers: int = 0

    def work_left(self, granted: Slice, resource: Resource, layers: int, share: float | None = None) -> float:
        """Return the work that the beam can do by then in `layers` layers, by default at its share of the resource."""
        seconds = self.budget.seconds_for_share(share or granted.shares[resource], self.progress)
        return granted.speeds[resource].work_in(seconds, layers + self.later_layers)


@dataclass
class RunningPass:
    """A pass that has not ended.

    Attributes:
        problem: What it searches.
        rounds: Its memory and its progress.
        work_model: The work that its layers take.
        resource: Where it runs.
        deadline: When it should end, or None if it keeps its width however long it takes.
        safe_pass: If it tries for a proof, the pass before, at whose width it can still end in time.
        is_probe: Whether it only measures the back end's latency, and is then dropped.
    """

    problem: BeamProblem
    rounds: BeamPass
    work_model: PassWork
    resource: Resource
    deadline: Deadline | None = None
    safe_pass: PassWork | None = None
    is_probe: bool = False
    rounds_planned: int = 0
    queued: Effort = Effort()  # The back end has yet to report on this much.

    def count_round(self) -> bool:
        """Count the next round, and return whether it should report a prefix."""
        self.rounds_planned += 1
        return self.rounds_planned % PREFIX_INTERVAL == 0

    def width_now(self, granted: Slice) -> int:
        """Return the width for the next round, at which the pass ends on time at the measured speed."""
        widest = self.rounds.capacity.width
        if self.deadline is None:
            return widest
        layers = self.rounds.layers_left
        work = self.deadline.work_left(granted, self.resource, layers + int(self.queued.steps)) - self.queued.work
        layers += self.deadline.later_layers
        if work == math.inf:
            return widest
        if safe := self.safe_pass:
            return widest if safe.width_for(work, layers) > safe.mean_width else safe.mean_width
        free = free_width(granted, self.resource, self.work_model.unit_work)
        narrowest = max(self.work_model.planned_width // MOST_NARROWING, free // FREE_WIDTH_PART, 1)
        return min(max(self.work_model.width_for(work, layers), narrowest), widest)


def free_width(granted: Slice, resource: Resource, unit_work: float) -> int:
    """Return the width at which a layer's work takes as long as its latency. A narrower pass saves little time."""
    speed = granted.speeds[resource]
    return int(speed.latency * speed.throughput / unit_work)


class PassSeries(Protocol):
    """Chooses passes, one at a time, and takes in their results."""

    @property
    def cutoff(self) -> int:
        """The cost below which the running pass seeks an order."""

    def claim(self, resource: Resource) -> Claim:
        """Return the request for time on a resource."""

    def next_pass(self, granted: Slice) -> RunningPass | None:
        """Allocate the next pass, or return None if the series is over."""

    def end_pass(self, ended: RunningPass, result: PassResult) -> None:
        """Hand a pass's order and bound to the subproblem."""
