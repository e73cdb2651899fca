"""The CUDA back end. CuPy owns the device's memory, and `numba.cuda` compiles and launches the kernels.

A round costs one copy to the device, two launches a tick, and one copy back, however many instances and ants it has.
"""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import cupy
import numba
import numpy as np
from numba import cuda

from ...kernels.cuda_entry import KERNELS, SIGNATURE, UPDATE_WARPS
from ...kernels.layout import Slot
from ..colony.sizing import ANTS_PER_BLOCK, fits_shared
from ..compiler import cached_here, compiling
from .blocks import Colony, aligned
from .devices import DeviceFailure

ROUND_BUDGET = 1 << 22  # about so many instructions of one warp: far below a display watchdog's two seconds
MAX_TICKS = 64
_kernels: dict[Callable[..., None], Any] = {}
_loading = threading.Lock()


def _kernel(function: Callable[..., None]) -> Any:
    with _loading:
        if function not in _kernels:
            with cached_here(numba.config, cuda.config):
                kernel = cuda.jit(cache=True)(function)
            load = kernel._cache.load_overload
            with ExitStack() as timing:

                def load_or_announce(*key: Any) -> Any:
                    if (found := load(*key)) is None:
                        compiling.start()
                        timing.callback(compiling.stop)
                    return found

                kernel._cache.load_overload = load_or_announce
                kernel.compile(SIGNATURE)
            kernel.disable_compile()
            _kernels[function] = kernel
        return _kernels[function]


def _address(array: Any) -> int:
    return int(array.__cuda_array_interface__["data"][0])


@dataclass
class _Resident:
    colony: Colony  # held, so that its id stays its own
    arrays: list[Any]  # the colony block, the scratches and the backups
    addresses: list[int]


class CudaBackend:
    """Use it from one thread. Any error of the device or its libraries comes out as a DeviceFailure."""

    name = "cuda"

    def __init__(self, preset: str, device: int, resident_ants: int) -> None:
        self.workers = resident_ants
        self._preset, self._device = preset, device
        self._residents: dict[int, _Resident] = {}
        self._colonies: list[Colony] = []
        self._post: Any = None
        warnings.filterwarnings("ignore", "Grid size .* under-utilization")

    @contextmanager
    def _on_device(self) -> Iterator[None]:
        try:
            with cupy.cuda.Device(self._device), cuda.gpus[self._device]:
                yield
        except Exception as error:
            cause = (str(error).strip() or type(error).__name__).splitlines()[0]
            raise DeviceFailure(f"GPU {self._device} failed: {cause}") from error

    def start(self, colonies: list[Colony]) -> None:
        with self._on_device():
            self._residents = {id(c): self._residents[id(c)] for c in colonies if id(c) in self._residents}
            for colony in colonies:
                if id(colony) not in self._residents:
                    self._residents[id(colony)] = self._upload(colony)
            self._colonies = sorted(colonies, key=lambda colony: not fits_shared(colony.scratch_words))
            self._send_post()
            ticks = min(MAX_TICKS, max(colony.ticks_left for colony in colonies))
            waves = -(-sum(colony.ants for colony in colonies) // self.workers)
            budget = np.int32(max(ROUND_BUDGET // (max(ticks, 1) * waves), ROUND_BUDGET // 64))
            launches = list(self._launches())
            for _ in range(ticks):
                for launch, table in launches:
                    launch(table, budget)

    def finish(self) -> None:
        with self._on_device():
            post = self._post.get()
        end = len(post)
        for colony in reversed(self._colonies):
            colony.mailbox[:] = post[end - len(colony.mailbox) : end]
            end -= len(colony.mailbox)

    def close(self) -> None:
        self._residents, self._colonies, self._post = {}, [], None

    @staticmethod
    def _upload(colony: Colony) -> _Resident:
        sizes = 0 if fits_shared(colony.scratch_words) else colony.scratch_words, colony.backup_words
        arrays = [cupy.asarray(colony.block), *(cupy.empty(max(colony.ants * size, 1), np.int32) for size in sizes)]
        return _Resident(colony, arrays, [_address(array) for array in arrays])

    def _send_post(self) -> None:
        """The table of addresses, then the mailboxes."""
        table_words = 2 * Slot.END * len(self._colonies)
        offset = aligned(table_words)
        post = np.concatenate([np.zeros(offset, np.int32), *(colony.mailbox for colony in self._colonies)])
        if self._post is None or len(self._post) != len(post):
            self._post = cupy.empty(len(post), np.int32)
        table, base = post[:table_words].view(np.int64).reshape(-1, Slot.END), _address(self._post)
        for row, colony in zip(table, self._colonies, strict=True):
            row[[Slot.COLONY, Slot.SCRATCHES, Slot.BACKUPS]] = self._residents[id(colony)].addresses
            row[Slot.MAILBOX] = base + 4 * offset
            offset += len(colony.mailbox)
        self._post.set(post)

    def _launches(self) -> Iterator[tuple[Any, np.int64]]:
        """A tick's configured kernels, each with the address of its part of the table."""
        table = _address(self._post)
        for shared in (True, False):
            if group := [colony for colony in self._colonies if fits_shared(colony.scratch_words) == shared]:
                ants, update = map(_kernel, KERNELS[self._preset, shared])
                size = 4 * max(colony.scratch_words for colony in group) if shared else 0
                blocks = -(-max(colony.ants for colony in group) // ANTS_PER_BLOCK)
                yield ants[(blocks, len(group)), (32, ANTS_PER_BLOCK), 0, ANTS_PER_BLOCK * size], np.int64(table)
                yield update[(1, len(group)), (32, UPDATE_WARPS[self._preset]), 0, size], np.int64(table)
                table += 8 * Slot.END * len(group)
