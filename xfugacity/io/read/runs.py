"""Joining a run that is split over many files."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import xarray as xr

from xfugacity.cf import alignment, axes, periods, units
from xfugacity.cf.labels import Labels
from xfugacity.cf.provenance import SOURCES
from xfugacity.errors import FugacityError, warn
from xfugacity.io.join.experiments import merge_experiments


def join_runs(files: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """One dataset for each set of variables that the same files hold on the same grid."""
    files = [_with_time_dimension(merge_experiments(ds)) if len(files) > 1 else ds for ds in files]
    runs: dict[Hashable, list[list[int]]] = defaultdict(list)
    for number, ds in enumerate(files):
        for name in ds.data_vars:
            run = next((each for each in runs[name] if _continues(files[each[0]][name], ds[name])), None)
            if run is None:
                runs[name].append([number])
            else:
                run.append(number)
    groups: dict[tuple[int, ...], list[Hashable]] = defaultdict(list)
    for name, each in runs.items():
        for run in each:
            groups[tuple(run)].append(name)
    return [
        _join([files[i].drop_vars(set(files[i].data_vars) - set(names)) for i in numbers])
        for numbers, names in sorted(groups.items())
    ]


def _time(data: xr.Dataset | xr.DataArray) -> xr.DataArray | None:
    time = axes.coordinate(data, "time")
    return time if time is not None and time.ndim <= 1 and axes.holds_dates(time.variable) else None


def _with_time_dimension(ds: xr.Dataset) -> xr.Dataset:
    time = _time(ds)
    return ds.expand_dims(time.name) if time is not None and time.ndim == 0 else ds


def _continues(first: xr.DataArray, other: xr.DataArray) -> bool:
    """Whether two variables of one name are the same field, whatever their times."""
    times = [_time(each) for each in (first, other)]
    along = [() if time is None else time.dims for time in times]
    shapes = [
        [size for dim, size in each.sizes.items() if dim not in dims]
        for each, dims in zip((first, other), along, strict=True)
    ]
    if shapes[0] != shapes[1] or bool(along[0]) != bool(along[1]):
        return False
    for role in axes.TIME_AND_PLACE[1:]:
        a, b = axes.coordinate(first, role), axes.coordinate(other, role)
        if (a is None) != (b is None):
            return False
        is_track = a is not None and along[0] and a.dims == along[0]
        if a is not None and b is not None and not is_track and not alignment.same_values(a.variable, b.variable):
            return False
    # Without time, only a grid's own description is sure to repeat; two fields of one name may differ.
    return bool(along[0]) or Labels.of(first).says("area|mask|crs|mapping") or not first.ndim


def _join(pieces: list[xr.Dataset]) -> xr.Dataset:
    first = pieces[0]
    time = _time(first)
    if len(pieces) == 1 or time is None or not any(time.dims[0] in first[name].dims for name in first.data_vars):
        return first
    pieces = [_renamed_like(first, piece) for piece in pieces]
    for piece in pieces[1:]:
        _require_consistent(first, piece, time.name)
    pieces.sort(key=lambda piece: tuple(np.sort(piece[time.name].values)[:1]))
    shared = set.intersection(*(set(piece.coords) for piece in pieces))
    run = xr.concat(
        [piece.drop_vars(set(piece.coords) - shared) for piece in pieces],
        time.dims[0], data_vars="minimal", coords="minimal", compat="override", join="override",
    )  # fmt: skip
    names = [_file(piece) for piece in pieces]
    described = ", ".join(names) if len(names) < 7 else f"{names[0]} to {names[-1]} ({len(names)} files)"
    run.encoding = {SOURCES: set().union(*(piece.encoding[SOURCES] for piece in pieces))}
    for name in run.data_vars:
        record = replace(Labels.of(run[name]).record, file=described)
        run.variables[name].attrs = run[name].attrs | record.attrs(name)
    is_track = time.dims == axes.dimensions(run[next(iter(run.data_vars))], "latitude")
    return run if is_track else _in_order(run, time.name, described)


def _renamed_like(first: xr.Dataset, piece: xr.Dataset) -> xr.Dataset:
    """A producer may rename its axes halfway through a run."""
    pairs = [(axes.coordinate(piece, role), axes.coordinate(first, role)) for role in axes.TIME_AND_PLACE]
    names = {old.name: new.name for old, new in pairs if old is not None and new is not None and old.name != new.name}
    return piece.drop_vars(names.values(), errors="ignore").rename(names) if names else piece


def _require_consistent(first: xr.Dataset, piece: xr.Dataset, time: Hashable) -> None:
    calendars = [getattr(next(iter(each[time].values), None), "calendar", "standard") for each in (first, piece)]
    differences = [("calendars", *calendars)] if calendars[0] != calendars[1] else []
    for name in first.data_vars:
        if first.variables[name].attrs.get("units") != piece.variables[name].attrs.get("units"):
            a, b = (str(Labels.of(each[name]).units) for each in (first, piece))
            if not units.are_equivalent(a, b) and (units.is_recognised(a) or units.is_recognised(b)):
                differences.append((f"units for {name!r}", a, b))
    for what, a, b in differences:
        raise FugacityError(
            f"{_file(first)} and {_file(piece)} are one run with different {what}: {a!r} and {b!r}. "
            "Convert one, or compute the two parts separately."
        )


def _in_order(run: xr.Dataset, time: Hashable, described: str) -> xr.Dataset:
    """Sort the steps, keep one of each, and report overlaps and gaps."""
    line = periods.dated(run, run[time])
    _, kept = np.unique(line.start, return_index=True)
    if kept.size < line.start.size:
        repeated = np.delete(line.start, kept)
        warn(
            f"The files {described} overlap in {repeated.size} time steps, the first on "
            f"{periods.date_text(repeated.min())}. Each is taken from the file that starts first."
        )
    gaps = line[kept].gaps()
    if gaps.any():
        after = periods.date_text(line.stamps[kept][:-1][gaps][0])
        warn(f"The files {described} have {gaps.sum()} gaps in time, the first after {after}. Is a file missing?")
    return run if np.array_equal(kept, np.arange(line.start.size)) else run.isel({run[time].dims[0]: kept})


def _file(ds: xr.Dataset) -> str:
    return PurePath(ds.encoding["source"]).name
