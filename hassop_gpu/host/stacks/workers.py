"""Sharing a stack's pieces among CPU threads or GPUs, and its time among the pieces."""

import logging
import math
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import pairwise

from ...errors import SolveError
from ...model.stack import Stack
from ...options import Options
from ..backends.devices import Device
from ..plan.sizing import STEPS_PER_SECOND
from ..runtime import interrupts
from ..runtime.limits import NEVER
from ..searches.guided.parameters import LONE_TURN, STEP
from .answers import Answers
from .design import Design, design_for
from .engines import CpuEngine, Engine, summary_words
from .pieces import Piece
from .rounds import search

log = logging.getLogger("hassop_gpu")

CPU_PIECE_BYTES = 2 << 20  # of its blocks: enough that Python takes a small part of their set-up
PIECE_BYTES = 256 << 20  # of a GPU's piece, on the host, which holds two at a time
WAVES = 2  # in a GPU's piece: times the ants that are resident at once
MOST_SPARE_ANTS = 32  # for each problem, where a GPU has room for more than one
STATES_PER_STEP = 20  # of the beam, for each step of an ant
LEAST_WIDTH, COUNTED_WIDTH, TIMED_WIDTH = 10, 128, 2048
Job = Callable[[], None]


def jobs_for(stack: Stack, options: Options, gpus: list[Device], answers: Answers) -> list[Job]:
    """One for each thread or GPU. Together they solve the problems that have no answer yet."""
    width = _beam_width(stack, options, answers.seconds_left())
    design = design_for(stack, options.ants or 1, options.seed, width)
    if not gpus:
        size = max(CPU_PIECE_BYTES // (4 * design.layout.shared_words * design.layout.ants), 1)
        threads = options.thread_count()
        return [Shift(stack, design, options, answers, size, threads).work_on_cpu] * threads
    if not (options.ants or options.repeatable):
        spare = min(gpu.resident_ants for gpu in gpus) // min(-(-stack.count // len(gpus)), _gpu_size(design, gpus))
        design = design_for(stack, max(min(spare, MOST_SPARE_ANTS), 1), options.seed, width)
    shift = Shift(stack, design, options, answers, _gpu_size(design, gpus), len(gpus))
    return [partial(shift.work_on_gpu, gpu, max(options.thread_count() // len(gpus), 1)) for gpu in gpus]


def _beam_width(stack: Stack, options: Options, seconds_left: float) -> int:
    """It takes about a tenth of a thread's time for a problem. Where that is counted, it must not hold up a GPU."""
    if options.repeatable:
        steps = min(options.max_solutions or NEVER, (options.iterations or NEVER) * LONE_TURN // STEP)
        width = min(STATES_PER_STEP * steps // stack.n, COUNTED_WIDTH) if options.iterations != 0 else 0
    else:
        seconds = min(seconds_left * options.thread_count() / stack.count, options.time_limit or 0)
        width = min(int(STATES_PER_STEP * seconds * STEPS_PER_SECOND / stack.n), TIMED_WIDTH)
    return width if width >= LEAST_WIDTH else 0


def _gpu_size(design: Design, gpus: list[Device]) -> int:
    """The problems in a piece. Raises SolveError if not even one fits."""
    layout, smallest = design.layout, min(gpus, key=lambda gpu: gpu.free_bytes)
    needed = 4 * (layout.words + summary_words(design))
    if (fitting := smallest.free_bytes * 9 // 10 // needed) == 0:
        raise SolveError(
            f"{design.jobs:,} jobs with {layout.ants:,} ants need {needed / 2**20:,.1f} MiB of GPU memory, "
            f"but GPU {smallest.number} has {smallest.free_bytes / 2**20:,.1f} MiB free"
        )
    size, wave = min(fitting, PIECE_BYTES // Piece.bytes_for(design)), max(smallest.resident_ants // layout.ants, 1)
    return max(min(size // wave, WAVES) * wave if size >= wave else size, 1)


class Shift:
    """The pieces that some workers of one kind take in turn. Each gets its problems' share of the time that is left."""

    def __init__(
        self, stack: Stack, design: Design, options: Options, answers: Answers, size: int, workers: int
    ) -> None:
        self._stack, self._design, self._options, self._answers = stack, design, options, answers
        spans = answers.open_spans()
        self._waiting = deque(rows for span in spans for rows in _even_pieces(span, size, workers))
        self._turns = deque(-(-left // workers) for left in range(len(self._waiting), 0, -1))  # that a worker has left

    def work_on_cpu(self) -> None:
        engine = CpuEngine(self._design)
        while piece := self._next_piece(1):
            self._solve(piece, engine, len(piece.rows))

    def work_on_gpu(self, gpu: Device, threads: int) -> None:
        """Other threads set up the next piece meanwhile."""
        from .cuda_engine import CudaEngine

        def next_piece() -> Piece | None:
            with interrupts.watching(self._answers.is_stopping):
                return self._next_piece(threads)

        with ThreadPoolExecutor(1, "hassop-setup") as pool:
            piece = next_piece()
            engine = piece and CudaEngine(self._design, gpu, len(piece.rows) + 1)
            while piece and engine:
                coming = pool.submit(next_piece)
                self._solve(piece, engine, 1)
                piece = coming.result()

    def _next_piece(self, threads: int) -> Piece | None:
        try:
            piece = None if interrupts.requested() else Piece(self._stack, self._design, self._waiting.popleft())
        except IndexError:
            return None
        for _ in piece.set_up(threads) if piece else ():
            if interrupts.requested():
                return None
        return piece

    def _solve(self, piece: Piece, engine: Engine, in_turn: int) -> None:
        """The engine works on so many of its problems one after another."""
        engine.load(piece.blocks)
        limits = [self._answers.seconds_left() / self._turns.popleft()]
        limits += [] if self._options.time_limit is None else [self._options.time_limit * in_turn]
        seconds = min(limits)
        search(engine, self._design, replace(self._options, time_limit=None if seconds == math.inf else seconds))
        errors = piece.hand_in(engine.summaries(), self._answers.orders, self._answers.costs)
        self._answers.note(piece.rows, errors, engine.name)


def _even_pieces(span: range, size: int, workers: int) -> list[range]:
    """As many for each worker."""
    count = min(-(-len(span) // (size * workers)) * workers, len(span))
    return [span[start:stop] for start, stop in pairwise(k * len(span) // count for k in range(count + 1))]
