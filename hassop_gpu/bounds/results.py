"""A method that raises a bound is a generator of short pieces of work, so that it can be put aside at any time."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from ..arrays import Array


@dataclass(frozen=True)
class Pass:
    order: Array | None  # its cheapest order, if that is below the cutoff
    bound: int  # no order is cheaper than this, the cutoff and `order`
    reach: float  # the cost of `order`; if the cutoff ended the pass, an estimate of what it was heading for


PIECE_WORK = 4_000_000


class PlainBound(NamedTuple):
    """In the user's numbers, and for every start."""

    value: Fraction


class Piece(NamedTuple):
    work: int  # as counted, so that a run can be repeated
    finding: Pass | PlainBound | None = None
    is_proving: bool = False  # whether a proof seems to be within reach


Method = Generator[Piece, None, None]
WorkLeft = Callable[[], float]  # what the rest of the run is worth; infinite if its length is not known
