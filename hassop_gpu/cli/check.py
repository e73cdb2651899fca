"""`hassop check`."""

from argparse import Namespace

from ..errors import InputError
from ..formats.order_files import read_order
from ..formats.reader import read
from .main import FAILED, say
from .parser import reading_of


def run(arguments: Namespace) -> int:
    problem = read(arguments.file, **reading_of(arguments))
    order = read_order(arguments.order, problem, arguments.encoding)
    try:
        print(problem.check(order))
    except InputError as error:
        say(f"infeasible: {error}")
        return FAILED
    return 0
