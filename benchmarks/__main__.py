"""Run a suite of benchmarks. docs/benchmarks.md describes the suites."""

import argparse
import shlex
import sys

from . import quality
from .cases import select
from .results import RESULTS, Table, describe_hardware, markdown
from .workers import BenchmarkError, Worker, checked_out


def run_quality(arguments: argparse.Namespace) -> None:
    """Compare the working tree with another commit, and print the ratios of their costs."""
    cases = [
        case.with_time_factor(arguments.time_factor).with_options(threads=arguments.threads)
        for case in select(quality.CASES, arguments.only)
    ]
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    comparisons: list[quality.Comparison] = []
    with (
        checked_out() as tree,
        checked_out(arguments.against) as other,
        Worker(tree, arguments.hook) as ours,
        Worker(other) as theirs,
    ):
        print(f"The working tree ({tree.commit}) over {other.commit}. Below 1, the working tree is better.\n")
        for comparison in quality.compare(cases, seeds, ours, theirs):
            text = markdown([quality.case_row(comparison)], quality.FORMATS)
            print(text.splitlines()[-1] if comparisons else text, flush=True)
            comparisons.append(comparison)
    rows = quality.kind_rows(comparisons)
    print(f"\n{markdown(rows, quality.FORMATS)}")
    if arguments.store:
        records = [{"commit": tree.commit, **record} for each in comparisons for record in each.ours]
        records += [{"commit": other.commit, **record} for each in comparisons for record in each.theirs]
        command = shlex.join(["python", "-m", "benchmarks", *sys.argv[1:]])
        table = Table(command, tree.commit, describe_hardware(), quality.FORMATS, rows, records=records)
        table.save(RESULTS / "quality.json")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    command = parser.add_subparsers(required=True, metavar="SUITE").add_parser("quality")
    command.add_argument("--against", required=True, metavar="COMMIT_OR_FOLDER")
    command.add_argument("--seeds", type=int, default=3)
    command.add_argument("--first-seed", type=int, default=1)
    command.add_argument("--only", nargs="+", default=["*"], metavar="PATTERN", help="of kinds or instances")
    command.add_argument("--threads", type=int, default=1)
    command.add_argument("--time-factor", type=float, default=1)
    command.add_argument("--hook", nargs="+", default=[], metavar="WORD", help="MODULE:FUNCTION and its arguments")
    command.add_argument("--store", action="store_true")
    try:
        run_quality(parser.parse_args())
    except BenchmarkError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
