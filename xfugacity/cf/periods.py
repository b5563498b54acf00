"""The period that each time step stands for, in a form that compares across calendars.

A date is held as a *label*: seconds counted as if every month had 32 days. The 15th of March is
then the same number in every calendar. `Timeline.seconds` turns labels back into true durations.
"""

import re
from dataclasses import dataclass, replace
from typing import Self

import cftime
import numpy as np
import xarray as xr

from xfugacity.cf import axes
from xfugacity.physics.constants import DAY

MONTH = 32 * DAY
YEAR = 12 * MONTH
_GREGORIAN = "proleptic_gregorian"
_RESOLUTION_ATTRIBUTES = ("time_coverage_resolution", "temporal_resolution", "frequency", "avg_period")
_RESOLUTIONS = {
    r"p0*1m|p0+y0*1m(0+d)?|p?0000-01-00.*|mon|monc|(1[ -])?month(ly)?( means?)?": MONTH,
    r"p0*1d|pt24h|p0+y0+m0*1d|p?0000-00-01.*|day|(1[ -])?da(y|ily)( means?)?": DAY,
    r"p0*1y|p?0001-00-00.*|yr|(1[ -])?year(ly)?|annual": YEAR,
}


@dataclass(frozen=True)
class Timeline:
    """Time steps as labels. `start` and `end` equal the stamps where the steps are instants."""

    stamps: np.ndarray
    start: np.ndarray
    end: np.ndarray
    calendar: str
    is_climatology: bool = False

    @property
    def has_periods(self) -> bool:
        return bool(np.any(self.end > self.start))

    @property
    def days(self) -> float:
        """The usual length of a step."""
        return float(np.median(self.seconds(self.end) - self.seconds(self.start)) / DAY) if self.has_periods else 0.0

    def __getitem__(self, index: np.ndarray) -> Self:
        return replace(self, stamps=self.stamps[index], start=self.start[index], end=self.end[index])

    def seconds(self, labels: np.ndarray) -> np.ndarray:
        """Labels as seconds in this calendar. A day that it lacks takes no time."""
        months, within = np.divmod(np.nan_to_num(labels), MONTH)
        first, length = _months(months, self.calendar)
        return np.where(np.isnan(labels), np.nan, first + np.minimum(within, length))

    def gaps(self) -> np.ndarray:
        """Whether time is unaccounted for between each step and the next. The steps must be in order."""
        between = self.seconds(self.start[1:]) - self.seconds(self.end[:-1])
        if self.has_periods or not between.size:
            return between > 0.01 * self.days * DAY
        return between > 1.5 * np.quantile(between, 0.5, method="lower")

    def span(self) -> tuple[str, str]:
        """The first and the last day covered."""
        last = np.nanmax(self.end)
        if self.has_periods:
            month = np.floor((last - 1) / MONTH)
            last = min(last, month * MONTH + float(_months(np.array([month]), self.calendar)[1][0])) - 1
        return date_text(np.nanmin(self.start)), date_text(last)


def date_text(label: float) -> str:
    month, within = divmod(label, MONTH)
    return f"{int(month // 12):04d}-{int(month % 12) + 1:02d}-{int(within // DAY) + 1:02d}"


def moment_text(label: float) -> str:
    minutes, second = divmod(int(label % DAY), 60)
    return f"{date_text(label)}T{minutes // 60:02d}:{minutes % 60:02d}:{second:02d}"


def timeline(ds: xr.Dataset, time: xr.DataArray) -> Timeline | None:
    """The steps of a time coordinate, or None if it holds neither dates nor months or days of the year."""
    return dated(ds, time) if axes.holds_dates(time.variable) else _numbered(time)


def dated(ds: xr.Dataset, time: xr.DataArray) -> Timeline:
    """The steps of a coordinate of dates.

    A period comes from valid bounds, else from a stated resolution, else from three or more regular
    daily or monthly stamps. Otherwise the steps are instants.
    """
    values = time.values.ravel()
    stamps = _labels(values)
    calendar = getattr(values[0], "calendar", _GREGORIAN) if values.size else _GREGORIAN
    line = Timeline(stamps, stamps, stamps, _GREGORIAN if calendar == "standard" else calendar)
    if _is_climatology(ds, time, stamps):
        stamps = stamps % YEAR
        line = Timeline(stamps, stamps, stamps, "all_leap" if stamps.size == 366 else "noleap", True)
        length = _stated(ds, time, stamps) or _regular(line) or _climatological(ds, time)
    elif from_bounds := _bounded(ds, time, line):
        return from_bounds
    else:
        length = _stated(ds, time, stamps) or _regular(line)
    return _whole(line, stamps, length) if length else line


def _labels(dates: np.ndarray) -> np.ndarray:
    if dates.dtype.kind == "M":
        months = dates.astype("datetime64[M]")
        return (months.astype(np.int64) + 1970 * 12) * MONTH + (dates - months) / np.timedelta64(1, "s")
    return np.array(
        [
            (d.year * 12 + d.month - 1) * MONTH + (d.day - 1) * DAY + d.hour * 3600 + d.minute * 60 + d.second
            for d in dates.flat
        ]
    ).reshape(dates.shape)


