"""The first answer with an empty cache, and a later one, for this checkout and beside it another."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import header, row

ROOT = Path(__file__).parent.parent
DATA = ROOT / "examples/data"


def seconds(checkout: Path, cache: str) -> float:
    words = "solve", DATA / "paint_costs.csv", "--before", DATA / "paint_rules.csv", "--backend=cpu"
    environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONDONTWRITEBYTECODE": ""}  # as Python is by default
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "hassop_gpu", *words], cwd=checkout, env=environment, check=True, capture_output=True
    )
    return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="another checkout of the project")
    checkouts = ROOT, parser.parse_args().other
    header("Solve", "This checkout, s", "The other, s", "Ratio")
    with tempfile.TemporaryDirectory() as cache:
        for title, repeats in (("first", 1), ("later", 5)):
            pairs = [[seconds(checkout, cache) for checkout in checkouts] for _ in range(repeats)]
            own, other = map(min, zip(*pairs, strict=True))
            row([title, f"{own:.2f}", f"{other:.2f}", f"{own / other:.2f}"])


if __name__ == "__main__":
    main()
