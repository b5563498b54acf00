"""The carbonate system of sea water, as calculations in SI units."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from xfugacity.cf.quantities import QUANTITIES
from xfugacity.engine.terms import Constant, Term, call
from xfugacity.errors import FugacityError
from xfugacity.physics import carbonate, equilibria, teos10
from xfugacity.physics.constants import ATMOSPHERE, DECIBAR
from xfugacity.recipe import variants
from xfugacity.recipe.facts import Assumption, Caution, Choice
from xfugacity.recipe.options import DEPTHS
from xfugacity.recipe.recipe import Recipe

TRACERS = ("dic", "alkalinity", "ph")
_SEA_CO2 = ("sfco2", "spco2")
_PAIRS = (("dic", "alkalinity"), ("ph", "alkalinity"), ("ph", "dic"), *((each, "alkalinity") for each in _SEA_CO2))
_NONE = (0.0, "umol kg-1")


@dataclass(frozen=True)
class Conditions:
    """Water at one temperature and pressure."""

    temperature: Term
    constants: Term
    gas_factor: Term
    """The fugacity over that which the surface's solubility gives."""


@dataclass(frozen=True)
class System:
    """One solution of the carbonate system. Products build their own, which the engine finds to be the same."""

    recipe: Recipe
    pair: tuple[str, str]

    @classmethod
    def of(cls, recipe: Recipe, tracers_only: bool = False) -> "System":
        """The first pair that is there. Inputs that the user named go first."""
        inputs = recipe.inputs
        pairs = [pair for pair in _PAIRS if not (tracers_only and pair[0] in _SEA_CO2)]

        def rank(pair: tuple[str, str]) -> tuple[int, int]:
            return sum(not inputs.has(name) for name in pair), -sum(map(inputs.priority, pair))

        pair = min(pairs, key=rank)
        for name in pair:
            inputs[name]  # raises for the one that is missing
        return cls(recipe, pair)

    @cached_property
    def conditions(self) -> Conditions:
        """Those of the products."""
        return self._conditions(self.recipe.options.at)

    @cached_property
    def nutrients(self) -> Term:
        return call(carbonate.nutrients, *(self.recipe.read_or(name, _NONE) for name in ("phosphate", "silicate")))

    @cached_property
    def state(self) -> Term:
        recipe, at = self.recipe, self.recipe.options.at
        first, second = map(recipe.read, self.pair)
        if self.pair == _PAIRS[0]:
            return self._noted(
                call(carbonate.from_dic_and_alkalinity, self.conditions.constants, self.nutrients, first, second)
            )
        # A pH or a fugacity holds only where it was taken.
        recorded = recipe.inputs[self.pair[0]].labels.provenance.get("options", {}).get("at")
        taken = at if at == "surface" else recorded if recorded in DEPTHS else "depth" if self.pair[0] == "ph" else at
        there = self.conditions if taken == at else self._conditions(taken)
        state = self._from_measure(there, first, second)
        if taken != at and {taken, at} != {"depth", "in-situ"}:
            alkalinity = call(carbonate.total_alkalinity, there.constants, self.nutrients, state)
            state = call(
                carbonate.from_dic_and_alkalinity, self.conditions.constants, self.nutrients, state["dic"], alkalinity
            )
        return self._noted(state)

    def fugacity(self) -> Term:
        return call(carbonate.fugacity, self.conditions.constants, self.state) * self.conditions.gas_factor

    def partial_pressure(self) -> Term:
        recipe = self.recipe
        if recipe.options.at == "in-situ":
            raise FugacityError(
                'There is no in-situ pCO2: the gas would be at the pressure of the deep. Pass `at="depth"`, or call '
                "`sfco2()`."
            )
        result = call(recipe.equation.partial_pressure, self.conditions.temperature, ATMOSPHERE, self.fugacity())
        return recipe.attach(
            result, Choice("eos", recipe.equation_name), Assumption("The pCO2 is that at one atmosphere")
        )

    def _from_measure(self, there: Conditions, measure: Term, other: Term) -> Term:
        recipe, (name, other_name) = self.recipe, self.pair
        if other_name == "dic":
            return call(carbonate.from_ph_and_dic, measure, other)
        if name == "ph":
            dic = call(carbonate.dic_from_ph_and_alkalinity, there.constants, self.nutrients, measure, other)
            return call(
                carbonate.from_ph_and_dic,
                measure,
                recipe.require(dic, 0, float("inf"), "No water has so high a pH with so little alkalinity."),
            )
        if QUANTITIES[name].is_fugacity:
            fugacity = measure / there.gas_factor
        else:
            fugacity = measure * call(recipe.equation.coefficient, there.temperature, ATMOSPHERE, measure / ATMOSPHERE)
        return call(carbonate.from_fugacity_and_alkalinity, there.constants, self.nutrients, fugacity, other)

    def _conditions(self, at: str) -> Conditions:
        recipe, options = self.recipe, self.recipe.options
        temperature, salinity = recipe.read("temperature"), recipe.read_or("salinity", variants.DEFAULT_SALINITY)
        if at in ("raised", "surface") and recipe.inputs.is_deep:
            absolute = variants.absolute_salinity(recipe, recipe.inputs["temperature"])
            temperature = call(teos10.potential_temperature, temperature, absolute, variants.sea_pressure(recipe))
        carbonic = call(equilibria.CONSTANTS[options.constants], temperature, salinity)
        surface = water = call(
            equilibria.at_surface, temperature, salinity, carbonic, call(equilibria.BORON[options.boron], salinity)
        )
        if at in ("depth", "in-situ"):
            water = call(equilibria.under_pressure, surface, temperature, variants.sea_pressure(recipe))
        water = call(equilibria.on_total_scale, water, surface, carbonic)
        factors = [recipe.uncertain_constant(name, error) for name, error in equilibria.STANDARD_ERRORS.items()]
        gas_factor = (
            call(equilibria.pressure_factor, temperature, variants.sea_pressure(recipe))
            if at == "in-situ"
            else Constant(1.0)
        )
        return Conditions(temperature, call(equilibria.scaled, water, *factors), gas_factor)

    def _noted(self, state: Term) -> Term:
        recipe, options = self.recipe, self.recipe.options
        choices = [Choice(name, getattr(options, name)) for name in ("constants", "boron", "at")]
        recipe.attach(state, *choices, Assumption(f"The carbonate system is solved {DEPTHS[options.at]}"))
        if options.at == "surface":
            recipe.attach(state, *recipe.doubt_of_depth(self.pair[1]), *self._doubt_of_pressure())
        return state

    def _doubt_of_pressure(self) -> list[Caution]:
        inputs = self.recipe.inputs
        if (
            inputs.priority("sea_pressure") < 2
            or (found := inputs["sea_pressure"]).value * found.unit.scale <= 30 * DECIBAR
        ):
            return []
        return [
            Caution(
                "`sea_pressure` is not used at the surface, which is 0.04 in pH for each 1000 dbar. Pass "
                '`at="depth"`, or leave it out.'
            )
        ]


