"""Numba's pipeline for the CPU, cut down to what routines and their entry points need, since a first run waits."""

from collections.abc import Callable
from typing import Any

from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target


class _RoutineLibrary(JITCodeLibrary):
    """One routine's code, neither optimised nor linked with that of its `callees`. Its entry points do both."""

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
        """Numba would optimise twice, the first time to be rid of reference counts. This code has none."""
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


def _callers_first(libraries: list[Any]) -> list[Any]:
    """These and all that they call. The linker drops a function that nothing has asked for yet."""
    callees_first: dict[Any, None] = {}

    def visit(library: Any) -> None:
        if library not in callees_first:
            for callee in library.callees if isinstance(library, _RoutineLibrary) else ():
                visit(callee)
            callees_first[library] = None

    for library in libraries:
        visit(library)
    return list(reversed(callees_first))


class _Pipeline(compiler.Compiler):
    """Numba's, less the passes for features that the solver does not use."""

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


def translate(function: Callable[..., Any], kinds: tuple[Any, ...]) -> Any:
    """A routine, for arguments of these types."""
    flags, target = compiler.Flags(), cpu_target.target_context
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.forceinline = flags.no_rewrites = True
    flags.nrt, flags.error_model = False, "numpy"
    is_kernel = function.__module__.startswith(("hassop_gpu.kernels", "hassop_gpu._jit"))
    flags.enable_ssa = not is_kernel  # A variable in a kernel has only one type.
    library = _RoutineLibrary(target.codegen(), function.__qualname__)
    return compiler.compile_extra(
        cpu_target.typing_context, target, function, kinds, None, flags, {}, library, _Pipeline
    )
