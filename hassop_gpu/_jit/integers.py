"""Integers that stay 32 bits wide.

Numba widens `int32 + int32` to int64, which costs a GPU twice the registers and instructions. Kernels therefore use two
types of their own. A *word* has 32 bits, and stays a word under every operator, also with literals. A *long* has 64
bits, and so has the result of any operation with one. Overflowing a word is undefined, except in `wrapping_multiply`.
`//` is only for operands that are not negative, and there is no `%`.

The first half of this file has the functions that kernels call. Their Python bodies define them, and let the kernels
run uncompiled. The second half teaches them to the compiler.
"""

import math
import operator
import struct
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

from .routines import F, inlined, on_gpu


def routine(function: F) -> F:
    """Mark a function as kernel source. It receives Python's integers as words, so wrap a 64-bit one in `long`."""
    return inlined(function, _passed_as)


def word(value: int) -> int:
    """Return the low 32 bits of a value, as a signed word."""
    return (value + 2**31) % 2**32 - 2**31


def long(value: int) -> int:
    """Return a value as a long."""
    return int(value)


def signed(value: int) -> int:
    """Return a word or a long as Numba's own int64, for the host's compiled code."""
    return value


def least(a: int, b: int) -> int:
    return min(a, b)


def most(a: int, b: int) -> int:
    return max(a, b)


def wrapping_multiply(a: int, b: int) -> int:
    return word(a * b)


def unsigned_shift(a: int, bits: int) -> int:
    """Shift a word to the right, and fill it with zeros."""
    return (a % 2**32) >> bits


def lowest_bit(mask: int) -> int:
    """Return the index of the lowest set bit. The mask must not be zero."""
    return (mask & -mask).bit_length() - 1


def leading_zeros(mask: int) -> int:
    """Count the leading zeros of a word, which must not be zero."""
    return 32 - (mask % 2**32).bit_length()


def bit_length(value: int) -> int:
    """Return, as a word, the number of bits that a long needs. It must not be negative."""
    return value.bit_length()


def count_bits(mask: int) -> int:
    return (mask % 2**32).bit_count()


def square_root(square: int) -> int:
    """Return the square root of a long as a word, with the 24 bits of a float32.

    IEEE 754 defines the rounding of each operation in it, so all targets agree.
    """
    return int(_as_float32(math.sqrt(_as_float32(square))))


def _as_float32(value: float) -> float:
    return struct.unpack("f", struct.pack("f", value))[0]


def word_range(start: int, stop: int, step: int) -> range:
    """Return a `range` of words. The step must be positive."""
    return range(start, stop, step)


# The types.

I32 = ir.IntType(32)
I64 = ir.IntType(64)
BUILT_IN = (types.Integer, types.Boolean, types.IntEnumMember)


class FixedWidth(types.Type):
    """The Numba type of a word or a long. Numba's own integers convert to it implicitly."""

    def __init__(self, name: str, bits: int) -> None:
        super().__init__(name)
        self.bits = bits

    def unify(self, context: Any, other: Any) -> Any:
        return widest(self, other)

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if widest(other) else None


WORD = FixedWidth("word", 32)
LONG = FixedWidth("long", 64)


@register_model(FixedWidth)
class _FixedWidthModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: FixedWidth) -> None:
        super().__init__(manager, kind, ir.IntType(kind.bits))


def widest(*kinds: Any) -> FixedWidth | None:
    """Return the type of arithmetic on operands of these types, or None if they are not all integers."""
    if not all(isinstance(kind, (FixedWidth, *BUILT_IN)) for kind in kinds):
        return None
    return LONG if LONG in kinds else WORD


def _passed_as(kind: Any) -> Any:
    if isinstance(kind, types.Integer | types.IntEnumMember):
        return WORD
    return types.unliteral(kind)


def resize(builder: Any, value: Any, to: Any, signed: bool = True) -> Any:
    """Emit code that truncates or extends an integer to another LLVM type. A truth value becomes 0 or 1."""
    if value.type.width > to.width:
        return builder.trunc(value, to)
    if signed and value.type.width > 1:
        return builder.sext(value, to)
    return builder.zext(value, to)


def _cast(context: Any, builder: Any, source: Any, target: FixedWidth, value: Any) -> Any:
    return resize(builder, value, ir.IntType(target.bits), getattr(source, "signed", True))


for _source in (FixedWidth, types.IntegerLiteral, *BUILT_IN):
    lower_cast(_source, FixedWidth)(_cast)


def primitive(function: Any, typer: Callable[..., Any], lower: Callable[..., Any], *operand_classes: Any) -> None:
    """Teach a function to the compilers of both targets.

    Args:
        function: What the source calls.
        typer: It takes the types of the arguments, and returns a signature, or None if it does not apply.
        lower: It takes Numba's context, the builder, the signature and the operands, and emits the code.
        operand_classes: The classes of the operands' types in that signature.
    """
    type_callable(function)(lambda context: typer)

    @lower_builtin(function, *operand_classes)
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return lower(context, builder, signature, *operands)


# The operators and functions.


def _binary(function: Any, emit: Callable[..., Any], result: Any = None, is_operator: bool = True) -> None:
    """Declare a function of two integers, whose code comes from `emit(context, builder, a, b)`.

    It returns the wider of their types unless `result` is given. An operator on two of Numba's own integers is left to
    Numba.
    """

    def typer(a: Any, b: Any) -> Any:
        kind = widest(a, b)
        is_ours = isinstance(a, FixedWidth) or isinstance(b, FixedWidth) or not is_operator
        if kind is None or not is_ours:
            return None
        return (result or kind)(kind, kind)

    primitive(function, typer, lambda context, builder, _, a, b: emit(context, builder, a, b), FixedWidth, FixedWidth)


