"""The kernels' instruction counts on a software device, against the time that one CPU thread takes for the same work.

`--runner` is a command that runs another on the device, and takes `--fast` and `--profile-json FILE`.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any
from unittest.mock import patch

from common import header, instance_parser, instances, row, warm_up

from hassop_gpu import Problem, Result, solve
from hassop_gpu.host.backends.cpu import CpuBackend
from hassop_gpu.host.compiler import Clock


def cpu_run(problem: Problem, options: dict[str, Any]) -> tuple[Result, float]:
    """The result, and the seconds spent in the kernels' code: the least of three runs."""
    finish = CpuBackend.finish
    times: list[float] = []

    def timed(backend: CpuBackend) -> None:
        clock = Clock()
        finish(backend)
        times[-1] += clock.seconds()

    with patch.object(CpuBackend, "finish", timed):
        for _ in range(3):
            times.append(0.0)
            result = solve(problem, backend="cpu", threads=1, beam=False, **options)
    return result, min(times)


def device_run(runner: str, path: Path, options: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    with tempfile.TemporaryDirectory() as folder:
        profile = Path(folder) / "profile.json"
        command = [sys.executable, "-m", "hassop_gpu", "solve", str(path), "--backend=cuda", "--no-beam", "--json"]
        flags = [f"--{key}={value}" for key, value in options.items()]
        printed = subprocess.check_output([runner, "--fast", "--profile-json", str(profile), *command, *flags])
        return json.loads(printed), json.loads(profile.read_text())


def main() -> None:
    parser = instance_parser(__doc__, seconds=0, seeds=1, threads=1)
    parser.add_argument("--runner", required=True)
    parser.add_argument("--preset", default="default")
    parser.add_argument("--ants", type=int, default=256)
    parser.add_argument("--iterations", type=int, default=8)
    arguments = parser.parse_args()
    options = {key: getattr(arguments, key) for key in ("preset", "ants", "iterations")}
    warm_up(preset=arguments.preset)
    header(
        "Instance",
        "Instructions a solution",
        "Per CPU ns",
        "Balance",
        "Update against busiest ant",
        "Registers",
        "int64",
        "Stack, float64",
    )
    for path, problem in instances(arguments):
        result, seconds = cpu_run(problem, options)
        answer, profile = device_run(arguments.runner, path, options)
        if answer["order"] != result.order:
            raise SystemExit(f"{path}: the device's order differs from the CPU's")
        ants, update = sorted(profile["kernels"], key=lambda kernel: "update" in kernel["kernel"])
        total = ants["warp_instructions"] + update["warp_instructions"]
        row([
            path.stem,
            f"{total / result.solutions:,.0f}",
            f"{total / seconds / 1e9:.1f}",
            f"{ants['longest_warps'] * arguments.ants / ants['warp_instructions']:.1f}",
            f"{update['longest_warps'] / ants['longest_warps']:.2f}",
            f"{ants['registers']}, {update['registers']}",
            ", ".join(f"{kernel['int64'] / kernel['warp_instructions']:.0%}" for kernel in (ants, update)),
            ", ".join(str(ants[key] + update[key]) for key in ("stack_bytes", "float64")),
        ])  # fmt: skip


if __name__ == "__main__":
    main()
