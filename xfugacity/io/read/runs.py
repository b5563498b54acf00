"""Joining a run whose files are not all alike: split by variable or member, or with axes renamed or reordered."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import xarray as xr

from xfugacity.cf import alignment, axes, find, units
from xfugacity.cf.labels import Labels
from xfugacity.cf.provenance import SOURCES, Sources
from xfugacity.errors import FugacityError, warn
from xfugacity.grid.describe import periods
from xfugacity.grid.experiments import merge_experiments
from xfugacity.io.read.series import FILES, IS_WHOLE

_Run = list[tuple[int, xr.Dataset]]
"""The datasets that hold one field, each with its number, and on the first one's axes."""


def join_runs(datasets: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """One dataset for each set of variables that the same files hold on the same grid."""
    if tables := [ds for ds in datasets if ds.encoding.get(IS_WHOLE)]:
        return [*tables, *join_runs([ds for ds in datasets if not ds.encoding.get(IS_WHOLE)])]
    if len(datasets) == 1:
        return [_finished(datasets[0])]
    groups: dict[tuple[int, ...], tuple[_Run, list[Hashable]]] = {}
    datasets = [_with_time_dimension(merge_experiments(ds)) for ds in datasets]
    for name, run in _runs(datasets):
        groups.setdefault(tuple(number for number, _ in run), (run, []))[1].append(name)
    joined = [
        _finished(_join([ds.drop_vars(set(ds.data_vars) - set(names)) for _, ds in run]))
        for _, (run, names) in sorted(groups.items())
    ]
    return _with_members_together(joined) + [ds for ds in datasets if not ds.data_vars]  # such as a mesh


def _runs(datasets: Sequence[xr.Dataset]) -> list[tuple[Hashable, _Run]]:
    runs: dict[Hashable, list[tuple[Hashable, _Run]]] = defaultdict(list)
    for number, ds in enumerate(datasets):
        aligned: dict[Hashable, xr.Dataset | None] = {}
        for name in ds.data_vars:
            candidates = runs[name, _outline(ds, name, number)]
            for _, run in candidates:
                key = run[0][0], ds.variables[name].dims
                if key not in aligned:
                    aligned[key] = _on_axes_of(run[0][1], ds, name)
                if (piece := aligned[key]) is not None:
                    run.append((number, piece))
                    break
            else:
                candidates.append((name, [(number, ds)]))
    return [each for candidates in runs.values() for each in candidates]


def _outline(ds: xr.Dataset, name: Hashable, number: int) -> Hashable:
    """What all files of a run share and is quick to compare, so that each is held against few others."""
    array, time = ds[name], _time(ds)
    if time is None:
        # Only a grid's own description is sure to repeat: two fields of one name may differ.
        repeats = Labels.of(array).says("area|mask|crs|mapping") or not (
            array.ndim or find.quantity_of(Labels.of(array))
        )
        return array.shape if repeats else number
    lat = axes.coordinate(array, "latitude")
    is_fixed = lat is not None and lat.size and not set(lat.dims) & set(time.dims)
    south = (
        np.floor(float(lat.min().fillna(0)) * 10 + 0.3137) if lat is not None and is_fixed else None
    )  # no round number is near a step
    return frozenset(size for dim, size in array.sizes.items() if dim not in time.dims), south, "timed"


def _time(data: xr.Dataset | xr.DataArray) -> xr.DataArray | None:
    time = axes.coordinate(data, "time")
    return time if time is not None and time.ndim <= 1 and axes.holds_dates(time.variable) else None


def _with_time_dimension(ds: xr.Dataset) -> xr.Dataset:
    time = _time(ds)
    if time is None or time.ndim:
        return ds
    bounds = axes.bounds(ds, time.name)
    ds = ds.expand_dims(time.name)
    return ds if bounds is None else ds.assign_coords({bounds.name: ((time.name, *bounds.dims), bounds.values[None])})


def _on_axes_of(first: xr.Dataset, piece: xr.Dataset, name: Hashable, but: Hashable = None) -> xr.Dataset | None:
    """The piece with the first one's names and order along every axis but time; None if the two lie elsewhere."""
    piece = _renamed_like(first, piece, name)
    time = _time(first)
    along = {but, *(() if time is None else time.dims)}
    ours, theirs = first[name], piece[name]
    if set(ours.dims) - along != set(theirs.dims) - along:
        return None
    for dim in set(ours.dims) - along:
        order = _order(ours, theirs, dim)
        if order is None:
            return None
        if np.any(order != np.arange(order.size)):
            piece = piece.isel({dim: order}).assign_coords({dim: ours[dim].variable})
    theirs = piece[name]
    for role in axes.TIME_AND_PLACE[1:]:
        a, b = axes.coordinate(ours, role), axes.coordinate(theirs, role)
        if a is None or b is None:
            if a is not b:
                return None
        elif not (
            set(a.dims) & along
            or a.name in a.dims
            or (set(a.dims) == set(b.dims) and alignment.same_values(a.variable, b.variable.transpose(*a.dims)))
        ):
            return None
    labels = [{key: each[key].values.tolist() for key in _layer_labels(each) if key != but} for each in (ours, theirs)]
    return piece if all(labels[1].get(key, value) == value for key, value in labels[0].items()) else None


def _order(ours: xr.DataArray, theirs: xr.DataArray, dim: Hashable) -> np.ndarray | None:
    """Where each of our labels along a dimension is among theirs, if they have the same ones."""
    if ours.sizes[dim] != theirs.sizes[dim]:
        return None
    if (
        dim not in ours.coords
        or dim not in theirs.coords
        or alignment.same_values(ours[dim].variable, theirs[dim].variable)
    ):
        return np.arange(ours.sizes[dim])
    a, b = ours[dim].values, theirs[dim].values
    if axes.dimension_role(ours, dim) == "longitude":
        a, b = a % 360, b % 360
    order = np.argsort(b, kind="stable")[np.argsort(np.argsort(a, kind="stable"))]
    return order if alignment.same_values(xr.Variable("n", a), xr.Variable("n", b[order])) else None


def _layer_labels(array: xr.DataArray) -> list[Hashable]:
    """The single-valued coordinates that say which level or member a field is."""
    scalars = {name: each for name, each in array.coords.variables.items() if not each.ndim}
    return [
        name for name, each in scalars.items() if axes.role(name, each) == "vertical" or axes.is_ensemble(name, each)
    ]


def _renamed_like(first: xr.Dataset, piece: xr.Dataset, name: Hashable) -> xr.Dataset:
    """A producer may rename its axes halfway through a run."""
    pairs = [(_time(piece), _time(first))]
    pairs += [
        (axes.coordinate(piece[name], role), axes.coordinate(first[name], role)) for role in axes.TIME_AND_PLACE[1:]
    ]
    names = {old.name: new.name for old, new in pairs if old is not None and new is not None and old.name != new.name}
    return piece.drop_vars(names.values(), errors="ignore").rename(names) if names else piece


def _join(pieces: list[xr.Dataset]) -> xr.Dataset:
    first = pieces[0]
    time = _time(first)
    if len(pieces) == 1 or time is None:
        return first
    for piece in pieces[1:]:
        _require_consistent(first, piece, time.name)
    pieces.sort(key=lambda piece: tuple(np.sort(piece[time.name].values)[:1]))
    # An input without a time axis holds for its own file's steps. Anything else without one is the same in all.
    quantities = {name: find.quantity_of(Labels.of(first[name])) for name in first.data_vars}
    varying = [
        name
        for name, each in quantities.items()
        if (each and not each.is_static) or any(time.dims[0] in piece[name].dims for piece in pieces)
    ]
    return _concatenated(pieces, time.dims[0], varying)


def _concatenated(pieces: Sequence[xr.Dataset], dim: Hashable, names: list[Hashable]) -> xr.Dataset:
    shared = set.intersection(*(set(piece.coords) for piece in pieces))
    run = xr.concat(
        [piece.drop_vars(set(piece.coords) - shared) for piece in pieces],
        dim, data_vars=names, coords="minimal", compat="override", join="override",
    )  # fmt: skip
    for name in run.data_vars:  # the first file's packing need not fit the others' values
        run.variables[name].encoding.pop("dtype", None)
    run.encoding = {SOURCES: Sources.of(*pieces), FILES: [name for piece in pieces for name in _files(piece)]}
    return run


def _require_consistent(first: xr.Dataset, piece: xr.Dataset, time: Hashable) -> None:
    calendars = [getattr(next(iter(each[time].values), None), "calendar", "standard") for each in (first, piece)]
    differences = [("calendars", *calendars)] if calendars[0] != calendars[1] else []
    for name in first.data_vars:
        ours, theirs = Labels.of(first[name]), Labels.of(piece[name])
        a, b = str(ours.units), str(theirs.units)
        if not units.are_equivalent(a, b) and (units.is_recognised(a) or units.is_recognised(b)):
            differences.append((f"units for {name!r}", a, b))
        if {ours.direction, theirs.direction} == {"up", "down"}:
            differences.append((f"directions for {name!r}", ours.direction, theirs.direction))
    for what, a, b in differences:
        raise FugacityError(
            f"{_files(first)[0]} and {_files(piece)[0]} are one run with different {what}: {a!r} and {b!r}. "
            "Convert one, or compute the two parts separately."
        )


def _finished(run: xr.Dataset) -> xr.Dataset:
    """Record the files of a run, sort its steps, keep one of each, and report overlaps and gaps."""
    names, time = _files(run), _time(run)
    if len(names) == 1 or time is None:
        return run
    run = _recorded(run)
    timed = [array for array in run.data_vars.values() if time.dims[0] in array.dims]
    if not timed or time.dims == axes.dimensions(timed[0], "latitude"):  # a track's times may repeat and pause
        return run
    line = periods.dated(run, time, timed[0])
    _, kept = np.unique(line.start, return_index=True)
    if kept.size < line.start.size:
        repeated = np.delete(line.start, kept)
        warn(
            f"The files {_described(names)} overlap in {repeated.size} time steps, the first on "
            f"{periods.date_text(repeated.min())}. Each is taken from the file that starts first."
        )
    gaps = line[kept].gaps()
    if gaps.any():
        after = periods.date_text(line.stamps[kept][:-1][gaps][0])
        warn(
            f"The files {_described(names)} have {gaps.sum()} gaps in time, the first after {after}. Is a file missing?"
        )
    return run if np.array_equal(kept, np.arange(line.start.size)) else run.isel({time.dims[0]: kept})


def _recorded(run: xr.Dataset) -> xr.Dataset:
    for name in run.data_vars:
        record = replace(Labels.of(run[name]).record, file=_described(_files(run)))
        run.variables[name].attrs = run[name].attrs | record.attrs(name)
    return run


def _with_members_together(runs: list[xr.Dataset]) -> list[xr.Dataset]:
    """Join the runs that are the members, or the levels, of one field."""
    alike: dict[Hashable, list[xr.Dataset]] = defaultdict(list)
    for run in runs:
        alike[frozenset(run.data_vars)].append(run)
    return [each for group in alike.values() for each in (_stacked(group) if len(group) > 1 else group)]


def _stacked(runs: list[xr.Dataset]) -> list[xr.Dataset]:
    first = runs[0]
    name = max(first.data_vars, key=lambda name: first[name].ndim)
    times = [_time(run) for run in runs]
    stamps = [np.empty(0) if each is None else each.values for each in times]
    if not all(np.array_equal(each, stamps[0]) for each in stamps):
        return runs
    own = [
        dim for dim in first[name].dims if dim in first.coords and axes.dimension_role(first, dim) in (None, "vertical")
    ]
    for dim in (*own, *_layer_labels(first[name])):
        labels = [label for run in runs for label in (np.ravel(run[dim]).tolist() if dim in run.coords else [None] * 2)]
        if len(set(labels)) == len(labels):
            pieces = [piece for run in runs if (piece := _on_axes_of(first, run, name, dim)) is not None]
            if len(pieces) == len(runs):
                for piece in pieces[1:] if times[0] is not None else ():
                    _require_consistent(first, piece, times[0].name)  # type: ignore[union-attr]
                names = [
                    each for each in first.data_vars if dim in first[each].dims or first[each].dims == first[name].dims
                ]
                return [_recorded(_concatenated(pieces, dim, names))]
    return runs


def _files(ds: xr.Dataset) -> list[str]:
    return ds.encoding.get(FILES) or [PurePath(ds.encoding["source"]).name]


def _described(names: Sequence[str]) -> str:
    return ", ".join(names) if len(names) < 7 else f"{names[0]} to {names[-1]} ({len(names)} files)"
