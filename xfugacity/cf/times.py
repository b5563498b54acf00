"""Decoding time axes, including those that xarray refuses."""

import re
import warnings
from collections.abc import Hashable, Mapping
from datetime import timedelta
from functools import lru_cache, partial
from typing import Any

import cftime
import numpy as np
import xarray as xr

from xfugacity.cf import axes
from xfugacity.errors import FugacityError

_CALENDARS = {"gregorian": "standard", "": "standard", "360": "360_day", "thirty_day_months": "360_day"}
_CALENDARS |= dict.fromkeys(("365", "no_leap", "gregorian_noleap"), "noleap")
_SECONDS = {"second": 1.0, "minute": 60.0, "hour": 3600.0, "day": 86400.0, "week": 7 * 86400.0}
_ABBREVIATIONS = {"d": "days", "h": "hours", "hr": "hours", "hrs": "hours", "min": "minutes", "mins": "minutes"}
_ABBREVIATIONS |= dict.fromkeys(("s", "sec", "secs"), "seconds")
_TEXT_TIMES = ("Times", "xtime", "xtime_startMonthly", "xtime_startDaily")
_GREGORIAN = ("standard", "proleptic_gregorian")


def decode_times(ds: xr.Dataset) -> xr.Dataset:
    """Turn every time coordinate, and its bounds, into dates. A lone stamp that is no date is dropped."""
    for name, variable in list(ds.variables.items()):
        if variable.dtype.kind in "SUO" and str(name) in _TEXT_TIMES and variable.ndim == 1:
            ds = _decode_text(ds, name)
        if variable.dtype.kind not in "fiu" or axes.role(name, variable) != "time":
            continue
        is_time = name in ds.coords or axes.claims_time(name, variable.attrs)
        if is_time and (axes.has_epoch(variable.attrs) or _are_written_dates(variable.values)):
            ds = _decode_axis(ds, name, _normalized(variable.attrs))
    return ds


def linear_scale(attrs: Mapping[Any, Any]) -> tuple[float, cftime.datetime] | None:
    """The seconds in one step, and the epoch, of times that are counted in steps of one length."""
    step, _, epoch = _normalized(attrs).partition(" since ")
    if step.removesuffix("s") not in _SECONDS:
        return None
    try:
        return _SECONDS[step.removesuffix("s")], _epoch(epoch, _calendar(attrs))
    except (ValueError, TypeError, OverflowError):
        return None


def in_seconds(attrs: Mapping[Any, Any]) -> str:
    """The units of the same times, counted in seconds."""
    return f"seconds since {_normalized(attrs).partition(' since ')[2]}"


def holds_encoded_dates(name: Hashable, attrs: Mapping[Any, Any], values: np.ndarray) -> bool:
    if values.dtype.kind not in "fiu" or axes.role_by_labels(name, attrs) != "time":
        return False
    return axes.has_epoch(attrs) or _are_written_dates(values)


def are_dates(values: np.ndarray, attrs: Mapping[Any, Any]) -> bool:
    """Whether encoded times can be decoded."""
    return _dates(values, _normalized(attrs), _calendar(attrs)) is not None


@lru_cache(maxsize=8)
def _epoch(text: str, calendar: str) -> Any:
    return cftime.num2date(0, f"seconds since {text}", calendar)


def _normalized(attrs: Mapping[Any, Any]) -> str:
    """The units in the one spelling that both cftime and pandas read rightly."""
    step, *epoch = re.split(r"(?i)\ssince\s", str(attrs.get("units", "")).strip(), maxsplit=1)
    if not epoch:
        return step
    step = step.strip().lower()
    text = re.sub(r"(?i) ?(UTC|GMT|Z)$", "", epoch[0].strip())
    # An offset may lack its sign or its leading zero, as in ARM's "22:00:00 0:00" and CF's own "-6:00".
    if zoned := re.fullmatch(r"(.*:\d\d?(?:\.\d*)?)(?: ?([-+])| )(\d\d?)(?::?(\d\d))?", text):
        offset = f"{int(zoned[3]):02d}:{zoned[4] or '00'}"
        text = zoned[1] if offset == "00:00" else f"{zoned[1]} {zoned[2] or '+'}{offset}"
    return f"{_ABBREVIATIONS.get(step, step)} since {text}"


def _calendar(attrs: Mapping[Any, Any]) -> str:
    stated = str(attrs.get("calendar") or attrs.get("calendar_type") or "").strip().lower()
    return _CALENDARS.get(stated, stated)


def _decode_text(ds: xr.Dataset, name: Hashable) -> xr.Dataset:
    """WRF and MPAS write their dates as text. Dates that the file also has as numbers are left to those."""
    variable = ds.variables[name]
    if any(
        each.dims == variable.dims and (axes.holds_dates(each) or axes.has_epoch(each.attrs))
        for each in ds.coords.variables.values()
    ):
        return ds
    texts = [re.match(r"(\d+)-(\d+)-(\d+)[_ T](\d+):(\d+):(\d+)", each) for each in variable.values.astype(str)]
    calendar = _calendar({"calendar": ds.attrs.get("config_calendar_type")})
    try:
        parts: list[Any] = [map(int, each.groups()) for each in texts if each]
        dates = [partial(cftime.datetime, calendar=calendar)(*each) for each in parts]
    except ValueError:
        return ds
    if not dates or len(dates) < len(texts):
        return ds
    return ds.drop_vars([name]).assign_coords({variable.dims[0]: _as_array(dates, calendar)})


def _decode_axis(ds: xr.Dataset, name: Hashable, units: str) -> xr.Dataset:
    variable = ds.variables[name]
    calendar = _calendar(variable.attrs)
    dates = _dates(variable.values, units, calendar)
    if dates is None:
        if variable.size == 1:
            return ds.squeeze(variable.dims).drop_vars([name])
        if not variable.size:
            return ds
        raise FugacityError(
            f"The time axis {name!r} cannot be read as dates: it runs from {variable.values.flat[0]} to "
            f"{variable.values.flat[-1]} in {units!r}, calendar {calendar!r}. Mend its units attribute."
        )
    attrs = {key: value for key, value in variable.attrs.items() if key not in ("units", "calendar")}
    decoded = {name: xr.Variable(variable.dims, dates, attrs, {"calendar": calendar})}
    bounds = axes.bounds(ds, name, "climatology" if "climatology" in attrs else "bounds")
    if bounds is not None and bounds.dtype.kind in "fiu":
        own = _normalized(bounds.attrs) if axes.has_epoch(bounds.attrs) else units
        if (edges := _dates(bounds.values, own, calendar)) is not None:
            decoded[bounds.name] = xr.Variable(bounds.dims, edges)
    return ds.assign_coords(decoded)


def _dates(values: np.ndarray, units: str, calendar: str) -> np.ndarray | None:
    step, _, epoch = units.partition(" since ")
    if step.startswith("week"):
        step, values = "days", values * 7.0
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
    except (ValueError, OverflowError, TypeError, IndexError):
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
