"""What one file holds: its variables' labels, and the values of those that describe its grid and times."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xfugacity.cf import axes
from xfugacity.cf.packing import CODING, Packing
from xfugacity.errors import FugacityError, import_extra
from xfugacity.io.read import formats, library
from xfugacity.io.read.stored import Container, NetCDFFile, ZarrStore, identity


@dataclass
class Entry:
    """One variable."""

    key: str
    """Its name within its group."""
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    attrs: dict[str, Any]
    chunks: tuple[int, ...] | None
    values: np.ndarray | None = None
    """Unpacked, and only if it is no field."""


@dataclass
class Header:
    container: Container
    entries: dict[str, Entry]
    attrs: dict[str, Any]
    group: str = ""
    """Its path within the file, ending in a slash; nothing for the root."""

    @property
    def fields(self) -> list[Entry]:
        return [each for each in self.entries.values() if each.values is None and each.dims]


def read_headers(path: Path, kind: formats.Format) -> list[Header]:
    """That of the root; or, if it has no field, that of each group which has variables."""
    with naming(path):
        headers = _of_zarr(path.resolve()) if kind == "zarr" else _of_netcdf(path.resolve(), kind == "netcdf4")
    fields = [each for header in headers for each in header.fields]
    if fields and not any(all(each.shape) for each in fields):
        raise FugacityError(f"{path} has no records: its variables are empty. Leave it out, or make it again.")
    if len({each.key for each in fields}) < len(fields):
        raise FugacityError(
            f"The groups {', '.join(each.group for each in headers if each.fields)} of {path} hold the same variables. "
            "Open it with xarray.open_datatree, whose accessor works on each group."
        )
    return [
        _inheriting(each, headers)
        for each in headers
        if each.entries and (each.fields or not _is_parent(each, headers))
    ] or headers[:1]


def _is_parent(header: Header, headers: list[Header]) -> bool:
    return any(each.fields and each.group.startswith(header.group) for each in headers)


def _inheriting(header: Header, headers: list[Header]) -> Header:
    """With the coordinates and the attributes of the groups above it."""
    entries: dict[str, Entry] = {}
    attrs: dict[str, Any] = {}
    for above in (each for each in headers if header.group.startswith(each.group)):
        entries |= {name: each for name, each in above.entries.items() if above is header or each.values is not None}
        attrs |= above.attrs
    return Header(header.container, entries, attrs, header.group)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Whatever goes wrong with a file, say which file it is."""
    try:
        yield
    except FugacityError as error:
        raise FugacityError(f"{path}: {error}") from None
    except PermissionError:
        raise FugacityError(f"{path} may not be read by this user. Check its permissions.") from None
    except MemoryError:
        raise FugacityError(f"{path} is damaged, or has coordinates too large for this machine's memory.") from None
    except Exception as error:
        reason = getattr(error, "strerror", None) or error
        raise FugacityError(
            f"{path} cannot be read ({reason}): it is truncated or damaged. Download it again."
        ) from error


def _of_netcdf(path: Path, is_hdf5: bool) -> list[Header]:
    container = NetCDFFile(path, identity(path), is_hdf5)
    with library.netcdf(path, is_hdf5) as file:
        headers, groups = [], [file]
        for group in groups:
            headers.append(Header(container, _entries(group, is_hdf5), group.__dict__, f"{group.path}/".lstrip("/")))
            groups += [] if headers[0].fields else group.groups.values()
    if container.has_changed("", ()):
        raise FugacityError("It changed while it was being opened. Open it again once it is written.")
    return headers


def _entries(group: Any, is_hdf5: bool) -> dict[str, Entry]:
    entries = {}
    for name, variable in group.variables.items():
        is_plain = isinstance(variable.datatype, np.dtype) or hasattr(variable.datatype, "enum_dict")
        if is_plain or variable.dtype is str:
            chunks = variable.chunking() if is_hdf5 else None
            chunks = tuple(chunks) if isinstance(chunks, list) else None
            dtype = np.dtype(variable.dtype)
            entries[name] = Entry(name, variable.dimensions, variable.shape, dtype, variable.__dict__, chunks)
    return _completed(entries, lambda key: group.variables[key][...])


def _of_zarr(path: Path, group: str = "") -> list[Header]:
    import_extra("zarr", "zarr")
    try:
        raw = xr.open_dataset(
            path, group=group or None, engine="zarr", decode_cf=False, cache=False, consolidated=False
        )
    except KeyError:
        raise FugacityError("Its arrays do not name their dimensions, as those that xarray writes do.") from None
    entries = {
        str(name): Entry(
            str(name), tuple(map(str, each.dims)), each.shape, each.dtype, dict(each.attrs), each.encoding.get("chunks")
        )
        for name, each in raw.variables.items()
    }
    header = Header(
        ZarrStore.of(path, raw), _completed(entries, lambda key: raw.variables[key].values), raw.attrs, group
    )
    below = [] if header.fields and not group else sorted(filter(formats.is_zarr_group, (path / group).iterdir()))
    return [header, *(each for child in below for each in _of_zarr(path, f"{group}{child.name}/"))]


def _completed(entries: dict[str, Entry], read: Callable[[str], Any]) -> dict[str, Entry]:
    """Read what describes the fields. What a dataset cannot hold is no input, and is left out."""
    dims = {dim for each in entries.values() for dim in each.dims}
    entries = {
        name: each
        for name, each in entries.items()
        if len(set(each.dims)) == len(each.dims) and (each.dims or name not in dims)
    }
    for name in _descriptive(entries):
        entry = entries[name]
        entry.values = np.asarray(read(entry.key))
        if entry.dtype.kind in "fiu":
            entry.values = Packing.of(entry.attrs, entry.dtype)(entry.values)
            entry.attrs = {key: value for key, value in entry.attrs.items() if key not in CODING}
        # WRF repeats its positions at every step, which over a long run would fill the memory.
        if (
            len(entry.dims) > 2
            and axes.role_by_labels(name, entry.attrs) in ("latitude", "longitude")
            and np.all(entry.values[:1] == entry.values)
            and entry.values.size
        ):
            entry.dims, entry.shape, entry.values = entry.dims[1:], entry.shape[1:], entry.values[0].copy()
    return entries


def _descriptive(entries: dict[str, Entry]) -> list[str]:
    """Axes, positions, times, their bounds, the counts of ragged arrays, and text."""
    linked = {word for each in entries.values() for word in str(each.attrs.get("coordinates", "")).split()}
    names = []
    for name, entry in entries.items():
        role = axes.role_by_labels(name, entry.attrs)
        if (
            entry.dims == (name,)
            or entry.dtype.kind not in "fiu"
            or role in ("latitude", "longitude")
            or (role == "time" and len(entry.dims) <= 2)
            or (len(entry.dims) <= 1 and (name in linked or axes.is_level(name, entry.attrs)))
            or axes.is_ragged_index(entry.attrs)
        ):
            names.append(name)
    edges = (each for name in names for each in axes.names_of_bounds(name, entries[name].attrs) if each in entries)
    return list(dict.fromkeys([*names, *edges]))
