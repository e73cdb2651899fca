"""This solver beside LKH-3 and didppy's beam search, with the same time and one thread each.

Needs `pip install elkai==2.0.1 didppy`; elkai holds LKH 3.0.8, whose licence is for non-commercial use. Each peer runs
in a process of its own, as LKH can crash, and its order is checked here.
"""

import multiprocessing
import tempfile
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from statistics import mean

from common import best_known, header, instance_parser, instances, row, warm_up

from hassop_gpu import InputError, Problem, read, solve
from hassop_gpu.formats.problem_files import write_problem
from hassop_gpu.model.problem import named_of

Peer = Callable[[Path, float, int, int], list[int]]
GRACE_SECONDS = 30  # for a peer to read its input and build its model, which is not counted against it


def lkh(path: Path, seconds: float, seed: int, threads: int) -> list[int]:
    from elkai import _elkai

    lines = ["SPECIAL", "MAX_TRIALS = 10000", "RUNS = 1000000", f"TOTAL_TIME_LIMIT = {seconds}", f"SEED = {seed}"]
    return list(_elkai.solve_problem("\n".join([*lines, f"PROBLEM_FILE = {path}", ""]), ""))


def cabs(path: Path, seconds: float, seed: int, threads: int) -> list[int]:
    """The state is the set of unvisited nodes and the last node; the bound is each one's cheapest way in."""
    import didppy

    problem = read(path)
    n, before = len(problem), named_of(problem).instance.rules.closure()
    model = didppy.Model()
    node = model.add_object_type(number=n)
    unvisited = model.add_set_var(object_type=node, target=list(range(1, n)))
    last = model.add_element_var(object_type=node, target=0)
    costs = model.add_int_table(problem.costs.tolist())
    for job in range(1, n):
        earlier = model.create_set_const(object_type=node, value=before[:, job].nonzero()[0].tolist())
        visit = didppy.Transition(
            name=str(job + 1),
            cost=costs[last, job] + didppy.IntExpr.state_cost(),
            preconditions=[unvisited.contains(job), (unvisited & earlier).is_empty()],
            effects=[(unvisited, unvisited.remove(job)), (last, job)],
        )
        model.add_transition(visit)
    model.add_base_case([unvisited.is_empty()])
    ways_in = [[int(problem.costs[a, b]) for a in range(n) if a != b and not before[b, a]] for b in range(n)]
    model.add_dual_bound(model.add_int_table([min(ways, default=0) for ways in ways_in])[unvisited])
    found = didppy.CABS(model, time_limit=seconds, quiet=True, threads=threads).search()
    return [1, *(int(step.name) for step in found.transitions)]


def _answer(pipe: Connection, peer: Peer, path: Path, seconds: float, seed: int, threads: int) -> None:
    pipe.send(peer(path, seconds, seed, threads))


def checked_cost(peer: Peer, problem: Problem, path: Path, seconds: float, seed: int, threads: int) -> float | None:
    """None if the peer crashes, overruns or gives an infeasible order."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=_answer, args=(theirs, peer, path, seconds, seed, threads))
    process.start()
    theirs.close()
    try:
        return problem.check(ours.recv()) if ours.poll(seconds + GRACE_SECONDS) else None
    except (EOFError, InputError):
        return None
    finally:
        process.kill()
        process.join()


def main() -> None:
    arguments = instance_parser(__doc__, seconds=10, seeds=1, threads=1).parse_args()
    known, seconds, threads = best_known(arguments.best), arguments.time_limit, arguments.threads
    seeds = range(1, arguments.seeds + 1)
    warm_up()
    header("Instance", "Best known", "hassop", "LKH-3", "didppy CABS")
    for path, problem in instances(arguments):
        columns: list[list[float | None]] = [
            [solve(problem, time_limit=seconds, threads=threads, backend="cpu", seed=k).cost for k in seeds]
        ]
        with tempfile.TemporaryDirectory() as folder:
            full = Path(folder) / "problem.sop"  # LKH needs the header, and closed rules
            if write_problem(full, problem):
                raise SystemExit(f"{path}: the peers need node 1 first, node n last, and whole costs")
            columns += [[checked_cost(peer, problem, full, seconds, k, threads) for k in seeds] for peer in (lkh, cabs)]
        means = ("none" if None in costs else f"{mean(cost or 0 for cost in costs):,.0f}" for costs in columns)
        row([path.stem, f"{known[path.stem]:,}" if path.stem in known else "", *means])


if __name__ == "__main__":
    main()
