"""GRIB files, through cfgrib, as datasets along the time at which each field is valid."""

import warnings
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from xfugacity.cf.coordinates import AREA_ATTRIBUTES
from xfugacity.cf.provenance import SOURCES, Sources
from xfugacity.engine.blocks import BLOCK_CELLS
from xfugacity.errors import FugacityError, import_extra
from xfugacity.grid.describe.layouts import with_loaded_coordinates
from xfugacity.io.read.header import naming
from xfugacity.io.read.stored import identity, require_unchanged
from xfugacity.physics.constants import EARTH_RADIUS

_VALID = "valid_time"


def read_grib(path: Path) -> list[xr.Dataset]:
    """One dataset for each kind of level and grid in the file. No index is left beside it."""
    cfgrib, path = import_extra("cfgrib", "grib"), path.resolve()
    with naming(path), warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # about defaults of xarray that cfgrib relies on
        found = cfgrib.open_datasets(
            str(path), {"indexpath": "", "errors": "raise"}, decode_timedelta=True, cache=False
        )
    if not found:
        raise FugacityError(f"{path} holds no GRIB field on a grid that can be read. Download it again.")
    return [_finished(_with_cells(_along_valid_time(_lazy(ds, path))), path) for ds in found]


def _lazy(ds: xr.Dataset, path: Path) -> xr.Dataset:
    from dask.base import tokenize

    maps = {dim for name in ("latitude", "longitude") if name in ds.coords for dim in ds[name].dims}
    steps = max(1, BLOCK_CELLS // int(np.prod([ds.sizes[dim] for dim in maps])))
    along = next((dim for dim in ("step", "time") if dim in ds.dims), None)
    chunks = {dim: -1 if dim in maps else steps if dim == along else 1 for dim in ds.dims}
    coords, version = ds.coords.to_dataset().compute().coords, identity(path)
    ds = ds.chunk(chunks, token=tokenize(str(path), version, repr(ds.coords))).assign_coords(coords)
    check = partial(_unchanged, path, version)
    return ds.copy(
        data={name: each.data.map_blocks(check, meta=each.data._meta) for name, each in ds.data_vars.items()}
    )


def _unchanged(path: Path, version: object, block: np.ndarray) -> np.ndarray:
    require_unchanged(path, version)
    return block


def _along_valid_time(ds: xr.Dataset) -> xr.Dataset:
    """Where forecasts overlap, each time is taken from the shortest."""
    if _VALID not in ds.coords:
        return ds
    valid = ds[_VALID].variable
    if valid.ndim:
        lead = ds["step"].variable.set_dims(valid.sizes).values.ravel() if "step" in ds.coords else np.zeros(valid.size)
        order = np.argsort(lead, kind="stable")
        kept = order[np.unique(valid.values.ravel()[order], return_index=True)[1]]
        places = np.unravel_index(kept, valid.shape)
        ds = ds.isel({dim: xr.Variable("kept", each) for dim, each in zip(valid.dims, places, strict=True)})
        ds = ds.swap_dims(kept=_VALID).transpose(
            ..., *(dim for dim in ds.dims if dim in (*ds["latitude"].dims, *ds["longitude"].dims))
        )
    return ds.drop_vars(["time", "step"], errors="ignore")


def _with_cells(ds: xr.Dataset) -> xr.Dataset:
    """A reduced Gaussian grid has rows of evenly spaced points, fewer toward the poles, and states no cells."""
    lat, lon = ds.coords.get("latitude"), ds.coords.get("longitude")
    is_reduced = any(str(each.attrs.get("GRIB_gridType")).startswith("reduced") for each in ds.data_vars.values())
    if not is_reduced or lat is None or lon is None or np.ptp(lat.values) < 150:
        return ds
    rows, row, counts = np.unique(lat.values, return_inverse=True, return_counts=True)
    edges, half = np.concatenate([[-90], (rows[1:] + rows[:-1]) / 2, [90]]), 180 / counts[row]
    if np.ptp(lon.values) < 340:  # a sector, whose rows do not go round
        return ds
    south, north, dims = edges[row], edges[row + 1], (*lat.dims, "corner")
    area = EARTH_RADIUS**2 * np.radians(2 * half) * (np.sin(np.radians(north)) - np.sin(np.radians(south)))
    return ds.assign_coords(
        latitude_bnds=(dims, np.stack([south, south, north, north], axis=1)),
        longitude_bnds=(dims, lon.values[:, None] + half[:, None] * [-1, 1, 1, -1]),
        cell_area=(lat.dims, area, AREA_ATTRIBUTES),
    )


def _finished(ds: xr.Dataset, path: Path) -> xr.Dataset:
    ds = with_loaded_coordinates(ds)
    ds.attrs.pop("history", None)  # it holds the path
    for name in ds.data_vars:
        ds.variables[name].encoding = {"source": str(path)}
    ds.encoding = {"source": str(path), SOURCES: Sources([str(path)])}
    return ds
