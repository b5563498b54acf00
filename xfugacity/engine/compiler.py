"""Compiles a kernel's loop. Importing this module imports numba, so only large inputs do.

Nothing is cached on disk, so a read-only install works. Loops are serial and release the GIL:
dask owns the threads.
"""

import threading
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

from xfugacity.engine.terms import outside
from xfugacity.engine.vector_math import OPTIONS
from xfugacity.physics.formula import FORMULAS

_lock = threading.Lock()
_registered: set[Callable[..., Any]] = set()
_loops: dict[tuple[str, tuple[Callable[..., Any], ...]], Callable[..., bool]] = {}


def compile_loop(source: str, functions: tuple[Callable[..., Any], ...]) -> Callable[..., bool]:
    """The compiled `loop` that the source defines, in which `f0`, `f1`... are the functions.

    The source holds generated names only. No text from a file or a user reaches it.
    """
    with _lock:
        if (source, functions) not in _loops:
            for function in FORMULAS - _registered:
                register_jitable(**OPTIONS)(function)
                _registered.add(function)
            names: dict[str, Any] = {f"f{i}": function for i, function in enumerate(functions)}
            names |= {"outside": outside, "nan": np.nan, "float64": np.float64, "uint64": np.uint64}
            exec(source, names)
            _loops[source, functions] = numba.jit(nopython=True, nogil=True, **OPTIONS)(names["loop"])
        return _loops[source, functions]
