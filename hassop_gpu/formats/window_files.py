"""The public format of round trips with time windows: n, a matrix, and each job's earliest and latest start.

Jobs count from 0, which is the start. The matrix is both the cost and the time, service included.
"""

import re

from ..errors import InputError
from ..model.costs import check_size
from ..model.draft import Draft
from ..model.timing import Timing
from . import number_runs

ENDING = ".tw"
_COMMENT = re.compile(r"#[^\n]*")


def has_layout(text: str) -> bool:
    """Whether a line with n comes first, and just n lines of two numbers last. A bare matrix never does that."""
    if not (first := re.match(r"(?:\s*#[^\n]*\n)*\s*([1-9]\d{0,4})[^\S\n]*\n", text)):
        return False
    n = int(first[1])
    lines = [line for line in _COMMENT.sub("", text[first.end() :][-200 * (n + 10) :]).splitlines() if line.strip()]
    counts = [len(line.split()) for line in lines[-n - 1 :]]
    return len(counts) > n and set(counts[1:]) == {2} and (n != 2 or len(lines) == 4)


def parse(text: str) -> Draft:
    text = _COMMENT.sub("", text)
    values = number_runs.parse(text, 0, len(text))
    if not len(values) or values[0] < 1 or values[0] % 1:
        raise InputError("a file with time windows begins with the number of jobs")
    check_size(n := int(values[0]))
    if len(values) != 1 + n * n + 2 * n:
        counts = f"{n * n + 2 * n:,} numbers, but there are {len(values) - 1:,}"
        raise InputError(f"{n} jobs need a matrix and a window for each, which is {counts}")
    costs, windows = values[1 : 1 + n * n].reshape(n, n), values[1 + n * n :].reshape(n, 2).tolist()
    draft = Draft(costs, None, timing=Timing(windows), start=0, round_trip=True, is_published_format=True)
    draft.described = "a matrix with time windows"
    return draft
