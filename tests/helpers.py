"""Instances, slow and obvious oracles, and ways into the colony."""

import csv
import itertools
import math
from contextlib import closing
from pathlib import Path

import numpy as np

from hassop_gpu import Problem, solve
from hassop_gpu.backends.cpu import CpuBackend, code_of
from hassop_gpu.backends.rounds import Round
from hassop_gpu.host.run.run import Run
from hassop_gpu.kernels.annealing.layout import GuidedCommand, GuidedField
from hassop_gpu.kernels.annealing.memory import Record
from hassop_gpu.kernels.layout import NO_COST, Field
from hassop_gpu.model.problem import instance_of, presolve_of
from hassop_gpu.model.replanning import Start
from hassop_gpu.options import Options
from hassop_gpu.plan.thresholds import THRESHOLDS
from hassop_gpu.runtime.clock import Clock
from hassop_gpu.runtime.pacing import Span
from hassop_gpu.searches.annealing import kind as guided_kind
from hassop_gpu.searches.annealing.search import GuidedSearch
from hassop_gpu.searches.beam.narrow import Beam
from hassop_gpu.solver import plan_for

ROOT = Path(__file__).parent.parent
AS_GIVEN = "negative-costs", "zero-costs"  # random costs may look doubtful by chance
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
from hassop_gpu.host.run.run import Run
review = Run.review
def signalling(run):
    review(run)
    if run.limits.counts.iterations:
        os.kill(os.getpid(), int(sys.argv[1]))
Run.review = signalling
sys.exit(main(sys.argv[2:]))
"""


def random_rules(random, n, density):
    hidden = random.permutation(n).tolist()
    return [(hidden[a], hidden[b]) for a, b in np.argwhere(np.triu(random.random((n, n)) < density, 1))]


def random_problem(n, density=0.1, seed=0, high=100):
    random = np.random.default_rng(seed)
    return Problem(random.integers(0, high, (n, n)), random_rules(random, n, density))


def random_stack(count, n, density, seed=0):
    """Costs, and masks in which rules lead to higher numbers."""
    random = np.random.default_rng(seed)
    return random.random((count, n, n)), np.triu(random.random((count, n, n)) < density, 1)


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


def tune(monkeypatch, **thresholds):
    """Other thresholds for the plan, for one test."""
    for name, value in thresholds.items():
        monkeypatch.setitem(vars(THRESHOLDS), name, value)


def tune_search(monkeypatch, parameters, **values):
    """Other tuned numbers for a kind of search, whose module of `parameters` is given."""
    monkeypatch.setattr(guided_kind, "_tuned_layout", guided_kind._tuned_layout.__wrapped__)
    for name, value in values.items():
        monkeypatch.setitem(vars(parameters.DEFAULTS), name, value)


def run_of(problem, ants, **options):
    """A run whose set-up is done, and whose colonies have taken in the first order."""
    options = Options.of(iterations=10**6, beam=False, ants=ants, backend="cpu", threads=1, **options)
    run = Run(presolve_of(problem).solvable, plan_for(Start(problem), options), options, Clock())
    while not run.stage.is_set_up:
        run.stage.work_on_host(None)
        run.stage.take_findings()
    return run


def beam_of(problem, warps=1):
    prover = run_of(problem, 1).stage.prover
    beam = Beam(prover.graph, prover.reduced_costs, 10**9, warps)
    beam.prover = prover
    return beam


def search_of(problem, ants, **options):
    """With its labels spaced."""
    search = run_of(problem, ants, **options).stage.search
    if isinstance(search, GuidedSearch):
        begin_round(search.block)
    return search


def begin_round(block, coming=None):
    coming = coming or Round(block, range(0), False, {GuidedCommand.NEWCOMER_COST: NO_COST})
    code_of(block.layout.program).begin_round(block.words, coming.command(), coming.orders)


def next_round(search, count, progress=0.3):
    return search.next_round(Span(range(count), (progress, progress), 0), wants_order=True)


def iterate(search, count, threads=1, progress=0.3):
    with closing(CpuBackend(threads)) as backend:
        backend.submit([next_round(search, count, progress)])
        (report,), _ = backend.collect(lambda: False)
    return search.read(report)


def orders_of(block):
    """Each colony's records."""
    n, colonies = block.layout.n, block.layout.colonies
    return block[GuidedField.ORDERS].reshape(colonies, -1)[:, : Record.END * n].reshape(colonies, n, Record.END)


def tallies_of(block):
    return block[Field.TALLIES].view(np.int64).reshape(block.layout.colonies, -1)


def node_rules(problem, search):
    """The user's rules, in the graph's numbering."""
    node = {job: k for k, job in enumerate(search.graph.jobs.tolist())}
    return [(node[a], node[b]) for a, b in instance_of(problem).rules.pairs()]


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


def assert_same(problem, **options):
    on_cpu, on_gpu = (solve(problem, backend=backend, seed=4, **options) for backend in ("cpu", "cuda"))
    assert on_gpu.backend == "cuda" and on_gpu.solutions > 0
    assert outcome(on_gpu) == outcome(on_cpu)


def tight_problem(n, seed):
    """Narrow windows around an order that mostly takes the cheapest of random arcs, so it is known to be feasible."""
    random, order, left = np.random.default_rng(seed), [0], list(range(1, n))
    costs, durations, starts = random.integers(1, 100, (n, n)), random.integers(5, 30, n), np.zeros(n)
    while left:
        job = left.pop(random.integers(len(left)) if random.random() < 0.1 else costs[order[-1], left].argmin())
        starts[job] = starts[order[-1]] + durations[order[-1]] + costs[order[-1], job]
        order.append(job)
    windows = np.maximum(starts[:, None] + random.random((n, 2)) * (-120, 120), 0)
    return Problem(costs, windows=[(0, None), *windows[1:].tolist()], durations=durations, start=0)


def plant(n, seed, families=6, **more):
    """An overloaded order book, in which lateness has a price."""
    random = np.random.default_rng(seed)
    given = {"families": random.integers(0, families, n), "changeovers": random.integers(20, 60, (families, families))}
    given |= {"durations": random.integers(5, 40, n), "due": random.integers(0, 30 * n, n)}
    return Problem(**given | {"lateness": random.integers(1, 5, n)} | more)


def held_karp(problem):
    n, earlier = len(problem), instance_of(problem).rules.closure()
    needs = [sum(1 << a for a in np.flatnonzero(earlier[:, b]).tolist()) for b in range(n)]
    costs, layer = problem.costs.tolist(), {(1 << job, job): 0 for job in range(n) if not needs[job]}
    for _ in range(n - 1):
        following = {}
        for (seen, last), cost in layer.items():
            for job in range(n):
                if not seen >> job & 1 and not needs[job] & ~seen:
                    state = seen | 1 << job, job
                    following[state] = min(following.get(state, math.inf), cost + costs[last][job])
        layer = following
    return min(layer.values())


def write_files(files):
    """Write text, NumPy arrays by name, or a workbook's sheets, each with a `title` and `rows` as CSV text."""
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
