"""Putting inputs from several sources on one grid and time axis."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import xarray as xr

from xfugacity.cf import find
from xfugacity.cf.inputs import Spec
from xfugacity.cf.provenance import SOURCES
from xfugacity.cf.quantities import QUANTITIES
from xfugacity.cf.record import Record
from xfugacity.errors import FugacityError
from xfugacity.io.join import sources, wind
from xfugacity.io.join.mover import Mover
from xfugacity.io.join.sources import Member
from xfugacity.io.join.target import Field, Target


def combine(
    *datasets: xr.Dataset | xr.DataArray,
    like: xr.Dataset | xr.DataArray | None = None,
    time: slice | None = None,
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
    out = assemble(datasets, like, time, keywords)
    variables = find.catalog(out)
    for quantity in (QUANTITIES[name] for name in ("temperature", "pressure", "xco2")):
        named = [labels for labels in variables if quantity.name in labels.record.chosen_as]
        candidates = named or [match.labels for match in find.best_matches(quantity, variables)]
        if candidates and all(labels.record.problem for labels in candidates):
            raise FugacityError(candidates[0].record.problem)
    return out


def assemble(
    datasets: Sequence[xr.Dataset | xr.DataArray],
    like: xr.Dataset | xr.DataArray | None,
    period: slice | None,
    keywords: Mapping[str, Spec],
) -> xr.Dataset:
    """Combine, leaving every input's problem to be raised by the products that need it."""
    prepared = [sources.prepare(each) for each in datasets]
    members = sources.members(prepared, keywords)
    if not members:
        raise FugacityError(
            "There is nothing to combine: the inputs hold no variables. "
            "If a file keeps them in groups, open it with xarray.open_datatree."
        )
    mover = Mover(Target.of(_fields(members, like), period))
    placed = {member.labels.name: moved for member in members if (moved := mover.try_to_place(member))}
    winds = [each for each in wind.to_square(members) if not placed[each.labels.name][1].problem]
    if winds and winds == wind.to_square(members) and any(mover.averages(each) for each in winds):
        placed = {name: (each, _without_wind_choice(record)) for name, (each, record) in placed.items()}
        if winds[0].quantity is QUANTITIES["wind_speed"]:
            speed, record = placed[winds[0].labels.name]
            placed[winds[0].labels.name] = speed, replace(record, chosen_as=["wind_speed"])
        placed |= wind.mean_square(winds, mover.place).items()

    for name, (variable, record) in placed.items():
        variable.attrs = variable.attrs | record.attrs(name)
    out = mover.target.frame.assign_coords(mover.coordinates)
    out = out.assign({name: variable for name, (variable, _) in placed.items() if name not in out.coords})
    histories = dict.fromkeys(str(ds.attrs["history"]).strip() for ds in prepared if ds.attrs.get("history"))
    out.attrs = out.attrs | ({"history": "\n".join(histories)} if histories else {})
    files = {path for ds in prepared for path in (*ds.encoding.get(SOURCES, ()), ds.encoding.get("source")) if path}
    out.encoding = {SOURCES: files}
    return out


def _without_wind_choice(record: Record) -> Record:
    return replace(record, chosen_as=[name for name in record.chosen_as if "wind" not in name])


def _fields(members: Sequence[Member], like: xr.Dataset | xr.DataArray | None) -> list[Field]:
    """The fields that may give the target its axes, in order of preference."""
    temperatures = [each for each in members if each.is_picked and each.quantity is QUANTITIES["temperature"]]
    if like is None and len({id(each.ds) for each in temperatures}) > 1:
        find.find(QUANTITIES["temperature"], [each.labels for each in temperatures])  # raises, listing them
    rest = sorted(members, key=lambda each: (not each.is_picked, -each.array.ndim))
    leading = [each for each in temperatures if each.array.ndim or like is not None or each.array.coords]
    fields: list[Field] = [(each.ds, each.array) for each in (*leading[:1], *rest)]
    if like is None:
        return fields
    ds = sources.prepare(like)
    return [
        (ds, max(ds.data_vars.values(), key=lambda array: array.ndim) if isinstance(like, xr.DataArray) else ds),
        *fields,
    ]
