"""How wide the beam's passes and their layers are. Each pass is wider than the last, and the last one ends on time."""

import math
from dataclasses import dataclass

from .parameters import DEFAULTS
from .passes import Progress

PRIOR_SHARE = 0.1  # of a pass's layers: until then, the pass before says more about its work


@dataclass
class Steering:
    """The work that one pass takes for each layer and unit of its width. Few layers are full if a proof is near."""

    n: int
    usual: int  # the width that it was planned for
    prior: float  # that work, in the pass before
    _widths: int = 0  # summed over the ticks that have been reported
    _progress: Progress = Progress()

    @property
    def unit_work(self) -> float:
        weight = PRIOR_SHARE * self.n * self.usual
        return (self._progress.work + weight * self.prior) / (self._widths + weight)

    @property
    def mean_width(self) -> int:
        return round(self._widths / max(self._progress.ticks, 1))

    @property
    def state_work(self) -> float:
        return self._progress.work / max(self._progress.states, 1)

    @property
    def proof_work(self) -> float:
        """A guess at the work of a pass that drops nothing, from the share of this one's width that went unused."""
        unused = 1 - self._progress.states / max(self._widths, 1)
        return self._progress.work / unused if unused > 0 else math.inf

    def note(self, width: int, progress: Progress) -> tuple[int, int]:
        """A round of this width has ended. Returns its work and its states."""
        last, self._progress = self._progress, progress
        self._widths += width * (progress.ticks - last.ticks)
        return progress.work - last.work, progress.states - last.states

    def width_for(self, work: float, layers: int) -> int:
        """The width at which so many layers take so much work."""
        return int(work / (self.unit_work * max(layers, 1)))

    def ticks_for(self, work: float, width: int) -> int:
        return max(int(work / (self.unit_work * width)), 1)


def next_width(last: int, affordable: float, free_width: int = 1) -> tuple[int, bool]:
    """The width after the `last`, and whether it is the final one; 0 if no other pass is worth making.

    The work that is left would pay for one pass of the `affordable` width.
    """
    width = max(DEFAULTS.growth * last, DEFAULTS.first_width, free_width)
    if last < DEFAULTS.steered_from or affordable >= (DEFAULTS.growth + 1) * width:
        return width, False
    return int(affordable) if affordable > 1.2 * last else 0, True
