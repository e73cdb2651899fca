"""A stand-in for a GPU, which takes the MODELLED time and searches nothing. The real host code drives it.

It takes the place of CuPy and of the launches. A launch keeps Python busy for as long as the model says, and work is
put on the device's timeline in the order in which it comes. Each summary claims a better order, so that the host
fetches and checks one whenever it would. It cannot play the beam, so all of its passes stay on the host.
"""

import ctypes
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import numpy as np
from device_model import COPIED_BYTES_PER_US, COPY_US, DEVICE, LAUNCH_US, KernelTimes

from hassop_gpu.backends import choice, cpu
from hassop_gpu.backends.blocks import Program
from hassop_gpu.kernels.annealing.memory import Tally
from hassop_gpu.kernels.annealing.upkeep import Phase
from hassop_gpu.kernels.layout import COMMAND_LONGS, Command, Field
from hassop_gpu.plan import plan
from hassop_gpu.plan.beam import plan_beam
from hassop_gpu.searches.beam.kind import BeamPlan

call_driver = ctypes.CDLL(None).getpid  # like the driver's calls, it releases the GIL


class Timeline:
    def __init__(self) -> None:
        self.first_turn: float | None = None
        self.free_at = self.busy = 0.0  # the second counts from the first turn
        self.sent: list[int] = []  # the bytes of each round's copy to the device

    def add(self, microseconds: float, is_turn: bool = False) -> None:
        start = max(self.free_at, time.perf_counter())
        self.first_turn = self.first_turn or (start if is_turn else None)
        self.free_at = start + microseconds / 1e6
        self.busy += microseconds / 1e6 if self.first_turn else 0

    def copy(self, size: int) -> None:
        self.add(COPY_US + size / COPIED_BYTES_PER_US)

    def wait(self, until: float | None = None) -> None:
        time.sleep(max((until or self.free_at) - time.perf_counter(), 0))


def words_at(address: int) -> np.ndarray:
    """Of no known length."""
    return np.ctypeslib.as_array(ctypes.cast(address, ctypes.POINTER(ctypes.c_int32)), (1 << 28,))


def fake_cupy(timeline: Timeline) -> Any:
    class Memory:
        def __init__(self, values: np.ndarray) -> None:
            self.values, self.__cuda_array_interface__ = values, values.__array_interface__

        def __getitem__(self, part: slice) -> "Memory":
            return Memory(self.values[part])

        def set(self, source: np.ndarray) -> None:
            self.values[:] = source
            timeline.copy(source.nbytes)
            timeline.sent.append(source.nbytes)

        def get(self, out: np.ndarray, blocking: bool) -> None:
            out[:] = self.values
            timeline.copy(out.nbytes)

    class Event:
        def record(self) -> None:
            self.time = max(timeline.free_at, time.perf_counter())

        def synchronize(self) -> None:
            timeline.wait(self.time)

    def allocate(size: int, kind: Any) -> Memory:
        return Memory(np.zeros(size, kind))

    stream = SimpleNamespace(null=SimpleNamespace(synchronize=timeline.wait))
    cuda = SimpleNamespace(Event=Event, Stream=stream, get_elapsed_time=lambda a, b: 1000 * (b.time - a.time))
    return SimpleNamespace(zeros=allocate, empty=allocate, cuda=cuda)


def summarise(table: int, steps: int) -> None:
    command = words_at(table)[: 2 * COMMAND_LONGS].view(np.int64)
    block, summary = words_at(int(command[Command.BLOCK])), words_at(int(command[Command.SUMMARY]))
    tallies = (
        block[block[Field.TALLIES] :][: 2 * Tally.END * block[Field.COLONIES]].view(np.int64).reshape(-1, Tally.END)
    )
    tallies[:, Tally.ITERATION] = command[Command.LAST_ITERATION]
    tallies[0, Tally.STEPS] = steps * command[Command.LAST_ITERATION]
    tallies[0, Tally.COST] -= 1
    cpu.code_of(Program("annealing")).end_round(block, command, summary)


def beam_on_host(*arguments: Any) -> BeamPlan:
    return replace(plan_beam(*arguments), wide_from=sys.maxsize)


@contextmanager
def standing_in(times: KernelTimes) -> Iterator[Timeline]:
    """For one problem at a time, with the default search."""
    timeline = Timeline()

    def configured(function: Callable[..., None], *shape: object) -> Callable[[int, int], None]:
        kind = next(word for word in ("ants", "merging", "upkeep", "building") if word in function.__name__)

        def launch(table: int, argument: int) -> None:
            done = time.perf_counter() + LAUNCH_US / 1e6
            if kind == "upkeep" and argument == Phase.END:
                summarise(table, times.steps)
            call_driver()
            while time.perf_counter() < done:
                pass
            timeline.add(getattr(times, kind), kind == "ants")

        return launch

    cupy = fake_cupy(timeline)
    sys.modules.setdefault("cupy", cupy)
    from hassop_gpu.backends import cuda, cuda_device

    talk: dict[str, Any] = {
        "configured": configured,
        "working_on": nullcontext,
        "pinned_words": lambda n: np.empty(n, np.int32),
    }
    with (
        patch.multiple(cuda, cupy=cupy, **talk),
        patch.object(cuda_device, "cupy", cupy),
        patch.object(choice, "describe", lambda number: DEVICE),
        patch.object(plan, "plan_beam", beam_on_host),
    ):
        yield timeline
