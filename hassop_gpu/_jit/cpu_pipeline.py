"""A shorter version of Numba's pipeline for the CPU, which more than halves the time that a first run waits.

Each routine is only translated to LLVM's intermediate code. An entry point then links all that it calls, and optimises
the whole once.
"""

from collections.abc import Callable
from typing import Any

from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target


class _RoutineLibrary(JITCodeLibrary):
    """One routine's code. It is neither optimised nor linked with its `callees`, since its entry points do both."""

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.callees: list[Any] = []

    def add_linking_library(self, library: Any) -> None:
        self.callees.append(library)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True


class _EntryLibrary(JITCodeLibrary):
    """The machine code of an entry point, with all that it calls."""

    def finalize(self) -> None:
        self._linking_libraries: list[Any] = _callers_first(self._linking_libraries)
        super().finalize()

    def _optimize_final_module(self) -> None:
        """Optimise once. Numba would do it twice, first to remove reference counts, but this code has none."""
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


def _callers_first(libraries: list[Any]) -> list[Any]:
    """Return these libraries and all that they call, with each before its callees.

    The order matters because the linker drops a function that nothing has asked for yet.
    """
    callees_first: dict[Any, None] = {}  # This is an ordered set.

    def visit(library: Any) -> None:
        if library in callees_first:
            return
        if isinstance(library, _RoutineLibrary):
            for callee in library.callees:
                visit(callee)
        callees_first[library] = None

    for library in libraries:
        visit(library)
    return list(reversed(callees_first))


class _Pipeline(compiler.Compiler):
    """Numba's pipeline without the passes for features that the solver does not use."""

    def define_pipelines(self) -> Any:
        (passes,) = super().define_pipelines()
        unused = ("Inline", "Literal", "WithLifting", "MakeFunction", "DynamicRaises")
        passes.passes = [entry for entry in passes.passes if not any(word in entry[0].__name__ for word in unused)]
        passes.finalize()
        return [passes]


class EntryPipeline(_Pipeline):
    """The `pipeline_class` of any function that calls a routine."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _EntryLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


def translate(function: Callable[..., Any], argument_types: tuple[Any, ...]) -> Any:
    """Translate a routine for arguments of these types, and return Numba's result."""
    is_kernel = function.__module__.startswith(("hassop_gpu.kernels", "hassop_gpu._jit"))
    flags = compiler.Flags()
    flags.no_compile = True
    flags.no_cpython_wrapper = True
    flags.no_cfunc_wrapper = True
    flags.no_rewrites = True
    flags.forceinline = True
    flags.nrt = False
    flags.error_model = "numpy"
    flags.enable_ssa = not is_kernel  # A variable in a kernel has only one type.
    target = cpu_target.target_context
    library = _RoutineLibrary(target.codegen(), function.__qualname__)
    return compiler.compile_extra(
        cpu_target.typing_context, target, function, argument_types, None, flags, {}, library, _Pipeline
    )
