"""The grid and time axis that every input is put on."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from xfugacity.cf import axes
from xfugacity.errors import FugacityError, warn
from xfugacity.grid.describe import periods
from xfugacity.grid.describe.description import Description
from xfugacity.grid.describe.periods import Timeline
from xfugacity.grid.describe.place import Place


@dataclass(frozen=True)
class Target:
    frame: xr.Dataset
    """The coordinates, and the global attributes that go with them."""
    lead: Description
    """The field whose grid it is."""
    place: Place
    chunks: dict[Hashable, tuple[int, ...]]
    dtype: np.dtype | None
    in_memory: bool
    clock: Description | None = None
    """The field whose time axis it is, before any selection."""
    selection: np.ndarray | None = None
    line: Timeline | None = None
    """The selected steps."""

    @classmethod
    def of(
        cls, fields: Sequence[Description], period: slice | None, is_pinned: bool, is_template: bool = False
    ) -> Self:
        """The first field's axes. Any that it lacks come from the next field that has them.

        A field that `is_pinned` is somewhere, known or not, so it takes no other's positions.
        A template's own values are of no account.
        """
        first = fields[0]
        lead = (
            first
            if is_pinned or first.place.unknown
            else next((each for each in fields if each.place.lat is not None), first)
        )
        frame = _coordinates(lead.ds, set(lead.array.dims if lead is first else lead.place.dims), scalars=lead is first)
        frame.attrs = dict(first.ds.attrs)
        arrays = [each.array for each in fields[int(is_template) : 2]]
        dtype = next((array.dtype for array in arrays if array.dtype.kind == "f"), None)
        target = cls(
            frame,
            lead,
            lead.place,
            dict(first.array.chunksizes),
            dtype,
            all(each.variable._in_memory for each in arrays),
        )
        if clock := next((each for each in fields if each.time is not None), None):
            target = target._with_time(clock)
        return target if period is None else target._within(period, first.array)

    def _with_time(self, clock: Description) -> Self:
        frame, time = self.frame, clock.time
        assert time is not None
        if time.name not in frame.coords:
            frame = frame.assign_coords(_coordinates(clock.ds, set(time.dims), scalars=False).coords)
            frame = frame.assign_coords({time.name: time.variable})
            frame.attrs |= {key: clock.ds.attrs[key] for key in ("time_coverage_resolution",) if key in clock.ds.attrs}
        return replace(self, frame=frame, clock=clock, line=clock.periods)

    def _within(self, period: slice, first: xr.DataArray) -> Self:
        """Select a period. Each step keeps the period that the whole axis gave it."""
        time, line = self.time, self.line
        if not isinstance(period, slice) or period.step is not None:
            raise FugacityError(f'`time` takes a period such as `time=slice("2000", "2009-06")`, not {period!r}.')
        if time is None or line is None or time.ndim > 1 or not axes.holds_dates(time.variable):
            raise FugacityError("`time` selects dates, but the inputs have no axis of dates.")
        if line.has_lost_bounds:
            warn(f"`time` may select the wrong steps of {self.name}: {line.doubt}.")
        back = np.nan_to_num(line.seconds(line.selectors) - line.seconds(line.stamps))
        steps = _steps(periods.shifted(time.values.ravel(), back), period)
        frame = select(self.frame, time, steps)
        place = Description.of(frame, select(self.lead.array, time, steps)).place if self.is_track else self.place
        chunks = dict(select(first, time, steps).chunksizes)
        return replace(self, frame=frame, place=place, selection=steps, line=line[steps], chunks=chunks)

    @property
    def name(self) -> str:
        name = (self.clock or self.lead).labels.name
        return "`like`" if name is None else repr(name)

    @property
    def time(self) -> xr.DataArray | None:
        return None if self.clock is None else self.clock.time

    @property
    def time_dims(self) -> tuple[Hashable, ...]:
        return () if self.time is None else self.time.dims

    @property
    def map_dims(self) -> tuple[Hashable, ...]:
        return tuple(dim for dim in self.place.dims if dim not in self.time_dims)

    @property
    def is_track(self) -> bool:
        return bool(set(self.time_dims) & set(self.place.dims))

    @cached_property
    def step_sizes(self) -> dict[Hashable, int]:
        """The dimensions along which the steps run. Each point of a track is a step."""
        dims = (*self.place.dims, *self.time_dims) if self.is_track else self.time_dims
        return {dim: self.frame.sizes[dim] for dim in dims}

    @cached_property
    def steps(self) -> Timeline | None:
        """One for each cell of those dimensions."""
        if self.line is None or not self.is_track:
            return self.line
        numbers = np.arange(self.line.stamps.size).reshape([self.frame.sizes[dim] for dim in self.time_dims])
        return self.line[xr.Variable(self.time_dims, numbers).set_dims(self.step_sizes).values.ravel()]

    @cached_property
    def points(self) -> Place:
        """The place of each step of a track."""
        lat, lon = (
            None if each is None else each.set_dims(self.step_sizes) for each in (self.place.lat, self.place.lon)
        )
        return Place(lat, lon)


def select(data: axes.Data, time: xr.DataArray, steps: np.ndarray) -> axes.Data:
    """Take some steps, as a slice where they are consecutive, so that dask's chunks stay whole."""
    consecutive = np.array_equal(steps, np.arange(steps[0], steps[-1] + 1))
    key = slice(int(steps[0]), int(steps[-1]) + 1) if consecutive else steps
    return data.isel(dict.fromkeys(time.dims, key), missing_dims="ignore")


def _coordinates(ds: xr.Dataset, dims: set[Hashable], scalars: bool = True) -> xr.Dataset:
    """The coordinates on those dimensions, with their bounds."""
    names = {name for name, each in ds.coords.items() if set(each.dims) <= dims and (scalars or each.ndim)}
    bounds = (axes.bounds(ds, name, link) for name in tuple(names) for link in ("bounds", "climatology"))
    names |= {each.name for each in bounds if each is not None}
    return ds.drop_vars(set(ds.variables) - names).copy()


def _steps(values: np.ndarray, period: slice) -> np.ndarray:
    order = np.flatnonzero(pd.notna(values))
    order = order[np.argsort(values[order], kind="stable")]
    index = xr.Variable("time", values[order]).to_index()
    first, last = (str(each) if isinstance(each, int) else each for each in (period.start, period.stop))
    try:
        steps = np.sort(order[index.slice_indexer(first, last)])
    except (KeyError, TypeError, ValueError) as error:
        raise FugacityError(f"`time` cannot select {first} to {last}: {error}. Write dates as YYYY-MM-DD.") from None
    if not steps.size:
        raise FugacityError(f"No time step lies between {first} and {last}: they run from {index[0]} to {index[-1]}.")
    return steps