def _solved_or_held(recipe: Recipe, product: str, value: Callable[[System], Term]) -> Term:
    """A measure of the pair is as the dataset holds it, unless the water is moved."""

    def solved() -> Term:
        system = System.of(recipe)
        return recipe.held(product) if product in system.pair and recipe.options.at != "raised" else value(system)

    return solved() if recipe.options.at == "raised" else recipe.computed(product, solved)


def ph(recipe: Recipe) -> Term:
    return _solved_or_held(recipe, "ph", lambda system: call(carbonate.ph, system.state))


def dic(recipe: Recipe) -> Term:
    return _solved_or_held(recipe, "dic", lambda system: system.state["dic"])


def _saturation(system: System, mineral: str) -> Term:
    constants = system.conditions.constants
    return call(carbonate.saturation, constants, system.state, constants[mineral])


def aragonite_saturation(recipe: Recipe) -> Term:
    return recipe.computed("aragonite_saturation", lambda: _saturation(System.of(recipe), "aragonite"))


def calcite_saturation(recipe: Recipe) -> Term:
    return recipe.computed("calcite_saturation", lambda: _saturation(System.of(recipe), "calcite"))


def revelle_factor(recipe: Recipe) -> Term:
    def compute() -> Term:
        system = System.of(recipe)
        return call(carbonate.revelle_factor, system.conditions.constants, system.nutrients, system.state)

    return recipe.computed("revelle_factor", compute)
