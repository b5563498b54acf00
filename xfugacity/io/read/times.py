"""Decoding time axes, including those that xarray refuses."""

import re
import warnings
from collections.abc import Hashable
from datetime import timedelta

import cftime
import numpy as np
import xarray as xr

from xfugacity.cf import axes
from xfugacity.errors import FugacityError

_CALENDARS = {"gregorian": "standard", "": "standard", "360": "360_day", "365": "noleap", "no_leap": "noleap"}
_GREGORIAN = ("standard", "proleptic_gregorian")


def decode_times(ds: xr.Dataset) -> xr.Dataset:
    """Turn every numeric time coordinate, and its bounds, into dates. A lone stamp that is no date is dropped."""
    for name, variable in list(ds.variables.items()):
        units = str(variable.attrs.get("units", ""))
        is_time = name in ds.coords or re.fullmatch("(valid_|ocean_)?time", str(name).lower())
        if not is_time or variable.dtype.kind not in "fiu" or axes.role(name, variable) != "time":
            continue
        if " since " in units or _are_written_dates(variable.values):
            ds = _decode_axis(ds, name, units)
    return ds


def _decode_axis(ds: xr.Dataset, name: Hashable, units: str) -> xr.Dataset:
    variable = ds.variables[name]
    stated = str(variable.attrs.get("calendar", "")).strip().lower()
    calendar = _CALENDARS.get(stated, stated)
    dates = _dates(variable.values, units, calendar)
    if dates is None:
        if variable.size == 1:
            return ds.squeeze(variable.dims).drop_vars([name])
        raise FugacityError(
            f"The time axis {name!r} cannot be read as dates: it runs from {variable.values.flat[0]} to "
            f"{variable.values.flat[-1]} in {units!r}, calendar {calendar!r}. Mend its units attribute."
        )
    attrs = {key: value for key, value in variable.attrs.items() if key not in ("units", "calendar")}
    decoded = {name: xr.Variable(variable.dims, dates, attrs, {"calendar": calendar})}
    bounds = axes.bounds(ds, name, "climatology" if "climatology" in attrs else "bounds")
    if bounds is not None and bounds.dtype.kind in "fiu":
        own = str(bounds.attrs.get("units", ""))
        if (edges := _dates(bounds.values, own if " since " in own else units, calendar)) is not None:
            decoded[bounds.name] = xr.Variable(bounds.dims, edges)
    return ds.assign_coords(decoded)


def _dates(values: np.ndarray, units: str, calendar: str) -> np.ndarray | None:
    step, _, epoch = units.strip().partition(" since ")
    step = step.lower()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about years of few digits, and falling back on cftime
            if not epoch:
                return _written(values, calendar)
            if re.match(r" *0+-", epoch) and calendar == "standard":
                calendar = "proleptic_gregorian"  # the standard calendar has no year zero
            if step.startswith(("month", "year")):
                return _months_since(values * (12 if step.startswith("year") else 1), epoch, calendar)
            encoded = xr.Variable("time", values.ravel(), {"units": f"{step} since {epoch}", "calendar": calendar})
            dates = xr.decode_cf(xr.Dataset({"dates": encoded}))["dates"].values.reshape(values.shape)
    except (ValueError, OverflowError, TypeError):
        return None
    if dates.dtype.kind == "M":
        return None if dates.size and np.isnat(dates).all() else dates
    return None if calendar in _GREGORIAN and any(date.year > 99999 for date in dates.flat) else dates


def _are_written_dates(values: np.ndarray) -> bool:
    """YYYYMMDD, with or without a fraction of a day, or YYYYMM."""
    whole = np.where(values < 1e6, values * 100 + 1, values) // 1
    month, day = whole // 100 % 100, whole % 100
    return bool(
        values.size and np.all((whole > 1e7) & (whole < 3e7) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31))
    )


def _written(values: np.ndarray, calendar: str) -> np.ndarray:
    days = [float(value) * 100 + 1 if value < 1e6 else float(value) for value in values.flat]
    dates = [
        cftime.datetime(int(day // 10000), int(day // 100 % 100), int(day % 100), calendar=calendar)
        + timedelta(seconds=round(day % 1 * 86400))
        for day in days
    ]
    return _as_array(dates, calendar).reshape(values.shape)


def _months_since(values: np.ndarray, epoch: str, calendar: str) -> np.ndarray:
    """Calendar months, as producers mean them, not UDUNITS's twelfths of a year."""
    start = cftime.num2date(0, f"days since {epoch}", calendar)
    dates = []
    for value in values.astype(float).flat:
        months, fraction = divmod(round(value, 4), 1)
        year, month = divmod(start.year * 12 + start.month - 1 + int(months), 12)
        first = start.replace(year=year, month=month + 1, day=1)
        days = min(start.day, first.daysinmonth) - 1 + fraction * first.daysinmonth
        dates.append(first + timedelta(seconds=round(days * 86400)))
    return _as_array(dates, calendar).reshape(values.shape)


def _as_array(dates: list[cftime.datetime], calendar: str) -> np.ndarray:
    if calendar in _GREGORIAN and all(1677 < date.year < 2262 for date in dates):
        return np.array([date.isoformat() for date in dates], "datetime64[ns]")
    return np.array([cftime.num2date(0, f"days since {date.isoformat(' ')}", calendar) for date in dates])
