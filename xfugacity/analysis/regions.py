"""The regions that a grid's cells are summed by."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from xfugacity.cf import alignment
from xfugacity.cf.labels import Labels
from xfugacity.errors import FugacityError, unknown


@dataclass(frozen=True)
class Regions:
    """Either each cell's number among `count` regions, with `count` for none; or weights, which may come in layers."""

    numbers: xr.Variable | None = None
    count: int = 1
    weights: xr.Variable | None = None
    coords: dict[Hashable, xr.Variable] = field(default_factory=dict)


def from_mask(regions: str | xr.DataArray, ds: xr.Dataset, values: xr.DataArray, dims: Sequence[Hashable]) -> Regions:
    """A mask of codes or names is read, as it sets the shape of the result."""
    if isinstance(regions, str) and regions not in ds.variables:
        raise FugacityError("For `regions`: " + unknown("variable", regions, map(str, ds.data_vars)))
    mask = ds[regions] if isinstance(regions, str) else regions
    if not isinstance(mask, xr.DataArray) or not set(dims) & set(mask.dims) or Labels.of(mask).record.is_blended:
        raise FugacityError(
            "`regions` must be a mask on the grid of the flux itself: a variable's name or a DataArray."
        )
    alignment.require_aligned({"flux": values, "regions": mask})
    layers = [dim for dim in mask.dims if dim not in values.dims]
    if layers or mask.dtype == bool:
        return Regions(
            weights=mask.variable.to_base_variable().fillna(0), coords={dim: mask[dim].variable for dim in layers}
        )
    stored = mask.compute()
    known = stored.notnull().values
    codes, index = np.unique(stored.values[known], return_inverse=True)
    if codes.dtype.kind == "f":
        if np.any(codes != np.round(codes)):
            raise FugacityError(f"The regions {mask.name!r} must be whole numbers, names, or true and false.")
        codes = codes.astype(int)
    numbers = np.full(mask.shape, codes.size, np.int32)
    numbers[known] = index
    coords: dict[Hashable, xr.Variable] = {"region": xr.Variable("region", codes, {"long_name": "region"})}
    if names := names_of(mask):
        coords["region_name"] = xr.Variable("region", [names.get(code, str(code)) for code in codes])
    return Regions(xr.Variable(mask.dims, numbers), codes.size, coords=coords)


def names_of(mask: xr.DataArray) -> dict[int, str]:
    """By code, from CF's flags."""
    return dict(
        zip(np.ravel(mask.attrs.get("flag_values", [])), str(mask.attrs.get("flag_meanings", "")).split(), strict=False)
    )
