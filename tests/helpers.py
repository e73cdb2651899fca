"""Helpers that the tests share: problems, slow and obvious reference solvers, and access to a search's internals."""

import csv
import itertools
import math
from contextlib import closing
from pathlib import Path

import numpy as np

from hassop_gpu import Problem, solve
from hassop_gpu.backends.cpu import CpuBackend, code_of
from hassop_gpu.backends.rounds import Round
from hassop_gpu.host.run import Run
from hassop_gpu.kernels.annealing.layout import AnnealingCommand, AnnealingField, Record
from hassop_gpu.kernels.layout import NO_COST, Field
from hassop_gpu.model.problem import instance_of, presolve_of
from hassop_gpu.model.replanning import WarmStart
from hassop_gpu.options import Options
from hassop_gpu.plan.thresholds import THRESHOLDS
from hassop_gpu.runtime.clock import Clock
from hassop_gpu.searches.annealing import kind as annealing_kind
from hassop_gpu.searches.annealing.search import AnnealingSearch
from hassop_gpu.searches.beam.problem import BeamProblem
from hassop_gpu.searches.search import Span
from hassop_gpu.solver import plan_for

ROOT = Path(__file__).parent.parent
AS_GIVEN = ("negative-costs", "zero-costs")  # Pass this as `assume`, since random costs may look doubtful by chance.
# These are all the variants of the paper's local search.
VARIANTS = [
    {"selection": selection, "exchange_first": rule, "or_exchange": short}
    for selection in ("sequential", "dont-look", "stack")
    for rule in ("j", "i", "h", "best")
    for short in (False, True)
    if rule != "best" or selection == "sequential"
]
# This script runs the command, and sends itself the signal in its first argument once the search has begun.
SIGNALLED = """
import os, sys
from hassop_gpu.cli.main import main
from hassop_gpu.host.run import Run
review = Run.review
def signalling(run, is_waiting):
    review(run, is_waiting)
    if run.budget.counts.iterations:
        os.kill(os.getpid(), int(sys.argv[1]))
Run.review = signalling
sys.exit(main(sys.argv[2:]))
"""


def random_rules(random, n, density):
    """Return rules for the given share of all pairs. They follow a hidden order, so they have no cycle."""
    hidden = random.permutation(n).tolist()
    return [(hidden[a], hidden[b]) for a, b in np.argwhere(np.triu(random.random((n, n)) < density, 1))]


def random_problem(n, density=0.1, seed=0, high=100):
    random = np.random.default_rng(seed)
    return Problem(random.integers(0, high, (n, n)), random_rules(random, n, density))


def random_stack(count, n, density, seed=0):
    """Return the costs and the masks of rules for a stack. Each rule leads from a lower number to a higher one."""
    random = np.random.default_rng(seed)
    return random.random((count, n, n)), np.triu(random.random((count, n, n)) < density, 1)


def plain_cost(costs, order, round_trip=False):
    """Return an order's cost: exactly for whole numbers, and correctly rounded for others."""
    route = [*order, order[0]] if round_trip and len(order) > 1 else order
    steps = [costs[a][b] for a, b in itertools.pairwise(route)]
    return sum(steps) if all(isinstance(step, int) for step in steps) else math.fsum(steps)


def obeys(order, rules):
    return all(order.index(a) < order.index(b) for a, b in rules)


def brute_force(costs, rules=(), start=None, end=None, round_trip=False):
    """Return the optimal cost by trying every order."""
    return min(
        plain_cost(costs, order, round_trip)
        for order in itertools.permutations(range(len(costs)))
        if start in (None, order[0]) and end in (None, order[-1]) and obeys(order, rules)
    )


def return_value(generator):
    """Run a generator to its end, and return what it returns."""
    while True:
        try:
            next(generator)
        except StopIteration as stop:
            return stop.value


def tune(monkeypatch, **thresholds):
    """Override some of the plan's thresholds for one test."""
    for name, value in thresholds.items():
        monkeypatch.setitem(vars(THRESHOLDS), name, value)


