"""`hassop check`."""

from argparse import Namespace

from ..errors import InputError
from ..formats.order_files import read_order
from ..formats.reader import Reading, read_file
from .inputs import read_aloud
from .main import FAILED, printable, say
from .parser import reading_of


def run(arguments: Namespace) -> int:
    if arguments.order is None:
        print(*map(printable, read_file(arguments.file, Reading(**reading_of(arguments)))[1]), sep="\n")
        return 0
    problem = read_aloud(arguments)
    order, ways = read_order(arguments.order, problem, arguments.encoding)
    if ways is None and problem.ways:
        say("the order has no ways, so the cheapest for it are taken")
    try:
        print(problem.check(order, ways))
    except InputError as error:
        say(f"infeasible: {error}")
        return FAILED
    return 0
