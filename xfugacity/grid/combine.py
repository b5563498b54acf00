"""Putting inputs from several sources on one grid and time axis."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from xfugacity.cf import axes, find, provenance, units
from xfugacity.cf.provenance import Sources
from xfugacity.cf.quantities import QUANTITIES, SEA_FRACTION, TEMPERATURE
from xfugacity.cf.specs import Spec
from xfugacity.errors import FugacityError, warn
from xfugacity.grid import sources, wind
from xfugacity.grid.describe.description import Description
from xfugacity.grid.method import Method
from xfugacity.grid.placing import Placed, Placer
from xfugacity.grid.sources import Member
from xfugacity.grid.target import Target
from xfugacity.grid.unused import unused_files


def combine(
    *datasets: xr.Dataset | xr.DataArray,
    like: xr.Dataset | xr.DataArray | None = None,
    time: slice | None = None,
    min_coverage: float | None = None,
    **keywords: Spec,
) -> xr.Dataset:
    """Put inputs on the temperature's grid and time axis, reading only their coordinates.

    Parameters
    ----------
    *datasets : xarray.Dataset or xarray.DataArray
        On any grids, calendars and time steps. A name that an earlier dataset has taken gets
        a number: the second ``sst`` becomes ``sst_2``.
    like : xarray.Dataset or xarray.DataArray, optional
        The grid and time axis to use instead of the temperature's.
    time : slice, optional
        The period to keep, such as ``slice("1979", "2021")``.
    min_coverage : float, optional
        The share of a period that a mean needs. By default it needs all, and warns where it has only some.
    **keywords
        Input keywords, as the accessor takes them. The choices travel with the result.

    Returns
    -------
    xarray.Dataset
        Variables that were on the grid already are untouched. ``result.fugacity`` shows the
        steps taken for the others.

    Raises
    ------
    FugacityError
        If the pressure or the xCO2 does not span the time axis. For any other input this is
        raised by the products that need it.

    Examples
    --------
    >>> import xarray as xr, xfugacity
    >>> sst = xr.DataArray([20.0, 21.0], {"lat": [10.0, 15.0]}, name="sst", attrs={"units": "degC"})
    >>> co2 = xr.DataArray([400.0, 404.0], {"latitude": [0.0, 20.0]}, name="xco2", attrs={"units": "ppm"})
    >>> xfugacity.combine(sst, co2)["xco2"].values
    array([402., 403.])
    """
    return require_essentials(assemble(datasets, like, time, Method(min_coverage), keywords))


def require_essentials(out: xr.Dataset) -> xr.Dataset:
    """Raise the problems that stop the main job."""
    variables = find.catalog(out)
    for quantity in (each for each in QUANTITIES.values() if each.is_essential):
        named = [labels for labels in variables if quantity.name in labels.record.chosen_as]
        candidates = named or [match.labels for match in find.best_matches(quantity, variables)]
        if candidates and all(labels.record.problem for labels in candidates):
            raise FugacityError(candidates[0].record.problem)
    return out


def assemble(
    datasets: Sequence[xr.Dataset | xr.DataArray],
    like: xr.Dataset | xr.DataArray | None,
    period: slice | None,
    method: Method,
    keywords: Mapping[str, Spec],
    are_files: bool = False,
) -> xr.Dataset:
    """Combine, leaving every input's problem to be raised by the products that need it."""
    prepared = [sources.prepare(each) for each in datasets]
    members = sources.members(prepared, keywords)
    if not members:
        raise FugacityError(
            "There is nothing to combine: the inputs hold no variables. "
            "If a file keeps them in groups, open it with xarray.open_datatree."
        )
    has_tracers = any(
        each.quantity and each.quantity.units in (units.AMOUNT, units.PH) and each.level.has_several for each in members
    )
    placer = Placer(_target(members, like, period), method, keeps_levels=has_tracers)
    placed = {member.labels.name: moved for member in members if (moved := placer.try_to_place(member))}
    placed = wind.with_mean_square(members, _with_foreign_masks(members, placed, placer), placer)
    cautions = [text for texts in placer.cautions.values() for text in texts]
    for text in dict.fromkeys([*cautions, *(unused_files(members, placed) if are_files else ())]):
        warn(text)

    for name, (variable, record) in placed.items():
        variable.attrs = variable.attrs | record.attrs(name)
    out = placer.target.frame.assign_coords(placer.coordinates)
    out = out.assign({name: variable for name, (variable, _) in placed.items() if name not in out.coords})
    histories = dict.fromkeys(filter(None, map(provenance.history, prepared)))
    out.attrs = out.attrs | ({"history": "\n".join(histories)} if histories else {})
    out.encoding = {}
    given = [each for each in (like, *keywords.values()) if isinstance(each, xr.Dataset | xr.DataArray)]
    return Sources.of(*prepared, *given).mark(out)


