"""Time windows on one thread: the mean gap on folders of public instances, beside that of PyVRP if it is installed.

Each folder has a best_known.csv, and NAME.tw.gz files; or NAME.csv lists of points, with a column `capacity` in the
former. PyVRP takes whole numbers, so its times are in thousandths, rounded up. Each of its orders is checked here.
"""

import argparse
import csv
import importlib.util
from collections.abc import Iterator
from pathlib import Path
from statistics import mean

import numpy as np
from common import gap, header, row

from hassop_gpu import InputError, Problem, SolveError, read, solve
from hassop_gpu.generate import generate
from hassop_gpu.model.problem import named_of

SCALE = 1000


def problems_in(folder: Path) -> Iterator[tuple[Problem, float]]:
    with (folder / "best_known.csv").open(newline="") as file:
        for line in csv.DictReader(file):
            path = folder / f"{line['instance']}.csv"
            if "capacity" in line:
                problem = read(path, windows=True, capacity=float(line["capacity"]), start="0", round_trip=True)
            else:
                problem = read(path.with_suffix(".tw.gz"))
            yield problem, float(line["best_known"])


def ours(problem: Problem, seconds: float, seed: int) -> float | None:
    try:
        return solve(problem, time_limit=seconds, threads=1, seed=seed, backend="cpu").cost
    except SolveError:
        return None


def pyvrp(problem: Problem, seconds: float, seed: int) -> float | None:
    import pyvrp as peer
    from pyvrp.stop import MaxRuntime

    instance = named_of(problem).instance
    own = instance.schedule
    assert own is not None
    opens, closes, lasts = (
        np.rint(each * SCALE).astype(int).tolist() for each in (own.earliest, own.latest, own.durations)
    )
    clients = [
        peer.Client(k, tw_early=opens[k], tw_late=closes[k], service_duration=lasts[k]) for k in range(1, instance.n)
    ]
    shipments = [
        peer.Shipment(a, b, opens[a], closes[a], lasts[a], opens[b], closes[b], lasts[b], amount=[int(own.loads[a])])
        for a, b in instance.rules.pairs()
    ]
    van = peer.VehicleType(1, [int(own.most_loads[0])] if shipments else [], tw_early=opens[0], tw_late=closes[0])
    times = np.ceil(own.travel.matrix * SCALE - 1e-6).astype(int)
    places = [peer.Location(0, 0) for _ in range(instance.n)]
    data = peer.ProblemData(
        places, [] if shipments else clients, [peer.Depot(0)], [van], [times], [times], shipments=shipments
    )
    best = peer.solve(data, MaxRuntime(seconds), seed=seed, display=False, collect_stats=False).best
    pairs, stops = instance.rules.pairs(), [stop for route in best.routes() for stop in route if not stop.is_depot()]
    jobs = [pairs[stop.idx][stop.is_delivery()] if shipments else stop.idx + 1 for stop in stops]
    try:
        return problem.check([problem.names[job] for job in (0, *jobs)])
    except InputError:
        return None


def cell(gaps: list[float | None]) -> str:
    found = [each for each in gaps if each is not None]
    missed = f"; no order for {len(gaps) - len(found)}" if None in gaps else ""
    return f"{max(mean(found), 0):.3f}%{missed}" if found else "no order"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--time-limit", type=float, default=2)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--alone", action="store_true", help="without PyVRP")
    parser.add_argument(
        "--courier", type=int, metavar="JOBS", help="also the time to a first order of a generated problem"
    )
    arguments = parser.parse_args()
    solvers = [ours] if arguments.alone or not importlib.util.find_spec("pyvrp") else [ours, pyvrp]
    header("Set", "Instances", *("hassop", "PyVRP")[: len(solvers)])
    for folder in arguments.folders:
        problems, cells = list(problems_in(folder)), []
        for solver in solvers:
            costs = [(solver(problem, arguments.time_limit, arguments.seed), best) for problem, best in problems]
            cells.append(cell([cost and gap(cost, best) for cost, best in costs]))
        row([folder.name, len(problems), *cells])
    if arguments.courier:
        result = solve(generate("courier", arguments.courier, arguments.seed), time_limit=10, threads=1, backend="cpu")
        print(f"\n{result.name}: a first order on time after {result.history[0].seconds:.1f} s")


if __name__ == "__main__":
    main()
