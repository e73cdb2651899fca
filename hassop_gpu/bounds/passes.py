"""What an attempt at a proof yields, whether by the beam or by branching."""

from dataclasses import dataclass

from ..arrays import Array


@dataclass(frozen=True)
class Pass:
    order: Array | None  # its cheapest order, if that is below the cutoff
    bound: int  # no order is cheaper than this, the cutoff and `order`
    reach: float  # the cost of `order`; if the cutoff ended the pass, an estimate of what it was heading for
