"""Machine operations for the CPU that Numba does not offer. They work on Numba's own types."""

import sys
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

# Compiled code calls this to let the operating system run another thread.
yield_thread = types.ExternalFunction("SwitchToThread" if sys.platform == "win32" else "sched_yield", types.int32())


@intrinsic
def first_bit(typing_context: Any, bits: Any) -> Any:
    """Return the index of the lowest set bit of a 64-bit integer, which must not be zero."""

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return builder.cttz(operands[0], cgutils.true_bit)

    return types.int64(types.int64), generate


@intrinsic
def bit_count(typing_context: Any, bits: Any) -> Any:
    """Return the number of set bits in a 64-bit integer."""

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return builder.ctpop(operands[0])

    return types.int64(types.int64), generate


def sorted_inserter(length: int) -> Any:
    """Return a function `insert(keys, key)` for sorted, contiguous arrays of `length` 64-bit integers.

    It inserts the key, and the largest key drops out. It has no branch, since it computes
    `keys[k] = min(keys[k], max(keys[k - 1], key))` for all k at once with vector instructions.
    """
    keys_type = ir.VectorType(ir.IntType(64), length)
    indices_type = ir.VectorType(ir.IntType(32), length)

    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> None:
        array = context.make_array(signature.args[0])(context, builder, operands[0])
        address = builder.bitcast(array.data, keys_type.as_pointer())
        old = builder.load(address, align=8)
        key_first = builder.insert_element(keys_type(None), operands[1], indices_type.element(0))
        shifted = builder.shuffle_vector(old, key_first, indices_type([length, *range(length - 1)]))
        key_everywhere = builder.shuffle_vector(key_first, key_first, indices_type(None))
        larger = builder.select(builder.icmp_signed(">", shifted, key_everywhere), shifted, key_everywhere)
        builder.store(builder.select(builder.icmp_signed("<", old, larger), old, larger), address, align=8)

    @intrinsic
    def insert(typing_context: Any, keys: Any, key: Any) -> Any:
        return types.void(keys, types.int64), generate

    return insert
