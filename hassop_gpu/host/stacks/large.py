"""A stack of problems too large for lone ants on a matrix: each is solved as in a batch."""

import math
from dataclasses import replace
from functools import partial

from ...model.problem import Problem
from ...model.stack import Stack
from ...options import Options
from ...result import Result
from ..backends.devices import Device
from ..batches.gpu_group import GROUP
from ..batches.local import solve_tasks
from ..batches.tasks import Task
from ..plan.sizing import REPEATABLE_ANTS
from .answers import Answers

LARGEST_STACKED = 1000  # jobs


def solve_one_by_one(stack: Stack, options: Options, gpus: list[Device], answers: Answers) -> None:
    side_by_side = GROUP * len(gpus) or options.thread_count()
    seconds = answers.seconds_left() / math.ceil(stack.count / side_by_side)
    seconds = min(seconds, math.inf if options.time_limit is None else options.time_limit)
    ants = options.ants or (REPEATABLE_ANTS if options.repeatable else None)
    each = replace(options, time_limit=None if seconds == math.inf else seconds, ants=ants, beam=False)
    tasks = (Task(k, partial(_problem, stack, k)) for k in range(stack.count))
    for k, outcome in solve_tasks(tasks, each, gpus, answers.is_stopping):
        if isinstance(outcome, Result):
            answers.orders[k], answers.costs[k] = outcome.order, outcome.cost
            answers.note(range(k, k + 1), {}, outcome.backend)
        else:
            answers.note(range(k, k + 1), {k: str(outcome)}, "cuda" if gpus else "cpu")


def _problem(stack: Stack, k: int) -> Problem:
    return stack.part(range(k, k + 1)).problem(0)
