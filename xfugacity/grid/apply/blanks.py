"""Ice, which producers leave blank over open water, over land, at the pole and on days without data.

A map that is nowhere zero blanks its open water, which must be zero before it is blended. Any other blank is
left out of blends, as land is. Where a result rests on blanks alone it is negative zero: that is open water to
the arithmetic, and a product can still tell that nothing was seen there. NaN is left for beyond the source.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from xfugacity.engine.fills import is_missing

_BLANK = -1e-30  # keeps its sign through sums, as negative zero would not


def with_open_water(block: np.ndarray, map_dims: int) -> np.ndarray:
    """Fill the maps, along the last dimensions, that blank their open water."""
    across = tuple(range(block.ndim - map_dims, block.ndim))
    missing = is_missing(block)
    blanks_water = ~np.any(np.abs(block) < 1e-4, across, keepdims=True) & ~np.all(missing, across, keepdims=True)
    return np.where(missing & blanks_water, np.result_type(block.dtype, np.float32).type(_BLANK), block)


def marked(moved: xr.Variable, reach: Sequence[xr.Variable]) -> xr.Variable:
    """`reach` are masks, all true where the source covers the target."""
    result: xr.Variable = xr.apply_ufunc(_marked, moved, *reach, dask="parallelized", output_dtypes=[moved.dtype])
    return result


def _marked(values: np.ndarray, *reach: np.ndarray) -> np.ndarray:
    blank = np.isnan(values) | ((values < 0) & (values >= 2 * _BLANK))
    for mask in reach:
        blank = blank & mask
    return np.where(blank, values.dtype.type(-0.0), values)
