"""Arrays of doubles that a kernel fills and the user keeps. They are NumPy's on the CPU, and CuPy's on a GPU."""

from typing import Any, Protocol

import numpy as np

from ..arrays import Array
from .devices import Device


class UserArrays(Protocol):
    """Makes flat, contiguous arrays on one back end, and copies them to and from the host."""

    def empty(self, count: int) -> Any: ...

    def address_of(self, array: Any) -> int:
        """Return an array's address, once all that the user has queued on its device is done."""

    def from_host(self, values: Array) -> Any:
        """Return a copy with the same shape and type."""

    def to_host(self, array: Any) -> Array: ...


class HostArrays:
    def empty(self, count: int) -> Array:
        return np.empty(count)

    def address_of(self, array: Array) -> int:
        return int(array.ctypes.data)

    def from_host(self, values: Array) -> Array:
        return values.copy()

    def to_host(self, array: Array) -> Array:
        return array


def user_arrays_on(device: Device | None) -> UserArrays:
    if device is None:
        return HostArrays()
    from .cuda_device import DeviceArrays

    return DeviceArrays(device)
