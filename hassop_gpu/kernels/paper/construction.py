"""Building an order by the pseudo-random proportional rule of the Ant Colony System.

The candidates are the nodes whose predecessors have all been placed. With probability q0, the ant takes the candidate
with the largest τ·η. Otherwise it draws one in proportion to τ·η. The lanes share the candidates among them.
"""

from ..._jit.integers import count_bits, long, lowest_bit, routine, unsigned_shift, word
from ..._jit.views import View, words
from ..._jit.warp import (
    ballot,
    chunks,
    lane,
    lanes,
    long_minimum,
    long_prefix_sum,
    long_total,
    minimum,
    shuffle_long,
    sync,
    votes_below,
    width,
)
from ..layout import array_in
from ..random import draw
from .layout import RATE_BITS, AntVariable, PaperAnt, PaperField, PaperProblem
from .work import STEP_WORK, visit_work

MAX_ATTRACTION = 1 << 60  # No τ·η is larger.
WEIGHT_SHIFT = 20  # A draw drops this many bits of each τ·η, so that their sum fits in a long.
FRACTION_BITS = 30


@routine
def begin_construction(problem: PaperProblem, ant: PaperAnt) -> None:
    """Place the two ends of the order, and list the first candidates."""
    n = problem.n
    candidates = word(0)
    for chunk in chunks(1, n - 1):
        node = chunk + lane()
        predecessors = word(1)
        if node < n - 1:
            predecessors = problem.link_start[n + node + 1] - problem.link_start[n + node]
            ant.labels[node] = predecessors
        candidates = _append_candidates(ant, candidates, node, predecessors == 0)
    if lane() == 0:
        ant.nodes[0] = 0
        ant.nodes[n - 1] = n - 1
        ant.variables[AntVariable.PLACED] = 1
        ant.variables[AntVariable.CANDIDATES] = candidates
    sync()


@routine
def construct(block: View, problem: PaperProblem, ant: PaperAnt, key: int, budget: int) -> int:
    """Place nodes until the order is complete or the budget of work is spent. Return the rest of the budget."""
    n = problem.n
    placed = ant.variables[AntVariable.PLACED]
    candidates = ant.variables[AntVariable.CANDIDATES]
    node = ant.nodes[placed - 1]
    while placed < n - 1 and budget > 0:
        pheromone = words(array_in(block, PaperField.PHEROMONE), node * n)
        visibility = words(array_in(block, PaperField.VISIBILITY), node * n)
        q = unsigned_shift(draw(key, 2 * placed), 32 - RATE_BITS)
        if q < block[PaperField.Q0]:
            index = _most_attractive(pheromone, visibility, ant.stack, candidates)
        else:
            index = _draw_in_proportion(pheromone, visibility, ant.stack, candidates, draw(key, 2 * placed + 1))
        node = ant.stack[index]
        successors = problem.link_start[node + 1] - problem.link_start[node]
        budget -= visit_work(candidates + successors) + STEP_WORK * width()
        candidates -= 1
        last_candidate = ant.stack[candidates]
        sync()
        if lane() == 0:
            ant.nodes[placed] = node
            ant.stack[index] = last_candidate
        sync()
        placed += 1
        candidates = _release_successors(problem, ant, node, candidates)
        sync()
    if lane() == 0:
        ant.variables[AntVariable.PLACED] = placed
        ant.variables[AntVariable.CANDIDATES] = candidates
    sync()
    return budget


@routine
def _release_successors(problem: PaperProblem, ant: PaperAnt, node: int, candidates: int) -> int:
    """Add the nodes that waited only for this one to the candidates, and return the new number of those."""
    stop = problem.link_start[node + 1]
    for chunk in chunks(problem.link_start[node], stop):
        successor = word(0)
        predecessors_left = word(1)
        if chunk + lane() < stop:
            successor = problem.links[chunk + lane()]
            predecessors_left = ant.labels[successor] - 1
            ant.labels[successor] = predecessors_left
        candidates = _append_candidates(ant, candidates, successor, predecessors_left == 0)
    return candidates


@routine
def _append_candidates(ant: PaperAnt, count: int, node: int, is_ready: bool) -> int:
    """Append each lane's node to `count` candidates if it is ready, in lane order. Return the new count."""
    votes = ballot(is_ready)
    if is_ready:
        ant.stack[count + votes_below(votes)] = node
    return count + count_bits(votes)


@routine
def _most_attractive(pheromone: View, visibility: View, candidates: View, count: int) -> int:
    """Return the index of the first candidate with the largest τ·η."""
    best = long(-1)
    index = word(0)
    for k in lanes(0, count):
        attraction = long(pheromone[candidates[k]]) * visibility[candidates[k]]
        if attraction > best:
            best = attraction
            index = k
    shortfall = long(MAX_ATTRACTION) - best
    has_best = shortfall == long_minimum(shortfall)
    return minimum(index if has_best else count)


@routine
def _weight(pheromone: View, visibility: View, node: int) -> int:
    return ((long(pheromone[node]) * visibility[node]) >> WEIGHT_SHIFT) + 1


@routine
def _draw_in_proportion(pheromone: View, visibility: View, candidates: View, count: int, bits: int) -> int:
    """Return the index of a candidate that is drawn by roulette wheel, in proportion to τ·η."""
    total_weight = long(0)
    for k in lanes(0, count):
        total_weight += _weight(pheromone, visibility, candidates[k])
    total_weight = long_total(total_weight)
    # The total is multiplied by a random fraction in two parts, so that neither product overflows.
    fraction = unsigned_shift(bits, 32 - FRACTION_BITS)
    high = total_weight >> FRACTION_BITS
    low = total_weight & ((1 << FRACTION_BITS) - 1)
    target = high * fraction + ((low * fraction) >> FRACTION_BITS)
    for chunk in chunks(0, count):
        k = chunk + lane()
        cumulative = long_prefix_sum(_weight(pheromone, visibility, candidates[k]) if k < count else long(0))
        votes = ballot(cumulative > target)
        if votes != 0:
            return chunk + lowest_bit(votes)
        target -= shuffle_long(cumulative, width() - 1)
    return count - 1
