"""Synthetic grids that are not regular."""

import numpy as np
import xarray as xr


def displaced(ds: xr.Dataset) -> xr.Dataset:
    """The same values on a grid that is tilted by 15 degrees, with the corners of its cells."""
    step, tilt = float(ds.lat[1] - ds.lat[0]), np.radians(15)

    def tilted(north: float, east: float) -> tuple[np.ndarray, np.ndarray]:
        lat, lon = np.radians(np.meshgrid(ds.lat + north * step, ds.lon + east * step, indexing="ij"))
        x, y, z = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
        x, z = x * np.cos(tilt) + z * np.sin(tilt), z * np.cos(tilt) - x * np.sin(tilt)
        return np.degrees(np.arcsin(z)), np.degrees(np.arctan2(y, x))

    corners = np.stack([tilted(*each) for each in ((-0.5, -0.5), (-0.5, 0.5), (0.5, 0.5), (0.5, -0.5))], axis=-1)
    out = ds.drop_vars(["lat", "lon"]).rename_dims(lat="j", lon="i")
    for name, centres, bounds in zip(("lat", "lon"), tilted(0, 0), corners, strict=True):
        out = out.assign_coords({name: (("j", "i"), centres, ds[name].attrs | {"bounds": f"{name}_bnds"})})
        out.coords[f"{name}_bnds"] = ("j", "i", "corner"), bounds
    return out
