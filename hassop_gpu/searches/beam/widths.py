"""The widths of the beam's passes. Each pass is wider than the last, and the final one ends on time."""

import math
from dataclasses import dataclass

from .parameters import DEFAULTS
from .passes import PassProgress

PRIOR_SHARE = 0.1  # For this share of a pass's layers, the pass before says more about its work than it does itself.
FIRST_UNIT_WORK = 200  # This unit work is assumed until a pass has ended. `PassWork` defines it.
LEAST_WIDENING = 1.2  # A final pass is worth making only if it is this many times as wide as the last.


@dataclass
class PassWork:
    """A running estimate of a pass's *unit work*, from which the widths of its remaining layers are chosen.

    The unit work is the work for each layer and unit of width. It is low if few layers are full.

    Attributes:
        n: The number of nodes.
        planned_width: The width that the pass was planned for.
        prior_unit_work: The estimate to begin with, which is usually that of the pass before.
    """

    n: int
    planned_width: int
    prior_unit_work: float
    _summed_widths: int = 0
    _progress: PassProgress = PassProgress()

    @property
    def unit_work(self) -> float:
        weight = PRIOR_SHARE * self.n * self.planned_width
        return (self._progress.work + weight * self.prior_unit_work) / (self._summed_widths + weight)

    @property
    def mean_width(self) -> int:
        return round(self._summed_widths / max(self._progress.attempts, 1))

    @property
    def state_work(self) -> float:
        return self._progress.work / max(self._progress.states, 1)

    @property
    def proof_work(self) -> float:
        """A guess at the work of a pass that drops nothing.

        The fewer layers of this pass were full, the nearer it came to a proof. The guess grows without limit as the
        unused share of its width goes to 0.
        """
        unused = 1 - self._progress.states / max(self._summed_widths, 1)
        return self._progress.work / unused if unused > 0 else math.inf

    def note(self, width: int, progress: PassProgress) -> tuple[int, int, int]:
        """Record the end of a round of this width, and return its work, its layers and its states."""
        before = self._progress
        layers = progress.attempts - before.attempts
        self._progress = progress
        self._summed_widths += width * layers
        return progress.work - before.work, layers, progress.states - before.states

    def width_for(self, work: float, layers: int) -> int:
        """Return the width at which `layers` layers take this much work."""
        return int(work / (self.unit_work * max(layers, 1)))

    def layers_for(self, work: float, width: int) -> int:
        """Return the number of layers of this width that take this much work, but at least 1."""
        return max(int(work / (self.unit_work * width)), 1)


class PassHistory:
    """The passes that have ended, and what they say about a wider one."""

    def __init__(self) -> None:
        self.last: PassWork | None = None
        self._results: list[tuple[int, float]] = []  # Each is a pass's mean width and its reduced cost.

    @property
    def unit_work(self) -> float:
        return self.last.unit_work if self.last else FIRST_UNIT_WORK

    @property
    def is_narrow(self) -> bool:
        """Whether no pass wider than the narrow ones has ended."""
        return self.last is None or self.last.mean_width < DEFAULTS.narrow_below

    @property
    def least_cost(self) -> float:
        return min((cost for _, cost in self._results), default=math.inf)

    def add(self, finished: PassWork, cost: float) -> None:
        self._results.append((max(finished.mean_width, 1), cost))
        self.last = finished

    def likely_cost(self, width: int) -> float:
        """Return the reduced cost that a pass of this width should be priced for, or infinity before any has ended."""
        if not self._results:
            return math.inf
        last_width, last_cost = self._results[-1]
        return last_cost * _usual_cost(width) / _usual_cost(last_width)

    def forecast(self, width: float) -> float | None:
        """Return the reduced cost to expect from a pass of this width, or None before any pass has ended.

        The cost is taken to fall as a power of the width. The exponent is measured over the last three passes. Since
        the gains diminish, only a part of it is used, and since single passes are noisy, it is kept within limits.
        """
        if not self._results:
            return None
        first_width, first_cost = self._results[-3:][0]
        last_width, last_cost = self._results[-1]
        least, most = DEFAULTS.exponent_limits
        exponent = most
        if last_width > first_width and min(first_cost, last_cost) > 0:
            measured = math.log(first_cost / last_cost) / math.log(last_width / first_width)
            exponent = min(max(DEFAULTS.exponent_part * measured, least), most)
        widening = min(max(width / last_width, 1), DEFAULTS.farthest_forecast)
        return last_cost / widening**exponent


def _usual_cost(width: int) -> float:
    """Return a number to which a pass's cost is usually proportional. It falls steeply at first, and then slowly."""
    return float((1 + DEFAULTS.steep_width / width) / width**DEFAULTS.usual_exponent)


def next_width(last: int, affordable: float, free_width: int = 0) -> tuple[int, bool]:
    """Return the width after `last`, and whether it is the final one. It is 0 if no other pass is worth making.

    The time that is left would pay for one pass of the `affordable` width. The latency of a pass's layers takes as long
    as a further `free_width` would, so a much narrower pass saves little time.
    """
    width = max(DEFAULTS.growth * last, DEFAULTS.first_width, free_width)
    # The time must suffice for this pass, and for one that takes `growth` times as long.
    if affordable + free_width >= (DEFAULTS.growth + 1) * (width + free_width):
        return width, False
    is_worth_making = affordable > LEAST_WIDENING * last
    return (int(affordable) if is_worth_making else 0), True
