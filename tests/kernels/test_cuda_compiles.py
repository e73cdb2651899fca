"""Every kernel compiles as for a launch, through link-time optimisation. This needs numba-cuda, but no device."""

import sys
from importlib import import_module
from types import SimpleNamespace

import pytest

from hassop_gpu.precompile import PROGRAMS

pytest.importorskip("numba_cuda")
pytestmark = pytest.mark.nvvm


@pytest.fixture(scope="module")
def kernels():
    """Not yet bound to a device: that step makes the machine code, and the test takes its place."""
    from numba.cuda import codegen, dispatcher
    from numba.cuda.core import sigutils

    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "cupy", sys.modules.get("cupy", SimpleNamespace()))
        device = SimpleNamespace(compute_capability=(7, 5))
        patch.setattr(dispatcher, "get_current_device", lambda: device)
        patch.setattr(codegen, "devices", SimpleNamespace(get_context=lambda: SimpleNamespace(device=device)))
        patch.delitem(sys.modules, "hassop_gpu.backends.cuda_device", raising=False)
        from hassop_gpu.backends.cuda_device import SIGNATURE, dispatcher_of

        def kernel(function):
            kinds = sigutils.normalize_signature(SIGNATURE)[0]
            return dispatcher._Kernel(function, kinds, **dispatcher_of(function, cache=False).targetoptions)

        entries = [
            (import_module(f"hassop_gpu.kernels.{package}.cuda_entry"), variant) for package, variant in PROGRAMS
        ]
        yield list(map(kernel, dict.fromkeys(each for entry, variant in entries for each in entry.kernels(variant))))


@pytest.mark.parametrize("capability", [(7, 5, ""), (8, 0, ""), (9, 0, "a"), (12, 0, "a")], ids=str)
def test_kernels_compile_without_float64_or_a_stack(kernels, capability):
    for kernel in kernels:
        ptx = kernel.library.get_lto_ptx(capability)
        assert f".target sm_{capability[0]}{capability[1]}" in ptx
        assert ".f64" not in ptx and ".local" not in ptx
        assert "redux.sync" not in ptx or capability >= (8, 0)
        assert bytes(kernel.library.get_cubin(capability).code).startswith(b"\x7fELF")
