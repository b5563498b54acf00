"""Moving each variable to the target, and keeping the record of what was done to it."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from xfugacity.cf import alignment, axes, find, periods
from xfugacity.cf.labels import Labels
from xfugacity.cf.quantities import QUANTITIES
from xfugacity.cf.record import Record
from xfugacity.errors import FugacityError, warn
from xfugacity.io.join import sources
from xfugacity.io.join.placement import Placement
from xfugacity.io.join.sources import Member
from xfugacity.io.join.target import Target


@dataclass
class Mover:
    """Places one variable after another, sharing weights between those of one grid."""

    target: Target
    coordinates: dict[Hashable, xr.Variable] = field(default_factory=dict)
    """Of the dimensions that are neither time nor place, such as ensemble members."""
    _placements: dict[Any, Placement] = field(default_factory=dict)
    _warned: set[int] = field(default_factory=set)

    def try_to_place(self, member: Member) -> tuple[xr.Variable, Record] | None:
        """An input that cannot be placed leaves its reason behind; any other variable is left out."""
        try:
            return self.place(member)
        except FugacityError as error:
            if member.quantity is None:
                return None
            problem = f"{member.labels} cannot be put on the grid: {error}"
            return xr.Variable((), np.nan, member.labels.attrs), replace(member.labels.record, problem=problem)

    def averages(self, member: Member) -> bool:
        resample = self._placement(member).resample
        return resample is not None and resample.averages

    def place(self, member: Member) -> tuple[xr.Variable, Record]:
        placement, record, array = self._placement(member), member.labels.record, member.array
        regrid, resample = placement.regrid, placement.resample
        steps = [*record.steps, *(placement.steps if regrid or resample or member.is_picked else ())]
        is_ice = member.quantity is QUANTITIES["ice"] and not record.open_water_filled
        if regrid or resample:
            array = sources.unpacked(self._movable(member, placement, steps))
            blended = bool((regrid and not regrid.is_exact) or (resample and np.any(resample.matrix.data != 1)))
            record = replace(
                record, is_blended=record.is_blended or blended, open_water_filled=record.open_water_filled or is_ice
            )
        screening = replace(member, labels=replace(member.labels, units=Labels.of(array).units)).screening
        variable = placement.place(array, screening, is_ice)
        self._adopt_other_axes(array, variable)
        if regrid or resample:
            variable.attrs = {
                key: value
                for key, value in array.attrs.items()
                if key not in ("coordinates", "grid_mapping", "cell_measures")
            }
            record = replace(record, checked_in=str(array.attrs["units"]) if screening.limits else "")
            record = replace(record, problem=record.problem or self._report(member, placement))
        elif "source" in member.ds.encoding:
            variable.encoding = {"source": member.ds.encoding["source"]} | variable.encoding
        if member.quantity and "wind" in member.quantity.name and placement.line:
            averaged = self.target.line.days if self.target.line and resample and resample.averages else 0
            record = replace(record, mean_of_days=max(placement.line.days, averaged, record.mean_of_days or 0))
        return variable, replace(record, steps=steps, file=member.labels.file if steps else record.file)

    def _placement(self, member: Member) -> Placement:
        coordinates = (axes.coordinate(member.array, role) for role in axes.TIME_AND_PLACE)
        key = id(member.ds), *(None if each is None else each.name for each in coordinates)
        if key not in self._placements:
            self._placements[key] = Placement(member.ds, member.array, self.target)
        return self._placements[key]

    @staticmethod
    def _movable(member: Member, placement: Placement, steps: list[str]) -> xr.DataArray:
        """The variable at the sea surface, if it can be interpolated at all."""
        array = member.array
        blends = placement.regrid is not None and not placement.regrid.is_exact
        if array.dtype.kind not in "fiu" or (blends and member.quantity is QUANTITIES["area"]):
            raise FugacityError("it belongs to its own grid, and cannot be interpolated.")
        dim = axes.vertical_dimension(array)
        match = find.match(member.quantity, member.labels) if member.quantity else None
        at_sea = bool(member.quantity and member.quantity.at_sea_surface) or bool(match and match.kind.name == "sea")
        if dim is not None and (at_sea or array.sizes[dim] == 1):
            array, note = axes.top_level(array, dim)
            steps.insert(0, f"taken at {note}")
        return array

    def _adopt_other_axes(self, array: xr.DataArray, variable: xr.Variable) -> None:
        known = {**self.target.frame.coords.variables, **self.coordinates}
        sizes = {dim: size for each in known.values() for dim, size in each.sizes.items()}
        own = {*self.target.grid.dims, *self.target.time_dims}
        for dim in variable.dims:
            ours = array[dim].variable if dim in array.coords and dim not in own else None
            differs = ours is not None and dim in known and not alignment.same_values(ours, known[dim])
            if differs or sizes.get(dim, variable.sizes[dim]) != variable.sizes[dim]:
                raise FugacityError(f"its axis {dim!r} differs from another input's. Select the same values in both.")
        others = [dim for dim in variable.dims if dim in array.coords and dim not in own and dim not in known]
        self.coordinates |= {dim: array[dim].variable for dim in others}

    def _report(self, member: Member, placement: Placement) -> str:
        """Warn of holes, once for each source, and return the problem if it does not span the target."""
        regrid, resample, name = placement.regrid, placement.resample, f"{member.labels.name!r}"
        name += f" ({member.labels.file})" if member.labels.file else ""
        if resample and resample.beyond.any() and placement.line and self.target.line:
            return _not_spanned(name, placement.line, self.target.line, resample.beyond)
        if member.is_picked and id(placement) not in self._warned:
            self._warned.add(id(placement))
            lat = self.target.grid.lat
            unplaced = int(lat.isnull().sum()) if lat is not None and self.target.grid.is_scattered else 0
            if regrid and (beyond := int(np.sum(~regrid.covered)) - unplaced) > 0:
                what = "cells" if len(regrid.target_dims) > 1 or self.target.grid.is_scattered else "latitudes"
                count = f"{beyond} of {regrid.covered.size - unplaced} {what}"
                warn(f"{count} lie beyond the grid of {name}, so it is missing there.")
            if resample and resample.in_gaps:
                steps = f"{resample.in_gaps} of {resample.beyond.size} time steps"
                warn(f"{steps} fall in gaps of {name}, so it is missing there.")
        return ""


def _not_spanned(name: str, source: periods.Timeline, target: periods.Timeline, beyond: np.ndarray) -> str:
    spans = f"{name} covers {' to '.join(source.span())}, but the target runs from {' to '.join(target.span())}."
    if beyond.all():
        return f"{spans} They share no time step, so no `time` can select an overlap: use another source."
    first, last = (periods.date_text(pick(target.stamps[~beyond])) for pick in (np.nanmin, np.nanmax))
    # On a day that is only partly covered, the hour must be given too.
    if np.isin(target.stamps[beyond] // 86400, target.stamps[~beyond] // 86400).any():
        first, last = (periods.moment_text(pick(target.stamps[~beyond])) for pick in (np.nanmin, np.nanmax))
    return f'{spans} Nothing is extrapolated: select the overlap with `time=slice("{first}", "{last}")`.'
