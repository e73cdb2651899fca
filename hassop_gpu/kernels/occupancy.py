"""How many warps of a kernel each multiprocessor of a GPU holds at once. More warps leave each fewer registers."""

from collections.abc import Callable

from .._jit.routines import F

RESIDENT_WARPS = 16  # This holds for every kernel that does not ask for another number.
REGISTERS = 65536  # Each multiprocessor has this many, on all supported GPUs.
REGISTER_GRANULE = 8


def resident_warps(warps: int) -> Callable[[F], F]:
    """Return a decorator which limits a kernel's registers, so that this many of its warps fit."""

    def mark(kernel: F) -> F:
        vars(kernel)["resident_warps"] = warps
        return kernel

    return mark


def register_limit(kernel: Callable[..., None]) -> int:
    """Return the most registers that a thread of this kernel may use."""
    warps = vars(kernel).get("resident_warps", RESIDENT_WARPS)
    return REGISTERS // (32 * warps) // REGISTER_GRANULE * REGISTER_GRANULE
