"""Run a suite of benchmarks, or rewrite the manual's tables. docs/benchmarks.md describes the suites."""

import shlex
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from . import ROOT, ablation, gpu, quality, same_orders, suites
from .cases import Case, Record, select
from .mechanisms import ABLATIONS
from .public import find_file, is_public
from .results import RESULTS, Table, describe_hardware, markdown, outdated_pages
from .workers import BenchmarkError, Worker, checked_out

# A stored command repeats these options where they differ from these defaults.
DEFAULTS = {"only": ["*"], "time_factor": 1, "seeds": 3, "first_seed": 1, "threads": 1, "hook": []}


def run_suite(arguments: Namespace) -> None:
    """Run one suite of the manual, and print its table."""
    suite = suites.SUITES[arguments.name]
    cases = [replace(case, folder=arguments.instances) for case in _chosen(suite.cases, arguments)]
    public = [case.instance for case in cases if is_public(case.instance)]
    for instance in public:
        find_file(arguments.instances, instance)
    for module in suite.requires:
        if not find_spec(module):
            raise BenchmarkError(f"this suite needs the package {module}, as docs/benchmarks.md explains")
    with checked_out() as tree:
        records = [_reported(record) for record in suite.run(cases, tree)]
    rows = suite.summarize(records)
    formats = {heading: suites.FORMATS[heading] for row in rows for heading in row if heading in suites.FORMATS}
    command = _command(arguments)
    if public:
        command += " --instances FOLDER"
    _finish(Table(command, tree.commit, describe_hardware(), formats, rows, records=records), arguments)


def run_quick_suites(arguments: Namespace) -> None:
    """Run each quick suite. Without a folder of instances, leave out those that need one."""
    for name, suite in suites.SUITES.items():
        is_possible = arguments.instances or not any(is_public(case.instance) for case in suite.cases)
        if suite.is_quick and is_possible:
            print(f"\n## {name}", flush=True)
            run_suite(Namespace(**(vars(arguments) | {"name": name})))


def run_quality(arguments: Namespace) -> None:
    """Compare the working tree with another commit, and print the ratios of their costs."""
    cases = [case.with_options(threads=arguments.threads) for case in _chosen(quality.CASES, arguments)]
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    if not seeds or seeds[0] < 0:
        raise BenchmarkError("--seeds must be at least 1, and --first-seed at least 0")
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
    records = [{"commit": tree.commit, **record} for each in comparisons for record in each.ours]
    records += [{"commit": other.commit, **record} for each in comparisons for record in each.theirs]
    command = f"{_command(arguments)} --against {shlex.quote(other.commit)}"
    rows = quality.kind_rows(comparisons)
    _finish(Table(command, tree.commit, describe_hardware(), quality.FORMATS, rows, records=records), arguments)


def run_ablation(arguments: Namespace) -> None:
    """Run the chosen ablations. Each is stored as soon as it ends, so that a failure loses no other."""
    declared = [row.with_time_factor(arguments.time_factor) for row in ABLATIONS]
    chosen = ablation.select(declared, arguments.only)
    with checked_out() as tree, Worker(tree) as worker:
        for number, row in enumerate(chosen):
            record = ablation.run(row, worker) | {"commit": tree.commit}
            text = markdown([ablation.table_row(row, record)], ablation.FORMATS)
            print(text.splitlines()[-1] if number else text, flush=True)
            if arguments.store:
                _store_ablation(record, declared, arguments)


def _store_ablation(new_record: Record, declared: list[ablation.Ablation], arguments: Namespace) -> None:
    """Put the record into the stored table. Other rows keep their figures, unless they are no longer declared."""
    path = RESULTS / "ablation.json"
    records = [new_record]
    if path.exists():
        records += Table.load(path).records
    measured = ablation.matched(declared, records)
    records = [record for _, record in measured]
    rows = [ablation.table_row(row, record) for row, record in measured]
    commits = " and ".join(dict.fromkeys(record["commit"] for record in records))
    command = _command(Namespace(**(vars(arguments) | {"only": DEFAULTS["only"]})))
    Table(command, commits, describe_hardware(), ablation.FORMATS, rows, records=records).save(path)


def run_gpu(arguments: Namespace) -> None:
    """Run the GPU suite, and save its table after each case."""
    cases = _chosen(gpu.CASES, arguments)
    hardware = describe_hardware()
    command = _command(arguments)
    if arguments.no_gpu:
        cases = [case for case in cases if case.options["backend"] == "cpu"]
        command += " --no-gpu"
    else:
        hardware = f"one {gpu.name_of_gpu()} and {hardware}"
    with checked_out() as tree:
        table = Table(command, tree.commit, hardware, gpu.FORMATS, [])
        for record in gpu.run(cases, tree, arguments.total_time):
            table.records.append(_reported(record))
            table.rows = gpu.summarize(table.records)
            table.save(arguments.output)
    print(f"\n{markdown(table.rows, table.formats)}")
    if len(table.records) < len(cases):
        raise BenchmarkError(f"the time was up after {len(table.records)} of {len(cases)} cases")


