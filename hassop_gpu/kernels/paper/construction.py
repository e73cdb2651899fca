"""Building an order by the pseudo-random proportional rule of the Ant Colony System.

A node is *ready* if its predecessors have all been placed. With probability q0, the ant takes the ready node with the
largest τ·η. Otherwise it draws one in proportion to τ·η. The lanes share the ready nodes among them.
"""

from ..._jit.integers import long, lowest_bit, routine, unsigned_shift, word
from ..._jit.views import View, longs, words
from ..._jit.warp import (
    append_if,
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
    width,
)
from ..layout import array_in
from ..random import draw
from .layout import RATE_BITS, AntVariable, PaperAnt, PaperField, PaperProblem, chosen_cells
from .three_exchange import update_positions
from .work import STEP_WORK, visit_work

MAX_ATTRACTION = 1 << 60  # No τ·η is larger.
WEIGHT_SHIFT = 20  # A draw drops this many bits of each τ·η, so that their sum fits in a long.
FRACTION_BITS = 30


@routine
def construct(
    block: View, problem: PaperProblem, ant: PaperAnt, state: View, key: int, budget: int
) -> tuple[bool, int]:
    """Place nodes until the budget of work is spent. Return whether the order is built, and the rest of the budget."""
    n = problem.n
    placed = ant.variables[AntVariable.PLACED]
    ready = ant.variables[AntVariable.READY]
    if placed == 0:
        placed = word(1)
        ready = _list_first_ready(problem, ant)
    node = ant.nodes[placed - 1]
    while placed < n - 1 and budget > 0:
        index = choose(block, problem, node, ant.stack, ready, key, 2 * placed)
        node = ant.stack[index]
        successors = problem.link_start[node + 1] - problem.link_start[node]
        budget -= visit_work(ready + successors) + STEP_WORK * width()
        ready -= 1
        last_ready = ant.stack[ready]
        sync()
        if lane() == 0:
            ant.nodes[placed] = node
            ant.stack[index] = last_ready
        sync()
        placed += 1
        ready = _release_successors(problem, ant, node, ready)
        sync()
    sync()
    if lane() == 0:
        ant.variables[AntVariable.PLACED] = placed
        ant.variables[AntVariable.READY] = ready
    if placed >= n - 1:
        _record_order(problem, ant, chosen_cells(block, state))
    sync()
    return placed >= n - 1, budget


@routine
def choose(block: View, problem: PaperProblem, node: int, columns: View, count: int, key: int, counter: int) -> int:
    """Return the index of one of `count` columns of a node's row. It takes two random numbers, from `counter` on."""
    pheromone = words(array_in(block, PaperField.PHEROMONE), node * problem.columns)
    visibility = words(array_in(block, PaperField.VISIBILITY), node * problem.columns)
    if unsigned_shift(draw(key, counter), 32 - RATE_BITS) < block[PaperField.Q0]:
        return _most_attractive(pheromone, visibility, columns, count)
    return _draw_in_proportion(pheromone, visibility, columns, count, draw(key, counter + 1))


@routine
def _list_first_ready(problem: PaperProblem, ant: PaperAnt) -> int:
    """Count each node's predecessors, list the nodes that have none, and return how many those are."""
    n = problem.n
    ready = word(0)
    for chunk in chunks(1, n - 1):
        node = chunk + lane()
        predecessors = word(1)
        if node < n - 1:
            predecessors = problem.link_start[n + node + 1] - problem.link_start[n + node]
            ant.labels[node] = predecessors
        ready = append_if(ant.stack, ready, node, predecessors == 0)
    sync()
    return ready


@routine
def _record_order(problem: PaperProblem, ant: PaperAnt, chosen: View) -> None:
    """Note the positions, the arcs and the cost of an order that has been built anew."""
    n = problem.n
    update_positions(ant, word(0), n)
    cost = long(0)
    for position in lanes(0, n - 1):
        cell = ant.nodes[position] * n + ant.nodes[position + 1]
        chosen[position] = cell
        cost += problem.costs.values[cell]
    cost = long_total(cost)
    if lane() == 0:
        longs(ant.variables, AntVariable.COST)[0] = cost
        ant.variables[AntVariable.CHOSEN] = n - 1
        ant.variables[AntVariable.WINDOW_START] = 0
        ant.variables[AntVariable.WINDOW_STOP] = n - 1


@routine
def _release_successors(problem: PaperProblem, ant: PaperAnt, node: int, ready: int) -> int:
    """Add the nodes that waited only for this one to the ready ones, and return the new number of those."""
    stop = problem.link_start[node + 1]
    for chunk in chunks(problem.link_start[node], stop):
        successor = word(0)
        predecessors_left = word(1)
        if chunk + lane() < stop:
            successor = problem.links[chunk + lane()]
            predecessors_left = ant.labels[successor] - 1
            ant.labels[successor] = predecessors_left
        ready = append_if(ant.stack, ready, successor, predecessors_left == 0)
    return ready


@routine
def _most_attractive(pheromone: View, visibility: View, columns: View, count: int) -> int:
    """Return the index of the first column with the largest τ·η."""
    best = long(-1)
    index = word(0)
    for k in lanes(0, count):
        attraction = long(pheromone[columns[k]]) * visibility[columns[k]]
        if attraction > best:
            best = attraction
            index = k
    shortfall = long(MAX_ATTRACTION) - best
    has_best = shortfall == long_minimum(shortfall)
    return minimum(index if has_best else count)


@routine
def _weight(pheromone: View, visibility: View, column: int) -> int:
    return ((long(pheromone[column]) * visibility[column]) >> WEIGHT_SHIFT) + 1


@routine
def _draw_in_proportion(pheromone: View, visibility: View, columns: View, count: int, bits: int) -> int:
    """Return the index of a column that is drawn by roulette wheel, in proportion to τ·η."""
    total_weight = long(0)
    for k in lanes(0, count):
        total_weight += _weight(pheromone, visibility, columns[k])
    total_weight = long_total(total_weight)
    # The total is multiplied by a random fraction in two parts, so that neither product overflows.
    fraction = unsigned_shift(bits, 32 - FRACTION_BITS)
    high = total_weight >> FRACTION_BITS
    low = total_weight & ((1 << FRACTION_BITS) - 1)
    target = high * fraction + ((low * fraction) >> FRACTION_BITS)
    for chunk in chunks(0, count):
        k = chunk + lane()
        cumulative = long_prefix_sum(_weight(pheromone, visibility, columns[k]) if k < count else long(0))
        votes = ballot(cumulative > target)
        if votes != 0:
            return chunk + lowest_bit(votes)
        target -= shuffle_long(cumulative, width() - 1)
    return count - 1
