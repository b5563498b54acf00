"""Standard errors, by first-order propagation of independent errors through a product's own formulas.

Each input is nudged by a small part of its error and the whole calculation is repeated, so an input
that enters several factors, as temperature does the flux, is counted correctly.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from operator import add
from typing import TypeAlias

from xfugacity.cf import units
from xfugacity.cf.inputs import Input, Spec
from xfugacity.cf.quantities import QUANTITIES, Kind
from xfugacity.engine.terms import Term, substitute, walk
from xfugacity.physics.constants import AIR_MOLAR_MASS, CO2_MOLAR_MASS
from xfugacity.products.recipe import Assumption, Recipe

Uncertainty: TypeAlias = Mapping[str, Spec] | bool | None

_NUDGE = 1e-5  # leaves both the curvature and the rounding below a hundred-thousandth of the error
_RELATIVE = units.Unit("%", 0.01, "percent")


def uncertain_terms(recipe: Recipe, result: Term) -> dict[str, Term]:
    """The terms of a result that an error may be given for."""
    terms = set(walk(result))
    return {name: term for name, term in recipe.named.items() if term in terms}


def declared(recipe: Recipe, result: Term) -> dict[str, Spec]:
    """The standard errors that the result's inputs link to, or that share their standard name."""
    errors: dict[str, Spec] = {}
    for name, reading in recipe.used(result).items():
        labels = reading.found.labels
        linked = str(labels.attrs.get("ancillary_variables", "")).split()
        for other in recipe.inputs.variables:
            is_error = other.says("standard error|uncertain|error standard dev") and not other.says("flag")
            if (other.name in linked and is_error) or other.standard_name == f"{labels.standard_name} standard_error":
                errors.setdefault(name, str(other.name))
    return errors


def standard_error(recipe: Recipe, result: Term, errors: Mapping[str, Spec]) -> Term:
    squares = [result * 0]  # missing wherever the product is
    described = []
    for name, term in uncertain_terms(recipe, result).items():
        if name in errors:
            found = _resolve(recipe, name, errors[name])
            error = recipe.add(found.quantity.name, found, found.quantity.limits)
            error = error * term if found.unit is _RELATIVE else error
            change = (substitute(result, {term: term + error * _NUDGE}) - result) / _NUDGE
            squares.append(change * change)
            described.append(f"{name} ({found})")
    note = f"First-order propagation of independent errors in: {', '.join(described) or 'none of its inputs'}"
    return recipe.attach(reduce(add, squares).sqrt(), Assumption(note))


def _resolve(recipe: Recipe, name: str, spec: Spec) -> Input:
    """An error is read like its input, but as a difference, or as a percentage of the value."""
    quantity = QUANTITIES[name]
    table = quantity.units
    if table is units.TEMPERATURE:
        table = units.TEMPERATURE_DIFFERENCE
    elif table not in (units.COVER, units.TEMPERATURE_DIFFERENCE):
        table = units.Units((*table.members, _RELATIVE))
    low, high = quantity.limits
    as_error = replace(
        quantity,
        name=f'uncertainty["{name}"]',
        units=table,
        limits=(0, 50 if table is units.TEMPERATURE_DIFFERENCE else high - low),
        kinds=(Kind(),),
        at_sea_surface=quantity.at_sea_surface or recipe.at_sea,
    )
    found = recipe.inputs.given(as_error, spec)
    if found.unit is _RELATIVE:
        return replace(found, quantity=replace(as_error, limits=(0, 10)))
    if found.unit.basis == "mass" and quantity.units is units.FRACTION:
        return replace(found, unit=replace(found.unit, scale=found.unit.scale * AIR_MOLAR_MASS / CO2_MOLAR_MASS))
    return found
