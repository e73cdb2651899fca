"""A hint to the processor that a thread is in a loop which waits for another."""

import platform
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from .integers import I32, primitive

# The key is a name for an architecture. The value is LLVM's intrinsic there, and its operands.
_X86_PAUSE: tuple[str, list[Any]] = ("llvm.x86.sse2.pause", [])
_ARM_BARRIER = ("llvm.aarch64.isb", [I32(15)])
_INTRINSICS = {"x86_64": _X86_PAUSE, "amd64": _X86_PAUSE, "aarch64": _ARM_BARRIER, "arm64": _ARM_BARRIER}


def pause() -> None:
    """Idle for some tens of nanoseconds, and leave the core to its other hardware thread. This is for the CPU only."""


def _emit_pause(context: Any, builder: Any, signature: Any) -> Any:
    if intrinsic := _INTRINSICS.get(platform.machine().lower()):
        name, operands = intrinsic
        function_type = ir.FunctionType(ir.VoidType(), [operand.type for operand in operands])
        builder.call(cgutils.get_or_insert_function(builder.module, function_type, name), operands)
    return context.get_dummy_value()


primitive(pause, lambda: types.none(), _emit_pause)