def _target(members: Sequence[Member], like: xr.Dataset | xr.DataArray | None, period: slice | None) -> Target:
    """The axes of `like`, else of the temperature, else of the widest input."""
    temperatures = [each for each in members if each.is_picked and each.quantity is TEMPERATURE]
    if like is None and len({id(each.ds) for each in temperatures}) > 1:
        find.find(TEMPERATURE, [each.labels for each in temperatures])  # raises, listing them
    leading = [each for each in temperatures if each.array.ndim or like is not None or each.array.coords][:1]
    rest = sorted(
        members,
        key=lambda each: (not each.is_picked, bool(each.quantity and each.quantity.is_static), -each.array.ndim),
    )
    if like is None:
        is_pinned = bool(leading and leading[0].time_dims and not leading[0].labels.record.chosen_as)
        return Target.of([*leading, *rest], period, is_pinned)
    return Target.of(
        [_template(like), *leading, *rest], period, is_pinned=False, is_template=isinstance(like, xr.Dataset)
    )


def _template(like: xr.Dataset | xr.DataArray) -> Description:
    """A field with the axes of `like`."""
    ds = sources.prepare(like)
    widest = max(ds.data_vars.values(), key=lambda array: array.ndim, default=xr.DataArray(0))
    if isinstance(like, xr.DataArray):
        return Description.of(ds, widest)
    holder = widest if axes.coordinate(widest, "latitude") is not None else ds
    dims = list(
        dict.fromkeys(
            dim for role in axes.TIME_AND_PLACE for dim in axes.dimensions(ds if role == "time" else holder, role)
        )
    )
    coords = {name: each.variable for name, each in ds.coords.items() if set(each.dims) <= set(dims)}
    attrs = {key: axes.linked(widest, key) for key in ("cell_methods", "coordinates")}
    return Description.of(
        ds, xr.DataArray(np.broadcast_to(0, [ds.sizes[dim] for dim in dims]), coords, dims, attrs=attrs)
    )


def _with_foreign_masks(
    members: Sequence[Member], placed: dict[Hashable, Placed], placer: Placer
) -> dict[Hashable, Placed]:
    """Mark each mask that came with the fields of another grid than the temperature's: it is their coast only."""
    picked = [each for each in members if each.is_picked and each.quantity and not each.quantity.is_static]
    own = {each.sea.labels.name for each in picked if each.sea and each.quantity is TEMPERATURE}
    applied = {each.sea.labels.name for each in picked if each.sea}
    for mask in members:
        name = mask.labels.name
        if mask.quantity is SEA_FRACTION and name in placed and name not in own and not placed[name].record.problem:
            regrid = placer.route(mask).regrid
            has_company = name in applied or any(each.ds is mask.ds for each in picked)
            if regrid and not regrid.is_exact and has_company and any(each.quantity is TEMPERATURE for each in picked):
                placed[name] = Placed(placed[name].variable, replace(placed[name].record, is_foreign=True))
    return placed
