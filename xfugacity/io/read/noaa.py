"""NOAA's text files of atmospheric CO2, as CF datasets."""

import os
import re
from pathlib import Path

import numpy as np
import xarray as xr

from xfugacity.errors import FugacityError
from xfugacity.io.read.table import Table, read_table

_STANDARD_NAME = "mole_fraction_of_carbon_dioxide_in_dry_air"
_PLAUSIBLE = (150, 1200)  # ppm
_OTHER_GAS = r"methane|nitrous|hexafluoride|carbon monoxide|(?<![a-z])(ch4|n2o|sf6)"
_DEGREES = r"(-?\d{1,2}(?:[.,]\d{1,20})?)"
# The column of the uncertainty, by the number of columns of date and the number in all.
_UNCERTAINTY_COLUMN = {(1, 3): 2, (3, 7): 4, (3, 8): 7, (4, 6): 5}


def read_noaa(path: str | os.PathLike[str]) -> xr.Dataset:
    """Read a NOAA file of atmospheric CO2.

    Parameters
    ----------
    path : path
        A marine boundary layer surface or zonal file, or a file of monthly means (global or
        Mauna Loa), as text or CSV. At most 64 MB.

    Returns
    -------
    xarray.Dataset
        Dry ``xco2`` in ppm, by time and, where the file has them, latitude; and
        ``xco2_uncertainty`` where it has that. NOAA's credit is in ``acknowledgment``.
    """
    path = Path(path)
    if not path.is_file():
        raise FugacityError(f"{path} is not a file.")
    table = read_table(path)
    header = "\n".join(table.header)
    for text in (header.lower(), path.name.lower()):
        if re.search(r"co2|carbon dioxide", text):
            break
        if other := re.search(_OTHER_GAS, text):
            raise FugacityError(f"{path} is about {other[0]}, not CO2.")

    with np.errstate(invalid="ignore", over="ignore"):  # such as for 1e999, which is refused below
        ds = _surface(path, table) if table.values.shape[1] in (42, 83) else _series(path, table, header)
    ds = ds.where(ds >= 0)  # fill values are negative
    _require_plausible(path, table, ds)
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


def _surface(path: Path, table: Table) -> xr.Dataset:
    """The decimal year, then 41 values or pairs of value and uncertainty, evenly spaced in sin(latitude)."""
    columns = table.values[:, 1:].reshape(len(table.values), 41, -1)
    names = ("xco2", "xco2_uncertainty")[: columns.shape[2]]
    variables = {name: (("time", "lat"), columns[..., i]) for i, name in enumerate(names)}
    latitudes = np.degrees(np.arcsin(np.arange(-20, 21) / 20))
    return xr.Dataset(variables, {"time": _from_decimal_years(path, table, 0), "lat": _latitude(latitudes)})


def _series(path: Path, table: Table, header: str) -> xr.Dataset:
    """One value a row, after [year, month, [day,]] decimal year."""
    values = table.values
    width = values.shape[1]
    dates = next((n for n in (3, 4) if width > n and np.all(np.abs(values[:, n - 1] - values[:, 0] - 0.5) < 0.51)), 1)
    if width == 1 or (dates == 1 and width > 3):
        raise FugacityError(
            f"{path}, line {table.lines[0]}: {width} columns fit none of NOAA's layouts: a marine boundary "
            "layer surface or zonal file, or monthly means."
        )
    ds = xr.Dataset({"xco2": ("time", values[:, dates])}, {"time": _from_decimal_years(path, table, dates - 1)})
    column = _UNCERTAINTY_COLUMN.get((dates, width))
    if column and np.all(values[:, column] < _PLAUSIBLE[0]):  # in older files this column is another series
        ds["xco2_uncertainty"] = ("time", values[:, column])
    if dates == 3:
        _require(path, table, np.isin(values[:, 1], range(1, 13)), "the month is not 1 to 12")
        ds = _as_means(ds, *_edges((values[:, 0] - 1970) * 12 + values[:, 1] - 1, "M"))
    elif dates == 1 and np.all(values[:, 0] % 1 == 0):
        ds = _as_means(ds, *_edges(values[:, 0] - 1970, "Y"))
    return _in_band(ds, header)


def _from_decimal_years(path: Path, table: Table, column: int) -> np.ndarray:
    years = table.values[:, column]
    _require(path, table, (years > 1700) & (years < 2200), "the row does not start with a year")
    _require(path, table, np.diff(years, prepend=0) > 0, "the date is not later than the one before")
    start, end = _edges(years // 1 - 1970, "Y")
    return (start + (end - start) * (years % 1)).astype("datetime64[ns]")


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


def _require_plausible(path: Path, table: Table, ds: xr.Dataset) -> None:
    values = ds["xco2"].values.reshape(len(table.lines), -1)
    if np.isnan(values).all():
        raise FugacityError(f"{path} has no value that could be atmospheric CO2 in ppm: all are negative or missing.")
    plausible = np.count_nonzero((values < _PLAUSIBLE[0]) | (values > _PLAUSIBLE[1]), axis=1) == 0
    _require(path, table, plausible, "the value is not atmospheric CO2 in ppm")


def _require(path: Path, table: Table, holds: np.ndarray, problem: str) -> None:
    if not holds.all():
        raise FugacityError(f"{path}, line {table.lines[int(np.argmin(holds))]}: {problem}.")


def _credit(header: str) -> str:
    credit = "Atmospheric CO2 is from the NOAA Global Monitoring Laboratory."
    citation = re.search(r"reference these data as(.*?)(-{10}|\Z)", header, re.DOTALL)
    return f"{credit} {' '.join(citation[1].split())}" if citation else credit
