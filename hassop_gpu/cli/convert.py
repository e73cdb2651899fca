"""`hassop convert`."""

from argparse import Namespace

from ..errors import InputError
from ..formats import output
from ..formats.problem_files import write_problem
from .inputs import files_of, read_aloud
from .main import say


def run(arguments: Namespace) -> int:
    if (arguments.target is None) == (arguments.output is None):
        raise InputError("name the file to write once: as TARGET, or with --output")
    target = arguments.target or arguments.output
    output.check_output(target, output.PROBLEM, files_of(arguments), arguments.force)
    for note in write_problem(target, read_aloud(arguments)):
        say(note)
    return 0
