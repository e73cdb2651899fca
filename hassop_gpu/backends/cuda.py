"""The CUDA back end. It queues a whole submission at once: one small copy to the device, the launches, and one copy
back.

Only `collect` waits for the device, and only for the oldest submission, so the next one is already under way. Each
family's `cuda_entry` says which launches a round needs.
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
from .blocks import Block, Program, Workspace, place_arrays
from .cuda_device import (
    PrivatePool,
    address_of,
    launcher,
    pinned_words,
    queue_download,
    queue_upload,
    upload,
    working_on,
)
from .devices import Device, DeviceFailure
from .rounds import Report, Round


@cache
def entry_of(program: Program) -> ModuleType:
    """Return the module with a program's CUDA kernels."""
    return import_module(f"hassop_gpu.kernels.{program.package}.cuda_entry")


class TransferBuffer:
    """Words on the device, and as many pinned ones on the host. Both grow as needed."""

    def __init__(self, pool: PrivatePool) -> None:
        self._pool = pool
        self._host: Array = np.zeros(0, np.int32)
        self._device: Any = None

    def sized(self, words: int) -> tuple[Array, Any]:
        """Return the first `words` words on the host and on the device. Growing loses their contents."""
        if len(self._host) < words:
            self._host = pinned_words(2 * words)
            self._device = self._pool.zeros(2 * words)
        return self._host[:words], self._device[:words]


class Submission:
    """The buffers and events of one submission. Two take turns, so that none is reused before its copies are done."""

    def __init__(self, pool: PrivatePool) -> None:
        self.commands = TransferBuffer(pool)
        self.results = TransferBuffer(pool)
        self.began = cupy.cuda.Event()
        self.ended = cupy.cuda.Event()
        self.rounds: list[Round] = []  # These keep their blocks' copies on the device alive.
        self.summaries: list[Array] = []  # For each round, the pinned memory that will receive its summary.


class CudaBackend:
    """A `Backend` on one GPU, for one thread. Any error of the device or its libraries becomes a DeviceFailure."""

    name = "cuda"
    is_device = True

    def __init__(self, device: Device) -> None:
        self.workers = device.resident_ants
        self.worth_in_threads = device.worth_in_threads
        self._device = device
        self._pool = PrivatePool()
        self._copies: WeakKeyDictionary[Block | Workspace, Any] = WeakKeyDictionary()
        self._submissions: deque[Submission] = deque()  # The newest is first.
        self._waiting = 0  # The submissions that have not been collected.

    def submit(self, rounds: list[Round]) -> None:
        with working_on(self._device):
            if not self._submissions:
                self._submissions.extend(Submission(self._pool) for _ in range(2))
            self._submissions.rotate()
            for each in rounds:
                layout = each.block.layout
                self._copy_once(each.block, each.block.words[: layout.shared_words], layout.words)
                if each.workspace:
                    self._copy_once(each.workspace, each.workspace.start, each.workspace.words)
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
                    vars(submission).clear()  # A traceback may still refer to the submission.
                self._copies.clear()
                self._pool.release()
        except DeviceFailure:
            # A ruined context frees nothing, and each destructor that tried would print a traceback. An extra
            # reference keeps them all from running, even as the interpreter exits.
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(self))

    def _copy_once(self, owner: Block | Workspace, start: Array, words: int) -> None:
        """Give a block or workspace `words` words on the device that begin with `start`, unless it has them already."""
        if owner not in self._copies:
            self._copies[owner] = self._pool.zeros(words)
            upload(self._copies[owner][: len(start)], start)

    def _queue(self, submission: Submission, rounds: list[Round]) -> None:
        """Queue the copies and launches of some rounds, without waiting for any."""
        places, words = place_arrays(dict(enumerate(each.summary_words for each in rounds)), 0)
        results_on_host, results_on_device = submission.results.sized(words)
        submission.rounds = rounds
        submission.summaries = [results_on_host[place] for place in places.values()]

        # The rounds of one program share launches, so their commands must be next to each other.
        by_program = sorted(range(len(rounds)), key=lambda k: rounds[k].block.layout.program)
        rounds = [rounds[k] for k in by_program]
        commands = np.array([each.command() for each in rounds])
        summary_offsets = np.array([places[k].start for k in by_program])
        commands[:, Command.SUMMARY] = address_of(results_on_device) + 4 * summary_offsets
        table = self._send(submission.commands, rounds, commands)
        launches = self._launches(rounds, commands, table)

        submission.began.record()
        for launch, address, argument in launches:
            launch(address, argument)
        queue_download(results_on_host, results_on_device)
        submission.ended.record()

    def _send(self, buffer: TransferBuffer, rounds: list[Round], commands: Array) -> int:
        """Fill in the commands' addresses, and copy them and the rounds' orders to the device. Return their address."""
        *order_offsets, words = accumulate((len(each.orders) for each in rounds), initial=2 * commands.size)
        on_host, on_device = buffer.sized(words)
        table = address_of(on_device)
        commands[:, Command.BLOCK] = [address_of(self._copies[each.block]) for each in rounds]
        commands[:, Command.WORKSPACE] = [
            address_of(self._copies[each.workspace]) if each.workspace else 0 for each in rounds
        ]
        commands[:, Command.ORDERS] = table + 4 * np.array(order_offsets)
        np.concatenate([commands.ravel().view(np.int32), *(each.orders for each in rounds)], out=on_host)
        queue_upload(on_device, on_host)
        return table

    def _launches(self, rounds: list[Round], commands: Array, table: int) -> list[tuple[Any, int, int]]:
        """Return each launch that these rounds need, as a function and its two arguments."""
        found = []
        first = 0
        for program, group in groupby((each.block for each in rounds), lambda block: block.layout.program):
            blocks = list(group)
            address = table + first * commands[0].nbytes
            found += self._shared_launches(program, blocks, commands[first : first + len(blocks)], address)
            first += len(blocks)
        return found

    def _shared_launches(
        self, program: Program, blocks: list[Block], commands: Array, table: int
    ) -> list[tuple[Any, int, int]]:
        """Return the launches for blocks of one program. Every block gets as many warps as the largest needs."""
        headers = np.array([block.words[:HEADER_WORDS] for block in blocks])
        ants = [block.layout.ants for block in blocks]
        scratch_words = max(block.layout.scratch_words for block in blocks)
        waves = -(-sum(ants) // self.workers)  # How many times the ants would fill the device.
        launches = entry_of(program).launches(program.variant, headers, commands, waves)
        launchers = {
            kernel: launcher(kernel, self._device, max(ants), len(blocks), scratch_words if has_scratch else 0)
            for kernel, has_scratch in {(each.kernel, each.has_scratch) for each in launches}
        }
        return [(launchers[each.kernel], table, int(each.argument)) for each in launches]
