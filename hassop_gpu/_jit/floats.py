"""Doubles in kernels, whose views hold only integers. A double is loaded, stored and shuffled as the bits of a long."""

import struct

from llvmlite import ir
from numba import types

from .integers import I64, LONG, FixedWidth, primitive


def from_bits(bits: int) -> float:
    """Return the double that a long's bits stand for."""
    return struct.unpack("d", struct.pack("q", bits))[0]


def to_bits(value: float) -> int:
    """Return a double's bits as a long."""
    return struct.unpack("q", struct.pack("d", value))[0]


primitive(
    from_bits,
    lambda bits: types.float64(LONG),
    lambda context, builder, signature, bits: builder.bitcast(bits, ir.DoubleType()),
    FixedWidth,
)
primitive(
    to_bits,
    lambda value: LONG(types.float64),
    lambda context, builder, signature, value: builder.bitcast(value, I64),
    types.Float,
)
