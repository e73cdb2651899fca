"""`hassop convert`."""

from argparse import Namespace

from ..formats.problem_files import check_path, write_problem
from ..formats.reader import read
from .main import say
from .parser import reading_of


def run(arguments: Namespace) -> int:
    target = arguments.target or arguments.output
    check_path(target, inputs=(arguments.file, arguments.before))
    for note in write_problem(target, read(arguments.file, **reading_of(arguments))):
        say(note)
    return 0
