"""The MODELLED time that a large GPU needs to come within 0.5% of one CPU thread's cost. No GPU is timed.

`--runner` is a command that runs another on a software device with a timing model, and takes `--model`, `--fast` and
`--profile-json FILE`. An iteration's time is the model's, from two iterations on a half-finished order. The iterations
needed come from the CPU, which gives the same orders with the same ants: runs grow by a factor of √2 until one ends
at that cost. The beam is off. The host's own time is measured here, and is not part of the modelled time.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import mean
from typing import Any

from common import header, instance_parser, instances, name_of, row, warm_up, watching_rounds

from hassop_gpu import Problem, Result, solve, solve_many
from hassop_gpu.formats.problem_files import write_problem
from hassop_gpu.generate import generate
from hassop_gpu.host.colony.sizing import gpu_ants
from hassop_gpu.model.problem import named_of
from hassop_gpu.options import Options

RESIDENT_ANTS = 128 * 16
LAUNCH_US, COPY_US, COPIED_BYTES_PER_US = 48, 20, 12_000  # the model's, for Python and for the bus
NEAR = 1.005
PROFILED = 2  # iterations
MOST_ITERATIONS = 3300


def profile(runner: str, folder: Path, *words: object) -> dict[str, Any]:
    command = [sys.executable, "-m", "hassop_gpu", *map(str, words), "--backend=cuda", "--no-beam"]
    flags = ["--model", "--fast", "--profile-json", str(folder / "profile.json")]
    subprocess.run([runner, *flags, *command, f"--iterations={PROFILED}"], check=True, capture_output=True)
    return json.loads((folder / "profile.json").read_text())


def kernel(counts: dict[str, Any], *words: str) -> dict[str, Any]:
    return next(each for each in counts["kernels"] if any(word in each["kernel"] for word in words))


def iteration_us(counts: dict[str, Any]) -> float:
    """Launches overlap the Python that queues them."""
    kernels = [kernel(counts, "ants"), kernel(counts, "merge", "update")]
    return (
        max(sum(each["modelled_us"] for each in kernels), LAUNCH_US * sum(each["launches"] for each in kernels))
        / PROFILED
    )


def round_us(counts: dict[str, Any]) -> float:
    """A mailbox in and out, and the deposit's launch."""
    return 2 * (COPY_US + counts["bytes_out"] / counts["copies_out"] / COPIED_BYTES_PER_US) + LAUNCH_US


def profile_one(runner: str, problem: Problem, options: dict[str, Any]) -> dict[str, Any]:
    start = solve(
        problem,
        iterations=1 if options["preset"] == "paper" else 30,
        ants=1,
        beam=False,
        preset=options["preset"],
        backend="cpu",
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_problem(folder / "problem.json", problem)
        (folder / "start.json").write_text(json.dumps(start.order))
        flags = [f"--{key}={value}" for key, value in options.items()]
        files = folder / "problem.json", "--initial", folder / "start.json", "-o", folder / "result.json"
        counts, result = (
            profile(runner, folder, "solve", *files, *flags),
            json.loads((folder / "result.json").read_text()),
        )
    same = solve(problem, iterations=PROFILED, initial=start.order, beam=False, backend="cpu", **options)
    if (result["order"], result["solutions"]) != (same.order, same.solutions):
        raise SystemExit(f"{problem.name}: the device's result differs from the CPU's")
    return counts


def run_to(
    goal: float, problem: Problem, iterations: int, options: dict[str, Any]
) -> tuple[Result, list[tuple[float, float]]]:
    while True:
        with watching_rounds() as spells:
            result = solve(problem, iterations=iterations, target=goal, beam=False, backend="cpu", seed=1, **options)
        print(f"{problem.name}: {result.cost / goal - 1:+.2%} after {result.iterations} iterations", file=sys.stderr)
        if result.cost <= goal or iterations * 2**0.5 > MOST_ITERATIONS:
            return result, spells
        iterations = round(iterations * 2**0.5)


def batch_row(runner: str, threads: int) -> None:
    """A group of small rounds, each solved to within 1% of what a thread reaches in 0.1 s."""
    problems = [generate("delivery", 30 + k % 31, k) for k in range(64)]

    def total(**limits: Any) -> float:
        results = solve_many(problems, threads=threads, beam=False, backend="cpu", **limits)
        return sum(result.cost for result in results if isinstance(result, Result))

    goal, iterations = 1.01 * total(time_limit=0.1), 4
    while total(iterations=iterations, ants=64) > goal:
        iterations *= 2
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "in").mkdir()
        for k, problem in enumerate(problems):
            write_problem(Path(name) / f"in/{k}.json", problem)
        counts = profile(runner, Path(name), "batch", Path(name) / "in", "-o", Path(name) / "out", "--ants=64")
    seconds = iterations * (iteration_us(counts) + round_us(counts)) / 1e6
    print(f"\nA batch, at {iterations} iterations of 64 ants: a modelled {len(problems) / seconds:,.0f} a second")


def main() -> None:
    parser = instance_parser(__doc__, seconds=10, seeds=2, threads=2)
    parser.add_argument("--runner", required=True)
    parser.add_argument("--preset", default="default")
    parser.add_argument("--first", type=int, default=400, help="the iterations of the first run")
    parser.add_argument("--batch", action="store_true", help="also model a batch")
    arguments = parser.parse_args()
    warm_up(preset=arguments.preset)
    header(
        "Instance", "One thread's cost", "Ants", "Iterations", "Iteration, modelled µs", "Modelled s", "Threads' worth",
        "Host's set-up, s", "Host's rounds, s", "Balance", "Merge", "Registers", "Stack, float64",
    )  # fmt: skip
    for path, problem in instances(arguments):
        one = {"threads": 1, "time_limit": arguments.time_limit, "preset": arguments.preset, "backend": "cpu"}
        cost = mean(solve(problem, beam=False, seed=2 + k, **one).cost for k in range(arguments.seeds))
        width = gpu_ants(Options.of(preset=arguments.preset), named_of(problem).solvable, RESIDENT_ANTS, alone=True)
        options = {"ants": width, "preset": arguments.preset}
        result, spells = run_to(NEAR * cost, problem, arguments.first, options | {"threads": arguments.threads})
        counts = profile_one(arguments.runner, problem, options)
        ants, merge = kernel(counts, "ants"), kernel(counts, "merge", "update")
        rounds = min(result.iterations, max(32, result.iterations // 32))
        seconds = (result.iterations * iteration_us(counts) + rounds * round_us(counts)) / 1e6
        between = sum(start - end for (_, end), (start, _) in zip(spells, spells[1:], strict=False))
        row([
            name_of(path), f"{cost:,.0f}", width,
            f"{'' if result.cost <= NEAR * cost else 'over '}{result.iterations:,}",
            f"{iteration_us(counts):,.0f}", f"{seconds:.3f}", f"{arguments.time_limit / seconds:.3g}",
            f"{spells[0][0]:.2f}", f"{between:.2f}",
            f"{ants['longest_warps'] / ants['launches'] / (ants['warp_instructions'] / ants['warps']):.1f}",
            f"{merge['modelled_us'] / (merge['modelled_us'] + ants['modelled_us']):.0%}", ants["registers"],
            ", ".join(str(ants[key] + merge[key]) for key in ("stack_bytes", "float64")),
        ])  # fmt: skip
    if arguments.batch:
        batch_row(arguments.runner, arguments.threads)


if __name__ == "__main__":
    main()
