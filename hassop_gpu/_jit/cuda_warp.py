"""The warp primitives on a GPU. Importing this module lets CUDA kernels call routines."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from . import warp
from .cuda_import import cuda
from .integers import I32, WORD, FixedWidth, primitive, word
from .routines import TRANSLATORS, F

ALL_LANES = 0xFFFFFFFF
_gpu_bodies: dict[Callable[..., Any], Callable[..., Any]] = {}


def _translate_for_gpu(function: Callable[..., Any], argument_types: tuple[Any, ...]) -> Any:
    return cuda.jit(device=True, forceinline=True)(_gpu_bodies.get(function, function)).compile_device(argument_types)


TRANSLATORS[True] = _translate_for_gpu


def _replaces(declared: Any) -> Callable[[F], F]:
    """Return a decorator that makes a function the GPU's body of a routine."""

    def register(function: F) -> F:
        _gpu_bodies[declared] = function
        return function

    return register


def _ptx(builder: Any, text: str, *operands: Any) -> Any:
    """Emit PTX whose result is a word. `convergent` keeps the compiler from moving it into divergent code."""
    kind = ir.FunctionType(I32, [I32] * len(operands))
    code = ir.InlineAsm(kind, text, ",".join(["=r"] + ["r"] * len(operands)), side_effect=True)
    return builder.call(code, operands, attrs=["convergent"])


def _has_redux(builder: Any) -> Any:
    """Emit a test for sm_80 or later. NVVM folds it while compiling, so older devices never see `redux.sync`."""
    module = builder.module
    text = cgutils.make_bytearray(b"__CUDA_ARCH\0")
    if "cuda_arch" not in module.globals:
        key = cgutils.add_global_variable(module, text.type, "cuda_arch", addrspace=4)
        key.linkage = "linkonce_odr"
        key.global_constant = True
        key.initializer = text
    reflect = cgutils.get_or_insert_function(module, ir.FunctionType(I32, [cgutils.voidptr_t]), "__nvvm_reflect")
    key = builder.addrspacecast(module.globals["cuda_arch"].gep([I32(0), I32(0)]), cgutils.voidptr_t)
    return builder.icmp_signed(">=", builder.call(reflect, [key]), I32(800))


def _reduction(operation: str) -> Callable[[int], int]:
    """Return a function that combines all lanes' words by a PTX operation. Older devices use shuffles."""

    def reduce(value: int) -> int:
        raise NotImplementedError("compiled for CUDA only")

    def lower(context: Any, builder: Any, signature: Any, value: Any) -> Any:
        result = cgutils.alloca_once(builder, I32)
        with builder.if_else(_has_redux(builder)) as (modern, older):
            with modern:
                builder.store(_ptx(builder, f"redux.sync.{operation}.s32 $0, $1, -1;", value), result)
            with older:
                for distance in (16, 8, 4, 2, 1):
                    other = _ptx(builder, f"shfl.sync.bfly.b32 $0, $1, {distance}, 31, -1;", value)
                    value = _ptx(builder, f"{operation}.s32 $0, $1, $2;", value, other)
                builder.store(value, result)
        return builder.load(result)

    primitive(reduce, lambda value: WORD(WORD), lower, FixedWidth)
    return reduce


def _shuffle_word(value: int, source: int) -> int:
    raise NotImplementedError("compiled for CUDA only")


def _emit_shuffle(context: Any, builder: Any, signature: Any, value: Any, source: Any) -> Any:
    return _ptx(builder, "shfl.sync.idx.b32 $0, $1, $2, 31, -1;", value, source)


primitive(_shuffle_word, lambda value, source: WORD(WORD, WORD), _emit_shuffle, FixedWidth, FixedWidth)
_reduce_min = _reduction("min")
_reduce_add = _reduction("add")


@_replaces(warp.lane)
def _lane() -> int:
    return word(cuda.threadIdx.x)


@_replaces(warp.width)
def _width() -> int:
    return word(32)


@_replaces(warp.ballot)
def _ballot(flag: bool) -> int:
    return word(cuda.ballot_sync(ALL_LANES, flag))


@_replaces(warp.shuffle)
def _shuffle(value: int, source: int) -> int:
    return _shuffle_word(value, source)


@_replaces(warp.minimum)
def _minimum(value: int) -> int:
    return _reduce_min(value)


@_replaces(warp.total)
def _total(value: int) -> int:
    return _reduce_add(value)


@_replaces(warp.sync)
def _sync() -> None:
    cuda.syncwarp(ALL_LANES)
