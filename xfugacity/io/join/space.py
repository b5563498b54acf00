"""Interpolation weights from one horizontal grid to another. Only coordinates are read."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
import xarray as xr

from xfugacity.cf import alignment, axes
from xfugacity.cf.coordinates import degrees
from xfugacity.errors import FugacityError
from xfugacity.io.join.regrid import Regrid
from xfugacity.io.join.triangles import triangle_weights

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_SAME_PLACE = 5e-5  # degrees: float32 rounding at 360

Taps = tuple[np.ndarray, np.ndarray]
"""For each target point, the indices of its source points and their weights, which are zero beyond the source."""


@dataclass(frozen=True)
class Grid:
    """Latitudes and longitudes, in degrees. Either may be absent."""

    lat: xr.Variable | None
    lon: xr.Variable | None
    lat_bounds: np.ndarray | None = None

    @classmethod
    def of(cls, ds: xr.Dataset, data: xr.DataArray | xr.Dataset) -> Self:
        lat, lon = axes.coordinate(data, "latitude"), axes.coordinate(data, "longitude")
        bounds = None if lat is None else axes.bounds(ds, lat.name)
        variables = (None if each is None else degrees(each.variable).to_base_variable() for each in (lat, lon))
        return cls(next(variables), next(variables), None if bounds is None else bounds.values)

    @property
    def dims(self) -> tuple[Hashable, ...]:
        return tuple(dict.fromkeys(dim for each in (self.lat, self.lon) if each is not None for dim in each.dims))

    @property
    def is_scattered(self) -> bool:
        """Curvilinear, unstructured or a track, as opposed to one axis for each coordinate."""
        return self.lat is not None and self.lon is not None and bool(set(self.lat.dims) & set(self.lon.dims))

    def renaming(self, target: "Grid") -> dict[Hashable, Hashable] | None:
        """The target's name for each dimension, if this is the target's grid or a part of it, such as its latitudes."""
        names: dict[Hashable, Hashable] = {}
        for ours, theirs in ((self.lat, target.lat), (self.lon, target.lon)):
            if ours is not None and ours.ndim:
                if theirs is None or not alignment.same_values(ours, theirs):
                    return None
                names |= dict(zip(ours.dims, theirs.dims, strict=True))
        return names


def plan(source: Grid, target: Grid) -> Regrid:
    """Bilinear weights from a regular grid or zonal means, and linear ones on triangles from any other."""
    along_lon = source.lon is not None and source.lon.size > 1
    if source.lat is None or target.lat is None or (along_lon and target.lon is None):
        raise FugacityError("the two grids do not both have latitudes and longitudes. Give a grid with `like=`.")
    if not along_lon or source.lon is None or target.lon is None:
        return _zonal(source, source.lat, target.lat)
    sizes = {**target.lat.sizes, **target.lon.sizes}
    lat, lon = (each.set_dims(sizes).values for each in (target.lat, target.lon))
    if source.is_scattered:
        taps = triangle_weights(
            source.lat.values, source.lon.transpose(*source.lat.dims).values, lat.ravel(), lon.ravel()
        )
        covered = taps[1].any(axis=1).reshape(lat.shape)
        return Regrid(
            source.dims, target.dims, covered, (_matrix(taps, source.lat.size),), "linear interpolation on triangles"
        )

    lons, is_periodic = _longitude_taps(source.lon.values, (lon if target.is_scattered else target.lon.values).ravel())
    rows, poles = _with_poles(source.lat.values.ravel(), is_periodic)
    lats = _taps(rows, (lat if target.is_scattered else target.lat.values).ravel())
    matrices: tuple[csr_array, ...]
    if target.is_scattered or not target.dims:
        indices = lats[0][:, :, None] * source.lon.size + lons[0][:, None, :]
        weights = (lats[1][:, :, None] * lons[1][:, None, :]).reshape(-1, 4)
        matrices = (_matrix((indices.reshape(-1, 4), weights), rows.size * source.lon.size),)
        covered = np.asarray(weights.any(axis=1))
    else:
        matrices = _matrix(lats, rows.size), _matrix(lons, source.lon.size)
        covered = np.outer(lats[1].any(axis=1), lons[1].any(axis=1))
    return Regrid(source.dims, target.dims, covered.reshape(lat.shape), matrices, "bilinear interpolation", poles)


def _zonal(source: Grid, lat: xr.Variable, target: xr.Variable) -> Regrid:
    rows, points = lat.values.ravel().astype(float), target.values.ravel().astype(float)
    poles, description = (False, False), "interpolation in latitude"
    if rows.size == 1:
        south, north = (-90, 90) if source.lat_bounds is None else np.sort(source.lat_bounds.ravel())
        taps = np.zeros((points.size, 1), int), ((points >= south) & (points <= north))[:, None] * 1.0
        description = f"one value for latitudes {south:g} to {north:g}"
    else:
        sines = np.diff(np.sin(np.radians(rows)))
        rows, poles = _with_poles(rows, True)
        if sines.size > 2 and np.allclose(sines, sines[0], rtol=1e-3):
            taps = _taps(np.sin(np.radians(rows)), np.sin(np.radians(points)), 1e-12)
            description = "interpolation in the sine of latitude"
        else:
            taps = _taps(rows, points)
    covered = np.asarray(taps[1].any(axis=1)).reshape(target.shape)
    return Regrid(source.dims, target.dims, covered, (_matrix(taps, rows.size),), description, poles)


def _with_poles(rows: np.ndarray, is_global: bool) -> tuple[np.ndarray, tuple[bool, bool]]:
    """Extend latitudes to each pole that lies within about one step, if they go round the Earth."""
    if not is_global or rows.size < 2:
        return rows, (False, False)
    ends = [(np.copysign(90, edge - inner), edge, abs(edge - inner)) for edge, inner in (rows[:2], rows[:-3:-1])]
    first, last = (bool(_SAME_PLACE < abs(pole - edge) <= 1.5 * step) for pole, edge, step in ends)
    return np.concatenate([[ends[0][0]][:first], rows, [ends[1][0]][:last]]), (first, last)


def _longitude_taps(source: np.ndarray, points: np.ndarray) -> tuple[Taps, bool]:
    """Weights on the circle, and whether the source goes all the way round."""
    around, columns = np.unique(np.round(source.astype(float), 9) % 360, return_index=True)
    gaps = np.diff(around, append=around[0] + 360)
    is_periodic = bool(gaps.size > 2 and gaps.max() <= 1.5 * np.sort(gaps)[-2])
    # Cut the circle at its widest gap, which is the outside of a regional source.
    columns = np.roll(columns, -1 - int(gaps.argmax()))
    west = float(source[columns[0]])
    eastings = (source[columns].astype(float) - west) % 360
    if is_periodic:
        columns, eastings = np.append(columns, columns[0]), np.append(eastings, 360)
    indices, weights = _taps(eastings, (points.astype(float) - west + _SAME_PLACE) % 360 - _SAME_PLACE)
    return (columns[indices], weights), is_periodic


def _taps(source: np.ndarray, points: np.ndarray, tolerance: float = _SAME_PLACE) -> Taps:
    """Linear weights along one axis. A point that all but meets a source point takes it alone."""
    order, points = np.argsort(source), points.astype(float)
    ordered = source[order].astype(float)
    upper = np.clip(np.searchsorted(ordered, points), min(1, ordered.size - 1), ordered.size - 1)
    lower = np.maximum(upper - 1, 0)
    below, above = points - ordered[lower], ordered[upper] - points
    with np.errstate(invalid="ignore", divide="ignore"):
        fraction = np.select([np.abs(below) <= tolerance, np.abs(above) <= tolerance], [0, 1], below / (below + above))
    inside = (fraction >= 0) & (fraction <= 1)
    return order[np.stack([lower, upper], axis=1)], np.where(
        inside[:, None], np.stack([1 - fraction, fraction], axis=1), 0
    )


def _matrix(taps: Taps, columns: int) -> "csr_array":
    from scipy.sparse import csr_array

    indices, weights = taps
    starts = np.arange(len(indices) + 1) * indices.shape[1]
    matrix = csr_array((weights.ravel().copy(), indices.ravel().copy(), starts), shape=(len(indices), columns))
    matrix.eliminate_zeros()
    return matrix
