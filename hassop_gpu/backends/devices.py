"""A GPU's description, and its errors."""

from dataclasses import dataclass

from ..errors import SolveError

RESIDENT_WARPS = 16  # for each multiprocessor
OLDEST = (7, 5)


class CudaUnavailable(SolveError):
    """The message says why, and what mends it."""


class DeviceFailure(SolveError):
    """A GPU that worked has stopped working."""


@dataclass(frozen=True)
class Device:
    number: int
    name: str
    capability: tuple[int, int]
    multiprocessors: int
    free_bytes: int
    total_bytes: int

    @property
    def resident_ants(self) -> int:
        return RESIDENT_WARPS * self.multiprocessors

    @property
    def is_software(self) -> bool:
        return any(word in self.name.lower() for word in ("softgpu", "software", "simulat", "emulat"))


def first_line(error: Exception) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0]
