"""Resolving each input to a variable or a number, with its units."""

import copy
import numbers
import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from xfugacity.cf import axes, find, units
from xfugacity.cf.labels import Labels, quantified
from xfugacity.cf.quantities import QUANTITIES, Kind, Quantity
from xfugacity.cf.units import Unit, Units
from xfugacity.errors import FugacityError, MissingInputError, UnknownVariableError, unknown

Spec: TypeAlias = str | float | xr.DataArray | tuple[str | float | xr.DataArray, str] | None
"""What an input keyword takes."""


@dataclass(frozen=True, eq=False)
class Input:
    """One input, ready to be read. `array` is None for a number."""

    quantity: Quantity
    labels: Labels
    unit: Unit
    why: str
    array: xr.DataArray | None = None
    value: float = np.nan
    kind: Kind = field(default_factory=Kind)
    is_coordinate: bool = False
    notes: tuple[str, ...] = ()

    def __str__(self) -> str:
        if self.array is None:
            return f"{self.value:g}" if self.unit.symbol in ("1", "1e-3") else f"{self.value:g} {self.unit.symbol}"
        return "a DataArray" if self.labels.name is None else str(self.labels.name)


class Inputs:
    """The inputs of one call: its keywords first, then the choices made in `combine`, then a search."""

    def __init__(self, ds: xr.Dataset, keywords: Mapping[str, Spec]) -> None:
        self.ds = axes.promote_coordinates(ds)
        self.variables = find.catalog(self.ds)
        self.keywords = {name: spec for name, spec in keywords.items() if spec is not None}
        self._chosen = {name: each.name for each in self.variables for name in each.record.chosen_as}
        self._resolved: dict[str, Input] = {}

    def supposing(self, name: str) -> "Inputs":
        """The same inputs, and a typical value for one more."""
        other = copy.copy(self)
        other.keywords, other._resolved = self.keywords | {name: QUANTITIES[name].typical}, dict(self._resolved)
        return other

    def priority(self, name: str) -> int:
        """2 for an input named in this call, 1 for one named in `combine`, else 0."""
        return 2 if name in self.keywords else int(name in self._chosen)

    def has(self, name: str) -> bool:
        """Whether there is any candidate, usable or not."""
        return bool(self.priority(name) or find.best_matches(QUANTITIES[name], self._unclaimed(name)))

    def __getitem__(self, name: str) -> Input:
        if name not in self._resolved:
            self._resolved[name] = self._resolve(QUANTITIES[name])
        return self._resolved[name]

    def given(self, quantity: Quantity, spec: Spec, why: str = "keyword") -> Input:
        """Resolve what a keyword holds."""
        what, spelling = split(quantity, spec)
        if isinstance(what, float):
            labels = Labels.of(xr.DataArray(what))
            return Input(quantity, labels, read_unit(quantity, labels, spelling), why, value=what)
        if isinstance(what, xr.DataArray):
            return _bind(quantity, what, Labels.of(what), spelling, why)
        if what not in self.ds.variables:
            raise UnknownVariableError(
                f"For `{quantity.name}`: " + unknown("variable", what, map(str, self.ds.data_vars))
            )
        array = self.ds[what]
        return _bind(quantity, array, Labels.of(array, self.ds.encoding.get("source", "")), spelling, why)

    def _resolve(self, quantity: Quantity) -> Input:
        if quantity.name in self.keywords:
            return self.given(quantity, self.keywords[quantity.name])
        if quantity.name in self._chosen:
            return self.given(quantity, str(self._chosen[quantity.name]), "keyword of combine")
        found = find.find(quantity, self._unclaimed(quantity.name))
        if found is None:
            raise self.missing(quantity)
        return _bind(quantity, self.ds[found.labels.name], found.labels, None, found.why)

    def _unclaimed(self, name: str) -> list[Labels]:
        """A variable that the user has called one form of CO2 or wind is not found as another."""
        if not re.search("co2|wind", name):
            return self.variables
        return [labels for labels in self.variables if labels.name not in self._claimed]

    @cached_property
    def _claimed(self) -> set[Hashable]:
        named = (split(QUANTITIES[name], spec)[0] for name, spec in self.keywords.items())
        return {*self._chosen.values(), *(each for each in named if isinstance(each, str))}

    def missing(self, quantity: Quantity, hint: str = "") -> MissingInputError:
        value, _, symbol = quantity.example.partition(" ")
        number = f'({value}, "{symbol}")' if symbol else value
        message = (
            f"Found no {quantity.name} ({quantity.long_name}). Name its variable with "
            f'`{quantity.name}="NAME"`, or give a value such as `{quantity.name}={number}`.'
        )
        fitting = [
            repr(labels.name)
            for labels in self.variables
            if quantity.units.read(labels.units) and not labels.is_statistic and "co2" not in quantity.name
        ]
        message += f" Variables whose units would fit: {', '.join(fitting[:8])}." if fitting else ""
        error = MissingInputError(message + hint)
        error.keyword = quantity.name
        return error


