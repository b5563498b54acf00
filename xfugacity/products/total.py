"""The flux summed over area, for the whole grid or by region."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xfugacity.cf import alignment, areas, axes
from xfugacity.cf.labels import Labels
from xfugacity.cf.quantities import QUANTITIES
from xfugacity.engine.terms import Term
from xfugacity.errors import FugacityError, unknown
from xfugacity.products import exchange
from xfugacity.products.recipe import Assumption, Recipe

AREA_WITH_DATA = "area_with_data"


def flux_times_area(recipe: Recipe) -> Term:
    """What each cell takes up, in mol/s."""
    flux = exchange.flux(recipe)
    if recipe.inputs.has("area"):
        area = recipe.read("area")
    else:
        grid = max(recipe.arrays(flux).values(), key=lambda array: array.ndim, default=xr.DataArray(np.nan))
        cells, how = areas.cell_areas(recipe.inputs.ds, grid)
        found = recipe.inputs.given(QUANTITIES["area"], cells.rename("cell areas"), how)
        area = recipe.add("area", found, found.quantity.limits)
        recipe.attach(area, Assumption(f"Cell areas come from {how}, on a sphere"))
    if recipe.inputs.has("sea_area_fraction"):
        area = area * recipe.read("sea_area_fraction")
    recipe.named["area"] = area
    return flux * area


def summed(recipe: Recipe, cells: Term) -> xr.DataArray:
    """The sum over cells, with the area that had data as a coordinate. Without any, the sum is NaN."""
    values = recipe.compute(cells, np.float64)
    area = recipe.compute(recipe.named["area"], np.float64)
    dims = _horizontal(values, area)
    masks = _masks(recipe, values, dims)
    present = values.notnull().variable
    parts = [values.variable.fillna(0), area.variable.fillna(0) * present]
    total, covered = (
        xr.DataArray(part.sum(dims, skipna=False)) if masks is None else xr.dot(xr.DataArray(part), masks, dim=dims)
        for part in parts
    )
    kept = values.drop_vars([name for name, each in values.coords.items() if set(each.dims) & set(dims)]).coords
    covered.attrs = {"long_name": "area of the cells that had a flux", "units": "m2"}
    total = total.where(covered > 0).astype(recipe.dtype(cells))
    return total.assign_coords(kept).assign_coords({AREA_WITH_DATA: covered.variable})


def _horizontal(values: xr.DataArray, area: xr.DataArray) -> list[Hashable]:
    times = axes.dimensions(values, "time")
    placed = {*axes.dimensions(values, "latitude"), *axes.dimensions(values, "longitude")}
    dims = [dim for dim in values.dims if dim in (placed or area.dims) and dim not in times]
    if placed & set(times) or not (dims or area.ndim == 0):
        raise FugacityError("A total needs a grid, but these values lie along a track. Use `flux()` instead.")
    return dims


def _masks(recipe: Recipe, values: xr.DataArray, dims: list[Hashable]) -> xr.DataArray | None:
    """One weight for each region and cell. The mask is read, as it sets the shape of the result."""
    regions, ds = recipe.options.regions, recipe.inputs.ds
    if regions is None:
        return None
    if isinstance(regions, str) and regions not in ds.variables:
        raise FugacityError("For `regions`: " + unknown("variable", regions, map(str, ds.data_vars)))
    mask = ds[regions] if isinstance(regions, str) else regions
    if not isinstance(mask, xr.DataArray) or not set(dims) & set(mask.dims) or Labels.of(mask).record.is_blended:
        raise FugacityError(
            "`regions` must be a mask on the grid of the flux itself: a variable's name or a DataArray."
        )
    alignment.require_aligned({"flux": values, "regions": mask})
    if layers := [dim for dim in mask.dims if dim not in values.dims]:
        return xr.DataArray(mask.variable.fillna(0).astype(float), {dim: mask[dim].variable for dim in layers})
    mask = mask.compute()
    if mask.dtype == bool:
        return xr.DataArray(mask.variable.astype(float))
    codes = np.unique(mask.values[mask.notnull().values])
    if codes.dtype.kind == "f":
        if np.any(codes != np.round(codes)):
            raise FugacityError(f"The regions {mask.name!r} must be whole numbers, names, or true and false.")
        codes = codes.astype(int)
    region = xr.DataArray(codes, dims="region", attrs={"long_name": "region"})
    coords = {"region": region.variable}
    meanings = dict(
        zip(np.ravel(mask.attrs.get("flag_values", [])), str(mask.attrs.get("flag_meanings", "")).split(), strict=False)
    )
    if meanings:
        coords["region_name"] = xr.Variable("region", [meanings.get(code, str(code)) for code in codes])
    return xr.DataArray((mask.variable == region.variable).astype(float), coords)
