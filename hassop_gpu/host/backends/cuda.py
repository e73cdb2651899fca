"""The CUDA back end. A submission is queued whole: one small copy to the device, its launches, and one copy back.

Nothing waits for the device until `collect`, and that waits only for the oldest submission, so the next is under way.
"""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from itertools import groupby
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import cupy
import numpy as np

from ...arrays import Array
from ...kernels import cuda_entry
from ...kernels.cuda_entry import PaperPhase
from ...kernels.guided.upkeep import Phase
from ...kernels.layout import Command, Field, Program
from .blocks import Block, aligned
from .cuda_device import address_of, configured, pinned_words, upload, working_on
from .devices import Device, DeviceFailure
from .rounds import Report, Round

PAPER_BUDGET = 1 << 22  # about so many instructions of one warp in a round: far below a display watchdog's two seconds
MOST_PAPER_TICKS = 128
ANTS = {program: cuda_entry.default_ants(program) for program in Program if program < Program.TIMED}
ANTS |= {program: cuda_entry.paper_ants(program) for program in Program if program >= Program.PAPER}
ANTS[Program.TIMED] = cuda_entry.timed_ants
Launch = tuple[Any, int, int]  # a configured kernel, and its arguments


class Exchange:
    """A buffer on the device, and a pinned one on the host, that grow as needed.

    Each submission that waits has its own, so that no copy's memory is reused or freed before it is done.
    """

    def __init__(self) -> None:
        self._host: Array = np.zeros(0, np.int32)
        self._device: Any = None

    def sized(self, words: int) -> tuple[Array, Any]:
        if len(self._host) < words:
            self._host, self._device = pinned_words(2 * words), cupy.empty(2 * words, np.int32)
        return self._host[:words], self._device[:words]


class Submission(NamedTuple):
    rounds: list[Round]  # they keep their blocks on the device
    summaries: list[Array]  # in pinned memory
    began: Any  # events
    ended: Any


