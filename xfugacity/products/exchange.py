"""Gas exchange, as calculations in SI units."""

from xfugacity.cf import axes, periods
from xfugacity.engine.fills import is_missing
from xfugacity.engine.terms import Term, call
from xfugacity.errors import FugacityError
from xfugacity.physics import exchange
from xfugacity.physics.formula import Real, Source, formula, where
from xfugacity.physics.references import WANNINKHOF_2014
from xfugacity.products import air, sea
from xfugacity.products.recipe import Assumption, Caution, Choice, Recipe

_WINDS = ("wind_speed_squared", "wind_speed", "eastward_wind")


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
        mean_square, speed = _wind(recipe, needs_speed=bool(fit.linear))
        result = call(exchange.transfer_velocity, mean_square, speed, schmidt, fit.quadratic, fit.linear, fit.schmidt)
        method = str(choice) if named else f"k = {choice:g} U^2 (660 / Sc)^0.5"
        return recipe.attach(
            result, Source(method, fit.reference), Choice("transfer", choice if named else float(choice))
        )

    recipe.named["transfer_velocity"] = recipe.computed("transfer_velocity", compute)
    return recipe.named["transfer_velocity"]


def flux(recipe: Recipe) -> Term:
    def compute() -> Term:
        bulk = recipe.read("temperature")
        skin = _skin_temperature(recipe, bulk)
        below = recipe.read("solubility") if recipe.inputs.priority("solubility") else sea.solubility_at(recipe, bulk)
        above = below if skin is bulk else sea.solubility_at(recipe, skin)
        if recipe.inputs.priority("dfco2"):
            in_air, in_sea = below * 0, below * recipe.read("dfco2")
        else:
            in_sea = below * sea.sfco2(recipe)
            in_air = above * air.fco2(recipe, air.Air(recipe, lambda: skin))
        result = call(exchange.flux, transfer_velocity(recipe, skin), in_air, in_sea, _ice(recipe))
        return recipe.attach(result, Assumption("The flux is positive into the ocean"))

    return recipe.computed("flux", compute)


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


def _wind(recipe: Recipe, needs_speed: bool) -> tuple[Term, Term]:
    """The mean square of the wind, and its mean."""
    priority = {name: recipe.inputs.priority(name) for name in _WINDS}
    priority["eastward_wind"] = max(priority["eastward_wind"], recipe.inputs.priority("northward_wind"))
    available = sorted(filter(recipe.inputs.has, _WINDS), key=lambda name: -priority[name])
    name = available[0] if available else "wind_speed"
    if name == "wind_speed_squared":
        mean_square = recipe.read(name)
        if needs_speed and "wind_speed" in available:
            return mean_square, recipe.read("wind_speed")
        note = [Assumption("The mean wind is taken as the root of its mean square")] if needs_speed else []
        return mean_square, recipe.attach(mean_square.sqrt(), *note)
    speed = recipe.read(name)
    if name == "eastward_wind":
        northward = recipe.read("northward_wind")
        speed = (speed * speed + northward * northward).sqrt()
    recipe.named["wind_speed"] = speed
    mean_square = speed * speed
    if (days := _averaging_days(recipe, name)) > 1.001:
        wind = recipe.inputs[name]
        text = f"The wind {wind} is a mean over {days:.0f} days, and squaring it makes the flux about 20 % low"
        advice = 'Give its mean square with `wind_speed_squared="NAME"`, or start from a finer wind.'
        recipe.attach(mean_square, Assumption(text), Caution(f"{text}. {advice}"))
    return mean_square, speed


def _averaging_days(recipe: Recipe, name: str) -> float:
    found = recipe.inputs[name]
    if found.labels.record.mean_of_days is not None:
        return found.labels.record.mean_of_days
    time = None if found.array is None else axes.coordinate(axes.in_utc(found.array), "time")
    if time is None or time.chunks is not None or "time: point" in str(found.labels.attrs.get("cell_methods")):
        return 0.0
    ds = recipe.inputs.ds
    # Lazy bounds are left unread, as every lazy value is.
    eager = ds.drop_vars([each for each, variable in ds.variables.items() if variable.chunks is not None])
    line = periods.timeline(eager, time)
    return line.days if line else 0.0


def _ice(recipe: Recipe) -> Term:
    if not recipe.inputs.has("ice"):
        return recipe.read_or("ice", (0.0, "1"))
    ice = call(_clipped, recipe.read("ice"))
    if not recipe.inputs["ice"].labels.record.open_water_filled:
        ice = call(_open_where_masked, ice, recipe.readings["ice"].stored)
        recipe.attach(ice, Assumption("Where the ice is masked, the water is open"))
    recipe.named["ice"] = ice
    return ice


@formula
def _clipped(cover: Real) -> Real:
    return where(cover < 0, 0.0, where(cover > 1, 1.0, cover))


@formula
def _open_where_masked(cover: Real, stored: Real) -> Real:
    return where(is_missing(stored), 0.0, cover)
