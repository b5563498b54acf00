"""Drawing the quick look."""

import io
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xfugacity.cf import axes
from xfugacity.cf.labels import PROVENANCE, Labels
from xfugacity.errors import FugacityError, import_extra, unknown
from xfugacity.grid.describe import areas, layouts
from xfugacity.plot.summary import Map, Series, summarise

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SIGNED = ("dfco2", "flux", "total_flux")
_PIXELS = 400, 800  # of latitude and longitude, for a grid that has no rows


def quick_look(ds: xr.Dataset, name: str | None = None) -> "Figure":
    """The figure is not registered with pyplot, so it needs no display and is shown once in a notebook."""
    figures = import_extra("matplotlib.figure", "plot")
    ds = layouts.tidy(ds)
    array = _choose(ds, name)
    places, series = summarise(ds, array)
    rows = [["map", "zonal"]] * bool(places) + [["series", "series"]] * bool(series)
    if not rows:
        raise FugacityError(f"{array.name!r} has no values along a grid, a track or a time axis to plot.")

    heights = [4.4] * bool(places) + [2.2] * bool(series)
    figure = figures.Figure(figsize=(10, sum(heights) + 0.4), layout="constrained")
    figure._repr_png_ = partial(_as_png, figure)  # for a notebook that has never imported pyplot
    panels = figure.subplot_mosaic(rows, width_ratios=[4, 1], height_ratios=heights)
    title = str(array.attrs.get("long_name", array.name))
    figure.suptitle(_as_text(title[:1].upper() + title[1:]))
    label = _as_text(f"{array.name} ({array.attrs.get('units', 'no units')})")
    signed = Labels.of(array).provenance.get("product", array.name) in _SIGNED
    if places:
        _draw_map(panels["map"], places, label, signed)
        panels["map"].set_title("Time mean" if series and not places.is_track else "")
        _draw_zonal_mean(panels["zonal"], places, label)
        panels["zonal"].sharey(panels["map"])
    if series:
        _draw_series(panels["series"], series, label, signed, is_track=bool(places and places.is_track))
    return figure


def _as_png(figure: "Figure") -> bytes:
    figure.savefig(buffer := io.BytesIO(), format="png")
    return buffer.getvalue()


def _as_text(text: str) -> str:
    """Keep text from a file from being read as mathematics."""
    return text.replace("$", r"\$")


def _choose(ds: xr.Dataset, name: str | None) -> xr.DataArray:
    bounds = {axes.linked(each, "bounds") for each in ds.variables.values()}
    numeric = [str(each) for each in ds.data_vars if ds[each].dtype.kind in "fiu" and each not in bounds]
    if not numeric:
        raise FugacityError("There is no variable of numbers to plot. A file's groups are not searched.")
    if name is None:
        name = min(numeric, key=lambda each: (PROVENANCE not in ds[each].attrs, -min(ds[each].ndim, 2)))
    if name not in numeric:
        raise FugacityError("Cannot plot: " + unknown("variable", name, numeric))
    return ds[name]


def _draw_map(panel: "Axes", places: Map, label: str, signed: bool) -> None:
    known = places.known
    low, high = np.percentile(places.values[known], [1, 99])
    if signed:
        high = max(abs(low), abs(high)) or 1
        low = -high
    style: dict[str, Any] = {"cmap": "RdBu_r" if signed else "viridis", "vmin": low, "vmax": high}
    drawn: Any
    if places.is_regular:
        lon, lat = np.unwrap(places.lon[0], period=360), places.lat[:, 0]
        drawn = panel.pcolormesh(lon, lat, places.values, rasterized=True, **style)
    elif places.values.ndim == 2:
        drawn = panel.pcolormesh(*_as_pixels(places), rasterized=True, **style)
    else:
        size = np.clip(2e5 / known.sum(), 2, 16)
        points = places.eastings()[known], places.lat[known], size, places.values[known]
        drawn = panel.scatter(*points, linewidths=0, rasterized=True, **style)
    panel.set(xlabel="longitude (degrees east)", ylabel="latitude (degrees north)", facecolor="0.8")
    panel.figure.colorbar(drawn, ax=panel, label=label, extend="both", pad=0.02)


def _as_pixels(places: Map) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give each pixel its nearest cell, which draws a curvilinear grid with no smearing across its seams."""
    from scipy.spatial import KDTree

    east = places.eastings()
    placed = np.isfinite(places.lat) & np.isfinite(east)
    lat, lon = (
        np.linspace(each[placed].min(), each[placed].max(), count)
        for each, count in zip((places.lat, east), _PIXELS, strict=True)
    )
    cells = areas.unit_vectors(places.lat, east)
    pixels = areas.unit_vectors(*np.broadcast_arrays(lat[:, None], lon))
    distance, nearest = KDTree(cells[placed]).query(pixels)
    within = distance <= 0.75 * areas.cell_sizes(cells)[placed.ravel()][nearest]
    return lon, lat, np.where(within, places.values[placed][nearest], np.nan)


def _draw_zonal_mean(panel: "Axes", places: Map, label: str) -> None:
    lat, means = places.zonal_mean()
    panel.plot(means, lat)
    panel.set(xlabel=label, title="Zonal mean")
    panel.tick_params(labelleft=False)
    panel.grid(alpha=0.3)


def _draw_series(panel: "Axes", series: Series, label: str, signed: bool, is_track: bool) -> None:
    time = series.time
    if time.dtype == object:  # a model's calendar, drawn as decimal years
        days = [(date.year, date.month - 1, (date.day - 1 + date.hour / 24) / date.daysinmonth) for date in time]
        time = np.array([year + (month + part) / 12 for year, month, part in days])
        panel.ticklabel_format(axis="x", useOffset=False)
        panel.set_xlabel("year")
    elif time.dtype.kind == "M":
        from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

        panel.xaxis.set_major_locator(locator := AutoDateLocator())
        panel.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    lines = panel.plot(time, series.values, "." if is_track else ".-" if time.size < 60 else "-", markersize=4)
    if signed:
        panel.axhline(0, color="0.4", linewidth=0.8)
    if series.regions:
        panel.legend(lines, [_as_text(each) for each in series.regions], ncols=6, fontsize="small")
    panel.set(ylabel=label, title=series.title)
    panel.grid(alpha=0.3)
