"""Every kernel compiles as for a launch, through link-time optimisation. This needs numba-cuda, but no device."""

import subprocess
import sys
from importlib import import_module
from types import SimpleNamespace

import pytest

from hassop_gpu.backends.devices import MAX_REGISTERS
from hassop_gpu.precompile import PROGRAMS

pytest.importorskip("numba_cuda")
pytestmark = pytest.mark.nvvm


def kernel_functions():
    functions = []
    for package, variant in PROGRAMS:
        functions += import_module(f"hassop_gpu.kernels.{package}.cuda_entry").kernels(variant)
    return list(dict.fromkeys(functions))


@pytest.fixture(scope="module")
def kernels():
    """Translate all kernels, but bind them to no device. That step makes the machine code, which the test does."""
    from numba.cuda import codegen, dispatcher
    from numba.cuda.core import sigutils

    from hassop_gpu._jit.cuda_compiler import SIGNATURE, dispatcher_of

    def translate(function):
        argument_types, _ = sigutils.normalize_signature(SIGNATURE)
        options = dispatcher_of(function, MAX_REGISTERS, cache=False).targetoptions
        return dispatcher._Kernel(function, argument_types, **options)

    device = SimpleNamespace(compute_capability=(7, 5))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dispatcher, "get_current_device", lambda: device)
        patch.setattr(codegen, "devices", SimpleNamespace(get_context=lambda: SimpleNamespace(device=device)))
        yield [translate(function) for function in kernel_functions()]


@pytest.mark.parametrize("capability", [(7, 5, ""), (8, 0, ""), (9, 0, "a"), (12, 0, "a")], ids=str)
def test_kernels_compile_without_float64_or_a_stack(kernels, capability):
    for kernel in kernels:
        ptx = kernel.library.get_lto_ptx(capability)
        assert f".target sm_{capability[0]}{capability[1]}" in ptx
        assert ".f64" not in ptx or kernel.py_func.__name__ == "transferring"  # That one writes the user's doubles.
        assert ".local" not in ptx
        assert "redux.sync" not in ptx or capability >= (8, 0)
        assert bytes(kernel.library.get_cubin(capability).code).startswith(b"\x7fELF")


WITHOUT_ROW_STACK = """
import numpy
if hasattr(numpy, "row_stack"):
    del numpy.row_stack
    numpy.__all__.remove("row_stack")
import hassop_gpu._jit.cuda_import
from numba.cuda.descriptor import cuda_target
cuda_target.target_context.refresh()
assert not hasattr(numpy, "row_stack")
"""


def test_numba_cuda_loads_with_a_numpy_that_lacks_row_stack_and_leaves_it_as_it_was():
    subprocess.run([sys.executable, "-c", WITHOUT_ROW_STACK], check=True)