def split(quantity: Quantity, spec: Any) -> tuple[str | float | xr.DataArray, str | None]:
    """A keyword's variable or number, and the units given with it."""
    pair = isinstance(spec, tuple | list) and len(spec) == 2 and isinstance(spec[1], str)
    what, spelling = spec if pair else (spec, None)
    if isinstance(what, str | xr.DataArray):
        return what, spelling
    symbol = quantity.typical[1]
    if isinstance(what, bool) or not isinstance(what, numbers.Real):
        raise FugacityError(
            f"`{quantity.name}` takes a variable's name, a DataArray, or a pair such as "
            f'(name or DataArray or number, "{symbol}"), not {type(what).__name__}.'
        )
    if spelling is None and quantity.bare_units is None:
        raise FugacityError(
            f'The {quantity.name} {what} has no units. Give them: `{quantity.name}=({what}, "{symbol}")`.'
        )
    return float(what), spelling or quantity.bare_units


def read_unit(quantity: Quantity, labels: Labels, override: str | None = None) -> Unit:
    """The unit of a variable, from the override or else from its attributes."""
    spelling = labels.units if override is None else override
    if spelling is None and quantity.units is units.SALINITY:
        spelling = "1"  # practical salinity has no units, so CF lets a file omit them
    unit = quantity.units.read(spelling) if spelling is not None else None
    if unit is None:
        found = "has no units" if spelling is None else f"has units {spelling!r}, which are not understood"
        raise FugacityError(f"The {quantity.name}{_called(labels)} {found}. {_how_to_state(quantity, labels)}")
    if quantity.units is units.FRACTION and labels.says("mass (fraction|mixing)") and not unit.basis:
        return replace(unit, basis="mass")
    if override is None and unit.basis == "mass" and labels.standard_name.startswith("mole_"):
        raise FugacityError(
            f"{labels.name!r} is a mole fraction by its standard name and a mass fraction by its units, "
            f"{spelling!r}. {_how_to_state(quantity, labels)}"
        )
    return unit


def is_mislabelled_fraction(array: xr.DataArray, unit: Unit | None) -> bool:
    """Percent packed in steps of 0.01, as in OISST's ice, may well be a fraction. No value check can tell."""
    step = array.encoding.get("scale_factor", array.attrs.get("scale_factor", 1))
    return unit is not None and unit.symbol == "%" and bool(np.isclose(step, 0.01))


def _bind(quantity: Quantity, array: xr.DataArray, labels: Labels, spelling: str | None, why: str) -> Input:
    if labels.record.problem:
        raise FugacityError(labels.record.problem)
    if array.dtype.kind not in "fiub":
        raise FugacityError(f"The {quantity.name}{_called(labels)} holds {array.dtype} values, not numbers.")
    unit = read_unit(quantity, labels, spelling)
    if spelling is None and quantity.name == "ice" and is_mislabelled_fraction(array, unit):
        raise FugacityError(
            f"The ice {labels.name!r} says percent but is packed in steps of 0.01, as a fraction would be. "
            f'Say which it is: `ice=("{labels.name}", "1")` if it runs from 0 to 1, '
            f'or `ice=("{labels.name}", "%")`.'
        )
    checked = quantity.units.read(labels.record.checked_in)
    if checked and (checked.scale, checked.offset) != (unit.scale, unit.offset):
        raise FugacityError(
            f"{labels.name!r} was checked and interpolated as {labels.record.checked_in!r}. Give its true units "
            f'to combine or open_inputs instead: `{quantity.name}=("{labels.name}", "{spelling}")`.'
        )
    if labels.record.is_number:
        return Input(quantity, labels, unit, why, value=float(array))
    found = find.match(quantity, labels)
    kind, is_coordinate = found.kind if found else Kind(), array.name in array.coords
    return _at_surface(Input(quantity, labels, unit, why, plain(array), kind=kind, is_coordinate=is_coordinate))


def plain(array: xr.DataArray) -> xr.DataArray:
    """The values without pint's wrapping, and unpacked if the file was opened raw."""
    if (quantity := quantified(array)) is not None:
        array = array.copy(data=quantity.magnitude)
    packing: dict[Any, Any] = {
        key: array.attrs[key]
        for key in ("scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned")
        if key in array.attrs
    }
    if packing:
        raw = xr.Dataset({"values": xr.Variable(array.dims, array.data, packing)})
        array = array.copy(data=xr.decode_cf(raw)["values"].data)
    return array


def _at_surface(found: Input) -> Input:
    """A sea variable's top level, and the only level of any other."""
    if found.array is None or found.is_coordinate or (dim := axes.vertical_dimension(found.array)) is None:
        return found
    in_depth = bool(re.search("depth", f"{dim} {found.array[dim].attrs.get('standard_name')}".lower()))
    if found.quantity.at_sea_surface or found.kind.name == "sea" or in_depth:
        array, note = axes.top_level(found.array, dim)
        return replace(found, array=array, notes=(f"{found} is taken at {note}",))
    return replace(found, array=found.array.isel({dim: 0})) if found.array.sizes[dim] == 1 else found


def _called(labels: Labels) -> str:
    return "" if labels.name is None else f" {labels.name!r}"


def _how_to_state(quantity: Quantity, labels: Labels) -> str:
    table: Units = quantity.units
    what = "..." if labels.name is None else f'"{labels.name}"'
    symbol = quantity.typical[1]
    return f'State them, as in `{quantity.name}=({what}, "{symbol}")`, with one of {table}.'