def _unary(function: Any, emit: Callable[..., Any], result: Any = None) -> None:
    """Declare a function of one word or long, whose code comes from `emit(builder, a)`."""

    def typer(a: Any) -> Any:
        return (result or a)(a) if isinstance(a, FixedWidth) else None

    primitive(function, typer, lambda context, builder, _, a: emit(builder, a), FixedWidth)


def _conversion(function: Any, argument: FixedWidth, result: Any) -> None:
    """Declare a function that has no code, since the implicit cast of its argument does all the work."""
    primitive(function, lambda a: widest(a) and result(argument), lambda context, builder, _, a: a, FixedWidth)


def _instruction(opcode: str) -> Callable[..., Any]:
    """Return an emitter of one LLVM instruction.

    On the CPU, ruling out overflow lets LLVM vectorise. On a GPU it would only make it widen indices again.
    """

    def emit(context: Any, builder: Any, a: Any, b: Any) -> Any:
        if opcode in ("add", "sub", "mul") and not on_gpu(context):
            return getattr(builder, opcode)(a, b, flags=["nsw"])
        return getattr(builder, opcode)(a, b)

    return emit


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda context, builder, a, b: builder.icmp_signed(symbol, a, b)


def _selection(symbol: str) -> Callable[..., Any]:
    return lambda context, builder, a, b: builder.select(builder.icmp_signed(symbol, a, b), a, b)


def _emit_bit_length(builder: Any, value: Any) -> Any:
    zeros = builder.ctlz(value, cgutils.false_bit)
    return builder.sub(I32(64), builder.trunc(zeros, I32))


def _emit_square_root(context: Any, builder: Any, signature: Any, square: Any) -> Any:
    float32 = ir.FloatType()
    name = "llvm.nvvm.sqrt.rn.f" if on_gpu(context) else "llvm.sqrt.f32"
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(float32, [float32]), name)
    return builder.fptosi(builder.call(function, [builder.sitofp(square, float32)]), I32)


_OPCODES = {
    "add": "add",
    "sub": "sub",
    "mul": "mul",
    "floordiv": "udiv",
    "and": "and_",
    "or": "or_",
    "xor": "xor",
    "lshift": "shl",
    "rshift": "ashr",
}
for _name, _opcode in _OPCODES.items():
    _binary(getattr(operator, f"__{_name}__"), _instruction(_opcode))
    _binary(getattr(operator, f"__i{_name}__"), _instruction(_opcode))
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _binary(getattr(operator, _name), _comparison(_symbol), types.boolean)
_unary(bool, lambda builder, a: builder.icmp_signed("!=", a, a.type(0)), types.boolean)
_unary(operator.neg, lambda builder, a: builder.neg(a))
_unary(operator.invert, lambda builder, a: builder.not_(a))

_conversion(word, WORD, WORD)
_conversion(long, LONG, LONG)
_conversion(signed, LONG, types.int64)
_binary(least, _selection("<"), is_operator=False)
_binary(most, _selection(">"), is_operator=False)
_binary(wrapping_multiply, lambda _, builder, a, b: builder.mul(a, b), is_operator=False)
_binary(unsigned_shift, lambda _, builder, a, b: builder.lshr(a, b), is_operator=False)
_unary(lowest_bit, lambda builder, a: builder.cttz(a, cgutils.true_bit))
_unary(leading_zeros, lambda builder, a: builder.ctlz(a, cgutils.true_bit))
_unary(bit_length, _emit_bit_length, WORD)
_unary(count_bits, lambda builder, a: builder.ctpop(a))
primitive(square_root, lambda square: WORD(LONG), _emit_square_root, FixedWidth)


# A range of words is the array (start, stop, step). Its iterator points to a copy, whose start moves on.


class _WordRange(types.SimpleIterableType):
    def __init__(self) -> None:
        super().__init__("word_range", _WordIterator("word_iterator", WORD))


class _WordIterator(types.SimpleIteratorType):
    pass


@register_model(_WordRange)
class _WordRangeModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.ArrayType(I32, 3))


@register_model(_WordIterator)
class _WordIteratorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.ArrayType(I32, 3).as_pointer())


primitive(
    word_range,
    lambda start, stop, step: widest(start, stop, step) and _WordRange()(WORD, WORD, WORD),
    lambda context, builder, _, *limits: cgutils.pack_array(builder, limits),
    FixedWidth,
    FixedWidth,
    FixedWidth,
)


@lower_builtin("getiter", _WordRange)
def _emit_iterator(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
    return cgutils.alloca_once_value(builder, operands[0])


@lower_builtin("iternext", _WordIterator)
def _emit_next(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
    (iterator,) = operands
    state = builder.load(iterator)
    value, stop, step = cgutils.unpack_tuple(builder, state, 3)
    following = _instruction("add")(context, builder, value, step)
    builder.store(builder.insert_value(state, following, 0), iterator)
    result = context.make_helper(builder, signature.return_type)
    result.first = value
    result.second = builder.icmp_signed("<", value, stop)  # This says whether the value is valid.
    return result._getvalue()
