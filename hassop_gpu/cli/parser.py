"""The subcommands and their flags. This module imports nothing heavy, so that help appears at once."""

import argparse
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .. import __version__
from ..options import OPTION_SPECS, OptionGroup, Options, flag_of, specs_in

# Each subcommand is run by a function, which is given here by its module in this package and its name.
HANDLERS = {
    "solve": ("solve", "run"),
    "batch": ("batch", "run"),
    "check": ("files", "run_check"),
    "convert": ("files", "run_convert"),
    "generate": ("files", "run_generate"),
    "bench": ("bench", "run"),
    "compile": ("installation", "run_compile"),
    "info": ("installation", "run_info"),
}

FILE_HELP = "A TSPLIB, PCGTSP, CSV, .xlsx or JSON file, which may be gzipped."
PLOT_HELP = "Save a picture as .png, .svg or .pdf."
FORCE_HELP = "Replace a file even if hassop did not write it."
MAX_SEEDS = 10_000


# argparse puts the names of the following converters into its errors, as in "invalid number value".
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
    try:
        return number(text)
    except ValueError:
        return text


def devices(text: str) -> str | list[int]:
    return text if text == "all" else _list_of(int)(text)


def seeds(text: str) -> list[int]:
    """Return the seeds in a list of numbers and ranges, such as "1-3,7", in ascending order and each once."""
    found: set[int] = set()
    for part in map(str.strip, text.split(",")):
        ends = re.fullmatch(r"([0-9]{1,20})(?: *- *([0-9]{1,20}))?", part)
        if not ends:
            raise argparse.ArgumentTypeError(f"{part[:50]!r} is not a seed such as 5, or a range such as 1-10")
        first = int(ends[1])
        last = int(ends[2] or first)
        if last < first:
            raise argparse.ArgumentTypeError(f"the range {part} is reversed; write {last}-{first}")
        found.update(range(first, last + 1)[: MAX_SEEDS + 1])
        if len(found) > MAX_SEEDS:
            raise argparse.ArgumentTypeError(f"with {part}, there are more than the limit of {MAX_SEEDS:,} seeds")
    return sorted(found)


