"""Instances, slow and obvious oracles, and ways into the colony."""

import itertools
import math
from pathlib import Path

import numpy as np

from hassop_gpu import Problem
from hassop_gpu.host.backends.cpu import CpuBackend
from hassop_gpu.host.clock import Clock
from hassop_gpu.host.colony.run import Run
from hassop_gpu.model.problem import named_of
from hassop_gpu.options import Options

ROOT = Path(__file__).parent.parent
VARIANTS = [
    {"selection": selection, "exchange_first": rule, "or_exchange": short}
    for selection in ("sequential", "dont-look", "stack")
    for rule in ("j", "i", "h", "best")
    for short in (False, True)
    if rule != "best" or selection == "sequential"
]
SIGNALLED = """
import os, sys
from hassop_gpu.cli.main import main
from hassop_gpu.host.colony.run import Run
end_round = Run.end_round
def signalling(run):
    end_round(run)
    if run.limits.counts.iterations:
        os.kill(os.getpid(), int(sys.argv[1]))
Run.end_round = signalling
sys.exit(main(sys.argv[2:]))
"""


def random_rules(random, n, density):
    hidden = random.permutation(n).tolist()
    return [(hidden[a], hidden[b]) for a, b in np.argwhere(np.triu(random.random((n, n)) < density, 1))]


def random_problem(n, density=0.1, seed=0, high=100):
    random = np.random.default_rng(seed)
    return Problem(random.integers(0, high, (n, n)), random_rules(random, n, density))


def plain_cost(costs, order, round_trip=False):
    route = [*order, order[0]] if round_trip and len(order) > 1 else order
    steps = [costs[a][b] for a, b in itertools.pairwise(route)]
    return sum(steps) if all(isinstance(step, int) for step in steps) else math.fsum(steps)


def obeys(order, rules):
    return all(order.index(a) < order.index(b) for a, b in rules)


def brute_force(costs, rules=(), start=None, end=None, round_trip=False):
    return min(
        plain_cost(costs, order, round_trip)
        for order in itertools.permutations(range(len(costs)))
        if start in (None, order[0]) and end in (None, order[-1]) and obeys(order, rules)
    )


def finish(generator):
    while True:
        try:
            next(generator)
        except StopIteration as stop:
            return stop.value


def run_of(problem, ants, **options):
    """A run whose set-up is done, and whose colonies have taken in the first order."""
    run = Run(named_of(problem).instance, Options.of(iterations=10**6, beam=False, **options), ants, "cpu", Clock())
    while not run.stage.setup.is_done:
        run.host_work(1)
        run.stage.end_round()
    return run


def search_of(problem, ants, **options):
    search = run_of(problem, ants, **options).stage._search
    iterate(search, 0)
    return search


def iterate(search, count, threads=1):
    search.begin_round(count, (0.3, 0.3))
    backend = CpuBackend(threads)
    while search.nest.ticks_left:
        backend.start([search.nest])
        backend.finish()
    backend.close()


def node_rules(problem, search):
    """The user's rules, in the graph's numbering."""
    node = {job: k for k, job in enumerate(search._graph.jobs.tolist())}
    return [(node[a], node[b]) for a, b in named_of(problem).instance.rules.pairs()]


def outcome(result):
    return (
        result.order,
        result.ways,
        result.cost,
        result.lower_bound,
        result.iterations,
        result.solutions,
        result.stop_reason,
    )
