"""Sharing a stack's pieces among CPU threads or GPUs, and its time among the pieces."""

import math
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise

from ...backends.choice import cuda_backend
from ...backends.cpu import CpuBackend
from ...backends.devices import Device
from ...backends.rounds import Backend
from ...errors import InputError
from ...model.problem import presolve_of
from ...model.stack import Stack
from ...options import Options
from ...plan.facts import Facts, facts_of
from ...plan.stacks import StackPlan, plan_stack
from ...prepare.workers import Overdue, Workers
from ...runtime import interrupts
from .answers import Answers
from .pieces import Piece, Workspaces
from .setup import Trip
from .singly import solve_one_by_one


def jobs_for(stack: Stack, options: Options, gpus: list[Device], answers: Answers) -> list[Callable[[], None]]:
    """One for each thread or GPU. Together they solve the problems that have no answer yet."""
    ends, threads = Trip.of(stack).ends, options.thread_count()
    nodes, facts = stack.n + ends.has_head + ends.has_tail, _facts_of_first(stack)
    plan = plan_stack(stack.count, facts, nodes, options, answers.seconds_left(), gpus) if stack.is_plain else None
    if plan is None:
        return [partial(solve_one_by_one, stack, options, gpus, answers, facts.suits_beam or facts.has_times)]
    pieces = PieceQueue(stack, plan, options, answers, len(gpus) or threads)
    return [partial(pieces.work_on_gpu, gpu, max(threads // len(gpus), 1)) for gpu in gpus] or [
        pieces.work_on_cpu
    ] * threads


def _facts_of_first(stack: Stack) -> Facts:
    """The first problem stands for all. If it is a bad one, only their size is known."""
    with ThreadPoolExecutor(1) as pool, suppress(InputError):  # fetching may change the thread's device
        return facts_of(presolve_of(pool.submit(stack.part, range(1)).result().problem(0)))
    return Facts(stack.n, stack.n, room=stack.n)


class PieceQueue:
    """The pieces that some workers of one kind take in turn. Each gets its problems' share of the time that is left."""

    def __init__(self, stack: Stack, plan: StackPlan, options: Options, answers: Answers, workers: int) -> None:
        self._stack = stack
        self._plan = plan
        self._options = options
        self._answers = answers
        self._spaces = Workspaces(plan, stack.n, options.seed)
        self._waiting = deque(
            rows for span in answers.open_spans() for rows in _even_pieces(span, plan.piece_size, workers)
        )
        self._turns = deque(-(-left // workers) for left in range(len(self._waiting), 0, -1))  # that a worker has left

    def work_on_cpu(self) -> None:
        backend = CpuBackend(1)
        while piece := self._next_piece(1):
            self._solve(piece, backend, len(piece.rows))

    def work_on_gpu(self, gpu: Device, threads: int) -> None:
        """Other threads set up the next piece meanwhile."""
        with closing(cuda_backend(gpu)) as backend, ThreadPoolExecutor(1, "hassop-setup") as pool:
            piece = self._next_piece(threads)
            while piece:
                coming = pool.submit(self._next_piece, threads)
                self._solve(piece, backend, 1)
                piece = coming.result()

    def _next_piece(self, threads: int) -> Piece | None:
        is_stopping = self._answers.is_stopping
        try:
            rows = self._waiting.popleft()
        except IndexError:
            return None
        with interrupts.watching(is_stopping), suppress(Overdue):
            if not is_stopping():
                return Piece(self._stack, rows, self._plan, self._spaces, Workers(threads, is_stopping))
        return None

    def _solve(self, piece: Piece, backend: Backend, in_turn: int) -> None:
        """The back end works on so many of its problems one after another."""
        answers, options = self._answers, self._options
        seconds = min(answers.seconds_left() / self._turns.popleft(), _each(options) * in_turn)
        successors = self._plan.search.search(piece.block, backend, _limited(options, seconds))
        answers.note(piece.rows, piece.hand_in(successors, answers.orders, answers.costs), backend.name)


def _each(options: Options) -> float:
    return math.inf if options.time_limit is None else options.time_limit


def _limited(options: Options, seconds: float) -> Options:
    return replace(options, time_limit=None if seconds == math.inf else seconds)


def _even_pieces(span: range, size: int, workers: int) -> list[range]:
    """Cut a span into pieces of at most `size`, as many for each worker."""
    count = min(-(-len(span) // (size * workers)) * workers, len(span))
    return [span[start:stop] for start, stop in pairwise(k * len(span) // count for k in range(count + 1))]
