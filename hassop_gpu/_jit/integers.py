"""Integers that stay 32 bits wide.

Numba widens `int32 + int32` to int64, which costs a GPU twice the registers and instructions. A *word* stays a word
under every operator, also with literals; a *long* has 64 bits and absorbs words. Overflowing a word is undefined,
except in `wrapping_multiply`. Each function's Python body is what it means, and lets the kernels run uncompiled.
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

I32, I64 = ir.IntType(32), ir.IntType(64)
BUILT_IN = (types.Integer, types.Boolean, types.IntEnumMember)


def routine(function: F) -> F:
    """Mark a function as kernel source. Python's integers are passed to it as words."""
    return inlined(function, _passed_as)


def _passed_as(kind: Any) -> Any:
    return WORD if isinstance(kind, types.Integer | types.IntEnumMember) else types.unliteral(kind)


class Fixed(types.Type):
    def __init__(self, name: str, bits: int) -> None:
        super().__init__(name)
        self.bits = bits

    def unify(self, context: Any, other: Any) -> Any:
        return widest(self, other)

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if widest(other) else None


WORD, LONG = Fixed("word", 32), Fixed("long", 64)


@register_model(Fixed)
class _FixedModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Fixed) -> None:
        super().__init__(manager, kind, ir.IntType(kind.bits))


def widest(*kinds: Any) -> Fixed | None:
    """The type of arithmetic on these operands, or None if they are not integers."""
    if all(isinstance(kind, (Fixed, *BUILT_IN)) for kind in kinds):
        return LONG if LONG in kinds else WORD
    return None


def resize(builder: Any, value: Any, to: Any, signed: bool = True) -> Any:
    if value.type.width > to.width:
        return builder.trunc(value, to)
    return builder.sext(value, to) if signed and value.type.width > 1 else builder.zext(value, to)


def _cast(context: Any, builder: Any, source: Any, target: Fixed, value: Any) -> Any:
    return resize(builder, value, ir.IntType(target.bits), getattr(source, "signed", True))


for _source in (Fixed, types.IntegerLiteral, *BUILT_IN):
    lower_cast(_source, Fixed)(_cast)


def primitive(function: Any, typer: Callable[..., Any], lower: Callable[..., Any], *pattern: Any) -> None:
    """Teach both compilers `function`: `typer` gives its signature, `lower` its code for operands like `pattern`."""
    type_callable(function)(lambda context: typer)

    @lower_builtin(function, *pattern)
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return lower(context, builder, signature, *operands)


def _binary(function: Any, emit: Callable[..., Any], result: Any = None, built_in: bool = True) -> None:
    def typer(a: Any, b: Any) -> Any:
        kind = widest(a, b)
        if kind is None or (built_in and not isinstance(a, Fixed) and not isinstance(b, Fixed)):
            return None
        return (result or kind)(kind, kind)

    primitive(function, typer, lambda context, builder, _, a, b: emit(context, builder, a, b), Fixed, Fixed)


def _unary(function: Any, emit: Callable[..., Any], result: Any = None) -> None:
    def typer(a: Any) -> Any:
        return (result or a)(a) if isinstance(a, Fixed) else None

    primitive(function, typer, lambda context, builder, _, a: emit(builder, a), Fixed)


def _instruction(name: str) -> Callable[..., Any]:
    """An operation on words.

    On the CPU, ruling out overflow lets LLVM vectorise; on a GPU it would only make it widen indices again.
    """

    def emit(context: Any, builder: Any, a: Any, b: Any) -> Any:
        exact = name in ("add", "sub", "mul") and not on_gpu(context)
        return getattr(builder, name)(a, b, **({"flags": ["nsw"]} if exact else {}))

    return emit


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda context, builder, a, b: builder.icmp_signed(symbol, a, b)


_INSTRUCTIONS = {"add": "add", "sub": "sub", "mul": "mul", "floordiv": "udiv", "and": "and_", "or": "or_"}
for _name, _opcode in (_INSTRUCTIONS | {"xor": "xor", "lshift": "shl", "rshift": "ashr"}).items():
    _binary(getattr(operator, f"__{_name}__"), _instruction(_opcode))
    _binary(getattr(operator, f"__i{_name}__"), _instruction(_opcode))
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _binary(getattr(operator, _name), _comparison(_symbol), types.boolean)
_unary(bool, lambda builder, a: builder.icmp_signed("!=", a, a.type(0)), types.boolean)
_unary(operator.neg, lambda builder, a: builder.neg(a))
_unary(operator.invert, lambda builder, a: builder.not_(a))


