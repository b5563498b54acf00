"""Placing each field on the target, and keeping the record of what was done to it."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr

from xfugacity.cf import alignment
from xfugacity.cf.packing import LIMITS
from xfugacity.cf.record import Record
from xfugacity.engine.doubts import Doubt
from xfugacity.errors import FugacityError
from xfugacity.grid.apply.motion import Motion
from xfugacity.grid.apply.screening import Screening
from xfugacity.grid.describe.description import Description
from xfugacity.grid.method import Method
from xfugacity.grid.route import Route
from xfugacity.grid.sources import Member, unpacked, unread
from xfugacity.grid.target import Target, select
from xfugacity.grid.weights.maps import Regrid

OF_ITS_BINS = "it describes the observations in its own cells and periods. Bin the track again."
_OF_ITS_GRID = ("coordinates", "grid_mapping", "cell_measures")


class Placed(NamedTuple):
    variable: xr.Variable
    record: Record


@dataclass
class Placer:
    """Places one field after another, sharing weights between those of one grid."""

    target: Target
    method: Method
    keeps_levels: bool = False
    """Sea fields on the target's levels keep them all, for the carbonate system at depth."""
    lead: Member | None = None
    """The temperature."""
    coordinates: dict[Hashable, xr.Variable] = field(default_factory=dict)
    """Of the dimensions that are neither time nor place, such as ensemble members."""
    cautions: dict[object, list[str]] = field(default_factory=dict)
    _routes: dict[Hashable, Route] = field(default_factory=dict)

    def try_to_place(self, member: Member) -> Placed | None:
        """An input that cannot be placed leaves its reason behind; any other variable is left out."""
        try:
            return self.place(member)
        except FugacityError as error:
            if member.quantity is None or (member.quantity.is_static and not member.labels.record.chosen_as):
                return None
            problem = f"{member.labels} cannot be put on the grid: {error}"
            return Placed(xr.Variable((), np.nan, member.labels.attrs), replace(member.labels.record, problem=problem))

    def route(self, field: Description) -> Route:
        time = None if field.time is None else (field.time.name, str(field.array.attrs.get("cell_methods")))
        key = id(field.ds), field.place.names, field.place.loose, time
        if key not in self._routes:
            self._routes[key] = Route(field, self.target, self.method)
        return self._routes[key]

    def place(self, member: Member) -> Placed:
        route = self.route(member)
        is_moved = bool(route.regrid or route.resample)
        array, level_steps = self._at_level(member, is_moved)
        if is_moved:
            variable, steps = self._moved(member, array, route)
        else:
            variable, steps = self._relabelled(array, route), route.steps(None, None) if member.is_picked else []
            variable.encoding = {"source": member.ds.encoding.get("source")} | variable.encoding
        self._adopt_other_axes(array, variable)
        record = self._described(member, route, array)
        record = replace(record, steps=[*level_steps, *record.steps, *steps])
        if is_moved:
            record = self._after_moving(member, route, record, variable)
            record = replace(record, has_sea_share=record.has_sea_share and not route.reshapes)
        name = f"{member.labels.name!r}" + (f" ({member.labels.file})" if member.labels.file else "")
        problem = record.problem or route.shortfall(name)
        if member.is_picked and not problem:
            self.cautions.setdefault(id(route), route.cautions(name, self._reach))
        return Placed(
            variable, replace(record, problem=problem, file=member.labels.file if record.steps else record.file)
        )

    def share(self, member: Member, regrid: Regrid, array: xr.DataArray) -> xr.Variable:
        """How much of each target cell is covered, where each of a member's cells counts by the array's value."""
        route = self.route(member)
        regrid, resample = replace(regrid, is_sum=True), route.resample and replace(route.resample, coverage=0.0)
        time_dims = member.time_dims if resample else self.target.time_dims
        motion = Motion(self.target, regrid, resample, time_dims, (), Screening(), np.dtype(self.target.dtype or float))
        return motion(self._relabelled(array, route))

    @cached_property
    def _reach(self) -> Regrid | None:
        """The weights of the temperature's own cells, beyond which there is nothing to compute."""
        try:
            regrid = self.lead and self.target.is_global and self.route(self.lead).regrid
        except FugacityError:
            return None
        return regrid if regrid and len(regrid.shape) == 2 else None

    def _at_level(self, member: Member, is_moved: bool) -> tuple[xr.DataArray, list[str]]:
        """The field at the one level that products would take, where the others are not worth moving or do not fit."""
        array, level, height = member.array, member.level, member.height
        if level.dim is None:
            return array, []
        if height is not None:
            return array.isel({level.dim: height.index}, drop=True), []
        known = {**self.target.frame.coords.variables, **self.coordinates}
        is_shared = (
            level.dim in known
            and level.dim in array.coords
            and alignment.same_values(array[level.dim].variable, known[level.dim])
        )
        is_static = bool(member.quantity and member.quantity.is_static)
        stays = (is_shared and self.keeps_levels) if is_moved else is_shared or level.dim not in known
        if stays or not (member.is_of_the_sea or is_static or not level.has_several):
            return array, []
        top, note = level.at_surface(array)
        return top, [f"taken at {note}"]

    def _moved(self, member: Member, array: xr.DataArray, route: Route) -> tuple[xr.Variable, list[str]]:
        quantity, regrid, resample = member.quantity, route.regrid, route.resample
        if array.dtype.kind not in "fiub" or (quantity and quantity.is_extensive and route.reshapes):
            raise FugacityError("it belongs to its own grid, and cannot be interpolated.")
        if member.labels.is_tally and (route.reshapes or route.blends):
            raise FugacityError(OF_ITS_BINS)
        if member.labels.is_sparse:
            regrid = route.without_spreading()
        elif member.is_categorical:
            regrid, resample = regrid and route.nearest, resample and resample.nearest()
        array = unpacked(array)
        values = self._relabelled(array.copy(data=usable(member, array.variable).data), route)
        is_precise = member.is_categorical or self.target.dtype is None or bool(quantity and quantity.is_extensive)
        blends = regrid is not None and not regrid.is_exact
        motion = Motion(
            self.target, regrid, resample,
            time_dims=member.time_dims if resample else self.target.time_dims,
            map_dims=tuple(dim for dim in self.target.map_dims if dim in values.dims),
            screening=Screening(_limits(member, array), bool(quantity and quantity.zero_is_land and blends)),
            dtype=np.result_type(array.dtype, np.float32) if is_precise else np.dtype(self.target.dtype),
            blank_is_zero=bool(quantity and quantity.blank_is_zero and not member.labels.record.open_water_filled),
            if_partial=self.watch(member) if resample and resample.averages and member.is_picked else None,
        )  # fmt: skip
        variable = motion(values)
        stale = _OF_ITS_GRID + (() if member.is_categorical else (*LIMITS, "flag_values"))
        stale += ("cell_methods",) if resample else ()
        variable.attrs = {key: value for key, value in array.attrs.items() if key not in stale}
        return variable, [
            *([f"masked by {member.sea.labels.name}"] if member.sea else []),
            *route.steps(regrid, resample),
        ]

    def watch(self, member: Member) -> "_Partial | None":
        if self.method.min_coverage is not None:
            return None
        return _Partial(str(member.labels), bool(member.quantity and member.quantity.blank_is_zero), Doubt())

    def _described(self, member: Member, route: Route, array: xr.DataArray) -> Record:
        """Write down the parts of the description that rest on coordinates which do not come along."""
        record, height = member.labels.record, member.height
        has_levels = member.level.coordinate is not None or self.target.lead.level.coordinate is not None
        if height is not None and (has_levels or member.level.dim is not None):
            record = replace(record, height=height.metres or 0.0, aloft=height.aloft)
        if height is not None and member.periods:
            averaged = self.target.line.days if self.target.line and route.resample and route.resample.averages else 0
            record = replace(
                record, mean_of_days=member.mean_days if record.squared_from else max(member.mean_days, averaged)
            )
        if (
            member.is_of_the_sea
            and has_levels
            and member.ds is not self.target.lead.ds
            and member.level.dim not in array.dims
        ):
            record = replace(record, depth=member.depth or 0.0)
        return record

    @staticmethod
    def _after_moving(member: Member, route: Route, record: Record, variable: xr.Variable) -> Record:
        quantity = member.quantity
        return replace(
            record,
            is_blended=record.is_blended or (route.blends and not member.is_categorical),
            is_sampled=route.samples and not (member.is_categorical or member.labels.is_sparse),
            open_water_filled=record.open_water_filled or bool(quantity and quantity.blank_is_zero),
            checked_in=str(variable.attrs.get("units", "")) if _limits(member, variable) else "",
        )

    def _relabelled(self, array: xr.DataArray, route: Route) -> xr.Variable:
        """Give the axes that are already the target's its names, and apply its selection of steps."""
        target, time, names = self.target, route.source.time, dict(route.own_grid or {})
        if route.own_grid is None and route.is_uniform:
            array = array.squeeze([dim for dim in route.source.place.dims if dim not in route.source.time_dims])
        if time is not None and target.time is not None and route.resample is None:
            if time.ndim != target.time.ndim:
                array = array.squeeze(time.dims)
            else:
                names |= dict(zip(time.dims, target.time.dims, strict=True))
                array = array if target.selection is None else select(array, time, target.selection)
        variable = array.variable.to_base_variable()
        variable.dims = tuple(names.get(dim, dim) for dim in variable.dims)
        return variable

    def _adopt_other_axes(self, array: xr.DataArray, variable: xr.Variable) -> None:
        known = {**self.target.frame.coords.variables, **self.coordinates}
        sizes = {dim: size for each in known.values() for dim, size in each.sizes.items()}
        own = {*self.target.place.dims, *self.target.time_dims}
        for dim in variable.dims:
            ours = array[dim].variable if dim in array.coords and dim not in own else None
            differs = ours is not None and dim in known and not alignment.same_values(ours, known[dim])
            if differs or sizes.get(dim, variable.sizes[dim]) != variable.sizes[dim]:
                raise FugacityError(f"its axis {dim!r} differs from another input's. Select the same values in both.")
        others = set(variable.dims) & set(array.dims) - own
        coordinates = array.coords.variables.items()
        self.coordinates |= {
            name: each
            for name, each in coordinates
            if each.ndim == 1 and set(each.dims) <= others and name not in known
        }


