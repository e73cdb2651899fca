"""The warp primitives on a GPU. Only the CUDA entry points import this module."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import cuda
from numba.core import cgutils

from . import warp
from .integers import I32, WORD, Fixed, primitive, word
from .routines import TRANSLATORS, F

FULL = 0xFFFFFFFF
_bodies: dict[Callable[..., Any], Callable[..., Any]] = {}


def _for_gpu(function: Callable[..., Any], kinds: tuple[Any, ...]) -> Any:
    return cuda.jit(device=True, forceinline=True)(_bodies.get(function, function)).compile_device(kinds)


TRANSLATORS[True] = _for_gpu


def _replaces(declared: Any) -> Callable[[F], F]:
    def register(function: F) -> F:
        _bodies[declared] = function
        return function

    return register


def _ptx(builder: Any, text: str, *operands: Any) -> Any:
    """Emit PTX with a word as its result. `convergent` keeps the compiler from moving it into divergent code."""
    kind = ir.FunctionType(I32, [I32] * len(operands))
    code = ir.InlineAsm(kind, text, ",".join(["=r"] + ["r"] * len(operands)), side_effect=True)
    return builder.call(code, operands, attrs=["convergent"])


def _has_redux(builder: Any) -> Any:
    """True from sm_80 on. NVVM folds it while compiling, so older devices never see the instruction."""
    module, text = builder.module, cgutils.make_bytearray(b"__CUDA_ARCH\0")
    if "cuda_arch" not in module.globals:
        key = cgutils.add_global_variable(module, text.type, "cuda_arch", addrspace=4)
        key.linkage = "linkonce_odr"
        key.global_constant = True
        key.initializer = text
    reflect = cgutils.get_or_insert_function(module, ir.FunctionType(I32, [cgutils.voidptr_t]), "__nvvm_reflect")
    key = builder.addrspacecast(module.globals["cuda_arch"].gep([I32(0), I32(0)]), cgutils.voidptr_t)
    return builder.icmp_signed(">=", builder.call(reflect, [key]), I32(800))


def _reduction(operation: str) -> Callable[[int], int]:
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

    primitive(reduce, lambda value: WORD(WORD), lower, Fixed)
    return reduce


def _from_lane(value: int, source: int) -> int:
    raise NotImplementedError("compiled for CUDA only")


primitive(
    _from_lane,
    lambda value, source: WORD(WORD, WORD),
    lambda context, builder, _, value, source: _ptx(builder, "shfl.sync.idx.b32 $0, $1, $2, 31, -1;", value, source),
    Fixed, Fixed,
)  # fmt: skip
_least, _sum = _reduction("min"), _reduction("add")


@_replaces(warp.lane)
def _lane() -> int:
    return word(cuda.threadIdx.x)


@_replaces(warp.width)
def _width() -> int:
    return word(32)


@_replaces(warp.ballot)
def _ballot(flag: bool) -> int:
    return word(cuda.ballot_sync(FULL, flag))


@_replaces(warp.shuffle)
def _shuffle(value: int, source: int) -> int:
    return _from_lane(value, source)


@_replaces(warp.minimum)
def _minimum(value: int) -> int:
    return _least(value)


@_replaces(warp.total)
def _total(value: int) -> int:
    return _sum(value)


@_replaces(warp.sync)
def _sync() -> None:
    cuda.syncwarp(FULL)
