"""An estimate of how far the precedence rules let the jobs move, without their transitive closure."""

from inspect import unwrap

import numpy as np

from .._jit.compiler import compiled, even_if_interrupted
from ..arrays import Array
from ..construct.greedy import release_successors
from ..model.rules import Rules
from ..prepare.bits import index

SAMPLED_JOBS = 63  # Each sampled job takes one bit of an int64.


def estimated_slack(rules: Rules, may_compile: bool = True) -> float:
    """Return the mean number of other jobs that may come on either side of a job.

    If one rule leads on to another, this is estimated from a sample of the jobs.
    """
    jobs = rules.n
    graph = rules.with_barriers
    has_successors = np.diff(graph.starts) > 0
    if not (has_successors & (graph.in_degrees > 0)).any():
        return jobs - 1 - 2 * len(graph) / jobs
    # The middles of equal strata seldom hit the first or the last job, which may be a fixed end.
    sample = np.unique((2 * np.arange(SAMPLED_JOBS) + 1) * jobs // (2 * SAMPLED_JOBS))
    ancestors = np.zeros(graph.n, np.int64)
    ancestors[sample] = 1 << np.arange(len(sample))
    descendants = ancestors.copy()
    arguments = graph.starts, graph.later, graph.in_degrees.copy(), np.empty_like(ancestors), ancestors, descendants
    if may_compile:
        even_if_interrupted(_spread_bits, *arguments)
    else:
        unwrap(_spread_bits)(*arguments)
    related = int(np.bitwise_count((ancestors | descendants)[:jobs]).sum())
    return jobs - related / len(sample)


@compiled
def _spread_bits(
    starts: Array, later: Array, waiting: Array, order: Array, ancestors: Array, descendants: Array
) -> None:
    """Pass each job's bits on to its descendants in `ancestors`, and back to its ancestors in `descendants`.

    The jobs are visited in a topological `order`, which is scratch, as is `waiting` with their in-degrees.
    """
    n = len(order)
    count = 0
    for job in range(n):
        if waiting[job] == 0:
            order[count] = job
            count += 1
    visited = 0
    while visited < count:
        job = order[visited]
        visited += 1
        count = release_successors(job, n, starts, later, waiting, order, count)
        for successor in later[starts[job] : starts[job + 1]]:
            ancestors[index(successor)] |= ancestors[job]
    for position in range(count - 1, -1, -1):
        job = order[position]
        for successor in later[starts[job] : starts[job + 1]]:
            descendants[job] |= descendants[index(successor)]
