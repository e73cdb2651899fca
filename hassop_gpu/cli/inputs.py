"""Reading the problem that a command names."""

from argparse import Namespace
from pathlib import Path

from ..formats.reader import Reading, read_file
from ..model.problem import Problem
from .main import say
from .parser import reading_of


def files_of(arguments: Namespace) -> list[Path]:
    """Those that make up the problem."""
    return [arguments.file, *Reading(**reading_of(arguments)).paths()]


def read_aloud(arguments: Namespace) -> Problem:
    problem, understood = read_file(arguments.file, Reading(**reading_of(arguments)))
    for line in understood:
        say(line)
    return problem
