"""What the bounding methods yield.

A method that improves a bound is a generator of short steps, so that it can be put aside at any time. Its work is
counted rather than timed, so that a run can be repeated. A unit of work takes a typical thread about a nanosecond.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from ..arrays import Array

STEP_WORK = 4_000_000  # A step should take about this much work.


@dataclass(frozen=True)
class PassResult:
    """The result of a search for an order below a cutoff, in a prover's reduced costs.

    Attributes:
        order: The cheapest order of nodes that it found below the cutoff, if any.
        bound: No order is cheaper than the least of this, the cutoff and the cost of `order`.
        projected_cost: For the beam, the cost of `order`, or an estimate of that cost if the cutoff ended the pass.
    """

    order: Array | None
    bound: int
    projected_cost: float = 0


class GlobalBound(NamedTuple):
    """A lower bound in the user's numbers, which holds whichever job a round trip starts from."""

    value: Fraction


class BoundStep(NamedTuple):
    """One step of a bounding method."""

    work: int
    result: PassResult | GlobalBound | None = None
    is_proving: bool = False  # A proof of optimality seems to be within reach.


BoundSteps = Generator[BoundStep, None, None]
WorkLeft = Callable[[], float]  # This returns the work that the rest of the run is worth, or infinity if it is unknown.
