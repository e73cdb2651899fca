"""A schedule as a function of the time at which each job is reached. A chain of jobs is then just like one job."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .schedule import Prices, Schedule


@dataclass(frozen=True, eq=False)
class Arrivals:
    """A job is done at `max(arrival, earliest) + duration`.

    Its lateness costs a constant, and what its *hinges* charge: each a weight, for each unit of time by which the
    arrival is after a deadline.
    """

    opening: Array  # the arrival, if it is the first
    earliest: Array
    durations: Array
    latest: Array  # which must be met. The tolerance has been added.
    hinge_jobs: Array  # in ascending order
    hinge_deadlines: Array
    hinge_weights: Array
    closing: Array  # when a round trip from the job must be back,
    priced_closing: Array  # or should be,
    closing_weights: Array  # at this price

    @property
    def deadlines(self) -> Array:
        """The first of each job's, of either kind."""
        deadlines = self.latest.copy()
        np.minimum.at(deadlines, self.hinge_jobs, self.hinge_deadlines)
        return deadlines


def arrivals_of(schedule: Schedule, is_least_late: bool = False) -> Arrivals:
    """If it `is_least_late`, the deadlines that must be met have a price of 1 instead, and there is no other."""
    own = schedule.own
    never = np.full(own.n, math.inf)
    latest, closing = (each + own.tolerance(each) / 2 for each in (own.latest, own.closing))
    prices = own.prices or Prices(never, never, np.zeros(own.n))
    if is_least_late:
        latest, closing, prices = never, never, Prices(own.latest, own.closing, np.ones(own.n))
    parts = np.concatenate(schedule.parts.chains) if schedule.parts else np.arange(own.n)
    lengths = np.array([len(chain) for chain in schedule.parts.chains]) if schedule.parts else np.ones(own.n, int)
    lasts = np.cumsum(lengths) - 1
    firsts = lasts + 1 - lengths
    offsets, earliest = np.zeros(own.n), own.earliest[parts]  # from the chain's arrival, if no part waits
    for first, last in zip(firsts[lengths > 1], lasts[lengths > 1], strict=True):
        tails, heads = parts[first:last], parts[first + 1 : last + 1]
        offsets[first + 1 : last + 1] = np.cumsum(own.durations[tails] + own.travel.between(tails, heads))
        earliest[first : last + 1] = np.maximum.accumulate((earliest - offsets)[first : last + 1])
    deadlines, weights = np.maximum(prices.latest[parts] - offsets, earliest), prices.each[parts]
    is_hinge = (deadlines < math.inf) & (weights > 0)
    heads = parts[firsts]
    return Arrivals(
        own.opening[heads], earliest[lasts], offsets[lasts] + own.durations[parts[lasts]],
        np.minimum.reduceat(latest[parts] - offsets, firsts),
        np.repeat(np.arange(len(firsts)), lengths)[is_hinge], deadlines[is_hinge], weights[is_hinge],
        closing[heads], prices.closing[heads], prices.each[heads],
    )  # fmt: skip
