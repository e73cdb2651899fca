"""Flat arrays with no length, stride or reference count.

A *view* is a base address and a 32-bit offset. All views of one block share the base, so that each costs a GPU thread
one register. No index may be negative. Reading a view of up to 32 bits gives a word.
Uncompiled, a view is a `memoryview`.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from .integers import I32, I64, LONG, WORD, Fixed, primitive, resize, widest
from .routines import on_gpu

View = Any
BYTES = ir.IntType(8).as_pointer()
PAIR = ir.LiteralStructType([BYTES, I32])
QUAD = ir.VectorType(I32, 4)
CONSTANT = Fixed("constant", 32)  # an index that is a literal, or a member of an enumeration


class _View(types.Type):
    def __init__(self, bits: int) -> None:
        super().__init__(f"view{bits}")
        self.bits, self.item = bits, LONG if bits == 64 else WORD


@register_model(_View)
class _ViewModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _View) -> None:
        super().__init__(manager, kind, PAIR)


def _pack(builder: Any, base: Any, offset: Any) -> Any:
    view = builder.insert_value(ir.Constant(PAIR, ir.Undefined), builder.bitcast(base, BYTES), 0)
    return builder.insert_value(view, offset, 1)


def _address(context: Any, builder: Any, kind: _View, view: Any, index: Any, is_constant: bool = False) -> Any:
    """A GPU adds a variable index to the offset, in 32 bits. A constant one becomes part of the load instruction."""
    base = builder.bitcast(builder.extract_value(view, 0), ir.IntType(kind.bits).as_pointer())
    if on_gpu(context):
        offset = builder.extract_value(view, 1)
        offset, index = (offset, index) if is_constant else (builder.add(offset, index), I32(0))
        base = builder.gep(base, [builder.zext(offset, I64)], inbounds=True)
    return builder.gep(base, [builder.sext(index, I64)], inbounds=True)


def _item(context: Any, builder: Any, signature: Any, view: Any, index: Any) -> Any:
    return _address(context, builder, signature.args[0], view, index, signature.args[1] is CONSTANT)


def _load(context: Any, builder: Any, signature: Any, view: Any, index: Any) -> Any:
    value = builder.load(_item(context, builder, signature, view, index))
    return resize(builder, value, ir.IntType(signature.args[0].item.bits), signed=False)


def _store(context: Any, builder: Any, signature: Any, view: Any, index: Any, value: Any) -> Any:
    value = resize(builder, value, ir.IntType(signature.args[0].bits))
    builder.store(value, _item(context, builder, signature, view, index))
    return context.get_dummy_value()


def _indexed(view: Any, index: Any) -> bool:
    return isinstance(view, _View) and widest(index) is not None


def _as_index(kind: Any) -> Fixed:
    return WORD if isinstance(kind, Fixed) else CONSTANT


primitive(operator.getitem, lambda v, i: v.item(v, _as_index(i)) if _indexed(v, i) else None, _load, _View, Fixed)
primitive(
    operator.setitem,
    lambda v, i, value: types.none(v, _as_index(i), v.item) if _indexed(v, i) and widest(value) else None,
    _store, _View, Fixed, Fixed,
)  # fmt: skip


def words(block: View, offset: int) -> View:
    """The signed 32-bit items from `offset` words into a view of words."""
    return block[offset:]


def halves(block: View, offset: int) -> View:
    """The unsigned 16-bit items from `offset` words into a view of words."""
    return block[offset:].cast("B").cast("H")


def longs(block: View, offset: int) -> View:
    """The signed 64-bit items from an even `offset` words into a view of words."""
    return block[offset : len(block) - (len(block) - offset) % 2].cast("B").cast("q")


def long_part(view: View, offset: int) -> View:
    """The items from `offset` longs into a view of longs."""
    return view[offset:]


def far_words(block: View, offset: int) -> View:
    """`words`, for an offset that is a long."""
    return block[offset:]


def _far_words(context: Any, builder: Any, signature: Any, view: Any, offset: Any) -> Any:
    return _pack(builder, builder.gep(_address(context, builder, signature.args[0], view, I32(0)), [offset]), I32(0))


primitive(far_words, lambda view, offset: view(view, LONG), _far_words, _View, Fixed)


def _part(function: Any, bits: int, is_rescaled: bool = True) -> None:
    def lower(context: Any, builder: Any, signature: Any, view: Any, offset: Any) -> Any:
        if not on_gpu(context):
            return _pack(builder, _address(context, builder, signature.args[0], view, offset), I32(0))
        offset = builder.add(builder.extract_value(view, 1), offset)
        scaled = {16: builder.shl(offset, I32(1)), 32: offset, 64: builder.lshr(offset, I32(1))}[bits]
        return builder.insert_value(view, scaled if is_rescaled else offset, 1)

    primitive(function, lambda v, i: _View(bits)(v, WORD) if _indexed(v, i) else None, lower, _View, Fixed)


_part(words, 32)
_part(halves, 16)
_part(longs, 64)
_part(long_part, 64, is_rescaled=False)


def pair(view: View) -> tuple[int, int]:
    """The first two words of a view that begins at a multiple of 8 bytes. A GPU loads them in one instruction."""
    return view[0], view[1]


def quad(view: View) -> tuple[int, int, int, int]:
    """Load four words at once, at a multiple of 16 bytes."""
    return view[0], view[1], view[2], view[3]


def put_quad(view: View, values: tuple[int, int, int, int]) -> None:
    view[0], view[1], view[2], view[3] = values


def _vector_load(function: Any, count: int) -> None:
    def lower(context: Any, builder: Any, signature: Any, view: Any) -> Any:
        places = [_address(context, builder, signature.args[0], view, I32(k)) for k in range(count)]
        if not on_gpu(context):
            return cgutils.pack_array(builder, [builder.load(place) for place in places])
        vector = builder.load(builder.bitcast(places[0], ir.VectorType(I32, count).as_pointer()), align=4 * count)
        return cgutils.pack_array(builder, [builder.extract_element(vector, I32(k)) for k in range(count)])

    primitive(function, lambda view: types.UniTuple(WORD, count)(view), lower, _View)


def _put_quad(context: Any, builder: Any, signature: Any, view: Any, values: Any) -> Any:
    vector = ir.Constant(QUAD, ir.Undefined)
    for k, item in enumerate(cgutils.unpack_tuple(builder, values, 4)):
        vector = builder.insert_element(vector, item, I32(k))
    place = builder.bitcast(_address(context, builder, signature.args[0], view, I32(0)), QUAD.as_pointer())
    builder.store(vector, place, align=16 if on_gpu(context) else 4)
    return context.get_dummy_value()


_vector_load(pair, 2)
_vector_load(quad, 4)
primitive(put_quad, lambda view, values: types.none(view, types.UniTuple(WORD, 4)), _put_quad, _View, types.UniTuple)


def view_of(array: Any) -> View:
    """A contiguous array, as words."""
    return memoryview(array).cast("B").cast("i")


def view_at(address: int) -> View:
    """The words at an address: in global memory on a GPU."""
    raise NotImplementedError("only compiled code can follow an address")


def _view_of(context: Any, builder: Any, signature: Any, array: Any) -> Any:
    return _pack(builder, context.make_array(signature.args[0])(context, builder, array).data, I32(0))


def _view_at(context: Any, builder: Any, signature: Any, address: Any) -> Any:
    pointer = builder.inttoptr(address, BYTES)
    if on_gpu(context):
        # An address space cast would say the same, but NVVM 12 never finishes optimising it.
        is_global = ir.FunctionType(ir.IntType(1), [BYTES])
        test = cgutils.get_or_insert_function(builder.module, is_global, "llvm.nvvm.isspacep.global")
        builder.assume(builder.call(test, [pointer]))
    return _pack(builder, pointer, I32(0))


primitive(view_of, lambda array: _View(32)(array), _view_of, types.Array)
primitive(view_at, lambda address: _View(32)(LONG), _view_at, Fixed)


def registers() -> View:
    """Eight words of a lane's own, which last until the calling routine returns. Only index them with constants."""
    return memoryview(bytearray(32)).cast("i")