def tune_search(monkeypatch, parameters, **values):
    """Override some of a search's tuned numbers for one test. `parameters` is the module that holds them."""
    monkeypatch.setattr(annealing_kind, "_tuned_layout", annealing_kind._tuned_layout.__wrapped__)
    for name, value in values.items():
        monkeypatch.setitem(vars(parameters.DEFAULTS), name, value)


def run_of(problem, ants, **options):
    """Return a run whose set-up is done, and whose colonies have received the first order."""
    options = Options.of(iterations=10**6, beam=False, ants=ants, backend="cpu", threads=1, **options)
    run = Run(presolve_of(problem).solvable, plan_for(WarmStart(problem), options), options, Clock())
    run.set_up_at_once()
    return run


def beam_of(problem, warps=1):
    """Return a beam for the problem, with the prover that prepared it as its attribute `prover`."""
    prover = run_of(problem, 1).subproblem.prover
    beam = BeamProblem(prover.graph, prover.reduced_costs, 10**9, warps)
    beam.prover = prover
    return beam


def search_of(problem, ants, **options):
    """Return a search that is set up. An annealing search has also spaced out the labels of its order."""
    search = run_of(problem, ants, **options).subproblem.search
    if isinstance(search, AnnealingSearch):
        begin_round(search.block)
    return search


def begin_round(block, coming=None):
    coming = coming or Round(block, range(0), False, {AnnealingCommand.NEWCOMER_COST: NO_COST})
    code_of(block.layout.program).begin_round(block.words, coming.command(), coming.orders)


def next_round(search, count, progress=0.3):
    return search.next_round(Span(range(count), (progress, progress)), wants_order=True)


def iterate(search, count, threads=1, progress=0.3):
    """Run `count` iterations of a search on the CPU, and return what the search reads from their report."""
    with closing(CpuBackend(threads)) as backend:
        backend.submit([next_round(search, count, progress)])
        (report,), _ = backend.collect(lambda: False)
    return search.read(report)


def orders_of(block):
    """Return each colony's current order as records, in an array of shape (colonies, nodes, fields)."""
    n = block.layout.n
    colonies = block.layout.colonies
    return block[AnnealingField.ORDERS].reshape(colonies, -1)[:, : Record.END * n].reshape(colonies, n, Record.END)


def colony_counters(block):
    return block[Field.COUNTERS].view(np.int64).reshape(block.layout.colonies, -1)


def node_rules(problem, search):
    """Return the problem's rules, with the jobs numbered as the search's graph numbers them."""
    node = {job: k for k, job in enumerate(search.graph.jobs.tolist())}
    return [(node[a], node[b]) for a, b in instance_of(problem).rules.pairs()]


def outcome(result):
    """Return the fields of a result that a counted run must reproduce exactly."""
    return (
        result.order,
        result.ways,
        result.cost,
        result.lower_bound,
        result.iterations,
        result.solutions,
        result.stop_reason,
    )


def assert_same(problem, **options):
    """Assert that the GPU really searches, and gives the same result as the CPU."""
    on_cpu, on_gpu = (solve(problem, backend=backend, seed=4, **options) for backend in ("cpu", "cuda"))
    assert on_gpu.backend == "cuda" and on_gpu.solutions > 0
    assert outcome(on_gpu) == outcome(on_cpu)


def tight_problem(n, seed):
    """Return a problem with narrow time windows that is known to be feasible.

    The windows are planted around an order that mostly takes the cheapest arc of a random matrix.
    """
    random = np.random.default_rng(seed)
    costs = random.integers(1, 100, (n, n))
    durations = random.integers(5, 30, n)
    starts = np.zeros(n)
    last = 0
    unvisited = list(range(1, n))
    while unvisited:
        choice = random.integers(len(unvisited)) if random.random() < 0.1 else costs[last, unvisited].argmin()
        job = unvisited.pop(choice)
        starts[job] = starts[last] + durations[last] + costs[last, job]
        last = job
    windows = np.maximum(starts[:, None] + random.random((n, 2)) * (-120, 120), 0)
    return Problem(costs, windows=[(0, None), *windows[1:].tolist()], durations=durations, start=0)


