"""Shares a stack's pieces among CPU threads or GPUs, and its time among the pieces."""

import math
from collections import deque
from collections.abc import Callable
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
from ...runtime import interrupts, pool
from .answers import Answers
from .pieces import Piece, SetupSpaces
from .search import search_piece
from .setup import Trip
from .singly import solve_one_by_one


def workers_for(stack: Stack, options: Options, gpus: list[Device], answers: Answers) -> list[Callable[[], None]]:
    """Return a function for each thread or GPU. Together they solve the problems that have no answer yet."""
    ends = Trip.of(stack).ends
    nodes = stack.n + ends.has_dummy_start + ends.has_dummy_end
    threads = options.thread_count()
    facts = _facts_of_first(stack)
    plan = plan_stack(stack.count, facts, nodes, options, answers.seconds_left(), gpus) if stack.is_plain else None
    if plan is None:
        return [partial(solve_one_by_one, stack, options, gpus, answers, facts.suits_beam or facts.has_times)]
    pieces = PieceQueue(stack, plan, options, answers, len(gpus) or threads)
    if gpus:
        return [partial(pieces.work_on_gpu, gpu, max(threads // len(gpus), 1)) for gpu in gpus]
    return [pieces.work_on_cpu] * threads


def _facts_of_first(stack: Stack) -> Facts:
    """Return the facts of the first problem, which stands for all. If it is a bad one, only its size is known."""
    with suppress(InputError):
        first = pool.submit(stack.part, range(1)).result()  # Fetching it could change the caller's current device.
        return facts_of(presolve_of(first.problem(0)))
    return Facts(stack.n, stack.n, slack=stack.n)


class PieceQueue:
    """The pieces that some workers of one kind take in turn. Each gets its problems' share of the time that is left."""

    def __init__(self, stack: Stack, plan: StackPlan, options: Options, answers: Answers, workers: int) -> None:
        self._stack = stack
        self._plan = plan
        self._options = options
        self._answers = answers
        self._spaces = SetupSpaces(plan, stack.n, options.seed)
        self._waiting = deque(
            rows for span in answers.open_spans() for rows in _even_pieces(span, plan.piece_size, workers)
        )
        # For each piece, this is the number of pieces that its worker still has to solve.
        self._pieces_left = deque(-(-left // workers) for left in range(len(self._waiting), 0, -1))

    def work_on_cpu(self) -> None:
        backend = CpuBackend(1)
        while piece := self._next_piece(1):
            self._solve(piece, backend, len(piece.rows))

    def work_on_gpu(self, gpu: Device, threads: int) -> None:
        """Solve pieces on a GPU, while `threads` other threads set up the next one."""
        with closing(cuda_backend(gpu)) as backend:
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

    def _solve(self, piece: Piece, backend: Backend, in_sequence: int) -> None:
        """Solve a piece, on a back end that works on `in_sequence` of its problems one after another."""
        answers = self._answers
        seconds = answers.seconds_left() / self._pieces_left.popleft()
        if self._options.time_limit is not None:
            seconds = min(seconds, self._options.time_limit * in_sequence)
        options = replace(self._options, time_limit=None if seconds == math.inf else seconds)
        successors = search_piece(self._plan.search, piece.block, backend, options)
        if successors is not None:
            answers.note(piece.rows, piece.hand_in(successors, answers.orders, answers.costs), backend.name)


def _even_pieces(span: range, size: int, workers: int) -> list[range]:
    """Cut a span into pieces of at most `size`, as many for each worker."""
    count = min(-(-len(span) // (size * workers)) * workers, len(span))
    return [span[start:stop] for start, stop in pairwise(k * len(span) // count for k in range(count + 1))]
