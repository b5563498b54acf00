"""The size of each cell on a sphere: its area, from bounds or from a regular grid, and its width."""

import numpy as np
import xarray as xr

from xfugacity.cf import axes
from xfugacity.cf.coordinates import degrees
from xfugacity.errors import MissingInputError
from xfugacity.physics.constants import EARTH_RADIUS

_ADVICE = 'Give each cell\'s area with `area="NAME"`.'


def cell_areas(ds: xr.Dataset, field: xr.DataArray) -> tuple[xr.DataArray, str]:
    """Areas in m2 on the field's grid, and how they were found."""
    lat, lon = axes.coordinate(field, "latitude"), axes.coordinate(field, "longitude")
    if lat is None or lon is None or not (lat.ndim and lon.ndim):
        raise MissingInputError(f"There is no grid of latitudes and longitudes to take areas from. {_ADVICE}")
    lat_bounds, lon_bounds = _bounds(ds, lat), _bounds(ds, lon)
    if lat.dims != lon.dims:
        heights = np.abs(np.diff(np.sin(np.radians(np.clip(_edges(lat, lat_bounds), -90, 90))), axis=1))[:, 0]
        area = xr.Variable(lat.dims, heights) * xr.Variable(lon.dims, np.radians(_widths(lon, lon_bounds)))
    elif lat_bounds is not None and lon_bounds is not None and lat_bounds.shape[-1] > 2:
        corners = [each.chunk({each.dims[-1]: -1}) if each.chunks else each for each in (lat_bounds, lon_bounds)]
        vertices = [[each.dims[-1]] for each in corners]
        area = xr.apply_ufunc(_polygons, *corners, input_core_dims=vertices, dask="parallelized", output_dtypes=[float])
    else:
        raise MissingInputError(
            f"{lat.name!r} and {lon.name!r} are no regular grid, and have no cell corners. {_ADVICE}"
        )
    how = "the grid's spacing" if lat_bounds is None else "the cells' bounds"
    return xr.DataArray(area * EARTH_RADIUS**2, attrs={"units": "m2"}), how


def _bounds(ds: xr.Dataset, coordinate: xr.DataArray) -> xr.Variable | None:
    found = axes.bounds(ds, coordinate.name) if coordinate.name in ds.variables else None
    if found is None or found.shape[:-1] != coordinate.shape:
        return None
    return degrees(xr.Variable(found.dims, found.data, coordinate.attrs)).astype(float)


def _edges(axis: xr.DataArray, bounds: xr.Variable | None) -> np.ndarray:
    """The two edges of each cell along one axis."""
    if bounds is not None:
        return np.asarray(bounds)
    centres = np.unwrap(degrees(axis.variable).values.astype(float), period=360)
    steps = np.diff(centres)
    if not steps.size or np.any(np.abs(np.diff(steps)) > 0.5 * np.minimum(np.abs(steps[1:]), np.abs(steps[:-1]))):
        raise MissingInputError(f"{axis.name!r} has no bounds and no regular spacing to take areas from. {_ADVICE}")
    edges = np.concatenate([[centres[0] - steps[0] / 2], centres[:-1] + steps / 2, [centres[-1] + steps[-1] / 2]])
    return np.stack([edges[:-1], edges[1:]], axis=1)


def _widths(lon: xr.DataArray, bounds: xr.Variable | None) -> np.ndarray:
    widths = np.abs(np.diff(_edges(lon, bounds), axis=1))[:, 0]
    widths = np.where((widths > 180) & (lon.size > 1), 360 - widths, widths)  # a cell across the date line
    # A column that repeats another, at 0 and at 360, counts once.
    _, distinct = np.unique(np.round(degrees(lon.variable).values.astype(float), 4) % 360, return_index=True)
    return np.where(np.isin(np.arange(lon.size), distinct), widths, 0)


def _polygons(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Solid angles, as fans of triangles (Van Oosterom and Strackee 1983)."""
    points = unit_vectors(lat, lon)
    a, b, c = points[..., :1, :], points[..., 1:-1, :], points[..., 2:, :]
    volume = np.sum(a * np.cross(b, c), axis=-1)
    return np.abs(np.sum(2 * np.arctan2(volume, 1 + np.sum(a * b + b * c + c * a, axis=-1)), axis=-1))


def unit_vectors(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Positions in degrees as points on the unit sphere, along a new last axis."""
    lat, lon = np.radians(lat), np.radians(lon)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def cell_sizes(grid: np.ndarray) -> np.ndarray:
    """How far each of a grid's unit vectors is from its farthest neighbour, flattened."""
    from scipy.spatial import KDTree

    sizes = np.zeros(grid.shape[:-1])
    if grid.ndim == 2:
        known = np.isfinite(grid).all(axis=1)
        sizes[known] = KDTree(grid[known]).query(grid[known], [min(7, known.sum())])[0][:, 0]
        return sizes
    for axis in (-1, -2):
        steps = np.moveaxis(np.linalg.norm(np.diff(grid, axis=axis - 1), axis=-1), axis, 0)
        along = np.moveaxis(sizes, axis, 0)
        for side in (along[1:], along[:-1]):
            np.fmax(side, steps, out=side)
    return sizes.ravel()
