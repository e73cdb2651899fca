"""`hassop generate`."""

from argparse import Namespace

from ..formats import json_writer, output
from ..formats.problem_files import write_problem
from ..generate import generate
from .main import say


def run(arguments: Namespace) -> int:
    if arguments.output:
        output.check_output(arguments.output, output.PROBLEM, (), arguments.force)
    problem = generate(arguments.kind, arguments.n, arguments.seed, arguments.density)
    if not arguments.output:
        print(json_writer.dumps(problem), end="")
        return 0
    for note in write_problem(arguments.output, problem):
        say(note)
    return 0
