"""The datasets given to `combine`, made ready: decoded, with distinct names, and with the keywords' choices."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import xarray as xr

from xfugacity.cf import find, units
from xfugacity.cf.inputs import Spec, is_mislabelled_fraction, plain, split
from xfugacity.cf.labels import Labels
from xfugacity.cf.quantities import QUANTITIES, Quantity
from xfugacity.cf.record import ATTRIBUTE
from xfugacity.errors import FugacityError, UnknownKeywordError, unknown
from xfugacity.io.join.experiments import merge_experiments
from xfugacity.io.join.screening import Screening
from xfugacity.io.read.files import with_loaded_coordinates


@dataclass(frozen=True, eq=False)
class Member:
    """One variable of one source."""

    ds: xr.Dataset
    labels: Labels
    quantity: Quantity | None
    """What it is, or could be, an input for."""
    is_picked: bool

    @property
    def array(self) -> xr.DataArray:
        return self.ds[self.labels.name]

    @property
    def unit(self) -> units.Unit | None:
        return self.quantity.units.read(self.labels.units) if self.quantity else None

    @property
    def screening(self) -> Screening:
        """The plausible range as stored. That of a temperature or pressure is its kind's, where that is known."""
        if self.quantity is None or (unit := self.unit) is None:
            return Screening()
        match = find.match(self.quantity, self.labels)
        limits = (match and match.kind.limits) or self.quantity.limits
        if self.labels.has_levels and self.quantity.name == "pressure":
            limits = (0, limits[1])
        return Screening(unit.from_si(limits))


def prepare(data: xr.Dataset | xr.DataArray) -> xr.Dataset:
    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name="unnamed" if data.name is None else data.name)
    if not isinstance(data, xr.Dataset):
        raise FugacityError(f"combine takes datasets, not {type(data).__name__}. For files, use xfugacity.open_inputs.")
    ds = merge_experiments(with_loaded_coordinates(data))
    ds.encoding = dict(data.encoding)
    return ds


def members(datasets: Sequence[xr.Dataset], keywords: Mapping[str, Spec]) -> list[Member]:
    """Every data variable of every source, under a name of its own, marked with the keyword that names it."""
    sources = list(datasets)
    chosen: list[tuple[str, int | str, str | None]] = []
    for name, spec in keywords.items():
        if name not in QUANTITIES:
            raise UnknownKeywordError(
                f"{unknown('input keyword', name, QUANTITIES)} Options go to the product's method."
            )
        if spec is not None:
            what, spelling = split(QUANTITIES[name], spec)
            chosen.append((name, what if isinstance(what, str) else len(sources), spelling))
            if isinstance(what, float):
                sources.append(annotated(xr.Dataset({name: what}), name, is_number=True))
            elif isinstance(what, xr.DataArray):
                sources.append(prepare(what.rename(name) if what.name is None or what.name in what.coords else what))
    sources = _with_distinct_names(sources)
    for name, what, spelling in chosen:
        holders = [what] if isinstance(what, int) else [i for i, ds in enumerate(sources) if what in ds.variables]
        if not holders:
            names = (str(each) for ds in sources for each in ds.data_vars)
            raise FugacityError(f"For `{name}`: " + unknown("variable", what, names))
        ds = sources[holders[0]]
        variable = next(iter(ds.data_vars)) if isinstance(what, int) else what
        ds = annotated(ds, variable, chosen_as=[*Labels.of(ds[variable]).record.chosen_as, name])
        if spelling is not None:
            ds = _with_units(ds, variable, spelling)
        sources[holders[0]] = ds
    return _identified(sources)


def annotated(ds: xr.Dataset, name: Hashable, **changes: Any) -> xr.Dataset:
    """A copy in which one variable's record is changed."""
    ds = ds.copy()
    ds.variables[name].attrs |= replace(Labels.of(ds[name]).record, **changes).attrs(name)
    return ds


def _with_units(ds: xr.Dataset, name: Hashable, spelling: str) -> xr.Dataset:
    """Replace the units, and forget the packing that cast doubt on them."""
    variable = unpacked(ds[name]).variable
    variable.attrs["units"] = spelling
    variable.encoding = {
        key: value
        for key, value in variable.encoding.items()
        if key in ("source", "coordinates", "grid_mapping", "cell_measures")
    }
    return ds.assign({name: variable})


def unpacked(array: xr.DataArray) -> xr.DataArray:
    """Plain values with a `units` attribute that can be trusted, or none."""
    spelling = Labels.of(array).units
    doubtful = is_mislabelled_fraction(array, units.COVER.read(spelling))
    result = plain(array).copy(deep=False)
    stale = ("scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned", "units")
    result.attrs = {key: value for key, value in array.attrs.items() if key not in stale}
    if spelling is not None:
        result.attrs["units"] = f"{spelling} (or a fraction: it is packed in steps of 0.01)" if doubtful else spelling
    return result


def _with_distinct_names(sources: list[xr.Dataset]) -> list[xr.Dataset]:
    """A name that an earlier source has taken gets a number: the second `sst` is `sst_2`."""
    taken: set[Hashable] = set()
    everywhere = {name for ds in sources for name in ds.variables}
    for i, ds in enumerate(sources):
        for name in [name for name in ds.data_vars if name in taken and "grid_mapping_name" not in ds[name].attrs]:
            new = next(
                f"{name}_{n}" for n in range(2, len(everywhere) + len(sources)) if f"{name}_{n}" not in everywhere
            )
            everywhere.add(new)
            labels = Labels.of(ds[name], ds.encoding.get("source", ""))
            ds = ds.rename_vars({name: new})
            ds.variables[new].attrs = {key: value for key, value in labels.attrs.items() if key != ATTRIBUTE}
            ds = annotated(ds, new, **vars(labels.record) | {"original_name": str(name), "file": labels.file})
            for attrs in (each.attrs for each in ds.variables.values() if "ancillary_variables" in each.attrs):
                links = str(attrs["ancillary_variables"]).split()
                attrs["ancillary_variables"] = " ".join(new if link == name else link for link in links)
        taken |= set(ds.data_vars)
        sources[i] = ds
    return sources


def _identified(sources: Sequence[xr.Dataset]) -> list[Member]:
    everything = [(ds, Labels.of(ds[name], ds.encoding.get("source", ""))) for ds in sources for name in ds.data_vars]
    numeric = [labels for ds, labels in everything if ds[labels.name].dtype.kind in "fiu"]
    picked = {labels.name: QUANTITIES[name] for labels in numeric for name in labels.record.chosen_as}
    named = {name for labels in numeric for name in labels.record.chosen_as}
    for quantity in QUANTITIES.values():
        for match in [] if quantity.name in named else find.best_matches(quantity, numeric):
            picked.setdefault(match.labels.name, quantity)
    return [
        Member(
            ds,
            labels,
            picked.get(labels.name) or next((each for each in QUANTITIES.values() if find.match(each, labels)), None),
            labels.name in picked,
        )
        for ds, labels in everything
    ]
