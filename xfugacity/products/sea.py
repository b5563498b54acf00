"""CO2 in sea water, as calculations in SI units."""

from collections.abc import Callable

from xfugacity.engine.terms import Term, call
from xfugacity.physics import seawater
from xfugacity.products import air
from xfugacity.products.air import Air
from xfugacity.products.carbonate import TRACERS, System
from xfugacity.recipe.facts import Assumption, Choice
from xfugacity.recipe.recipe import Recipe
from xfugacity.recipe.variants import DEFAULT_SALINITY


def sfco2(recipe: Recipe) -> Term:
    return _in_sea(recipe, "sfco2", "spco2", Air.of(recipe).to_fugacity, System.fugacity)


def spco2(recipe: Recipe) -> Term:
    return _in_sea(recipe, "spco2", "sfco2", Air.of(recipe).to_partial_pressure, System.partial_pressure)


def dfco2(recipe: Recipe) -> Term:
    return recipe.computed("dfco2", lambda: sfco2(recipe) - air.fco2(recipe))


def solubility(recipe: Recipe) -> Term:
    return recipe.computed("solubility", lambda: solubility_at(recipe, recipe.read("temperature")))


def solubility_at(recipe: Recipe, temperature: Term) -> Term:
    return call(seawater.solubility, temperature, recipe.read_or("salinity", DEFAULT_SALINITY))


def solubility_by_mass(recipe: Recipe) -> Term:
    return call(seawater.solubility_by_mass, recipe.read("temperature"), recipe.read_or("salinity", DEFAULT_SALINITY))


def _in_sea(
    recipe: Recipe, product: str, other: str, convert: Callable[[str], Term], solve: Callable[[System], Term]
) -> Term:
    """The dataset's own CO2 goes before its tracers, unless a keyword names one of those or asks for depth."""
    inputs = recipe.inputs
    routes = {other: lambda: convert(other), "equilibrator_xco2": lambda: _from_equilibrator(recipe, product)}
    own = [name for name in (*routes, product) if inputs.has(name)]
    is_named = max(map(inputs.priority, TRACERS)) > max(map(inputs.priority, own), default=0)
    is_solvable = sum(map(inputs.has, TRACERS)) > (1 if own else 0)
    if inputs.is_deep:
        result = solve(System.of(recipe))
    elif is_solvable and (is_named or not own):
        result = solve(System.of(recipe, tracers_only=True))
    else:
        result = recipe.first(product, routes)
    if not recipe.inputs.priority("to_temperature") or "equilibrator_xco2" in recipe.used(result):
        return result
    return _moved(recipe, result, "temperature", "to_temperature")


def _from_equilibrator(recipe: Recipe, product: str) -> Term:
    """Take the head space as air over water at the equilibrator's temperature, then move to the sea's."""
    gas = Air(recipe, lambda: recipe.read("equilibrator_temperature"))
    pressure = recipe.read("equilibrator_pressure")
    is_wet = recipe.inputs["equilibrator_xco2"].labels.is_dry is False
    saturate = not is_wet and (recipe.options.saturate is None or bool(recipe.options.saturate))
    result, fraction = gas.from_fraction(recipe.read("equilibrator_xco2"), pressure, saturate)
    if not saturate:
        recipe.attach(result, Assumption("The equilibrator's mole fraction is used as it stands"))
    if product == "sfco2":
        result = result * gas.coefficient(pressure, fraction)
    end = "to_temperature" if recipe.inputs.priority("to_temperature") else "temperature"
    return _moved(recipe, result, "equilibrator_temperature", end)


def _moved(recipe: Recipe, value: Term, start: str, end: str) -> Term:
    adjustment = recipe.options.adjustment
    factor = call(seawater.ADJUSTMENTS[adjustment], recipe.read(start), recipe.read(end))
    note = f"Moved from the {start} ({recipe.inputs[start]}) to the {end} ({recipe.inputs[end]})"
    return recipe.attach(value * factor, Choice("adjustment", adjustment), Assumption(note))