def run_same_orders(arguments: Namespace) -> None:
    """Compare the outcomes of counted runs with another commit's, and fail if any differ."""
    with checked_out() as tree, checked_out(arguments.against) as other, Worker(tree) as ours, Worker(other) as theirs:
        before = theirs.call(same_orders.outcomes, arguments.only)
        after = ours.call(same_orders.outcomes, arguments.only)
    if not after:
        raise BenchmarkError(f"no run matches {' or '.join(arguments.only)}")
    changed = [name for name in after if after[name] != before[name]]
    for name in changed:
        print(f"{name}: {before[name]} became {after[name]}")
    print(f"{len(after) - len(changed)} of {len(after)} runs are the same as at {other.commit}")
    if changed:
        sys.exit(1)


def rewrite_tables(arguments: Namespace) -> None:
    """Bring the manual's tables up to date with the stored results."""
    for page, text in outdated_pages().items():
        if arguments.check:
            raise BenchmarkError(f"{page.relative_to(ROOT)} is out of date: run `python -m benchmarks tables`")
        page.write_text(text, encoding="utf-8")
        print(f"rewrote {page.relative_to(ROOT)}")


def _chosen(cases: list[Case], arguments: Namespace) -> list[Case]:
    return [case.with_time_factor(arguments.time_factor) for case in select(cases, arguments.only)]


def _reported(record: Record) -> Record:
    """Print a line of progress for the record, and return it."""
    figures = [f"{key} {record[key]:.7g}" for key in ("limit", "cost", "seconds") if record.get(key) is not None]
    print(f"{record['instance']} on {record['backend']}:", record.get("error", ", ".join(figures)), file=sys.stderr)
    return record


def _command(arguments: Namespace) -> str:
    """Return the command that repeats this run. It has none of this machine's paths."""
    words = ["python", "-m", "benchmarks", arguments.name]
    for option, default in DEFAULTS.items():
        value = getattr(arguments, option)
        if value != default:
            words.append("--" + option.replace("_", "-"))
            words += value if isinstance(value, list) else [str(value)]
    return shlex.join(words)


def _finish(table: Table, arguments: Namespace) -> None:
    print(f"\n{markdown(table.rows, table.formats)}", flush=True)
    if arguments.store:
        table.save(RESULTS / f"{arguments.name}.json")


def _option(*flags: str, **settings: Any) -> ArgumentParser:
    """Return a parser with one option, for the commands that share it."""
    parser = ArgumentParser(add_help=False)
    parser.add_argument(*flags, **settings)
    return parser


def make_parser() -> ArgumentParser:
    only = _option("--only", nargs="+", metavar="PATTERN", help="run only the groups or instances that match")
    time_factor = _option("--time-factor", type=float, metavar="FACTOR", help="multiply each time limit by this")
    store = _option("--store", action="store_true", help="keep the result in benchmarks/results")
    instances = _option("--instances", type=Path, metavar="FOLDER", help="where the public instances are")
    against = _option("--against", required=True, metavar="COMMIT_OR_FOLDER", help="the version to compare with")
    parser = ArgumentParser(prog="python -m benchmarks", description=__doc__)
    commands = parser.add_subparsers(dest="name", required=True, metavar="SUITE")

    def add(name: str, run: Callable[[Namespace], None], text: str, *shared: ArgumentParser) -> ArgumentParser:
        command = commands.add_parser(name, help=text, parents=shared)
        command.set_defaults(run=run, **DEFAULTS)
        return command

    for name, suite in suites.SUITES.items():
        add(name, run_suite, suite.description, only, time_factor, store, instances)
    add(
        "quick",
        run_quick_suites,
        "all suites above but sop, peers, pyvrp, n2s, the colony's and the simulated ones",
        time_factor,
        store,
        instances,
    )

    command = add("quality", run_quality, "costs against another commit's", against, only, time_factor, store)
    command.add_argument("--seeds", type=int, default=DEFAULTS["seeds"], help="the number of seeds for each case")
    command.add_argument("--first-seed", type=int, default=DEFAULTS["first_seed"])
    command.add_argument("--threads", type=int, default=DEFAULTS["threads"])
    command.add_argument(
        "--hook",
        nargs="+",
        default=DEFAULTS["hook"],
        metavar=("MODULE:FUNCTION", "ARGUMENT"),
        help="call this function before solving, on the working tree's side",
    )

    add("ablation", run_ablation, "what each mechanism and threshold gains", only, time_factor, store)

    command = add("gpu", run_gpu, "a GPU against all threads and against one", only, time_factor)
    command.add_argument("--output", type=Path, default=RESULTS / "gpu.json", metavar="FILE")
    command.add_argument("--total-time", type=float, default=gpu.TOTAL_SECONDS, metavar="SECONDS", help="stop by then")
    command.add_argument("--no-gpu", action="store_true", help="run only the CPU's cases")

    add("same-orders", run_same_orders, "whether counted runs give the same orders as another commit's", against, only)
    command = add("tables", rewrite_tables, "rewrite the manual's tables from the stored results")
    command.add_argument("--check", action="store_true", help="change nothing, and fail if a table is out of date")
    return parser


def main() -> None:
    arguments = make_parser().parse_args()
    try:
        arguments.run(arguments)
    except BenchmarkError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
