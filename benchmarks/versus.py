"""The cost at equal time with default settings, for this checkout and beside it another. Their runs take turns."""

import json
import subprocess
import sys
from pathlib import Path
from statistics import mean
from typing import Any

from common import header, instance_parser, name_of, row

ROOT = Path(__file__).parent.parent
ONE_RUN = """
import json, resource, sys
from pathlib import Path
sys.path[:0] = [".", "benchmarks"]
from common import load
from hassop_gpu import solve
result = solve(load(Path(sys.argv[1])), backend="cpu", **json.loads(sys.argv[2]))
print(json.dumps([result.cost, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]))
"""


def one_run(checkout: Path, path: Path, **options: Any) -> list[float]:
    """Its cost, and the process's peak memory in MB."""
    command = [sys.executable, "-c", ONE_RUN, str(path.resolve() if path.exists() else path), json.dumps(options)]
    return json.loads(subprocess.run(command, cwd=checkout, check=True, capture_output=True).stdout)


def main() -> None:
    parser = instance_parser(__doc__, seconds=10, seeds=8, threads=2)
    parser.add_argument("--other", type=Path, required=True, help="another checkout of the project")
    arguments = parser.parse_args()
    options = {"time_limit": arguments.time_limit, "threads": arguments.threads}
    header("Instance", "Mean cost", "Worst over best", "Peak MB", "The other's mean cost", "Change")
    for path in arguments.paths:
        runs = [
            [one_run(checkout, path, seed=seed, **options) for checkout in (ROOT, arguments.other)]
            for seed in range(arguments.seeds)
        ]
        own, other = ([pair[side][0] for pair in runs] for side in (0, 1))
        cells = f"{mean(own):,.0f}", f"{max(own) / min(own) - 1:.1%}", f"{runs[-1][0][1]:,.0f}", f"{mean(other):,.0f}"
        row([name_of(path), *cells, f"{mean(own) / mean(other) - 1:+.1%}"])


if __name__ == "__main__":
    main()
