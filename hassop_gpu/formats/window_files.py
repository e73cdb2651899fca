"""The reader of the plain format in which benchmarks for round trips with time windows are published.

A file holds the number of jobs n, an n-by-n matrix, and then each job's earliest and latest start. Jobs count from 0,
and job 0 is the start. The matrix is both the cost and the travel time, service included. `#` begins a comment.
"""

import re

from ..errors import InputError
from ..model.arguments import ProblemArguments
from ..model.costs import check_matrix_size
from ..model.timing import TimeArguments
from . import number_runs

ENDING = ".tw"
# To recognise the format, only the end of a file is read: enough for this many characters on each of the last lines.
LINE_CHARACTERS = 200
SPARE_LINES = 10

_COMMENT = re.compile(r"#[^\n]*")
_FIRST_LINE = re.compile(r"(?:\s*#[^\n]*\n)*\s*([1-9]\d{0,4})[^\S\n]*\n")


def has_layout(text: str) -> bool:
    """Return whether the text begins with a line that holds n, and ends with n lines of two numbers each.

    A bare matrix never does, unless n is 2. In that case the number of lines decides.
    """
    first_line = _FIRST_LINE.match(text)
    if not first_line:
        return False
    n = int(first_line[1])
    tail_start = max(first_line.end(), len(text) - LINE_CHARACTERS * (n + SPARE_LINES))
    lines = [line for line in _COMMENT.sub("", text[tail_start:]).splitlines() if line.strip()]
    if len(lines) <= n or (n == 2 and len(lines) != 4):
        return False
    return all(len(line.split()) == 2 for line in lines[-n:])


def parse(text: str) -> ProblemArguments:
    """Return the problem that a file states."""
    text = _COMMENT.sub("", text)
    values = number_runs.parse(text, 0, len(text))
    if not len(values) or values[0] < 1 or values[0] % 1:
        raise InputError("a file with time windows begins with the number of jobs")
    n = int(values[0])
    check_matrix_size(n)
    values = values[1:]
    needed = n * n + 2 * n
    if len(values) != needed:
        raise InputError(
            f"{n} jobs need a matrix and a window for each, which is {needed:,} numbers, but there are {len(values):,}"
        )
    costs = values[: n * n].reshape(n, n)
    windows = values[n * n :].reshape(n, 2).tolist()
    arguments = ProblemArguments(
        costs, None, timing=TimeArguments(windows), start=0, round_trip=True, is_published_format=True
    )
    arguments.description = "a matrix with time windows"
    return arguments