class CudaBackend:
    """Use it from one thread. Any error of the device or its libraries comes out as a DeviceFailure."""

    name = "cuda"

    def __init__(self, device: Device) -> None:
        self.workers, self._device = device.resident_ants, device
        self._copies: WeakKeyDictionary[Block, tuple[Any, int]] = WeakKeyDictionary()  # with their addresses
        self._submissions: deque[Submission] = deque()
        self._exchanges = deque((Exchange(), Exchange()) for _ in range(2))  # in and out, for each submission

    def submit(self, rounds: list[Round]) -> None:
        self._exchanges.rotate()
        by_program = sorted(range(len(rounds)), key=lambda k: rounds[k].block.layout.program)
        with working_on(self._device):
            for block in (each.block for each in rounds if each.block not in self._copies):
                self._upload(block)
            ends = np.cumsum([aligned(each.summary_words) for each in rounds]).tolist()
            starts = [0, *ends[:-1]]
            received, outbox = self._exchanges[0][1].sized(ends[-1])
            base = address_of(outbox)
            ordered = [rounds[k] for k in by_program]
            table = self._send_commands(ordered, [base + 4 * starts[k] for k in by_program])
            launches, began, ended = self._launches(ordered, table), cupy.cuda.Event(), cupy.cuda.Event()
            began.record()
            for kernel, commands, argument in launches:
                kernel(commands, argument)
            outbox.get(out=received, blocking=False)
            ended.record()
        summaries = [received[at : at + each.summary_words] for at, each in zip(starts, rounds, strict=True)]
        self._submissions.append(Submission(rounds, summaries, began, ended))

    def collect(self, is_overdue: Callable[[], bool]) -> tuple[list[Report], float]:
        oldest = self._submissions[0]
        with working_on(self._device):
            oldest.ended.synchronize()
            seconds = cupy.cuda.get_elapsed_time(oldest.began, oldest.ended) / 1000
        self._submissions.popleft()
        return [Report.of(np.array(summary)) for summary in oldest.summaries], seconds

    def close(self) -> None:
        """It waits for the device, which may still be using the memory that is then freed."""
        with suppress(DeviceFailure), working_on(self._device):
            cupy.cuda.Stream.null.synchronize()
        self._submissions.clear()
        self._copies.clear()
        self._exchanges.clear()

    def _upload(self, block: Block) -> None:
        layout, copy = block.layout, cupy.zeros(block.layout.words, np.int32)
        upload(copy[: layout.shared_words], block.words[: layout.shared_words])
        self._copies[block] = copy, address_of(copy)

    def _send_commands(self, rounds: list[Round], summaries: list[int]) -> int:
        """The table of commands, then the newcomers. Returns the table's address."""
        at = table_words = 2 * Command.END * len(rounds)
        newcomers = sum(len(each.newcomer.places) for each in rounds if each.newcomer)
        staged, inbox = self._exchanges[0][0].sized(table_words + newcomers)
        table, rows = address_of(inbox), []
        for each, summary in zip(rounds, summaries, strict=True):
            rows.append([*each.command(), self._copies[each.block][1], table + 4 * at, summary])
            if each.newcomer:
                staged[at : at + len(each.newcomer.places)] = each.newcomer.places
                at += len(each.newcomer.places)
        staged[:table_words].view(np.int64)[:] = np.ravel(rows)
        inbox.set(staged)
        return table

    def _launches(self, rounds: list[Round], table: int) -> list[Launch]:
        """For each program's rounds in turn."""
        launches: list[Launch] = []
        for program, members in groupby(rounds, lambda each: each.block.layout.program):
            group = list(members)
            plan = self._default_launches if program < Program.TIMED else self._paper_launches
            plan = self._timed_launches if program == Program.TIMED else plan
            launches += [(kernel, table, argument) for kernel, argument in plan(group)]
            table += 8 * Command.END * len(group)
        return launches

    def _configured(self, function: cuda_entry.Kernel, group: list[Round], with_scratch: bool = False) -> Any:
        layouts = [each.block.layout for each in group]
        scratch = max(layout.scratch_words for layout in layouts) if with_scratch else 0
        return configured(function, self._device, max(layout.ants for layout in layouts), len(group), scratch)

    def _default_launches(self, group: list[Round]) -> list[tuple[Any, int]]:
        ants = self._configured(ANTS[group[0].block.layout.program], group, with_scratch=True)
        merge, upkeep = (
            self._configured(each, group) for each in (cuda_entry.default_merge, cuda_entry.default_upkeep)
        )
        ticks = max(len(each.iterations) for each in group)
        replaces = any(each.newcomer or each.block.words[Field.REPLACED] for each in group)
        phases = range(Phase.REPLACE if replaces else Phase.MEASURE, Phase.SUMMARISE) if ticks else ()
        batches = max(each.newcomer.batches if each.newcomer else 0 for each in group)
        building = self._configured(cuda_entry.default_building, group) if batches else None
        return [
            *((building, phase) for phase in range(2 * batches)),
            *((upkeep, phase) for phase in phases),
            *[(ants, 0), (merge, 0)] * ticks,
            (upkeep, int(Phase.SUMMARISE)),
        ]

    def _timed_launches(self, group: list[Round]) -> list[tuple[Any, int]]:
        ants, upkeep = (self._configured(each, group) for each in (cuda_entry.timed_ants, cuda_entry.timed_upkeep))
        turns = [(upkeep, int(Phase.REPLACE)), (ants, 0)] if any(each.iterations for each in group) else []
        return [*turns, (upkeep, int(Phase.SUMMARISE))]

    def _paper_launches(self, group: list[Round]) -> list[tuple[Any, int]]:
        """Its ants pause when their budget is spent, so an iteration may take several ticks."""
        ants = self._configured(ANTS[group[0].block.layout.program], group, with_scratch=True)
        update = self._configured(cuda_entry.paper_update, group)
        ticks = min(MOST_PAPER_TICKS, max(len(each.iterations) for each in group))
        waves = -(-sum(each.block.layout.ants for each in group) // self.workers)
        budget = max(PAPER_BUDGET // (max(ticks, 1) * waves), PAPER_BUDGET // 64)
        tick = [(ants, budget), (update, int(PaperPhase.CHOOSE_BEST)), (update, int(PaperPhase.UPDATE))]
        return [*tick * ticks, (update, int(PaperPhase.SUMMARISE))]
