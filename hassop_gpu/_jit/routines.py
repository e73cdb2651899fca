"""A *routine* is a function that is compiled for its caller's target, CPU or GPU, and inlined there.

Numba's own `register_jitable` optimises each function and makes machine code for it, with all that it calls, and does
so again for each mix of literal arguments. A routine is translated once, and only an entry point is optimised.
"""

from collections.abc import Callable
from enum import Enum
from functools import cache
from typing import Any, TypeVar

from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from . import cpu_pipeline

F = TypeVar("F", bound=Callable[..., Any])
Translator = Callable[[Callable[..., Any], tuple[Any, ...]], Any]


def on_gpu(context: Any) -> bool:
    return type(context).__name__.startswith("CUDA")


# The key is whether the target is a GPU. `cuda_warp` adds the GPU's translator.
TRANSLATORS: dict[bool, Translator] = {False: cpu_pipeline.translate}


@cache
def _translated(function: Callable[..., Any], argument_types: tuple[Any, ...], for_gpu: bool) -> Any:
    return TRANSLATORS[for_gpu](function, argument_types)


def inlined(function: F, passed_as: Callable[[Any], Any] = types.unliteral) -> F:
    """Let compiled code call a function, which stays plain Python for other callers.

    `passed_as` maps the type of an argument to the type that it is converted to.
    """
    infer_global(function, inlined_type(function, passed_as))
    return function


def inlined_type(function: Callable[..., Any], passed_as: Callable[[Any], Any] = types.unliteral) -> Any:
    """Return the Numba type of a function whose calls are translated on demand and inlined."""

    class Template(AbstractTemplate):
        key = function

        def generic(self, argument_types: tuple[Any, ...], keywords: Any) -> Any:
            return _translated(function, tuple(map(passed_as, argument_types)), on_gpu(self.context)).signature

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        result = _translated(function, signature.args, on_gpu(context))
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, operands)

    return types.Function(Template)


def named_for(entry_point: F, variant: Enum) -> F:
    """Add the variant to a closure's name, since compiled code is cached and linked by its function's name."""
    entry_point.__name__ = f"{entry_point.__name__}_{variant.name.lower()}"
    entry_point.__qualname__ = entry_point.__name__
    return entry_point
