"""Gas exchange, as calculations in SI units."""

from xfugacity.cf.quantities import QUANTITIES, WIND_FORMS
from xfugacity.engine.terms import Term, call
from xfugacity.errors import FugacityError
from xfugacity.physics import exchange
from xfugacity.physics.formula import Source
from xfugacity.physics.references import WANNINKHOF_2014
from xfugacity.products import air, ice, sea
from xfugacity.products.wind import wind
from xfugacity.recipe.facts import Assumption, Choice
from xfugacity.recipe.options import Options
from xfugacity.recipe.recipe import Recipe


def schmidt_number(recipe: Recipe) -> Term:
    return recipe.computed("schmidt_number", lambda: call(exchange.schmidt_number, recipe.read("temperature")))


def transfer_velocity(recipe: Recipe, temperature: Term | None = None) -> Term:
    def compute() -> Term:
        choice = recipe.options.transfer
        named = isinstance(choice, str)
        fit = exchange.TRANSFERS[str(choice)] if named else exchange.Transfer(float(choice), WANNINKHOF_2014)
        schmidt = call(exchange.schmidt_number, temperature or recipe.read("temperature"))
        if recipe.inputs.priority("schmidt_number"):
            schmidt = recipe.read("schmidt_number")
        mean_square, speed = wind(recipe, needs_speed=bool(fit.linear))
        result = call(exchange.transfer_velocity, mean_square, speed, schmidt, fit.quadratic, fit.linear, fit.schmidt)
        method = str(choice) if named else f"k = {choice:g} U^2 (660 / Sc)^0.5"
        return recipe.attach(
            result, Source(method, fit.reference), Choice("transfer", choice if named else float(choice))
        )

    return recipe.name("transfer_velocity", recipe.computed("transfer_velocity", compute))


def flux(recipe: Recipe) -> Term:
    def compute() -> Term:
        bulk = recipe.read("temperature")
        skin = _skin_temperature(recipe, bulk)
        below = recipe.read("solubility") if recipe.inputs.priority("solubility") else sea.solubility_at(recipe, bulk)
        above = below if skin is bulk else sea.solubility_at(recipe, skin)
        if recipe.inputs.priority("dfco2"):
            in_air, in_sea = below * 0, below * recipe.read("dfco2")
        else:
            in_sea = below * recipe.name("sfco2", sea.sfco2(recipe))
            in_air = above * recipe.name("fco2", air.fco2(recipe, air.Air(recipe, lambda: skin)))
        result = call(exchange.flux, transfer_velocity(recipe, skin), in_air, in_sea, ice.cover(recipe, bulk))
        return recipe.attach(result, Assumption("The flux is positive into the ocean"))

    return recipe.name("flux", recipe.held("flux") if _is_ready(recipe) else recipe.computed("flux", compute))


def _is_ready(recipe: Recipe) -> bool:
    """A mean flux is not the flux of the means beside it, so it is used unless the call asks for another."""
    inputs = recipe.inputs
    fluxes = [each.labels for each in inputs.candidates("flux")]
    is_asked = recipe.options.transfer != Options.transfer or any(
        inputs.priority(name) and not each.is_static for name, each in QUANTITIES.items()
    )
    has_wind = any(inputs.has(form[0]) for form in WIND_FORMS) or any(
        each.labels.provenance for each in inputs.candidates("transfer_velocity")
    )
    return bool(fluxes) and not is_asked and (fluxes[0].record.is_average or not has_wind)


def _skin_temperature(recipe: Recipe, bulk: Term) -> Term:
    if not recipe.inputs.priority("skin_offset"):
        return bulk
    found = recipe.inputs["temperature"]
    if found.labels.says(r"(?<!sub)(?<!sub )skin|\bskt\b"):
        raise FugacityError(
            f"{found} is already a skin temperature, so `skin_offset` would cool it twice. Leave it out."
        )
    for given in filter(recipe.inputs.priority, ("solubility", "dfco2")):
        raise FugacityError(f"`skin_offset` treats air and sea apart, which a given `{given}` prevents. Leave one out.")
    note = "The air side and the Schmidt number are taken at the temperature plus the skin offset"
    return recipe.attach(bulk + recipe.read("skin_offset"), Assumption(note))
