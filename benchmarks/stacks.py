"""Stacks of small problems: costs against published ones, the set-up's rate, memory, and a GPU's MODELLED rate.

`delivery` is the test set of Ma et al.'s N2S, from its seed: a depot and pickups with their deliveries in the unit
square. `metric` has asymmetric costs that are closed under shortest paths, and `ordering` has random costs and a rule
for a fifth of the pairs.
"""

import argparse
import math
import tempfile
from pathlib import Path
from statistics import mean, median
from typing import Any

import numpy as np
from common import gap, header, row
from device_model import COPIED_BYTES_PER_US, COPY_US, kernel, profile

from hassop_gpu import Problem, Result, solve_many, solve_stack

PUBLISHED = {21: (4.563, 3), 51: (6.866, 60), 101: (9.443, 120)}  # LKH's mean cost, and the seconds that we take
TEST_SEED, TEST_COUNT, DRAWN = 6666, 2000, 10_000
FAMILIES = "delivery", "metric", "ordering"


def stack(family: str, n: int, count: int, seed: int) -> dict[str, Any]:
    """Arguments of `solve_stack`."""
    random = np.random.RandomState(seed)
    if family == "delivery":
        depots, pickups = random.uniform(size=(max(count, DRAWN), 1, 2))[:count], np.arange(1, n // 2 + 1)
        points = np.concatenate([depots, random.uniform(size=(count, n - 1, 2))], axis=1)
        return {"points": points, "before": np.stack([pickups, pickups + n // 2], 1), "start": 0, "round_trip": True}
    costs = random.random_sample((count, n, n)).astype(np.float32)
    if family == "ordering":
        return {"costs": costs, "before": np.triu(random.random_sample(costs.shape) < 0.2, 1), "start": 0}
    for via in range(n):
        costs = np.minimum(costs, costs[:, :, [via]] + costs[:, [via]])
    return {"costs": costs, "round_trip": True}


def published(arguments: argparse.Namespace) -> None:
    header("Jobs", "Seconds", "Mean cost", "LKH")
    for n, (theirs, seconds) in PUBLISHED.items():
        found = solve_stack(**stack("delivery", n, TEST_COUNT, TEST_SEED), total_time=seconds, backend="cpu")
        row([n, f"{found.seconds:.1f}", f"{found.costs.mean():.4f}", theirs])


def set_up(arguments: argparse.Namespace) -> None:
    header("Family, about 50 jobs", "Problems a second, with one iteration of one ant")
    for family in FAMILIES:
        given = stack(family, 51 if family == "delivery" else 50, 4000, 1)
        seconds = median(solve_stack(**given, iterations=1, ants=1, backend="cpu").seconds for _ in range(5))
        row([family, f"{4000 / seconds:,.0f}"])


def short_runs(arguments: argparse.Namespace) -> None:
    header("Family, 50 jobs", "solve_many at 4 ms against 0.3 s")
    for family in FAMILIES[1:]:
        given = stack(family, 50, 200, 2)
        masks, costs = given.pop("before", np.zeros((200, 0, 0))), given.pop("costs")
        problems = [Problem(each, np.argwhere(mask), **given) for each, mask in zip(costs, masks, strict=True)]
        slow, quick = (
            mean(
                result.cost
                for result in solve_many(problems, time_limit=limit, backend="cpu")
                if isinstance(result, Result)
            )
            for limit in (0.3, 0.004)
        )
        row([family, f"{gap(quick, slow):+.2f}%"])


def memory(arguments: argparse.Namespace) -> None:
    """Linux only."""

    def megabytes(key: str) -> float:
        return int(Path("/proc/self/status").read_text().partition(key)[2].split()[0]) / 1024

    given = stack("delivery", 21, 1_000_000, 1)
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    found = solve_stack(**given, iterations=1, backend="cpu")
    own = (given["points"].nbytes + found.orders.nbytes + found.costs.nbytes) / 2**20
    print(f"A million problems of 21 jobs: {megabytes('VmHWM:') - own:.0f} MB beside the points and the results")


def modelled(arguments: argparse.Namespace) -> None:
    """The device's time is the model's, and the host's is measured; they are added, though they would overlap."""
    given, iterations = stack("delivery", 51, TEST_COUNT, TEST_SEED), arguments.iterations
    while (cost := solve_stack(**given, iterations=iterations, backend="cpu").costs.mean()) > PUBLISHED[51][0]:
        iterations = math.ceil(iterations * 2**0.5)
    host = median(solve_stack(**given, iterations=0, backend="cpu").seconds for _ in range(3))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.savez(folder / "stack.npz", **given)
        counts = profile(
            arguments.runner, folder, "batch", folder / "stack.npz", "-o", folder / "out", "--iterations=2"
        )
    copies = counts["copies_in"] + counts["copies_out"]
    moving = COPY_US * copies + (counts["bytes_in"] + counts["bytes_out"]) / COPIED_BYTES_PER_US
    device = (kernel(counts, "lone_ants")["modelled_us"] / 2 * iterations + moving) / 1e6
    print(f"{iterations} iterations give {cost:.4f}: a modelled {device:.2f} s on the device with {copies} copies,")
    print(f"and a measured {host:.2f} s on the host; a modelled {TEST_COUNT / (device + host):,.0f} a second")


def main() -> None:
    parts = {part.__name__: part for part in (published, set_up, short_runs, memory, modelled)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--runner", help="for `modelled`: see device_model.py")
    parser.add_argument("--iterations", type=int, default=640, help="of the first run of `modelled`")
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments)


if __name__ == "__main__":
    main()
