"""Batches: throughput on small instances, growth with their number, and a second Dask worker."""

import argparse
import multiprocessing
import resource
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from statistics import mean
from typing import Any

from common import gap, warm_up

from hassop_gpu import Problem, Result, solve_many
from hassop_gpu.generate import KINDS, generate

QUICK = 0.0085  # seconds for each instance


def small(count: int) -> Iterator[Problem]:
    return (generate(KINDS[k % len(KINDS)], 30 + k % 31, k, density=(1, 4, 15)[k % 3]) for k in range(count))


def timed(problems: Iterable[Problem], **options: Any) -> tuple[float, list[float]]:
    began, costs = time.perf_counter(), []
    for result in solve_many(problems, backend="cpu", **options):
        if not isinstance(result, Result):
            raise result
        costs.append(result.cost)
    return time.perf_counter() - began, costs


def throughput() -> None:
    problems, sample = [generate("delivery", 30 + k % 31, k) for k in range(1000)], 124
    timed(problems[:40], time_limit=QUICK)
    seconds, quick = timed(problems, time_limit=QUICK, threads=2)
    _, slow = timed(problems[:sample], time_limit=0.5, threads=2)
    print(f"{len(problems) / seconds:.0f} a second. The first {sample}, against 0.5 s each:", end=" ")
    print(f"mean cost {gap(mean(quick[:sample]), mean(slow)):+.2f}%, mean gap {mean(map(gap, quick, slow)):.2f}%")


def _time_and_memory(count: int) -> tuple[float, int]:
    timed(small(40), iterations=1)
    return timed(small(count), iterations=1, threads=2)[0], resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def growth() -> None:
    figures = []
    for count in (1000, 10_000):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            figures.append(pool.submit(_time_and_memory, count).result())
    times, memory = (many / few for few, many in zip(*figures, strict=True))
    print(f"10,000 instances against 1,000: {times:.1f} times the time, {memory:.2f} times the peak memory")


def workers() -> None:
    from distributed import Client, LocalCluster

    problems, seconds = [generate("delivery", 300, k) for k in range(16)], []
    for count in (1, 2):
        with (
            LocalCluster(n_workers=count, threads_per_worker=1, dashboard_address=None) as cluster,
            Client(cluster) as client,
        ):
            timed(problems, client=client, time_limit=0.3)
            seconds.append(timed(problems, client=client, iterations=500)[0])
    print(
        f"Two workers, at {seconds[0] / len(problems):.1f} s an instance: {seconds[0] / seconds[1]:.2f} times as fast"
    )


def main() -> None:
    parts = {part.__name__: part for part in (throughput, growth, workers)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    names = parser.parse_args().parts
    warm_up()
    for name in names:
        parts[name]()


if __name__ == "__main__":
    main()
