"""Builds one product's calculation, and remembers what went into it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from xfugacity.cf import alignment, axes, find, units
from xfugacity.cf.inputs import Input, Inputs
from xfugacity.cf.plausibility import Implausible, Inconsistent
from xfugacity.cf.quantities import QUANTITIES, SEA_TEMPERATURES
from xfugacity.engine import blocks
from xfugacity.engine.terms import Call, Constant, Field, Term, call, evaluate, screen, walk
from xfugacity.errors import FugacityError, MissingInputError
from xfugacity.physics import air
from xfugacity.physics.constants import ABSOLUTE_PER_PRACTICAL_SALINITY
from xfugacity.physics.equations import DEFAULT_EQUATION, Equation, find_equation
from xfugacity.products.options import Options

Fact = TypeVar("Fact")


@dataclass(frozen=True, eq=False)
class Reading:
    """An input, as stored and as a checked value in SI units."""

    found: Input
    stored: Term
    value: Term


@dataclass(frozen=True)
class Assumption:
    text: str


@dataclass(frozen=True)
class Caution:
    """A warning to give if the term that it is attached to is used."""

    text: str


@dataclass(frozen=True)
class Choice:
    """An option that shaped the result."""

    name: str
    value: Any


@dataclass
class Recipe:
    """Facts are attached to terms, so those of a route that was tried and abandoned do not count."""

    inputs: Inputs
    options: Options
    at_sea: bool = False
    readings: dict[str, Reading] = field(default_factory=dict)
    named: dict[str, Term] = field(default_factory=dict)
    """The terms that an uncertainty may be given for."""
    _facts: list[tuple[Term, object]] = field(default_factory=list)

    def attach(self, term: Term, *facts: object) -> Term:
        self._facts += [(term, fact) for fact in facts]
        return term

    def facts(self, result: Term, kind: type[Fact]) -> list[Fact]:
        """The facts of one kind that bear on a result."""
        terms = walk(result)
        used = set(terms)
        sources = [getattr(term.function, "source", None) for term in terms if isinstance(term, Call)]
        found = [fact for term, fact in self._facts if term in used] + sources
        return [fact for i, fact in enumerate(found) if isinstance(fact, kind) and fact not in found[:i]]

    def first(self, product: str, routes: Mapping[str, Callable[[], Term]]) -> Term:
        """The product by the first route whose inputs are there, else as the dataset holds it.

        Each route is keyed by the input that selects it. An input that the user named goes first.
        """
        routes = {**routes, product: lambda: self._held(product)}
        lacking: list[MissingInputError] = []
        for name in sorted(routes, key=lambda name: -self.inputs.priority(name)):
            if self.inputs.has(name):
                try:
                    return routes[name]()
                except MissingInputError as error:
                    if self.inputs.priority(name):
                        raise
                    lacking.append(error)
        raise lacking[0] if lacking else self._no_route(product, next(iter(routes)))

    def computed(self, product: str, compute: Callable[[], Term]) -> Term:
        """The product by its only route, else as the dataset holds it."""
        if self.inputs.priority(product):
            return self._held(product)
        try:
            return compute()
        except MissingInputError:
            if not self.inputs.has(product):
                raise
            return self._held(product)

    def read(self, name: str) -> Term:
        """An input's checked value, in SI units."""
        if name not in self.readings:
            found = self.inputs[name]
            if name == "temperature" and self.at_sea and found.kind.name == "air" and not self.inputs.priority(name):
                raise MissingInputError(
                    f"This needs the temperature of the sea, but {found.labels.name!r} is that of the air. "
                    'Name a sea temperature with `temperature="NAME"`.'
                )
            self.named[name] = self.add(name, found, self._limits(found))
        return self.readings[name].value

    def read_or(self, name: str, default: tuple[float, str]) -> Term:
        """An input, or its default where the dataset has no such variable."""
        if self.inputs.has(name):
            return self.read(name)
        key = f"default {name}"
        if key not in self.readings:
            found = self.inputs.given(QUANTITIES[name], default, "default")
            self.named[name] = self.add(key, found, self._limits(found))
            self.attach(self.named[name], Assumption(f"There is no {name} input, so it is taken as {found}"))
        return self.readings[key].value

    def add(self, key: str, found: Input, limits: tuple[float, float]) -> Term:
        """Take in an input: scale it to SI, check it, and note how it was interpreted."""
        advice = ""
        if found.quantity.name.endswith("pressure") and limits[1] == self.equation.highest_pressure < 1e8:
            advice = f'If it is right, it is too high for {self.equation_name!r}: use a cubic, such as `eos="pr"`.'
        complain = Implausible.of(found, limits, advice) if self.options.on_invalid == "raise" else None
        stored = Constant(found.value) if found.array is None else Field(key)
        checked = screen(stored, *found.unit.from_si(limits), complain)
        if found.array is None:
            evaluate(walk(checked), {})  # a number is refused now, not when a lazy result is computed
        value = checked * found.unit.scale + found.unit.offset
        value, notes = _interpret(found, value)
        self.readings[key] = Reading(found, stored, value)
        self.attach(stored, *map(Assumption, (*found.notes, *notes)))
        return value

    def require(self, term: Term, low: float, high: float, problem: str) -> Term:
        """Check a value that depends on several inputs."""
        return screen(term, low, high, Inconsistent(problem) if self.options.on_invalid == "raise" else None)

    @property
    def equation_name(self) -> str:
        """The keyword; else the equation that made a fugacity which is now an input; else SOP 24."""
        if self.options.eos:
            return self.options.eos
        made = (
            each.found.labels.provenance for each in self.readings.values() if each.found.quantity.name.endswith("fco2")
        )
        return next(
            (str(record["options"]["eos"]) for record in made if "eos" in record.get("options", {})), DEFAULT_EQUATION
        )

    @property
    def equation(self) -> Equation:
        return find_equation(self.equation_name)

    def used(self, result: Term) -> dict[str, Reading]:
        terms = set(walk(result))
        return {key: reading for key, reading in self.readings.items() if reading.stored in terms}

    def arrays(self, result: Term) -> dict[str, xr.DataArray]:
        """The arrays that a result needs, led by the one whose order of dimensions and chunks it takes."""
        arrays = {key: each.found.array for key, each in self.used(result).items() if each.found.array is not None}
        return dict(sorted(arrays.items(), key=lambda item: (item[0] != "temperature", -item[1].ndim)))

    def require_aligned(self, result: Term) -> None:
        alignment.require_aligned(self.arrays(result))
        alignment.require_shared_levels(self.arrays(result))

    def compute(self, result: Term, dtype: type | None = None) -> xr.DataArray:
        """Run the calculation, lazily if any input is lazy."""
        self.require_aligned(result)
        arrays = self.arrays(result)
        variables = {key: array.variable.to_base_variable() for key, array in arrays.items()}
        variable = blocks.run(result, variables, np.dtype(dtype or self.dtype(result)))
        return _with_coordinates(variable, list(arrays.values()))

    def dtype(self, result: Term) -> type:
        """float32 if the variables are. Numbers, coordinates and cell areas do not promote it."""
        found = [reading.found for key, reading in self.used(result).items() if key != "area"]
        dtypes = [each.array.dtype for each in found if each.array is not None and not each.is_coordinate]
        return np.float32 if dtypes and np.result_type(np.float32, *dtypes) == np.float32 else np.float64

    def _held(self, product: str) -> Term:
        value = self.read(product)
        return self.attach(value * 1, Assumption(f"The {product} is taken from {self.inputs[product]}, not computed"))

    def _limits(self, found: Input) -> tuple[float, float]:
        low, high = found.kind.limits or found.quantity.limits
        if found.quantity.name == "temperature":
            return SEA_TEMPERATURES if self.at_sea else found.kind.limits or self.equation.temperatures
        if found.quantity.name in ("pressure", "equilibrator_pressure"):
            is_level = found.array is not None and axes.role(found.labels.name, found.array.variable) == "vertical"
            aloft = not found.kind.limits and (is_level or found.labels.has_levels)
            return 1e-3 if aloft else low, min(high, self.equation.highest_pressure)
        if found.quantity.name in ("pco2", "fco2"):
            return low, self.equation.highest_pressure
        return low, high

    def _no_route(self, product: str, preferred: str) -> FugacityError:
        hint = find.unplaced_co2(self.inputs.variables) if "co2" in product else ""
        if not self.at_sea and any(map(self.inputs.has, ("spco2", "sfco2", "equilibrator_xco2"))):
            hint += " The CO2 here is that of sea water: for its fugacity, call `sfco2()`."
        return self.inputs.missing(QUANTITIES[preferred], hint)


