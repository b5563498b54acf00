"""A dataset as it is to be stored: CF's order of dimensions, fresh encodings, and chunks that suit the blocks."""

import math
import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from xfugacity.cf import axes, coordinates, provenance
from xfugacity.engine.blocks import BLOCK_CELLS
from xfugacity.errors import FugacityError

if TYPE_CHECKING:
    import dask.array as da

_DEFAULT_FILL = 9.969209968386869e36  # netCDF's, for both kinds of float
_CHUNK_BYTES = 4 * 2**20
_ORDER: tuple[axes.Role, ...] = ("time", "vertical", "latitude", "longitude")


@dataclass(frozen=True)
class Layout:
    skeleton: xr.Dataset
    """Everything but the values of the streamed variables."""
    streamed: dict[str, "da.Array"]
    chunks: dict[str, tuple[int, ...]]
    """The stored chunks of each streamed variable. Every dask block is made of whole ones."""
    unlimited: list[Hashable]

    @classmethod
    def of(cls, original: xr.Dataset) -> Self:
        import dask.array as da

        if any(math.isnan(size) for size in original.sizes.values()):
            raise FugacityError("The size of a dask array is unknown. Call its compute_chunk_sizes() first.")
        stacked = [dim for dim in original.dims if isinstance(original.indexes.get(dim), pd.MultiIndex)]
        ds = axes.promote_coordinates(original.reset_index(stacked))
        bounds = (axes.bounds(ds, name) for name in ds.coords)
        ds = ds.set_coords([each.name for each in bounds if each is not None])
        ds = ds.assign_coords(ds.coords.to_dataset().compute().coords)
        ds = coordinates.with_coordinates(ds, ds)
        ds = _in_cf_order(_with_monotonic_axes(ds)).drop_encoding()
        ds.attrs = _global_attributes(ds, original)
        names = [name for name in ds.data_vars if ds[name].dtype.kind in "fiu" and ds[name].size]
        streamed, chunks = {}, {}
        for name in names:
            streamed[str(name)], chunks[str(name)] = _blocks(ds.variables[name])
            ds[name] = ds.variables[name].copy(data=da.empty(ds[name].shape, dtype=ds[name].dtype, chunks=-1))
        ds = ds.assign(ds.drop_vars(names).compute().data_vars)
        time = axes.coordinate(ds, "time")
        unlimited = list(time.dims) if time is not None and time.dims == (time.name,) else []
        return cls(_encoded(ds, original), streamed, chunks, unlimited)


def _global_attributes(ds: xr.Dataset, original: xr.Dataset) -> dict[str, Any]:
    """What `derive` set, with the extent as it is now; or the same from nothing, for any other dataset."""
    stale = re.compile("geospatial_(lat|lon)_m(in|ax)|time_coverage_(start|end)")
    own = {key: value for key, value in original.attrs.items() if not stale.fullmatch(str(key))}
    title = "; ".join(str(ds[name].attrs.get("long_name", name)) for name in ds.data_vars)
    own |= {"history": provenance.history(original)} if "history" in own else {}
    return _storable(provenance.dataset_attributes(ds, original, [], title) | own | {"Conventions": "CF-1.11"})


