"""What a large GPU is MODELLED to do for the beam. No GPU is timed: see `device_model`.

A layer's time is that of some layers in the middle of a pass. The CPU plays the pass up to there. Then one thread and
the software device each go on from a copy of its memory, and must come to the same totals.

The time to an answer adds up the default's schedule: the host's set-up and narrow passes, which are measured, and the
wide passes, each as so many modelled layers. Their costs come from the CPU, which finds the same orders.
"""

import json
import pickle
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

from common import header, instance_parser, instances, name_of, row, warm_up
from device_model import DEVICE, LAUNCH_US

from hassop_gpu import Problem, solve
from hassop_gpu.backends.blocks import Workspace
from hassop_gpu.backends.choice import cuda_backend, describe
from hassop_gpu.backends.cpu import CpuBackend
from hassop_gpu.backends.rounds import Backend, Round
from hassop_gpu.host.run.named_run import NamedRun
from hassop_gpu.kernels.beam.layout import BeamCommand, Phase, Total
from hassop_gpu.model.problem import named_of
from hassop_gpu.model.replanning import Start
from hassop_gpu.options import Options
from hassop_gpu.plan.thresholds import THRESHOLDS
from hassop_gpu.runtime.clock import Clock
from hassop_gpu.runtime.limits import Limits
from hassop_gpu.searches.beam.parameters import DEFAULTS
from hassop_gpu.searches.beam.parts import with_tails_reordered
from hassop_gpu.solver import plan_for

LAYERS = 8
BEAMS_SHARE = 0.97
LAST_NARROW = 256


class Layer(NamedTuple):
    """In microseconds."""

    thread: float  # measured
    kernels: float  # modelled

    @property
    def device(self) -> float:
        return max(self.kernels, Phase.END * LAUNCH_US)


def round_in_the_middle(problem: Problem, width: int, threads: int) -> Round:
    options = Options.of(beam_width=width, backend="cpu", threads=threads)
    run = NamedRun(Start(problem), plan_for(Start(problem), options), options, Clock()).run
    with closing(CpuBackend(threads)) as backend:
        while not (run.stage.beam and (coming := run.stage.beam.next_round())):
            run.stage.work_on_host(None)
            run.stage.take_findings()
        middle = len(problem) // 2
        played(backend, coming._replace(iterations=range(middle)))
    return coming._replace(iterations=range(middle, middle + LAYERS))


def played(backend: Backend, coming: Round) -> tuple[list[int], float]:
    """The totals afterwards, and the seconds."""
    backend.submit([coming])
    (report,), seconds = backend.collect(lambda: False)
    return report.successors[: 2 * Total.DEPTH + 2].tolist(), seconds


def play_on_device(path: Path) -> None:
    coming = pickle.loads(path.read_bytes())
    coming.block.layout.ants = DEVICE.resident_ants
    with closing(cuda_backend(describe(0))) as backend:
        path.write_text(json.dumps(played(backend, coming)[0]))


def layer_times(runner: str, problem: Problem, width: int, threads: int) -> Layer:
    coming = round_in_the_middle(problem, width, threads)
    assert coming.workspace
    memory = coming.workspace.on_host
    with tempfile.TemporaryDirectory() as folder:
        handed, profile = Path(folder, "round"), Path(folder, "profile.json")
        handed.write_bytes(pickle.dumps(coming._replace(workspace=Workspace(memory, len(memory)))))
        flags = "--model", "--fast", "--profile-json", str(profile)
        subprocess.run([runner, *flags, sys.executable, __file__, "--play", handed], check=True, capture_output=True)
        totals, kernels = json.loads(handed.read_text()), json.loads(profile.read_text())["kernels"]
    alone = coming._replace(settings={**coming.settings, BeamCommand.SHARES: 1})
    expected, seconds = played(CpuBackend(1), alone)
    if totals != expected:
        raise SystemExit(f"{problem.name}: the device's totals differ from the CPU's")
    phases = [each for each in kernels if each["launches"] == LAYERS]
    print(*(f"{each['kernel']}: {each['modelled_us'] / LAYERS:.0f} µs" for each in phases), sep="\n", file=sys.stderr)
    return Layer(1e6 * seconds / LAYERS, sum(each["modelled_us"] for each in phases) / LAYERS)


def answer_cells(problem: Problem, layer: Layer, arguments: Any) -> list[str]:
    """A layer's kernels are taken to need time in proportion to its width."""

    def pass_seconds(width: int) -> float:
        return len(problem) * layer._replace(kernels=layer.kernels * width / arguments.width).device / 1e6 / BEAMS_SHARE

    def one_pass(width: int) -> Any:
        return solve(problem, beam_width=width, backend="cpu", threads=arguments.threads)

    limit, seeds = arguments.time_limit, range(arguments.seeds)
    goal = mean(solve(problem, time_limit=limit, threads=1, backend="cpu", seed=seed).cost for seed in seeds)
    on_host = seconds = one_pass(LAST_NARROW).seconds
    width = THRESHOLDS.gpu_free_width
    while (seconds := seconds + pass_seconds(width)) < limit and one_pass(width).cost > goal:
        width *= DEFAULTS.growth
    cells = [f"{goal:,.0f}", f"{on_host:.2f}", f"{width:,}", f"{seconds:.2f}"]

    left, width = (DEFAULTS.last_pass_ends - DEFAULTS.tails_share) * limit - on_host, THRESHOLDS.gpu_free_width
    while left >= (DEFAULTS.growth + 1) * pass_seconds(width):
        left, width = left - pass_seconds(width), DEFAULTS.growth * width
    width = int(width * left / pass_seconds(width))
    final = cost_with_tails(problem, one_pass(width), DEFAULTS.tails_share * limit) if arguments.whole else None
    return [*cells, f"{width:,}", "" if final is None else f"{final:,}"]


def cost_with_tails(problem: Problem, result: Any, seconds: float) -> float:
    """After the host has reordered the tails for so long, as at the end of a timed run."""
    named = named_of(problem)
    limits = Limits(Options.of(time_limit=seconds), Clock())
    *_, route = with_tails_reordered(named.instance, named.jobs(result.order), limits, share=1)
    return min(named.checked_cost(route), result.cost)


def main() -> None:
    if sys.argv[1:2] == ["--play"]:
        return play_on_device(Path(sys.argv[2]))
    parser = instance_parser(__doc__, seconds=10, seeds=3, threads=2)
    parser.add_argument("--runner", required=True)
    parser.add_argument("--width", type=int, default=250_000)
    parser.add_argument("--answers", action="store_true", help="also the time to one thread's cost")
    parser.add_argument("--whole", action="store_true", help="and the cost at the time limit, which takes a CPU long")
    arguments = parser.parse_args()
    warm_up()
    answers = "One thread's cost", "The host, s", "Width", "In all, modelled s", "Last width", "Its cost"
    titles = "A layer on one thread, µs", "Its kernels, modelled µs", "Threads' worth, modelled"
    header("Instance", *titles, *answers[: len(answers) * arguments.answers])
    for path, problem in instances(arguments):
        layer = layer_times(arguments.runner, problem, arguments.width, arguments.threads)
        cells = [name_of(path), f"{layer.thread:,.0f}", f"{layer.kernels:.0f}", f"{layer.thread / layer.device:.0f}"]
        row(cells + (answer_cells(problem, layer, arguments) if arguments.answers else []))


if __name__ == "__main__":
    main()
