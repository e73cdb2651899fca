"""The command line's grammar. It imports nothing heavy, so that help is instant."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .. import __version__
from ..options import OPTION_SPECS, OptionGroup, Options, flag_of, specs_in


def number(text: str) -> int | float:
    try:
        return int(text)
    except ValueError:
        return float(text)


def file_or_number(text: str) -> Path | int | float:
    try:
        return number(text)
    except ValueError:
        return Path(text)


def text_or_number(text: str) -> str | int | float:
    return text if isinstance(found := file_or_number(text), Path) else found


def _list_of(kind: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    def list_of_numbers(text: str) -> list[Any]:
        return [kind(item) for item in text.split(",")]

    return list_of_numbers


def devices(text: str) -> str | list[int]:
    return text if text == "all" else _list_of(int)(text)


def options_of(arguments: argparse.Namespace) -> Options:
    return Options.of(as_flags=True, **{name: getattr(arguments, name) for name in OPTION_SPECS})


def reading_of(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `read`."""
    keys = "before start end round_trip metric encoding symmetric jobs reversible directly_before columns sheet"
    keys += " families changeovers together windows speed capacity initial_load"
    keys += " lateness working_hours begin initial_family time_unit time_zone assume"
    return {key: getattr(arguments, key) for key in keys.split()}


class _Command(argparse.ArgumentParser):
    """A subcommand whose files may stand between its options."""

    _mixing = False

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        if self._mixing or "--" in args:
            return super().parse_known_args(args, namespace)
        self._mixing = True  # some versions of Python come back here
        try:
            return self.parse_known_intermixed_args(args, namespace)
        finally:
            self._mixing = False


def _add_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the problem").add_argument
    add("--before", type=Path, action="append", metavar="FILE", help="a table of rules: a before b; may be repeated")
    add("--directly-before", type=Path, action="append", metavar="FILE", help="the same, with nothing between a and b")
    add("--jobs", type=Path, metavar="FILE", help="a table of jobs and their families, which the costs are between")
    add("--families", metavar="COLUMN", help="the heading of the jobs' products, tools or the like")
    add("--changeovers", type=file_or_number, metavar="FILE_OR_NUMBER", help="what a change of family costs")
    add("--together", action="store_true", default=None, help="each family is done in one run")
    add("--windows", action="store_true", default=None, help="read columns such as earliest, latest, due and duration")
    add("--speed", type=text_or_number, metavar="V", help="as in 30km/h; a plain number is cost per unit of time")
    add("--time-unit", metavar="UNIT", help="of the times that give none: ms, s, min, h, d or wk")
    add("--capacity", type=number, metavar="Q", help="read the column load, and keep what is carried from 0 to Q")
    add("--initial-load", type=number, metavar="L", help="default: 0")
    add("--lateness", type=text_or_number, metavar="COLUMN_OR_NUMBER", help="what a unit of time late costs, or 5/h")
    add("--working-hours", metavar="PATTERN_OR_FILE", help='as in "Mon-Fri 06:00-22:00"; work pauses outside them')
    add("--time-zone", metavar="NAME", help="of the working hours and of dates that have none, as in Europe/Berlin")
    add("--begin", metavar="TIME", help="when the first job may start")
    add("--initial-family", metavar="NAME", help="what the machine is set up for then")
    add("--columns", action="append", metavar="MEANING=HEADING,...", help="as in name=CUST,lat=Breite,keep=phone")
    add("--assume", action="append", metavar="NAME,...", help="what is meant, where a refusal offers such a name")
    add("--sheet", action="append", metavar="NAME", help="of the workbook; again for each further one that is named")
    add("--symmetric", action="store_true", default=None, help="an arc that is not given costs what its way back does")
    add("--reversible", action="store_true", default=None, help="each job may also run from its exit to its point")
    add("--start", metavar="NAME", help="the job that comes first")
    add("--end", metavar="NAME", help="the job that comes last")
    add("--round-trip", action="store_true", default=None, help="also pay for the way back to the first job")
    add("--metric", metavar="NAME", help="for a list of points: euclidean, manhattan, chebyshev or great-circle")
    add("--encoding", metavar="NAME", help="of text that is neither Unicode nor Windows-1252, such as cp1251")


def _add_option(parser: Any, name: str, **overrides: Any) -> None:
    """Add the flag of a run's option to a parser or a group, as `Options` declares it."""
    spec = OPTION_SPECS[name]
    flags = [flag_of(name), *spec.aliases]
    settings: dict[str, Any] = {"dest": name, "default": None, "help": spec.description}
    if spec.choices:
        settings["choices"] = spec.choices
    elif spec.default is True:
        flags = [flag_of(f"no_{name}")]
        settings["action"] = "store_false"
    elif spec.types == {bool}:
        settings["action"] = "store_true"
    elif spec.types == {int, float}:
        settings |= {"type": number, "metavar": spec.metavar}
    else:
        settings |= {"type": spec.types.pop(), "metavar": spec.metavar}
    parser.add_argument(*flags, **settings | overrides)


