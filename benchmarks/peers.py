"""Other solvers, which get the same time as ours and one thread.

They are installed with `pip install elkai==2.0.1 didppy pyvrp==0.14.1`. elkai holds LKH 3.0.8, whose licence is for
non-commercial use only. Each function here returns its solver's order, as the jobs' numbers from 0.
"""

import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from hassop_gpu import InputError, Problem

from .cases import Case, Record, problem_of
from .generated import Array
from .workers import Worker, WorkerDied, WorkerTimeout, checked_out

GRACE_SECONDS = 30  # A peer may take this long to read its input and build its model.
PYVRP_SCALE = 1000  # PyVRP takes only whole numbers, so it gets thousandths.


def measure_peer(peer: Callable[[Case], list[int]], case: Case) -> Record:
    """Run a peer and check its order. It gets a process of its own, because LKH can crash."""
    problem = problem_of(case)
    try:
        with checked_out() as checkout, Worker(checkout) as worker:
            order = worker.call(peer, case, timeout=(case.seconds or 0) + GRACE_SECONDS)
        return {"cost": problem.check([problem.names[job] for job in order])}
    except (WorkerDied, WorkerTimeout, InputError) as error:
        return {"cost": None, "error": str(error)}


def _rules(problem: Problem) -> list[tuple[int, int]]:
    numbers = {name: number for number, name in enumerate(problem.names)}
    return [(numbers[earlier], numbers[later]) for earlier, later in problem.before]


def _transitive_closure(problem: Problem) -> Array:
    """Return a matrix that is true at [a, b] if a must come before b, by Warshall's algorithm."""
    before = np.zeros((len(problem), len(problem)), bool)
    for rule in _rules(problem):
        before[rule] = True
    for via in range(len(problem)):
        before[before[:, via]] |= before[via]
    return before


def lkh(case: Case) -> list[int]:
    """Solve an SOP instance with Helsgaun's LKH-3, which needs a full TSPLIB file with transitively closed rules."""
    from elkai import _elkai

    problem = problem_of(case)
    header = [
        "NAME: problem",
        "TYPE: SOP",
        f"DIMENSION: {len(problem)}",
        "EDGE_WEIGHT_TYPE: EXPLICIT",
        "EDGE_WEIGHT_FORMAT: FULL_MATRIX",
        "EDGE_WEIGHT_SECTION",
        str(len(problem)),
    ]
    matrix = np.where(_transitive_closure(problem).T, -1, problem.costs)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "problem.sop")
        np.savetxt(path, matrix, fmt="%d", header="\n".join(header), footer="EOF", comments="")
        parameters = [
            "SPECIAL",
            "MAX_TRIALS = 10000",
            "RUNS = 1000000",
            f"TOTAL_TIME_LIMIT = {case.seconds}",
            f"SEED = {case.seed}",
            f"PROBLEM_FILE = {path}",
        ]
        return [node - 1 for node in _elkai.solve_problem("\n".join(parameters) + "\n", "")]


def cabs(case: Case) -> list[int]:
    """Solve an SOP instance with didppy's beam search, CABS.

    A state is the set of unvisited jobs and the last job. Its bound adds up the cheapest arc into each unvisited job.
    """
    import didppy

    problem = problem_of(case)
    n = len(problem)
    before = _transitive_closure(problem)
    model = didppy.Model()
    jobs = model.add_object_type(number=n)
    unvisited = model.add_set_var(object_type=jobs, target=list(range(1, n)))
    last = model.add_element_var(object_type=jobs, target=0)
    costs = model.add_int_table(problem.costs.tolist())
    for job in range(1, n):
        predecessors = model.create_set_const(object_type=jobs, value=np.flatnonzero(before[:, job]).tolist())
        visit = didppy.Transition(
            name=str(job),
            cost=costs[last, job] + didppy.IntExpr.state_cost(),
            preconditions=[unvisited.contains(job), (unvisited & predecessors).is_empty()],
            effects=[(unvisited, unvisited.remove(job)), (last, job)],
        )
        model.add_transition(visit)
    model.add_base_case([unvisited.is_empty()])
    is_impossible = before.T | np.eye(n, dtype=bool)
    cheapest_in = np.where(is_impossible, problem.costs.max(), problem.costs).min(axis=0)
    model.add_dual_bound(model.add_int_table(cheapest_in.tolist())[unvisited])
    solution = didppy.CABS(model, time_limit=case.seconds, quiet=True, threads=1).search()
    return [0, *(int(visit.name) for visit in solution.transitions)]


def pyvrp(case: Case) -> list[int]:
    """Solve a round trip with time windows with PyVRP. If it has rules, each is a pickup with its delivery."""
    import pyvrp as vrp
    from pyvrp.stop import MaxRuntime

    problem = problem_of(case)
    times = np.rint(np.column_stack([problem.windows, problem.durations]) * PYVRP_SCALE).astype(int).tolist()
    # Travel is rounded up, so that an order which PyVRP finds on time is on time.
    travel = np.ceil(problem.costs * PYVRP_SCALE - 1e-6).astype(int)
    np.fill_diagonal(travel, 0)
    rules = _rules(problem)
    shipments = [vrp.Shipment(a, b, *times[a], *times[b], amount=[int(problem.loads[a])]) for a, b in rules]
    clients = [
        vrp.Client(job, tw_early=earliest, tw_late=latest, service_duration=duration)
        for job, (earliest, latest, duration) in enumerate(times)
        if job > 0 and not rules
    ]
    capacity = [int(problem.capacity)] if rules else []
    van = vrp.VehicleType(1, capacity, tw_early=times[0][0], tw_late=times[0][1])
    places = [vrp.Location(0, 0) for _ in times]
    data = vrp.ProblemData(places, clients, [vrp.Depot(0)], [van], [travel], [travel], shipments=shipments)
    best = vrp.solve(data, MaxRuntime(case.seconds), seed=case.seed, display=False, collect_stats=False).best
    stops = [stop for route in best.routes() for stop in route if not stop.is_depot()]
    if rules:
        return [0, *(rules[stop.idx][stop.is_delivery()] for stop in stops)]
    return [0, *(stop.idx + 1 for stop in stops)]
