"""Opening one file of any supported format as a lazy dataset."""

import math
import warnings
from collections.abc import Hashable
from pathlib import Path

import xarray as xr

from xfugacity.cf import axes
from xfugacity.cf.provenance import SOURCES
from xfugacity.errors import FugacityError, import_extra
from xfugacity.io.read import direct, formats
from xfugacity.io.read.noaa import read_noaa
from xfugacity.io.read.times import decode_times

BLOCK_CELLS = 2**21
"""Cells in a dask block: enough to dwarf a task's overhead, few enough for many threads' memory."""


def open_file(path: Path) -> xr.Dataset:
    """Coordinates and their bounds are read; every other variable is a dask array."""
    kind = formats.identify(path)
    if kind == "text":
        return read_noaa(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", xr.SerializationWarning)  # such as for two fill values
            ds = xr.decode_cf(_open_raw(path, kind), decode_times=False, decode_timedelta=False)
        ds = with_loaded_coordinates(ds)
    except FugacityError as error:
        raise FugacityError(f"{path}: {error}") from None
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", error)
        raise FugacityError(
            f"{path} cannot be read ({reason}): it is truncated or damaged. Download it again."
        ) from None
    from dask.base import tokenize

    token = tokenize(str(path.resolve()), direct.identity(path))
    ds = ds.assign({name: _chunked(ds, name, token) for name in ds.data_vars})
    ds.encoding = {"source": str(path.resolve()), SOURCES: {str(path.resolve())}}
    return ds


def with_loaded_coordinates(ds: xr.Dataset) -> xr.Dataset:
    """Decode times, make coordinates of positions and bounds, and read them all."""
    ds = axes.in_utc(axes.promote_coordinates(decode_times(ds)))
    bounds = [axes.bounds(ds, name, link) for name in ds.coords for link in ("bounds", "climatology")]
    ds = ds.assign_coords({each.name: each.variable for each in bounds if each is not None})
    describes_grid = {each.name for each in bounds if each is not None}
    describes_grid |= {name for name in ds.coords if axes.role(name, ds.variables[name]) or not ds[name].ndim}
    return ds.assign_coords({name: ds.variables[name].compute() for name in describes_grid - set(ds.xindexes)})


def _open_raw(path: Path, kind: formats.Format) -> xr.Dataset:
    if kind == "zarr":
        import_extra("zarr", "zarr")
        return xr.open_dataset(path.resolve(), engine="zarr", decode_cf=False, cache=False, consolidated=False)
    raw = xr.open_dataset(path.resolve(), engine="netcdf4", decode_cf=False, cache=False)
    if kind == "netcdf4":
        raw.update(
            {name: direct.read_directly(path.resolve(), str(name), raw.variables[name]) for name in raw.data_vars}
        )
    return raw


def _chunked(ds: xr.Dataset, name: Hashable, token: str) -> xr.Variable:
    """Whole stored chunks, grown from the last dimension to the first. Levels stay apart, as one is enough."""
    variable = ds.variables[name]
    if variable.dtype.kind not in "fiu" or not variable.size:
        return variable
    stored = variable.encoding.get("preferred_chunks", {})
    chunks = {dim: min(stored.get(dim, 1), size) for dim, size in variable.sizes.items()}
    for dim in reversed(variable.dims):
        if axes.dimension_role(ds, dim) != "vertical":
            chunks[dim] = min(chunks[dim] * max(1, BLOCK_CELLS // math.prod(chunks.values())), variable.sizes[dim])
    return variable.chunk(chunks, name=f"read_{name}-{token}")