def _add_search(parser: argparse.ArgumentParser) -> None:
    notes = {OptionGroup.LIMITS: "The first that is met ends a run. With none given: 10 seconds."}
    for group in OptionGroup:
        section = parser.add_argument_group(group.value, notes.get(group))
        if group is OptionGroup.SEARCH:
            section.add_argument("--initial", type=Path, metavar="FILE", help="An order to start from.")
        for spec in specs_in(group):
            _add_option(section, spec.name)


def build_parser() -> argparse.ArgumentParser:
    about = 'Find the cheapest order of jobs, with asymmetric costs and "a before b" rules.'
    parser = argparse.ArgumentParser(prog="hassop", description=about, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"hassop {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND", parser_class=_Command)
    file_help = "a TSPLIB, PCGTSP, CSV, .xlsx or JSON file, gzipped or not"

    def command(name: str, text: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=text, description=f"{text[0].upper()}{text[1:]}.", allow_abbrev=False)

    solve = command("solve", "solve one problem")
    solve.add_argument("file", type=Path, help=file_help)
    solve.add_argument(
        "--output",
        "-o",
        type=Path,
        metavar="FILE",
        help="save the order as .csv, .xlsx, .geojson, .gpx, .json or .tour",
    )
    solve.add_argument("--json", action="store_true", help="print the result as one JSON object")
    solve.add_argument("--plot", type=Path, metavar="FILE", help="save a picture as .png, .svg or .pdf")
    solve.add_argument("--explain", action="store_true", help="say what would run, where and why, and exit")

    batch = command("batch", "solve many problems; the same command resumes")
    batch.add_argument(
        "inputs", nargs="+", type=Path, metavar="INPUT", help="files, folders, JSON Lines, or a stack as .npz"
    )
    batch.add_argument(
        "--output",
        "-o",
        type=Path,
        metavar="DIR",
        required=True,
        help="for the results and summary.csv; for a stack, also FILE.npz",
    )
    batch.add_argument("--total-time", type=float, metavar="S", help="seconds for a whole stack; default: 10")
    batch.add_argument("--devices", type=devices, metavar="all|N,N", help="use several GPUs")
    batch.add_argument("--scheduler", metavar="ADDRESS", help="send the work to a Dask cluster")

    check = command("check", "say how a problem is read; or print an order's cost, or the rule that it breaks")
    check.add_argument("file", type=Path, help=file_help)
    check.add_argument("order", type=Path, nargs="?", help="a .csv, .xlsx, .json or .tour file, or a list of names")

    convert = command("convert", "write a problem as .sop or .json")
    convert.add_argument("file", type=Path, help=file_help)
    convert.add_argument("target", type=Path, nargs="?", help="the file to write")
    convert.add_argument("--output", "-o", type=Path, metavar="FILE", help="the same, as an option")

    for reads in (solve, batch, check, convert):
        _add_reading(reads)
    for searches in (solve, batch):
        _add_search(searches)

    generate = command("generate", "write a seeded instance")
    add = generate.add_argument
    add("kind", choices=("random", "delivery", "cutting", "changeover", "courier"), help="random is SOPLIB's kind")
    add("n", type=int, help="the number of jobs")
    add("--seed", type=int, default=0, metavar="N")
    add("--density", type=float, default=15, metavar="PERCENT", help="of pairs with a rule, for random; default: 15")
    add("--output", "-o", type=Path, metavar="FILE", help=".sop or .json; default: JSON on stdout")

    bench = command("bench", "measure the back ends against each other")
    _add_reading(bench)
    add = bench.add_argument
    add("files", nargs="*", type=Path, metavar="FILE", help="your own problems; default: generated ones")
    add("--sizes", type=_list_of(int), default=[200, 1000], metavar="N,N", help="default: 200,1000")
    add("--densities", type=_list_of(float), default=[1.0, 15.0], metavar="P,P", help="percentages; default: 1,15")
    add("--ants", type=_list_of(int), default=[0, 256, 2048], metavar="M,M", help="0 is automatic; default: 0,256,2048")
    add("--time-limit", type=float, default=1.0, metavar="S", help="of each run; default: 1")
    add(
        "--instances",
        type=int,
        default=256,
        metavar="N",
        help="in the batch, and 16 times that in the stack; default: 256",
    )
    _add_option(bench, "preset", default="default")
    _add_option(bench, "threads")
    _add_option(bench, "device", default=0)
    add("--json", action="store_true", help="print the figures as one JSON object")
    add("--output", "-o", type=Path, metavar="FILE", help="save them as JSON")
    add("--plot", type=Path, metavar="FILE", help="save a picture as .png, .svg or .pdf")

    for writes in (solve, convert, generate, bench):
        writes.add_argument("--force", action="store_true", help="replace a file even if hassop did not write it")
    batch.add_argument("--force", action="store_true", help="replace earlier results, and keep no copy of them")

    compile_ = command("compile", "fill the cache of compiled code for every kind of problem")
    _add_option(compile_, "backend", help="Default: auto, which also compiles for a GPU if one works.")
    _add_option(compile_, "device")

    command("info", "show versions and GPUs, and why CUDA is unusable if it is")
    return parser
