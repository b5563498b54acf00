"""Which coordinate is latitude, longitude, time or a vertical level.

Units and types are trusted before standard names, and those before names. The `axis` attribute
comes last, as producers copy it from one variable to the next.
"""

import re
from collections.abc import Hashable
from typing import Literal, TypeVar

import cftime
import numpy as np
import xarray as xr

from xfugacity.cf.units import normalize
from xfugacity.errors import FugacityError

Data = TypeVar("Data", xr.Dataset, xr.DataArray)
Role = Literal["latitude", "longitude", "time", "vertical"]
TIME_AND_PLACE: tuple[Role, ...] = ("time", "latitude", "longitude")

_HORIZONTAL: dict[Role, tuple[str, str]] = {
    "latitude": ("deg(ree)?s?n(orth)?", r"(nav_|geo|[tuxc])?lat(itude|s)?(_[a-z]{1,3}|_?\d|cell)?"),
    "longitude": ("deg(ree)?s?e(ast)?", r"(nav_|geo|[tuxc])?lon(gitude|g|s)?(_[a-z]{1,3}|_?\d|cell)?"),
}
_TIME_NAMES = r"(valid_|ocean_)?time(_counter|\d)?|date|month|dayofyear|year"
_VERTICAL_NAMES = (
    r"depth\w*|[opz]?lev(el)?s?\d*|n?z(_?[tl]|_t_150m|[12])?|st_ocean|s_rho|height\w*|altitude"
    r"|(pressure|model)_level|isobaric\w*|hybrid|pfull"
)
_VERTICAL_STANDARD_NAMES = r"depth|height|altitude|model_level_number|(atmosphere|ocean)_\w+_coordinate\w*"
_BOUNDS_NAMES = r".*(bnds?|bounds?|vertices|edges)(_.*)?"


def role(name: Hashable, variable: xr.Variable) -> Role | None:
    """The axis that a coordinate describes, if any."""
    word = str(name).lower()
    units = str(variable.attrs.get("units", ""))
    standard_name = str(variable.attrs.get("standard_name", "")).lower()
    if re.fullmatch(_BOUNDS_NAMES, word):
        return None
    if holds_dates(variable) or " since " in units:
        return "time"
    for horizontal, (spellings, names) in _HORIZONTAL.items():
        if re.fullmatch(spellings, normalize(units)) or standard_name == horizontal:
            return horizontal
        projected = standard_name.startswith(("grid_", "projection_")) or units in ("m", "km")
        if re.fullmatch(names, word) and not projected:
            return horizontal
    if standard_name == "time" or re.fullmatch(_TIME_NAMES, word):
        return "time"
    if (
        re.fullmatch(_VERTICAL_NAMES, word)
        or re.fullmatch(_VERTICAL_STANDARD_NAMES, standard_name)
        or "positive" in variable.attrs
        or variable.attrs.get("axis") == "Z"
    ):
        return "vertical"
    return None


def dimension_role(data: xr.DataArray | xr.Dataset, dim: Hashable) -> Role | None:
    """The role of a dimension's coordinate, or, if it has none, the one that its name suggests."""
    return role(dim, data.coords.variables[dim] if dim in data.coords else xr.Variable((), 0))


def holds_dates(variable: xr.Variable) -> bool:
    if variable.dtype == object and variable.size and variable.chunks is None:
        return isinstance(variable.values.flat[0], cftime.datetime)
    return variable.dtype.kind == "M"


def coordinate(data: xr.DataArray | xr.Dataset, wanted: Role) -> xr.DataArray | None:
    """The coordinate with that role. Of several: a dimension's own, then one that the data names."""
    declared = str(data.encoding.get("coordinates") or data.attrs.get("coordinates", "")).split()
    bounds = {linked(variable, "bounds") for variable in data.coords.variables.values()}
    found = [name for name, each in data.coords.variables.items() if name not in bounds and role(name, each) == wanted]

    def rank(name: Hashable) -> tuple[bool, ...]:
        variable = data.coords.variables[name]
        undated = wanted == "time" and not holds_dates(variable)
        return undated, name not in data.dims, variable.ndim == 0, name != "valid_time", name not in declared

    return data.coords[min(found, key=rank)] if found else None


def dimensions(data: xr.DataArray, wanted: Role) -> tuple[Hashable, ...]:
    """The dimensions along which that axis runs, be it only by their names."""
    found = coordinate(data, wanted)
    if found is not None and found.ndim:
        return found.dims
    return tuple(dim for dim in data.dims if dim not in data.coords and dimension_role(data, dim) == wanted)


def vertical_dimension(data: xr.DataArray) -> Hashable | None:
    return next((dim for dim in data.dims if dimension_role(data, dim) == "vertical"), None)


def top_level(data: xr.DataArray, dim: Hashable) -> tuple[xr.DataArray, str]:
    """The level nearest the sea surface, and a note that says which it was."""
    if dim not in data.coords:
        if data.sizes[dim] > 1:
            raise FugacityError(
                f"{data.name!r} has {data.sizes[dim]} levels along {dim!r}, with no coordinate to tell which "
                f"is the top. Select the surface first, such as with ds.isel({dim}=0)."
            )
        return data.isel({dim: 0}), f"the only level of {dim}"
    levels = data[dim]
    is_depth = "depth" in f"{dim} {levels.attrs.get('standard_name')}".lower()
    upward = str(levels.attrs.get("positive")).lower() == "up" and not is_depth
    index = int(np.argmax(levels.values) if upward else np.argmin(np.abs(levels.values)))
    where = f"{float(levels[index]):g} {levels.attrs.get('units', '')}".strip()
    return data.isel({dim: index}, drop=True), f"the top level of {dim}, at {where}"


def linked(variable: xr.Variable | xr.DataArray, link: str) -> str:
    """A link such as `bounds`, which xarray keeps in the attributes or the encoding."""
    return str(variable.attrs.get(link) or variable.encoding.get(link) or "")


def bounds(ds: xr.Dataset, name: Hashable, link: str = "bounds") -> xr.DataArray | None:
    """The bounds of a coordinate, with the vertices last, if the dataset holds any of the right shape."""
    parent = ds[name]
    for candidate in (linked(parent, link), f"{name}_bnds", f"{name}_bounds"):
        if candidate in ds.variables:
            found = ds[candidate]
            # Joining files or ensemble members copies bounds along the joined dimension.
            extra = [dim for dim in found.dims if dim not in parent.dims]
            vertices = [dim for dim in extra if dimension_role(ds, dim) != "time"][-1:]
            if vertices and set(parent.dims) < set(found.dims):
                copies = dict.fromkeys(set(extra) - set(vertices), 0)
                return found.isel(copies, drop=True).transpose(*parent.dims, ...)
    return None


def in_utc(data: Data) -> Data:
    """Drop the time zones that dates bring from pandas. CF's dates have none."""
    for name, each in dict(data.coords.variables).items():
        if getattr(data.indexes.get(name, each.dtype), "tz", None):
            data = data.assign_coords({name: (each.dims, each.to_index().tz_convert(None), each.attrs)})
    return data


def promote_coordinates(ds: xr.Dataset) -> xr.Dataset:
    """Make coordinates of positions and times that a file stores as plain variables."""
    have = {role(name, variable) for name, variable in ds.coords.variables.items() if variable.ndim}
    names = []
    for name in ds.data_vars:
        variable = ds.variables[name]
        found = role(name, variable)
        if found in _HORIZONTAL or (found == "time" and holds_dates(variable) and "time" not in have):
            names.append(name)
    return ds.set_coords(names)
