"""Opening files of any supported format as lazy datasets."""

from collections.abc import Hashable, Sequence
from pathlib import Path

import xarray as xr

from xfugacity.engine.blocks import BLOCK_CELLS
from xfugacity.errors import FugacityError
from xfugacity.io.progress import progress_bar
from xfugacity.io.read import formats
from xfugacity.io.read.grib import read_grib
from xfugacity.io.read.header import read_headers
from xfugacity.io.read.series import Series, signature
from xfugacity.io.read.text import table
from xfugacity.io.read.text.noaa import is_a_station, read_noaa

_MANY = 500  # files, which take about a second


def open_files(paths: Sequence[Path], dayfirst: bool | None = None) -> list[xr.Dataset]:
    """One dataset for each series of files. Coordinates and their bounds are read; every field is a dask array."""
    found: dict[Hashable, Series | list[xr.Dataset]] = {}
    tables = []
    with progress_bar(len(paths), "file", None if len(paths) >= _MANY else False) as advance:
        for path in paths:
            kind = formats.identify(path)
            if kind == "grib":
                found[path] = read_grib(path)
            elif kind != "text":
                for header in read_headers(path, kind):
                    series = found.setdefault(signature(header), Series(header, BLOCK_CELLS))
                    assert isinstance(series, Series)
                    series.add(header)
            elif isinstance(text := _read_text(path, dayfirst), table.Table):
                tables.append(text)
            else:
                found[path] = [text]
            advance()
    datasets = [ds for each in found.values() for ds in (each.datasets() if isinstance(each, Series) else each)]
    return [*table.as_datasets(tables), *datasets]


def _read_text(path: Path, dayfirst: bool | None) -> table.Table | xr.Dataset:
    layout = table.layout_of(path)
    if layout is not None and not layout.lacks and not is_a_station(layout.words):
        return table.read_rows(path, layout, dayfirst)
    try:
        return read_noaa(path)
    except FugacityError:
        if layout is None or not layout.lacks or layout.header.startswith("#"):
            raise
        raise table.not_a_table(path, layout) from None


def open_file(path: Path, dayfirst: bool | None = None) -> xr.Dataset:
    """One file as one dataset."""
    first, *others = open_files([path], dayfirst)
    try:
        merged = (
            xr.merge([first, *others], compat="equals", join="exact", combine_attrs="override") if others else first
        )
    except ValueError:
        raise FugacityError(
            f"{path} holds fields on different grids, levels or times, which one dataset cannot. "
            "Open it with xfugacity.open_inputs, which joins them."
        ) from None
    merged.encoding = first.encoding
    return merged
