"""The description of a GPU, and the errors that one can cause. This module imports no CUDA library."""

from dataclasses import dataclass

from ..errors import SolveError

RESIDENT_WARPS = 16  # Each multiprocessor runs this many ants at once.
MAX_REGISTERS = 65536 // (32 * RESIDENT_WARPS)  # A thread may have this many, if those warps are to fit.
WARPS_PER_THREAD = 10  # On an H100, about this many resident warps do the work of one CPU thread.
LOWEST_CAPABILITY = (7, 5)  # The lowest compute capability that is supported.


class CudaUnavailable(SolveError):
    """No GPU can be used. The message says why, and how to mend that."""


class DeviceFailure(SolveError):
    """A GPU that worked has stopped working."""


@dataclass(frozen=True)
class Device:
    """A GPU, with the memory that was free when it was described."""

    number: int
    name: str
    capability: tuple[int, int]
    multiprocessors: int
    free_bytes: int
    total_bytes: int

    @property
    def resident_ants(self) -> int:
        """The number of ants that can run at once."""
        return RESIDENT_WARPS * self.multiprocessors

    @property
    def worth_in_threads(self) -> float:
        """A guess at the device's speed, as a multiple of one CPU thread's."""
        return self.resident_ants / WARPS_PER_THREAD

    @property
    def is_software(self) -> bool:
        """Whether the device is emulated, so that its speed means nothing."""
        return any(word in self.name.lower() for word in ("softgpu", "software", "simulat", "emulat"))


def first_line(error: Exception) -> str:
    """Return the first line of an error's message, or the name of its class if it has none."""
    return (str(error).strip() or type(error).__name__).splitlines()[0]
