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
    is_bounded: bool = False
    """The periods come from bounds, and so are not inferred."""
    doubt: str = ""
    """Why the periods may be others. It is said only where another time axis is matched with this one."""
    has_lost_bounds: bool = False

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

    @property
    def is_end_stamped(self) -> np.ndarray:
        return (self.end > self.start) & (self.seconds(self.stamps) >= self.seconds(self.end))

    @property
    def selectors(self) -> np.ndarray:
        """The moment by which `time=` selects each step: its stamp, unless that is already the next period's."""
        return np.where(self.is_end_stamped, self.start, self.stamps)

    def __str__(self) -> str:
        if not self.has_periods:
            return "periods unknown" if self.doubt else "instants" if self.stamps.size > 1 else "one instant"
        days = self.days
        names = {"daily": (0.99, 1.01), "monthly": (27.9, 31.1), "yearly": (359, 367)}
        other = f"{days:.3g}-day" if days > 1 else f"{days * 24:.3g}-hour"
        length = next((name for name, (low, high) in names.items() if low < days < high), other)
        return f"{length} {'climatology' if self.is_climatology else 'periods'}" + " in doubt" * bool(self.doubt)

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


def timeline(ds: xr.Dataset, time: xr.DataArray, field: xr.DataArray) -> Timeline | None:
    """The steps of a field's time coordinate, or None if it holds neither dates nor months or days of the year."""
    return dated(ds, time, field) if axes.holds_dates(time.variable) else _numbered(ds, time)


def method(field: xr.DataArray, time: xr.DataArray | None) -> str:
    """What `cell_methods` says was done along time, such as "mean" or "point"."""
    names = "|".join([r"\w*time\w*", *([] if time is None else [re.escape(str(time.name))])])
    stated = re.search(rf"(?i)\b(?:{names}) *: *(?:\w+ *: *)*([a-z]+)", str(field.attrs.get("cell_methods", "")))
    found = stated[1].lower() if stated else ""
    # ROMS writes "point" on its averages too.
    return (
        "mean"
        if found in ("average", "point") and (found != "point" or "averaged" in str(field.attrs.get("long_name")))
        else found
    )


def dated(ds: xr.Dataset, time: xr.DataArray, field: xr.DataArray) -> Timeline:
    """The steps of a coordinate of dates.

    A period comes from valid bounds; else from a stated resolution that the stamps agree with; else from
    three or more regular daily or monthly stamps; else, for a stated mean, from any regular step.
    Otherwise the steps are instants.
    """
    values = time.values.ravel()
    stamps = as_labels(values)
    calendar = getattr(values[0], "calendar", _GREGORIAN) if values.size else _GREGORIAN
    line = Timeline(stamps, stamps, stamps, _GREGORIAN if calendar == "standard" else calendar)
    if _is_climatology(ds, time, stamps):
        stamps = stamps % YEAR
        line = Timeline(stamps, stamps, stamps, "all_leap" if stamps.size == 366 else "noleap", True)
        length = _stated(ds, time, line) or _regular(line) or _climatological(ds, time)
        return whole(line, stamps, length) if length else line
    how = method(field, time)
    if how == "point":
        return line
    if from_bounds := _bounded(ds, time, line):
        return replace(from_bounds, is_bounded=True)
    if length := _stated(ds, time, line) or _regular(line):
        line = whole(line, stamps, length)
    elif how == "mean":
        line = _stepped(line, values) or line
    return _with_doubt(line, time, how == "mean")


def _stepped(line: Timeline, dates: np.ndarray) -> Timeline | None:
    """The periods of means at a regular step. A stamp starts its period, unless it is plainly elsewhere."""
    stamps = line.stamps
    if stamps.size < 2 or not np.all(np.diff(stamps) > 0):
        return None
    intervals = np.diff(line.seconds(stamps))
    months, within = np.divmod(stamps, MONTH)
    if intervals.min() > 27 * DAY and (np.ptp(within) < 4 * DAY or np.all(np.diff(months) == 1)):
        count = np.diff(months).min()
        if count == 0 or np.any(np.diff(months) % count):
            return None
        if count == 12 and np.isin(months % 12, (0, 5, 6, 11)).all():
            return whole(line, stamps, YEAR)
        before = 0 if within.max() < DAY else count - 1 if within.min() >= 27 * DAY else count // 2
        return replace(line, start=(months - before) * MONTH, end=(months - before + count) * MONTH)
    step = float(np.median(intervals))
    if np.mean(np.abs(intervals - step) < 1) < 0.5:
        return None
    if abs(step - DAY) < 1:
        return whole(line, stamps, DAY)
    # Five-day means at noon, and three-hour means at half past one, are stamped in the middle.
    unit = min(step, DAY)
    lead = step / 2 if abs(stamps[0] % unit - step / 2 % unit) < 1 and stamps[0] % unit else 0
    start, end = (as_labels(shifted(dates, np.full(dates.shape, each))) for each in (-lead, step - lead))
    return replace(line, start=start, end=np.minimum(end, np.append(start[1:], np.inf)))