def _interpret(found: Input, value: Term) -> tuple[Term, list[str]]:
    """Convert a variant of a quantity to the one that the formulas take, or say that it is not converted."""
    table, labels = found.quantity.units, found.labels
    if found.unit.basis == "mass" and table is units.FRACTION:
        return call(air.mole_fraction, value), [f"{found} is converted from a mass fraction in dry air"]
    if found.unit.basis == "mass" and table is units.SOLUBILITY:
        raise FugacityError(f"The solubility {found} is by mass. Give it by volume, or let it be computed.")
    if table is units.SALINITY and labels.says("absolute sal"):
        return value / ABSOLUTE_PER_PRACTICAL_SALINITY, [f"{found} is converted from absolute salinity"]
    if table is units.TEMPERATURE and labels.says("conservative temp"):
        return value, [f"The conservative temperature {found} stands in for in-situ temperature"]
    if table is units.PARTIAL_PRESSURE and "ppm" in str(labels.units).lower() and found.unit.symbol == "uatm":
        return value, [f"The {labels.units} of {found} is read as uatm"]
    return value, []


def _with_coordinates(variable: xr.Variable, arrays: list[xr.DataArray]) -> xr.DataArray:
    """Take each coordinate from the first array that has it, and scalar ones from the leading array only."""
    result = xr.DataArray(variable)
    for array in arrays:
        unwanted = [
            name
            for name, each in array.coords.items()
            if name in result.coords or not (each.ndim or array is arrays[0])
        ]
        if len(unwanted) < len(array.coords):
            result = result.assign_coords(array.drop_vars(unwanted).coords)
    return result
