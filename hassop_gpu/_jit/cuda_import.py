"""Import numba-cuda in a way that works with every supported NumPy. Other modules take `cuda` from here.

While it is imported, numba-cuda 0.30 registers an overload of `numpy.row_stack`, which NumPy 2.5 has removed. The name
is put back for that moment only, so the user's program finds NumPy as it was.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import numpy as np


@contextmanager
def _numpy_with_row_stack() -> Iterator[None]:
    names = vars(np)
    if "row_stack" in names:
        yield
        return

    def row_stack(arrays: Any, **options: Any) -> Any:
        return np.vstack(arrays, **options)

    names["row_stack"] = row_stack  # An alias would give `vstack` a second overload.
    try:
        yield
    finally:
        del names["row_stack"]


with _numpy_with_row_stack():
    cuda: Any = import_module("numba.cuda")
    import_module("numba.cuda.np.arrayobj")  # This module needs the name, and would otherwise be imported later.
