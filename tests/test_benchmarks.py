"""The benchmark runner, through its command."""

import subprocess
import sys

from helpers import ROOT


def test_the_quality_suite_compares_two_checkouts():
    words = ["quality", "--against", ROOT, "--only", "random:4:200", "--seeds", "2"]
    done = subprocess.run([sys.executable, "-m", "benchmarks", *words], cwd=ROOT, capture_output=True, text=True)
    assert "| short-limits | random:4:200 |" in done.stdout
    assert "| all |" in done.stdout
