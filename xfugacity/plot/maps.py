"""Drawing a map, on any kind of grid."""

from typing import TYPE_CHECKING, Any

import numpy as np

from xfugacity.grid.describe import areas
from xfugacity.plot.summary import Map

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PIXELS = 400, 800  # of latitude and longitude, for a grid that has no rows
_LAND, _NO_DATA = "0.45", "0.85"


def draw_map(panel: "Axes", places: Map, label: str, colours: str) -> None:
    """Colours that diverge do so about zero."""
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    low, high = np.percentile(places.values[places.known], [1, 99])
    if colours != "viridis":
        high = max(abs(low), abs(high)) or 1
        low = -high
    if places.land is not None and (places.land & ~places.known).any():
        _draw(panel, places, np.where(places.land, 1.0, np.nan), cmap=ListedColormap([_LAND]))
        keys = [Patch(color=_LAND, label="land"), Patch(color=_NO_DATA, label="no data")]
        panel.legend(handles=keys, loc="lower left", ncols=2, fontsize="small", framealpha=1)
    drawn = _draw(panel, places, places.values, cmap=colours, vmin=low, vmax=high)
    panel.set(xlabel="longitude (degrees east)", ylabel="latitude (degrees north)", facecolor=_NO_DATA)
    panel.figure.colorbar(drawn, ax=panel, label=label, extend="both", pad=0.02).formatter.set_useOffset(False)  # type: ignore[attr-defined]


def _draw(panel: "Axes", places: Map, values: np.ndarray, **style: Any) -> Any:
    if places.is_regular:
        return panel.pcolormesh(
            np.unwrap(places.lon[0], period=360), places.lat[:, 0], values, rasterized=True, **style
        )
    if values.ndim == 2:
        return panel.pcolormesh(*_as_pixels(places, values), rasterized=True, **style)
    shown, size = np.isfinite(values), np.clip(2e5 / places.known.sum(), 2, 16)
    return panel.scatter(
        places.eastings()[shown], places.lat[shown], size, values[shown], linewidths=0, rasterized=True, **style
    )


def _as_pixels(places: Map, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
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
    return lon, lat, np.where(within, values[placed][nearest], np.nan)