def _registers(context: Any, builder: Any, signature: Any) -> Any:
    memory = cgutils.alloca_once(builder, ir.ArrayType(I32, 8))
    memory.align = 8
    return _pack(builder, memory, I32(0))


primitive(registers, lambda: _View(32)(), _registers)


def add_to(view: View, index: int, value: int) -> int:
    """Add atomically, and return what the item held. Between CPU threads, this orders all accesses around it."""
    view[index] += value
    return view[index] - value


def lower_to(view: View, index: int, value: int) -> int:
    """An atomic minimum. Returns what the item held."""
    held = view[index]
    view[index] = min(held, value)
    return held


def swap(view: View, index: int, value: int) -> int:
    """Replace an item and return what it held, where other lanes of the warp may be doing the same."""
    held, view[index] = view[index], value
    return held


def exchange(view: View, index: int, value: int) -> int:
    """Replace an item atomically, also between CPU threads, and return what it held."""
    return swap(view, index, value)


def fill_if_empty(view: View, index: int, value: int) -> int:
    """Put a value into a word that holds 0, atomically, and return what it held."""
    held = view[index]
    view[index] = held or value
    return held


def prefetch(view: View, index: int) -> None:
    """Let a CPU fetch an item that it will soon change. A GPU has other warps to run meanwhile."""


