"""Which coordinate is latitude, longitude, time or a vertical level.

Units and types are trusted before standard names, and those before names. The `axis` attribute
comes last, as producers copy it from one variable to the next.
"""

import re
from collections.abc import Hashable, Mapping
from functools import lru_cache
from typing import Any, Literal, TypeVar

import cftime
import numpy as np
import xarray as xr

from xfugacity.cf.units import normalize

Data = TypeVar("Data", xr.Dataset, xr.DataArray)
Role = Literal["latitude", "longitude", "time", "vertical"]
TIME_AND_PLACE: tuple[Role, ...] = ("time", "latitude", "longitude")

PROFILE = "profile_number"
"""The coordinate that says which observations of a ragged array form one profile."""

_GRID_POINT = r"(_[a-z]{1,3}|_?\d|cell|c)?"
_HORIZONTAL: dict[Role, tuple[str, str]] = {
    "latitude": ("deg(ree)?s?n(orth)?", rf"(nav_|geo|[tuxcy])?lat(itude|s)?{_GRID_POINT}|gphit"),
    "longitude": ("deg(ree)?s?e(ast)?", rf"(nav_|geo|[tuxc])?lon(gitude|g|s)?{_GRID_POINT}|glamt"),
}
_STAGGERED = r"^u(lat|lon)|_([uvfc]|psi|bu|cu|cv)$"
_TIME_NAMES = r"(valid_|ocean_)?time(_counter|\d)?|date|month|dayofyear|year"
_DEPTH_NAMES = (
    r"depth\w*|olev(el)?\w*|nz1?|z_?[tlw]|z_t_150m|s[tw]_ocean|s_(rho|w)|sigla(y|ev)|nvertlevels|n_levels|nav_lev"
    r"|gdept(_\w+)?|refzmid|refbottomdepth"
)
_VERTICAL_NAMES = (
    rf"{_DEPTH_NAMES}|[pzi]?lev(el)?s?\d*|n?z(_?[tl]|[12])?|height\w*|altitude|bottom_top\w*"
    r"|(pressure|model)_level|isobaric\w*|hybrid|pfull"
)
_DEPTH_STANDARD_NAMES = r"depth|ocean_\w+_coordinate\w*|sea_water_pressure\w*"
_VERTICAL_STANDARD_NAMES = rf"{_DEPTH_STANDARD_NAMES}|height\w*|altitude|model_level_number|atmosphere_\w+_coordinate"
_BOUNDS_NAMES = r".*(bnds?|bounds?|vertices|edges)(_.*)?"
_ENSEMBLE_NAMES = (
    r"\w*(member|ensemble|realization|model|experiment|scenario|product|source|variant|sample|quantile)\w*"
    r"|ens|number|run|case|draw|step|lead\w*|expver|m"
)


def role(name: Hashable, variable: xr.Variable) -> Role | None:
    """The axis that a coordinate describes, if any."""
    if holds_dates(variable):
        return None if re.fullmatch(_BOUNDS_NAMES, str(name).lower()) else "time"
    return role_by_labels(name, variable.attrs)


def role_by_labels(name: Hashable, attrs: Mapping[Any, Any]) -> Role | None:
    units, standard_name = str(attrs.get("units", "")), str(attrs.get("standard_name", "")).lower()
    return _role(str(name).lower(), units, standard_name, "positive" in attrs or str(attrs.get("axis")) == "Z")


@lru_cache(maxsize=4096)
def _role(word: str, units: str, standard_name: str, says_vertical: bool) -> Role | None:
    if re.fullmatch(_BOUNDS_NAMES, word):
        return None
    if has_epoch({"units": units}):
        return "time"
    for horizontal, (spellings, names) in _HORIZONTAL.items():
        if re.fullmatch(spellings, normalize(units)) or standard_name == horizontal:
            return horizontal
        projected = standard_name.startswith(("grid_", "projection_")) or units in ("m", "km")
        if re.fullmatch(names, word) and not projected:
            return horizontal
    if standard_name == "time" or re.fullmatch(_TIME_NAMES, word) or normalize(units) == "month":
        return "time"
    is_named = re.fullmatch(_VERTICAL_NAMES, word) or re.fullmatch(_VERTICAL_STANDARD_NAMES, standard_name)
    return "vertical" if is_named or says_vertical or normalize(units) in ("dbar", "decibar") else None