def usable(member: Member, values: xr.Variable) -> xr.Variable:
    """The values with NaN on land, and wherever the labels say that they are no data."""
    if not (member.validity or member.sea):
        return values
    values = unread(values)
    values = values.where(~member.validity.excludes(values)) if member.validity else values
    return values.where(member.sea.is_wet).transpose(*values.dims) if member.sea else values


def _limits(member: Member, values: xr.DataArray | xr.Variable) -> tuple[float, float] | None:
    """The plausible range, unless unpacking has cast doubt on the units."""
    return member.plausible if values.attrs.get("units") == member.labels.units else None


@dataclass(frozen=True)
class _Partial:
    """Tells of means in time that have only some of their steps."""

    name: str
    blank_is_zero: bool
    doubt: Doubt

    def __call__(self, means: np.ndarray, partial: np.ndarray) -> None:
        if self.blank_is_zero and np.any(means[partial] > 0):
            self.doubt.give(
                f"Some steps of {self.name} are blank where others have ice. They are left out of its means; read as "
                "open water, they could double the flux there or more. To accept that, pass `min_coverage=0`."
            )
        elif not self.blank_is_zero and partial.any():
            self.doubt.give(
                f"Means of {self.name} are missing where some of their steps are: {partial.mean():.1%} of the cells of "
                "one block. To take the mean of the steps that are there, pass a share such as `min_coverage=0.5`."
            )
