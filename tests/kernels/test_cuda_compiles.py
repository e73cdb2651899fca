"""Every kernel compiles for every supported architecture. This needs the CUDA extra, but no device."""

from types import SimpleNamespace

import pytest

pytest.importorskip("numba_cuda")
pytestmark = pytest.mark.nvvm


@pytest.mark.parametrize("capability", [(7, 5), (8, 0), (8, 9), (9, 0), (12, 0)], ids=str)
def test_kernels_compile_without_float64_or_a_stack(capability, monkeypatch):
    from numba import cuda

    from hassop_gpu.kernels.cuda_entry import KERNELS, SIGNATURE

    monkeypatch.setattr(
        "numba.cuda.dispatcher.get_current_device", lambda: SimpleNamespace(compute_capability=capability)
    )
    for kernel in dict.fromkeys(kernel for pair in KERNELS.values() for kernel in pair):
        ptx, _ = cuda.compile_ptx(kernel, SIGNATURE, cc=capability)
        assert f".target sm_{capability[0]}{capability[1]}" in ptx
        assert ".f64" not in ptx and ".local" not in ptx
        assert ("redux.sync" in ptx) == (capability >= (8, 0))