def _months(months: np.ndarray, calendar: str) -> tuple[np.ndarray, np.ndarray]:
    """When each month starts, and how long it lasts, in seconds."""
    distinct, index = np.unique(months.astype(int), return_inverse=True)
    firsts = [cftime.datetime(m // 12, m % 12 + 1, 1, calendar=calendar) for m in distinct.tolist()]
    days = np.array([(first.toordinal(), first.daysinmonth) for first in firsts]).reshape(-1, 2)
    return days[index, 0] * DAY, days[index, 1] * DAY


def _whole(line: Timeline, within: np.ndarray, length: float) -> Timeline:
    """Each step as the whole day, month or year that holds the given moment."""
    start = within // length * length
    end = start + length
    # A month's last day ends where the next month starts, so it also stands for days that this calendar lacks.
    month, offset = np.divmod(end, MONTH)
    end = np.where(offset >= _months(month, line.calendar)[1], (month + 1) * MONTH, end)
    return replace(line, start=start, end=end)


def _bounded(ds: xr.Dataset, time: xr.DataArray, line: Timeline) -> Timeline | None:
    bounds = axes.bounds(ds, time.name) if time.name in ds.variables else None
    if bounds is None or bounds.shape != (*time.shape, 2) or not axes.holds_dates(bounds.variable.compute()):
        return None
    start, end = np.sort(_labels(bounds.values.reshape(-1, 2))).T
    order = np.argsort(start)
    repeated = np.diff(start[order]) == 0
    apart = (start[order][1:] >= end[order][:-1] - 1) | (repeated & (np.diff(line.stamps[order]) == 0))
    if not (np.all((end > start) & (start <= line.stamps) & (line.stamps <= end)) and apart.all()):
        return None
    # Bounds such as 1 to 31 January, or 00:00 to 23:59, mean the whole month or day.
    bounded = replace(line, start=start, end=end)
    for length, slack in ((MONTH, 1.5 * DAY), (DAY, 3600)):
        whole = _whole(line, np.minimum(start + length / 2, end - 1), length)
        errors = [line.seconds(a) - line.seconds(b) for a, b in ((start, whole.start), (end, whole.end))]
        if np.all(np.abs(errors) <= slack):
            return whole
    return bounded


def _stated(ds: xr.Dataset, time: xr.DataArray, stamps: np.ndarray) -> float | None:
    attrs = ds.attrs | time.attrs
    for text in (str(attrs.get(key, "")).strip().lower() for key in _RESOLUTION_ATTRIBUTES):
        for pattern, length in _RESOLUTIONS.items():
            one_in_each = np.unique(stamps // length).size == np.unique(stamps).size
            if re.fullmatch(pattern, text) and one_in_each and not np.isnan(stamps).any():
                return length
    return None


def _regular(line: Timeline) -> float | None:
    """Daily or monthly stamps, with gaps if any, and monthly ones on whichever day of the month."""
    stamps = np.unique(line.stamps)
    if stamps.size < 3 or np.isnan(stamps).any():
        return None
    days = np.diff(line.seconds(stamps)) / DAY
    if np.all(np.abs(days - np.round(days)) < 0.01) and _mostly_one(np.round(days)):
        return DAY
    return MONTH if _mostly_one(np.diff(stamps // MONTH)) and np.median(days) > 27 else None


def _mostly_one(intervals: np.ndarray) -> bool:
    return bool(intervals.min() == 1 and np.mean(intervals == 1) >= 0.5)


def _is_climatology(ds: xr.Dataset, time: xr.DataArray, stamps: np.ndarray) -> bool:
    if axes.linked(time, "climatology"):
        return True
    if stamps.size < 12 or not (np.ptp(stamps) < YEAR and np.unique(stamps // MONTH % 12).size == 12):
        return False
    descriptions = [ds.attrs.get("title"), *(ds.variables[name].attrs.get("long_name") for name in ds.data_vars)]
    said = [text for text in map(str, descriptions) if re.search("climatolog|long.term mean", text, re.I)]
    # Files of one real year often hold an anomaly "from climatology". Year 0 or 1 is a customary placeholder.
    real_calendar = getattr(time.values.flat[0], "calendar", _GREGORIAN) in ("standard", _GREGORIAN)
    return (real_calendar and bool(stamps.min() < 2 * YEAR)) or any("anomal" not in text.lower() for text in said)


def _climatological(ds: xr.Dataset, time: xr.DataArray) -> float | None:
    """A lone climatological step is a month, unless its bounds run from January to January."""
    if time.size != 1:
        return None
    bounds = axes.bounds(ds, time.name, "climatology")
    if bounds is None or not axes.holds_dates(bounds.variable.compute()):
        return MONTH
    start, end = _labels(bounds.values.ravel())
    return YEAR if (end - start - 2 * DAY) % YEAR > 11 * MONTH else MONTH


def _numbered(time: xr.DataArray) -> Timeline | None:
    """The climatologies that xarray's groupby makes."""
    numbers = time.values.ravel()
    if time.name == "month" and np.isin(numbers, range(1, 13)).all():
        stamps = (numbers - 1) * MONTH
        return _whole(Timeline(stamps, stamps, stamps, "noleap", True), stamps, MONTH)
    if time.name == "dayofyear" and np.isin(numbers, range(1, 367)).all():
        calendar = "all_leap" if numbers.max() == 366 else "noleap"
        stamps = _labels(np.asarray(cftime.num2date(numbers - 1, "days since 0000-01-01", calendar)))
        return _whole(Timeline(stamps, stamps, stamps, calendar, True), stamps, DAY)
    return None
