"""The CUDA back end. CuPy owns the device's memory, and `numba.cuda` compiles and launches the kernels.

A round costs one copy to the device, two launches a tick, and one copy back, however many instances and ants it has.
"""

import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import cupy
import numba
import numpy as np
from numba import cuda

from ...arrays import Array
from ...kernels import cuda_entry
from ...kernels.layout import Program, Slot
from ..compiler import cached_here, patiently, use_own_files
from .devices import RESIDENT_WARPS, Device, DeviceFailure, first_line
from .nests import ANTS_PER_BLOCK, Nest, aligned, fits_shared

ROUND_BUDGET = 1 << 22  # about so many instructions of one warp: far below a display watchdog's two seconds
MAX_TICKS = 128
MAX_REGISTERS = 65536 // (32 * RESIDENT_WARPS)
Kernel = Callable[..., None]
# The ants' kernel and the update's, by program and by whether an ant's scratch fits in shared memory
KERNELS: dict[tuple[Program, bool], tuple[Kernel, Kernel]] = {
    **{(each, True): (cuda_entry.ants_for(each), cuda_entry.default_merge) for each in Program if each < Program.PAPER},
    (Program.PAPER, True): (cuda_entry.paper_ants, cuda_entry.paper_update),
    (Program.PAPER, False): (cuda_entry.paper_ants_global, cuda_entry.paper_update),
}
_kernels: dict[tuple[Kernel, tuple[int, int]], Any] = {}


@contextmanager
def _on(number: int) -> Iterator[None]:
    """A device and its default stream. CuPy follows the driver's context; its own `Device` would open GPU 0 on exit."""
    with cuda.gpus[number], cupy.cuda.Stream.null:
        yield


def count() -> int:
    return int(cupy.cuda.runtime.getDeviceCount())


def describe(number: int) -> Device:
    with _on(number):
        found = cupy.cuda.runtime.getDeviceProperties(number)
        cupy.get_default_memory_pool().free_all_blocks()
        free, total = cupy.cuda.runtime.memGetInfo()
    return Device(
        number, found["name"].decode(), (found["major"], found["minor"]), found["multiProcessorCount"], free, total
    )


def dispatcher_of(function: Kernel, cache: bool) -> Any:
    return cuda.jit(cache=cache, max_registers=MAX_REGISTERS)(function)


def _kernel(function: Kernel, device: Device) -> Any:
    """One from the disk holds machine code for one compute capability only."""

    def load() -> Any:
        with _on(device.number):
            with cached_here(numba.config, cuda.config):
                kernel = dispatcher_of(function, cache=True)
            use_own_files(kernel)
            kernel.compile(cuda_entry.SIGNATURE).bind()
            kernel.disable_compile()
        return kernel

    if (function, device.capability) not in _kernels:
        _kernels[function, device.capability] = patiently(load)
    return _kernels[function, device.capability]


def _address(array: Any) -> int:
    return int(array.__cuda_array_interface__["data"][0])


def _kind(nest: Nest) -> tuple[Program, bool]:
    return nest.program, nest.program != Program.PAPER or fits_shared(nest.scratch_words)


@dataclass
class _Resident:
    nest: Nest  # held, so that its id stays its own
    arrays: list[Any]  # the block, the scratches and the backups
    addresses: list[int]


