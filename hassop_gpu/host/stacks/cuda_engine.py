"""A piece on a GPU: one copy to the device, a launch for each round, and one copy back."""

from collections import deque
from typing import Any

import cupy
import numpy as np

from ...arrays import Array
from ...kernels import cuda_entry
from ..backends.cuda_device import address_of, configured, upload, working_on
from ..backends.devices import Device
from .design import Design
from .engines import LoneRound, summary_words


class CudaEngine:
    name = "cuda"

    def __init__(self, design: Design, device: Device, most: int) -> None:
        """Its memory serves every piece, of up to `most` problems."""
        self._design, self._device, self._count, layout = design, device, 0, design.layout
        self._events: deque[tuple[Any, Any, int]] = deque()  # of each round that waits, with its last iteration
        self._collected = 0
        with working_on(device):
            self._blocks = cupy.empty((most, layout.shared_words), np.int32)
            self._journals = cupy.empty(most * layout.ants * design.journal_words, np.int32)
            self._summaries = cupy.empty((most, summary_words(design)), np.int32)
            self._active_until = cupy.zeros(1, np.int64)  # the last iteration after which an ant could go on

    def load(self, blocks: Array) -> None:
        self._count, layout = len(blocks), self._design.layout
        self._events.clear()
        with working_on(self._device):
            upload(self._blocks[: self._count], blocks)
            self._active_until.fill(0)
            self._ants = configured(
                cuda_entry.lone_ants, self._device, self._count * layout.ants, 1, layout.scratch_words
            )
            memory = self._blocks, self._journals, self._active_until
            self._memory = *map(address_of, memory), layout.shared_words, layout.ants, self._count

    def submit(self, coming: LoneRound) -> None:
        with working_on(self._device):
            began, ended = cupy.cuda.Event(), cupy.cuda.Event()
            began.record()
            self._ants(*self._memory, *coming)
            ended.record()
        self._events.append((began, ended, coming.last_iteration))

    def collect(self) -> float:
        began, ended, self._collected = self._events.popleft()
        with working_on(self._device):
            ended.synchronize()
            return float(cupy.cuda.get_elapsed_time(began, ended)) / 1000

    def is_active(self) -> bool:
        with working_on(self._device):
            return bool(self._active_until.get()[0] >= self._collected)

    def summaries(self) -> Array:
        with working_on(self._device):
            kernel = configured(cuda_entry.lone_summaries, self._device, self._count, 1)
            kernel(address_of(self._blocks), self._design.layout.shared_words, self._count, address_of(self._summaries))
            return self._summaries[: self._count].get()
