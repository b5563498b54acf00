"""NOAA's text files of atmospheric CO2, as CF datasets."""

import os
import re
from pathlib import Path

import numpy as np
import xarray as xr

from xfugacity.errors import FugacityError
from xfugacity.io.read.text.dates import from_parts
from xfugacity.io.read.text.numbers import Table, read_lines, read_numbers

_STANDARD_NAME = "mole_fraction_of_carbon_dioxide_in_dry_air"
_PLAUSIBLE = (150, 1200)  # ppm
_OTHER_GAS = r"methane|nitrous|hexafluoride|carbon monoxide|(?<![a-z])(ch4|n2o|sf6)"
_DEGREES = r"(-?\d{1,2}(?:[.,]\d{1,20})?)"
_NAMES = {
    "year": "(sample_)?year|yr",
    "month": "(sample_)?month|mon?",
    "day": "(sample_)?day",
    "hour": "(sample_)?hour",
    "minute": "(sample_)?minute",
    "decimal": "decimal(_date|_year)?|time_decimal",
    "value": "(analysis_)?value|(monthly_)?average|mean|x?co2|smoothed|cycle",
    "error": "(analysis|average|value|mean)_unc(ertainty)?|unc(ertainty)?",
    "flag": "qcflag|analysis_flag",
}
# In a file that does not name its columns: that of the uncertainty, by the number of date columns and of all.
_UNCERTAINTY_COLUMN = {(1, 3): 2, (3, 7): 4, (3, 8): 7, (4, 6): 5}


def read_noaa(path: str | os.PathLike[str]) -> xr.Dataset:
    """Read a NOAA file of atmospheric CO2.

    Parameters
    ----------
    path : path
        A marine boundary layer surface or zonal file, global or Mauna Loa means, or a station's
        flask or in-situ file, as text or CSV. Named columns may come in any order. At most 64 MB.

    Returns
    -------
    xarray.Dataset
        Dry ``xco2`` in ppm, by time and, where the file has them, latitude; and
        ``xco2_uncertainty`` where it has that. NOAA's credit is in ``acknowledgment``.
    """
    path = Path(path)
    if not path.is_file():
        raise FugacityError(f"{path} is not a file.")
    table = read_numbers(path, read_lines(path), lambda names: bool(_roles(names)))
    header = "\n".join(table.header)
    for text in (header.lower(), path.name.lower()):
        if re.search(r"co2|carbon dioxide", text):
            break
        if other := re.search(_OTHER_GAS, text):
            raise FugacityError(f"{path} is about {other[0]}, not CO2.")

    with np.errstate(invalid="ignore", over="ignore"):  # such as for 1e999, which is refused below
        ds = _surface(table) if len(table.rows[0]) in (42, 83) and not table.names else _in_band(_series(table), header)
    credit = _credit(header)
    ds["xco2"].attrs = {
        "standard_name": _STANDARD_NAME,
        "long_name": "mole fraction of CO2 in dry air",
        "units": "ppm",
        "source": "NOAA Global Monitoring Laboratory",
        "acknowledgment": credit,
    }
    if "xco2_uncertainty" in ds:
        ds["xco2"].attrs["ancillary_variables"] = "xco2_uncertainty"
        ds["xco2_uncertainty"].attrs = {
            "standard_name": f"{_STANDARD_NAME} standard_error",
            "long_name": "standard error of the mole fraction of CO2 in dry air",
            "units": "ppm",
        }
    ds["time"].attrs |= {"standard_name": "time", "axis": "T"}
    ds.attrs = {
        "Conventions": "CF-1.11",
        "title": "Atmospheric CO2 from NOAA",
        "institution": "NOAA Global Monitoring Laboratory",
        "acknowledgment": credit,
        "comment": header,
    }
    ds.encoding = {"source": str(path.resolve())}
    return ds


def is_a_station(names: list[str]) -> bool:
    """Whether columns are those of a NOAA station, which have positions but are no track."""
    return "value" in _roles(names) and any(re.fullmatch("(sample_)?site(_code)?|qcflag", each) for each in names)


def _roles(names: list[str]) -> dict[str, int]:
    """The column of each part, if the names give a date and a value."""
    found = {
        role: numbers[0]
        for role, pattern in _NAMES.items()
        if (numbers := [i for i, name in enumerate(names) if re.fullmatch(pattern, name)])
    }
    return found if "value" in found and found.keys() & {"year", "decimal"} else {}


def _surface(table: Table) -> xr.Dataset:
    """The decimal year, then 41 values or pairs of value and uncertainty, evenly spaced in sin(latitude)."""
    values = np.array(table.rows, float)
    columns = np.where(values < 0, np.nan, values)[:, 1:].reshape(len(values), 41, -1)
    time = _from_decimal_years(table, values[:, 0])
    _require_rising(table, time)
    _require_plausible(table, columns[..., 0])
    names = ("xco2", "xco2_uncertainty")[: columns.shape[2]]
    variables = {name: (("time", "lat"), columns[..., i]) for i, name in enumerate(names)}
    return xr.Dataset(variables, {"time": time, "lat": _latitude(np.degrees(np.arcsin(np.arange(-20, 21) / 20)))})


def _by_position(table: Table) -> dict[str, int]:
    """One value a row, after [year, month, [day,]] decimal year."""
    values = np.array(table.rows, float)
    width = values.shape[1]
    dates = next((n for n in (3, 4) if width > n and np.all(np.abs(values[:, n - 1] - values[:, 0] - 0.5) < 0.51)), 1)
    if width == 1 or (dates == 1 and width > 3):
        raise FugacityError(
            f"{table.path}, line {table.lines[0]}: {width} columns fit none of NOAA's layouts: a marine boundary "
            "layer surface or zonal file, or means under a line that names them, such as year, month and average."
        )
    roles = dict(zip(("year", "month", "day"), range(dates - 1), strict=False)) | {"decimal": dates - 1, "value": dates}
    column = _UNCERTAINTY_COLUMN.get((dates, width))
    is_error = column and np.all(values[:, column] < _PLAUSIBLE[0])  # in older files this column is another series
    return roles | ({"error": column} if column and is_error else {})


