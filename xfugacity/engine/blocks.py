"""Runs a calculation over labelled arrays: at once on NumPy, and as one task a block on dask."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xfugacity.engine.kernel import Kernel
from xfugacity.engine.terms import Term

COMPILE_FROM = 2_000_000
"""Cells in the whole result from which the loop is compiled. NumPy does fewer in a few hundredths of a second."""


def run(result: Term, fields: Mapping[str, xr.Variable], dtype: np.dtype) -> xr.Variable:
    """Compute the result from aligned fields, of which the first sets the dimensions' order and chunks."""
    sizes = _sizes(list(fields.values()))
    dims = list(sizes)
    axes = {name: [dims.index(dim) for dim in field.dims] for name, field in fields.items()}
    kernel = Kernel(result, axes, len(dims), dtype, compiled=math.prod(sizes.values()) >= COMPILE_FROM)
    if all(field.chunks is None for field in fields.values()):
        return xr.Variable(dims, kernel(*(field.data for field in fields.values())))

    import dask.array as da

    chunks = _chunks(list(fields.values()), sizes, dtype)
    arguments: list[Any] = []
    for name, field in fields.items():
        wanted = tuple(chunks[axis] for axis in axes[name])
        lazy = da.from_array(field.data, wanted) if field.chunks is None else field.data.rechunk(wanted)
        arguments += [lazy, tuple(axes[name])]
    meta = np.empty((0,) * len(dims), dtype)
    data = da.blockwise(kernel, tuple(range(len(dims))), *arguments, token="fugacity", meta=meta, align_arrays=False)
    return xr.Variable(dims, data)


def _sizes(fields: list[xr.Variable]) -> dict[Hashable, int]:
    """The widest field's dimensions, with the first field's in its own order, after any others."""
    sizes = {dim: size for field in fields for dim, size in field.sizes.items()}
    widest = max((field.dims for field in fields), key=len, default=())
    order = [*(dim for dim in sizes if dim not in widest), *widest]
    leading = fields[0].dims if fields else ()
    own = iter(leading)
    return {dim: sizes[dim] for dim in (next(own) if dim in leading else dim for dim in order)}


def _chunks(fields: list[xr.Variable], sizes: dict[Hashable, int], dtype: np.dtype) -> tuple[tuple[int, ...], ...]:
    """Along each dimension, the chunks of the first field that has any there."""
    from dask.array.core import normalize_chunks

    known = {dim: chunks for field in reversed(fields) for dim, chunks in field.chunksizes.items()}
    wanted = tuple(known.get(dim, "auto" if all(sizes.values()) else -1) for dim in sizes)
    return normalize_chunks(wanted, tuple(sizes.values()), dtype=dtype)
