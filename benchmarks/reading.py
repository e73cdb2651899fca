"""The seconds that reading a long table takes, beside another checkout's if one is given."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import header, row

TIMED = """
import sys, time, logging
sys.path.insert(0, sys.argv[1])
from hassop_gpu import read
logging.disable()
def once():
    began = time.perf_counter()
    read(sys.argv[2], **{options})
    return time.perf_counter() - began
print(min(once() for _ in range(6)))
"""


def tables(rows: int) -> dict[str, tuple[str, dict[str, object]]]:
    points = [f"stop {k},{x:.2f},{y:.2f}" for k, (x, y) in enumerate(1000 * np.random.default_rng(0).random((rows, 2)))]
    timed = [f"{line},08:{k % 60:02},{k % 30}" for k, line in enumerate(points[: rows // 20])]
    return {
        "points": ("\n".join(["name,x,y", *points]), {}),
        "with two more columns": ("\n".join(["name,x,y,town,note", *(f"{line},Ulm,ring" for line in points)]), {}),
        "a twentieth, with times": ("\n".join(["name,x,y,earliest,duration (min)", *timed]), {"windows": True}),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000)
    parser.add_argument("--other", type=Path, help="another checkout")
    arguments = parser.parse_args()
    checkouts = [Path(__file__).parents[1], *filter(None, [arguments.other])]
    header("Table", *map(str, checkouts))
    with tempfile.TemporaryDirectory() as folder:
        for name, (text, options) in tables(arguments.rows).items():
            (path := Path(folder, "table.csv")).write_text(text)
            commands = ([sys.executable, "-c", TIMED.format(options=options), each, path] for each in checkouts)
            row([name, *(f"{float(subprocess.check_output(command)):.3f}" for command in commands)])


if __name__ == "__main__":
    main()
