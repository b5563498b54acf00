"""Opening files of any supported format as lazy datasets."""

from collections.abc import Hashable, Sequence
from pathlib import Path

import xarray as xr

from xfugacity.engine.blocks import BLOCK_CELLS
from xfugacity.io.progress import progress_bar
from xfugacity.io.read import formats
from xfugacity.io.read.header import read_header
from xfugacity.io.read.noaa import read_noaa
from xfugacity.io.read.series import Series, signature

_MANY = 500  # files, which take about a second


def open_files(paths: Sequence[Path]) -> list[xr.Dataset]:
    """One dataset for each series of files. Coordinates and their bounds are read; every field is a dask array."""
    found: dict[Hashable, Series | xr.Dataset] = {}
    with progress_bar(len(paths), "file", None if len(paths) >= _MANY else False) as advance:
        for path in paths:
            kind = formats.identify(path)
            if kind == "text":
                found[path] = read_noaa(path)
            else:
                header = read_header(path, kind)
                series = found.setdefault(signature(header), Series(header, BLOCK_CELLS))
                assert isinstance(series, Series)
                series.add(header)
            advance()
    return [ds for each in found.values() for ds in (each.datasets() if isinstance(each, Series) else [each])]


def open_file(path: Path) -> xr.Dataset:
    return open_files([path])[0]
