"""The three types of move that a descent tries. Each has a function for its gain, and one for its `Proposal`.

All three are sequential moves in the sense of Lin and Kernighan. The arc from a *job* to its *loose* neighbour is cut,
and the job is joined to a candidate, the *first*. Two of the types then cut the arc that led to the first, and join the
job that this has *freed* to a candidate of its own, the *second*. The last new arc goes to the loose job.

The sketches look ahead, and have a bar for each cut. Looking behind gives their mirror image.
"""

from enum import IntEnum
from typing import NamedTuple

from ..._jit.integers import routine, word
from ..arcs import cost_between, opposite
from .journal import JobArcs, arcs_of, port_at
from .layout import LAST_LABEL, NOWHERE
from .memory import AnnealingAnt
from .moves import Cut, Proposal, propose


class MoveType(IntEnum):
    """The types as bits of a set, in the sequence in which they are tried."""

    TWO_OPT = 1
    EXCHANGE = 2
    REVERSED_INSERTION = 4


class FirstCut(NamedTuple):
    """The arc that every move of one search cuts."""

    side: int  # The side of the job on which the loose job lies.
    job: int
    label: int  # This is the label of `job`.
    loose: int
    loose_port: int


class NewArc(NamedTuple):
    """An arc from a port to a candidate, which a move would add."""

    port: int
    job: int  # The candidate.
    arcs: JobArcs  # The candidate's present arcs.
    cost: int  # As the list of candidates has it. With modes, that is only the least over all of them.
    gain: int  # The costs of the cuts so far, less those of the earlier new arcs.


@routine
def new_arc(ant: AnnealingAnt, job: int, side: int, candidate: tuple[int, int], gain: int) -> NewArc:
    """Return the arc from a job to a candidate, which is a pair of (job, cost)."""
    other, cost = candidate
    return NewArc(port_at(ant, job, side), other, arcs_of(ant, other, side), cost, gain)


@routine
def two_opt_gain(ant: AnnealingAnt, cut: FirstCut, first: NewArc) -> int:
    """Return the gain of reversing a segment in place.

    job | loose .. first | x    becomes    job  first .. loose  x
    """
    return _closing_gain(ant, cut, first, True)


@routine
def propose_two_opt(cut: FirstCut, first: NewArc) -> Proposal:
    earlier, later = _sorted_cuts(_loose_cut(cut), _onward_cut(cut, first))
    return propose(earlier, later, earlier, True)


@routine
def exchange_gain(ant: AnnealingAnt, cut: FirstCut, first: NewArc, second: NewArc) -> int:
    """Return the gain of the 3-exchange, which reverses nothing, or 0 if the jobs do not lie as it needs.

    job | loose .. freed | first .. x | second    becomes    job  first .. x  loose .. freed  second
    """
    if _cyclic_distance(cut, second) <= _cyclic_distance(cut, first):
        return word(0)
    return _closing_gain(ant, cut, second, False)


@routine
def propose_exchange(cut: FirstCut, first: NewArc, second: NewArc) -> Proposal:
    """Propose to exchange the two segments between the three cuts, by moving the shorter one."""
    low, middle = _sorted_cuts(_loose_cut(cut), _back_cut(cut, first))
    middle, high = _sorted_cuts(middle, _back_cut(cut, second))
    low, middle = _sorted_cuts(low, middle)
    if high.label - middle.label < middle.label - low.label:
        low, middle, high = middle, high, low
    return propose(low, middle, high, False)


@routine
def reversed_insertion_gain(ant: AnnealingAnt, cut: FirstCut, first: NewArc, second: NewArc) -> int:
    """Return the gain of moving a segment elsewhere in reverse, or 0 if the jobs do not lie as that needs.

    job | loose .. freed | first .. second | x    becomes    job  first .. second  freed .. loose  x
    """
    first_is_onward = (first.arcs.label < cut.label) == (cut.side != 0)
    second_is_outside = _cyclic_distance(cut, second) >= _cyclic_distance(cut, first)
    if not (first_is_onward & second_is_outside & (second.job != cut.job)):
        return word(0)
    return _closing_gain(ant, cut, second, True)


@routine
def propose_reversed_insertion(cut: FirstCut, first: NewArc, second: NewArc) -> Proposal:
    earlier, later = _sorted_cuts(_loose_cut(cut), _back_cut(cut, first))
    return propose(earlier, later, _onward_cut(cut, second), True)


@routine
def partial_gain(ant: AnnealingAnt, cut: FirstCut, arc: NewArc, cuts_onward: bool) -> int:
    """Return the gain once the new arc has taken the place of the candidate's onward or back arc."""
    cost = arc.cost
    if ant.has_modes:
        port = port_at(ant, arc.job, cut.side if cuts_onward else opposite(cut.side))
        cost = cost_between(ant.costs, cut.side, arc.port, port)
    removed_cost = arc.arcs.onward_cost if cuts_onward else arc.arcs.back_cost
    return arc.gain - cost + removed_cost


@routine
def _closing_gain(ant: AnnealingAnt, cut: FirstCut, arc: NewArc, cuts_onward: bool) -> int:
    """Return the whole move's gain, if the job that the last cut frees is joined to the loose job."""
    freed = arc.arcs.onward
    side = cut.side
    if not cuts_onward:
        freed = arc.arcs.back
        side = opposite(side)
    if freed == NOWHERE:
        return word(0)
    gain = partial_gain(ant, cut, arc, cuts_onward)
    return gain - cost_between(ant.costs, side, cut.loose_port, port_at(ant, freed, opposite(side)))


@routine
def _cyclic_distance(cut: FirstCut, arc: NewArc) -> int:
    """Return how far onward from the job a candidate lies, in labels.

    The distance wraps round the ends of the order, and the job itself is the furthest.
    """
    distance = arc.arcs.label - cut.label
    if cut.side:
        distance = -distance
    return (distance - 1) & LAST_LABEL


@routine
def _cut_beside(job: int, label: int, side: int, other: int) -> Cut:
    """Return the cut between a job with this label and its neighbour on one side."""
    return Cut(other, job, label - 1) if side else Cut(job, other, label)


@routine
def _loose_cut(cut: FirstCut) -> Cut:
    return _cut_beside(cut.job, cut.label, cut.side, cut.loose)


@routine
def _onward_cut(cut: FirstCut, arc: NewArc) -> Cut:
    return _cut_beside(arc.job, arc.arcs.label, cut.side, arc.arcs.onward)


@routine
def _back_cut(cut: FirstCut, arc: NewArc) -> Cut:
    return _cut_beside(arc.job, arc.arcs.label, opposite(cut.side), arc.arcs.back)


@routine
def _sorted_cuts(a: Cut, b: Cut) -> tuple[Cut, Cut]:
    return (a, b) if a.label < b.label else (b, a)
