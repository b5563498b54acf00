"""A quick look at one variable: a map, a zonal mean and an area-weighted time series."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xfugacity.cf import areas, axes
from xfugacity.cf.coordinates import degrees
from xfugacity.cf.labels import PROVENANCE
from xfugacity.engine.fills import is_missing
from xfugacity.errors import FugacityError, MissingInputError, import_extra, unknown

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SIGNED = ("dfco2", "flux", "total_flux")
_BANDS = 90  # of latitude, for a grid that has no rows


@dataclass(frozen=True)
class _Summary:
    """All that is drawn. Positions, values and weights have the shape of one map."""

    lat: np.ndarray | None
    lon: np.ndarray | None
    values: np.ndarray
    weights: np.ndarray
    is_regular: bool
    time: np.ndarray | None
    series: np.ndarray
    series_title: str


def quick_look(ds: xr.Dataset, name: str | None = None) -> "Figure":
    """The figure is not registered with pyplot, so it needs no display and is shown once in a notebook."""
    figures = import_extra("matplotlib.figure", "plot")
    ds = axes.promote_coordinates(ds)
    array = _choose(ds, name)
    summary = _summarise(ds, array)
    # Text from a file must not be read as mathtext.
    label = f"{array.name} ({array.attrs.get('units', 'no units')})".replace("$", r"\$")
    has_map, has_series = summary.lat is not None, summary.time is not None and summary.time.size > 1
    if not (has_map or has_series) or not np.isfinite(summary.values).any():
        raise FugacityError(f"{array.name!r} has no values along a grid, a track or a time axis to plot.")

    figure: Figure = _displayable(
        figures.Figure(figsize=(10, 4.4 * has_map + 2.6 * has_series), layout="constrained")
    )
    rows = [["map", "zonal"]] * has_map + [["series", "series"]] * has_series
    panels = figure.subplot_mosaic(
        rows, width_ratios=[4, 1], height_ratios=[2.2] * has_map + [1] * has_series
    )  # type: ignore[arg-type]
    title = str(array.attrs.get("long_name", array.name))
    figure.suptitle(title[:1].upper() + title[1:], parse_math=False)
    signed = str(array.name) in _SIGNED or "positive into" in title
    if has_map:
        _draw_map(
            figure,
            panels["map"],
            summary,
            label,
            signed,
            "Time mean" if has_series and summary.values.ndim > 1 else "",
        )
        _draw_zonal_mean(panels["zonal"], summary, label)
        panels["zonal"].sharey(panels["map"])
    if has_series:
        _draw_series(panels["series"], summary, label, signed)
    return figure


def _displayable(figure: Any) -> Any:
    """Let a notebook show the figure even if pyplot has never been imported."""

    def as_png() -> bytes:
        import io

        figure.savefig(buffer := io.BytesIO(), format="png")
        return buffer.getvalue()

    figure._repr_png_ = as_png
    return figure


def _choose(ds: xr.Dataset, name: str | None) -> xr.DataArray:
    numeric = [each for each in ds.data_vars if ds[each].dtype.kind in "fiu" and "bnds" not in str(each)]
    if not numeric or (name is not None and name not in numeric):
        raise FugacityError("Cannot plot: " + unknown("variable", name, map(str, numeric)))
    return ds[
        name or min(numeric, key=lambda each: (PROVENANCE not in ds[each].attrs, -min(ds[each].ndim, 2)))
    ]


def _summarise(ds: xr.Dataset, array: xr.DataArray) -> _Summary:
    import dask

    if (level := axes.vertical_dimension(array)) is not None:
        array = axes.top_level(array, level)[0]
    lat, lon, time = (axes.coordinate(array, role) for role in ("latitude", "longitude", "time"))
    placed = lat is not None and lon is not None and lat.ndim > 0 and lon.ndim > 0
    in_space: list[Hashable] = (
        list(dict.fromkeys((*lat.dims, *lon.dims))) if placed and lat is not None and lon is not None else []
    )
    in_time = list(time.dims) if time is not None and time.ndim == 1 else []
    values = array.variable.where(~is_missing(array.variable)).astype(float)
    weights, title = xr.Variable((), 1.0), "Along the track" if in_space else ""
    if in_space and in_space != in_time:
        weights, title = _weights(ds, array, in_space)
    others = [dim for dim in array.dims if dim not in in_time and (dim in in_space or dim != "region")]
    series = (values * weights).sum(others) / (values.notnull() * weights).sum(others).where(
        values.notnull().any(others)
    )
    mean = values.sum([dim for dim in array.dims if dim not in in_space]) / _count(values, in_space)
    mean, series, weights = dask.compute(mean.transpose(*in_space), series.transpose(*in_time, ...), weights)
    positions = [
        degrees(each.variable).set_dims(mean.sizes).values if placed and each is not None else None
        for each in (lat, lon)
    ]
    is_regular = placed and lat is not None and lon is not None and lat.dims != lon.dims
    times = time.values if time is not None and in_time else None
    return _Summary(
        *positions, mean.values, weights.set_dims(mean.sizes).values, is_regular, times, series.values, title
    )  # type: ignore[call-arg, arg-type]


def _count(values: xr.Variable, in_space: list[Hashable]) -> xr.Variable:
    count = values.count([dim for dim in values.dims if dim not in in_space])
    return count.where(count > 0)


def _weights(ds: xr.Dataset, array: xr.DataArray, in_space: list[Hashable]) -> tuple[xr.Variable, str]:
    for variable in ds.variables.values():
        if variable.attrs.get("standard_name") == "cell_area" and set(variable.dims) == set(in_space):
            return variable.fillna(0), "Area-weighted mean"
    try:
        return areas.cell_areas(ds, array)[0].variable.fillna(0), "Area-weighted mean"
    except MissingInputError:
        return xr.Variable((), 1.0), "Mean of the cells, whose areas are unknown"


def _draw_map(
    figure: "Figure", panel: "Axes", summary: _Summary, label: str, signed: bool, title: str
) -> None:
    lat, lon, values = np.asarray(summary.lat), np.asarray(summary.lon), summary.values
    low, high = np.nanpercentile(values, [1, 99])
    if signed:
        high = max(abs(low), abs(high)) or 1
    style: dict[str, Any] = {
        "cmap": "RdBu_r" if signed else "viridis",
        "vmin": -high if signed else low,
        "vmax": high,
    }
    drawn: Any
    if summary.is_regular:
        drawn = panel.pcolormesh(np.unwrap(lon[0], period=360), lat[:, 0], values, rasterized=True, **style)
    else:
        # One marker for each cell draws any grid, with no smearing across its seams.
        known = np.isfinite(values) & np.isfinite(lat)
        east = min((lon[known] % 360, (lon[known] + 180) % 360 - 180), key=np.ptp)
        size = 14 if values.ndim == 1 and values.size < 20_000 else max(3, 4e5 / known.sum())
        marker = "o" if values.ndim == 1 else "s"
        drawn = panel.scatter(
            east, lat[known], size, values[known], marker=marker, linewidths=0, rasterized=True, **style
        )
        panel.margins(0.03 if values.ndim == 1 else 0)
    panel.set(
        xlabel="longitude (degrees east)", ylabel="latitude (degrees north)", facecolor="0.8", title=title
    )
    figure.colorbar(drawn, ax=panel, label=label, extend="both", pad=0.02)


def _draw_zonal_mean(panel: "Axes", summary: _Summary, label: str) -> None:
    lat = np.asarray(summary.lat)
    known = np.isfinite(summary.values) & np.isfinite(lat)
    if summary.is_regular:
        centres, band = np.unique(lat[:, 0]), np.searchsorted(np.unique(lat[:, 0]), lat[known])
    else:
        edges = np.linspace(
            lat[known].min(), lat[known].max(), min(_BANDS, int(np.sqrt(known.sum())) + 1) + 1
        )
        centres, band = (edges[1:] + edges[:-1]) / 2, np.digitize(lat[known], edges[1:-1])
    total, weight = (
        np.bincount(band, each[known], centres.size)
        for each in (summary.values * summary.weights, summary.weights)
    )
    panel.plot(total / np.where(weight > 0, weight, np.nan), centres)
    panel.set(xlabel=label, title="Zonal mean")
    panel.tick_params(labelleft=False)
    panel.grid(alpha=0.3)


def _draw_series(panel: "Axes", summary: _Summary, label: str, signed: bool) -> None:
    time = np.asarray(summary.time)
    if time.dtype == object:  # a model's calendar, drawn as decimal years
        time = np.array(
            [
                date.year + (date.month - 1 + (date.day - 1 + date.hour / 24) / date.daysinmonth) / 12
                for date in time
            ]
        )
        panel.ticklabel_format(axis="x", useOffset=False)
        panel.set_xlabel("year")
    elif time.dtype.kind == "M":
        from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

        panel.xaxis.set_major_locator(locator := AutoDateLocator())
        panel.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    along_track = summary.values.ndim == 1 and summary.values.size == time.size
    panel.plot(time, summary.series, "." if along_track else ".-" if time.size < 60 else "-", markersize=4)
    if signed:
        panel.axhline(0, color="0.4", linewidth=0.8)
    panel.set(ylabel=label, title=summary.series_title)
    panel.grid(alpha=0.3)
