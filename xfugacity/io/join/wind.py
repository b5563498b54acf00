"""Squaring a wind before it is averaged. The flux goes with the mean of the square, not the square of the mean."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from xfugacity.cf.labels import Labels
from xfugacity.cf.quantities import QUANTITIES
from xfugacity.cf.record import Record
from xfugacity.engine.fills import is_missing
from xfugacity.io.join.sources import Member, unpacked

_FORMS = (("wind_speed_squared",), ("wind_speed",), ("eastward_wind", "northward_wind"))


def to_square(members: Sequence[Member]) -> list[Member]:
    """The speed or the components that the products would square; none if there is a mean square or any doubt."""
    forms = [
        [each for each in members if each.is_picked and each.quantity and each.quantity.name in form] for form in _FORMS
    ]
    named = [found for found in forms if any(each.labels.record.chosen_as for each in found)]
    found = next(filter(None, named or forms), [])
    names = sorted(each.quantity.name for each in found if each.quantity and each.unit)
    return found if tuple(names) in _FORMS[1:] and len(names) == len(found) else []


def mean_square(
    winds: Sequence[Member], place: Callable[[Member], tuple[xr.Variable, Record]]
) -> dict[str, tuple[xr.Variable, Record]]:
    """The mean square on the target's axes and, from components on one grid, the true mean speed too."""
    squares = [_squared(wind) for wind in winds]
    # Means add, so components from different files can be placed apart.
    placed = [
        place(_as_member(wind, square, "wind_speed_squared")) for wind, square in zip(winds, squares, strict=True)
    ]
    total = sum((variable for variable, _ in placed[1:]), placed[0][0])
    total.attrs = placed[0][0].attrs
    results = {"wind_speed_squared": (total, placed[0][1])}
    if len(winds) == 2 and winds[0].ds is winds[1].ds and squares[0].dims == squares[1].dims:
        results["wind_speed"] = place(_as_member(winds[0], (squares[0] + squares[1]) ** 0.5, "wind_speed"))
    origin = " and ".join(str(wind.labels.name) for wind in winds)
    return {
        name: (
            variable,
            replace(
                record, chosen_as=[name], original_name="", steps=[f"made from {origin} at each step", *record.steps]
            ),
        )
        for name, (variable, record) in results.items()
    }


def _squared(wind: Member) -> xr.Variable:
    variable = unpacked(wind.array).variable
    variable = variable if variable._in_memory or variable.chunks else variable.chunk("auto")
    is_speed = wind.quantity is QUANTITIES["wind_speed"]
    square = partial(_square, scale=wind.unit.scale if wind.unit else np.nan, keep_sign=is_speed)
    dtype = np.result_type(variable.dtype, np.float32)
    result: xr.Variable = xr.apply_ufunc(square, variable, dask="parallelized", output_dtypes=[dtype], keep_attrs=False)
    return result


def _square(stored: np.ndarray, scale: float, keep_sign: bool) -> np.ndarray:
    """A negative speed stays negative, so that it is still caught."""
    speed = np.where(is_missing(stored), np.float32(np.nan), stored) * scale
    return speed * (np.abs(speed) if keep_sign else speed)


def _as_member(wind: Member, values: xr.Variable, name: str) -> Member:
    quantity = QUANTITIES[name]
    attrs = {"long_name": quantity.long_name, "units": quantity.units.members[0].symbol}
    ds = wind.ds.assign({wind.labels.name: xr.Variable(values.dims, values.data, attrs)})
    labels = Labels.of(ds[wind.labels.name])
    return Member(ds, replace(labels, file=wind.labels.file), quantity, is_picked=False)