def shifted(dates: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    offsets = np.round(seconds).astype(np.int64).astype("timedelta64[s]")
    return dates + (offsets if dates.dtype.kind == "M" else offsets.astype(object))


def _with_doubt(line: Timeline, time: xr.DataArray, is_mean: bool) -> Timeline:
    stamps, name = line.stamps, time.name
    if not stamps.size or np.isnan(stamps).any():
        return line
    on_edge = bool(np.all(stamps == line.start)) if line.has_periods else bool(np.all(stamps % MONTH == 0))
    # CESM stamps a year's monthly means from 1 February to 1 January.
    is_cesms = is_mean and stamps.size % 12 == 0 and stamps[0] % YEAR == MONTH and stamps[-1] % YEAR == 0
    link = axes.linked(time, "bounds")
    if on_edge and (
        (link and not re.search("lat|lon", link)) or is_cesms
    ):  # some producers copy one link to all variables
        doubt = (
            f"its stamps lie on the edges of their periods, and the bounds of {name!r} are not there. Each is read as "
            "a period's start; if it is the end, as in CESM, every step is one period late. Keep the bounds: "
            'select with ds[["NAME", "BOUNDS"]], not ds["NAME"]'
        )
        return replace(line, doubt=doubt, has_lost_bounds=True)
    advice = f"Give {name!r} bounds, or the dataset a time_coverage_resolution"
    if is_mean and not line.has_periods and stamps.size == 1:
        return replace(
            line,
            doubt=f'it is one mean over an unstated period, and is read as an instant. {advice} such as "P1M"',
        )
    is_yearly = (
        stamps.size > 2 and np.all(np.diff(stamps // YEAR) == 1) and np.all((stamps + 2 * DAY) % YEAR <= 2 * DAY)
    )
    if is_yearly and not line.has_periods:
        return replace(
            line,
            doubt=f'its yearly stamps are read as instants, which puts annual means half a year off. {advice} of "P1Y"',
        )
    return line


def as_labels(dates: np.ndarray) -> np.ndarray:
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


def whole(line: Timeline, within: np.ndarray, length: float) -> Timeline:
    """Each step as the whole day, month or year that holds the given moment."""
    start = within // length * length
    end = start + length
    # A month's last day ends where the next month starts, so it also stands for days that this calendar lacks.
    month, offset = np.divmod(end, MONTH)
    end = np.where(offset >= _months(month, line.calendar)[1], (month + 1) * MONTH, end)
    return replace(line, start=start, end=end)


def _bounded(ds: xr.Dataset, time: xr.DataArray, line: Timeline) -> Timeline | None:
    bounds = axes.bounds(ds, time.name) if time.name in ds.variables else None
    if bounds is None or bounds.shape != (*time.shape, 2) or bounds.chunks or not axes.holds_dates(bounds.variable):
        return None
    start, end = np.sort(as_labels(bounds.values.reshape(-1, 2))).T
    order = np.argsort(start)
    repeated = np.diff(start[order]) == 0
    apart = (start[order][1:] >= end[order][:-1] - 1) | (repeated & (np.diff(line.stamps[order]) == 0))
    if not (np.all((end > start) & (start <= line.stamps) & (line.stamps <= end)) and apart.all()):
        return None
    # Bounds such as 1 to 31 January, or 00:00 to 23:59, mean the whole month or day.
    bounded = replace(line, start=start, end=end)
    for length, slack in ((MONTH, 1.5 * DAY), (DAY, 3600)):
        rounded = whole(line, np.minimum(start + length / 2, end - 1), length)
        errors = [line.seconds(a) - line.seconds(b) for a, b in ((start, rounded.start), (end, rounded.end))]
        if np.all(np.abs(errors) <= slack):
            return rounded
    return bounded


def _stated(ds: xr.Dataset, time: xr.DataArray, line: Timeline) -> float | None:
    attrs, stamps = ds.attrs | time.attrs, np.unique(line.stamps)
    for text in (str(attrs.get(key, "")).strip().lower() for key in _RESOLUTION_ATTRIBUTES):
        for pattern, length in _RESOLUTIONS.items():
            one_in_each = np.unique(stamps // length).size == np.unique(stamps).size
            if (
                re.fullmatch(pattern, text)
                and one_in_each
                and not np.isnan(stamps).any()
                and not _is_coarser(stamps, length)
            ):
                return length
    return None


def _is_coarser(stamps: np.ndarray, length: float) -> bool:
    """Whether stamps are regular at a longer step, as after resampling, which keeps stale attributes."""
    if stamps.size < 2:
        return False
    if length < MONTH and np.diff(stamps).min() > 27 * DAY:
        return True
    intervals = np.diff(stamps // length)
    return bool(intervals.min() > 1 and (stamps.size > 2 or intervals[0] == 12))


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
    if bounds is None or bounds.chunks or not axes.holds_dates(bounds.variable):
        return MONTH
    start, end = as_labels(bounds.values.ravel())
    return YEAR if (end - start - 2 * DAY) % YEAR > 11 * MONTH else MONTH


def _numbered(ds: xr.Dataset, time: xr.DataArray) -> Timeline | None:
    """The climatologies that xarray's groupby makes, and those that producers number by month."""
    numbers = time.values.ravel()
    if numbers.dtype.kind not in "fiu":
        return None
    labels = f"{time.name} {time.attrs.get('units')} {time.attrs.get('long_name')}".lower()
    is_monthly = "month" in labels or (
        numbers.size == 12 and "climatolog" in f"{labels} {ds.attrs.get('title')}".lower()
    )
    if numbers.size == 12 and np.array_equal(np.floor(numbers), range(12)):  # counted from zero, or at their middles
        numbers = np.floor(numbers) + 1
    if is_monthly and np.isin(numbers, range(1, 13)).all():
        stamps = (numbers - 1) * MONTH
        return whole(Timeline(stamps, stamps, stamps, "noleap", True), stamps, MONTH)
    if time.name == "dayofyear" and np.isin(numbers, range(1, 367)).all():
        calendar = "all_leap" if numbers.max() == 366 else "noleap"
        stamps = as_labels(np.asarray(cftime.num2date(numbers - 1, "days since 0000-01-01", calendar)))
        return whole(Timeline(stamps, stamps, stamps, calendar, True), stamps, DAY)
    return None
