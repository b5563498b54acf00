"""A table's times, from one, two or six columns. All are taken as UTC."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from xfugacity.cf import axes, times
from xfugacity.errors import FugacityError
from xfugacity.io.read.text.layout import Layout

PARTS = ("year", "month", "day", "hour", "minute", "second")
_YEARS = 1700, 2200
_NUMBERED = r"^(\d{1,2})[-/.] ?(\d{1,2})[-/.] ?(\d{4}|\d\d)(?!\d)[ ,T]*(.*)$"
_NAT = np.datetime64("NaT", "ns")


def time_roles(layout: Layout) -> tuple[str, ...]:
    """Those of the columns that together give the time."""
    roles = layout.roles.keys()
    if roles >= set(PARTS[:3]) and ("hour" in roles or not roles & {"stamp", "date"}):
        return tuple(each for each in (*PARTS, *["time"] * ("hour" not in roles)) if each in roles)
    if "date" in roles and "stamp" not in roles:
        return tuple(each for each in ("date", *(["time"] if "time" in roles else PARTS[3:])) if each in roles)
    return (next(each for each in ("stamp", "time", "decimal_year") if each in roles),)


def is_numeric(role: str) -> bool:
    return role in (*PARTS, "decimal_year", "lat", "lon")


@dataclass(frozen=True)
class Dates:
    path: Path
    units: str
    """What the header says of the first of the time's columns."""
    dayfirst: bool | None

    @classmethod
    def of(cls, path: Path, layout: Layout, sample: Mapping[str, np.ndarray], dayfirst: bool | None) -> "Dates":
        """Settle which comes first in a date such as 03/04/2020: by the keyword, the header, the layout or the rows."""
        columns = [layout.columns[layout.roles[role]] for role in sample]
        stated = " ".join(f"{each.name} {each.units}" for each in columns).lower()
        if zone := re.search(r"\b(local|lst|[ecmp][sd]t|ces?t|jst|utc ?[-+] ?0?[1-9]\d*)\b", stated):
            raise FugacityError(
                f"The times of {path} are labelled {zone[0]!r}. Convert them to UTC, or write the offset in each."
            )
        role, texts = next(iter(sample.items()))
        if dayfirst is None and not is_numeric(role):
            parts = pd.Series(pd.unique(texts), dtype=object).str.extract(_NUMBERED).dropna()
            first, second = (parts[i].to_numpy(int) for i in (0, 1))
            if (first > 12).any() or (second > 12).any():
                dayfirst = bool(first[(first > 12) | (second > 12)][0] > 12)
            elif order := re.search(r"dd\W?_?mm|mm\W?_?dd", stated):
                dayfirst = order[0].startswith("d")
            elif "co2_sw_qf" in layout.words or any(word.startswith("xco2_sw_") for word in layout.words):  # PMEL's
                dayfirst = False
            elif (first != second).any():
                raise FugacityError(
                    f"The dates of {path}, such as {'/'.join(parts[first != second].iloc[0, :3])}, could start with "
                    "the day or with the month. Pass `dayfirst=True` for the day, or `dayfirst=False` for the month."
                )
        return cls(path, columns[0].units, dayfirst)

    def __call__(self, columns: Mapping[str, np.ndarray], line: int) -> np.ndarray:
        role, first = next(iter(columns.items()))
        if role == "year":
            stamps = from_parts(first, columns["month"], columns["day"])
        elif role == "decimal_year":
            start, end = (from_parts(first // 1 + i, 1 + 0 * first, 1 + 0 * first) for i in (0, 1))
            stamps = start + (end - start) * np.nan_to_num(first % 1)
        else:
            index, distinct = _distinct(first)
            stamps = self._from_text(distinct)[index]
        seconds = np.zeros(len(first))
        if role != "time" and "time" in columns:
            index, distinct = _distinct(columns["time"])
            seconds = _clock(distinct)[index]
        for part, length, most in (("hour", 3600, 24), ("minute", 60, 60), ("second", 1, 61)):
            if part in columns:
                values = np.nan_to_num(columns[part])
                seconds += np.where((values >= 0) & (values <= most), values * length, np.nan)
        is_given = np.logical_and.reduce(
            [_is_given(columns[each]) for each in (PARTS[:3] if role == "year" else [role])]
        )
        if (wrong := is_given & (np.isnat(stamps) | np.isnan(seconds))).any():
            row = int(wrong.argmax())
            text = " ".join(f"{each[row]:g}" if each.dtype.kind == "f" else each[row][:40] for each in columns.values())
            order = {True: ", day first", False: ", month first", None: ""}[self.dayfirst]
            raise FugacityError(
                f"{self.path}, near line {line + row}: {text!r} is no date and time from {_YEARS[0]} to {_YEARS[1]}"
                f"{order}. Write it as YYYY-MM-DD hh:mm:ss."
            )
        return np.asarray(stamps + np.round(np.nan_to_num(seconds) * 1e6).astype("timedelta64[us]"))

    def _from_text(self, texts: pd.Series) -> np.ndarray:
        if axes.has_epoch({"units": self.units}):
            counted = xr.Dataset(coords={"time": ("row", pd.to_numeric(texts, errors="coerce"), {"units": self.units})})
            dates = times.decode_times(counted).get("time")
            return (
                dates.values.astype(_NAT.dtype)
                if dates is not None and dates.dtype.kind == "M"
                else np.full(len(texts), _NAT)
            )
        parts = texts.str.extract(_NUMBERED)
        first, second, year = (parts[i].to_numpy(float, na_value=np.nan) for i in range(3))
        year = np.where(year < 50, year + 2000, np.where(year < 100, year + 1900, year))
        stamps = from_parts(year, *((second, first) if self.dayfirst else (first, second)))
        seconds = _clock(parts[3].fillna("").astype(object))
        stamps = np.where(
            np.isnan(seconds), _NAT, stamps + (np.nan_to_num(seconds) * 1e6).round().astype("timedelta64[us]")
        )
        # What is left must start with its year or name its month, so that no order is guessed.
        forms = {
            "ISO8601": r"\d{4}(\d{4}|([-/.])\d\d?\2\d\d?)(\D.*|\d{4}|\d{6})?",
            "mixed": r"(?=.*\d{4})(?=.*\b\d\d?\b)(?=.*[A-Za-z]{3}).{,40}"
            r"|\d\d?-[A-Za-z]{3}-\d\d(\D.*)?|\d{4}[-/.]\d\d?[-/.]\d\d?\D.{,30}",
        }
        for form, pattern in forms.items():
            left = np.isnat(stamps) & np.isnan(first) & texts.str.fullmatch(pattern).to_numpy(bool)
            if left.any():
                stamps[left] = _parsed(texts[left], form)
        return np.asarray(stamps)


def _distinct(texts: np.ndarray) -> tuple[np.ndarray, pd.Series]:
    """Each text is parsed once. A program may have given digits a decimal point."""
    index, distinct = pd.factorize(texts)
    return index, pd.Series(distinct, dtype=object).str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True)


def _parsed(texts: pd.Series, form: str) -> np.ndarray:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # such as of a time zone that would be ignored
            dates = pd.to_datetime(texts, format=form, utc=True, errors="coerce").dt.tz_localize(None)
    except (ValueError, OverflowError, Warning):
        return np.full(len(texts), _NAT)
    return np.asarray(dates.where(dates.dt.year.between(*_YEARS)).to_numpy().astype(_NAT.dtype))


def _is_given(values: np.ndarray) -> np.ndarray:
    return ~np.isnan(values) if values.dtype.kind == "f" else (values != "") & (values != "-999")


def from_parts(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """NaT for what is no date."""
    is_valid = (year >= _YEARS[0]) & (year <= _YEARS[1]) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    numbers = np.where(is_valid, [year, month, day], 1)
    y, m, d = whole = numbers.astype(np.int64)
    starts = np.arange((_YEARS[0] - 1970) * 12, (_YEARS[1] - 1968) * 12).astype("M8[M]").astype("M8[D]")
    months = np.where(is_valid, (y - _YEARS[0]) * 12 + m - 1, 0)
    dates = starts[months] + (d - 1)
    return np.where(
        is_valid & (dates < starts[months + 1]) & (whole == numbers).all(axis=0), dates.astype(_NAT.dtype), _NAT
    )


def _clock(texts: pd.Series) -> np.ndarray:
    """Seconds of the day, from 14:05, 2:05:30 PM, 1405 or 140530. A spreadsheet drops the leading zeros of those."""
    texts = texts.str.replace(r"(?i) ?(utc|gmt|z)$|^-999$", "", regex=True)
    is_digits = texts.str.fullmatch("[0-9]{1,6}").to_numpy(bool)
    if is_digits.any():
        width = 6 if texts[is_digits].str.len().max() > 4 else 4
        texts = texts.where(~is_digits, texts.str.zfill(width).str.replace(r"(\d\d)(?=\d)", r"\1:", regex=True))
    parts = texts.str.extract(
        r"(?i)^([0-9]{1,2}):([0-9]{1,2})(?::([0-9]{1,2}(?:[.,][0-9]{,9})?))? ?(?:([ap])\.?m\.?)?$"
    ).astype(object)
    hour, minute = (parts[i].to_numpy(float, na_value=np.nan) for i in (0, 1))
    second, half = (
        parts[2].fillna("0").str.replace(",", ".").to_numpy(float),
        parts[3].fillna("").str.lower().to_numpy(),
    )
    is_valid = (hour <= np.where(half == "", 24, 12)) & (minute < 60) & (second < 61)
    hour = np.where(half == "", hour, hour % 12 + 12 * (half == "p"))
    return np.where(texts == "", 0, np.where(is_valid, hour * 3600 + minute * 60 + second, np.nan))
