"""Drawing a budget: a time series for each region, with its standard error as a band."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xfugacity.analysis.regions import GLOBAL
from xfugacity.cf import axes
from xfugacity.grid.weights.maps import COVERAGE_SLACK
from xfugacity.plot import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D


def is_budget(ds: xr.Dataset, name: str) -> bool:
    regions = ds[name].coords.get("region")
    return name == "total_flux" and regions is not None and regions.ndim == 1 and regions.values[0] == GLOBAL


def draw_budget(ds: xr.Dataset) -> "Figure":
    """One period is drawn as bars. Any further axis, such as of members, is averaged."""
    time, regions = axes.coordinate(ds["total_flux"], "time"), ds["region"]
    kept = [*(time.dims if time is not None and time.size > 1 else ()), *regions.dims]
    defaults = {"total_flux": np.nan, "total_flux_standard_error": np.nan, "period_coverage": 1.0}
    ds = ds.drop_vars(set(ds.data_vars) - set(defaults)).compute()
    flux, error, coverage = (
        (ds.get(name, default) + xr.zeros_like(ds["total_flux"]))
        .mean([dim for dim in ds["total_flux"].dims if dim not in kept])
        .transpose(*kept)
        .values
        for name, default in defaults.items()
    )
    figure = style.new_figure(4.5, "Uptake of carbon, positive into the ocean")
    panel, names = figure.subplots(), list(map(style.as_text, regions.values))
    label, power = style.scaled_label("total_flux", ds["total_flux"].attrs.get("units"), flux)
    flux, error, is_partial = flux / power, error / power, ~(coverage > 1 - COVERAGE_SLACK) & np.isfinite(flux)
    notes = ["with one standard error"] * bool(np.isfinite(error).any())
    if time is None or flux.ndim == 1:
        panel.bar(range(len(names)), flux, yerr=np.nan_to_num(error), tick_label=names, color=_colours("0.3", names))
        notes += ["a partial period"] * bool(is_partial.any())
    else:
        series = zip(_colours("0.1", names), flux.T, error.T, is_partial.T, strict=True)
        x = style.on_time_axis(panel, time.values)
        lines = [_draw_series(panel, x, *each) for each in series]
        figure.legend(lines, names, loc="outside lower center", ncols=6, frameon=False)
        notes += ["open circles are partial periods"] * bool(is_partial.any())
    panel.axhline(0, color="0.4", linewidth=0.8)
    panel.set(ylabel=label, title="; ".join(notes).capitalize(), axisbelow=True)
    panel.grid(alpha=0.3)
    return figure


def _colours(grey: str, names: list[str]) -> list[str]:
    """The globe, which comes first, is grey."""
    return [grey, *(f"C{i}" for i in range(len(names) - 1))]


def _draw_series(
    panel: "Axes", x: np.ndarray, colour: str, flux: np.ndarray, error: np.ndarray, is_partial: np.ndarray
) -> "Line2D":
    (line,) = panel.plot(x, flux, "o-" if x.size < 60 else "-", color=colour, markersize=4)
    panel.fill_between(x, flux - error, flux + error, color=colour, alpha=0.18, linewidth=0)
    panel.plot(x[is_partial], flux[is_partial], "o", color=colour, markerfacecolor="white")
    return line
