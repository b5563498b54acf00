"""Positions and levels that a model keeps in a file apart from its fields."""

from collections.abc import Hashable, Sequence

import xarray as xr

from xfugacity.cf import alignment, axes
from xfugacity.grid.describe.description import Description


def with_meshes(datasets: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """Give each dataset that lacks true positions those of another with the same dimensions."""
    return [
        _with_mesh(ds, [each for each in datasets if each is not ds]) if len(datasets) > 1 else ds for ds in datasets
    ]


def _with_mesh(ds: xr.Dataset, others: Sequence[xr.Dataset]) -> xr.Dataset:
    shapes = {ds.variables[name].dims: name for name in ds.data_vars}
    places = [Description.of(ds, ds[name]).place for name in shapes.values()]
    loose = {dim for place in places for dim in place.loose}
    placed = {dim for place in places for dim in place.dims} | set(axes.dimensions(ds, "time"))
    for other in sorted(others, key=lambda each: axes.coordinate(each, "time") is not None):
        coordinates = other.coords.variables
        positions = [
            name for name, each in coordinates.items() if axes.role(name, each) in axes.TIME_AND_PLACE[1:] and each.ndim
        ]
        ds = _renamed_by_size(ds, loose, other, positions)
        # True positions replace nominal axes, where both files have the same ones.
        fitting = [
            name
            for name in positions
            if _fits(ds, other, name) and (coordinates[name].ndim == 2 or coordinates[name].dims[0] not in placed)
        ]
        fitting = [
            name
            for name in fitting
            if not any(place.is_scattered and set(place.dims) == set(coordinates[name].dims) for place in places)
        ]
        if fitting:
            levels = [
                name
                for name, each in coordinates.items()
                if axes.role(name, each) == "vertical" and each.ndim == 1 and _fits(ds, other, name)
            ]
            bounds = (axes.bounds(other, name) for name in fitting)
            names = [*fitting, *levels, *(each.name for each in bounds if each is not None)]
            encoding, ds = ds.encoding, ds.assign_coords({name: other.variables[name] for name in names})
            ds.encoding = encoding
            return ds
    return ds


def _fits(ds: xr.Dataset, other: xr.Dataset, name: Hashable) -> bool:
    sizes = other.variables[name].sizes
    if name in ds.variables or any(ds.sizes.get(dim) != size for dim, size in sizes.items()):
        return False
    return all(
        alignment.same_values(ds.variables[dim], other.variables[dim])
        for dim in sizes
        if dim in ds.coords and dim in other.coords
    )


def _renamed_by_size(
    ds: xr.Dataset, loose: set[Hashable], other: xr.Dataset, positions: Sequence[Hashable]
) -> xr.Dataset:
    """An unstructured mesh is known by its number of cells, whatever its file calls them."""
    if axes.coordinate(other, "time") is not None:
        return ds
    along = [other.variables[name].dims for name in positions]
    meshes = {dims[0] for dims in along if len(dims) == 1 and along.count(dims) > 1} - set(ds.dims)
    names = {dim: mesh for dim in loose & set(ds.dims) for mesh in meshes if ds.sizes[dim] == other.sizes[mesh]}
    return ds.drop_vars(names, errors="ignore").rename_dims(names) if len(names) == 1 else ds
