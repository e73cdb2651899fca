"""Flat arrays with no length, stride or reference count, and atomic operations on them.

A *view* is a base address and a 32-bit offset. All views of one block share the base, so that each costs a GPU thread
one register. No index may be negative. Reading a view of 16 or 32 bits gives a word, and reading one of 64 bits a long.
Uncompiled, a view is a `memoryview`.

The first half of this file has the functions that kernels call. Their Python bodies define them, and let the kernels
run uncompiled. The second half teaches them to the compiler.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from .integers import I32, I64, LONG, WORD, FixedWidth, primitive, resize, widest
from .routines import on_gpu

View = Any
REGISTER_WORDS = 8


# Making views.


def view_of(array: Any) -> View:
    """Return a view of a contiguous array, as words."""
    return memoryview(array).cast("B").cast("i")


def view_at(address: int) -> View:
    """Return a view of the words at an address. On a GPU, it must be in global memory."""
    raise NotImplementedError("only compiled code can follow an address")


def registers() -> View:
    """Return REGISTER_WORDS private words for this lane, which last until the calling routine returns.

    Index them only with constants, or a GPU would keep them in memory.
    """
    return memoryview(bytearray(4 * REGISTER_WORDS)).cast("i")


def words(block: View, offset: int) -> View:
    """Return the signed 32-bit items that begin `offset` words into a view of words."""
    return block[offset:]


def far_words(block: View, offset: int) -> View:
    """Return the same as `words`, for an offset that is a long."""
    return block[offset:]


def halves(block: View, offset: int) -> View:
    """Return the unsigned 16-bit items that begin `offset` words into a view of words."""
    return block[offset:].cast("B").cast("H")


def longs(block: View, offset: int) -> View:
    """Return the signed 64-bit items that begin `offset` words into a view of words. The offset must be even."""
    odd_word = (len(block) - offset) % 2
    return block[offset : len(block) - odd_word].cast("B").cast("q")


def long_part(view: View, offset: int) -> View:
    """Return the items that begin `offset` longs into a view of longs."""
    return view[offset:]


def either(condition: bool, if_true: View, if_false: View) -> View:
    """Return one of two views of the same block. Unlike a conditional expression, a GPU selects only the offset."""
    return if_true if condition else if_false


# Moving several items at once.


def load_pair(view: View) -> tuple[int, int]:
    """Load the first two words of a view, in one instruction on a GPU. It must begin at a multiple of 8 bytes."""
    return view[0], view[1]


def load_quad(view: View) -> tuple[int, int, int, int]:
    """Load the first four words of a view, in one instruction on a GPU. It must begin at a multiple of 16 bytes."""
    return view[0], view[1], view[2], view[3]


def store_quad(view: View, values: tuple[int, int, int, int]) -> None:
    """Store the first four words of a view, which must begin at a multiple of 16 bytes."""
    view[0], view[1], view[2], view[3] = values


def move_items(target: View, to: int, source: View, at: int, count: int) -> None:
    """Copy items as `memmove` does. This works on the CPU only, and does nothing on a GPU."""
    target[to : to + count] = source[at : at + count]


def prefetch(view: View, index: int) -> None:
    """Let a CPU fetch an item that it will soon change. A GPU does nothing, since it has other warps to run."""


# Operations that are atomic among all GPU threads, and among CPU threads.


def atomic_add(view: View, index: int, value: int) -> int:
    """Add to an item atomically, and return its old value. Between CPU threads, this is also a memory fence."""
    old = view[index]
    view[index] = old + value
    return old


def atomic_min(view: View, index: int, value: int) -> int:
    """Lower an item to `value` atomically if it is higher, and return its old value."""
    old = view[index]
    view[index] = min(old, value)
    return old


def atomic_exchange(view: View, index: int, value: int) -> int:
    """Replace an item atomically, and return its old value."""
    old = view[index]
    view[index] = value
    return old


def fill_if_empty(view: View, index: int, value: int) -> int:
    """Store a value atomically if the word holds 0, and return its old value."""
    old = view[index]
    if old == 0:
        view[index] = value
    return old


def atomic_load(view: View, index: int) -> int:
    """Return an item, and see all that its last writer did before. Unlike adding 0, it leaves the cache line shared.

    This and `atomic_store` are for the CPU only.
    """
    return view[index]


def atomic_store(view: View, index: int, value: int) -> None:
    """Store an item. Between CPU threads, this is also a memory fence."""
    view[index] = value


# Operations that are atomic among the lanes of a warp. On the CPU they are plain ones, which are faster.


def lanes_exchange(view: View, index: int, value: int) -> int:
    """Replace an item, and return its old value."""
    return atomic_exchange(view, index, value)


def lanes_or(view: View, index: int, bits: int) -> None:
    """Set bits in an item."""
    view[index] |= bits


def lanes_max(view: View, index: int, value: int) -> None:
    """Raise an item to `value` if it is lower."""
    view[index] = max(view[index], value)


# The type, and indexing.

BYTE_POINTER = ir.IntType(8).as_pointer()
BASE_AND_OFFSET = ir.LiteralStructType([BYTE_POINTER, I32])
QUAD = ir.VectorType(I32, 4)
CONSTANT = FixedWidth("constant", 32)  # The type of an index that is a literal, or a member of an enumeration.


class _ViewType(types.Type):
    """The Numba type of a view with items of some width. Its offset counts items, and is always 0 on the CPU."""

    def __init__(self, bits: int) -> None:
        super().__init__(f"view{bits}")
        self.bits = bits
        self.item = LONG if bits == 64 else WORD


@register_model(_ViewType)
class _ViewModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _ViewType) -> None:
        super().__init__(manager, kind, BASE_AND_OFFSET)


def _new_view(builder: Any, base: Any) -> Any:
    view = builder.insert_value(ir.Constant(BASE_AND_OFFSET, ir.Undefined), builder.bitcast(base, BYTE_POINTER), 0)
    return builder.insert_value(view, I32(0), 1)


def _address(context: Any, builder: Any, kind: _ViewType, view: Any, index: Any, is_constant: bool = False) -> Any:
    """Emit the address of an item.

    A GPU adds a variable index to the offset, in 32 bits. A constant one becomes part of the load instruction.
    """
    base = builder.bitcast(builder.extract_value(view, 0), ir.IntType(kind.bits).as_pointer())
    if on_gpu(context):
        offset = builder.extract_value(view, 1)
        if not is_constant:
            offset = builder.add(offset, index)
            index = I32(0)
        base = builder.gep(base, [builder.zext(offset, I64)], inbounds=True)
    return builder.gep(base, [builder.sext(index, I64)], inbounds=True)


def _can_index(view: Any, index: Any) -> bool:
    return isinstance(view, _ViewType) and widest(index) is not None


def _index_type(index: Any) -> FixedWidth:
    """Return the type that an index is passed as. Numba asks again with that type, so CONSTANT must stay CONSTANT."""
    return WORD if index in (WORD, LONG) else CONSTANT


def _type_load(view: Any, index: Any) -> Any:
    return view.item(view, _index_type(index)) if _can_index(view, index) else None


def _type_store(view: Any, index: Any, value: Any) -> Any:
    return types.none(view, _index_type(index), view.item) if _can_index(view, index) and widest(value) else None


def _emit_load(context: Any, builder: Any, signature: Any, view: Any, index: Any) -> Any:
    kind, index_type = signature.args
    value = builder.load(_address(context, builder, kind, view, index, index_type is CONSTANT))
    return resize(builder, value, ir.IntType(kind.item.bits), signed=False)


def _emit_store(context: Any, builder: Any, signature: Any, view: Any, index: Any, value: Any) -> Any:
    kind, index_type, _ = signature.args
    value = resize(builder, value, ir.IntType(kind.bits))
    builder.store(value, _address(context, builder, kind, view, index, index_type is CONSTANT))
    return context.get_dummy_value()


primitive(operator.getitem, _type_load, _emit_load, _ViewType, FixedWidth)
primitive(operator.setitem, _type_store, _emit_store, _ViewType, FixedWidth, FixedWidth)


# The code that makes views.


def _emit_view_of(context: Any, builder: Any, signature: Any, array: Any) -> Any:
    return _new_view(builder, context.make_array(signature.args[0])(context, builder, array).data)


def _emit_view_at(context: Any, builder: Any, signature: Any, address: Any) -> Any:
    pointer = builder.inttoptr(address, BYTE_POINTER)
    if on_gpu(context):
        # An address space cast would say the same, but NVVM 12 never finishes optimising it.
        test_type = ir.FunctionType(ir.IntType(1), [BYTE_POINTER])
        is_global = cgutils.get_or_insert_function(builder.module, test_type, "llvm.nvvm.isspacep.global")
        builder.assume(builder.call(is_global, [pointer]))
    return _new_view(builder, pointer)


def _emit_registers(context: Any, builder: Any, signature: Any) -> Any:
    memory = cgutils.alloca_once(builder, ir.ArrayType(I32, REGISTER_WORDS))
    memory.align = 8
    return _new_view(builder, memory)


def _emit_far_words(context: Any, builder: Any, signature: Any, view: Any, offset: Any) -> Any:
    start = _address(context, builder, signature.args[0], view, I32(0))
    return _new_view(builder, builder.gep(start, [offset]))


def _emit_either(context: Any, builder: Any, signature: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    member = 1 if on_gpu(context) else 0  # The views differ in their offsets on a GPU, and in their bases on the CPU.
    chosen = builder.select(condition, builder.extract_value(if_true, member), builder.extract_value(if_false, member))
    return builder.insert_value(if_false, chosen, member)


def _declare_slice(function: Any, bits: int) -> None:
    """Declare a function that skips some items of a view, and returns the rest as items of `bits` bits."""

    def typer(view: Any, offset: Any) -> Any:
        return _ViewType(bits)(view, WORD) if _can_index(view, offset) else None

    def emit(context: Any, builder: Any, signature: Any, view: Any, offset: Any) -> Any:
        kind = signature.args[0]
        if not on_gpu(context):
            return _new_view(builder, _address(context, builder, kind, view, offset))
        offset = builder.add(builder.extract_value(view, 1), offset)
        if bits < kind.bits:
            offset = builder.shl(offset, I32(1))
        elif bits > kind.bits:
            offset = builder.lshr(offset, I32(1))
        return builder.insert_value(view, offset, 1)

    primitive(function, typer, emit, _ViewType, FixedWidth)


primitive(view_of, lambda array: _ViewType(32)(array), _emit_view_of, types.Array)
primitive(view_at, lambda address: _ViewType(32)(LONG), _emit_view_at, FixedWidth)
primitive(registers, lambda: _ViewType(32)(), _emit_registers)
primitive(far_words, lambda view, offset: view(view, LONG), _emit_far_words, _ViewType, FixedWidth)
primitive(
    either,
    lambda condition, if_true, if_false: if_true(types.boolean, if_true, if_false),
    _emit_either,
    types.Boolean,
    _ViewType,
    _ViewType,
)
_declare_slice(words, 32)
_declare_slice(halves, 16)
_declare_slice(longs, 64)
_declare_slice(long_part, 64)


# The code that moves several items.


def _declare_vector_load(function: Any, count: int) -> None:
    def emit(context: Any, builder: Any, signature: Any, view: Any) -> Any:
        addresses = [_address(context, builder, signature.args[0], view, I32(k)) for k in range(count)]
        if not on_gpu(context):
            return cgutils.pack_array(builder, [builder.load(address) for address in addresses])
        vector = builder.load(builder.bitcast(addresses[0], ir.VectorType(I32, count).as_pointer()), align=4 * count)
        return cgutils.pack_array(builder, [builder.extract_element(vector, I32(k)) for k in range(count)])

    primitive(function, lambda view: types.UniTuple(WORD, count)(view), emit, _ViewType)


def _emit_quad_store(context: Any, builder: Any, signature: Any, view: Any, values: Any) -> Any:
    vector = ir.Constant(QUAD, ir.Undefined)
    for k, item in enumerate(cgutils.unpack_tuple(builder, values, 4)):
        vector = builder.insert_element(vector, item, I32(k))
    address = builder.bitcast(_address(context, builder, signature.args[0], view, I32(0)), QUAD.as_pointer())
    builder.store(vector, address, align=16 if on_gpu(context) else 4)
    return context.get_dummy_value()


def _emit_move_items(
    context: Any, builder: Any, signature: Any, target: Any, to: Any, source: Any, at: Any, count: Any
) -> Any:
    if not on_gpu(context):
        kind = signature.args[0]
        target_address = _address(context, builder, kind, target, to)
        source_address = _address(context, builder, kind, source, at)
        cgutils.raw_memmove(builder, target_address, source_address, builder.zext(count, I64), kind.bits // 8)
    return context.get_dummy_value()


def _emit_prefetch(context: Any, builder: Any, signature: Any, view: Any, index: Any) -> Any:
    if not on_gpu(context):
        function_type = ir.FunctionType(ir.VoidType(), [BYTE_POINTER, I32, I32, I32])
        function = cgutils.get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
        address = builder.bitcast(_address(context, builder, signature.args[0], view, index), BYTE_POINTER)
        to_write = I32(1)
        into_every_cache = I32(3)
        as_data = I32(1)
        builder.call(function, [address, to_write, into_every_cache, as_data])
    return context.get_dummy_value()


_declare_vector_load(load_pair, 2)
_declare_vector_load(load_quad, 4)
primitive(
    store_quad,
    lambda view, values: types.none(view, types.UniTuple(WORD, 4)),
    _emit_quad_store,
    _ViewType,
    types.UniTuple,
)
primitive(
    move_items,
    lambda target, to, source, at, count: types.none(target, WORD, target, WORD, WORD),
    _emit_move_items,
    _ViewType,
    FixedWidth,
    _ViewType,
    FixedWidth,
    FixedWidth,
)
primitive(prefetch, lambda view, index: types.none(view, WORD), _emit_prefetch, _ViewType, FixedWidth)


# The code of the atomic operations.

Update = Callable[[Any, Any, Any], Any]  # It takes the builder, an address and a value, and emits the result.


def _declare_atomic(function: Any, for_gpu: Update, for_cpu: Update, result: Any = None) -> None:
    """Declare a function of a view, an index and a value. It returns an item unless `result` is given."""

    def typer(view: Any, index: Any, value: Any) -> Any:
        return (result or view.item)(view, WORD, view.item)

    def emit(context: Any, builder: Any, signature: Any, view: Any, index: Any, value: Any) -> Any:
        update = for_gpu if on_gpu(context) else for_cpu
        outcome = update(builder, _address(context, builder, signature.args[0], view, index), value)
        return context.get_dummy_value() if result is types.none else outcome

    primitive(function, typer, emit, _ViewType, FixedWidth, FixedWidth)


def _atomic(operation: str, ordering: str = "monotonic") -> Update:
    return lambda builder, address, value: builder.atomic_rmw(operation, address, value, ordering)


def _plain(combine: Callable[[Any, Any, Any], Any]) -> Update:
    """Return an update that is not atomic, and stores `combine(builder, old, value)`."""

    def update(builder: Any, address: Any, value: Any) -> Any:
        old = builder.load(address)
        builder.store(combine(builder, old, value), address)
        return old

    return update


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_signed(">", a, b), a, b)


def _lower_after_test(builder: Any, address: Any, value: Any) -> Any:
    old = builder.load_atomic(address, "monotonic", value.type.width // 8)
    with builder.if_then(builder.icmp_signed("<", value, old)):  # A locked instruction is slow.
        builder.atomic_rmw("min", address, value, "monotonic")
    return old


def _replace_zero(builder: Any, address: Any, value: Any) -> Any:
    return builder.extract_value(builder.cmpxchg(address, I32(0), value, "monotonic"), 0)


def _emit_atomic_load(context: Any, builder: Any, signature: Any, view: Any, index: Any) -> Any:
    kind = signature.args[0]
    return builder.load_atomic(_address(context, builder, kind, view, index), "seq_cst", kind.bits // 8)


_declare_atomic(atomic_add, _atomic("add"), _atomic("add", "seq_cst"))
_declare_atomic(atomic_min, _atomic("min"), _lower_after_test)
_declare_atomic(atomic_exchange, _atomic("xchg"), _atomic("xchg"))
_declare_atomic(atomic_store, _atomic("xchg"), _atomic("xchg", "seq_cst"), types.none)
primitive(atomic_load, lambda view, index: view.item(view, WORD), _emit_atomic_load, _ViewType, FixedWidth)
_declare_atomic(fill_if_empty, _replace_zero, _replace_zero)
_declare_atomic(lanes_exchange, _atomic("xchg"), _plain(lambda builder, old, value: value))
_declare_atomic(lanes_or, _atomic("or"), _plain(lambda builder, old, value: builder.or_(old, value)), types.none)
_declare_atomic(lanes_max, _atomic("max"), _plain(_larger), types.none)