def plant(n, seed, families=6, **more):
    """Return a plant's overloaded order book, in which lateness has a price. `more` overrides arguments of Problem."""
    random = np.random.default_rng(seed)
    given = {
        "families": random.integers(0, families, n),
        "changeovers": random.integers(20, 60, (families, families)),
        "durations": random.integers(5, 40, n),
        "due": random.integers(0, 30 * n, n),
        "lateness": random.integers(1, 5, n),
    }
    return Problem(**(given | more))


def held_karp(problem):
    """Return the optimal cost of a path with free ends, by dynamic programming over sets of jobs held as bits."""
    n = len(problem)
    before = instance_of(problem).rules.closure()
    predecessors = [sum(1 << a for a in np.flatnonzero(before[:, b]).tolist()) for b in range(n)]
    costs = problem.costs.tolist()
    layer = {(1 << job, job): 0 for job in range(n) if not predecessors[job]}
    for _ in range(n - 1):
        next_layer = {}
        for (visited, last), cost in layer.items():
            for job in range(n):
                is_visited = visited >> job & 1
                if not is_visited and not predecessors[job] & ~visited:
                    state = (visited | 1 << job, job)
                    next_layer[state] = min(next_layer.get(state, math.inf), cost + costs[last][job])
        layer = next_layer
    return min(layer.values())


def write_files(files):
    """Write files from a dictionary of names and contents.

    A content is text, a dictionary of NumPy arrays, or a list of a workbook's sheets. A sheet is a dictionary with a
    `title`, its `rows` as CSV text, and optionally `hidden`, `hidden_rows`, `formats` and `merged`.
    """
    for name, content in files.items():
        if isinstance(content, list):
            _write_workbook(name, content)
        elif name.endswith(".npz"):
            np.savez(name, **content)
        elif name.endswith(".npy"):
            np.save(name, *content.values())
        else:
            Path(name).write_text(content, "utf-8")


def _write_workbook(name, sheets):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for sheet in sheets:
        page = book.create_sheet(sheet["title"])
        page.sheet_state = "hidden" if sheet.get("hidden") else "visible"
        for row in csv.reader(sheet["rows"].splitlines()):
            page.append([int(text) if text.isdigit() else text or None for text in row])
        for place, shown in sheet.get("formats", {}).items():
            page[place].value = float(page[place].value)
            page[place].number_format = shown
        for cells in sheet.get("merged", ()):
            page.merge_cells(cells)
        for row in sheet.get("hidden_rows", ()):
            page.row_dimensions[row].hidden = True
    book.active = next(k for k, sheet in enumerate(sheets) if not sheet.get("hidden"))
    book.save(name)


def command_of(planned):
    """Return a round's command as a list, which uncompiled kernels can read."""
    return [int(value) for value in planned.command()]


def problems_for_colonies():
    """Return a problem for each way in which the solver's nodes can differ from the user's jobs."""
    random = np.random.default_rng(5)
    n = 30
    costs = random.integers(1, 500, (n, n))
    points = random.random((n, 2)) * 100
    rules = [(job, job + 3) for job in range(1, n - 4, 2)]
    families = np.arange(n) % 3
    changeovers = random.integers(10, 90, (3, 3)) * (1 - np.eye(3, dtype=int))
    return {
        "free ends": Problem(costs, rules),
        "fixed ends": Problem(costs / 7, rules, start=0, end=n - 1),
        "round trip": Problem.from_points(points, before=rules, start=0, round_trip=True),
        "round trip to an end": Problem(costs, rules, end=n - 1, round_trip=True),
        "free round trip": Problem(costs, rules, round_trip=True),
        "chains": Problem(costs, rules, directly_before=[(0, 2), (2, 5), (9, 11)]),
        "forbidden arcs": Problem(np.where(costs > 470, np.inf, costs), rules),
        "initial family": Problem(costs, rules, families=families, changeovers=changeovers, initial_family=1),
        "together": Problem(costs, rules, families=families, together=True),
        "many points": Problem.from_points(
            random.random((520, 2)), before=rules, families=np.arange(520) % 3, changeovers=0.1
        ),
    }