def _series(table: Table) -> xr.Dataset:
    roles = _roles(table.names) or _by_position(table)
    columns = {role: table.column(number) for role, number in roles.items() if role != "flag"}
    # Fill values are negative, and a flag that starts with anything but a full stop rejects its sample.
    is_good = np.array([row[roles["flag"]].startswith(".") for row in table.rows]) if "flag" in roles else True
    names = {"value": "xco2", "error": "xco2_uncertainty"}
    values = {
        name: np.where(is_good & (columns[role] >= 0), columns[role], np.nan)
        for role, name in names.items()
        if role in columns
    }
    _require_plausible(table, values["xco2"][:, None])
    time, period = _times(table, columns)
    ds = xr.Dataset({name: ("time", each) for name, each in values.items()}, {"time": time})
    if period is None and is_a_station(table.names):  # flasks are filled in pairs
        return ds.groupby("time").mean() if np.unique(time).size < time.size else ds.sortby("time")
    _require_rising(table, time)
    _require_rising(table, columns.get("decimal", time))
    return ds if period is None else _as_means(ds, *_edges(time.astype(f"M8[{period}]").astype(int), period))


def _times(table: Table, columns: dict[str, np.ndarray]) -> tuple[np.ndarray, str | None]:
    """Each row's time, and whether it is a mean over a month or a year."""
    years = columns.get("year", columns.get("decimal", np.empty(0)))
    time = _from_decimal_years(table, years)
    if "month" not in columns:
        decimal = columns.get("decimal", years)
        return (time, "Y") if np.all(decimal % 1 == 0) else (_from_decimal_years(table, decimal), None)
    table.require(np.isin(columns["month"], range(1, 13)), "the month is not 1 to 12")
    day, hour, minute = (
        columns.get(role, 0 * years + first) for role, first in (("day", 1), ("hour", 0), ("minute", 0))
    )
    time = from_parts(years // 1, columns["month"], day)
    table.require(~np.isnat(time) & (np.abs(hour) <= 24) & (np.abs(minute) <= 60), "there is no such day or hour")
    if "day" not in columns or (years.size > 1 and np.all((day == 1) & (hour == 0))):
        return time, "M"
    if "decimal" in columns and "hour" not in columns:
        return _from_decimal_years(table, columns["decimal"]), None
    return time + (hour * 60 + minute).astype("timedelta64[m]"), None


def _from_decimal_years(table: Table, years: np.ndarray) -> np.ndarray:
    table.require((years > 1700) & (years < 2200), "the row does not start with a year")
    start, end = _edges(years // 1 - 1970, "Y")
    return (start + (end - start) * (years % 1)).astype("datetime64[ns]")


def _require_rising(table: Table, time: np.ndarray) -> None:
    table.require(np.append(True, ~(time[1:] <= time[:-1])), "the date is not later than the one before")


def _edges(since_1970: np.ndarray, unit: str) -> list[np.ndarray]:
    """When each of these years or months starts, and when it ends."""
    return [(since_1970.astype(int) + i).astype(f"datetime64[{unit}]").astype("datetime64[s]") for i in (0, 1)]


def _as_means(ds: xr.Dataset, start: np.ndarray, end: np.ndarray) -> xr.Dataset:
    bounds = np.stack([start, end], axis=1).astype("datetime64[ns]")
    middle = xr.Variable("time", bounds[:, 0] + (bounds[:, 1] - bounds[:, 0]) / 2, {"bounds": "time_bnds"})
    return ds.assign_coords(time=middle, time_bnds=(("time", "bnds"), bounds))


def _in_band(ds: xr.Dataset, header: str) -> xr.Dataset:
    """A zonal mean holds only within the latitudes that its header gives."""
    band = re.search(rf"Degree Latitude Range:\W{{0,40}}?{_DEGREES}\W{{1,40}}?{_DEGREES}", header)
    edges = sorted(float(edge.replace(",", ".")) for edge in band.groups()) if band else [-90, 90]
    if edges == [-90, 90]:
        return ds
    latitude = _latitude(np.array([np.mean(edges)]), bounds="lat_bnds")
    return ds.expand_dims("lat", axis=-1).assign_coords(lat=latitude, lat_bnds=(("lat", "bnds"), [edges]))


def _latitude(values: np.ndarray, **attrs: str) -> xr.Variable:
    return xr.Variable("lat", values, {"standard_name": "latitude", "units": "degrees_north", "axis": "Y", **attrs})


def _require_plausible(table: Table, values: np.ndarray) -> None:
    if np.isnan(values).all():
        raise FugacityError(
            f"{table.path} has no value that could be atmospheric CO2 in ppm: all are negative or missing."
        )
    plausible = np.count_nonzero((values < _PLAUSIBLE[0]) | (values > _PLAUSIBLE[1]), axis=1) == 0
    table.require(plausible, "the value is not atmospheric CO2 in ppm")


def _credit(header: str) -> str:
    credit = "Atmospheric CO2 is from the NOAA Global Monitoring Laboratory."
    citation = re.search(r"reference these data as(.*?)(-{10}|\Z)", header, re.DOTALL)
    return f"{credit} {' '.join(citation[1].split())}" if citation else credit