def _list_of(convert: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    def list_of_numbers(text: str) -> list[Any]:
        return [convert(item) for item in text.split(",")]

    return list_of_numbers


def _value(metavar: str, help: str, **settings: Any) -> dict[str, Any]:
    """Return argparse's settings for a flag that takes a value."""
    return {"metavar": metavar, "help": help, **settings}


def _switch(help: str) -> dict[str, Any]:
    """Return argparse's settings for a flag without a value. It is None if absent, so that the file's word counts."""
    return {"action": "store_true", "default": None, "help": help}


# These are the keywords of `read`, with the settings of their flags.
READING_FLAGS = {
    "before": _value("FILE", 'A table of "a before b" rules. May be repeated.', type=Path, action="append"),
    "directly_before": _value("FILE", "The same, with no job between a and b.", type=Path, action="append"),
    "jobs": _value("FILE", "A table of jobs and their families. The costs are then between families.", type=Path),
    "families": _value("COLUMN", "The heading of the jobs' products, tools or other families."),
    "changeovers": _value("FILE_OR_NUMBER", "The cost of a change of family.", type=file_or_number),
    "together": _switch("Do all jobs of a family in one run."),
    "windows": _switch("Read columns such as earliest, latest, due and duration."),
    "speed": _value("V", "The speed, such as 30km/h. A plain number is cost per unit of time.", type=text_or_number),
    "time_unit": _value("UNIT", "The unit of times that state none: ms, s, min, h, d or wk."),
    "capacity": _value("Q", "Read the column load, and keep the load carried between 0 and Q.", type=number),
    "initial_load": _value("L", "The load at the start. Default: 0.", type=number),
    "lateness": _value("COLUMN_OR_NUMBER", "The cost of being one unit of time late, or 5/h.", type=text_or_number),
    "working_hours": _value("PATTERN_OR_FILE", 'Work pauses outside these hours, such as "Mon-Fri 06:00-22:00".'),
    "time_zone": _value("NAME", "The zone of working hours and of dates that state none, such as Europe/Berlin."),
    "begin": _value("TIME", "The earliest start of the first job."),
    "initial_family": _value("NAME", "The family that the machine is set up for at the start."),
    "columns": _value("MEANING=HEADING,...", "What columns mean: name=CUST,lat=Breite,keep=phone.", action="append"),
    "assume": _value("NAME,...", "Confirm a doubtful input. The refusal tells you the name.", action="append"),
    "sheet": _value("NAME", "The workbook's sheet. Repeat it for each further workbook.", action="append"),
    "symmetric": _switch("An arc that is not given costs the same as its reverse."),
    "reversible": _switch("Each job may also run backward, from its exit to its point."),
    "start": _value("NAME", "The job that comes first."),
    "end": _value("NAME", "The job that comes last."),
    "round_trip": _switch("Also pay for the way back to the first job."),
    "metric": _value("NAME", "The distance between points: euclidean, manhattan, chebyshev or great-circle."),
    "encoding": _value("NAME", "The encoding of text that is neither Unicode nor Windows-1252, such as cp1251."),
}


def options_of(arguments: argparse.Namespace) -> Options:
    """Return the validated options of a run."""
    return Options.of(as_flags=True, **{name: getattr(arguments, name) for name in OPTION_SPECS})


def reading_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the flags that describe the problem, as keywords of `read`."""
    return {name: getattr(arguments, name) for name in READING_FLAGS}


class _SubcommandParser(argparse.ArgumentParser):
    """A parser that accepts file names between the flags, and not only before or after them."""

    _is_intermixing = False

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        if self._is_intermixing or "--" in args:
            return super().parse_known_args(args, namespace)
        # In some versions of Python, parse_known_intermixed_args calls this method again.
        self._is_intermixing = True
        try:
            return self.parse_known_intermixed_args(args, namespace)
        finally:
            self._is_intermixing = False


def build_parser() -> argparse.ArgumentParser:
    about = 'Find the cheapest order of jobs, with asymmetric costs and "a before b" rules.'
    parser = argparse.ArgumentParser(prog="hassop", description=about, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"hassop {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND", parser_class=_SubcommandParser)

    def subcommand(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    _define_solve(subcommand("solve", "Solve one problem."))
    _define_batch(subcommand("batch", "Solve many problems. Run the same command again to resume."))
    _define_check(subcommand("check", "Show how a problem is read, or print an order's cost or the rule it breaks."))
    _define_convert(subcommand("convert", "Write a problem as .sop or .json."))
    _define_generate(subcommand("generate", "Write a seeded instance."))
    _define_bench(subcommand("bench", "Measure how much sooner a GPU, or all threads, reach the same cost."))
    _define_compile(subcommand("compile", "Fill the cache of compiled code for every kind of problem."))
    subcommand("info", "Show versions and GPUs. If CUDA is unusable, say why.")
    return parser


def _define_solve(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, help=FILE_HELP)
    _add_output(parser, "Save the order as .csv, .xlsx, .geojson, .gpx, .json or .tour.")
    add("--json", action="store_true", help="Print the result as one JSON object.")
    add("--plot", type=Path, metavar="FILE", help=PLOT_HELP)
    add("--explain", action="store_true", help="Say what would run, where and why, and exit.")
    add("--force", action="store_true", help=FORCE_HELP)
    _add_reading_flags(parser)
    _add_run_options(parser)


def _define_batch(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="Files, folders, JSON Lines, or a stack as .npz.")
    _add_output(parser, "The folder for the results and summary.csv, or FILE.npz for a stack.", "DIR", required=True)
    seeds_help = "Solve each problem with each of these seeds, such as 1-10 or 1,2,5, and write instances.csv."
    add("--seeds", type=seeds, metavar="N-N,N", help=seeds_help)
    best_known_help = "A table of instances and their best-known costs. The summaries then have the gaps to those."
    add("--best-known", type=Path, metavar="FILE", help=best_known_help)
    add("--total-time", type=float, metavar="S", help="The seconds for a whole stack. Default: 10.")
    add("--devices", type=devices, metavar="all|N,N", help="Use several GPUs.")
    add("--scheduler", metavar="ADDRESS", help="Send the work to a Dask cluster.")
    add("--force", action="store_true", help="Replace earlier results, and keep no copy of them.")
    _add_reading_flags(parser)
    _add_run_options(parser)


def _define_check(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, help=FILE_HELP)
    add("order", type=Path, nargs="?", help="A .csv, .xlsx, .json or .tour file, or a list of names.")
    _add_reading_flags(parser)


def _define_convert(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, help=FILE_HELP)
    add("target", type=Path, nargs="?", help="The file to write.")
    _add_output(parser, "Another way to name the file to write.")
    add("--force", action="store_true", help=FORCE_HELP)
    _add_reading_flags(parser)


def _define_generate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("kind", choices=("random", "delivery", "cutting", "changeover", "courier"), help="'random' is SOPLIB's kind.")
    add("n", type=int, help="The number of jobs.")
    _add_option(parser, "seed", default=0)
    density_help = "For 'random', the percentage of pairs that have a rule. Default: 15."
    add("--density", type=float, default=15, metavar="PERCENT", help=density_help)
    _add_output(parser, "A .sop or .json file. By default, JSON is printed.")
    add("--force", action="store_true", help=FORCE_HELP)


def _define_bench(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="*", type=Path, metavar="FILE", help="Your own problems. By default, three are generated.")
    time_help = "The seconds in which the baseline sets the cost to reach. Default: 1 with a GPU, and 0.5 without."
    _add_option(parser, "time_limit", help=time_help)
    add("--seeds", type=int, default=3, metavar="N", help="The number of seeds for each time. Default: 3.")
    add("--sizes", type=_list_of(int), metavar="N,N", help="Numbers of jobs in the generated problems. Default: 1000.")
    densities_help = "Percentages of pairs that have a rule in the generated matrices. Default: 2."
    add("--densities", type=_list_of(float), metavar="P,P", help=densities_help)
    instances_help = "The size of the generated batch. The stack is 16 times as large. Default: 256, or 0 with files."
    add("--instances", type=int, metavar="N", help=instances_help)
    add("--full", action="store_true", help="Also measure one thread, costs at equal time, and the ants alone.")
    ants_help = "Numbers of ants for the ants alone, where 0 is automatic. It implies --full. Default: 0,256,2048."
    add("--ants", type=_list_of(int), metavar="M,M", help=ants_help)
    _add_option(parser, "preset", default="default")
    _add_option(parser, "threads")
    _add_option(parser, "device", default=0)
    add("--json", action="store_true", help="Print the figures as one JSON object.")
    _add_output(parser, "Save the figures as JSON.")
    add("--plot", type=Path, metavar="FILE", help=PLOT_HELP)
    add("--force", action="store_true", help=FORCE_HELP)
    _add_reading_flags(parser)


def _define_compile(parser: argparse.ArgumentParser) -> None:
    _add_option(parser, "backend", help="The default, 'auto', also compiles for a GPU if one works.")
    _add_option(parser, "device")


def _add_output(parser: argparse.ArgumentParser, help: str, metavar: str = "FILE", required: bool = False) -> None:
    parser.add_argument("--output", "-o", type=Path, metavar=metavar, required=required, help=help)


def _add_reading_flags(parser: argparse.ArgumentParser) -> None:
    section = parser.add_argument_group("the problem")
    for name, settings in READING_FLAGS.items():
        section.add_argument(flag_of(name), **settings)


def _add_run_options(parser: argparse.ArgumentParser) -> None:
    notes = {OptionGroup.LIMITS: "The first limit that is met ends a run. If none is given, it takes 10 seconds."}
    for group in OptionGroup:
        section = parser.add_argument_group(group.value, notes.get(group))
        for spec in specs_in(group):
            _add_option(section, spec.name)
        if group is OptionGroup.SEARCH:
            section.add_argument("--initial", type=Path, metavar="FILE", help="An order to start from.")


def _add_option(parser: Any, name: str, **overrides: Any) -> None:
    """Add the flag of a run's option to a parser or to a section of one, as `Options` declares it."""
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
        (value_type,) = spec.types
        settings |= {"type": value_type, "metavar": spec.metavar}
    parser.add_argument(*flags, **(settings | overrides))