def claim(view: View, index: int, value: int) -> bool:
    """Add 1 to a word if it holds `value`, atomically between CPU threads, and say whether it did."""
    won = view[index] == value
    view[index] += won
    return won


def set_bits(view: View, index: int, bits: int) -> None:
    """Set bits in a word, where other lanes of the warp may be doing the same."""
    view[index] |= bits


def lanes_max(view: View, index: int, value: int) -> None:
    """Raise a word to `value`, where other lanes of the warp may be doing the same."""
    view[index] = max(view[index], value)


def _atomic(function: Any, operation: str, on_cpu: Callable[[Any, Any, Any], Any], result: Any = None) -> None:
    def lower(context: Any, builder: Any, signature: Any, view: Any, index: Any, value: Any) -> Any:
        address = _address(context, builder, signature.args[0], view, index)
        if on_gpu(context):
            held = builder.atomic_rmw(operation, address, value, "monotonic")
        else:
            held = on_cpu(builder, address, value)
        return context.get_dummy_value() if result is types.none else held

    primitive(function, lambda v, i, value: (result or v.item)(v, WORD, v.item), lower, _View, Fixed, Fixed)


def _lower_to(builder: Any, address: Any, value: Any) -> Any:
    held = builder.load_atomic(address, "monotonic", value.type.width // 8)
    with builder.if_then(builder.icmp_signed("<", value, held)):  # a locked instruction is slow
        builder.atomic_rmw("min", address, value, "monotonic")
    return held


def _unshared(combine: Callable[[Any, Any, Any], Any]) -> Callable[[Any, Any, Any], Any]:
    """A warp of one lane needs no atomics among its lanes."""

    def emit(builder: Any, address: Any, value: Any) -> Any:
        held = builder.load(address)
        builder.store(combine(builder, held, value), address)
        return held

    return emit


def _claim(context: Any, builder: Any, signature: Any, view: Any, index: Any, value: Any) -> Any:
    address = _address(context, builder, signature.args[0], view, index)
    return builder.extract_value(builder.cmpxchg(address, value, builder.add(value, I32(1)), "seq_cst"), 1)


def _fill_if_empty(context: Any, builder: Any, signature: Any, view: Any, index: Any, value: Any) -> Any:
    address = _address(context, builder, signature.args[0], view, index)
    return builder.extract_value(builder.cmpxchg(address, I32(0), value, "monotonic"), 0)


def _prefetch(context: Any, builder: Any, signature: Any, view: Any, index: Any) -> Any:
    if not on_gpu(context):
        kind = ir.FunctionType(ir.VoidType(), [BYTES, I32, I32, I32])
        address = builder.bitcast(_address(context, builder, signature.args[0], view, index), BYTES)
        to_write, into_every_cache, as_data = I32(1), I32(3), I32(1)
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, to_write, into_every_cache, as_data])
    return context.get_dummy_value()


primitive(fill_if_empty, lambda v, i, value: WORD(v, WORD, WORD), _fill_if_empty, _View, Fixed, Fixed)
primitive(prefetch, lambda v, i: types.none(v, WORD), _prefetch, _View, Fixed)
_atomic(exchange, "xchg", lambda builder, address, value: builder.atomic_rmw("xchg", address, value, "monotonic"))
_atomic(add_to, "add", lambda builder, address, value: builder.atomic_rmw("add", address, value, "seq_cst"))
_atomic(lower_to, "min", _lower_to)
_atomic(swap, "xchg", _unshared(lambda builder, held, value: value))
_atomic(set_bits, "or", _unshared(lambda builder, held, value: builder.or_(held, value)), types.none)
_atomic(
    lanes_max, "max", _unshared(lambda builder, a, b: builder.select(builder.icmp_signed(">", a, b), a, b)), types.none
)
primitive(claim, lambda v, i, value: types.boolean(v, WORD, WORD), _claim, _View, Fixed, Fixed)


def move_items(target: View, to: int, source: View, at: int, count: int) -> None:
    """`memmove`, for the CPU only: kernels call `orders.copy`."""
    target[to : to + count] = source[at : at + count]


def _move_items(
    context: Any, builder: Any, signature: Any, target: Any, to: Any, source: Any, at: Any, count: Any
) -> Any:
    if not on_gpu(context):
        kind = signature.args[0]
        ends = _address(context, builder, kind, target, to), _address(context, builder, kind, source, at)
        cgutils.raw_memmove(builder, *ends, builder.zext(count, I64), kind.bits // 8)
    return context.get_dummy_value()


primitive(
    move_items,
    lambda target, to, source, at, count: types.none(target, WORD, target, WORD, WORD),
    _move_items, _View, Fixed, _View, Fixed, Fixed,
)  # fmt: skip
