"""Tests of the precedence rules by the nodes' positions. A node is *tied* to a range that holds one of its partners.

Its partners on the side AHEAD are its direct successors, and on the side BEHIND its direct predecessors.
"""

from ..._jit.integers import lowest_bit, routine, word_range
from ..._jit.warp import ballot, chunks, lane
from .layout import PaperAnt, PaperProblem


@routine
def is_tied(problem: PaperProblem, ant: PaperAnt, node: int, side: int, low: int, high: int) -> bool:
    """Return whether one of a node's partners lies in the positions from `low` up to `high`. Each lane has its own."""
    index = side * problem.n + node
    for link in word_range(problem.link_start[index], problem.link_start[index + 1], 1):
        position = ant.positions[problem.links[link]]
        if (position >= low) & (position < high):
            return True
    return False


@routine
def first_tied(problem: PaperProblem, ant: PaperAnt, side: int, start: int, stop: int, low: int, high: int) -> int:
    """Return the first position from `start` up to `stop` whose node is tied to the other range, or else `stop`."""
    if problem.link_start[problem.n] == 0:  # There are no rules.
        return stop
    for chunk in chunks(start, stop):
        position = chunk + lane()
        votes = ballot(position < stop and is_tied(problem, ant, ant.nodes[position], side, low, high))
        if votes != 0:
            return chunk + lowest_bit(votes)
    return stop
