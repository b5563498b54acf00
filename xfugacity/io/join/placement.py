"""Putting the variables of one source on the target's grid and time axis, lazily."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xfugacity.cf import alignment, axes, periods
from xfugacity.cf.periods import Timeline
from xfugacity.engine.fills import is_missing
from xfugacity.errors import FugacityError
from xfugacity.io.join import space, time
from xfugacity.io.join.accumulate import accumulate
from xfugacity.io.join.regrid import Regrid
from xfugacity.io.join.screening import Screening
from xfugacity.io.join.space import Grid
from xfugacity.io.join.target import Target, select
from xfugacity.io.join.time import Resample
from xfugacity.io.read.files import BLOCK_CELLS

if TYPE_CHECKING:
    import dask.array as da


@dataclass(frozen=True)
class Placement:
    """How to move the variables that share one grid and time axis."""

    ds: xr.Dataset
    sample: xr.DataArray
    """Any one of them."""
    target: Target

    @cached_property
    def grid(self) -> Grid:
        return Grid.of(self.ds, self.sample)

    @cached_property
    def time(self) -> xr.DataArray | None:
        return axes.coordinate(self.sample, "time")

    @cached_property
    def line(self) -> Timeline | None:
        return None if self.time is None or self.time.ndim > 1 else periods.timeline(self.ds, self.time)

    @cached_property
    def regrid(self) -> Regrid | None:
        """None if the source is on the target's grid, or is the same everywhere."""
        if self._own_grid is not None or self._is_uniform:
            return None
        if self.time is not None and set(self.time.dims) & set(self.grid.dims):
            raise FugacityError("it lies along a track, which cannot be spread over another grid or track.")
        return space.plan(self.grid, self.target.grid)

    @cached_property
    def resample(self) -> Resample | None:
        """None if the source is on the target's time axis, or has none."""
        target = self.target
        if self.time is None or (self._is_simultaneous and not (target.is_track and self.regrid)):
            return None
        if self.line is None or target.line is None or not (self.line.stamps.size and target.line.stamps.size):
            raise FugacityError(f"its time axis {self.time.name!r} and the target's are not both filled with dates.")
        if target.line.is_climatology and not self.line.is_climatology:
            raise FugacityError("the target is a climatology, and it is not. Give a real time axis with `like=`.")
        return time.plan(self.line, target.line, pointwise=target.is_track)

    @property
    def steps(self) -> list[str]:
        steps = []
        if self.regrid:
            steps.append(
                "reordered onto the grid" if self.regrid.is_exact and self.grid.dims[1:] else self.regrid.description
            )
        elif self._is_uniform and self._own_grid is None:
            steps.append("one value for every place")
        if self.resample:
            steps.append(self.resample.description)
        elif self.time is None and self.target.time is not None and self.grid.dims and not self.target.is_track:
            steps.append("held at all times")
        return steps

    def place(self, array: xr.DataArray, screening: Screening, is_ice: bool) -> xr.Variable:
        """The variable on the target's axes. One that is on them already keeps its data."""
        variable = self._relabelled(array)
        if not (self.regrid or self.resample):
            return variable
        target = self.target
        in_space = self.regrid.source_dims if self.regrid else ()
        in_time = (self.time.dims or ("step",)) if self.resample and self.time is not None else target.time_dims
        in_time = tuple(dim for dim in in_time if self.resample or dim in variable.dims)
        others = [dim for dim in variable.dims if dim not in (*in_time, *in_space)]
        ordered = variable.set_dims(dict.fromkeys(in_time, 1) | dict(variable.sizes)).transpose(
            *in_time, *others, *in_space
        )
        data = (ordered if ordered.chunks else ordered.chunk(self._first_chunks(ordered, in_time))).data
        dtype = target.dtype or np.result_type(variable.dtype, np.float32)

        moved = self._move(data, bool(in_time), screening, is_ice, dtype)
        on_grid = self.regrid.target_dims if self.regrid and not (target.is_track and self.resample) else ()
        leading = target.time_dims if self.resample else in_time
        result = xr.Variable((*leading, *others, *on_grid), moved[0] if self.resample and not leading else moved)
        if variable._in_memory and target.in_memory:
            return result.compute(scheduler="synchronous")
        return result.chunk({dim: chunks for dim, chunks in target.chunks.items() if dim in result.dims})

    def _move(self, data: "da.Array", timed: bool, screening: Screening, is_ice: bool, dtype: np.dtype) -> "da.Array":
        regrid, resample = self.regrid, self.resample
        if regrid and resample and self.target.is_track:
            data = self._whole_maps(data, regrid, timed)
            return accumulate(data, resample.matrix, self._steps_per_chunk(16), screening, dtype, (regrid, is_ice))
        # Time goes first, as it may leave far fewer maps to regrid. But ice needs its open water filled first.
        if is_ice:
            data = (
                self._regridded(data, regrid, timed, screening, True, dtype) if regrid else data.map_blocks(_open_water)
            )
        if resample:
            cells = max(
                math.prod(data.shape[1:] if regrid else data.chunksize[1:]), regrid.covered.size if regrid else 0
            )
            data = accumulate(data, resample.matrix, self._steps_per_chunk(cells), screening, dtype)
        return self._regridded(data, regrid, timed, screening, False, dtype) if regrid and not is_ice else data

    def _regridded(
        self, data: "da.Array", regrid: Regrid, timed: bool, screening: Screening, is_ice: bool, dtype: np.dtype
    ) -> "da.Array":
        import dask.array as da
        from dask import delayed

        data = self._whole_maps(data, regrid, timed)
        kept = tuple(range(data.ndim - len(regrid.source_dims)))
        new = {data.ndim + i: size for i, size in enumerate(regrid.covered.shape)}
        shared = delayed(regrid, pure=True, traverse=False)  # held once in the graph, not in every task
        return da.blockwise(
            partial(_regrid_block, screening=screening, is_ice=is_ice, dtype=dtype), (*kept, *new),
            shared, None, data, tuple(range(data.ndim)),
            new_axes=new, concatenate=True, token="regrid", meta=np.empty((0,) * (len(kept) + len(new)), dtype),
        )  # fmt: skip

    def _whole_maps(self, data: "da.Array", regrid: Regrid, timed: bool) -> "da.Array":
        """One chunk across each map, and few enough steps in a chunk for both grids."""
        first = data.ndim - len(regrid.source_dims)
        chunks = list(data.chunks[:first]) + [(size,) for size in data.shape[first:]]
        if timed:
            cells = max(math.prod(data.shape[first:]), regrid.covered.size)
            chunks[0] = _subdivided(chunks[0], cells * math.prod(data.chunksize[1:first]))
        return data.rechunk(tuple(chunks))

    def _steps_per_chunk(self, cells: float) -> tuple[int, ...]:
        target = self.target
        steps = 0 if target.line is None else target.line.stamps.size
        return _subdivided(
            next((target.chunks[dim] for dim in target.time_dims if dim in target.chunks), (steps,)), cells
        )

    @staticmethod
    def _first_chunks(variable: xr.Variable, in_time: tuple[Hashable, ...]) -> dict[Hashable, int]:
        return {dim: max(1, BLOCK_CELLS * variable.sizes[dim] // max(variable.size, 1)) for dim in in_time}

    def _relabelled(self, array: xr.DataArray) -> xr.Variable:
        """Give the axes that are already the target's its names, and apply its selection of steps."""
        target, names = self.target, dict(self._own_grid or {})
        if self._own_grid is None and self._is_uniform:
            array = array.squeeze(self.grid.dims)
        if self.time is not None and target.time is not None and self.resample is None:
            if self.time.ndim != target.time.ndim:
                array = array.squeeze(self.time.dims)
            else:
                names |= dict(zip(self.time.dims, target.time.dims, strict=True))
                array = array if target.selection is None else select(array, self.time, target.selection)
        variable = array.variable.to_base_variable()
        variable.dims = tuple(names.get(dim, dim) for dim in variable.dims)
        return variable

    @cached_property
    def _own_grid(self) -> dict[Hashable, Hashable] | None:
        """The target's names for the source's horizontal dimensions, if it is on the same grid."""
        along_track = self.time is not None and bool(set(self.time.dims) & set(self.grid.dims))
        if along_track and self.target.is_track and self._is_simultaneous:
            return {}
        return self.grid.renaming(self.target.grid)

    @property
    def _is_uniform(self) -> bool:
        """A global mean or a station: one place, and no bounds that confine it."""
        sizes = [each.size for each in (self.grid.lat, self.grid.lon) if each is not None]
        return max(sizes, default=1) == 1 and (self.grid.lat_bounds is None or self.target.grid.lat is None)

    @cached_property
    def _is_simultaneous(self) -> bool:
        ours, theirs = self.time, self.target.time
        if ours is None or theirs is None or ours.size != theirs.size:
            return False
        flat = [xr.Variable("step", each.values.ravel(), each.attrs) for each in (ours, theirs)]
        lines = self.line, self.target.line
        if lines[0] and lines[1] and lines[0].has_periods and lines[1].has_periods:
            return alignment.same_values(*flat) and math.isclose(lines[0].days, lines[1].days, rel_tol=0.2)
        return alignment.same_values(*flat)


def _subdivided(chunks: tuple[int, ...], cells: float) -> tuple[int, ...]:
    """Split chunks of steps that would hold more than about a block's worth of cells."""
    most = max(1, int(2 * BLOCK_CELLS // max(cells, 1)))
    return tuple(min(most, size - start) for size in chunks for start in range(0, size, most))


def _regrid_block(regrid: Regrid, block: np.ndarray, screening: Screening, is_ice: bool, dtype: np.dtype) -> np.ndarray:
    return regrid(block, screening, is_ice, dtype)


def _open_water(ice: np.ndarray) -> np.ndarray:
    return np.where(is_missing(ice), 0, ice)
