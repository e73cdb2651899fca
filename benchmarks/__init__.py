"""The benchmark runner. Start it with `python -m benchmarks`; docs/benchmarks.md describes its suites."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
