"""The CUDA back end. A submission is queued whole: one small copy to the device, its launches, and one copy back.

Nothing waits for the device until `collect`, and that waits only for the oldest submission, so the next is under way.
A program's `cuda_entry` says which `launches` a round needs.
"""

import ctypes
from collections import deque
from collections.abc import Callable
from functools import cache
from importlib import import_module
from itertools import accumulate, groupby
from types import ModuleType
from typing import Any
from weakref import WeakKeyDictionary

import cupy
import numpy as np

from ..arrays import Array
from ..kernels.layout import HEADER_WORDS, Command
from .blocks import Block, Program, Workspace, aligned
from .cuda_device import OwnMemory, address_of, configured, pinned_words, upload, working_on
from .devices import Device, DeviceFailure
from .rounds import Report, Round


@cache
def entry_of(program: Program) -> ModuleType:
    return import_module(f"hassop_gpu.kernels.{program.package}.cuda_entry")


class Buffer:
    """Words on the device, and as many pinned ones on the host. They grow as needed."""

    def __init__(self, memory: OwnMemory) -> None:
        self._memory = memory
        self._host: Array = np.zeros(0, np.int32)
        self._device: Any = None

    def sized(self, words: int) -> tuple[Array, Any]:
        if len(self._host) < words:
            self._host = pinned_words(2 * words)
            self._device = self._memory.zeros(2 * words)
        return self._host[:words], self._device[:words]


class Submission:
    """The buffers and events of one submission. Two take turns, so that none is reused before its copy is done."""

    def __init__(self, memory: OwnMemory) -> None:
        self.inbox, self.outbox = Buffer(memory), Buffer(memory)
        self.began, self.ended = cupy.cuda.Event(), cupy.cuda.Event()
        self.rounds: list[Round] = []  # they keep their blocks on the device
        self.summaries: list[Array] = []  # in pinned memory


class CudaBackend:
    """Use it from one thread. Any error of the device or its libraries comes out as a DeviceFailure."""

    name = "cuda"

    def __init__(self, device: Device) -> None:
        self.workers = device.resident_ants
        self._device = device
        self._memory = OwnMemory()
        self._copies: WeakKeyDictionary[Block | Workspace, Any] = WeakKeyDictionary()
        self._submissions: deque[Submission] = deque()  # the newest is first
        self._waiting = 0

    def submit(self, rounds: list[Round]) -> None:
        with working_on(self._device):
            if not self._submissions:
                self._submissions.extend(Submission(self._memory) for _ in range(2))
            self._submissions.rotate()
            for each in rounds:
                layout = each.block.layout
                self._move_in(each.block, each.block.words[: layout.shared_words], layout.words)
                if each.workspace:
                    self._move_in(each.workspace, each.workspace.start, each.workspace.words)
            self._queue(self._submissions[0], rounds)
        self._waiting += 1

    def collect(self, is_overdue: Callable[[], bool]) -> tuple[list[Report], float]:
        self._waiting -= 1
        oldest = self._submissions[self._waiting]
        with working_on(self._device):
            oldest.ended.synchronize()
            seconds = cupy.cuda.get_elapsed_time(oldest.began, oldest.ended) / 1000
        oldest.rounds = []
        return [Report.of(np.array(summary)) for summary in oldest.summaries], seconds

    def close(self) -> None:
        """Wait for the device, and give its memory back. Events must go while their device is the current one."""
        try:
            with working_on(self._device):
                cupy.cuda.Stream.null.synchronize()
                for submission in self._submissions:
                    vars(submission).clear()  # a traceback may still refer to it
                self._copies.clear()
                self._memory.give_back()
        except DeviceFailure:
            # A ruined context frees nothing, and each destructor that tried would print a traceback. An extra
            # reference keeps them all from running, even as the interpreter exits.
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(self))

    def _move_in(self, owner: Block | Workspace, start: Array, words: int) -> None:
        if owner not in self._copies:
            self._copies[owner] = self._memory.zeros(words)
            upload(self._copies[owner][: len(start)], start)

    def _queue(self, submission: Submission, rounds: list[Round]) -> None:
        *starts, words = accumulate((aligned(each.summary_words) for each in rounds), initial=0)
        received, outbox = submission.outbox.sized(words)
        submission.rounds = rounds
        submission.summaries = [received[at:][: each.summary_words] for at, each in zip(starts, rounds, strict=True)]
        by_program = sorted(range(len(rounds)), key=lambda k: rounds[k].block.layout.program)
        rounds = [rounds[k] for k in by_program]
        commands = np.array([each.command() for each in rounds])
        commands[:, Command.SUMMARY] = address_of(outbox) + 4 * np.array(starts)[by_program]
        launches = self._launches(rounds, commands, self._send(submission.inbox, rounds, commands))
        submission.began.record()
        for kernel, table, argument in launches:
            kernel(table, argument)
        outbox.get(out=received, blocking=False)
        submission.ended.record()

    def _send(self, inbox: Buffer, rounds: list[Round], commands: Array) -> int:
        """The table of commands, and behind it the rounds' orders. Returns the table's address."""
        *starts, words = accumulate((len(each.orders) for each in rounds), initial=2 * commands.size)
        staged, on_device = inbox.sized(words)
        table = address_of(on_device)
        commands[:, Command.BLOCK] = [address_of(self._copies[each.block]) for each in rounds]
        commands[:, Command.WORKSPACE] = [
            address_of(self._copies[each.workspace]) if each.workspace else 0 for each in rounds
        ]
        commands[:, Command.ORDERS] = table + 4 * np.array(starts)
        np.concatenate([commands.ravel().view(np.int32), *(each.orders for each in rounds)], out=staged)
        on_device.set(staged)
        return table

    def _launches(self, rounds: list[Round], commands: Array, table: int) -> list[tuple[Any, int, int]]:
        """Kernels that are ready to launch, with their arguments. The rounds of one program share each launch."""
        found: list[tuple[Any, int, int]] = []
        for program, group in groupby((each.block for each in rounds), lambda block: block.layout.program):
            blocks = list(group)
            own, commands = commands[: len(blocks)], commands[len(blocks) :]
            headers = np.array([block.words[:HEADER_WORDS] for block in blocks])
            warps = [block.layout.ants for block in blocks]
            scratch = max(block.layout.scratch_words for block in blocks)
            launches = entry_of(program).launches(program.variant, headers, own, -(-sum(warps) // self.workers))
            ready = {
                kernel: configured(kernel, self._device, max(warps), len(blocks), scratch * has_scratch)
                for kernel, has_scratch in {(each.kernel, each.has_scratch) for each in launches}
            }
            found += [(ready[each.kernel], table, int(each.argument)) for each in launches]
            table += own.nbytes
        return found