def word(value: int) -> int:
    """The low 32 bits, signed."""
    return (value + 2**31) % 2**32 - 2**31


def long(value: int) -> int:
    return int(value)


def _conversion(function: Any, kind: Fixed) -> None:
    primitive(function, lambda a: widest(a) and kind(kind), lambda context, builder, _, a: a, Fixed)


_conversion(word, WORD)
_conversion(long, LONG)


def signed(value: int) -> int:
    """A word or a long as one of Numba's own integers, for the host's compiled code."""
    return value


primitive(signed, lambda a: widest(a) and types.int64(LONG), lambda context, builder, _, a: a, Fixed)


def least(a: int, b: int) -> int:
    return min(a, b)


def most(a: int, b: int) -> int:
    return max(a, b)


def wrapping_multiply(a: int, b: int) -> int:
    return word(a * b)


def unsigned_shift(a: int, bits: int) -> int:
    return (a % 2**32) >> bits


def lowest_bit(mask: int) -> int:
    """The index of the lowest set bit; the mask must have one."""
    return (mask & -mask).bit_length() - 1


def leading_zeros(mask: int) -> int:
    """The leading zeros of a word that is not zero."""
    return 32 - (mask % 2**32).bit_length()


def bit_length(value: int) -> int:
    """The bits that a long needs, as a word. It must not be negative."""
    return value.bit_length()


def count_bits(mask: int) -> int:
    return (mask % 2**32).bit_count()


def root(square: int) -> int:
    """The square root of a long, as a word, to 24 bits.

    Each operation is one that IEEE 754 rounds exactly, so all targets agree.
    """
    return int(_single(math.sqrt(_single(square))))


def _single(value: float) -> float:
    return struct.unpack("f", struct.pack("f", value))[0]


def _root(context: Any, builder: Any, signature: Any, square: Any) -> Any:
    single = ir.FloatType()
    name = "llvm.nvvm.sqrt.rn.f" if on_gpu(context) else "llvm.sqrt.f32"
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(single, [single]), name)
    return builder.fptosi(builder.call(function, [builder.sitofp(square, single)]), I32)


primitive(root, lambda square: WORD(LONG), _root, Fixed)
_binary(least, lambda _, builder, a, b: builder.select(builder.icmp_signed("<", a, b), a, b), built_in=False)
_binary(most, lambda _, builder, a, b: builder.select(builder.icmp_signed(">", a, b), a, b), built_in=False)
_binary(wrapping_multiply, lambda _, builder, a, b: builder.mul(a, b), built_in=False)
_binary(unsigned_shift, lambda _, builder, a, b: builder.lshr(a, b), built_in=False)
_unary(lowest_bit, lambda builder, a: builder.cttz(a, cgutils.true_bit))
_unary(leading_zeros, lambda builder, a: builder.ctlz(a, cgutils.true_bit))
_unary(
    bit_length, lambda builder, a: builder.sub(I32(64), builder.trunc(builder.ctlz(a, cgutils.false_bit), I32)), WORD
)
_unary(count_bits, lambda builder, a: builder.ctpop(a))


def word_range(start: int, stop: int, step: int) -> range:
    """`range` over words, for a positive step."""
    return range(start, stop, step)


class _Steps(types.SimpleIterableType):
    def __init__(self) -> None:
        super().__init__("steps", _Stepper("stepper", WORD))


class _Stepper(types.SimpleIteratorType):
    pass


@register_model(_Steps)
class _StepsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.ArrayType(I32, 3))


@register_model(_Stepper)
class _StepperModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.ArrayType(I32, 3).as_pointer())


primitive(
    word_range,
    lambda start, stop, step: widest(start, stop, step) and _Steps()(WORD, WORD, WORD),
    lambda context, builder, _, *limits: cgutils.pack_array(builder, limits),
    Fixed, Fixed, Fixed,
)  # fmt: skip


@lower_builtin("getiter", _Steps)
def _start(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
    return cgutils.alloca_once_value(builder, operands[0])


@lower_builtin("iternext", _Stepper)
def _next(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
    state = builder.load(operands[0])
    value, stop, step = cgutils.unpack_tuple(builder, state, 3)
    builder.store(builder.insert_value(state, _instruction("add")(context, builder, value, step), 0), operands[0])
    pair = context.make_helper(builder, signature.return_type)
    pair.first, pair.second = value, builder.icmp_signed("<", value, stop)
    return pair._getvalue()
