"""The only package that imports Numba. It lets one source compile for both CPU threads and CUDA.

Kernels are written in a small subset of Python:

- `integers` has 32-bit and 64-bit integers that Numba does not widen, and the decorator `routine`.
- `views` has flat arrays without bounds or reference counts, and atomic operations on them.
- `warp` has the warp primitives. A warp has 32 lanes on a GPU and one on the CPU.
- `floats` lets a view of longs hold doubles.

Each of those functions has a Python body that defines its meaning, so kernels also run uncompiled, as in the tests.

The rest turns that source into machine code. `routines` makes a function callable from compiled code on either target.
`compiler` has the decorator `compiled` for entry points on the CPU and the disk cache, and `cpu_pipeline` makes that
compilation quick. `intrinsics` has a few machine operations for the host. The modules that begin with `cuda_` are
imported only when a GPU is used.

All this relies on Numba's internals, which is why `pyproject.toml` bounds the versions of numba and numba-cuda.
"""