def _storable(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """What netCDF has no type for, such as True, None or a date, is written as text."""

    def is_plain(value: Any) -> bool:
        are_texts = isinstance(value, list | tuple) and all(isinstance(each, str) for each in value)
        is_sequence = isinstance(value, list | tuple) and all(map(np.isscalar, value))
        is_array = is_sequence or np.isscalar(value) or (isinstance(value, np.ndarray) and value.ndim < 2)
        return isinstance(value, str) or are_texts or (is_array and np.asarray(value).dtype.kind in "fiu")

    return {str(key): value if is_plain(value) else str(value) for key, value in attrs.items()}


def _with_monotonic_axes(ds: xr.Dataset) -> xr.Dataset:
    """CF wants an axis to be numbers or dates in strict order. Any other becomes a label along a plain dimension."""
    for dim in [dim for dim in ds.dims if dim in ds.coords]:
        if axes.role(dim, ds.variables[dim]) == "longitude" and not _is_ordered(ds.indexes[dim]):
            turns = xr.Variable(dim, np.round((np.unwrap(ds[dim].values, period=360) - ds[dim].values) / 360) * 360)
            names = filter(None, (dim, axes.linked(ds[dim], "bounds")))
            ds = ds.assign_coords(
                {
                    name: ds.variables[name].to_base_variable().copy(data=(ds.variables[name] + turns).values)
                    for name in names
                }
            )
        is_text = ds[dim].dtype.kind in "USOT" and not axes.holds_dates(ds.variables[dim])
        if is_text or not _is_ordered(ds.indexes[dim]):
            ds = ds.drop_indexes(dim).rename_dims({dim: f"{dim}_index"})
            ds.variables[dim].attrs.pop("axis", None)
    return ds


def _is_ordered(index: pd.Index) -> bool:
    return bool(index.is_unique and (index.is_monotonic_increasing or index.is_monotonic_decreasing))


def _in_cf_order(ds: xr.Dataset) -> xr.Dataset:
    """Any other dimension, then time, level, latitude and longitude, then the vertices of bounds."""
    widest = max(ds.data_vars.values(), key=lambda array: array.ndim, default=xr.DataArray(0))
    placed = dict.fromkeys(
        dim for role in _ORDER for array in (widest, *ds.data_vars.values()) for dim in axes.dimensions(array, role)
    )
    in_data = dict.fromkeys(dim for array in (widest, *ds.data_vars.values()) for dim in array.dims)
    # Without latitudes and longitudes, whatever follows time is taken to be the grid.
    if not axes.dimensions(widest, "latitude") and placed and next(iter(placed)) in widest.dims:
        placed |= dict.fromkeys(widest.dims[widest.dims.index(next(iter(placed))) :])
    return ds.transpose(*(dim for dim in in_data if dim not in placed), *placed, ...)


def _blocks(variable: xr.Variable) -> tuple["da.Array", tuple[int, ...]]:
    """The dask array, and stored chunks of at most a few megabytes that tile each of its blocks."""
    import dask.array as da

    data = (
        variable.data if variable.chunks is not None else da.from_array(variable.values, chunks=f"{4 * BLOCK_CELLS} B")
    )
    data = data.astype(np.float32 if data.dtype == np.float16 else data.dtype.newbyteorder("="))
    shape: list[int] = []
    room = _CHUNK_BYTES // data.dtype.itemsize
    for chunks in reversed(data.chunks):
        size = min(max(chunks), room)
        common = math.gcd(*chunks[:-1]) or size
        divisor = next(each for each in range(min(size, common), 0, -1) if common % each == 0)
        # Uneven blocks are better evened than stored in slivers.
        size = divisor if divisor * 4 >= size or divisor * math.prod(shape) >= 2**14 else size
        shape.append(size)
        room //= size
    shape.reverse()
    evened = tuple(
        chunks if all(each and each % size == 0 for each in chunks[:-1]) and chunks[-1] else max(chunks) // size * size
        for chunks, size in zip(data.chunks, shape, strict=True)
    )
    return data.rechunk(evened), tuple(shape)


def _encoded(ds: xr.Dataset, original: xr.Dataset) -> xr.Dataset:
    """Set fill values and time units, and drop links to variables that are not there."""
    _drop_dangling_links(ds)
    links = ("bounds", "climatology", "grid_mapping", "cell_measures")
    described = {
        str(each.attrs[link]).split()[-1] for each in ds.variables.values() for link in links if link in each.attrs
    }
    vertices = {
        each.attrs[link]: name for name, each in ds.variables.items() for link in links[:2] if link in each.attrs
    }
    ds = ds.reset_coords([name for name in ds.coords if name in described])
    for name, variable in ds.variables.items():
        variable.attrs = _storable(variable.attrs)
        parent = ds.variables[vertices.get(name, name)]
        if axes.holds_dates(parent):
            stated = original.variables[vertices.get(name, name)].encoding
            variable.encoding = _time_encoding(parent, str(stated.get("calendar")).lower())
            variable.encoding["units"] = stated.get(coordinates.EPOCH, variable.encoding["units"])
        calendar = (variable.attrs | variable.encoding).get("calendar")
        if name not in vertices and calendar in ("standard", "proleptic_gregorian", "julian"):
            variable.attrs["units_metadata"] = "leap_seconds: none"
        if re.fullmatch(r"(sea|air)_\w*temperature", str(variable.attrs.get("standard_name"))):
            variable.attrs.setdefault("units_metadata", "temperature: on_scale")
        if "_FillValue" not in variable.attrs and (variable.dtype.kind == "f" or variable.encoding):
            is_data = name in ds.data_vars and name not in described
            has_holes = is_data or (name not in vertices and bool(variable.isnull().any()))
            variable.encoding["_FillValue"] = np.nan if has_holes else None
        if name in described:
            variable.encoding["coordinates"] = None
        if (
            name in vertices and variable.dtype.kind == "f"
        ):  # bounds may have no attribute, so they get the default fill
            variable.values = variable.fillna(_DEFAULT_FILL).values
    return ds


def _time_encoding(time: xr.Variable, stated_calendar: str) -> dict[str, Any]:
    """Seconds since the first day, which float64 holds exactly."""
    known = time.values[pd.notna(time.values)]
    first = known.min() if known.size else np.datetime64(0, "s")
    if isinstance(first, np.datetime64):
        is_standard = stated_calendar in ("standard", "gregorian") and first > np.datetime64("1700")
        calendar, day = ("standard" if is_standard else "proleptic_gregorian", np.datetime_as_string(first, "D"))
    else:
        calendar, day = first.calendar, first.isoformat().partition("T")[0]
    return {"units": f"seconds since {day}", "calendar": calendar, "dtype": "float64"}


def _drop_dangling_links(ds: xr.Dataset) -> None:
    external = set()
    for variable in ds.variables.values():
        attrs = variable.attrs
        attrs.pop("coordinates", None)
        for link in ("ancillary_variables", "grid_mapping"):
            if present := [name for name in str(attrs.pop(link, "")).split() if name in ds.variables]:
                attrs[link] = " ".join(present)
        external |= set(re.findall(r": *(\S+)", str(attrs.get("cell_measures", "")))) - set(ds.variables)
    ds.attrs.pop("external_variables", None)
    if external:
        ds.attrs["external_variables"] = " ".join(sorted(external))
