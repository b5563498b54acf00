"""The grid and time axis that every input is put on."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from xfugacity.cf import axes, periods
from xfugacity.cf.periods import Timeline
from xfugacity.errors import FugacityError
from xfugacity.io.join.space import Grid

Field = tuple[xr.Dataset, xr.DataArray | xr.Dataset]
"""A dataset, and the part of it whose axes count."""


@dataclass(frozen=True)
class Target:
    frame: xr.Dataset
    """The coordinates, and the global attributes that go with them."""
    grid: Grid
    chunks: dict[Hashable, tuple[int, ...]]
    dtype: np.dtype | None
    in_memory: bool
    time: xr.DataArray | None = None
    """The whole axis, before any selection."""
    selection: np.ndarray | None = None
    line: Timeline | None = None
    """The selected steps."""

    @classmethod
    def of(cls, fields: Sequence[Field], period: slice | None) -> Self:
        """The first field's axes. Any that it lacks come from the next field that has them."""
        lead = fields[0][1]
        grids = [(ds, data, Grid.of(ds, data)) for ds, data in fields]
        gridded, placed, grid = next((each for each in grids if each[2].lat is not None), grids[0])
        frame = _coordinates(gridded, set(placed.dims if placed is lead else grid.dims), scalars=placed is lead)
        frame.attrs = dict(fields[0][0].attrs)
        arrays = [data for _, data in fields[:2] if isinstance(data, xr.DataArray)]
        dtype = next((array.dtype for array in arrays if array.dtype.kind == "f"), None)
        chunks = dict(lead.chunksizes) if isinstance(lead, xr.DataArray) else {}
        target = cls(frame, grid, chunks, dtype, all(array.variable._in_memory for array in arrays))
        for ds, data in fields:
            if (time := axes.coordinate(data, "time")) is not None:
                target = target._with_time(ds, time.compute())
                break
        return target if period is None else target._within(period, lead)

    def _with_time(self, ds: xr.Dataset, time: xr.DataArray) -> Self:
        frame = self.frame
        if time.name not in frame.coords:
            frame = frame.assign_coords(_coordinates(ds, set(time.dims), scalars=False).coords)
            frame = frame.assign_coords({time.name: time.variable})
            frame.attrs |= {key: ds.attrs[key] for key in ("time_coverage_resolution",) if key in ds.attrs}
        return replace(self, frame=frame, time=time, line=periods.timeline(ds, time) if time.ndim <= 1 else None)

    def _within(self, period: slice, lead: xr.DataArray | xr.Dataset) -> Self:
        """Select a period. Each step keeps the period that the whole axis gave it."""
        if not isinstance(period, slice) or period.step is not None:
            raise FugacityError(f'`time` takes a period such as `time=slice("2000", "2009-06")`, not {period!r}.')
        if self.time is None or self.line is None or not axes.holds_dates(self.time.variable):
            raise FugacityError("`time` selects dates, but the inputs have no axis of dates.")
        steps = _steps(self.time.values.ravel(), period)
        frame = select(self.frame, self.time, steps)
        grid = Grid.of(frame, frame) if self.is_track else self.grid
        chunks = dict(select(lead, self.time, steps).chunksizes) if isinstance(lead, xr.DataArray) else {}
        return replace(self, frame=frame, grid=grid, selection=steps, line=self.line[steps], chunks=chunks)

    @property
    def time_dims(self) -> tuple[Hashable, ...]:
        return () if self.time is None else self.time.dims

    @property
    def is_track(self) -> bool:
        return bool(set(self.time_dims) & set(self.grid.dims))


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