class CudaBackend:
    """Use it from one thread. Any error of the device or its libraries comes out as a DeviceFailure."""

    name = "cuda"

    def __init__(self, device: Device) -> None:
        self.workers, self._device = device.resident_ants, device
        self._residents: dict[int, _Resident] = {}
        self._nests: list[Nest] = []
        self._post: Any = None
        # Launching keeps a thread busy for much of a round, and the caller's has the beam to run.
        self._launcher = ThreadPoolExecutor(1, "hassop-launcher")
        self._round: Future[Array] = Future()
        warnings.filterwarnings("ignore", "Grid size .* under-utilization")

    @contextmanager
    def _on_device(self) -> Iterator[None]:
        try:
            with _on(self._device.number):
                yield
        except Exception as error:
            raise DeviceFailure(f"GPU {self._device.number} failed: {first_line(error)}") from error

    def start(self, nests: list[Nest]) -> None:
        with self._on_device():
            self._residents = {id(nest): self._residents[id(nest)] for nest in nests if id(nest) in self._residents}
            for nest in nests:
                if id(nest) not in self._residents:
                    self._residents[id(nest)] = self._upload(nest)
            self._nests = sorted(nests, key=_kind)
            self._send_post()
            ticks = min(MAX_TICKS, max(nest.ticks_left for nest in nests))
            waves = -(-sum(nest.ants for nest in nests) // self.workers)
            budget = np.int32(max(ROUND_BUDGET // (max(ticks, 1) * waves), ROUND_BUDGET // 64))
            first, each_tick = self._launches()
        self._round = self._launcher.submit(self._play, first + each_tick * ticks, budget)

    def _play(self, launches: list[tuple[Any, np.int64]], budget: np.int32) -> Array:
        with self._on_device():
            for launch, table in launches:
                launch(table, budget)
            return self._post.get()

    def finish(self) -> None:
        post = self._round.result()
        end = len(post)
        for nest in reversed(self._nests):
            nest.mailbox[:] = post[end - len(nest.mailbox) : end]
            end -= len(nest.mailbox)

    def close(self) -> None:
        self._launcher.shutdown()
        self._residents, self._nests, self._post = {}, [], None

    @staticmethod
    def _upload(nest: Nest) -> _Resident:
        sizes = len(nest.block), 0 if _kind(nest)[1] else nest.ants * nest.scratch_words, nest.ants * nest.backup_words
        arrays = [cupy.empty(max(size, 1), np.int32) for size in sizes]
        arrays[0].set(nest.block)  # `cupy.asarray` would stage it in pinned memory, and keep that
        return _Resident(nest, arrays, [_address(array) for array in arrays])

    def _send_post(self) -> None:
        """The table of addresses, then the mailboxes."""
        table_words = 2 * Slot.END * len(self._nests)
        offset = aligned(table_words)
        post = np.concatenate([np.zeros(offset, np.int32), *(nest.mailbox for nest in self._nests)])
        if self._post is None or len(self._post) != len(post):
            self._post = cupy.empty(len(post), np.int32)
        table, base = post[:table_words].view(np.int64).reshape(-1, Slot.END), _address(self._post)
        for row, nest in zip(table, self._nests, strict=True):
            row[[Slot.BLOCK, Slot.SCRATCHES, Slot.BACKUPS]] = self._residents[id(nest)].addresses
            row[Slot.MAILBOX] = base + 4 * offset
            offset += len(nest.mailbox)
        self._post.set(post)

    def _launches(self) -> tuple[list[tuple[Any, np.int64]], list[tuple[Any, np.int64]]]:
        """Configured kernels, each with the address of its part of the table: those that come first, and a tick's."""
        table, first, each_tick = np.int64(_address(self._post)), [], []
        for (program, shared), members in groupby(self._nests, _kind):
            group = list(members)
            ants, update = (_kernel(function, self._device) for function in KERNELS[program, shared])
            size = 4 * ANTS_PER_BLOCK * max(nest.scratch_words for nest in group) if shared else 0
            shape = (-(-max(nest.ants for nest in group) // ANTS_PER_BLOCK), len(group)), (32, ANTS_PER_BLOCK)
            if any(nest.colonies > 1 for nest in group):
                first.append((_kernel(cuda_entry.default_deposit, self._device)[shape], table))
            each_tick.append((ants[*shape, 0, size], table))
            each_tick.append((update[((1, len(group)), (32, 1)) if program == Program.PAPER else shape], table))
            table += 8 * Slot.END * len(group)
        return first, each_tick