def has_epoch(attrs: Mapping[Any, Any]) -> bool:
    return " since " in str(attrs.get("units", "")).lower()


def claims_time(name: Hashable, attrs: Mapping[Any, Any]) -> bool:
    """Whether a plain variable says that it is the time, as opposed to some other date."""
    is_named = bool(re.fullmatch("(valid_|ocean_|x)?time|juld", str(name).lower()))
    return is_named or str(attrs.get("standard_name")) == "time" or str(attrs.get("axis")) == "T"


def is_depth(name: Hashable, attrs: Mapping[Any, Any]) -> bool:
    """Whether a vertical coordinate is named as the ocean's are."""
    return bool(
        re.fullmatch(_DEPTH_NAMES, str(name).lower())
        or re.fullmatch(_DEPTH_STANDARD_NAMES, str(attrs.get("standard_name")))
        or re.search("depth|ocean", str(attrs.get("long_name")).lower())
    )


def is_level(name: Hashable, attrs: Mapping[Any, Any]) -> bool:
    """Whether a plain variable may give levels. A flux may have `positive` too."""
    return role_by_labels(name, {key: value for key, value in attrs.items() if key != "positive"}) == "vertical"


def is_ensemble(name: Hashable, variable: xr.Variable | None) -> bool:
    """Whether an axis runs over members, models or the like, and so not over places."""
    is_stated = variable is not None and str(variable.attrs.get("standard_name")) == "realization"
    return is_stated or bool(re.fullmatch(_ENSEMBLE_NAMES, str(name).lower()))


def is_ragged_index(attrs: Mapping[Any, Any]) -> bool:
    return "sample_dimension" in attrs or "instance_dimension" in attrs


def dimension_role(data: xr.DataArray | xr.Dataset, dim: Hashable) -> Role | None:
    """The role of a dimension's coordinate, or, if it has none, the one that its name suggests."""
    return role(dim, data.coords.variables[dim] if dim in data.coords else xr.Variable((), 0))


def holds_dates(variable: xr.Variable) -> bool:
    if variable.dtype == object and variable.size and variable.chunks is None:
        return isinstance(variable.values.flat[0], cftime.datetime)
    return variable.dtype.kind == "M"


def coordinate(data: xr.DataArray | xr.Dataset, wanted: Role) -> xr.DataArray | None:
    """The coordinate with that role. Of several: true positions, then a dimension's own, then a declared one."""
    variables = data.coords.variables
    bounds = {linked(variable, "bounds") for variable in variables.values()}
    found = [name for name, each in variables.items() if name not in bounds and role(name, each) == wanted]
    if len(found) < 2:
        return data.coords[found[0]] if found else None
    declared = linked(data, "coordinates").split()
    own = [variables[name] for name in found if name in data.dims]

    def rank(name: Hashable) -> tuple[bool, ...]:
        variable = variables[name]
        undated = wanted == "time" and not holds_dates(variable)
        # The axes of a tripolar or rotated grid carry degrees too, but only the two-dimensional ones are true.
        is_true = wanted in _HORIZONTAL and variable.ndim == 2 and any(_departs(variable, axis) for axis in own)
        staggered = bool(re.search(_STAGGERED, str(name).lower()))
        unclaimed = wanted == "time" and not claims_time(name, variable.attrs)
        return (
            *(undated, not is_true, name not in data.dims, variable.ndim == 0, name != "valid_time"),
            *(name not in declared, staggered, unclaimed),
        )

    return data.coords[min(found, key=rank)]


