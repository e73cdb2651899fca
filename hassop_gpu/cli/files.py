"""The subcommands `check`, `convert` and `generate`, which work on files and need no compiler.

The other subcommands also read their problems through this module.
"""

from argparse import Namespace
from pathlib import Path

from ..errors import InputError
from ..formats import json_writer, output
from ..formats.order_files import read_order
from ..formats.problem_files import write_problem
from ..formats.reader import ReadOptions, read_file
from ..generate import generate
from ..model.problem import Problem
from .main import FAILED, SUCCESS, printable, say
from .parser import reading_keywords


def reading_of(arguments: Namespace) -> ReadOptions:
    return ReadOptions(**reading_keywords(arguments))


def input_paths(arguments: Namespace) -> list[Path]:
    """Return all files that make up the problem. No output may replace one of them."""
    return [arguments.file, *reading_of(arguments).paths()]


def read_problem(path: Path, arguments: Namespace) -> Problem:
    """Read a problem, and describe on stderr how it was understood."""
    problem, description = read_file(path, reading_of(arguments))
    for line in description:
        say(line)
    return problem


def run_check(arguments: Namespace) -> int:
    """Print an order's cost or say why it is infeasible. If no order is given, print how the problem is understood."""
    if arguments.order is None:
        _, description = read_file(arguments.file, reading_of(arguments))
        print("\n".join(map(printable, description)))
        return SUCCESS
    problem = read_problem(arguments.file, arguments)
    order, ways = read_order(arguments.order, problem, arguments.encoding)
    if ways is None and problem.ways:
        say("the order has no ways, so the cheapest for it are taken")
    try:
        print(problem.check(order, ways))
    except InputError as error:
        say(f"infeasible: {error}")
        return FAILED
    return SUCCESS


def run_convert(arguments: Namespace) -> int:
    """Write a problem in another format."""
    if (arguments.target is None) == (arguments.output is None):
        raise InputError("name the file to write once: as TARGET, or with --output")
    target = arguments.target or arguments.output
    output.check_output(target, output.PROBLEM, input_paths(arguments), arguments.force)
    for note in write_problem(target, read_problem(arguments.file, arguments)):
        say(note)
    return SUCCESS


def run_generate(arguments: Namespace) -> int:
    """Write a generated problem to a file, or print it as JSON."""
    if arguments.output:
        output.check_output(arguments.output, output.PROBLEM, (), arguments.force)
    problem = generate(arguments.kind, arguments.n, arguments.seed, arguments.density)
    if arguments.output:
        for note in write_problem(arguments.output, problem):
            say(note)
    else:
        print(json_writer.dumps(problem), end="")
    return SUCCESS