def _departs(positions: xr.Variable, axis: xr.Variable) -> bool:
    """Whether positions are more than one axis repeated. Lazy ones are not read, and are taken to be."""
    if not set(axis.dims) < set(positions.dims):
        return False
    if positions.chunks is not None:
        return True
    difference = np.abs((positions.to_base_variable() - axis.to_base_variable()).values)
    return bool(np.any((np.abs((difference + 180) % 360 - 180) > 1e-3) & (difference < 900)))


def dimensions(data: xr.DataArray | xr.Dataset, wanted: Role) -> tuple[Hashable, ...]:
    """The dimensions along which that axis runs, be it only by their names."""
    found = coordinate(data, wanted)
    if found is not None and found.ndim:
        return found.dims
    return tuple(dim for dim in data.dims if dim not in data.coords and dimension_role(data, dim) == wanted)


def linked(variable: xr.Variable | xr.DataArray | xr.Dataset, link: str) -> str:
    """A link such as `bounds`, which xarray keeps in the attributes or the encoding."""
    return str(variable.attrs.get(link) or variable.encoding.get(link) or "")


def cell_measure(array: xr.DataArray) -> str:
    """The name of the variable that holds an array's cell areas, if it names one."""
    named = re.search(r"area: *(\S+)", linked(array, "cell_measures"))
    return named[1] if named else ""


def names_of_bounds(name: Hashable, attrs: Mapping[Any, Any]) -> list[str]:
    """The names that a coordinate's bounds may have: the one that it links to, and the customary ones."""
    links = [str(attrs[link]) for link in ("bounds", "climatology") if attrs.get(link)]
    return [*links, *(f"{name}_{suffix}" for suffix in ("bnds", "bounds", "bound", "bnd"))]


def bounds(ds: xr.Dataset, name: Hashable, link: str = "bounds") -> xr.DataArray | None:
    """The bounds of a coordinate, with the vertices last, if the dataset holds any of the right shape."""
    parent = ds[name]
    for candidate in names_of_bounds(name, {link: linked(parent, link)}):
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
    """Make coordinates of the positions, times and levels that a file stores as plain variables."""
    roles = {name: role(name, variable) for name, variable in ds.variables.items()}
    timed = {ds.variables[name].dims for name in ds.coords if roles[name] == "time" and holds_dates(ds.variables[name])}
    placed = {dim for name, found in roles.items() if found in _HORIZONTAL for dim in ds.variables[name].dims}
    dated = [name for name in ds.data_vars if roles[name] == "time" and holds_dates(ds.variables[name])]
    claimed = [name for name in dated if claims_time(name, ds.variables[name].attrs)]
    names = [name for name in ds.data_vars if roles[name] in _HORIZONTAL]
    names += [] if timed - {()} else claimed or dated
    names += [name for name in ds.data_vars if _gives_levels(name, ds.variables[name], placed)]
    return ds.set_coords(names) if names else ds


def _gives_levels(name: Hashable, variable: xr.Variable, placed: set[Hashable]) -> bool:
    """Of an observation or a model's axis, as opposed to a map of the sea floor or of a layer."""
    if variable.dtype.kind not in "fiu" or not is_level(name, variable.attrs):
        return False
    attrs = variable.attrs
    is_stated = str(attrs.get("axis")) == "Z" or str(attrs.get("standard_name")) in ("depth", "sea_water_pressure")
    if not variable.ndim:
        return is_stated or str(name).lower() in ("depth", "height")
    if variable.ndim == 1 and role_by_labels(variable.dims[0], {}) == "vertical":
        return True
    if set(variable.dims) <= placed:
        return is_stated and variable.ndim == 1
    # Without positions, a column of depths is as likely to be of unrelated samples as of one profile.
    return variable.ndim <= 2 and is_stated and (bool(placed) or variable.ndim == 2 or "axis" in attrs)
